"""The safetensors format. Its own package needs NumPy and would be one more thing to install on runners."""

import ctypes
import json
import math
from collections.abc import Mapping
from pathlib import Path

import torch

_NAMES = {
    "float64": "F64",
    "float32": "F32",
    "float16": "F16",
    "bfloat16": "BF16",
    "float8_e4m3fn": "F8_E4M3",
    "float8_e5m2": "F8_E5M2",
    "complex64": "C64",
    "int64": "I64",
    "int32": "I32",
    "int16": "I16",
    "int8": "I8",
    "uint64": "U64",
    "uint32": "U32",
    "uint16": "U16",
    "uint8": "U8",
    "bool": "BOOL",
}
DTYPES = {code: getattr(torch, name) for name, code in _NAMES.items() if hasattr(torch, name)}
CODES = {dtype: code for code, dtype in DTYPES.items()}


def _memory(tensor: torch.Tensor) -> "ctypes.Array[ctypes.c_char]":
    size: int = tensor.nbytes
    return (ctypes.c_char * size).from_address(tensor.data_ptr())


def write_tensors(
    tensors: Mapping[str, torch.Tensor], file: Path, metadata: Mapping[str, str] | None = None
) -> None:
    for name, tensor in tensors.items():
        if not torch.is_tensor(tensor) or tensor.layout != torch.strided or tensor.dtype not in CODES:
            raise TypeError(
                f"{name!r} is no dense tensor of a type that safetensors holds. Convert it first."
            )
    # The widest first, so that each is aligned.
    ordered = sorted(tensors.items(), key=lambda entry: -entry[1].element_size())
    header: dict[str, object] = {"__metadata__": {"format": "pt", **(metadata or {})}}
    end = 0
    for name, tensor in ordered:
        start, end = end, end + tensor.nbytes
        header[name] = {
            "dtype": CODES[tensor.dtype],
            "shape": list(tensor.shape),
            "data_offsets": [start, end],
        }
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    with file.open("wb") as output:
        output.write(len(text).to_bytes(8, "little") + text)
        for _, tensor in ordered:
            dense = tensor.detach().cpu().resolve_conj().resolve_neg().contiguous()
            output.write(_memory(dense))


def read_tensors(file: Path) -> tuple[dict[str, torch.Tensor], dict[str, str]]:
    """The tensors, on the CPU, and the metadata."""
    try:
        with file.open("rb") as content:
            start = 8 + int.from_bytes(content.read(8), "little")
            room = file.stat().st_size - start
            if room < 0:
                raise ValueError("it ends within its header")
            header = json.loads(content.read(start - 8))
            metadata = header.pop("__metadata__", None) or {}
            tensors = {}
            for name, entry in header.items():
                dtype = DTYPES[entry["dtype"]]
                first, last = entry["data_offsets"]
                if (
                    not 0 <= first <= last <= room
                    or last - first != math.prod(entry["shape"]) * dtype.itemsize
                ):
                    raise ValueError(f"the bytes of {name!r} do not fit its shape")
                tensors[name] = torch.empty(entry["shape"], dtype=dtype, device="cpu")
                content.seek(start + first)
                content.readinto(_memory(tensors[name]))
            return tensors, metadata
    except (ValueError, KeyError, TypeError, AttributeError, RuntimeError) as error:
        raise ValueError(f"{file.name} is not a whole safetensors file: {error}.") from error
