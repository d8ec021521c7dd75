"""Arrays in tuples, lists and dicts, as .npy files and a description of their nesting."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from .blobs import MOST_OUTPUT_FILES, inside
from .values import JsonValue, to_json

if TYPE_CHECKING:
    from numpy import generic
    from numpy.typing import NDArray

Arrays: TypeAlias = "NDArray[generic] | JsonValue | Sequence[Arrays] | Mapping[str, Arrays]"

PLAIN_NAME = re.compile(r"[a-z_][a-z0-9_]{0,99}", re.IGNORECASE)
STRUCTURE_FILE = "structure.json"
# A longer structure would weigh on every list of records.
STRUCTURE_CHARS = 20_000


def _is_plain(value: object) -> bool:
    if isinstance(value, list):
        return all(_is_plain(item) for item in value)
    return not hasattr(value, "__array__") and not isinstance(value, (tuple, dict))


def _hub_would_change(value: object) -> bool:
    """It sorts keys, and reads 1.0 as 1."""
    if isinstance(value, dict):
        # JavaScript also moves keys that are whole numbers to the front.
        is_in_order = list(value) == sorted(value) and not any(map(str.isdigit, value))
        return not is_in_order or _hub_would_change(list(value.values()))
    if isinstance(value, list):
        return any(map(_hub_would_change, value))
    return isinstance(value, float) and value.is_integer()


def write_arrays(data: object, folder: Path) -> JsonValue:
    names: set[str] = set()

    def write(value: object, place: str, key: str) -> JsonValue:
        import numpy

        array = value.detach().cpu().numpy() if hasattr(value, "detach") else numpy.asanyarray(value)
        if array.dtype.hasobject or numpy.ma.isMaskedArray(array):
            raise TypeError(
                f"{place} is an array of Python objects or a masked one, which only a pickle could hold. "
                "Convert it with astype(), or store its parts as a list of arrays."
            )
        if len(names) == MOST_OUTPUT_FILES:
            raise ValueError(f"There are more than {MOST_OUTPUT_FILES} arrays. Join them with numpy.stack().")
        stem = key if PLAIN_NAME.fullmatch(key) and key.lower() not in names else str(len(names))
        names.add(stem.lower())
        numpy.save(folder / f"{stem}.npy", array, allow_pickle=False)
        return {"array": f"{stem}.npy"}

    def walk(value: object, place: str, key: str = "") -> JsonValue:
        if _is_plain(value):
            return {"value": to_json(value, place, exact=True)}
        if isinstance(value, dict):
            if not all(isinstance(name, str) for name in value):
                raise TypeError(f"{place} has keys that are not text. Convert them with str().")
            return {"dict": {name: walk(item, f"{place}[{name!r}]", name) for name, item in value.items()}}
        if isinstance(value, (tuple, list)):
            items = [walk(item, f"{place}[{index}]") for index, item in enumerate(value)]
            return {"tuple" if isinstance(value, tuple) else "list": items}
        return write(value, place, key)

    structure = walk(data, "dataset")
    text = json.dumps(structure, separators=(",", ":"))
    if len(text) <= STRUCTURE_CHARS and not _hub_would_change(structure):
        return structure
    (folder / STRUCTURE_FILE).write_text(text)
    return {"file": STRUCTURE_FILE}


def read_arrays(structure: JsonValue, folder: Path) -> Arrays:
    match structure:
        case {"file": str(name)}:
            return read_arrays(json.loads(inside(folder, name).read_bytes()), folder)
        case {"array": str(name)}:
            import numpy

            return numpy.load(inside(folder, name), allow_pickle=False)
        case {"tuple": list(items)}:
            return tuple(read_arrays(item, folder) for item in items)
        case {"list": list(items)}:
            return [read_arrays(item, folder) for item in items]
        case {"dict": dict(entries)}:
            return {key: read_arrays(item, folder) for key, item in entries.items()}
        case {"value": value}:
            return value
    raise ValueError(f"The stored structure {structure!r} is none that this client knows. Update the client.")
