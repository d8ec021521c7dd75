"""Runs exported models on a graph, and prints each one's probabilities by class, as JSON."""

import json
import runpy
import sys
from pathlib import Path

import torch

graph = json.loads(Path(sys.argv[1]).read_text())
answers = {}
for folder in sys.argv[2:]:
    module = runpy.run_path(f"{folder}/model.py")
    net = module["load"]()
    x = torch.tensor(graph["x"])
    edges = [torch.tensor(graph["edges"]).T] if hasattr(net, "convs") else []
    rows = net(x, *edges).softmax(1).tolist()
    answers[folder] = [dict(zip(module["CLASSES"], row, strict=True)) for row in rows]
print(json.dumps(answers))
