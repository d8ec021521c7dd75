import math
import os
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from runyard.blobs import download
from support import ODD_NAMES, console, curve, get, is_alive, until, write

pytestmark = pytest.mark.usefixtures("own_cache")

STUBBORN = """
    import os, signal, sys, time, runyard
    run = runyard.start_run()
    if os.fork() == 0:
        os.setsid()
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        os.write(1, f"{os.getppid()} {os.getpid()}\\n".encode())
        time.sleep(300)
    def leave(*_):
        run.log(last_words=1)
        sys.exit()
    signal.signal(signal.SIGTERM, leave)
    os.write(1, b"ready\\n")
    time.sleep(300)
"""


def create(db, code, params=None, keys=None, name="job", **more):
    return db.create_task(name, write("code/job.py", code), params, keys, **more)["id"]


def started(db, task_id):
    """The processes of STUBBORN."""
    until(lambda: len(console(db, task_id)) >= 2)
    return [int(word) for _, text in console(db, task_id) for word in text.split() if word.isdigit()]


def test_hyper_parameters_are_globals_and_results_are_read_from_them(db):
    write("code/helper.py", "factor = 2")
    code = """
        import sys, helper, runyard
        db = runyard.TensorHub(ip="localhost", port=27017, dbname="temp")
        score, kinds, loss = lr * helper.factor, [type(lr).__name__, text], float("nan")
        db.save_training_log(step=4, loss=0.5)
        db.save_model([1, 2], "list")
        print(sys.executable, "模型")
        print("shown: 0.25", file=sys.stderr, end="")
    """
    keys = ["score", "kinds", "loss", "shown", "absent"]
    task_id = create(db, code, {"lr": 1e-3, "text": "25921e05"}, keys, description="first")
    write("code/helper.py", "factor = 100")
    assert db.check_unfinished_task("job") and not db.check_unfinished_task("job", description="other")
    assert not db.wait_for_tasks("job", timeout=0.1)

    assert db.run_top_task("job", sort=[("time", -1)]) is True
    assert not db.check_unfinished_task("job") and db.run_top_task("job") is False
    [task] = db.list_tasks(**{"hyper_parameters.lr": 1e-3, "result.score": {"$gt": 0}})
    assert math.isnan(task["results"].pop("loss"))
    assert task["results"] == {"score": 0.002, "kinds": ["float", "25921e05"], "shown": 0.25}
    assert (task["status"], task["missingResults"]) == ("succeeded", ["absent"])
    assert sorted(console(db, task_id)) == [("stderr", "shown: 0.25"), ("stdout", f"{sys.executable} 模型")]
    assert curve(db, task_id, "train_loss") == [(4, 0.5)]
    assert db.find_top_model(sort=[("score", -1)], description="first", lr=1e-3) == [1, 2]
    assert db.delete_tasks(task_name="job") == 1


def test_hyper_parameters_win_over_the_defaults_at_the_top(db):
    code = """
        lr = 10**-3
        size, depth = 1, 2
        if __name__ == "__main__":
            rate: float = 0.5
            lr = lr * 2
            other = int("7")
            seen = [lr, size, depth, rate, other]
    """
    task_id = create(db, code, {"lr": 4, "size": 5, "rate": 6, "other": 0}, ["seen"])
    assert db.run_top_task()
    assert db.list_tasks()[0]["results"] == {"seen": [8, 5, 2, 6, 7]}
    [(_, warning)] = console(db, task_id)
    assert "line 7 assigns other" in warning


@pytest.mark.parametrize("value", [8888888888888888888, math.inf])
def test_a_hyper_parameter_that_would_change_is_refused(db, value):
    with pytest.raises(ValueError, match=rf"hyper_parameters\['seed'\] is {value}"):
        create(db, "", {"seed": value})


def test_tasks_are_taken_by_filter_and_order_and_only_once(db):
    ids = [create(db, "", group=group) for group in "aaab"]
    create(db, "", spec={"queue": "gpu"})

    def finished():
        return [task["id"] for task in db.list_tasks(sort="startedAt", status="finished")]

    assert db.run_top_task(group="a", sort=[("time", -1)]) and db.run_top_task()
    assert finished() == [ids[2], ids[0]]
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(lambda _: db.run_top_task("job"), range(3))) == [False, True, True]
    assert [len(task["attempts"]) for task in db.list_tasks(status="finished")] == [1] * 4
    assert db.run_top_task(where={"queue": "gpu"})


def test_a_range_among_the_hyper_parameters_makes_a_sweep(db):
    create(db, "", {"lr_min": 0.001, "lr_max": 0.02}, ["val_loss"], spec={"search": {"trials": 2}})
    assert len(get(db, "sweeps")["items"]) == 1
    assert all(0.001 <= task["params"]["lr"] <= 0.02 for task in until(db.list_tasks))


