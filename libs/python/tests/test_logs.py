import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
import runyard
from runyard import TensorHub
from support import ODD_KEYS, ODD_NAMES, curve, get, python, until, write


def test_logs_are_found_and_deleted_by_split_and_value_outside_any_task(db):
    for epoch in range(3):
        db.save_training_log(epoch=epoch, loss=np.float32(1 / 2**epoch), note="x")
    db.save_validation_log(epoch=1, accuracy=0.5)
    db.save_testing_log(epoch=1, accuracy=0.25)
    assert [row["loss"] for row in db.find_training_logs()] == [1, 0.5, 0.25]
    assert [row["epoch"] for row in db.find_training_logs([("loss", 1)], loss={"$lt": 1})] == [2, 1]
    assert db.delete_training_log(epoch=1) == 1
    assert db.delete_validation_log(all=True) == 1
    assert (len(db.find_training_logs()), db.find_validation_logs()) == (2, [])
    assert db.delete_testing_log(accuracy=0.25) == 1


def test_awkward_values_and_keys_are_read_back_unchanged(db):
    values = {
        "up": math.inf,
        "down": -math.inf,
        "big": 1e20,
        "text": "25921e05",
        **dict.fromkeys(ODD_KEYS, 1e-3),
    }
    with runyard.start_run() as run:
        db.save_training_log(nan=math.nan, seed=8888888888888888888, **values)
        run.log(dict.fromkeys(ODD_KEYS, 2))
    [row] = db.find_training_logs()
    assert math.isnan(row["nan"]) and row["seed"] == "8888888888888888888"
    assert {key: row[key] for key in values} == values
    [task] = db.list_tasks()
    assert math.isnan(task["metrics"]["train_nan"])
    assert [task["metrics"][key] for key in ("train_up", "train_down", "train_big")] == [
        math.inf,
        -math.inf,
        1e20,
    ]
    assert [task["metrics"][key] for key in ODD_KEYS] == [2] * len(ODD_KEYS)


def test_a_bad_value_is_refused_at_once_and_spoils_no_other(db):
    with runyard.start_run() as run:
        run.log(loss=1)
        for metrics, step in [
            ({"loss": "low"}, 1),
            ({"k" * 251: 1}, 1),
            ({"\ud800": 1}, 1),
            ({"loss": 1}, -1),
        ]:
            with pytest.raises((TypeError, ValueError)):
                run.log(metrics, step)
        with pytest.raises(ValueError, match="at most 2000"):
            db.save_training_log(note="x" * 2001)
        run.log(loss=2)
    assert curve(db, run.id, "loss") == [(0, 1), (1, 2)]


def test_a_tracked_run_keeps_all_that_it_is_given(db, own_cache):
    db.save_dataset((np.arange(3),), "data")
    for name in ODD_NAMES:
        write(f"out/{name}", name)
    with runyard.start_run(name="mine", params={"lr": 1e-3}, tags={"team": "a"}, dataset="data") as run:
        assert run.load_dataset()[0].tolist() == [0, 1, 2]
        assert (run.params, run.device, run.load_checkpoint(), run.load_model()) == (
            {"lr": 1e-3},
            "cpu",
            None,
            None,
        )
        for step in range(101):
            run.log({"loss": step}, step)
        run.log(loss=-1, step=50)
        db.save_validation_log(epoch=7, accuracy=0.5)
        run.set_results(score=np.float64(0.75), labels=["a"])
        run.save_file("out")
        run.save_checkpoint(write("state.bin", "state"), step=3)
        model = run.save_model({"w": np.ones(2)})
    [task] = db.list_tasks("mine", team="a", lr=1e-3, status="finished")
    assert (task["results"], task["modelId"]) == ({"score": 0.75, "labels": ["a"]}, model["id"])
    assert task["dataset"] == {"name": "data", "version": 1}
    assert {file["name"] for file in task["files"]} == {f"out/{name}" for name in ODD_NAMES}
    losses = curve(db, run.id, "loss")
    assert len(losses) == 101 and losses[50] == (50, -1)
    assert curve(db, run.id, "val_accuracy") == [(7, 0.5)]
    assert [one["step"] for one in get(db, f"tasks/{run.id}/checkpoints")["items"]] == [3]
    assert db.find_top_model(sort=[("score", -1)])["w"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("start_run().log(x=1)", "succeeded"),
        ("start_run().log(x=1); 1 / 0", "failed"),
        ("with start_run() as run: run.log(x=1); raise SystemExit(3)", "failed"),
        ("with start_run() as run: run.log(x=1); raise KeyboardInterrupt", "cancelled"),
    ],
)
def test_a_run_ends_as_its_program_does(db, code, status):
    python(f"from runyard import start_run\n{code}", check=False)
    assert [(task["status"], task["metrics"]) for task in db.list_tasks()] == [(status, {"x": 1})]


