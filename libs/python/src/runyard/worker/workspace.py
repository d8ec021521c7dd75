"""The folder of one attempt, and the variables that tell a script about it."""

import json
import os
import sys
from pathlib import Path

from .. import blobs
from ..project import Project
from ..records import Claim, File, Script
from ..snapshot import extract_snapshot

# The hub's credentials, and settings that would send the script's logs elsewhere.
WITHHELD = ("RUNYARD_", "MLFLOW_TRACKING_", "MLFLOW_REGISTRY_", "MLFLOW_RUN_", "MLFLOW_EXPERIMENT_")


def furnish(project: Project, claim: Claim, script: Script, device: str, root: Path) -> dict[str, str]:
    """Lays out the claim's inputs under `root`, and gives the script's environment."""
    task, dataset, model, checkpoint = claim["task"], claim["dataset"], claim["model"], claim["checkpoint"]
    for name in ("work", "outputs", "spool", "library"):
        (root / name).mkdir()
    # Only this package, so that the folder it was installed in changes no other import.
    (root / "library" / "runyard").symlink_to(Path(__file__).absolute().parents[1])
    if snapshot := script["snapshot"]:
        extract_snapshot(blobs.download(project, snapshot, root / "snapshot.zip"), root / "work")

    own: dict[str, object] = {
        "URL": project.connection.url,
        "TOKEN": claim["token"],
        "PROJECT": project.name,
        "TASK_ID": task["id"],
        "PARAMS": json.dumps(task["params"]),
        "DEVICE": device,
        "RESULTS": root / "results.json",
        "OUTPUTS": blobs.download_files(project, task["files"], root / "outputs"),
        "SPOOL": root / "spool",
    }
    if dataset:
        own["DATASET"] = blobs.cached_folder(project, dataset["files"])
    if model:
        weights: list[File] = (
            [{"name": "weights.safetensors", **model["weights"]}] if model["weights"] else []
        )
        (root / "model").mkdir()
        (root / "model" / "model.json").write_text(json.dumps(model, indent=2))
        own["MODEL"] = blobs.download_files(project, [*weights, *model["files"]], root / "model")
    if checkpoint:
        own["CHECKPOINT"] = blobs.download(project, checkpoint, root / "checkpoint")
        own["CHECKPOINT_STEP"] = checkpoint["step"]

    inherited = {
        name: value
        for name, value in os.environ.items()
        if (name == "RUNYARD_CACHE" or not name.startswith(WITHHELD)) and value != project.connection.token
    }
    search_path = [
        os.path.abspath(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry
    ]
    return {
        **inherited,
        **{f"RUNYARD_{name}": str(value) for name, value in own.items()},
        "MLFLOW_TRACKING_URI": project.connection.url,
        "MLFLOW_TRACKING_TOKEN": claim["token"],
        "PWD": str(root / "work"),
        "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)]),
        "PYTHONPATH": os.pathsep.join([*search_path, str(root / "library")]),
        "PYTHONUNBUFFERED": "1",
        "PYTHONIOENCODING": "utf-8",
    }
