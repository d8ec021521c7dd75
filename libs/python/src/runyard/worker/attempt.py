"""One attempt at a script, from its inputs to its verdict."""

import json
import tempfile
from pathlib import Path

from .. import blobs
from ..connection import Connection
from ..errors import RunyardError
from ..outbox import Outbox
from ..project import Project
from ..values import Json, to_json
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


def run_attempt(hub: Project, claim: Json, device: str, lease: Lease) -> Json:
    task = claim["task"]
    # What an earlier attempt reported as params was not given to it.
    task["params"] = {key: value for key, value in task["params"].items() if key not in task["addedParams"]}
    script = task["script"]
    connection = Connection(hub.connection.url, claim["token"], 2 * claim["leaseSeconds"])
    project = Project(connection, hub.name)
    keys = list(
        dict.fromkeys(script["results"] + ([task["objective"]["metric"]] if task["objective"] else []))
    )
    with tempfile.TemporaryDirectory(prefix="runyard-", ignore_cleanup_errors=True) as scratch:
        root = Path(scratch)
        environment = furnish(hub, claim, device, root)
        words = command_line(task, keys, root / "work", environment)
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
            _store_outputs(project, task["id"], root / "outputs")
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
        return _store_results(project, task, keys, _read_results(root / "results.json"), console.printed)


def _store_outputs(project: Project, task_id: str, folder: Path) -> None:
    if any(path.is_file() for path in folder.rglob("*")):
        for file in blobs.upload_files(project, blobs.files_at(folder, blobs.MOST_OUTPUT_FILES)):
            project.call("POST", f"tasks/{task_id}/files", file)


def _read_results(file: Path) -> Json:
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


def _store_results(project: Project, task: Json, keys: list[str], written: Json, printed: Json) -> Json:
    """Each key comes from the first that has it: a client, the file, a logged metric, the output."""
    route, named = f"tasks/{task['id']}", task["script"]["results"]
    known = project.record("GET", route)
    results = {key: value for key, value in printed.items() if key not in known["metrics"]}
    for key, value in written.items():
        is_only_objective = key in keys and key not in named
        if (key in keys or not named) and not (is_only_objective and key in known["metrics"]):
            results[key] = value
    # Those of an earlier attempt are replaced.
    own = {key for key, value in known["results"].items() if (key, value) not in task["results"].items()}
    results = {key: value for key, value in results.items() if key not in own}
    try:
        if results:
            project.call("PUT", f"{route}/results", {"results": to_json(results, "results")})
    except RunyardError as error:
        reason = f"The script ended well, but its results could not be kept. {error}"
        return failed(reason, retryable=error.code not in ("invalid-request", "too-large"))
    return {"outcome": "succeeded"}