def test_logging_goes_on_while_the_hub_is_silent(db, gate):
    with runyard.start_run() as run:
        gate.state = "silent"
        run.log(loss=0)
        assert not run.flush(timeout=0.3)
        began = time.monotonic()
        for step in range(1, 5000):
            run.log(loss=step)
        # One request to a silent hub takes 30 s.
        assert time.monotonic() - began < 15
        assert curve(db, run.id, "loss") == []
        gate.state = "open"
        assert run.flush()
    assert curve(db, run.id, "loss") == [(step, step) for step in range(5000)]


def test_a_batch_whose_answer_was_lost_is_stored_once(db, gate):
    gate.state = "deaf"
    through = TensorHub()
    through.save_training_log(loss=1)
    until(lambda: gate.swallowed >= 2)
    gate.state = "open"
    assert len(through.find_training_logs()) == 1


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_a_program_that_ends_during_an_outage_loses_nothing(db, gate, ending):
    gate.state = "shut"
    code = f"""
        import os, runyard
        db = runyard.TensorHub()
        for step in range(1500):
            db.save_training_log(step=step)
        {ending}
    """
    done = python(code, check=False)
    assert ("Logs wait in" in done.stderr) == (ending == "pass")
    spooled = list(Path("spool").iterdir())
    assert spooled and not any(os.environ["RUNYARD_TOKEN"] in file.read_text() for file in spooled)
    assert db.find_training_logs() == []
    gate.state = "open"
    assert sorted(row["step"] for row in TensorHub().find_training_logs()) == list(range(1500))
    assert list(Path("spool").iterdir()) == []


def test_the_end_of_a_run_outlasts_an_outage_too(db, gate):
    with runyard.start_run() as run:
        gate.state = "shut"
        run.set_results(score=1)
    assert db.list_tasks()[0]["status"] == "running"
    gate.state = "open"
    assert run.flush()
    assert [(task["status"], task["results"]) for task in db.list_tasks()] == [("succeeded", {"score": 1})]


def test_forks_log_once_each_and_do_not_end_the_run(db):
    python("""
        import multiprocessing, os, sys, runyard
        run, db = runyard.start_run(), runyard.TensorHub()
        def work(step):
            db.save_training_log(step=step, loss=step)
        work(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            pool.map(work, range(1, 9))
        if os.fork() == 0:
            work(9)
            sys.exit()
        os.wait()
        assert db.list_tasks()[0]["status"] == "running"
        work(10)
    """)
    assert sorted(row["step"] for row in db.find_training_logs()) == list(range(11))
    assert curve(db, db.list_tasks()[0]["id"], "train_loss") == [(step, step) for step in range(11)]


def test_logs_arrive_even_if_the_spool_cannot_be_written(db, monkeypatch):
    monkeypatch.setenv("RUNYARD_SPOOL", str(write("a-file") / "spool"))
    db.save_training_log(loss=1)
    assert len(db.find_training_logs()) == 1


def test_a_damaged_spool_file_is_set_aside(db, gate, capsys):
    write("spool/0.json", "{")
    through = TensorHub()
    through.save_training_log(loss=1)
    assert len(through.find_training_logs()) == 1
    assert [file.name for file in Path("spool").iterdir()] == ["0.refused"]
    assert "0.refused" in capsys.readouterr().err
