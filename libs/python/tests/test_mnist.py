import os
import subprocess
import sys

import pytest
from runyard import TensorHub
from support import REPOSITORY, curve, runyard


def test_the_example_runs_on_two_runners_and_selects_on_validation(tmp_path):
    runyard("dataset", "fetch", "mnist")
    command = [sys.executable, REPOSITORY / "examples/mnist/dispatch.py", "--rows", "1000", "--epochs", "3"]
    env = {**os.environ, "RUNYARD_CACHE": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, env=env, timeout=600)
    assert done.returncode == 0, done.stderr

    db = TensorHub(project_name="mnist")
    tasks = db.list_tasks("mnist", sort=[("time", 1)])
    assert [task["params"]["n_units1"] for task in tasks] == [800, 600, 400]
    assert {task["attempts"][-1]["runnerName"] for task in tasks} == {"left", "right"}
    assert all(task["results"]["test_accuracy"] > 0.6 for task in tasks)
    assert [step for step, _ in curve(db, tasks[0]["id"], "train_loss")] == [1, 2, 3]

    best = max(task["results"]["val_accuracy"] for task in tasks)
    assert runyard("best", "--project", "mnist")["metrics"]["val_accuracy"] == best
    network = db.find_top_model(model_name="mlp", sort=[("val_accuracy", -1)])
    assert (network._val_accuracy, network[1].out_features) == (best, network._n_units1)
    assert f"Best: {network._description}," in done.stdout
    assert float(done.stdout.split()[-1]) == pytest.approx(network._test_accuracy, abs=0.001)
