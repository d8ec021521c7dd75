"""Runs exported models on the inputs beside them, and prints their probabilities by class, as JSON."""

import json
import runpy
import sys
from pathlib import Path

import torch

answers = {}
for folder in sys.argv[1:]:
    inputs = json.loads(Path(folder, "inputs.json").read_text())
    module = runpy.run_path(f"{folder}/model.py")
    net = module["load"]()
    x = torch.tensor(inputs["x"])
    edges = [torch.tensor(inputs["edges"]).T] if hasattr(net, "convs") else []
    rows = net(x, *edges).softmax(1).tolist()
    answers[folder] = [dict(zip(module["CLASSES"], row, strict=True)) for row in rows]
print(json.dumps(answers))
