"""Runs a stored `forward` step by step. No source text is stored, generated or compiled."""

import math
from collections.abc import Callable, Sized
from typing import cast

import torch
from torch import nn

from ..errors import CaptureError
from ..values import Json, JsonValue
from .allowed import ATTRIBUTES, FUNCTIONS, METHODS
from .definition import Graph
from .literals import decode, referent


def member(network: nn.Module, path: str) -> object:
    """A layer or tensor of the network. Unlike `getattr`, this reaches nothing else."""
    found = network
    *owners, last = path.split(".")
    for name in owners:
        found = cast(nn.Module, found._modules[name])
    return {**found._modules, **found._parameters, **found._buffers}[last]


def _last_uses(network: nn.Module, graph: Graph) -> list[list[int]]:
    """Checks every step, and lists for each the values that no later one needs."""
    last_use: dict[int, int] = {}
    for index, (kind, target, args, kwargs) in enumerate(graph):
        if kind in ("layer", "tensor", "constant"):
            is_allowed = isinstance(member(network, target), nn.Module if kind == "layer" else torch.Tensor)
        else:
            names = {"function": FUNCTIONS, "method": METHODS, "attribute": ATTRIBUTES}.get(kind, ())
            is_allowed = target in names or kind in ("inputs", "output")
        if not is_allowed:
            raise CaptureError(f"It uses the {kind} {target!r}, which is not among those allowed.")

        def use(stored: JsonValue, index: int = index) -> None:
            step = referent(stored, "step")
            if not isinstance(step, int) or step not in range(index):
                raise CaptureError(f"Its step {index} uses a value that comes later.")
            last_use[step] = index

        decode([*args, *kwargs.values()], use)
    spent: list[list[int]] = [[] for _ in graph]
    for value, index in last_use.items():
        spent[index].append(value)
    return spent


class StoredNetwork(nn.Module):
    """A network of the user's own class, with the same layers and state dict, but without the class."""

    def adopt(self, inputs: list[str], evaluating: Graph, training: Graph | None) -> None:
        self._runyard_inputs = inputs
        graphs = {False: evaluating, True: training or evaluating}
        self._runyard_graphs = {mode: (graph, _last_uses(self, graph)) for mode, graph in graphs.items()}

    def forward(self, *given: object, **named: object) -> object:
        names = self._runyard_inputs
        if len(given) > len(names) or set(named) != set(names[len(given) :]):
            raise TypeError(f"This stored network takes exactly these arguments: {', '.join(names)}.")
        inputs = (*given, *(named[name] for name in names[len(given) :]))
        graph, spent = self._runyard_graphs[self.training]
        values: dict[JsonValue, object] = {}

        def value_of(stored: JsonValue) -> object:
            return decode(stored, lambda reference: values[referent(reference, "step")])

        for index, (kind, target, stored_args, stored_kwargs) in enumerate(graph):
            args = [value_of(stored) for stored in stored_args]
            kwargs = {name: value_of(stored) for name, stored in stored_kwargs.items()}
            values[index] = inputs if kind == "inputs" else self._step(kind, target, args, kwargs)
            for value in spent[index]:
                del values[value]
        return values[len(graph) - 1]

    def _step(self, kind: str, target: str, args: list[object], kwargs: Json) -> object:
        call: Callable[..., object]
        match kind:
            case "output":
                return args[0]
            case "tensor":
                owner, _, name = target.rpartition(".")
                # Through the module, so that a tracer sees it when this network is saved again.
                return getattr(self.get_submodule(owner), name)
            case "constant":
                # The original made it anew on each call, and may have changed it in place.
                return cast(torch.Tensor, self._step("tensor", target, [], {})).clone()
            case "attribute":
                return getattr(args[0], target)
            case "method":
                call, args = getattr(args[0], target), args[1:]
            case "layer":
                call = self.get_submodule(target)
            case _ if target == "len":
                # Likewise, a tracer puts its own `len` into this module.
                return len(cast(Sized, args[0]))
            case _ if target.startswith("math."):
                # And its own functions into that one.
                call = getattr(math, target.removeprefix("math."))
            case _:
                call = FUNCTIONS[target]
        return call(*args, **kwargs)
