"""Records a network's `forward` as the steps of graph.py, with torch.fx."""

import copy
import linecache
import operator
import random
import sys
from collections.abc import Callable
from pathlib import Path

import torch
from torch import fx, nn

from ..errors import CaptureError
from ..values import JsonValue
from .allowed import FUNCTIONS, IN_PLACE, LAYERS
from .definition import Graph
from .idioms import traceable_idioms
from .literals import encode

LAYER_NAMES = {kind: name for name, kind in LAYERS.items()}
FUNCTION_NAMES = {function: name for name, function in FUNCTIONS.items()}
CONSTANT = "_runyard_constant_"
_KINDS = {
    "placeholder": "inputs",
    "get_attr": "tensor",
    "call_method": "method",
    "call_module": "layer",
    "output": "output",
}


def is_standard(module: nn.Module) -> bool:
    """Whether the module is wholly PyTorch's own, so that its settings say all that it does."""
    return all(
        type(part) in LAYER_NAMES
        and not (part._forward_hooks or part._forward_pre_hooks or "forward" in vars(part))
        for part in module.modules()
    )


def function_name(function: object) -> str:
    if not callable(function) or function not in FUNCTION_NAMES:
        name = getattr(function, "__name__", f"a {type(function).__name__}")
        raise CaptureError(f"It uses {name}, which is not among the functions and values that can be stored.")
    return FUNCTION_NAMES[function]


class _Value(fx.Proxy):
    """fx would record `a += b` as `a + b`, which differs if another name holds `a`."""


def _in_place(name: str) -> Callable[..., object]:
    return lambda *args: args[0].tracer.create_proxy("call_function", getattr(operator, name), args, {})


for _name in IN_PLACE:
    setattr(_Value, f"__{_name}__", _in_place(_name))


class _Caller(nn.Module):
    """Passes only the named inputs, so that optional arguments keep their defaults."""

    def __init__(self, network: nn.Module, count: int) -> None:
        super().__init__()
        self.network = network
        self.count = count

    def forward(self, inputs: fx.Proxy) -> object:
        return self.network(*[inputs[index] for index in range(self.count)])


class _Tracer(fx.Tracer):
    proxy_buffer_attributes = True

    def __init__(self, is_checked: bool) -> None:
        super().__init__()
        self._is_checked = is_checked

    def proxy(self, node: fx.Node) -> fx.Proxy:
        return _Value(node, self)

    def to_bool(self, value: fx.Proxy) -> bool:
        """An `assert` about a tensor is left out, since it changes no output."""
        asker = sys._getframe(2)
        if linecache.getline(asker.f_code.co_filename, asker.f_lineno).lstrip().startswith("assert "):
            return True
        place = f"line {asker.f_lineno} of {Path(asker.f_code.co_filename).name}"
        raise CaptureError(f"Its forward branches on a tensor, in {place}.")

    def is_leaf_module(self, module: nn.Module, path: str) -> bool:
        if is_standard(module):
            return True
        names = getattr(getattr(module.forward, "__code__", None), "co_names", ())
        # While tracing, a tensor is no Tensor, so such a test could silently take the wrong branch.
        if not self._is_checked and {"isinstance", "is_tensor"} & set(names):
            raise CaptureError(
                f"{type(module).__name__}.forward tests a type, so its trace may be wrong. "
                "Pass example_input to have the trace checked."
            )
        return False


def stand_in(module: nn.Module, copies: dict[int, nn.Module] | None = None) -> nn.Module:
    """A copy that shares the tensors, since tracing and switching modes must not change the user's own."""
    copies = {} if copies is None else copies
    if id(module) not in copies:
        twin = copies[id(module)] = object.__new__(type(module))
        for name, value in vars(module).items():
            vars(twin)[name] = copy.copy(value) if isinstance(value, (dict, list, set)) else value
        for name, child in module._modules.items():
            twin._modules[name] = None if child is None else stand_in(child, copies)
    return copies[id(module)]


def _attributes(network: nn.Module) -> dict[str, object]:
    return {
        f"{path}.{name}".lstrip("."): value
        for path, module in network.named_modules()
        for name, value in {**vars(module), **module._buffers}.items()
    }


def _random_state() -> object:
    numpy = sys.modules.get("numpy")
    return torch.get_rng_state().tolist(), random.getstate(), numpy and repr(numpy.random.get_state()[2:])


def trace(
    network: nn.Module, count: int, training: bool, is_checked: bool, constants: dict[str, torch.Tensor]
) -> Graph:
    """Tensors that are no parameter or buffer are added to `constants`."""
    twin = stand_in(network)
    for module in twin.modules():
        module.training = training
    caller = _Caller(twin, count)
    before = _attributes(twin)
    with torch.random.fork_rng(devices=[]), traceable_idioms(twin):
        drawn = _random_state()
        try:
            nodes = list(_Tracer(is_checked).trace(caller).nodes)
        except CaptureError:
            raise
        except Exception as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise CaptureError(f"Its forward cannot be traced without data: {cause}.") from error
        if drawn != _random_state():
            raise CaptureError("Its forward draws random numbers that would be stored as constants.")
    for name, value in _attributes(twin).items():
        if name not in before or before[name] is not value:
            raise CaptureError(f"Its forward sets {name!r}, and a stored network keeps no such state.")

    places = {node: index for index, node in enumerate(nodes)}
    registered = dict([*twin.named_parameters(), *twin.named_buffers()])

    def refer(value: object) -> JsonValue:
        if not isinstance(value, fx.Node):
            raise CaptureError(f"Its forward passes a {type(value).__name__}, which cannot be stored.")
        return {"step": places[value]}

    graph: Graph = []
    for node in nodes:
        args = list(node.args)
        path = str(node.target).removeprefix("network.")
        if node.op == "get_attr" and path not in registered:
            kind, target = "constant", _constant(operator.attrgetter(str(node.target))(caller), constants)
        elif node.op == "call_function" and node.target is getattr:
            kind, target = "attribute", str(args.pop())
        elif node.op == "call_function":
            kind, target = "function", function_name(node.target)
        else:
            kind, target = _KINDS[node.op], path
        if kind == "method" and target.endswith("_") and graph[places[node.args[0]]][0] == "constant":
            raise CaptureError(f"Its forward calls {target} on a tensor that does not depend on its inputs.")
        kwargs = {name: encode(value, refer) for name, value in node.kwargs.items()}
        graph.append((kind, target, [encode(value, refer) for value in args], kwargs))
    return graph


def _constant(value: torch.Tensor, constants: dict[str, torch.Tensor]) -> str:
    if not torch.is_tensor(value) or value.layout != torch.strided or value.requires_grad:
        raise CaptureError(
            f"Its forward uses a {type(value).__name__} that is no parameter, buffer or constant."
        )
    for name, known in constants.items():
        if (known.dtype, known.device) == (value.dtype, value.device) and torch.equal(known, value):
            return name
    name = f"{CONSTANT}{len(constants)}"
    constants[name] = value
    return name
