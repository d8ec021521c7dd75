"""Stores MNIST as arrays, queues three tasks, waits for the runners, and loads the best network."""

import argparse
import sys
import uuid
from pathlib import Path

import numpy as np
import torch
from runyard import TensorHub

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--epochs", type=int, default=10)
parser.add_argument("--rows", type=int, help="use only so many images of each split")
options = parser.parse_args()

db = TensorHub(project_name="mnist")

folder = db.find_top_dataset("mnist")
if not isinstance(folder, Path):
    sys.exit("The hub has no MNIST yet. Run: runyard dataset fetch mnist")
pixels, labels, splits = (np.load(folder / f"{name}.npy") for name in ("features", "labels", "splits"))
train, val, test = (np.flatnonzero(splits[0] == part)[: options.rows] for part in (1, 2, 3))
arrays = tuple(
    array for rows in (train, val, test) for array in (pixels[rows], labels[rows].astype(np.int64))
)
db.save_dataset(arrays, "mnist-arrays", description="handwritten digits")

# Models take their task's tags, so this one tells these three from those of earlier runs.
batch = uuid.uuid4().hex
for units in (800, 600, 400):
    db.create_task(
        task_name="mnist",
        script=Path(__file__).with_name("train.py"),
        hyper_parameters={"n_units1": units, "n_units2": units, "epochs": options.epochs},
        saved_result_keys=["val_accuracy", "test_accuracy"],
        description=f"{units}-{units}",
        batch=batch,
    )

print("Waiting for the runners.", flush=True)
db.wait_for_tasks("mnist", batch=batch)
for task in db.list_tasks("mnist", sort=[("time", 1)], batch=batch):
    if task["status"] != "succeeded":
        sys.exit(f"{task['tags']['description']} {task['status']}: {task['reason']}")
    scores = "validation {val_accuracy:.4f}, test {test_accuracy:.4f}".format(**task["metrics"])
    print(f"{task['tags']['description']} on {task['attempts'][-1]['runnerName']}: {scores}")

# Validation chooses. The test score is only reported.
network = db.find_top_model(model_name="mlp", sort=[("val_accuracy", -1)], batch=batch)
assert isinstance(network, torch.nn.Module)
with torch.no_grad():
    guesses = network(torch.from_numpy(pixels[test]) / 255).argmax(1).numpy()
print(f"Best: {network._description}, stored with test accuracy {network._test_accuracy:.4f}")
print(f"Loaded here, it scores {(guesses == labels[test]).mean():.4f}")
