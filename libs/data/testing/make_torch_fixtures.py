"""Writes the .pt files in fixtures/ with PyTorch, which alone can vouch for its format."""

from pathlib import Path

import torch

FOLDER = Path(__file__).parent / "fixtures"
MATRIX = torch.tensor([[0, 1, 2], [3, 0, 100]])


class Command:
    """Unpickling it would call a function."""

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return print, ("unpickled",)


def save(name: str, value: object, **options: object) -> None:
    torch.save(value, FOLDER / f"{name}.pt", **options)


def write_tensors() -> None:
    """The same matrix in every type, and as each kind of view."""
    for dtype in "float16 bfloat16 float32 float64 uint8 int8 int16 int32 int64".split():
        save(dtype, MATRIX.to(getattr(torch, dtype)))
    save("parameter", torch.nn.Parameter(MATRIX.float()))
    save("protocol4", MATRIX, pickle_protocol=4)
    save("transposed", MATRIX.t().contiguous().t())
    save("offset", torch.cat([MATRIX + 7, MATRIX, MATRIX + 9]).float()[2:4])
    wide = torch.full((4, 300), 7.0)
    wide[1::2, 290:299:3] = MATRIX
    save("strided", wide[1::2, 290:299:3])
    save("bool", MATRIX > 1)
    save("expanded", torch.tensor([1.0, 2.0]).expand(3, 2))


def write_refused() -> None:
    save("dict", {"x": MATRIX})
    save("command", Command())
    save("sparse", MATRIX.to_sparse())
    save("complex", MATRIX.to(torch.complex64))
    save("huge", torch.zeros(1).expand(100_000, 100_000))
    save("legacy", MATRIX, _use_new_zipfile_serialization=False)


write_tensors()
write_refused()
