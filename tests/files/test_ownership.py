"""In an output folder, only natmort's own files are ever replaced or deleted."""

import dataclasses
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import FAULTS, RELEASED, cli, contents, quiet
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import natmort as nm
from natmort.analysis import pipeline
from natmort.analysis.spec import Spec
from natmort.calibration import fitting as calibration
from natmort.core.files import staged
from natmort.errors import InputError
from natmort.workflows import batch, comparison, workers

FISH = RELEASED / "groups" / "fish.csv"
WITH_MANIFESTS = RELEASED.with_name("8641e62")
STOCKS = FAULTS / "own_stocks.csv"
MINE = b"age,length_cm\n1,20\n2,30\n3,38\n"
SAM = {
    "not_for_assessment": True,
    "to": "sam",
    "group": "F",
    "ages": [1, 2],
    "years": [2020, 2021],
    "caught_at": 0.5,
}


class Began(Exception):
    """A command got as far as its work."""


@pytest.fixture
def no_work(monkeypatch):
    def begin(*_, **__):
        raise Began

    monkeypatch.setattr(pipeline, "analyse", begin)
    monkeypatch.setattr(comparison, "_fit_each", begin)
    monkeypatch.setattr(calibration, "calibrate", begin)
    monkeypatch.setattr(workers, "locally", begin)


@pytest.fixture(scope="module")
def stored():
    return {name: nm.load(RELEASED / name) for name in ("groups", "comparison", "calibration")}


@pytest.fixture
def quick(monkeypatch, stored):
    """Every command, with stored results in place of sampling, and a page with no pictures."""
    fish = nm.read(FISH)

    def analyse(job):
        spec = job.spec
        naive = stored["groups"].naive if spec.naive else None
        at_age = stored["groups"].at_age.drop_vars([] if spec.yearly else "M_year")
        return dataclasses.replace(
            stored["groups"], spec=spec, naive=naive, at_age=at_age, fish=fish
        )

    def on_the_spot(function, jobs, _):
        return [(key, function(*arguments)) for key, arguments in jobs.items()]

    monkeypatch.setattr(pipeline, "analyse", analyse)
    monkeypatch.setattr(workers, "locally", on_the_spot)
    monkeypatch.setattr(calibration, "calibrate", lambda *_, **__: stored["calibration"])
    for page in ("result_page", "comparison_page"):
        monkeypatch.setattr(f"natmort.report.pages.{page}", lambda *_, **__: "a page")
    everything = {"by": "sex", "naive": True, "min_length": 8.5, "yearly": True}
    return {
        "run": lambda out: nm.run(FISH, out=out, by="sex"),
        "run from memory": lambda out: nm.run(fish, out=out, **everything),
        "save": lambda out: nm.save(stored["groups"], out),
        "save a comparison": lambda out: nm.save(stored["comparison"], out),
        "calibrate": lambda out: command("calibrate", STOCKS, "--out", out),
        "batch": lambda out: batch.run_batch(FISH, ["simulated"], out, 1, None, Spec(by="sex")),
        "export": lambda out: export(out, **SAM),
        "export draws": lambda out: export(out, draws=3, **SAM),
        "export quantiles": lambda out: export(out, quantiles=True, **SAM),
        "export a table": lambda out: export(out, **SAM | {"to": "flr", "draws": 2}),
    }


def command(*arguments):
    from natmort.cli import build_app

    build_app()([str(argument) for argument in arguments], standalone_mode=False)


def export(out, overwrite=True, **options):
    with quiet():
        return nm.export.write(RELEASED / "groups", out=out, overwrite=overwrite, **options)


