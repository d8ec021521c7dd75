"""R-GCN in PyG on a whole graph, scored by scikit-learn. It reads the graph and the parameters as JSON."""

import json
import sys
from typing import Any

import torch
import torch_geometric
from sklearn.metrics import f1_score
from torch import Tensor, nn
from torch.nn import functional
from torch_geometric.data import HeteroData
from torch_geometric.nn import RGCNConv
from torch_geometric.transforms import ToUndirected


class Rgcn(nn.Module):
    def __init__(self, graph: HeteroData, classes: int, params: dict[str, Any]) -> None:
        super().__init__()
        self.features, self.params = list(graph.x_dict.values()), params
        self.flat = graph.to_homogeneous(node_attrs=[])
        hidden, relations = params["hidden"], len(graph.edge_types)
        self.projections = [nn.Linear(x.size(1), hidden) for x in self.features]
        self.registered = nn.ModuleList(self.projections)
        self.first = RGCNConv(hidden, hidden, relations)
        self.second = RGCNConv(hidden, classes, relations)

    def project(self, x: Tensor, linear: nn.Linear) -> Tensor:
        kept = functional.dropout(x.values(), self.params["input_dropout"], self.training)
        sums = functional.embedding_bag(
            x.col_indices(),
            linear.weight.t().contiguous(),
            x.crow_indices()[:-1],
            mode="sum",
            per_sample_weights=kept,
        )
        return sums + linear.bias

    def forward(self) -> Tensor:
        edges = (self.flat.edge_index, self.flat.edge_type)
        h = torch.cat([self.project(*pair) for pair in zip(self.features, self.projections, strict=True)])
        h = functional.dropout(self.first(h, *edges).relu(), self.params["dropout"], self.training)
        return self.second(h, *edges)


def inputs_of(count: int, features: dict[str, Any] | None) -> Tensor:
    """Rows of unit L1 length. Nodes without features are one-hot."""
    if features is None:
        return torch.eye(count).to_sparse_csr()
    parts = [features[key] for key in ("offsets", "columns", "values")]
    dense = torch.sparse_csr_tensor(parts[0], parts[1], parts[2], (count, features["width"])).to_dense()
    return functional.normalize(dense.float(), p=1).to_sparse_csr()


def run(job: dict[str, Any], graph: HeteroData, seed: int) -> float:
    """The test macro F1 at the epoch of the best validation accuracy. The labelled type is the first."""
    torch_geometric.seed_everything(seed)
    params, labels = job["params"], torch.tensor(job["labels"])
    train, val, test = (torch.tensor(job[part]) for part in ("train", "val", "test"))
    model = Rgcn(graph, int(labels.max()) + 1, params)
    optimizer = torch.optim.Adam(model.parameters(), lr=params["lr"], weight_decay=params["weight_decay"])
    best_hits, best_epoch, tested = 0, 0, 0.0
    for epoch in range(params["epochs"]):
        optimizer.zero_grad()
        functional.cross_entropy(model.train()()[train], labels[train]).backward()
        optimizer.step()
        with torch.no_grad():
            predicted = model.eval()().argmax(1)
        hits = int((predicted[val] == labels[val]).sum())
        if hits > best_hits:
            best_hits, best_epoch = hits, epoch
            tested = f1_score(labels[test], predicted[test], average="macro")
        if epoch - best_epoch >= params["patience"]:
            break
    return tested


if __name__ == "__main__":
    torch.set_num_threads(1)
    given = json.load(sys.stdin)
    data = HeteroData()
    for nodes in given["nodeTypes"]:
        data[nodes["name"]].x = inputs_of(nodes["count"], nodes.get("features"))
    for source, name, target, ends in given["edgeTypes"]:
        data[source, name, target].edge_index = torch.tensor(ends)
    both_ways = ToUndirected(merge=False)(data)
    scores = [run(given, both_ways, seed) for seed in given["seeds"]]
    print(json.dumps({"version": torch_geometric.__version__, "scores": scores}))
