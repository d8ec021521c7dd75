"""Attention over past events, by plain recursion, and TGAT."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from .parts import Attention, Mlp2, Params, Reference, Stream, Time


class Layer(nn.Module):
    def __init__(self, params: Params, key_width: int, first: int, residual: bool) -> None:
        super().__init__()
        width = params["hidden"] + params["time_width"]
        self.attention = Attention(width, params["heads"], key_width, biases=0)
        self.norm = nn.LayerNorm(width) if residual else None
        self.merge = Mlp2(width + first, params["hidden"], params["hidden"])

    def forward(self, q: Tensor, keys: list[Tensor], h0: Tensor) -> Tensor:
        if keys:
            o = self.attention.attend(q[None], torch.stack(keys))[0]
        else:
            o = self.attention.out_proj.forward(0 * q) if self.norm else 0 * q
        return self.merge.forward(self.norm.forward(q + o) if self.norm else o, h0)


class SkipLayer(nn.Module):
    def __init__(self, params: Params, key_width: int) -> None:
        super().__init__()
        self.heads, self.hidden = params["heads"], params["hidden"]
        self.query, self.skip = (nn.Linear(self.hidden, self.hidden) for _ in range(2))
        self.key, self.value = (nn.Linear(key_width, self.hidden, bias=False) for _ in range(2))

    def forward(self, q: Tensor, keys: list[Tensor], _h0: Tensor) -> Tensor:
        own = q[: self.hidden]
        if not keys:
            return self.skip.forward(own)
        rows = (self.query(own[None]), self.key(torch.stack(keys)), self.value(torch.stack(keys)))
        query, key, value = (part.unflatten(1, (self.heads, -1)).transpose(0, 1) for part in rows)
        return nn.functional.scaled_dot_product_attention(query, key, value).flatten() + self.skip.forward(
            own
        )


class Network(nn.Module):
    """Without memory and node features, layer 0 is zero: it fills the query, and is left out elsewhere."""

    def __init__(self, params: Params, stream: Stream, memory: bool, residual: bool) -> None:
        super().__init__()
        self.params = params
        self.stream = stream
        hidden, node_width = params["hidden"], stream.x.size(1)
        self.features = nn.Linear(node_width, hidden, bias=False) if node_width else None
        self.first_width: int = hidden if memory or node_width else 0
        belows = [self.first_width] + [hidden] * (params["layers"] - 1)
        skips = params.get("attention_layer") == "skip"
        self.layers = nn.ModuleList(
            SkipLayer(params, width) if skips else Layer(params, width, self.first_width, residual)
            for width in (below + stream.e.size(1) + params["time_width"] for below in belows)
        )

    def x(self, node: int) -> Tensor:
        return self.features.forward(self.stream.x[node]) if self.features else torch.zeros(self.first_width)

    def forward(self, node: int, time: float, phi: Time, memory: Callable[[int], Tensor | int]) -> Tensor:
        def h(level: int, u: int, t: float) -> Tensor:
            if level == 0:
                return memory(u) + self.x(u)
            own = h(level - 1, u, t)
            q = torch.cat([own if own.numel() else torch.zeros(self.params["hidden"]), phi.forward(0)])
            keys = [
                torch.cat([h(level - 1, v, then), self.stream.e[i], phi.forward(t - then)])
                for v, then, i in self.stream.recent(u, t, self.params["neighbors"])
            ]
            row: Tensor = self.layers[level - 1](q, keys, h(0, u, t))
            return row

        return h(len(self.layers), node, time)


class Tgat(Reference):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream)
        self.network = Network(params, stream, memory=False, residual=True)

    def embed(self, node: int, time: float) -> Tensor:
        return self.network.forward(node, time, self.time, lambda _: 0)
