"""Files, folders and arrays, to the hub and back."""

import os
import tempfile
from pathlib import Path
from typing import TypeAlias, TypedDict

from .arrays import Arrays, read_arrays, write_arrays
from .blobs import cached_folder, download_files, files_at, upload_files
from .project import Project
from .records import File
from .values import JsonValue

# A dataset needs a file, even if it holds only plain values.
PLACEHOLDER = "empty"


Content: TypeAlias = "Arrays | Path"


class StoredContent(TypedDict):
    kind: str
    summary: dict[str, JsonValue]
    files: list[File]


def upload_content(project: Project, content: object, most_files: int) -> StoredContent:
    if isinstance(content, (str, os.PathLike)):
        files = upload_files(project, files_at(Path(content), most_files))
        summary: dict[str, JsonValue] = {"files": len(files), "bytes": sum(file["size"] for file in files)}
        return {"kind": "files", "summary": summary, "files": files}
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        structure = write_arrays(content, Path(scratch))
        if not os.listdir(scratch):
            Path(scratch, PLACEHOLDER).touch()
        files = upload_files(project, files_at(Path(scratch), most_files))
    return {"kind": "arrays", "summary": {"structure": structure}, "files": files}


def download_content(project: Project, stored: StoredContent) -> Content:
    """Arrays as they were saved. Anything else as the path of a folder."""
    if stored["kind"] != "arrays":
        return cached_folder(project, stored["files"])
    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        return read_arrays(
            stored["summary"]["structure"], download_files(project, stored["files"], Path(scratch))
        )
