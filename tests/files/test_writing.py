"""The manifest, moves that fail or are interrupted, and labels that look like formulas."""

import json
import signal
from pathlib import Path

import pandas as pd
import pytest
from helpers import FAULTS, contents, quiet

import natmort as nm
from natmort.core.files import MANIFEST, Writing, is_own, staged, was_edited, withdraw, write_csv
from natmort.errors import InputError

RESULT = {"a.csv": "result", "b.csv": "result", "m.nc": "result"}
LABELS = ["+A", "-A", "'+A", "''+A", "=1+1", "@A", "'A", "-5", "'-5", "A+", "' =A"]


def write(folder, files, text="natmort's", **how):
    with staged(folder, Writing(files, **how)) as scratch:
        for name in files:
            (scratch / name).write_text(text)


def test_a_file_is_natmorts_own_until_it_is_changed(tmp_path):
    write(tmp_path, RESULT)
    (tmp_path / "b.csv").write_text("mine")
    (tmp_path / "c.csv").write_text("natmort's")
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.csv", "none.csv")]
    assert list(map(is_own, paths)) == [True, False, False, False]
    assert list(map(was_edited, paths)) == [False, True, False, False]


@pytest.mark.parametrize("text", ["{", "[]", '{"natmort_record": 2, "files": {}}'])
def test_a_damaged_or_newer_manifest_lets_nothing_be_replaced(tmp_path, text):
    write(tmp_path, RESULT)
    (tmp_path / MANIFEST).write_text(text)
    assert not is_own(tmp_path / "a.csv")
    with pytest.raises(InputError, match="damaged, or is from a newer natmort"):
        write(tmp_path, RESULT)


def test_withdrawing_deletes_only_unchanged_files_of_one_kind_and_netcdf_first(
    tmp_path, monkeypatch
):
    write(tmp_path, RESULT | {"fish.csv": "fish"})
    (tmp_path / "b.csv").write_text("mine")
    unlink, deleted = Path.unlink, []
    monkeypatch.setattr(Path, "unlink", lambda x, **_: (deleted.append(x.name), unlink(x)))
    withdraw(tmp_path, "result")
    withdraw(tmp_path / "no such folder", "result")
    assert [name for name in deleted if name in RESULT] == ["m.nc", "a.csv"]
    assert {path.name for path in tmp_path.iterdir()} == {MANIFEST, "b.csv", "fish.csv"}
    assert set(json.loads((tmp_path / MANIFEST).read_text())["files"]) == {"b.csv", "fish.csv"}


@pytest.mark.parametrize("named", [None, "a.csv"])
@pytest.mark.parametrize("fails_at", range(8))
def test_whichever_move_fails_the_folder_stays_as_it_was(tmp_path, monkeypatch, fails_at, named):
    write(tmp_path, RESULT)
    before = contents(tmp_path)
    replace, moves = Path.replace, iter(range(99))

    def failing(source, target):
        if next(moves) == fails_at:
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(InputError, match="as they were"):
        write(tmp_path, RESULT, "newer", named=named)
    assert contents(tmp_path) == before


def test_ctrl_c_waits_until_every_file_is_in_place(tmp_path, monkeypatch):
    write(tmp_path, RESULT)
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda *both: (signal.raise_signal(signal.SIGINT), replace(*both))
    )
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, RESULT, "newer")
    assert all(is_own(tmp_path / name) and contents(tmp_path)[name] == b"newer" for name in RESULT)


def test_labels_that_look_like_formulas_are_escaped_and_read_back(tmp_path):
    fish = pd.DataFrame({"age": range(1, len(LABELS) + 1), "length_cm": 30.0, "+tag": LABELS})
    fish = pd.concat([fish, fish], ignore_index=True).assign(**{"'=x": "a"})
    write_csv(fish, tmp_path / "fish.csv")
    written = pd.read_csv(tmp_path / "fish.csv")
    assert [x for x in [*written, *written["'+tag"]] if x[0] in "=+-@"] == ["-5", "-5"]
    table = nm.read(tmp_path / "fish.csv", trust_ages=True, id_col="none").table
    assert list(table)[3:] == ["+tag", "'=x"] and table["+tag"].tolist() == LABELS * 2


@pytest.mark.slow
def test_a_frame_with_such_labels_runs_again_from_its_spec(tmp_path):
    fish = pd.read_csv(FAULTS / "plus_minus.csv")
    with quiet():
        first = nm.run(fish, by="area", out=tmp_path, seed=1, draws=100, draws_from="chains")
        again = nm.run(tmp_path / "run.toml")
    assert set(again.adult_m["group"]) == {"+tag", "-tag"}
    pd.testing.assert_frame_equal(again.adult_m, first.adult_m)
