"""Runs a script in a process group of its own, within its limits."""

import contextlib
import math
import os
import re
import signal
import subprocess
import threading
import time
from pathlib import Path

from ..records import Limits
from .console import Console
from .lease import Lease

WATCH_SECONDS = 0.2
# Its input closes when this program dies, however it dies. It kills the group, and those with the mark.
WATCHDOG = 'read _; kill -s KILL -- "-$0" $(grep -lszxF -e "$1" /proc/[0-9]*/environ | cut -d/ -f3)'


def _read(pid: int, file: str) -> str:
    try:
        return Path(f"/proc/{pid}/{file}").read_text("utf-8", "replace")
    except OSError:
        return ""


def _family(group: int, mark: str) -> list[int]:
    """Also those that left the group, as torchrun's workers do. Empty where there is no /proc."""
    members = []
    for pid in (int(entry.name) for entry in Path("/proc").glob("[0-9]*")):
        fields = _read(pid, "stat").rpartition(")")[2].split()
        if fields and fields[0] != "Z" and (int(fields[2]) == group or mark in _read(pid, "environ")):
            members.append(pid)
    return members


def _mebibytes(pids: list[int]) -> float:
    """Pages that forked workers share count once, and mapped files not at all."""
    total = 0
    for pid in pids:
        shares = re.findall(r"^Pss_(?:Anon|Shmem):\s+(\d+)", _read(pid, "smaps_rollup"), re.MULTILINE)
        total += sum(map(int, shares or re.findall(r"^VmRSS:\s+(\d+)", _read(pid, "status"), re.MULTILINE)))
    return total / 1024


def _signal(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def _kill(group: int, mark: str) -> None:
    _signal(group, signal.SIGKILL)
    with contextlib.suppress(PermissionError):
        while members := _family(group, mark):
            for pid in members:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(0.025)


def _has_ended(child: "subprocess.Popen[bytes]", seconds: float) -> bool:
    with contextlib.suppress(subprocess.TimeoutExpired):
        child.wait(seconds)
    return child.returncode is not None


def _watch(child: "subprocess.Popen[bytes]", mark: str, limits: Limits, lease: Lease) -> str | None:
    deadline = time.monotonic() + (limits["seconds"] or math.inf)
    while lease.ended is None and not _has_ended(child, WATCH_SECONDS):
        if time.monotonic() > deadline:
            fact = f"The script reached its time limit of {limits['seconds']} s."
            return f"{fact} Raise limits.seconds, or do less."
        if limits["memoryMb"] and (used := _mebibytes(_family(child.pid, mark))) > limits["memoryMb"]:
            # No grace: it would go on growing.
            _kill(child.pid, mark)
            fact = f"The script used {math.ceil(used)} MiB, over its memory limit of {limits['memoryMb']}."
            return f"{fact} Raise limits.memory_mb, or use less."
    return None


def run_process(
    words: list[str],
    folder: Path,
    environment: dict[str, str],
    limits: Limits,
    console: Console,
    lease: Lease,
) -> tuple[int, str | None]:
    """The exit code, and the limit that it passed, in words. Returns once all its processes are gone."""
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    child = subprocess.Popen(
        words, cwd=folder, env=environment, stdin=nothing, stdout=pipe, stderr=pipe, start_new_session=True
    )
    mark = f"RUNYARD_RESULTS={environment['RUNYARD_RESULTS']}\0"
    readers = [
        threading.Thread(target=console.capture, args=stream, daemon=True)
        for stream in (("stdout", child.stdout), ("stderr", child.stderr))
    ]
    watching = ["sh", "-c", WATCHDOG, str(child.pid), mark.removesuffix("\0")]
    with subprocess.Popen(watching, stdin=pipe, stderr=nothing, start_new_session=True) as watchdog:
        try:
            for reader in readers:
                reader.start()
            excess = _watch(child, mark, limits, lease)
        finally:
            if child.poll() is None:
                _signal(child.pid, signal.SIGTERM)
                _has_ended(child, limits["graceSeconds"])
            _kill(child.pid, mark)
            watchdog.kill()
            child.wait()
            for reader in readers:
                reader.join(10)
    return child.returncode, excess