def test_the_exit_code_decides_and_the_next_attempt_resumes(db):
    db.save_dataset((np.arange(2),), "data")
    code = """
        import os, pathlib, sys, runyard
        with runyard.start_run(params={"lr": 1, "depth": 3}, tags={"own": 1}) as run:
            assert run.params == {"lr": 2, "depth": 3} and sys.argv[1:] == ["--lr", "2"]
            assert os.listdir(run.dataset_path) == ["0.npy"]
            run.save_model([run.checkpoint_step], score=0 if run.checkpoint_path else 9)
            if run.checkpoint_path:
                pathlib.Path(os.environ["RUNYARD_OUTPUTS"], "a b%.txt").write_text("out")
                run.set_results(resumed=run.checkpoint_path.read_text() == pathlib.Path(__file__).read_text())
                sys.exit()
            run.save_checkpoint(__file__, step=5)
        raise RuntimeError("after finishing")
    """
    task_id = create(db, code, {"lr": 2}, spec={"dataset": "data", "flags": True, "max_attempts": 2})
    assert db.run_top_task() is False
    [attempt] = get(db, f"tasks/{task_id}")["attempts"]
    assert attempt["outcome"] == "failed" and "RuntimeError: after finishing" in attempt["reason"]
    assert db.find_top_model() is False
    until(lambda: db.run_top_task() or not db.check_unfinished_task())
    [task] = db.list_tasks(own=1)
    assert (task["results"], task["params"]) == ({"resumed": True}, {"lr": 2, "depth": 3})
    assert [file["name"] for file in task["files"]] == ["a b%.txt"]
    assert db.find_top_model(sort=[("score", -1)]) == [5]


def test_a_script_starts_from_the_model_that_its_spec_finds(db):
    db.save_model([7], "base", val_accuracy=0.9)
    db.save_model([8], "base", val_accuracy=0.1)
    code = """
        import runyard
        run = runyard.start_run()
        [first], second = run.load_model(), 1
        run.set_results(second=2)
    """
    create(db, code, keys=["first", "second"], spec={"from_model": {"metric": "val_accuracy"}})
    assert db.run_top_task()
    assert db.list_tasks()[0]["results"] == {"first": 7, "second": 2}


def test_a_cancel_leaves_time_for_last_words_and_no_process(db):
    task_id = create(db, STUBBORN)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(db.run_top_task)
        pids = started(db, task_id)
        db._project.call("POST", f"tasks/{task_id}/cancel")
        assert running.result(90) is False
    assert len(pids) == 2 and not any(map(is_alive, pids))
    assert [(task["status"], task["metrics"]) for task in db.list_tasks()] == [
        ("cancelled", {"last_words": 1})
    ]


@pytest.mark.parametrize(("signal", "status"), [(2, "queued"), (9, "running")])
def test_a_worker_that_is_stopped_takes_its_script_along(db, signal, status):
    task_id = create(db, STUBBORN)
    code = (
        "import runyard, signal as s; s.signal(2, s.default_int_handler); runyard.TensorHub().run_top_task()"
    )
    with subprocess.Popen([sys.executable, "-c", code], env={**os.environ, "TMPDIR": os.getcwd()}) as worker:
        pids = started(db, task_id)
        worker.send_signal(signal)
    until(lambda: not any(map(is_alive, pids)))
    assert db.list_tasks()[0]["status"] == status


@pytest.mark.parametrize(
    ("code", "limits", "reason"),
    [
        ("import time; time.sleep(300)", {"seconds": 0.2}, "time limit of 0.2 s"),
        ("import time; data = b'x' * 90_000_000; time.sleep(300)", {"memory_mb": 50}, "memory limit of 50"),
        (
            "import os; open(os.environ['RUNYARD_RESULTS'], 'w').write('[')",
            {},
            "RUNYARD_RESULTS must be JSON",
        ),
    ],
)
def test_a_failure_that_would_recur_is_final(db, code, limits, reason):
    create(db, code, spec={"limits": limits})
    assert db.run_top_task() is False
    [task] = db.list_tasks(status="failed")
    assert reason in task["reason"]


def test_long_and_broken_output_is_all_kept(db):
    code = "import sys; sys.stdout.buffer.write(b'\\xff\\n' + b'x' * 2_000_000 + b'\\n' + b'line\\n' * 6000)"
    task_id = create(db, code)
    assert db.run_top_task()
    assert "".join(text for _, text in console(db, task_id)) == "\ufffd" + "x" * 2_000_000 + "line" * 6000


@pytest.mark.parametrize("in_git", [False, True])
def test_a_snapshot_leaves_out_what_is_ignored_or_private(db, monkeypatch, in_git):
    write("code/.gitignore", "*.log\ndata/\n")
    write("code/.runyardignore", "/notes.md\n!keep.log\n")
    left_out = [
        "a.log",
        "data/big",
        "notes.md",
        "env/pyvenv.cfg",
        "env/lib/x.py",
        "__pycache__/x",
        "home/token",
    ]
    for name in [*left_out, *ODD_NAMES, "keep.log"]:
        write(f"code/{name}")
    Path("code/link").symlink_to("keep.log")
    monkeypatch.setenv("RUNYARD_HOME", str(Path("code/home").absolute()))
    if in_git:
        git = "git init -q . && git add code/notes.md && git -c user.name=a -c user.email=a@b commit -qm one"
        subprocess.run(git, shell=True, check=True)
    first, second = (get(db, f"tasks/{create(db, '')}")["script"] for _ in range(2))
    assert first["snapshot"] == second["snapshot"]
    assert (first["git"] and first["git"]["dirty"]) == (True if in_git else None)
    with zipfile.ZipFile(download(db._project, first["snapshot"], Path("snapshot.zip"))) as archive:
        assert set(archive.namelist()) == {
            ".gitignore",
            ".runyardignore",
            "job.py",
            "keep.log",
            "link",
            *ODD_NAMES,
        }
