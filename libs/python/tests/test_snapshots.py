import contextlib
import stat
import zipfile

import pytest
from runyard.errors import RunyardError
from runyard.snapshot import extract_snapshot

FILE, LINK = stat.S_IFREG, stat.S_IFLNK


@pytest.mark.parametrize(
    "entries",
    [
        [("../up", FILE)],
        [("{outside}/absolute", FILE)],
        [("../up", LINK)],
        [("out", LINK), ("out/through", FILE)],
        [("out", LINK), ("out/through", LINK)],
    ],
)
def test_writes_nothing_outside_its_folder(tmp_path, entries):
    outside = tmp_path / "outside"
    (outside / "work").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "snapshot.zip", "w") as archive:
        for name, kind in entries:
            entry = zipfile.ZipInfo(name.format(outside=outside))
            entry.external_attr = kind << 16
            archive.writestr(entry, str(outside))
    with contextlib.suppress(OSError, ValueError, RunyardError):
        extract_snapshot(tmp_path / "snapshot.zip", outside / "work")
    assert [path.name for path in outside.iterdir()] == ["work"]
