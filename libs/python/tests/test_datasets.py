import datetime
from pathlib import Path

import numpy as np
import pytest
from runyard import RunyardError, TensorHub
from support import ODD_KEYS, ODD_NAMES, write

pytestmark = pytest.mark.usefixtures("own_cache")


def test_a_tuple_of_arrays_comes_back_with_its_types_and_bytes(db):
    random = np.random.default_rng(0)
    arrays = (
        random.random((5, 3), np.float32),
        np.asfortranarray(random.random((4, 2)))[::2],
        np.array([2**63 - 1, -(2**63)]),
        np.array([np.nan, np.inf, -0.0], ">f8"),
        np.array(["Tribeč", "模型"]),
        np.zeros((0, 7), bool),
        np.array(3, np.uint8),
        np.array(["2024-01-01"], "datetime64[D]"),
    )
    db.save_dataset(arrays, "all")
    found = db.find_top_dataset("all")
    assert type(found) is tuple
    assert [(a.dtype, a.shape, a.tobytes()) for a in found] == [
        (a.dtype, a.shape, a.tobytes()) for a in arrays
    ]


def test_nesting_and_odd_keys_come_back(db):
    keys = [*ODD_KEYS, "../x", "0", "x", "X"]
    data = {key: np.array([index]) for index, key in enumerate(keys)}
    db.save_dataset([data, (1, "two", None), [0.5, [1]]], "nested")
    found, *rest = db.find_top_dataset("nested")
    assert {key: int(array[0]) for key, array in found.items()} == {key: keys.index(key) for key in keys}
    assert rest == [(1, "two", None), [0.5, [1]]]
    db.save_dataset([1, 2, 3], "plain")
    assert db.find_top_dataset("plain") == [1, 2, 3]


@pytest.mark.parametrize(
    "data",
    [
        {"train": np.array([1]), "test": np.array([2])},
        {"10": np.array([1]), "9": np.array([2])},
        (np.array([1]), [1.0, -0.0, 2]),
        ([[word] * 20 for word in range(5000)], np.array([1])),
    ],
)
def test_key_order_whole_floats_and_long_lists_come_back(db, data):
    db.save_dataset(data, "exact")
    db.save_model(data, "exact")
    assert repr(db.find_top_dataset("exact")) == repr(db.find_top_model()) == repr(data)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((np.zeros(1), np.array([{}, 1], object)), r"dataset\[1\] is an array of Python objects"),
        ({"x": object()}, r"dataset\['x'\] is a object"),
        ({1: np.zeros(1)}, "keys that are not text"),
        ([8888888888888888888], "8888888888888888888"),
        ("missing.csv", "no file or folder 'missing.csv'"),
    ],
)
def test_what_would_not_come_back_is_refused(db, data, message):
    with pytest.raises((TypeError, ValueError, FileNotFoundError), match=message):
        db.save_dataset(data, "bad")
    assert db.list_datasets() == []


def test_files_come_back_under_their_names_even_after_a_change_to_the_copy(db):
    for name in ODD_NAMES:
        write(f"data/{name}", name)
    write("data/empty")
    Path("data/deep/loop").symlink_to("..")
    db.save_dataset("data", "folder")
    (db.find_top_dataset("folder") / "a b%.txt").write_text("spoiled")
    folder = db.find_top_dataset("folder")
    found = {str(file.relative_to(folder)): file.read_text() for file in folder.rglob("*") if file.is_file()}
    assert found == {"empty": "", **{name: name for name in ODD_NAMES}}
    db.save_dataset(Path("data/模型.bin"), "file")
    assert [file.name for file in db.find_top_dataset("file").iterdir()] == ["模型.bin"]


def test_any_keyword_is_a_tag_to_filter_and_sort_by(db):
    for part, size in enumerate([20, 30, 10]):
        db.save_dataset([part], "parts", size=np.int64(size), version="v1", name=f"n{part}", shape=(2, part))
    assert db.find_top_dataset("parts") == db.find_top_dataset(sort=[("time", -1)]) == [2]
    assert db.find_top_dataset("parts", sort=[("time", 1)]) == [0]
    assert db.find_top_dataset("parts", sort=[("version", 1), ("size", -1)]) == [1]
    assert db.find_top_dataset(name="n0") == db.find_top_dataset(shape=(2, 0)) == [0]
    assert db.find_top_dataset(where={"version": 2}) == [1]
    assert db.find_datasets("parts", version="v1") == [[0], [1], [2]]
    assert db.find_datasets(size={"$gte": 20}) == db.find_datasets(size={"$in": [20, 30]}) == [[0], [1]]
    assert db.find_datasets(time={"$lt": datetime.datetime(2000, 1, 1)}) == []
    assert db.find_top_dataset("other") is False
    with pytest.raises(RunyardError, match="'sise' to sort by.*size"):
        db.find_top_dataset(sort=[("sise", 1)])
    with pytest.raises(ValueError, match="Give pairs"):
        db.find_top_dataset(sort=("time", -1))


@pytest.mark.parametrize("key", ODD_KEYS)
def test_odd_keys_filter_and_sort(db, key):
    for value in (2, 3, 1):
        db.save_dataset([value], "odd", **{key: value})
    assert db.find_top_dataset(sort=[(key, -1)]) == [3]
    assert db.find_datasets(**{key: 2}) == [[2]]


def test_a_huge_tag_keeps_its_digits(db):
    for seed in (8888888888888888888, 8888888888888888889):
        db.save_dataset([0], "seeded", seed=seed)
    assert [one["tags"] for one in db.list_datasets(seed=8888888888888888888)] == [
        {"seed": "8888888888888888888"}
    ]


def test_deleting_everything_must_be_said(db):
    for split in ("a", "b", "b"):
        db.save_dataset([split], "parts", split=split)
    deletes = [name for name in dir(TensorHub) if name.startswith("delete_")]
    assert len(deletes) == 7
    for name in deletes:
        with pytest.raises(RunyardError, match="all=True"):
            getattr(db, name)()
    assert db.delete_datasets(split="b") == 2
    assert db.find_datasets("parts") == [["a"]]
    assert db.delete_datasets(all=True) == 1
