"""Sends logs from a thread of its own, by way of the spool, so that callers never wait for the hub."""

import atexit
import contextlib
import json
import os
import threading
import time
from pathlib import Path

from . import spool
from .connection import OUTAGES, Connection
from .errors import RunyardError, note
from .settings import spool_folder
from .values import Json

PAUSE_SECONDS = 0.2
LONGEST_PAUSE_SECONDS = 2
EXIT_PATIENCE_SECONDS = 5
# A later try, or a client with another token, may succeed.
PASSING = (*OUTAGES, "internal")
NOT_OURS = ("unauthorized", "forbidden")

_outboxes: dict[tuple[str, str, Path], "Outbox"] = {}


def outbox_of(connection: Connection) -> "Outbox":
    key = (connection.url, connection.token, spool_folder())
    outbox = _outboxes.get(key) or _outboxes.setdefault(key, Outbox(connection, key[2]))
    outbox.start()
    return outbox


class Outbox:
    def __init__(self, connection: Connection, folder: Path) -> None:
        self._connection = connection.without_retries(timeout=30)
        self._folder = folder
        self._skipped: set[Path] = set()
        self._batches: dict[str, spool.Batch] = {}
        self._begin()

    def _begin(self) -> None:
        # Re-entrant, since a signal handler may log while its thread is logging.
        self._changed = threading.Condition(threading.RLock())
        self._wake = threading.Event()
        self._thread: threading.Thread | None = None
        self._unwritten: dict[Path, bytes] = {}
        self._asked = self._tried = self._delivered = 0
        self._progress_at = 0.0
        self._has_logged = False
        self._is_stopped = False

    def stop(self) -> None:
        with self._changed:
            self._seal()
            self._is_stopped = True
        self._wake.set()

    def after_fork(self) -> None:
        """The parent sends what it had, and a fork takes no thread along."""
        for batch in self._batches.values():
            batch.let_go()
        self._batches = {}
        self._begin()

    def start(self) -> None:
        with self._changed:
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name="runyard-outbox", daemon=True)
                # An exit handler may start no thread. What it logs waits in the spool.
                with contextlib.suppress(RuntimeError):
                    self._thread.start()

    def add(self, path: str, list_key: str, items: list[Json], body: Json | None = None) -> None:
        """Adds to the batch for `path`, whose other fields are `body`."""
        key = f"{path} {body}"
        with self._changed:
            for item in items:
                if key not in self._batches:
                    request = {"url": self._connection.url, "path": path}
                    self._batches[key] = spool.Batch(self._folder, request, body or {}, list_key)
                batch = self._batches[key]
                batch.add(item)
                if batch.is_full():
                    self._seal()
            self._has_logged = True
            self.start()

    def send(self, method: str, path: str, body: Json) -> None:
        """Queues one request, behind all that was added before."""
        request = {"url": self._connection.url, "method": method, "path": path, "body": body}
        with self._changed:
            self._seal()
            self._keep(spool.new_file(self._folder), json.dumps(request).encode())
            self._has_logged = True
            self.start()

    def flush(self, patience: float) -> bool:
        """Waits until all is sent, or until nothing has gone through for `patience` seconds."""
        return self._wait(patience, give_up_on_failure=False)

    def close(self) -> bool:
        """Like `flush`, but it does not wait for a hub that is known to be down."""
        if not self._has_logged or self._wait(EXIT_PATIENCE_SECONDS, give_up_on_failure=True):
            return True
        self._has_logged = False
        fate = (
            "Some logs are lost, as it cannot be written" if self._unwritten else "Its next client sends them"
        )
        note(f"the hub at {self._connection.url} does not answer. Logs wait in {self._folder}. {fate}.")
        return False

    def _wait(self, patience: float, give_up_on_failure: bool) -> bool:
        began = time.monotonic()
        with self._changed:
            self._seal()
            self._asked += 1
            ticket = self._asked
            self.start()
            self._wake.set()
            while self._delivered < ticket:
                left = max(began, self._progress_at) + patience - time.monotonic()
                if left <= 0 or (give_up_on_failure and self._tried >= ticket):
                    return False
                self._changed.wait(left)
        return True

    def _keep(self, file: Path, content: bytes) -> None:
        try:
            spool.write(file, content)
        except OSError:
            self._unwritten[file] = content

    def _seal(self) -> None:
        batches, self._batches = self._batches, {}
        for batch in batches.values():
            self._keep(batch.file, batch.content())
            batch.drop_journal()

    def _work(self) -> None:
        pause = PAUSE_SECONDS
        while not self._is_stopped:
            with self._changed:
                self._seal()
                ticket = self._asked
                files = list(self._unwritten)
            with contextlib.suppress(OSError):
                files += spool.waiting(self._folder)
            is_clear = all(self._deliver(file) for file in sorted(files) if file not in self._skipped)
            with self._changed:
                self._tried = ticket
                if is_clear:
                    self._delivered = ticket
                self._changed.notify_all()
            pause = PAUSE_SECONDS if is_clear else min(2 * pause, LONGEST_PAUSE_SECONDS)
            self._wake.wait(pause)
            self._wake.clear()

    def _deliver(self, file: Path) -> bool:
        """False if this file, and so all behind it, must wait."""
        try:
            request = json.loads(self._unwritten.get(file) or file.read_bytes())
            if request["url"].rstrip("/") != self._connection.url:
                self._skipped.add(file)
                return True
            self._connection.call(request.get("method", "POST"), request["path"], request["body"])
            if self._unwritten.pop(file, None) is None:
                file.unlink()
        except FileNotFoundError:
            pass  # Another process has sent it.
        except RunyardError as error:
            if error.code in PASSING:
                return False
            if error.code == "not-found":
                # Its task has been deleted.
                self._unwritten.pop(file, None)
                with contextlib.suppress(OSError):
                    file.unlink()
            else:
                self._set_aside(file, error, rename=error.code not in NOT_OURS)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            self._set_aside(file, error, rename=True)
        self._progress_at = time.monotonic()
        return True

    def _set_aside(self, file: Path, error: Exception, rename: bool) -> None:
        self._skipped.add(file)
        self._unwritten.pop(file, None)
        if rename:
            with contextlib.suppress(OSError):
                file = file.replace(file.with_suffix(".refused"))
        note(f"the logs in {file} were not stored. {error}")


@atexit.register
def _close_all() -> None:
    for outbox in list(_outboxes.values()):
        outbox.close()


def _after_fork() -> None:
    for outbox in _outboxes.values():
        outbox.after_fork()


os.register_at_fork(after_in_child=_after_fork)
