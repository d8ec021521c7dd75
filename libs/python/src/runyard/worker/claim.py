"""Claims a task as a runner of one slot, and reports how it went."""

import contextlib
import itertools
import secrets
import socket
import uuid
from collections.abc import Iterator
from typing import cast

from ..connection import OUTAGES
from ..errors import RunyardError, note
from ..project import Project
from ..records import Claim, Script, TaskRecord
from .attempt import failed, run_attempt
from .command import is_for_python
from .lease import Lease


def run_first(project: Project, candidates: Iterator[TaskRecord], device: str) -> bool:
    candidates = filter(is_for_python, candidates)
    first = next(candidates, None)
    if first is None:
        return False
    call = project.connection.call
    runner = f"/api/v1/runners/python-{uuid.uuid4().hex}"
    host = socket.gethostname()
    described = {"name": f"{host} (Python)", "hostname": host, "slots": [{"device": device}]}
    call("PUT", runner, {**described, "queues": [first["queue"]], "accepts": ["script"]})
    try:
        # Another worker may be quicker to any of them.
        for task in itertools.chain([first], candidates):
            wanted = {"taskId": task["id"], "accepts": ["script"], "device": device}
            answer = call("POST", f"{runner}/claims", {**wanted, "claimKey": secrets.token_hex(24)})
            claim = cast(dict[str, Claim | None], answer)["claim"]
            if claim and task["script"]:
                return _run(project, runner, claim, task["script"], device)
        return False
    finally:
        # This also queues the task again if Ctrl-C cut it short.
        with contextlib.suppress(RunyardError):
            project.connection.without_retries(timeout=10).call("DELETE", runner)


def _run(project: Project, runner: str, claim: Claim, script: Script, device: str) -> bool:
    task = claim["task"]
    with Lease(project, runner, claim) as lease:
        try:
            result = run_attempt(project, claim, script, device, lease)
        except Exception as error:
            result = failed(str(error), retryable=not isinstance(error, ValueError))
        while lease.ended is None:
            try:
                project.call(
                    "POST", f"tasks/{task['id']}/finish", {"token": claim["token"], "result": result}
                )
                break
            except RunyardError as error:
                if error.code in ("lease-lost", "not-found"):
                    lease.ended = "it was ended meanwhile"
                elif error.code not in OUTAGES:
                    raise
        else:
            note(f"task {task['id']} was stopped: {lease.ended}.")
            return False
    if result["outcome"] != "succeeded":
        note(f"task {task['id']} failed. {str(result['reason']).splitlines()[0]}")
    return result["outcome"] == "succeeded"
