"""NLB. Only its hash is taken from our own code, since the tables must hold the same events."""

import struct
from math import log1p

import torch
from torch import Tensor, nn

from .parts import Contact, Event, Mlp2, Params, Reference, Stream, both_ends


def mix(bits: int) -> int:
    """SplitMix64's finalizer."""
    bits %= 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
    return bits ^ bits >> 31


class Table:
    def __init__(self, params: Params) -> None:
        self.params = params
        self.slots: dict[tuple[int, int], Contact] = {}

    def of(self, node: int) -> list[Contact]:
        return [self.slots[key] for key in sorted(self.slots) if key[0] == node]

    def offer(self, owner: int, contact: Contact, time: float) -> None:
        key = int.from_bytes(struct.pack("<d", time), "little") if self.params["model"] == "nlb-edge" else 0
        slot = (mix(mix(key) + contact.partner + 1) >> 33) % self.params["table_size"]
        coin = (mix(mix(mix(self.params["seed"]) + contact.id) + owner) >> 33) / 2**31
        held = self.slots.get((owner, slot))
        if held is None or held.partner == contact.partner or coin < self.params["alpha"]:
            self.slots[owner, slot] = contact


class Nlb(Reference):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream)
        d, heads = self.hidden, params["heads"]
        described = stream.e.size(1) + params["time_width"]
        self.cell = nn.GRUCell(2 * d + described, d)
        self.positions = nn.Parameter(torch.zeros(1 + params["hops"], 1))
        self.projection = nn.Linear(stream.x.size(1) + d + described + 1, heads * d, bias=False)
        self.attention = nn.Parameter(torch.zeros(heads, d))
        self.merge = Mlp2(2 * d, d, d)
        if params["table_hits"]:
            self.hits = nn.Parameter(torch.zeros(2, d))
        self.tables = [Table(params) for _ in range(params["hops"])]
        self.records: dict[int, tuple[Tensor, Tensor, Tensor, float]] = {}
        self.gaps: dict[int, float] = {}

    def record(self, node: int) -> tuple[Tensor, Tensor, Tensor, float]:
        """z_u, z_v, e and t of the node's last event."""
        z = torch.zeros(self.hidden)
        return self.records.get(node, (z, z, torch.zeros(self.stream.e.size(1)), 0.0))

    def seen(self, time: float, age: float) -> float:
        return {"absolute": time, "age": age, "log_age": log1p(max(age, 0))}[self.params["slot_time"]]

    def status(self, node: int) -> Tensor:
        z_u, z_v, e, t = self.record(node)
        phi = self.time.forward(self.seen(t, self.gaps.get(node, 0)))
        return self.cell.forward(torch.cat([z_u, z_v, e, phi]), z_u)

    def embed(self, node: int, time: float) -> Tensor:
        def row(v: int, e: Tensor, t: float, hop: int) -> Tensor:
            phi = self.time.forward(self.seen(t, time - t))
            return torch.cat([self.stream.x[v], self.status(v), e, phi, self.positions[hop]])

        rows = [row(node, *self.record(node)[2:], 0)]
        for hop, table in enumerate(self.tables, 1):
            rows += [row(v, self.stream.e[i], t, hop) for v, t, i in table.of(node)]
        y = self.projection.forward(torch.stack(rows)).reshape(len(rows), -1, self.hidden)
        att = (y * self.attention).sum(2, keepdim=True).relu().softmax(0)
        return self.merge.forward((att * y).sum(0).mean(0), self.status(node))

    def logit(self, u: int, v: int, time: float) -> Tensor:
        def marked(node: int, other: int) -> Tensor:
            hit = any(contact.partner == node for contact in self.tables[0].of(other))
            return self.embed(node, time) + (self.hits[int(hit)] if self.params["table_hits"] else 0)

        return self.head.forward(marked(u, v), marked(v, u))

    def commit(self, batch: list[Event]) -> None:
        ends = both_ends(batch)
        with torch.no_grad():
            records = {u: (self.embed(u, t), self.embed(v, t), self.stream.e[i], t) for u, v, t, i in ends}
        self.gaps |= {u: t - self.record(u)[3] for u, _, t, _ in ends}
        self.records |= records
        first, *others = self.tables
        for second in others:
            for u, v, t, _ in ends:
                for contact in first.of(v):
                    if contact.partner != u:
                        second.offer(u, contact, t)
        for u, v, t, i in ends:
            first.offer(u, Contact(v, t, i), t)
