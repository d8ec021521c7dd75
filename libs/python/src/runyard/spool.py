"""Requests that wait on disk, as files of `{url, method, path, body}` whose names sort in order.

Any client of the same hub sends the `*.json` files. An `*.open` file is a batch that still grows. It is
valid JSON after every item, and is locked by its writer, so it can be sent once that process is dead.
"""

import contextlib
import fcntl
import itertools
import json
import os
import time
import uuid
from pathlib import Path
from typing import BinaryIO

from .settings import is_locked
from .values import Json

MOST_ITEMS = 1000
MOST_BYTES = 800_000
_TAIL = b"]}}"
_counter = itertools.count()


def new_file(folder: Path) -> Path:
    return folder / f"{time.time_ns() // 1_000_000:013}-{next(_counter):09}-{uuid.uuid4().hex[:12]}.json"


def _create(file: Path, content: bytes) -> BinaryIO:
    """The file appears whole and locked."""
    file.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    draft = file.with_suffix(".draft")
    opened = draft.open("wb")
    try:
        fcntl.flock(opened, fcntl.LOCK_EX)
        opened.write(content)
        opened.flush()
        draft.replace(file)
    except OSError:
        draft.unlink(missing_ok=True)
        opened.close()
        raise
    return opened


def write(file: Path, content: bytes) -> None:
    _create(file, content).close()


def waiting(folder: Path) -> list[Path]:
    for file in folder.glob("*.open"):
        with contextlib.suppress(OSError):
            if not is_locked(file):
                file.replace(file.with_suffix(".json"))
    return sorted(folder.glob("*.json"))


class Batch:
    """A request whose body has a growing list. If the disk fails, its items are still in memory."""

    def __init__(self, folder: Path, request: Json, body: Json, list_key: str) -> None:
        self.file = new_file(folder)
        whole = {**request, "body": {"batchId": uuid.uuid4().hex, **body, list_key: []}}
        self._head = json.dumps(whole).encode().removesuffix(_TAIL)
        self._items: list[bytes] = []
        self._size = len(self._head)
        self._journal: BinaryIO | None = None
        with contextlib.suppress(OSError):
            self._journal = _create(self.file.with_suffix(".open"), self.content())

    def add(self, item: Json) -> None:
        text = (b"," if self._items else b"") + json.dumps(item).encode()
        self._items.append(text)
        if self._journal:
            with contextlib.suppress(OSError):
                os.pwrite(self._journal.fileno(), text + _TAIL, self._size)
        self._size += len(text)

    def is_full(self) -> bool:
        return len(self._items) >= MOST_ITEMS or self._size >= MOST_BYTES

    def content(self) -> bytes:
        return b"".join([self._head, *self._items, _TAIL])

    def drop_journal(self) -> None:
        with contextlib.suppress(OSError):
            self.file.with_suffix(".open").unlink()
        self.let_go()

    def let_go(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            journal.close()
