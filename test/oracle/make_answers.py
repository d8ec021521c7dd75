"""Records what PyG, PyTorch and scikit-learn compute, for the tests to compare with.

uv run --with-requirements test/oracle/requirements.txt test/oracle/make_answers.py
"""

from pathlib import Path

import torch
from safetensors.torch import save_file
from sklearn.metrics import accuracy_score, average_precision_score, f1_score, log_loss, roc_auc_score
from torch import Tensor
from torch_geometric.nn import GATConv, GCNConv, SAGEConv

Tensors = dict[str, Tensor]

NODES = 20
HEADS = 3
# Both orders of projecting and aggregating, at widths that no SIMD vector divides.
SIZES = {"narrowing": (70, 6), "widening": (5, 141)}


def awkward_edges() -> Tensor:
    """A directed graph with a self-loop, a repeated edge and a hub. Its last node is isolated."""
    hub = [(source, 0) for source in range(1, NODES - 1)]
    chosen = torch.tensor([(3, 3), (4, 5), (4, 5), *hub]).t()
    return torch.cat([chosen, torch.randint(NODES - 2, (2, 40))], dim=1)


def layer_case(layer: torch.nn.Module, names: dict[str, str], inputs: int, edges: Tensor) -> Tensors:
    """`names` maps our parameter names to PyG's."""
    parameters = dict(layer.named_parameters())
    assert sorted(parameters) == sorted(names.values())
    for parameter in parameters.values():
        torch.nn.init.uniform_(parameter, -0.5, 0.5)
    x = (torch.randn(NODES, inputs) * (torch.rand(NODES, inputs) < 0.6)).requires_grad_()
    out = layer(x, edges)
    (out.flatten() * torch.arange(out.numel()).cos()).sum().backward()
    case = {"x": x, "x_grad": gradient(x), "out": out}
    for ours, theirs in names.items():
        case[f"weights/{ours}"] = parameters[theirs].squeeze(0)
        case[f"grads/{ours}"] = gradient(parameters[theirs]).squeeze(0)
    return case


def gradient(tensor: Tensor) -> Tensor:
    assert tensor.grad is not None
    return tensor.grad


def under(prefix: str, tensors: Tensors) -> Tensors:
    return {f"{prefix}/{name}": tensor for name, tensor in tensors.items()}


def layers() -> Tensors:
    edges = awkward_edges()
    tensors = {"sources": edges[0].int(), "targets": edges[1].int()}
    sage = {"self.weight": "lin_r.weight", "self.bias": "lin_l.bias", "neighbors.weight": "lin_l.weight"}
    gcn = {"linear.weight": "lin.weight", "bias": "bias"}
    gat = {**gcn, "sourceAttention": "att_src", "targetAttention": "att_dst"}
    for size, (inputs, outputs) in SIZES.items():
        for model, layer, names in [
            ("graphsage", SAGEConv(inputs, outputs), sage),
            ("gcn", GCNConv(inputs, outputs), gcn),
            ("gat", GATConv(inputs, outputs // HEADS, heads=HEADS), gat),
        ]:
            tensors |= under(f"{model}/{size}", layer_case(layer, names, inputs, edges))
    return tensors


def metrics() -> Tensors:
    """Class 3 is predicted but never true, and class 4 is neither."""
    logits = torch.randn(60, 5) - torch.tensor([0, 0, 0, 0, 9])
    classes = torch.randint(3, (60,))
    predicted = logits.argmax(1)
    scores = {
        "accuracy": accuracy_score(classes, predicted),
        "macro_f1": f1_score(classes, predicted, average="macro"),
        "loss": log_loss(classes, logits.double().softmax(1), labels=range(5)),
    }
    return {"logits": logits, "classes": classes} | exact(scores)


def rankings() -> Tensors:
    """Scores with many ties."""
    positives, negatives = torch.randint(2, 9, (40,)).float(), torch.randint(7, (55,)).float()
    truth = torch.arange(95) < 40
    logits, classes = torch.randn(60, 3), torch.randint(3, (60,))
    scores = {
        "ap": average_precision_score(truth, torch.cat([positives, negatives])),
        "auc": roc_auc_score(truth, torch.cat([positives, negatives])),
        "class_auc": roc_auc_score(classes, logits.double().softmax(1), multi_class="ovr"),
    }
    return {"positives": positives, "negatives": negatives, "logits": logits, "classes": classes} | exact(
        scores
    )


def exact(scores: dict[str, float]) -> Tensors:
    return {name: torch.tensor(score, dtype=torch.float64) for name, score in scores.items()}


def dtypes() -> Tensors:
    types = [torch.float32, torch.float64, torch.int32, torch.int64, torch.uint8, torch.bool]
    return {str(dtype).removeprefix("torch."): torch.arange(6).reshape(2, 3).to(dtype) for dtype in types}


if __name__ == "__main__":
    for make in (layers, metrics, rankings, dtypes):
        torch.manual_seed(0)
        saved = {name: tensor.detach().clone().contiguous() for name, tensor in make().items()}
        save_file(saved, Path(__file__).with_name(f"{make.__name__}.safetensors"))
