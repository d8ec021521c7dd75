"""A checkpoint: its tensors as safetensors, with all else in that file's metadata."""

import json
from pathlib import Path

import torch

from ..values import JsonValue
from .literals import decode, encode, referent
from .safetensors import read_tensors, write_tensors


def write_state(state: object, file: Path) -> None:
    tensors: dict[str, torch.Tensor] = {}

    def keep(value: object) -> JsonValue:
        if not torch.is_tensor(value):
            raise TypeError(
                f"The checkpoint holds a {type(value).__name__}. "
                "Give tensors and plain values, such as its state_dict(), or the path of a file of your own."
            )
        name = str(len(tensors))
        tensors[name] = value
        return {"tensor": name}

    structure = json.dumps(encode(state, keep))
    write_tensors(tensors, file, {"structure": structure})


def read_state(file: Path) -> object:
    try:
        tensors, metadata = read_tensors(file)
        return decode(
            json.loads(metadata["structure"]), lambda stored: tensors[str(referent(stored, "tensor"))]
        )
    except (ValueError, KeyError) as error:
        raise ValueError("This checkpoint was saved as a file. Read run.checkpoint_path yourself.") from error
