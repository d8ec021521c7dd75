"""Models, to the hub and back. PyTorch is imported only for a model that needs it."""

import json
import platform
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, cast

from . import blobs
from .connection import segment
from .datasets import Content, download_content, upload_content
from .errors import CaptureError, note
from .project import Project
from .records import ArchitectureRecord, ModelRecord
from .values import Json, is_number, is_step, revive, to_metric, to_object, to_tags, to_time, unwrap

if TYPE_CHECKING:
    from torch import Tensor, nn

    from .networks.definition import Definition

Model: TypeAlias = "nn.Module | dict[str, Tensor] | Content"

GRAPH = "torch-graph"
WEIGHTS_ONLY = "torch-weights"
STATE_DICT = "torch-state-dict"
CONSTANTS_FILE = "constants.safetensors"
# For an architecture that is too large for its record.
ARCHITECTURE_FILE = "architecture.json"
ARCHITECTURE_CHARS = 250_000
INTO_ADVICE = "Build the module yourself, and pass it as find_top_model(into=module)."


def is_module(value: object) -> TypeGuard["nn.Module"]:
    return "torch" in sys.modules and isinstance(value, sys.modules["torch"].nn.Module)


def _is_state_dict(value: object) -> TypeGuard[Mapping[str, "Tensor"]]:
    if "torch" not in sys.modules or not isinstance(value, Mapping):
        return False
    return bool(value) and all(map(sys.modules["torch"].is_tensor, value.values()))


def save(
    project: Project,
    network: object,
    name: str,
    tags: Json,
    task_id: str | None,
    architecture_name: str | None,
    example_input: object,
) -> ModelRecord:
    if network is None:
        raise ValueError("network is None. Give a torch.nn.Module, a state dict, arrays or a path.")
    numbers = {key: unwrap(value) for key, value in tags.items() if is_number(unwrap(value))}
    step = numbers.get("step")
    versions = {"python": platform.python_version()}
    body: dict[str, object] = {
        "name": name,
        "tags": to_tags(tags),
        "metrics": {key: to_metric(value, key) for key, value in numbers.items()},
        "step": step if is_step(step) else 0,
        "versions": versions,
        **({"taskId": task_id} if task_id else {}),
    }
    if is_module(network) or _is_state_dict(network):
        versions["torch"] = str(sys.modules["torch"].__version__)
        architecture, parts = _upload_network(project, network, example_input)
    else:
        content = upload_content(project, network, blobs.MOST_OUTPUT_FILES)
        architecture, parts = {"format": content["kind"], **content["summary"]}, {"files": content["files"]}
    if architecture_name is not None:
        stored = project.record(ArchitectureRecord, "GET", f"architectures/{segment(architecture_name)}")
        is_known = architecture["format"] not in (STATE_DICT, WEIGHTS_ONLY)
        if is_known and stored["definition"] != to_object(architecture, "architecture"):
            raise ValueError(
                f"The model does not have the architecture {architecture_name!r}. "
                "Store its own with save_architecture, or leave architecture_name out."
            )
    body.update(parts, architecture=architecture_name or architecture)
    return project.record(ModelRecord, "POST", "models", body)


def _upload_network(
    project: Project, network: "nn.Module | Mapping[str, Tensor]", example_input: object
) -> tuple[Json, Json]:
    """Its architecture, and the record's `weights` and `files`."""
    from .networks.capture import capture, unwrapped
    from .networks.safetensors import write_tensors

    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        folder = Path(scratch)
        architecture: Json = {"format": STATE_DICT}
        if isinstance(network, Mapping):
            weights = network
        else:
            network = unwrapped(network)
            weights = network.state_dict()
            try:
                definition, constants = capture(network, example_input)
                architecture = {"format": GRAPH, **definition}
                if constants:
                    write_tensors(constants, folder / CONSTANTS_FILE)
            except CaptureError as error:
                architecture = {"format": WEIGHTS_ONLY, "reason": str(error)[:2000]}
                note(f"only the weights are saved. {error} To load them: {INTO_ADVICE}")
        if len(text := json.dumps(architecture)) > ARCHITECTURE_CHARS:
            (folder / ARCHITECTURE_FILE).write_text(text)
            architecture = {"format": GRAPH, "file": ARCHITECTURE_FILE}
        files = blobs.upload_files(project, {file.name: file for file in folder.iterdir()})
        write_tensors(weights, folder / "weights")
        return architecture, {"files": files, "weights": blobs.upload(project, folder / "weights")}


def load(project: Project, record: ModelRecord, into: "nn.Module | None") -> Model:
    architecture = record["architecture"]
    kind = architecture.get("format")
    if record["weights"] is None:
        if into is not None:
            raise ValueError(f"Model {record['id']} is stored as files, so leave `into` out.")
        return download_content(
            project, {"kind": str(kind), "summary": architecture, "files": record["files"]}
        )
    if into is None and kind not in (GRAPH, STATE_DICT):
        cause = architecture["reason"] if kind == WEIGHTS_ONLY else "This client did not save it."
        export = " `runyard model export` writes it for PyTorch." if record["recipe"] else ""
        raise CaptureError(f"Model {record['id']} has no network to rebuild. {cause}{export} {INTO_ADVICE}")

    from .networks.capture import unwrapped
    from .networks.rebuild import rebuild
    from .networks.safetensors import read_tensors

    with tempfile.TemporaryDirectory(prefix="runyard-") as scratch:
        folder = Path(scratch)
        weights, _ = read_tensors(blobs.download(project, record["weights"], folder / "weights"))
        if into is not None:
            unwrapped(into).load_state_dict(weights)
            return _with_tags(into.eval(), record)
        if kind == STATE_DICT:
            return weights
        own = [file for file in record["files"] if file["name"] in (CONSTANTS_FILE, ARCHITECTURE_FILE)]
        blobs.download_files(project, own, folder)
        if "file" in architecture:
            architecture = json.loads((folder / ARCHITECTURE_FILE).read_bytes())
        if (folder / CONSTANTS_FILE).exists():
            weights |= read_tensors(folder / CONSTANTS_FILE)[0]
    return _with_tags(rebuild(cast("Definition", architecture), weights).eval(), record)


def _with_tags(network: "nn.Module", record: ModelRecord) -> "nn.Module":
    """As in TensorHub, the tag `accuracy` is `network._accuracy`."""
    tags = revive({**record["metrics"], **record["tags"]})
    saved_at = to_time(record["createdAt"])
    own = {"id": record["id"], "model_name": record["name"], "time": saved_at, "tags": tags, "record": record}
    attributes = vars(network)
    for name in attributes.pop("_runyard_attributes", ()):
        attributes.pop(name, None)
    # A tag such as `parameters` must not replace what the module needs.
    given = {**record["params"], **tags, **own}
    added = {f"_{key}": value for key, value in given.items() if not hasattr(network, f"_{key}")}
    attributes.update(added, _runyard_attributes=list(added))
    return network
