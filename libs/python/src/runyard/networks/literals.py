"""Python and PyTorch values as JSON that keeps their types: 1.0 stays a float, and a tuple a tuple."""

import sys
from collections import Counter
from collections.abc import Callable, Mapping

import torch

from ..values import LARGEST_EXACT_INTEGER, JsonValue

NAMED = (torch.dtype, torch.memory_format, torch.layout)


def encode(value: object, other: Callable[[object], JsonValue]) -> JsonValue:
    """`other` encodes, or refuses, what is not a plain value."""
    if "numpy" in sys.modules and isinstance(value, sys.modules["numpy"].generic):
        value = value.item()
    if value is None or isinstance(value, (bool, str)):
        return value
    if type(value) is int:
        return value if abs(value) <= LARGEST_EXACT_INTEGER else {"int": str(value)}
    if type(value) is float:
        return value if 0 < value % 1 < 1 else {"float": repr(value)}
    if isinstance(value, list):
        return [encode(item, other) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [encode(item, other) for item in value]}
    if isinstance(value, dict):
        # Pairs keep their order and the types of their keys. A scheduler's state has a Counter.
        pairs = [[encode(key, other), encode(item, other)] for key, item in value.items()]
        return {"counter" if isinstance(value, Counter) else "dict": pairs}
    if isinstance(value, slice):
        return {"slice": encode([value.start, value.stop, value.step], other)}
    if value is Ellipsis:
        return {"ellipsis": True}
    if isinstance(value, NAMED):
        return {"torch": str(value).removeprefix("torch.")}
    if isinstance(value, torch.device):
        return {"device": str(value)}
    return other(value)


def decode(stored: JsonValue, other: Callable[[JsonValue], object]) -> object:
    match stored:
        case None | bool() | int() | float() | str():
            return stored
        case list():
            return [decode(item, other) for item in stored]
        case {"int": str(digits)}:
            return int(digits)
        case {"float": str(digits)}:
            return float(digits)
        case {"tuple": list(items)}:
            return tuple(decode(item, other) for item in items)
        case {"dict": list(pairs)}:
            return {decode(key, other): decode(item, other) for key, item in pairs}
        case {"counter": list(pairs)}:
            return Counter({decode(key, other): count for key, count in pairs})
        case {"slice": list(bounds)}:
            return slice(*(decode(bound, other) for bound in bounds))
        case {"ellipsis": True}:
            return Ellipsis
        case {"torch": str(name)} if isinstance(vars(torch).get(name), NAMED):
            return vars(torch)[name]
        case {"device": str(name)}:
            return torch.device(name)
    return other(stored)


def referent(stored: JsonValue, key: str) -> JsonValue:
    """What a reference such as `{"step": 3}` names."""
    if not isinstance(stored, Mapping) or key not in stored:
        raise ValueError(f"{stored!r} is no value that can be stored")
    return stored[key]
