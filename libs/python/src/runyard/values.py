"""Python values as the API's JSON holds them."""

import dataclasses
import datetime
import enum
import math
import os
from collections.abc import Mapping
from typing import Any

Json = dict[str, Any]

# JSON's readers keep numbers as doubles, which round the integers beyond this.
LARGEST_EXACT_INTEGER = 2**53 - 1
NON_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}


def to_json(value: Any, name: str) -> Any:
    """Converts `value`, which errors call `name`. What no JSON number can hold becomes text."""
    if isinstance(value, enum.Enum):
        return to_json(value.value, name)
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, int):
        return value if abs(value) <= LARGEST_EXACT_INTEGER else str(value)
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if isinstance(value, Mapping):
        return {str(key): to_json(item, f"{name}[{key!r}]") for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [to_json(item, f"{name}[{index}]") for index, item in enumerate(value)]
    if isinstance(value, datetime.datetime):
        return value.astimezone(datetime.timezone.utc).isoformat(timespec="milliseconds")[:-6] + "Z"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return to_json(dataclasses.asdict(value), name)
    if hasattr(value, "tolist"):
        return to_json(value.tolist(), name)
    raise TypeError(
        f"{name} is a {type(value).__name__}, which JSON cannot hold. "
        "Use numbers, text, arrays, or lists and dicts of them."
    )


def revive(value: Any) -> Any:
    """Turns the names of the non-finite numbers back into numbers."""
    if isinstance(value, dict):
        return {key: revive(item) for key, item in value.items()}
    if isinstance(value, list):
        return [revive(item) for item in value]
    return NON_FINITE.get(value, value) if isinstance(value, str) else value
