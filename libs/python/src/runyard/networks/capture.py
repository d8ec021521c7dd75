"""Describes a network as JSON: its modules and, for a class of the user's own, what `forward` does."""

import inspect

import torch
from torch import nn

from ..errors import CaptureError
from ..values import JsonValue
from .definition import Definition, Forward, StoredModule, StoredTensor
from .graph import StoredNetwork
from .literals import encode
from .rebuild import MODULE_INTERNALS, VERSION, rebuild
from .safetensors import CODES
from .trace import LAYER_NAMES, function_name, is_standard, stand_in, trace

# An RNN derives these from its parameters.
DERIVED = ("_flat_weights", "_flat_weight_refs")
CONTAINERS = (nn.Sequential, nn.ModuleList, nn.ModuleDict)


def unwrapped(network: nn.Module) -> nn.Module:
    """Without the wrappers of torch.compile and of data parallelism."""
    if isinstance(network, (nn.DataParallel, nn.parallel.DistributedDataParallel)):
        return unwrapped(network.module)
    compiled = network._modules.get("_orig_mod")
    return network if compiled is None else unwrapped(compiled)


def capture(network: nn.Module, example_input: object = None) -> tuple[Definition, dict[str, torch.Tensor]]:
    """The definition, and the tensors that it needs beside the state dict."""
    example = example_input if example_input is None or isinstance(example_input, tuple) else (example_input,)
    try:
        constants: dict[str, torch.Tensor] = {}
        forward = None if is_standard(network) else _forward(network, example, constants)
        twin = stand_in(network)
        for name, constant in constants.items():
            twin.register_buffer(name, constant, persistent=False)
        modules, tensors = _modules(twin)
        definition: Definition = {"version": VERSION, "modules": modules, "forward": forward}
        # What would be refused on loading is refused now, while the user still has the network.
        rebuilt = rebuild(definition, tensors)
        if example is not None:
            _compare(network, rebuilt, example)
    except Exception as error:
        cause = error if isinstance(error, CaptureError) else f"{type(error).__name__}: {error}."
        raise CaptureError(f"{type(network).__name__} cannot be stored as data. {cause}") from error
    weights = network.state_dict()
    for name in tensors.keys() & weights.keys():
        del tensors[name]
    return definition, tensors


def _inputs(network: nn.Module, example: tuple[object, ...] | None) -> list[str]:
    if isinstance(network, StoredNetwork):
        return network._runyard_inputs
    arguments = inspect.signature(network.forward).parameters.values()
    named = [one for one in arguments if one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)]
    if example is not None:
        return [named[index].name if index < len(named) else f"input{index}" for index in range(len(example))]
    required = [one.name for one in named if one.default is one.empty]
    if not required and arguments:
        raise CaptureError("Its forward has no required argument. Pass example_input to show what it takes.")
    return required


def _forward(
    network: nn.Module, example: tuple[object, ...] | None, constants: dict[str, torch.Tensor]
) -> Forward:
    inputs = _inputs(network, example)
    # Once for each mode, since a trace fixes what `self.training` decides.
    evaluating, training = (
        trace(network, len(inputs), mode, example is not None, constants) for mode in (False, True)
    )
    return {"inputs": inputs, "eval": evaluating, "train": None if training == evaluating else training}


def _modules(network: nn.Module) -> tuple[list[StoredModule], dict[str, torch.Tensor]]:
    entries: list[StoredModule] = []
    places: dict[int, int] = {}
    tensors: dict[str, torch.Tensor] = {}
    names: dict[int, str] = {}

    def refer(tensor: torch.Tensor | None, path: str) -> StoredTensor | None:
        if tensor is None:
            return None
        if tensor.layout != torch.strided:
            raise CaptureError(f"{path!r} is not a dense tensor.")
        # Tied weights keep their first name, and so stay tied.
        name = names.setdefault(id(tensor), path)
        tensors[name] = tensor.detach()
        return {"name": name, "dtype": CODES[tensor.dtype], "shape": list(tensor.shape)}

    def add(module: nn.Module, prefix: str) -> int:
        if id(module) not in places:
            children = [
                (name, None if child is None else add(child, f"{prefix}{name}."))
                for name, child in module._modules.items()
            ]
            held = {**module._parameters, **module._buffers}
            is_container = isinstance(module, CONTAINERS) and module is not network
            layer = LAYER_NAMES.get(type(module)) if is_container or is_standard(module) else None
            places[id(module)] = len(entries)
            entries.append(
                {
                    "layer": layer,
                    "settings": _settings(module) if layer else {},
                    "children": children,
                    "tensors": [
                        (name, _role(module, name), refer(held[name], prefix + name)) for name in held
                    ],
                }
            )
        return places[id(module)]

    add(network, "")
    return entries, tensors


def _role(module: nn.Module, name: str) -> str:
    if name in module._buffers:
        return "constant" if name in module._non_persistent_buffers_set else "buffer"
    parameter = module._parameters[name]
    return "parameter" if parameter is None or parameter.requires_grad else "frozen"


def _settings(module: nn.Module) -> dict[str, JsonValue]:
    left_out = {
        *MODULE_INTERNALS,
        *DERIVED,
        "_runyard_attributes",
        *vars(module).get("_runyard_attributes", ()),
    }
    return {
        name: encode(value, lambda function: {"function": function_name(function)})
        for name, value in vars(module).items()
        if name not in left_out
    }


def _compare(network: nn.Module, rebuilt: nn.Module, example: tuple[object, ...]) -> None:
    outputs = []
    for module in (stand_in(network), rebuilt):
        inputs = [value.clone() if isinstance(value, torch.Tensor) else value for value in example]
        with torch.no_grad(), torch.random.fork_rng(devices=[]):
            outputs.append(module.eval()(*inputs))
    try:
        torch.testing.assert_close(outputs[1], outputs[0], equal_nan=True)
    except AssertionError as error:
        raise CaptureError("Its trace gives another output for example_input than it does.") from error
