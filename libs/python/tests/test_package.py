import os
import shutil
import subprocess
import sys

import pytest
from runyard import RunyardError, TensorHub
from support import REPOSITORY


def test_it_installs_alone_and_finds_the_local_hub(db, tmp_path):
    shutil.copytree(REPOSITORY / "libs/python", "source")
    bare = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "RUNYARD_URL", "RUNYARD_TOKEN")
    }
    subprocess.run(
        ["python3", "-m", "pip", "install", "-q", "--target", "site", "./source"], env=bare, check=True
    )
    assert sorted(name.partition("-")[0] for name in os.listdir("site")) == ["runyard", "runyard"]
    assert (tmp_path / "site/runyard/py.typed").exists() and (tmp_path / "site/runyard/networks").is_dir()
    # With -S there is only the standard library, and so no NumPy or PyTorch.
    code = "import runyard; db = runyard.TensorHub(); db.save_dataset([1], 'a'); db.save_testing_log(score=1)"
    subprocess.run([sys.executable, "-S", "-c", code], env={**bare, "PYTHONPATH": "site"}, check=True)
    assert (db.find_top_dataset("a"), len(db.find_testing_logs())) == ([1], 1)


def test_a_missing_hub_or_token_says_what_to_do(db, gate, monkeypatch, tmp_path):
    with pytest.raises(RunyardError, match="Check RUNYARD_TOKEN") as refusal:
        TensorHub(token="wrong").list_tasks()
    assert refusal.value.code == "unauthorized"
    gate.state = "shut"
    with pytest.raises(RunyardError, match=f"Could not reach the hub at {gate.url}"):
        TensorHub(retry_seconds=0).list_tasks()

    monkeypatch.delenv("RUNYARD_TOKEN")
    assert TensorHub("localhost", int(db.url.rpartition(":")[2])).list_tasks() == []
    with pytest.raises(RunyardError, match="needs a token"):
        TensorHub(url=gate.url)
    monkeypatch.delenv("RUNYARD_URL")
    monkeypatch.setenv("RUNYARD_HOME", str(tmp_path))
    with pytest.raises(RunyardError, match="runyard up"):
        TensorHub()
