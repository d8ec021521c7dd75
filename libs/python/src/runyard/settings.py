"""Where the hub is, and where this machine keeps things."""

import fcntl
import json
import os
from pathlib import Path

from .errors import RunyardError


def setting(name: str) -> str | None:
    """An empty variable counts as unset, because Compose and shells pass those on."""
    return os.environ.get(name, "").strip() or None


def _folder(own: str, shared: str, usual: str) -> Path:
    return Path(setting(own) or Path(setting(shared) or os.path.expanduser(usual), "runyard")).absolute()


def home_folder() -> Path:
    return _folder("RUNYARD_HOME", "XDG_DATA_HOME", "~/.local/share")


def cache_folder() -> Path:
    return _folder("RUNYARD_CACHE", "XDG_CACHE_HOME", "~/.cache")


def spool_folder() -> Path:
    return Path(setting("RUNYARD_SPOOL") or home_folder() / "spool").absolute()


def project_name(given: str | None) -> str:
    return given or setting("RUNYARD_PROJECT") or "default"


def own_task(project: str) -> str | None:
    """The task that a runner has started this program for."""
    return setting("RUNYARD_TASK_ID") if project == setting("RUNYARD_PROJECT") else None


def is_locked(file: Path) -> bool:
    """Whether a living process holds the file."""
    with file.open("rb") as opened:
        try:
            fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def _local_hub() -> dict[str, str]:
    run = home_folder() / "run"
    try:
        return (
            dict(json.loads((run / "hub.json").read_bytes())["info"]) if is_locked(run / "hub.owner") else {}
        )
    except (OSError, ValueError):
        return {}


def find_hub(url: str | None, token: str | None) -> tuple[str, str]:
    """The address and token to use: those given, else the environment's, else those of `runyard up`."""
    local = _local_hub()
    url = url or setting("RUNYARD_URL")
    if not url:
        if not local:
            raise RunyardError(
                "unavailable",
                f"No hub runs on {home_folder()}. Start one with `runyard up`, "
                "or set RUNYARD_URL and RUNYARD_TOKEN.",
            )
        return local["url"], token or local["token"]
    url = url.rstrip("/").removesuffix("/api/v1")
    # The home's token goes to the home's hub and nowhere else.
    is_local = url.replace("//localhost:", "//127.0.0.1:") == local.get("url")
    token = token or setting("RUNYARD_TOKEN") or (local["token"] if is_local else None)
    if not token:
        raise RunyardError("unauthorized", f"The hub at {url} needs a token. Set RUNYARD_TOKEN.")
    return url, token
