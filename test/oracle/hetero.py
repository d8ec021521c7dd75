"""Records what networks of PyG's layers compute on a small heterogeneous graph, with their gradients.

uv run --with-requirements test/oracle/requirements.txt test/oracle/hetero.py
"""

from pathlib import Path

import torch
from make_answers import Tensors, gradient, under
from safetensors.torch import save_file
from torch import Tensor, nn
from torch.nn import functional
from torch_geometric.data import HeteroData
from torch_geometric.nn import GATConv, HeteroConv, RGCNConv, SAGEConv
from torch_geometric.nn.conv.han_conv import group
from torch_geometric.utils import to_dense_adj

HIDDEN, OUTPUTS, HEADS, SEMANTIC = 6, 3, 2, 5
# Authors have no features, and no edge ends at a venue.
WIDTHS = {"paper": 19, "author": 5, "venue": 4}
COUNTS = {"paper": 9, "author": 5, "venue": 3}
EDGES = {
    ("paper", "cites", "paper"): 14,
    ("author", "writes", "paper"): 10,
    ("paper", "thanks", "author"): 8,
    ("venue", "prints", "paper"): 6,
    ("venue", "bans", "author"): 0,
}


def make_graph() -> HeteroData:
    """The last node of each type has no edge."""
    graph = HeteroData()
    for name, count in COUNTS.items():
        graph[name].x = torch.eye(count) if name == "author" else torch.randn(count, WIDTHS[name])
    for (source, name, target), count in EDGES.items():
        ends = [torch.randint(COUNTS[end] - 1, (count,)) for end in (source, target)]
        graph[source, name, target].edge_index = torch.stack(ends)
    return graph


def drawn(*modules: nn.Module) -> None:
    for module in modules:
        for parameter in module.parameters():
            nn.init.uniform_(parameter, -0.5, 0.5)


def named(prefix: str, module: nn.Module) -> Tensors:
    return {f"{prefix}.{name}": value for name, value in module.named_parameters()}


def case(out: Tensor, weights: Tensors) -> Tensors:
    """`weights` are under our names. PyG transposes R-GCN's matrices, and gives GAT's vectors an axis."""
    (out.flatten() * torch.arange(out.numel()).cos()).sum().backward()

    def as_ours(name: str, value: Tensor) -> Tensor:
        if name.endswith((".weights", ".self.weight")):
            return value.transpose(-1, -2)
        return value.squeeze(0) if name.endswith("Attention") else value

    tensors = {"out": out}
    for name, weight in weights.items():
        tensors |= {
            f"weights/{name}": as_ours(name, weight),
            f"grads/{name}": as_ours(name, gradient(weight)),
        }
    return tensors


def rgcn(graph: HeteroData, bases: int | None) -> Tensors:
    projections = nn.ModuleList(nn.Linear(width, HIDDEN) for width in WIDTHS.values())
    layers = [RGCNConv(HIDDEN, width, len(EDGES), num_bases=bases) for width in (HIDDEN, OUTPUTS)]
    drawn(projections, *layers)
    flat = graph.to_homogeneous(node_attrs=[])
    h = torch.cat([project(graph[name].x) for name, project in zip(WIDTHS, projections, strict=True)])
    h = layers[0](h, flat.edge_index, flat.edge_type).relu()
    weights = named("projections", projections)
    for index, layer in enumerate(layers):
        own = {"self.weight": layer.root, "self.bias": layer.bias, "weights": layer.weight}
        own |= {"coefficients": layer.comp} if bases else {}
        weights |= {f"layers.{index}.{name}": value for name, value in own.items()}
    return case(layers[1](h, flat.edge_index, flat.edge_type), weights)


def graphsage(graph: HeteroData) -> Tensors:
    h = graph.x_dict
    weights: Tensors = {}
    for index, width in enumerate((HIDDEN, OUTPUTS)):
        selves = nn.ModuleList(nn.Linear(rows.size(1), width) for rows in h.values())
        convs = {key: SAGEConv(h[key[0]].size(1), width, root_weight=False, bias=False) for key in EDGES}
        drawn(selves, *convs.values())
        heard = HeteroConv(convs, aggr="sum")(h, graph.edge_index_dict)
        h = {name: own(h[name]) + heard.get(name, 0) for name, own in zip(WIDTHS, selves, strict=True)}
        h = {name: rows.relu() if index == 0 else rows for name, rows in h.items()}
        weights |= named(f"layers.{index}.self", selves)
        weights |= named(f"layers.{index}.neighbors", nn.ModuleList(conv.lin_l for conv in convs.values()))
    return case(torch.cat(list(h.values())), weights)


def han(graph: HeteroData) -> Tensors:
    cites, writes, thanks = (
        to_dense_adj(graph[name].edge_index, max_num_nodes=COUNTS["paper"])[0]
        for name in ("cites", "writes", "thanks")
    )
    reached = [(first @ second).nonzero().t() for first, second in ((thanks, writes), (cites, cites))]
    convs = [GATConv(WIDTHS["paper"], HIDDEN // HEADS, heads=HEADS) for _ in range(2)]
    key, query, head = (
        nn.Linear(HIDDEN, SEMANTIC),
        nn.Linear(SEMANTIC, 1, bias=False),
        nn.Linear(HIDDEN, OUTPUTS),
    )
    drawn(*convs, key, query, head)
    z = [functional.elu(conv(graph["paper"].x, reached[index].flip(0))) for index, conv in enumerate(convs)]
    joined, _ = group(z, query.weight, key)
    weights = named("layers.0.key", key) | named("layers.0.query", query) | named("head", head)
    for index, conv in enumerate(convs):
        own = {"linear.weight": conv.lin.weight, "bias": conv.bias}
        own |= {"sourceAttention": conv.att_src, "targetAttention": conv.att_dst}
        weights |= {f"layers.0.attention.{index}.{name}": value for name, value in own.items()}
    return case(head(joined), weights)


if __name__ == "__main__":
    torch.manual_seed(0)
    data = make_graph()
    answers = under("x", data.x_dict)
    answers |= under("edges", {key[1]: edges.int() for key, edges in data.edge_index_dict.items()})
    answers |= under("rgcn", rgcn(data, None)) | under("rgcn with bases", rgcn(data, 2))
    answers |= under("graphsage", graphsage(data)) | under("han", han(data))
    saved = {name: tensor.detach().clone().contiguous() for name, tensor in answers.items()}
    save_file(saved, Path(__file__).with_suffix(".safetensors"))
