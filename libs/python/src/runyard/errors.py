import contextlib
import sys


class RunyardError(Exception):
    """A failure whose message is meant for the user. Branch on `code`, which is one of the API's."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class CaptureError(Exception):
    """A network's architecture cannot be stored as data, or cannot be rebuilt from what is stored."""


def note(message: str) -> None:
    """Not `warnings`, whose filters could hide it or turn it into an exception in mid-training."""
    with contextlib.suppress(OSError, ValueError):
        print(f"runyard: {message}", file=sys.stderr, flush=True)
