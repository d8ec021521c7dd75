"""A script's folder as a zip file, without what Git would ignore."""

import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from . import blobs
from .project import Project
from .values import Json

MOST_BYTES = 200 * 2**20
MOST_FILES = 20_000
# Left out even where no .gitignore names them.
NEVER = {".git", "node_modules", "__pycache__"}


def _git(folder: Path, *arguments: str) -> str | None:
    if not shutil.which("git"):
        return None
    done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    return os.fsdecode(done.stdout) if done.returncode == 0 else None


def _unignored(folder: Path, scratch: Path) -> list[str]:
    listing = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = _git(folder, *listing)
    # Outside a repository, or in a folder that its repository ignores, an empty one applies the folder's rules.
    if not names and _git(scratch, "init", "--bare", "empty") is not None:
        names = _git(folder, f"--git-dir={scratch / 'empty'}", "--work-tree=.", *listing)
    if names is not None:
        return [name for name in names.split("\0") if name]
    found = [path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()]
    if any(name.rpartition("/")[2] == ".gitignore" for name in found):
        raise RuntimeError(f"{folder} has a .gitignore, which only Git can apply. Install Git.")
    return found


def _files(folder: Path, scratch: Path) -> set[str]:
    names = _unignored(folder, scratch)
    environments = tuple(name.removesuffix("pyvenv.cfg") for name in names if name.endswith("/pyvenv.cfg"))
    files = set()
    for name in (name.rstrip("/") for name in names if not name.startswith(environments)):
        path = folder / name
        if NEVER.intersection(name.split("/")):
            continue
        if path.is_file():
            files.add(name)
        elif path.is_dir() and not folder.resolve().is_relative_to(path.resolve()):
            # A submodule, a repository within this one, or a link.
            files |= {f"{name}/{inner}" for inner in _files(path, scratch)}
    return files


def upload_snapshot(project: Project, folder: Path, script: str | None) -> Json:
    """A spec's `snapshot`. The same files give the same bytes, so that they are stored once."""
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        names = sorted(_files(folder, Path(scratch)) | ({script} if script else set()))
        sizes = {name: (folder / name).stat().st_size for name in names}
        if len(names) > MOST_FILES or sum(sizes.values()) > MOST_BYTES:
            raise ValueError(
                f"{folder} holds {len(names)} files of {sum(sizes.values()) >> 20} MB, and a snapshot at most "
                f"{MOST_FILES} files of {MOST_BYTES >> 20} MB. The largest is {max(names, key=sizes.__getitem__)}. "
                "List data in .gitignore, and store it with save_dataset."
            )
        archive = Path(scratch, "snapshot.zip")
        with zipfile.ZipFile(archive, "w") as output:
            for name in names:
                entry = zipfile.ZipInfo(name)
                entry.external_attr = (0o100755 if (folder / name).stat().st_mode & 0o100 else 0o100644) << 16
                output.writestr(entry, (folder / name).read_bytes(), zipfile.ZIP_DEFLATED)
        blob = blobs.upload(project, archive)
    commit = _git(folder, "rev-parse", "HEAD")
    dirty = bool(commit and _git(folder, "--no-optional-locks", "status", "--porcelain", "."))
    return {**blob, "git": {"commit": commit.strip(), "dirty": dirty} if commit else None}


def extract_snapshot(archive: Path, folder: Path) -> None:
    with zipfile.ZipFile(archive) as opened:
        for entry in opened.infolist():
            path = opened.extract(entry, folder)
            if entry.external_attr >> 16 & 0o100:
                os.chmod(path, 0o755)
