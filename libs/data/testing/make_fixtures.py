"""Writes the files in fixtures/ with NumPy and SciPy, which alone can vouch for their formats."""

import pickle
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import sparse

FOLDER = Path(__file__).parent / "fixtures"
MATRIX = np.array([[0, 1, 2], [3, 0, 100]])


def write_arrays() -> None:
    """The same matrix in every type, byte order and memory order."""
    codes = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
    np.savez_compressed(
        FOLDER / "arrays.npz",
        allow_pickle=True,
        **{code: MATRIX.astype(f"<{code}") for code in codes},
        **{f"big_{code}": MATRIX.astype(f">{code}") for code in ["i2", "f4", "i8"]},
        fortran=np.asfortranarray(MATRIX),
    )
    np.savez(
        FOLDER / "odd.npz",
        flags=np.array([True, False]),
        cube=np.asfortranarray(np.arange(12, dtype="i4").reshape(2, 3, 2)),
        halves=np.array([-1.5, 2**-24, 65504, np.inf], dtype="f2"),
        long=np.array([-5, 2**62 + 1]),
        names=np.array(["Zoë", "模型", "😀"]),
        ascii=np.array([b"a", b"bcd"]),
        pickled=np.array([{}], dtype=object),
        complex=np.array([1j]),
        records=np.zeros(1, dtype=[("a", "i4")]),
    )
    np.save(FOLDER / "matrix.npy", MATRIX.astype("f4"))


def write_sparse() -> None:
    for layout in ["csr", "csc", "coo", "dia"]:
        matrix = sparse.coo_array(MATRIX).asformat(layout)
        sparse.save_npz(FOLDER / f"{layout}.npz", matrix)


def write_graph() -> None:
    """A ring of six nodes, laid out as the gnn-benchmark archives are."""
    nodes = np.arange(6)
    adjacency = sparse.csr_array((np.ones(6), (nodes, (nodes + 1) % 6)))
    features = sparse.csr_array((nodes + 1.0, (nodes, nodes * 4)))
    parts = {
        f"{prefix}_{part}": getattr(matrix, part)
        for prefix, matrix in [("adj", adjacency), ("attr", features)]
        for part in ["data", "indices", "indptr", "shape"]
    }
    np.savez_compressed(
        FOLDER / "ring.npz",
        **parts,
        labels=nodes % 2,
        class_names=np.array(["even", "odd"]),
        node_names=np.array(list("fedcba")),
        metadata=np.array({"name": "ring"}),
    )


def write_records() -> None:
    """Events with padding between their fields, and dates in several units."""
    fields = [("src", "U3"), ("dst", "S1"), ("t", ">M8[ms]"), ("msg", "f4", (2,))]
    rows = [
        ("Zoë", "b", "2024-01-31T12:00:00.5", (1, 2)),
        ("b", "c", "1969-12-31", (3, 4)),
    ]
    np.save(FOLDER / "records.npy", np.array(rows, np.dtype(fields, align=True)))
    dates = np.array(["2024-02-29T01:02:03.000000004", "NaT"], "M8[ns]")
    np.savez(
        FOLDER / "dates.npz",
        allow_pickle=False,
        **{unit: dates.astype(f"M8[{unit}]") for unit in ["Y", "M", "D", "s", "ns"]},
    )


def write_planetoid() -> None:
    """Seven nodes. As in CiteSeer, one among the test nodes is not described."""
    features = sparse.csr_matrix(np.arange(12, dtype="f4").reshape(6, 2))
    classes = np.eye(2, dtype="i4")[[0, 1, 0, 1, 1, 0]]
    parts = {
        "allx": features[:4],
        "tx": features[4:],
        "y": classes[:2],
        "ally": classes[:4],
        "ty": classes[4:],
        "graph": defaultdict(list, {0: [1, 1, 0], 1: [0], 5: [6], 6: [5]}),
    }
    for suffix, part in parts.items():
        (FOLDER / f"ind.tiny.{suffix}").write_bytes(pickle.dumps(part, protocol=2))


if __name__ == "__main__":
    write_arrays()
    write_sparse()
    write_graph()
    write_records()
    write_planetoid()
