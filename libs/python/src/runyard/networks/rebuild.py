"""Makes a network from its stored definition, out of allowed parts only."""

from collections.abc import Callable, Mapping

import torch
from torch import nn

from ..errors import CaptureError
from ..values import JsonValue
from .allowed import FUNCTIONS, LAYERS
from .definition import Definition, StoredModule
from .graph import StoredNetwork
from .literals import decode, referent
from .safetensors import DTYPES

VERSION = 1
MODULE_INTERNALS = frozenset(vars(nn.Module()))


def rebuild(definition: Definition, tensors: Mapping[str, torch.Tensor]) -> nn.Module:
    if definition.get("version") != VERSION:
        raise CaptureError(f"The network has format version {definition.get('version')}. Update this client.")
    try:
        made: dict[str, torch.Tensor] = {}
        modules: list[nn.Module] = []
        forward = definition["forward"]
        for entry in definition["modules"]:
            is_root = len(modules) == len(definition["modules"]) - 1
            own_class = StoredNetwork if is_root and forward else nn.Module
            modules.append(_module(entry, own_class, modules, tensors, made))
        network = modules[-1]
        if forward and isinstance(network, StoredNetwork):
            network.adopt(forward["inputs"], forward["eval"], forward["train"])
        return network
    except CaptureError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise CaptureError(f"Its definition is damaged, or does not fit its weights: {error!r}.") from error


def _function(stored: JsonValue) -> object:
    name = str(referent(stored, "function"))
    if name not in FUNCTIONS:
        raise CaptureError(f"It uses the function {name!r}, which is not among those allowed.")
    return FUNCTIONS[name]


def _module(
    entry: StoredModule,
    own_class: type[nn.Module],
    modules: list[nn.Module],
    tensors: Mapping[str, torch.Tensor],
    made: dict[str, torch.Tensor],
) -> nn.Module:
    if entry["layer"] is not None and entry["layer"] not in LAYERS:
        raise CaptureError(f"It uses the layer {entry['layer']!r}, which is not among those allowed.")
    kind = own_class if entry["layer"] is None else LAYERS[entry["layer"]]
    # No constructor runs: it would draw random weights, and its arguments cannot always be told afterwards.
    module = object.__new__(kind)
    nn.Module.__init__(module)
    for name, setting in entry["settings"].items():
        if name in MODULE_INTERNALS or name.startswith("__") or callable(getattr(kind, name, None)):
            raise CaptureError(f"Its setting {name!r} would replace a part of PyTorch.")
        vars(module)[name] = decode(setting, _function)
    for name, index in entry["children"]:
        module._modules[name] = None if index is None else modules[index]
    for name, role, stored in entry["tensors"]:
        if stored and stored["name"] not in made:
            tensor = tensors[stored["name"]]
            if list(tensor.shape) != stored["shape"]:
                raise ValueError(
                    f"{stored['name']} has the shape {list(tensor.shape)}, not {stored['shape']}"
                )
            is_parameter = role in ("parameter", "frozen")
            made[stored["name"]] = nn.Parameter(tensor, role == "parameter") if is_parameter else tensor
        value = made[stored["name"]] if stored else None
        (module._parameters if role in ("parameter", "frozen") else module._buffers)[name] = value
        if role == "constant":
            module._non_persistent_buffers_set.add(name)
    if isinstance(module, nn.RNNBase):
        module._init_flat_weights()
    # Where PyTorch fills in the settings that an older release of it lacked.
    module.__setstate__(dict(vars(module)))
    return module


def build_untrained(definition: Definition) -> nn.Module:
    """The network with new weights, as its layers draw them."""
    tensors = {}
    for entry in definition["modules"]:
        for stored in (stored for _, _, stored in entry["tensors"] if stored):
            if not _initializer(LAYERS.get(entry["layer"] or "")):
                raise CaptureError(
                    f"The architecture does not say how {stored['name']!r} starts, since no standard layer "
                    "owns it. Load a model that has this architecture instead."
                )
            tensors[stored["name"]] = torch.zeros(stored["shape"], dtype=DTYPES[stored["dtype"]])
    network = rebuild(definition, tensors)
    for module in reversed(list(network.modules())):
        if initialize := _initializer(type(module)):
            initialize(module)
    return network


def _initializer(kind: type[nn.Module] | None) -> Callable[[nn.Module], None] | None:
    return getattr(kind, "reset_parameters", None) or getattr(kind, "_reset_parameters", None)
