"""Common ways to write a `forward` that torch.fx cannot trace by itself."""

import contextlib
from collections.abc import Callable, Iterator, Sized
from unittest import mock

import torch
from torch import fx, nn

FACTORIES = ("zeros", "ones", "empty", "rand", "randn")


def _length(value: Sized) -> object:
    if isinstance(value, fx.Proxy):
        return value.tracer.create_proxy("call_function", len, (value,), {})
    return len(value)


def _with_packed_sizes(factory: Callable[..., object]) -> Callable[..., object]:
    return lambda *sizes, **options: factory(*([sizes] if len(sizes) > 1 else sizes), **options)


@contextlib.contextmanager
def traceable_idioms(network: nn.Module) -> Iterator[None]:
    """Within it, `len(x)` and `torch.zeros(x.size(0), 8)` can be traced."""
    with contextlib.ExitStack() as patches:
        for name in FACTORIES:
            patches.enter_context(mock.patch.object(torch, name, _with_packed_sizes(getattr(torch, name))))
        for module in network.modules():
            names = getattr(module.forward, "__globals__", None)
            if (
                names is not None
                and "len" not in names
                and not names.get("__name__", "").startswith("torch.")
            ):
                names["len"] = _length
                patches.callback(names.pop, "len")
        yield
