"""TGN, JODIE and DyRep, which keep a memory and a pending message per node."""

from math import log1p
from statistics import mean, pstdev

import torch
from torch import Tensor, nn

from .attention import Network
from .parts import Event, Params, Reference, Stream, both_ends


class Memory(nn.Module):
    def __init__(self, cell: nn.GRUCell | nn.RNNCell) -> None:
        super().__init__()
        self.cell = cell
        self.stored: dict[int, tuple[Tensor, float]] = {}
        self.pending: dict[int, tuple[Tensor, float]] = {}

    def current(self, node: int) -> tuple[Tensor, float]:
        """m~ and tau~."""
        m, tau = self.stored.get(node, (torch.zeros(self.cell.hidden_size), 0.0))
        if node not in self.pending:
            return m, tau
        message, time = self.pending[node]
        return self.cell.forward(message, m), time

    def row(self, node: int) -> Tensor:
        return self.current(node)[0]


class MemoryModel(Reference):
    def __init__(self, params: Params, stream: Stream, cell: type[nn.GRUCell | nn.RNNCell]) -> None:
        super().__init__(params, stream)
        self.memory = Memory(cell(2 * self.hidden + params["time_width"] + stream.e.size(1), self.hidden))

    def told_of(self, partner: int, time: float) -> Tensor:
        return self.memory.row(partner)

    def commit(self, batch: list[Event]) -> None:
        stored, pending = {}, {}
        with torch.no_grad():
            for u, v, t, i in both_ends(batch):
                m, tau = stored[u] = self.memory.current(u)
                pending[u] = (
                    torch.cat([m, self.told_of(v, t), self.time.forward(t - tau), self.stream.e[i]]),
                    t,
                )
        self.memory.stored |= stored
        self.memory.pending |= pending


class Tgn(MemoryModel):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream, nn.GRUCell)
        self.network = Network(params, stream, memory=True, residual=True)

    def embed(self, node: int, time: float) -> Tensor:
        return self.network.forward(node, time, self.time, self.memory.row)


class DyRep(MemoryModel):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream, nn.RNNCell)
        self.network = Network(params, stream, memory=True, residual=True)

    def embed(self, node: int, time: float) -> Tensor:
        return self.memory.row(node)

    def told_of(self, partner: int, time: float) -> Tensor:
        return self.network.forward(partner, time, self.time, self.memory.row)


class Jodie(MemoryModel):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream, nn.RNNCell)
        self.drift = nn.Linear(1, self.hidden)

    def projected(self, node: int, time: float, side: int) -> Tensor:
        scaled = log1p if self.params["gap_scale"] == "log" else float
        gaps, last = [], dict[int, float]()
        for u, v, t, _ in self.stream.events[: self.params["training_events"]]:
            end = (u, v)[side]
            gaps.append(scaled(t - last.get(end, 0)))
            last[end] = t
        m, tau = self.memory.current(node)
        return m * (1 + self.drift.forward(torch.tensor([(scaled(time - tau) - mean(gaps)) / pstdev(gaps)])))

    def logit(self, u: int, v: int, time: float) -> Tensor:
        return self.head.forward(self.projected(u, time, 0), self.projected(v, time, 1))
