"""Python values as the API's JSON holds them."""

import datetime
import enum
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias, TypeGuard

Scalar = str | int | float | bool | None
JsonValue: TypeAlias = "Scalar | Sequence[JsonValue] | Mapping[str, JsonValue]"
# A request's body or filter, or what a user gives to become one.
Json = Mapping[str, object]
StrPath = str | os.PathLike[str]

# JSON's readers keep numbers as doubles, which round the integers beyond this.
LARGEST_EXACT_INTEGER = 2**53 - 1
NON_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}
KEY_CHARS = 250


def to_json(value: object, name: str, *, exact: bool = False) -> JsonValue:
    """Converts `value`, which errors call `name`.

    A number that the hub would change becomes text with the same digits, or is refused if `exact`.
    """
    if isinstance(value, enum.Enum):
        return to_json(value.value, name, exact=exact)
    if value is None or isinstance(value, (bool, str)):
        return value
    if isinstance(value, (int, float)):
        # The hub takes a float below 1e21 for a whole number.
        if abs(value) <= LARGEST_EXACT_INTEGER or (
            isinstance(value, float) and 1e21 <= abs(value) < math.inf
        ):
            return value
        if exact:
            raise ValueError(
                f"{name} is {value}, which JSON does not keep exactly. "
                f"Use a finite number within ±{LARGEST_EXACT_INTEGER}, or pass it as text."
            )
        return str(value if isinstance(value, int) else to_metric(value, name))
    if isinstance(value, Mapping):
        return to_object(value, name, exact=exact)
    if isinstance(value, (list, tuple, range)):
        return [to_json(item, f"{name}[{index}]", exact=exact) for index, item in enumerate(value)]
    if isinstance(value, datetime.datetime):
        return value.astimezone(datetime.timezone.utc).isoformat(timespec="milliseconds")[:-6] + "Z"
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "tolist"):
        return to_json(value.tolist(), name, exact=exact)
    raise TypeError(
        f"{name} is a {type(value).__name__}, which JSON cannot hold. "
        "Use numbers, text, arrays, or lists and dicts of them."
    )


def to_object(value: Json, name: str, *, exact: bool = False) -> dict[str, JsonValue]:
    return {str(key): to_json(item, f"{name}[{key!r}]", exact=exact) for key, item in value.items()}


def unwrap(value: object) -> object:
    """The Python value in an array or tensor of one element. Anything else stays as it is."""
    return value.item() if hasattr(value, "item") and math.prod(getattr(value, "shape", ())) == 1 else value


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def to_metric(value: object, name: str) -> float | str:
    number = unwrap(value)
    if not isinstance(number, (int, float)):
        raise TypeError(f"The metric {name!r} is a {type(value).__name__}. Give one number.")
    if math.isfinite(number):
        return float(number)
    return "NaN" if math.isnan(number) else "Infinity" if number > 0 else "-Infinity"


def to_scalar(value: object, name: str) -> Scalar:
    """A tag holds one value, so a list or dict becomes its JSON text."""
    converted = to_json(unwrap(value), name)
    if converted is None or isinstance(converted, (str, int, float)):
        return converted
    return json.dumps(converted, ensure_ascii=False)


def to_tags(tags: Json) -> Json:
    return {key: to_scalar(value, f"The tag {key!r}") for key, value in tags.items()}


def checked_text(text: str, name: str, longest: int) -> str:
    """For what is sent later, in a batch that one bad item would spoil. The hub counts UTF-16 units."""
    try:
        length = len(text.encode("utf-16-le")) // 2
    except UnicodeEncodeError:
        raise ValueError(f"{name} is {text[:60]!r}, which is not valid Unicode.") from None
    if length > longest:
        raise ValueError(f"{name} {text[:40]!r}… has {length} characters. Use at most {longest}.")
    return text


def checked_key(key: object) -> str:
    if not isinstance(key, str) or not key:
        raise ValueError(f"The key {key!r} must be text of 1 to {KEY_CHARS} characters.")
    return checked_text(key, "The key", KEY_CHARS)


def is_step(value: object) -> TypeGuard[int]:
    return type(value) is int and 0 <= value <= LARGEST_EXACT_INTEGER


def checked_step(step: object) -> int:
    number = unwrap(step)
    if not is_step(number):
        raise ValueError(f"step is {step!r}. Give a whole number from 0.")
    return number


def revive(values: Mapping[str, JsonValue]) -> dict[str, JsonValue]:
    """Turns the names of the non-finite numbers back into numbers."""
    return {
        key: NON_FINITE.get(item, item) if isinstance(item, str) else item for key, item in values.items()
    }


def now() -> str:
    return str(to_json(datetime.datetime.now(datetime.timezone.utc), "now"))


def to_time(text: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(text.replace("Z", "+00:00"))
