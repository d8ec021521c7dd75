"""The default link model in PyG, scored by scikit-learn. It reads the split and the parameters as JSON.

PyG's loaders cannot exclude a batch's own links, so each step uses all edges but those.
"""

import json
import sys
from typing import Any

import torch
import torch_geometric
from sklearn.metrics import average_precision_score, roc_auc_score
from torch import Tensor, nn
from torch.nn import functional
from torch_geometric.nn import SAGEConv
from torch_geometric.utils import negative_sampling, to_torch_csr_tensor, to_undirected


class LinkModel(nn.Module):
    def __init__(self, features: Tensor, params: dict[str, Any]) -> None:
        super().__init__()
        self.features, self.params = features, params
        self.first = SAGEConv(features.size(1), params["hidden"])
        self.second = SAGEConv(params["hidden"], params["embedding_size"])
        hidden = params["head_hidden"]
        self.head = nn.Sequential(
            nn.Linear(params["embedding_size"], hidden), nn.ReLU(), nn.Linear(hidden, 1)
        )

    def forward(self, links: Tensor, pairs: Tensor) -> Tensor:
        adjacency = to_torch_csr_tensor(to_undirected(links), size=self.features.size(0))
        kept = functional.dropout(self.features.values(), self.params["input_dropout"], self.training)
        x = torch.zeros(self.features.shape).index_put_(tuple(self.features.indices()), kept)
        h = functional.dropout(self.first(x, adjacency).relu(), self.params["dropout"], self.training)
        z = self.second(h, adjacency)
        return self.head(z[pairs[0]] * z[pairs[1]]).flatten()


def labelled(positives: Tensor, negatives: Tensor) -> tuple[Tensor, Tensor]:
    truth = torch.cat([torch.ones(positives.size(1)), torch.zeros(negatives.size(1))])
    return torch.cat([positives, negatives], 1), truth


def score(model: LinkModel, train: Tensor, part: list[list[list[int]]]) -> dict[str, float]:
    pairs, truth = labelled(torch.tensor(part[0]), torch.tensor(part[1]))
    with torch.no_grad():
        logits = model.eval()(train, pairs)
    return {"auc": roc_auc_score(truth, logits), "ap": average_precision_score(truth, logits)}


def run(job: dict[str, Any], features: Tensor, seed: int) -> dict[str, float]:
    torch_geometric.seed_everything(seed)
    params, train = job["params"], torch.tensor(job["train"])
    known = to_undirected(train)
    model = LinkModel(features, params)
    optimizer = torch.optim.Adam(model.parameters(), lr=params["lr"], weight_decay=params["weight_decay"])
    best_auc, best_epoch, tested = 0.0, 0, {}
    for epoch in range(params["epochs"]):
        model.train()
        for batch in torch.randperm(train.size(1)).split(params["batch_size"]):
            others = torch.ones(train.size(1), dtype=torch.bool).index_fill_(0, batch, False)
            pairs, truth = labelled(train[:, batch], negative_sampling(known, features.size(0), len(batch)))
            optimizer.zero_grad()
            functional.binary_cross_entropy_with_logits(model(train[:, others], pairs), truth).backward()
            optimizer.step()
        auc = score(model, train, job["val"])["auc"]
        if auc > best_auc:
            best_auc, best_epoch, tested = auc, epoch, score(model, train, job["test"])
        if epoch - best_epoch >= params["patience"]:
            break
    return tested


def unit_rows(offsets: list[int], columns: list[int], values: list[float], width: int) -> Tensor:
    dense = torch.sparse_csr_tensor(offsets, columns, values, (len(offsets) - 1, width)).to_dense().float()
    return functional.normalize(dense, p=1).to_sparse()


if __name__ == "__main__":
    torch.set_num_threads(1)
    given = json.load(sys.stdin)
    rows = unit_rows(**given["features"])
    runs = [run(given, rows, seed) for seed in given["seeds"]]
    print(json.dumps({"version": torch_geometric.__version__, "runs": runs}))
