"""What the references share. They take one node at a time, and search the whole stream for its past."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

Params = dict[str, Any]


class Event(NamedTuple):
    source: int
    target: int
    time: float
    id: int


class Contact(NamedTuple):
    """An event as one of its ends sees it."""

    partner: int
    time: float
    id: int


@dataclass
class Stream:
    events: list[Event]
    x: Tensor
    e: Tensor

    def recent(self, node: int, time: float, count: int) -> list[Contact]:
        """The last `count` events strictly before `time`, oldest first."""
        past = [
            Contact(v if u == node else u, t, i) for u, v, t, i in self.events if node in (u, v) and t < time
        ]
        return past[max(len(past) - count, 0) :]


def both_ends(events: list[Event]) -> list[Event]:
    return [end for u, v, t, i in events for end in (Event(u, v, t, i), Event(v, u, t, i))]


class Time(nn.Module):
    def __init__(self, params: Params) -> None:
        super().__init__()
        self.frequencies = nn.Parameter(torch.zeros(params["time_width"]))
        self.phases = nn.Parameter(torch.zeros(params["time_width"]))

    def forward(self, age: float) -> Tensor:
        return torch.cos(self.frequencies * age + self.phases)


class Mlp2(nn.Module):
    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, hidden)
        self.second = nn.Linear(hidden, outputs)

    def forward(self, *parts: Tensor) -> Tensor:
        return self.second.forward(self.first.forward(torch.cat(parts)).relu())


class Attention(nn.MultiheadAttention):
    """Of the query, key and value biases, only the first `biases` are ever other than zero."""

    def __init__(self, width: int, heads: int, key_width: int, biases: int) -> None:
        super().__init__(width, heads, kdim=key_width, vdim=key_width)
        self.biases = biases

    def attend(self, queries: Tensor, keys: Tensor) -> Tensor:
        return self.forward(queries, keys, keys)[0]


class Reference(nn.Module):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__()
        self.params = params
        self.stream = stream
        self.hidden: int = params["hidden"]
        self.time = Time(params)
        self.head = Mlp2(2 * self.hidden, self.hidden, 1)

    def embed(self, node: int, time: float) -> Tensor:
        raise NotImplementedError

    def logit(self, u: int, v: int, time: float) -> Tensor:
        return self.head.forward(self.embed(u, time), self.embed(v, time))

    def commit(self, batch: list[Event]) -> Tensor | None:
        """Takes in a batch that has been scored. It may give a further loss."""
        return None

    def begin_evaluation(self) -> None:
        pass
