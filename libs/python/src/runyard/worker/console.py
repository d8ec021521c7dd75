"""Carries a script's output to the hub and to this program's own streams."""

import codecs
import collections
import contextlib
import os
import re
import sys
from typing import IO

from ..outbox import Outbox
from ..values import now

# The hub's limit counts a character beyond the basic plane twice.
LINE_CHARS = 32_000
KEPT_ERROR_LINES = 5
COLOUR = re.compile(r"\x1b\[[\d;]*m")
SEPARATOR = r"""["']?\s*[:=]\s*(?:(?:tensor|np\.float\d+)\()?"""
# Not the start of `9800/10000`, `1,5` or `12s`.
NUMBER = r"([-+]?(?:(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?|nan|NaN|inf|Infinity))(?!\w|[.,/:]\d)"


class Console:
    def __init__(self, outbox: Outbox, path: str, keys: list[str]) -> None:
        self.last_errors: collections.deque[str] = collections.deque(maxlen=KEPT_ERROR_LINES)
        # The last number that was printed as `key=0.9` or `key: 0.9`.
        self.printed: dict[str, float] = {}
        self._outbox = outbox
        self._path = path
        self._patterns = {
            key: re.compile(rf"(?<![\w/])(?<!\w[.-]){re.escape(key)}{SEPARATOR}{NUMBER}") for key in keys
        }

    def write(self, stream: str, lines: list[str]) -> None:
        at = now()
        parts = [
            line[start : start + LINE_CHARS]
            for line in lines
            for start in range(0, len(line) or 1, LINE_CHARS)
        ]
        self._outbox.add(
            self._path, "lines", [{"stream": stream, "text": part, "createdAt": at} for part in parts]
        )
        if stream == "stderr":
            self.last_errors.extend(parts)
        for key, pattern in self._patterns.items():
            for line in (line for line in lines if key in line):
                for number in pattern.findall(COLOUR.sub("", line)):
                    self.printed[key] = float(number)

    def capture(self, stream: str, pipe: IO[bytes]) -> None:
        decoder = codecs.getincrementaldecoder("utf-8")("replace")
        partial = ""
        with pipe:
            while chunk := os.read(pipe.fileno(), 65536):
                text = decoder.decode(chunk)
                with contextlib.suppress(OSError, ValueError):
                    print(text, end="", file=getattr(sys, stream), flush=True)
                lines = re.split(r"\r?\n", partial + text)
                partial = lines.pop() if len(lines[-1]) < LINE_CHARS else ""
                self.write(stream, lines)
        if partial:
            self.write(stream, [partial])
