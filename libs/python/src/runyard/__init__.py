"""The Python client of Runyard."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import CaptureError, RunyardError

__all__ = ["CaptureError", "Run", "RunyardError", "TensorHub", "start_run"]

if TYPE_CHECKING:
    from .run import Run, start_run
    from .tensorhub import TensorHub
else:
    # On first use, since the launcher of every Python script imports this package.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'runyard' has no attribute {name!r}")
        return getattr(import_module(".tensorhub" if name == "TensorHub" else ".run", __name__), name)
