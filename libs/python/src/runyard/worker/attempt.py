"""One attempt at a script, from its inputs to its verdict."""

import json
import tempfile
from pathlib import Path

from .. import blobs
from ..connection import Connection
from ..errors import RunyardError
from ..outbox import Outbox
from ..project import Project
from ..records import Claim, Script, TaskRecord
from ..values import Json, JsonValue, to_json
from .command import command_line
from .console import Console
from .lease import Lease
from .process import run_process
from .workspace import furnish

# Wrong arguments and a bad config, which another try would not change.
HOPELESS_CODES = (2, 78)
REASON_CHARS = 2000


def failed(reason: str, retryable: bool) -> Json:
    return {"outcome": "failed", "reason": reason[:REASON_CHARS] or "It failed.", "retryable": retryable}


def run_attempt(hub: Project, claim: Claim, script: Script, device: str, lease: Lease) -> Json:
    task = claim["task"]
    # What an earlier attempt reported as params was not given to it.
    task["params"] = {key: value for key, value in task["params"].items() if key not in task["addedParams"]}
    connection = Connection(hub.connection.url, claim["token"], 2 * claim["leaseSeconds"])
    project = Project(connection, hub.name)
    keys = list(
        dict.fromkeys(script["results"] + ([task["objective"]["metric"]] if task["objective"] else []))
    )
    with tempfile.TemporaryDirectory(prefix="runyard-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch)
        environment = furnish(hub, claim, script, device, root)
        words = command_line(script, task["params"], keys, root / "work", environment)
        lines, leftovers = Outbox(connection, root / "console"), Outbox(connection, root / "spool")
        console = Console(lines, project.path(f"tasks/{task['id']}/logs"), keys)
        try:
            code, excess = run_process(words, root / "work", environment, script["limits"], console, lease)
        finally:
            for outbox in (lines, leftovers):
                while not outbox.flush(5) and lease.ended is None:
                    pass
                outbox.stop()
        try:
            _store_outputs(project, task, root / "outputs")
        except (ValueError, RunyardError) as error:
            if code == 0 and excess is None:
                return failed(
                    f"The script ended well, but RUNYARD_OUTPUTS was not all stored. {error}", False
                )
        if excess:
            return failed(excess, retryable=False)
        if code != 0:
            how = f"exited with code {code}" if code > 0 else f"was ended by signal {-code}"
            return failed(
                "\n".join([f"The task's process {how}.", *console.last_errors]), code not in HOPELESS_CODES
            )
        written = _read_results(root / "results.json")
        kept = {key: value for key, value in written.items() if key in keys or not script["results"]}
        unnamed = set(keys) - set(script["results"])
        return _store_results(project, task["id"], kept, console.printed, unnamed)


def _store_outputs(project: Project, task: TaskRecord, folder: Path) -> None:
    # An earlier attempt's file, left as it was given, must not replace one stored through a client.
    given = {(file["name"], file["sha256"]) for file in task["files"]}
    if any(path.is_file() for path in folder.rglob("*")):
        for file in blobs.upload_files(project, blobs.files_at(folder, blobs.MOST_OUTPUT_FILES)):
            if (file["name"], file["sha256"]) not in given:
                project.call("POST", f"tasks/{task['id']}/files", file)


def _read_results(file: Path) -> dict[str, JsonValue]:
    try:
        content = file.read_bytes() if file.exists() else b""
        results = json.loads(content) if content.strip() else {}
        if isinstance(results, dict):
            return results
        raise ValueError(f"It holds a {type(results).__name__}")
    except ValueError as error:
        raise ValueError(
            f'The file RUNYARD_RESULTS must be JSON such as {{"val_loss": 0.2}}. {error}.'
        ) from error


def _store_results(project: Project, task_id: str, written: Json, printed: Json, unnamed: set[str]) -> Json:
    """Each key comes from the first that has it: a client, the file, a logged metric, the output.

    For an objective that the spec's `results` leave `unnamed`, the metric comes before the file.
    """
    route = f"tasks/{task_id}"
    known = project.record(TaskRecord, "GET", route)
    settled = known["results"].keys() | (unnamed & known["metrics"].keys())
    read = {key: value for key, value in printed.items() if key not in known["metrics"]}
    results = {key: value for key, value in {**read, **written}.items() if key not in settled}
    try:
        if results:
            body = {"results": to_json(results, "results"), "onSuccess": True}
            project.call("PUT", f"{route}/results", body)
    except RunyardError as error:
        reason = f"The script ended well, but its results could not be kept. {error}"
        return failed(reason, retryable=error.code not in ("invalid-request", "too-large"))
    return {"outcome": "succeeded"}
