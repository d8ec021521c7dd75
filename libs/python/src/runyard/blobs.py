"""Files in the hub's store, which knows them by their SHA-256."""

import hashlib
import http.client
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

from .connection import CHUNK_BYTES
from .errors import RunyardError
from .project import Project
from .records import Blob, File
from .settings import cache_folder

MOST_DATASET_FILES = 20_000
MOST_OUTPUT_FILES = 1000


def describe(content: BinaryIO) -> Blob:
    content.seek(0)
    digest = hashlib.sha256()
    while chunk := content.read(CHUNK_BYTES):
        digest.update(chunk)
    return {"sha256": digest.hexdigest(), "size": content.tell()}


def upload(project: Project, file: Path) -> Blob:
    with file.open("rb") as content:
        blob = describe(content)
        route = f"blobs/{blob['sha256']}"
        try:
            project.call("HEAD", route)
        except RunyardError as error:
            if error.code != "not-found":
                raise
            project.connection.upload(project.path(route), content, blob["size"])
    return blob


def upload_files(project: Project, files: Mapping[str, Path]) -> list[File]:
    return [{"name": name, **upload(project, file)} for name, file in files.items()]


def files_at(path: Path, most: int) -> dict[str, Path]:
    """A file under its own name, or a folder's files under their relative names."""
    if path.is_file():
        return {path.name: path}
    if not path.is_dir():
        raise FileNotFoundError(f"There is no file or folder {str(path)!r}.")
    files = {}
    for folder, inner, names in os.walk(path, onerror=_throw, followlinks=True):
        here = Path(folder)
        # A link to a folder above it would never end.
        above = {part.resolve() for part in (here, *here.parents)}
        inner[:] = [name for name in inner if name != ".git" and (here / name).resolve() not in above]
        for file in (Path(folder, name) for name in names):
            if file.is_file():
                files[file.relative_to(path).as_posix()] = file
        if len(files) > most:
            raise ValueError(f"{path} has more than {most} files. Pack them into an archive first.")
    if not files:
        raise ValueError(f"The folder {path} has no files.")
    return dict(sorted(files.items()))


def _throw(error: OSError) -> None:
    raise error


def inside(folder: Path, name: str) -> Path:
    if name.startswith("/") or ".." in name.split("/"):
        raise RunyardError("damaged-blob", f"The stored file name {name!r} leads out of its folder.")
    return folder / name


def download(project: Project, blob: Blob, file: Path) -> Path:
    def read(response: http.client.HTTPResponse) -> None:
        digest = hashlib.sha256()
        content.seek(0)
        while chunk := response.read(CHUNK_BYTES):
            digest.update(chunk)
            try:
                content.write(chunk)
            except OSError as error:
                raise RunyardError("internal", f"Could not write {file}: {error}.") from error
        if content.tell() < blob["size"]:
            raise ConnectionError("the download was cut short")
        if digest.hexdigest() != blob["sha256"]:
            raise RunyardError("damaged-blob", f"{file.name} arrived with another hash than was stored.")

    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("wb") as content:
        project.connection.download(project.path(f"blobs/{blob['sha256']}"), read)
    return file


def download_files(project: Project, files: list[File], folder: Path) -> Path:
    for file in files:
        download(project, file, inside(folder, file["name"]))
    return folder


def cached_folder(project: Project, files: list[File]) -> Path:
    """A folder with these files, of which only the missing ones are downloaded."""
    key = hashlib.sha256(json.dumps(files, sort_keys=True).encode()).hexdigest()[:32]
    folder = cache_folder() / "python" / key
    stale = [file for file in files if not _holds(inside(folder, file["name"]), file)]
    if stale:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            download_files(project, stale, Path(scratch))
            for name in (file["name"] for file in stale):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(Path(scratch, name), folder / name)
    return folder


def _holds(file: Path, blob: Blob) -> bool:
    """By content, since a program may have changed what it was handed."""
    if not file.is_file():
        return False
    with file.open("rb") as content:
        return describe(content)["sha256"] == blob["sha256"]
