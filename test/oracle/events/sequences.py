"""GraphMixer and DyGFormer, which read a node's recent events as a sequence."""

import math

import torch
from torch import Tensor, nn

from .parts import Attention, Mlp2, Params, Reference, Stream


class FeedForward(nn.Module):
    def __init__(self, width: int, hidden: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.expand = nn.Linear(width, hidden)
        self.contract = nn.Linear(hidden, width)

    def forward(self, x: Tensor) -> Tensor:
        return self.contract.forward(nn.functional.gelu(self.expand.forward(self.norm.forward(x))))


class MixerLayer(nn.Module):
    def __init__(self, tokens: int, channels: int) -> None:
        super().__init__()
        self.tokens = FeedForward(tokens, tokens // 2)
        self.channels = FeedForward(channels, 4 * channels)

    def forward(self, rows: Tensor) -> Tensor:
        rows = rows + self.tokens.forward(rows.T).T
        return rows + self.channels.forward(rows)


class GraphMixer(Reference):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream)
        self.time.requires_grad_(False)
        self.input = nn.Linear(stream.e.size(1) + params["time_width"], self.hidden)
        self.layers = nn.ModuleList(
            MixerLayer(params["neighbors"], self.hidden) for _ in range(params["layers"])
        )
        self.output = nn.Linear(self.hidden + stream.x.size(1), self.hidden)

    def embed(self, node: int, time: float) -> Tensor:
        x, e = self.stream.x, self.stream.e
        past = self.stream.recent(node, time, self.params["neighbors"])
        padding = [torch.zeros(self.input.in_features)] * (self.params["neighbors"] - len(past))
        events = [torch.cat([e[i], self.time.forward(time - t)]) for _, t, i in past]
        rows = self.input.forward(torch.stack(padding + events))
        for layer in self.layers:
            rows = layer(rows)
        around = x[[contact.partner for contact in past]].mean(0) if past else 0
        return self.output.forward(torch.cat([rows.mean(0), x[node] + around]))


class TransformerLayer(nn.Module):
    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.attention = Attention(width, heads, width, biases=1)
        self.feed_forward = FeedForward(width, 4 * width)

    def forward(self, x: Tensor) -> Tensor:
        normed = self.norm.forward(x)
        x = x + self.attention.attend(normed, normed)
        return x + self.feed_forward.forward(x)


class DyGFormer(Reference):
    def __init__(self, params: Params, stream: Stream) -> None:
        super().__init__(params, stream)
        channel = params["channel_width"]
        self.widths = [stream.x.size(1), stream.e.size(1), params["time_width"], channel]
        self.cooccurrence = Mlp2(1, channel, channel)
        self.channels = nn.ModuleList(nn.Linear(params["patch_size"] * w, channel) for w in self.widths)
        self.layers = nn.ModuleList(
            TransformerLayer(4 * channel, params["heads"]) for _ in range(params["layers"])
        )
        self.output = nn.Linear(4 * channel, self.hidden)

    def counted(self, in_u: int, in_v: int) -> Tensor:
        f = self.cooccurrence.forward
        return f(torch.tensor([float(in_u)])) + f(torch.tensor([float(in_v)]))

    def logit(self, u: int, v: int, time: float) -> Tensor:
        length, patch = self.params["sequence_length"], self.params["patch_size"]
        patches = math.ceil(length / patch)
        x, e = self.stream.x, self.stream.e
        sequences = [
            [(end, time, torch.zeros(e.size(1)))]
            + [(partner, t, e[i]) for partner, t, i in self.stream.recent(end, time, length - 1)]
            for end in (u, v)
        ]
        of_u, of_v = ([node for node, _, _ in sequence] for sequence in sequences)
        padding = [*(torch.zeros(width) for width in self.widths[:3]), self.counted(0, 0)]
        tokens = []
        for sequence in sequences:
            places = [
                [x[node], edge, self.time.forward(time - t), self.counted(of_u.count(node), of_v.count(node))]
                for node, t, edge in sequence
            ]
            places += [padding] * (patches * patch - len(places))
            for start in range(0, len(places), patch):
                runs = zip(*places[start : start + patch], strict=True)
                mapped = [lin(torch.cat(run)) for lin, run in zip(self.channels, runs, strict=True)]
                tokens.append(torch.cat(mapped))
        rows = torch.stack(tokens)
        for layer in self.layers:
            rows = layer(rows)
        return self.head.forward(*(self.output.forward(half.mean(0)) for half in rows.chunk(2)))
