"""Records what skip-gram and HGSL compute, written plainly from their equations.

uv run --with-requirements test/oracle/requirements.txt test/oracle/embeddings.py
"""

from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor
from torch.nn import functional

Tensors = dict[str, Tensor]

WINDOW = 2
COUNTS = [140, 9, 4]  # Papers, authors and subjects. Subjects have no features.
RELATIONS = [(1, 0), (0, 2), (0, 0)]
WIDTH, HEADS, PROJECTED, HIDDEN, CLASSES, METAPATHS, VECTOR = 12, 2, 5, 6, 3, 2, 4
FEATURE_THRESHOLD, PROPAGATION_THRESHOLD, SEMANTIC_THRESHOLD = 0.8, 0.2, 0.6


def skip_gram() -> Tensors:
    """Two steps of SparseAdam, on walks with a dead end and repeated nodes."""
    centers, contexts = (torch.nn.Embedding(30, 19, sparse=True) for _ in range(2))
    case = {"centers": centers.weight.detach().clone(), "contexts": contexts.weight.detach().clone()}
    optimizer = torch.optim.SparseAdam([centers.weight, contexts.weight], lr=0.1, eps=1e-30)
    for step in range(2):
        walks = torch.randint(8 * step, 8 * step + 12, (4, 6))
        walks[1, 3:] = -1
        negatives = torch.randint(30, (4, 6, 3))
        losses = []
        for walk, drawn in zip(walks, negatives, strict=True):
            nodes = walk[walk >= 0]
            for i, node in enumerate(nodes):
                for j in {*range(max(i - WINDOW, 0), min(i + WINDOW + 1, len(nodes)))} - {i}:
                    near = functional.logsigmoid(contexts(nodes[j]) @ centers(node))
                    losses.append(-near - functional.logsigmoid(-contexts(drawn[i]) @ centers(node)).sum())
        loss = torch.stack(losses).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        case |= {f"walks{step}": walks.int(), f"negatives{step}": negatives.int(), f"loss{step}": loss}
        for name, table in (("centers", centers), ("contexts", contexts)):
            assert table.weight.grad is not None
            case[f"{name}_grad{step}"] = table.weight.grad.to_dense()
    return case | {"centers_after": centers.weight}


def hgsl() -> Tensors:
    """On one N x N matrix. Weights are drawn as they are needed, under the names that ours have."""
    weights: Tensors = {}

    def weight(name: str, *shape: int) -> Tensor:
        weights[name] = torch.randn(shape, requires_grad=True)
        return weights[name]

    def similarity(name: str, x: Tensor, y: Tensor, threshold: float) -> Tensor:
        heads = weight(f"{name}.weight", HEADS, x.size(1))
        cosines = [functional.normalize(x * w) @ functional.normalize(y * w).T for w in heads]
        mean = torch.stack(cosines).mean(0)
        return torch.where(mean < threshold, 0, mean)

    def fuse(name: str, *graphs: Tensor) -> Tensor:
        shares = weight(f"{name}.psi", len(graphs)).softmax(0)
        return torch.einsum("c,cij->ij", shares, functional.normalize(torch.stack(graphs), p=1, dim=1))

    case: Tensors = {}
    adjacencies = []
    for r, (a, b) in enumerate(RELATIONS):
        # The last node of each type has no edge.
        ends = torch.randint(COUNTS[a] - 1, (150,)), torch.randint(COUNTS[b] - 1, (150,))
        case |= {f"sources{r}": ends[0].int(), f"targets{r}": ends[1].int()}
        adjacencies.append(torch.zeros(COUNTS[a], COUNTS[b]).index_put(ends, torch.ones(150), True))
    features = [torch.randn(count, WIDTH) * (torch.rand(count, WIDTH) < 0.3) for count in COUNTS[:2]]
    features[0][5] = 0
    features.append(functional.normalize(adjacencies[1].T, p=1) @ features[0])
    vectors = [torch.randn(sum(COUNTS), VECTOR) for _ in range(METAPATHS)]
    projected = [
        functional.linear(
            x,
            weight(f"structure.projections.{t}.weight", PROJECTED, WIDTH),
            weight(f"structure.projections.{t}.bias", PROJECTED),
        ).relu()
        for t, x in enumerate(features)
    ]

    rows = [slice(sum(COUNTS[:t]), sum(COUNTS[: t + 1])) for t in range(len(COUNTS))]
    m = torch.zeros(sum(COUNTS), sum(COUNTS))
    for r, ((a, b), adjacency) in enumerate(zip(RELATIONS, adjacencies, strict=True)):
        at = f"structure.learners.{r}"
        feature = fuse(
            f"{at}.featureFusion",
            similarity(f"{at}.projected", projected[a], projected[b], FEATURE_THRESHOLD),
            similarity(f"{at}.sources", features[a], features[a], PROPAGATION_THRESHOLD) @ adjacency,
            adjacency @ similarity(f"{at}.targets", features[b], features[b], PROPAGATION_THRESHOLD),
        )
        by_metapath = [
            similarity(f"{at}.semantic.{p}", z[rows[a]], z[rows[b]], SEMANTIC_THRESHOLD)
            for p, z in enumerate(vectors)
        ]
        semantic = fuse(f"{at}.semanticFusion", *by_metapath)
        m[rows[a], rows[b]] = fuse(f"{at}.fusion", feature, semantic, adjacency)
    g = functional.normalize(m + m.T, p=1, dim=0)
    h = (g @ torch.cat(features) @ weight("inputs.0.weight", HIDDEN, WIDTH).T + weight("bias", HIDDEN)).relu()
    logits = (g @ h @ weight("output.weight", CLASSES, HIDDEN).T + weight("output.bias", CLASSES))[rows[0]]

    loss = (logits.flatten() * torch.arange(logits.numel()).cos()).sum()
    gradients = torch.autograd.grad(loss, list(weights.values()))
    case |= {f"grad.{name}": grad for name, grad in zip(weights, gradients, strict=True)}
    case |= {f"state.{name}": value for name, value in weights.items()}
    case |= {f"state.vectors.{p}": z for p, z in enumerate(vectors)}
    return case | {"papers": features[0], "authors": features[1], "logits": logits}


if __name__ == "__main__":
    torch.manual_seed(0)
    answers = {
        f"{case.__name__}.{name}": value.detach().contiguous()
        for case in (skip_gram, hgsl)
        for name, value in case().items()
    }
    save_file(answers, Path(__file__).with_suffix(".safetensors"))
