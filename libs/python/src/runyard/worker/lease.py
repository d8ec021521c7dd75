import contextlib
import threading
import time
from typing import cast

from ..errors import RunyardError
from ..project import Project
from ..records import Claim
from ..values import Json

# A hub that was down itself may still honour the lease.
LEASES_OF_SILENCE = 2


class Lease:
    """Renews a claim, which is also how a cancel arrives. `ended` then says why the attempt is over."""

    def __init__(self, project: Project, runner: str, claim: Claim) -> None:
        self.ended: str | None = None
        self._seconds: float = claim["leaseSeconds"]
        self._connection = project.connection.without_retries(timeout=max(1, self._seconds / 3))
        self._path = project.path(f"tasks/{claim['task']['id']}/renew")
        self._runner = runner
        self._token = claim["token"]
        self._done = threading.Event()

    def __enter__(self) -> "Lease":
        threading.Thread(target=self._hold, name="runyard-lease", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _hold(self) -> None:
        renewed_at = time.monotonic()
        failures = 0
        while self.ended is None and not self._done.wait(min(1, self._seconds / 4)):
            try:
                state = cast(Json, self._connection.call("POST", self._path, {"token": self._token}))["state"]
                renewed_at, failures = time.monotonic(), 0
                if state != "held":
                    self.ended = "it was cancelled" if state == "cancelled" else "its lease was lost"
            except RunyardError as error:
                failures += 1
                if error.code == "not-found":
                    self.ended = "it was deleted"
                # One failure after a long gap may only mean that this process was frozen in mid-call.
                elif failures > 1 and time.monotonic() - renewed_at > LEASES_OF_SILENCE * self._seconds:
                    self.ended = "its lease could not be renewed"
            with contextlib.suppress(RunyardError):
                self._connection.call("POST", f"{self._runner}/heartbeat", {})
