"""Records the snapshot models' equations as PyTorch computes them, on dense matrices over all nodes.

uv run --with-requirements test/oracle/requirements.txt test/oracle/snapshots.py
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor
from torch.nn import functional

NODES, INPUTS, HIDDEN, HEADS, TERMS = 9, 3, 4, 2, 3
# Nodes come, leave and return, and one never occurs. The second snapshot has fewer linked nodes than HIDDEN.
PRESENT = [[0, 1, 2, 3, 4, 5], [1, 2, 3, 6], [0, 2, 3, 4, 5, 6, 7]]
EDGES = [
    [(0, 1), (1, 0), (1, 2), (1, 2), (3, 3), (4, 2), (3, 4)],
    [(1, 6), (2, 6)],
    [(0, 7), (7, 2), (2, 3), (3, 0), (6, 2), (4, 6)],
]

# Each snapshot's adjacency without self-loops, and its features.
Snapshots = list[tuple[Tensor, Tensor]]


class Weights:
    """Draws each weight when it is first used."""

    def __init__(self) -> None:
        self.drawn: dict[str, Tensor] = {}

    def __call__(self, name: str, *shape: int) -> Tensor:
        if name not in self.drawn:
            self.drawn[name] = (torch.rand(shape) * 1.6 - 0.8).requires_grad_()
        return self.drawn[name]


def normalized(a: Tensor) -> Tensor:
    d = torch.diag(a.sum(1).pow(-0.5).nan_to_num(posinf=0))
    return d @ a @ d


def a_hat(a: Tensor) -> Tensor:
    return normalized(a + torch.eye(NODES))


def summary(h: Tensor, a: Tensor, p: Tensor) -> Tensor:
    y = h @ p / p.norm()
    best = sorted((node for node in range(NODES) if a[node].any()), key=lambda node: -y[node].item())[:HIDDEN]
    best += [best[-1]] * (HIDDEN - len(best))
    return (h[best] * y[best].tanh()[:, None]).T


def matrix_gate(w: Weights, name: str, given: Tensor, state: Tensor) -> Tensor:
    rows = len(state)
    from_input, from_state = w(f"{name}.input", rows, rows), w(f"{name}.state", rows, rows)
    return from_input @ given + from_state @ state + w(f"{name}.bias", rows, HIDDEN)


def evolvegcn(w: Weights, snapshots: Snapshots, variant: str) -> Tensor:
    sequence = [x for _, x in snapshots]
    for layer, inputs in enumerate([INPUTS, HIDDEN]):
        name = f"layers.{layer}"
        state = w(f"{name}.initial", inputs, HIDDEN)
        for t, (a, _) in enumerate(snapshots):
            given = summary(sequence[t], a, w(f"{name}.scorer", 1, inputs)[0]) if variant == "h" else state
            z = matrix_gate(w, f"{name}.update", given, state).sigmoid()
            r = matrix_gate(w, f"{name}.reset", given, state).sigmoid()
            state = (1 - z) * state + z * matrix_gate(w, f"{name}.candidate", given, r * state).tanh()
            sequence[t] = functional.rrelu(a_hat(a) @ sequence[t] @ state)
    return sequence[-1]


def tgcn(w: Weights, snapshots: Snapshots) -> Tensor:
    def convolve(name: str, outputs: int, a: Tensor, x: Tensor, h: Tensor) -> Tensor:
        weight = w(f"{name}.weight", outputs, INPUTS + HIDDEN)
        return a_hat(a) @ torch.cat([x, h], 1) @ weight.T + w(f"{name}.bias", outputs)

    h = torch.zeros(NODES, HIDDEN)
    for a, x in snapshots:
        r, u = convolve("gates", 2 * HIDDEN, a, x, h).sigmoid().chunk(2, 1)
        h = u * h + (1 - u) * convolve("candidate", HIDDEN, a, x, r * h).tanh()
    return h


def cheb(w: Weights, name: str, gates: int, a: Tensor, x: Tensor) -> tuple[Tensor, ...]:
    """One convolution per gate, with the polynomials written out as matrices."""
    laplacian, one = -normalized(a), torch.eye(NODES)
    polynomials = [one, laplacian, 2 * laplacian @ laplacian - one]
    weights = w(f"{name}.linear.weight", gates * HIDDEN, TERMS * x.size(1)).chunk(TERMS, 1)
    out = torch.stack([t @ x @ weight.T for t, weight in zip(polynomials, weights, strict=True)]).sum(0)
    return tuple((out + w("input.linear.bias", gates * HIDDEN) if name == "input" else out).chunk(gates, 1))


def gconv_gru(w: Weights, snapshots: Snapshots) -> Tensor:
    h = torch.zeros(NODES, HIDDEN)
    for a, x in snapshots:
        (xz, xr, xh), (hz, hr) = cheb(w, "input", 3, a, x), cheb(w, "gates", 2, a, h)
        z, r = (xz + hz).sigmoid(), (xr + hr).sigmoid()
        h = z * h + (1 - z) * (xh + cheb(w, "candidate", 1, a, r * h)[0]).tanh()
    return h


def gconv_lstm(w: Weights, snapshots: Snapshots) -> Tensor:
    h = c = torch.zeros(NODES, HIDDEN)
    wi, wf, wo = w("peepholes", 3, HIDDEN)
    for a, x in snapshots:
        (xi, xf, xc, xo), (hi, hf, hc, ho) = cheb(w, "input", 4, a, x), cheb(w, "state", 4, a, h)
        c = (xf + hf + wf * c).sigmoid() * c + (xi + hi + wi * c).sigmoid() * (xc + hc).tanh()
        h = (xo + ho + wo * c).sigmoid() * c.tanh()
    return h


def structural_attention(w: Weights, a: Tensor, x: Tensor) -> Tensor:
    own = w("structure.targetAttention", HEADS, HIDDEN // HEADS)
    other = w("structure.sourceAttention", HEADS, HIDDEN // HEADS)
    heads = []
    for head, y in enumerate((x @ w("structure.linear.weight", HIDDEN, INPUTS).T).chunk(HEADS, 1)):
        scores = functional.leaky_relu(a_hat(a) * ((y @ own[head])[:, None] + (y @ other[head])[None]), 0.2)
        heads.append(scores.masked_fill(a_hat(a) == 0, -torch.inf).softmax(1) @ y)
    return functional.elu(torch.cat(heads, 1))


def dysat(w: Weights, snapshots: Snapshots) -> Tensor:
    steps = len(snapshots)
    x = torch.stack([structural_attention(w, a, x) for a, x in snapshots], 1) + w("positions", steps, HIDDEN)
    q, k, v = (
        (x @ w(f"{name}.weight", HIDDEN, HIDDEN).T).unflatten(2, (HEADS, -1)).transpose(1, 2)
        for name in ("query", "key", "value")
    )
    attended = functional.scaled_dot_product_attention(q, k, v, is_causal=True, scale=steps**-0.5)
    o = attended.transpose(1, 2).flatten(2)
    return (o + (o @ w("feedForward.weight", HIDDEN, HIDDEN).T + w("feedForward.bias", HIDDEN)).relu())[:, -1]


MODELS: dict[str, Callable[[Weights, Snapshots], Tensor]] = {
    "evolvegcn-o": partial(evolvegcn, variant="o"),
    "evolvegcn-h": partial(evolvegcn, variant="h"),
    "tgcn": tgcn,
    "gcrn-gru": gconv_gru,
    "gcrn-lstm": gconv_lstm,
    "dysat": dysat,
}


def answers() -> dict[str, Tensor]:
    tensors: dict[str, Tensor] = {}
    snapshots: Snapshots = []
    for t, (present, pairs) in enumerate(zip(PRESENT, EDGES, strict=True)):
        (sources, targets), weights = torch.tensor(pairs).T, torch.rand(len(pairs)) + 0.5
        summed = torch.zeros(NODES, NODES).index_put((sources, targets), weights, accumulate=True)
        x = torch.zeros(NODES, INPUTS).index_put((torch.tensor(present),), torch.randn(len(present), INPUTS))
        snapshots.append((torch.maximum(summed, summed.T).fill_diagonal_(0), x))
        given = {"nodes": torch.tensor(present).int(), "sources": sources.int(), "targets": targets.int()}
        tensors |= {
            f"{t}/{key}": value for key, value in {**given, "weights": weights, "x": x[present]}.items()
        }
    for name, model in MODELS.items():
        w = Weights()
        out = tensors[f"{name}/out"] = model(w, snapshots)
        tensors["probe"] = torch.arange(out.numel()).cos().reshape(out.shape)
        gradients = torch.autograd.grad((out * tensors["probe"]).sum(), list(w.drawn.values()))
        for (key, weight), gradient in zip(w.drawn.items(), gradients, strict=True):
            tensors |= {f"{name}/weights/{key}": weight, f"{name}/grads/{key}": gradient}
    return tensors


if __name__ == "__main__":
    torch.manual_seed(0)
    saved = {name: tensor.detach().clone().contiguous() for name, tensor in answers().items()}
    save_file(saved, Path(__file__).with_name("snapshots.safetensors"))
