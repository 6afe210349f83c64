"""A result holds or fingerprints all that it rests on, and its spec is what the user stated."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import (
    FAULTS,
    ROOT,
    adult_m,
    assert_matches_csv,
    cli,
    codes,
    quiet,
    some_fish,
    warns_of,
)

import natmort as nm
from natmort.errors import InputError
from natmort.workflows import workers

QUICK = {"errors": "lognormal", "draws_from": "chains", "trust_ages": True, "seed": 1}


def ages(oldest):
    return pd.DataFrame({"age_years": np.repeat(np.arange(1, oldest + 1), 3)})


def settings_in(folder):
    return tomllib.loads((folder / "run.toml").read_text("utf-8"))


def test_a_spec_holds_what_was_stated_and_the_rest_is_apart(tmp_path, fish_file):
    with quiet():
        result = nm.run(fish_file, out=tmp_path, priors={"K": (0.1, 0.4)}, errors="lognormal")
        again = nm.run(tmp_path / "run.toml")
    settings = settings_in(tmp_path)
    chosen = settings.pop("chosen")
    assert set(settings) == {"format", "data", "errors", "priors"}
    assert set(settings["priors"]) == {"K"} and "Linf" in chosen["priors"]
    assert chosen["ages"] == result.at_age["age"].values.tolist()
    np.testing.assert_array_equal(again.at_age["M"], result.at_age["M"])


@pytest.mark.parametrize(
    "copy", [nm.save, lambda result, out: nm.run(result, exploitation="light", out=out)]
)
def test_a_copy_of_a_result_holds_its_own_fish(tmp_path, copy):
    nm.recommend(ages(20), out=tmp_path / "A", exploitation="light", seed=1)
    copy(nm.load(tmp_path / "A"), tmp_path / "B")
    nm.recommend(ages(40), out=tmp_path / "A", seed=1)
    assert adult_m(nm.run(tmp_path / "B" / "run.toml")) == adult_m(nm.load(tmp_path / "B"))
    moved = shutil.move(tmp_path / "B", tmp_path / "C")
    assert adult_m(nm.run(moved / "run.toml")) == adult_m(nm.load(moved))


@pytest.mark.parametrize("copy", [nm.save, lambda result, out: nm.run(result, ages=[1], out=out)])
def test_fish_that_were_replaced_before_the_copy_are_not_taken_for_its_own(tmp_path, copy):
    in_memory = nm.recommend(ages(20), out=tmp_path / "A", seed=1)
    loaded = nm.load(tmp_path / "A")
    nm.recommend(ages(40), out=tmp_path / "A", seed=1)
    copy(in_memory, tmp_path / "B")
    assert adult_m(nm.run(tmp_path / "B" / "run.toml")) == adult_m(loaded)
    copy(loaded, tmp_path / "C")
    with warns_of("data-changed"):
        nm.run(tmp_path / "C" / "run.toml")


def test_a_spec_whose_file_has_changed_takes_fresh_defaults(tmp_path):
    file = tmp_path / "cod.csv"
    fish = some_fish(150).table[["age", "length"]].rename(columns={"length": "length_cm"})
    fish[fish["age"] <= 12].to_csv(file, index=False)
    with quiet():
        nm.run(file, out=tmp_path / "out", **QUICK)
        (fish * [1, 3]).to_csv(file, index=False)
        again, fresh = nm.run(tmp_path / "out" / "run.toml"), nm.run(file, **QUICK)
    assert "data-changed" in codes(again.warnings)
    assert again.at_age["M"].equals(fresh.at_age["M"])
    assert again.at_length["M"].equals(fresh.at_length["M"])


def test_every_input_file_is_fingerprinted(tmp_path):
    file = shutil.copy(nm.example("simulated_weights.dat"), tmp_path / "weights.dat")
    nm.run(weights_at_age=file, weight_unit="kg", out=tmp_path / "out")
    file.write_text(file.read_text() + "\n")
    with warns_of("data-changed"):
        nm.run(tmp_path / "out" / "run.toml")


def test_a_spec_of_format_1_is_stopped_if_its_fish_have_changed(tmp_path):
    """It does not say which of its priors were the user's."""
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "8641e62" / "by_sex", tmp_path / "old")
    spec = folder / "run.toml"
    spec.write_text(f'data_sha256 = "{"0" * 64}"\n{spec.read_text("utf-8")}', "utf-8")
    with pytest.raises(InputError, match="priors"):
        nm.run(spec)


def test_a_stored_result_of_format_2_keeps_its_numbers():
    """Its fish are simulated."""
    folder = ROOT / "tests" / "fixtures" / "format-2"
    result = nm.load(folder)
    assert_matches_csv(result.adult_m, folder / "adult_m.csv")
    assert_matches_csv(nm.summary(result), folder / "growth.csv")
    assert_matches_csv(nm.summary(nm.m_at_age(result, [1, 5])), folder / "m_at_age.csv")
    assert (result.spec.tmax, result.chosen.estimator) == ("F=22,M=20", "recommended")


@pytest.mark.parametrize("stored", ["8641e62/by_sex", "format-2"])
def test_the_fit_of_another_run_is_refused(tmp_path, run_folder, stored):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / stored, tmp_path / "result")
    shutil.copy(run_folder / "growth.nc", folder)
    with pytest.raises(InputError, match="growth.nc"):
        nm.load(folder)


@pytest.mark.parametrize("name", ["deep.toml", "deep_dotted.toml", "long_int.toml"])
def test_an_absurd_spec_is_bad_input(capsys, name):
    status, _, errors = cli(capsys, "run", FAULTS / name)
    assert status == 2 and name in errors


@pytest.fixture
def batch(capsys, tmp_path, monkeypatch):
    """A finished batch of two stocks, and a way to run it again. It runs in this process."""
    file, out = tmp_path / "survey.csv", tmp_path / "out"
    pd.concat([ages(20).assign(area="north"), ages(30).assign(area="south")]).to_csv(
        file, index=False
    )

    def run(*flags, outcome=lambda name, function, job: function(*job)):
        def in_turn(function, jobs, _):
            return ((name, outcome(name, function, job)) for name, job in jobs.items())

        monkeypatch.setattr(workers, "locally", in_turn)
        return cli(capsys, "batch", file, "--each", "area", "--out", out, *flags)

    assert run()[0] == 0
    return run, out, *sorted(out.glob("stocks/*"))


def test_an_interrupted_batch_leaves_no_summary_of_other_settings(batch):
    run, out, north, _ = batch

    def interrupt_the_south(name, function, job):
        if name != north.name:
            raise KeyboardInterrupt
        return function(*job)

    assert run("--exploitation", "heavy", outcome=interrupt_the_south)[0] != 0
    assert nm.load(north).spec.exploitation == "heavy"
    assert not (out / "summary.csv").exists() and not (out / "report.html").exists()


def test_a_stock_with_an_empty_result_is_done_again(batch):
    run, _, north, _ = batch
    before = adult_m(nm.load(north))
    (north / "mortality.nc").write_bytes(b"")
    assert run()[0] == 0 and adult_m(nm.load(north)) == before


def test_a_stock_that_now_fails_is_withdrawn(batch):
    run, out, north, south = batch

    def fail_the_north(name, function, job):
        return InputError("no") if name == north.name else function(*job)

    assert run("--exploitation", "heavy", outcome=fail_the_north)[0] == 0
    with pytest.raises(InputError):
        nm.load(north)
    summary = pd.read_csv(out / "summary.csv").set_index("area")
    assert summary.loc["south", "adult_M"] == pytest.approx(adult_m(nm.load(south)))
