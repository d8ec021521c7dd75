"""Trains PyG's MetaPath2Vec, and scores its vectors and ours with the same classifier."""

import json
import sys
from typing import Any

import torch
import torch_geometric
from safetensors.torch import load_file
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from torch import Tensor
from torch_geometric.nn import MetaPath2Vec

TRAIN, VAL, TEST = 1, 2, 3

job: dict[str, Any] = json.loads(sys.argv[1])
given = load_file(job["file"])
params, types = job["params"], job["types"]


def scores(vectors: Tensor) -> dict[str, float]:
    x, y, split = vectors.detach().numpy(), given["labels"].numpy(), given["split"].numpy()
    classifier = LogisticRegression(max_iter=1000).fit(x[split == TRAIN], y[split == TRAIN])
    return {
        f"{name}_macro_f1": f1_score(y[split == part], classifier.predict(x[split == part]), average="macro")
        for name, part in (("val", VAL), ("test", TEST))
    }


def train_peer() -> dict[str, float]:
    """The scores of its best epoch by validation."""
    steps = [(types[i], "to", types[i + 1]) for i in range(len(types) - 1)]
    model = MetaPath2Vec(
        {step: given[f"step{i}"].long() for i, step in enumerate(steps)},
        embedding_dim=params["width"],
        metapath=steps,
        walk_length=params["walk_length"],
        context_size=params["window"] + 1,  # It counts the centre.
        walks_per_node=params["walks_per_node"],
        num_negative_samples=params["negatives"],
        num_nodes_dict=job["counts"],
        sparse=True,
    )
    # Its batches count starting nodes, and ours walks.
    loader = model.loader(batch_size=params["batch_size"] // params["walks_per_node"], shuffle=True)
    optimizer = torch.optim.SparseAdam(list(model.parameters()), lr=params["lr"])
    history = []
    for epoch in range(1, params["epochs"] + 1):
        for near, far in loader:
            optimizer.zero_grad()
            model.loss(near, far).backward()
            optimizer.step()
        history.append(scores(model(types[0])))
        print(f"PyG epoch {epoch}: val_macro_f1 {history[-1]['val_macro_f1']:.4f}", file=sys.stderr)
    return max(history, key=lambda each: each["val_macro_f1"])


torch.manual_seed(params["seed"])
torch.set_num_threads(1)
print(
    json.dumps(
        {"version": torch_geometric.__version__, "ours": scores(given["ours"]), "theirs": train_peer()}
    )
)