def put(folder, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(MINE)


@pytest.mark.slow
def test_the_users_files_outlive_any_commands_finished_or_interrupted(quick, tmp_path_factory):
    names = set()
    for action in quick.values():
        with quiet():
            action(out := tmp_path_factory.mktemp("names"))
        names |= set(contents(out))
    assert {"fish.csv", "naive.nc", "manifest.csv", "load.R", "batch.json"} <= names
    actions = st.lists(st.sampled_from(sorted(quick)), min_size=1, max_size=2)

    def check(earlier, mine, later, breaks_at):
        out = tmp_path_factory.mktemp("out")
        replace, moves = Path.replace, iter(range(1000))

        def breaking(self, target):
            if next(moves) == breaks_at:
                raise KeyboardInterrupt
            return replace(self, target)

        with quiet(), pytest.MonkeyPatch.context() as patch:
            for name in earlier:
                quick[name](out)
            put(out, mine)
            patch.setattr(Path, "replace", breaking)
            for name in later:
                try:
                    quick[name](out)
                except (InputError, KeyboardInterrupt):
                    continue
        assert [name for name in mine if contents(out).get(name) != MINE] == []

    for action in quick:  # under every name at once, and then under a few at random
        check([], sorted(names - {".natmort.json"}), [action], None)
    settings(max_examples=15, suppress_health_check=list(HealthCheck))(
        given(
            st.lists(st.sampled_from(sorted(quick)), max_size=1),
            st.lists(st.sampled_from(sorted(names)), min_size=1, max_size=4),
            actions,
            st.none() | st.integers(0, 12),
        )(check)
    )()


@pytest.mark.parametrize(
    "arguments, names",
    [
        (["run", FISH], "growth.csv growth.nc report.html run.toml mortality.nc m_at_age.csv"),
        (["run", FISH, "--by", "sex", "--yearly"], "differences.csv m_by_year_of_age.csv"),
        (["run", FISH, "--min-length", 5, "--naive"], "naive.csv naive.nc .natmort.json"),
        (["estimate", "--tmax", 20], "report.html estimates.csv prior.csv m_at_length.csv"),
        (["compare", FISH], "comparison.csv comparison.nc m_by_model.csv report.html"),
        (["calibrate", STOCKS], "calibration.csv calibration.nc measured.json"),
        (["reproduce"], "table1.csv claims.csv figure5.pdf growth.csv"),
        (["reproduce", "--m-data", STOCKS], "calibration.csv"),
        (["batch", FISH, "--each", "sex"], "summary.csv report.html batch.json"),
    ],
)
def test_a_clash_is_refused_before_any_work(capsys, no_work, tmp_path, arguments, names):
    for name in names.split():
        put(out := tmp_path / name, [name])
        status, _, err = cli(capsys, *arguments, "--out", out)
        assert status == 2 and name in err and "another --out" in err
        assert contents(out) == {name: MINE} and len(list(out.iterdir())) == 1


def test_an_input_is_never_an_output(capsys, no_work, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FISH, "growth.csv")
    shutil.copy(STOCKS, "calibration.csv")
    for arguments in (["run", "growth.csv"], ["calibrate", "calibration.csv"]):
        status, _, err = cli(capsys, *arguments, "--out", ".")
        assert status == 2 and f"{arguments[1]} is your own file, an input" in err


def test_fish_from_memory_are_held_beside_a_users_file_of_that_name(tmp_path):
    put(tmp_path, ["fish.csv"])
    with quiet():
        nm.run(pd.read_csv(FISH), length_col="none", out=tmp_path)
    assert (tmp_path / "fish.csv").read_bytes() == MINE
    assert nm.load(tmp_path).spec.paths["data"].name == "fish_2.csv"


def test_files_that_a_command_does_not_write_are_left_alone(capsys, tmp_path):
    mine = ["comparison.csv", "naive.csv", "growth.csv", "fish.csv"]
    put(tmp_path, mine)
    for _ in range(2):
        assert cli(capsys, "estimate", "--tmax", 20, "--out", tmp_path)[0] == 0
    assert all(contents(tmp_path)[name] == MINE for name in mine)


def test_a_new_result_clears_the_last_one_but_not_its_neighbours(quick, tmp_path):
    with quiet():
        for name in ("calibrate", "export draws", "run from memory", "save a comparison"):
            quick[name](tmp_path)
    left = set(contents(tmp_path))
    assert {"calibration.nc", "nm_1.dat", "fish.csv", "comparison.nc"} <= left
    assert not {"naive.nc", "growth.csv", "mortality.nc", "run.toml"} & left


def test_an_edited_result_or_a_link_is_the_users(quick, tmp_path):
    quick["save"](tmp_path / "out")
    with (tmp_path / "out" / "growth.csv").open("a") as file:
        file.write("my note\n")
    with pytest.raises(InputError, match="growth.csv .*changed since natmort wrote it"):
        quick["save"](tmp_path / "out")
    if sys.platform != "win32":
        (tmp_path / "report.html").symlink_to(tmp_path / "nowhere")
        with pytest.raises(InputError, match="report.html"):
            quick["save"](tmp_path)


def test_a_file_that_appears_during_the_work_is_safe(tmp_path):
    with pytest.raises(InputError, match="a.csv"), staged(tmp_path) as scratch:
        (scratch / "a.csv").write_text("natmort's")
        put(tmp_path, ["a.csv"])
    assert contents(tmp_path) == {"a.csv": MINE}


def test_a_result_runs_again_in_place_and_an_edited_spec_is_kept(quick, tmp_path):
    spec = tmp_path / "run.toml"
    quick["run from memory"](tmp_path)
    nm.run(spec, out=tmp_path, seed=2)
    assert "seed = 2" in spec.read_text()
    edited = f"# mine\n{spec.read_text()}"
    spec.write_text(edited)
    for _ in range(2):
        nm.run(spec, out=tmp_path, seed=3)
    assert spec.read_text() == edited and "seed = 3" in (tmp_path / "resolved.toml").read_text()
    assert (tmp_path / "fish.csv").exists()


@pytest.mark.parametrize("name", ["by_sex", "typed"])
def test_an_earlier_releases_manifest_lets_only_its_own_files_go(quick, tmp_path, name):
    shutil.copytree(WITH_MANIFESTS / name, tmp_path, dirs_exist_ok=True)
    listed = json.loads((tmp_path / ".natmort.json").read_text())["files"]
    saved_inputs = {name for name, entry in listed.items() if entry["kind"] == "fish"}
    unlisted = set(contents(tmp_path)) - set(listed)
    put(tmp_path, ["naive.csv"])
    quick["run"](tmp_path)
    quick["run"](tmp_path / "fresh")
    left = {name for name in contents(tmp_path) if not name.startswith("fresh/")}
    assert left == set(contents(tmp_path / "fresh")) | {"naive.csv"} | saved_inputs | unlisted


@pytest.mark.parametrize(
    "name, action", [("groups", "run"), ("calibration", "calibrate"), ("export", "export a table")]
)
def test_nothing_is_overwritten_in_a_folder_with_no_manifest(quick, tmp_path, name, action):
    shutil.copytree(RELEASED / name, tmp_path, dirs_exist_ok=True)
    with pytest.raises(InputError, match="no .natmort.json .* Choose another out, or move"):
        quick[action](tmp_path)
    assert contents(tmp_path) == contents(RELEASED / name)


def test_the_users_manifest_deletes_nothing(tmp_path):
    (tmp_path / "manifest.csv").write_text("file,values\ncatch.csv,landings\n")
    put(tmp_path, ["catch.csv"])
    before = contents(tmp_path)
    with pytest.raises(InputError, match="manifest.csv"):
        export(tmp_path, draws=2, **SAM)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_named_file_is_replaced_but_not_its_companion_or_an_input(tmp_path):
    put(tmp_path, ["m.dat", "fit.nc", "table_load.R"])
    export(tmp_path / "m.dat", **SAM)
    nm.save(nm.load(RELEASED / "groups").fit, tmp_path / "fit.nc")
    assert [name for name, x in contents(tmp_path).items() if x == MINE] == ["table_load.R"]
    assert len(contents(tmp_path)) == 3
    with pytest.raises(InputError, match="table_load.R"):
        export(tmp_path / "table.csv", **SAM | {"to": "flr"})
    for _ in range(2):
        export(tmp_path / "other.csv", **SAM | {"to": "flr", "draws": 2})


def test_an_export_never_replaces_what_its_result_rests_on(tmp_path):
    result = shutil.copytree(RELEASED / "groups", tmp_path / "result")
    for name in ("mortality.nc", "growth.nc", "fish.csv"):
        with pytest.raises(InputError, match="never overwritten"), quiet():
            nm.export.write(result, out=result / name, overwrite=True, **SAM)


@pytest.mark.slow
@pytest.mark.parametrize("dies_at", [3, 9, 14])
def test_a_killed_export_leaves_no_false_manifest_and_the_next_one_tidies_up(tmp_path, dies_at):
    export(tmp_path, draws=5, **SAM)
    code = f"""
import os, pathlib, natmort as nm
replace, moves = pathlib.Path.replace, iter(range(99))
pathlib.Path.replace = lambda *both: os._exit(9) if next(moves) == {dies_at} else replace(*both)
nm.export.write({str(RELEASED / "groups")!r}, out=".", overwrite=True, draws=12, **{SAM})
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 9
    assert not (tmp_path / "manifest.csv").exists() and list(tmp_path.glob(".natmort-*"))
    export(tmp_path, draws=2, **SAM)
    left = {path.name for path in tmp_path.iterdir()}
    assert left == {".natmort.json", "manifest.csv", "nm_1.dat", "nm_2.dat"}


def test_a_scratch_folder_in_use_or_a_lookalike_is_not_cleared(tmp_path):
    mine = [".natmort-mybackup/new/a.csv", ".natmort-mybackup/lock", ".natmort-20240131/new/a.csv"]
    put(tmp_path, mine)
    with staged(tmp_path) as scratch:
        (scratch / "a.csv").write_text("first")
        export(tmp_path, **SAM)
    assert {"a.csv", "nm.dat", *mine} <= set(contents(tmp_path))


@pytest.mark.skipif(sys.platform == "win32", reason="reads POSIX rights")
def test_results_are_made_with_the_folders_usual_rights(tmp_path):
    (tmp_path / "usual").mkdir()
    with staged(tmp_path) as scratch:
        for folder in (scratch, scratch.parent):
            assert folder.stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_workers_are_capped_at_what_windows_allows(monkeypatch):
    def pool(size, *_):
        raise Began(size)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    with pytest.raises(Began, match="^61$"):
        list(workers.locally(print, {str(i): () for i in range(100)}, 100))
