"""A network's stored form. Values within settings and arguments are as literals.py writes them."""

from typing import TypedDict

from ..values import JsonValue

# Its kind, target, arguments and keyword arguments. An argument `{"step": N}` is an earlier step's value.
Step = tuple[str, str, list[JsonValue], dict[str, JsonValue]]
# The last step gives the output.
Graph = list[Step]


class StoredTensor(TypedDict):
    name: str
    dtype: str
    shape: list[int]


class StoredModule(TypedDict):
    # None for a class of the user's own.
    layer: str | None
    settings: dict[str, JsonValue]
    # Each name, with a place in the definition's modules.
    children: list[tuple[str, int | None]]
    # Each name, with its role: parameter, frozen, buffer or constant.
    tensors: list[tuple[str, str, StoredTensor | None]]


class Forward(TypedDict):
    inputs: list[str]
    eval: Graph
    train: Graph | None


class Definition(TypedDict):
    version: int
    # Children come before their parents, and the network last.
    modules: list[StoredModule]
    forward: Forward | None
