"""Files, folders and arrays, to the hub and back."""

import os
import tempfile
from pathlib import Path
from typing import Any

from .arrays import read_arrays, write_arrays
from .blobs import cached_folder, download_files, files_at, upload_files
from .project import Project
from .values import Json

# A dataset needs a file, even if it holds only plain values.
PLACEHOLDER = "empty"


def upload_content(project: Project, content: object, most_files: int) -> Json:
    """A dataset's `kind`, `summary` and `files`."""
    if isinstance(content, (str, os.PathLike)):
        files = upload_files(project, files_at(Path(content), most_files))
        summary = {"files": len(files), "bytes": sum(file["size"] for file in files)}
        return {"kind": "files", "summary": summary, "files": files}
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        structure = write_arrays(content, Path(scratch))
        if not os.listdir(scratch):
            Path(scratch, PLACEHOLDER).touch()
        files = upload_files(project, files_at(Path(scratch), most_files))
    return {"kind": "arrays", "summary": {"structure": structure}, "files": files}


def download_content(project: Project, kind: str, summary: Json, files: list[Json]) -> Any:
    """Arrays as they were saved. Anything else as the path of a folder."""
    if kind != "arrays":
        return cached_folder(project, files)
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        return read_arrays(summary["structure"], download_files(project, files, Path(scratch)))
