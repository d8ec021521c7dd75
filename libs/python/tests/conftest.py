"""These tests need a hub in RUNYARD_URL. ../python.test.ts starts one, and runs them."""

import uuid

import pytest
from runyard import TensorHub
from support import Gate


@pytest.fixture
def db(monkeypatch, tmp_path):
    """A new project, which programs that the test starts also use."""
    monkeypatch.setenv("RUNYARD_PROJECT", f"test {uuid.uuid4().hex[:8]} č%")
    monkeypatch.chdir(tmp_path)
    return TensorHub()


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("RUNYARD_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def gate(db, monkeypatch, tmp_path):
    """From here on, new clients reach the hub through a gate that the test can shut."""
    gate = Gate(db.url)
    monkeypatch.setenv("RUNYARD_URL", gate.url)
    monkeypatch.setenv("RUNYARD_SPOOL", str(tmp_path / "spool"))
    yield gate
    gate.stop()
