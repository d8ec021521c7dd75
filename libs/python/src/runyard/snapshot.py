"""A script's folder as a zip file, without what Git would ignore."""

import functools
import os
import shutil
import stat
import subprocess
import tempfile
import zipfile
from pathlib import Path

from . import blobs
from .project import Project
from .settings import cache_folder, home_folder
from .values import Json

MOST_BYTES = 200 * 2**20
MOST_FILES = 20_000
NEVER_KEPT = {".git", "__pycache__"}
MARKS_OF_AN_ENVIRONMENT = ("pyvenv.cfg", "conda-meta")
IGNORE_FILES = (".gitignore", ".runyardignore")


def _git(folder: Path, *arguments: str) -> str | None:
    if not shutil.which("git"):
        return None
    done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    return os.fsdecode(done.stdout) if done.returncode == 0 else None


def _unignored(folder: Path, scratch: Path) -> set[str]:
    own = folder / ".runyardignore"
    lines = own.read_text("utf-8-sig").splitlines() if own.is_file() else []
    prefix = (_git(folder, "rev-parse", "--show-prefix") or "").rstrip("\n")
    # In a folder that its repository ignores, as outside any, an empty one applies the folder's own rules.
    is_tracked = _git(folder, "rev-parse") is not None and not (prefix and _git(folder, "check-ignore", "."))
    repository = []
    if not is_tracked:
        _git(scratch, "init", "--bare", "empty")
        repository, prefix = [f"--git-dir={scratch / 'empty'}", "--work-tree=."], ""
    rules = [
        f"--exclude={_anchored(line.rstrip(), prefix)}" for line in lines if line.strip() and line[0] != "#"
    ]
    listing = [*repository, "ls-files", "-z", "--cached", *rules]
    names = _git(folder, *listing, "--others", "--exclude-standard")
    if names is not None:
        unwanted = _git(folder, *listing, "--ignored") if rules else None
        return set(names.split("\0")) - {"", *(unwanted or "").split("\0")}
    found = [path for path in folder.rglob("*") if path.is_symlink() or path.is_file()]
    if any(path.name in IGNORE_FILES for path in found):
        raise RuntimeError(f"{folder} has files to ignore, which only Git can tell. Install Git.")
    return {path.relative_to(folder).as_posix() for path in found}


def _anchored(rule: str, prefix: str) -> str:
    """Git reads a rule on its command line from the repository's top, where the file meant its own folder."""
    sign, pattern = ("!", rule[1:]) if rule.startswith("!") else ("", rule)
    return f"{sign}/{prefix}{pattern.lstrip('/')}" if "/" in pattern.rstrip("/") else rule


def _files(folder: Path, scratch: Path) -> set[str]:
    # The home holds the hub's token and its database.
    own = (home_folder().resolve(), cache_folder().resolve())

    @functools.cache
    def is_kept(path: Path) -> bool:
        return path == folder or (
            is_kept(path.parent)
            and path.name not in NEVER_KEPT
            and path not in own
            and not any(os.path.exists(path / mark) for mark in MARKS_OF_AN_ENVIRONMENT)
        )

    files = set()
    for name in (name.rstrip("/") for name in _unignored(folder, scratch) if is_kept(folder / name)):
        path = folder / name
        if path.is_symlink() or path.is_file():
            files.add(name)
        elif path.is_dir() and (path / ".git").exists():
            files |= {f"{name}/{inner}" for inner in _files(path, scratch)}
    return files


def _content(folder: Path, name: str, script: str) -> tuple[int, bytes]:
    """The mode and bytes. Only the script's own link is followed."""
    path = folder / name
    if path.is_symlink() and name != script:
        target = path.resolve()
        inner = os.path.relpath(target, path.parent) if target.is_relative_to(folder) else target
        return stat.S_IFLNK | 0o777, os.fsencode(inner)
    return stat.S_IFREG | (0o755 if path.stat().st_mode & stat.S_IXUSR else 0o644), path.read_bytes()


def upload_snapshot(project: Project, folder: Path, script: str) -> Json:
    """A spec's `snapshot`. The same files give the same bytes, so that they are stored once."""
    folder = folder.resolve()
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        names = sorted(_files(folder, Path(scratch)) | {script})
        sizes = {name: (folder / name).lstat().st_size for name in names}
        if len(names) > MOST_FILES or sum(sizes.values()) > MOST_BYTES:
            raise ValueError(
                f"{folder} holds {len(names)} files of {sum(sizes.values()) >> 20} MiB. A snapshot holds "
                f"at most {MOST_FILES} files of {MOST_BYTES >> 20} MiB. The largest is "
                f"{max(names, key=sizes.__getitem__)}. List data in .gitignore, and use save_dataset for it."
            )
        archive = Path(scratch, "snapshot.zip")
        with zipfile.ZipFile(archive, "w") as output:
            for name in names:
                mode, content = _content(folder, name, script)
                entry = zipfile.ZipInfo(name)
                entry.external_attr = mode << 16
                output.writestr(entry, content, zipfile.ZIP_DEFLATED)
        blob = blobs.upload(project, archive)
    commit = _git(folder, "rev-parse", "HEAD")
    dirty = bool(commit and _git(folder, "--no-optional-locks", "status", "--porcelain", "."))
    return {**blob, "git": {"commit": commit.strip(), "dirty": dirty} if commit else None}


def extract_snapshot(archive: Path, folder: Path) -> None:
    with zipfile.ZipFile(archive) as opened:
        links = {}
        for entry in opened.infolist():
            mode = entry.external_attr >> 16
            if stat.S_ISLNK(mode):
                links[blobs.inside(folder, entry.filename)] = os.fsdecode(opened.read(entry))
            else:
                os.chmod(
                    opened.extract(entry, folder), 0o755 if mode & stat.S_IXUSR or entry.is_dir() else 0o644
                )
    # Folders first and links last, so that nothing is written through one.
    for link in links:
        link.parent.mkdir(parents=True, exist_ok=True)
    for link, target in links.items():
        link.symlink_to(target)
