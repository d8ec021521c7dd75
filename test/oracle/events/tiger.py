"""TIGER. Its restarter reads the events before the restart, and in training those before the batch."""

import math

import torch
from torch import Tensor, nn

from .attention import Network
from .parts import Attention, Contact, Event, Mlp2, Params, Reference, Stream, Time, both_ends


class StaticRestarter(nn.Module):
    length = 1

    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__()
        self.table = nn.Parameter(torch.zeros(stream.x.size(0), 2 * params["hidden"]))

    def forward(self, node: int, past: list[Contact]) -> Tensor:
        return self.table[node].reshape(2, -1)


class SequenceRestarter(nn.Module):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__()
        self.stream = stream
        self.length: int = params["restart_length"]
        hidden, heads = params["hidden"], params["heads"]
        fixed = 2 * stream.x.size(1) + stream.e.size(1) + params["time_width"]
        width = math.ceil((fixed + hidden) / heads) * heads
        self.time = Time(params)
        self.ranks = nn.Parameter(torch.zeros(self.length, width - fixed))
        self.attention = Attention(width, heads, width, biases=1)
        self.left = nn.Linear(width, hidden)
        self.right = Mlp2(hidden, hidden, hidden)

    def forward(self, node: int, past: list[Contact]) -> Tensor:
        x, e, phi = self.stream.x, self.stream.e, self.time.forward
        by_recency = list(dict.fromkeys(contact.partner for contact in reversed(past)))
        described = [torch.cat([x[node], x[v], self.ranks[by_recency.index(v)], e[i]]) for v, _, i in past]
        described[-1] = torch.zeros_like(described[-1])
        keys = [
            torch.cat([row, phi(past[-1].time - t)]) for row, (_, t, _) in zip(described, past, strict=True)
        ]
        # Padding is no key, but it is a query and counts in the mean.
        padding = [
            torch.cat([x[node], 0 * x[node], self.ranks[len(by_recency)], 0 * e[0], phi(0)])
            for _ in range(self.length - len(past))
        ]
        left = self.left.forward(
            self.attention.attend(torch.stack(padding + keys), torch.stack(keys)).mean(0).relu()
        )
        return torch.stack([left, self.right.forward(left)])


class Tiger(Reference):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream)
        self.cell = nn.GRUCell(2 * self.hidden + stream.e.size(1) + params["time_width"], self.hidden)
        self.network = Network(params, stream, memory=True, residual=False)
        self.hits = nn.Parameter(torch.zeros(2, self.hidden))
        self.restarter: SequenceRestarter | StaticRestarter | None = None
        if params["restarter"] != "none":
            kind = SequenceRestarter if params["restarter"] == "sequence" else StaticRestarter
            self.restarter = kind(params, stream)
        self.messages: dict[int, Tensor] = {}
        self.now = 0.0
        self.restart()

    def estimate(self, node: int, time: float) -> tuple[Tensor, float]:
        """Left over right, and the time that they stand for."""
        if self.restarter and (past := self.stream.recent(node, time, self.restarter.length)):
            return self.restarter.forward(node, past), past[-1].time
        return torch.zeros(2, self.hidden), 0.0

    def restart(self) -> None:
        """Refills every node at once. The weights stay, so waiting for a node's next use gives the same."""
        estimates = [self.estimate(node, self.now) for node in range(self.stream.x.size(0))]
        self.sides = {
            side: [rows[i].detach() for rows, _ in estimates] for i, side in enumerate(("left", "right"))
        }
        self.left_times = [time for _, time in estimates]
        self.messages.clear()

    def begin_evaluation(self) -> None:
        self.restart()

    def updated(self, node: int) -> Tensor:
        if node not in self.messages:
            return self.sides["right"][node]
        return self.cell.forward(self.messages[node], self.sides[self.params["update_source"]][node])

    def embed(self, node: int, time: float) -> Tensor:
        return self.network.forward(node, time, self.time, self.updated)

    def logit(self, u: int, v: int, time: float) -> Tensor:
        def marked(node: int, other: int) -> Tensor:
            recent = self.stream.recent(other, time, self.params["neighbors"])
            return self.embed(node, time) + self.hits[int(any(contact.partner == node for contact in recent))]

        return self.head.forward(marked(u, v), marked(v, u))

    def commit(self, batch: list[Event]) -> Tensor | None:
        ends = both_ends(batch)
        with torch.no_grad():
            lefts = {u: (self.embed(u, t), t) for u, _, t, _ in ends}
            rights = {u: self.updated(u) for u in lefts}
        truth = torch.cat([torch.stack([self.sides["left"][u], rights[u]]) for u in lefts])
        guesses = torch.cat([self.estimate(u, batch[0].time)[0] for u in lefts])
        known = truth.any(1)
        loss = nn.functional.mse_loss(guesses[known], truth[known]) if known.any() else torch.zeros(())

        for u, right in rights.items():
            self.sides["right"][u] = right
        told, x = self.sides[self.params["message_source"]], self.network.x
        for u, v, t, i in ends:
            age = self.time.forward(t - self.left_times[u])
            self.messages[u] = torch.cat([told[u] + x(u), told[v] + x(v), self.stream.e[i], age]).detach()
        for u, (left, t) in lefts.items():
            self.sides["left"][u], self.left_times[u] = left, t
        self.now = batch[-1].time
        if self.params["restart_probability"] == 1:
            self.restart()
        return loss if self.restarter else None
