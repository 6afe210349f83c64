"""A visit's files."""

import io
import zipfile
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from natmort.app import uploads
from natmort.app.uploads import plain_name, strip_folders
from natmort.errors import InputError


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return io.BytesIO(content.getvalue())


@given(st.text())
@example("..")
@example("C:\\fish\\..\\")
@example("nul.csv")
def test_any_name_becomes_one_plain_name(stated):
    name = plain_name(stated)
    assert PurePosixPath(name).parts == PureWindowsPath(name).parts == (name,)
    assert name.strip(".") and not name.lower().startswith("nul.")


def test_an_archive_unpacks_inside_the_visit(files):
    archive = files.keep("a.zip", zipped({"../../up.csv": "1", "/root.csv": "2", "__MACOSX/x": ""}))
    unpacked = files.unpack(archive)
    assert [upload.path.read_text() for upload in unpacked] == ["1", "2"]
    assert all(upload.path.resolve().is_relative_to(files.folder) for upload in unpacked)
    assert strip_folders(f"Cannot read {unpacked[0].path}.") == "Cannot read up.csv."


def test_sizes_are_limited(files, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_BYTES", 1000)
    monkeypatch.setattr(uploads, "MOST_BYTES_IN_A_VISIT", 1500)
    with pytest.raises(InputError, match="big.csv holds more than"):
        files.keep("big.csv", io.BytesIO(bytes(1001)))
    with pytest.raises(InputError, match="when unpacked"):
        files.unpack(files.keep("a.zip", zipped({"fish.csv": "0" * 1001})))
    files.keep("first.csv", io.BytesIO(bytes(900)))
    with pytest.raises(InputError, match="One visit can upload"):
        files.keep("second.csv", io.BytesIO(bytes(900)))
    assert sorted(path.name for path in files.folder.rglob("*.*")) == ["a.zip", "first.csv"]


def test_a_damaged_archive_is_refused(files):
    with pytest.raises(InputError, match="damaged or locked"):
        files.unpack(files.keep("a.zip", io.BytesIO(zipped({"x": "1"}).read()[:-9])))
