import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import ROOT, contents, notes_of, resolve, some_fish

import natmort as nm
from natmort.analysis import pipeline
from natmort.analysis.fits import Fitted
from natmort.analysis.job import Job
from natmort.analysis.spec import Spec
from natmort.core import netcdf
from natmort.core.draws import import_arviz
from natmort.core.files import staged, write_csv
from natmort.errors import InputError, NatmortWarning


def test_the_files_have_their_documented_form(run_folder):
    growth = pd.read_csv(run_folder / "growth.csv").set_index("parameter")
    assert list(growth) == ["mean", "sd", "median", "hdi_low", "hdi_high", "ess_bulk", "r_hat"]
    assert list(growth.index[:7]) == ["Linf", "K", "t0", "sigma", "rho", "skew", "nu"]
    assert growth["median"]["K"] == pytest.approx(0.2, rel=0.1)
    for axis in ("length", "age"):
        table = pd.read_csv(run_folder / f"m_at_{axis}.csv")
        assert list(table) == [axis, "median", "mean", "low", "high", "extrapolated"]
        M = xr.load_dataset(run_folder / "mortality.nc", group=f"at_{axis}")["M"]
        np.testing.assert_allclose(table["low"], M.quantile(0.025, ("chain", "draw")), rtol=1e-6)
    assert import_arviz().from_netcdf(run_folder / "growth.nc").observed_data["count"].sum() == 400


def test_the_saved_spec_repeats_the_run(run_folder, tmp_path):
    nm.run(run_folder / "run.toml", out=tmp_path)
    for name in ("growth.csv", "m_at_age.csv", "m_at_length.csv", "run.toml"):
        assert (tmp_path / name).read_text() == (run_folder / name).read_text()


def test_fish_from_memory_are_saved_so_that_the_run_repeats(tmp_path):
    first = nm.run(some_fish(60, round_to=None), out=tmp_path, copula_draws=500, tmax=20)
    again = nm.run(tmp_path / "run.toml")
    assert again.at_age["M"].equals(first.at_age["M"]) and again.at_age.attrs["simulated"]


def test_a_loaded_result_serves_for_new_ages(result):
    found = nm.m_at_age(result, [2, 2.5], seed=result.spec.seed)
    np.testing.assert_array_equal(found["M"].sel(age=2), result.at_age["M"].sel(age=2))


def test_a_failing_copula_gives_way_to_the_chains(fit, result, monkeypatch):
    monkeypatch.setattr("natmort.copula.fitting.departures", lambda *_: ["K moves by 9%"])
    with notes_of("copula-gave-way"):
        assert pipeline.draw_traits(Fitted(fit=fit), Job(result.spec)).sizes["chain"] == 4


@pytest.mark.parametrize(
    "text, words",
    [
        ("sede = 1", "Did you mean 'seed'"),
        ("seed = 'one'", "seed cannot be 'one'"),
        ("seed = ", "not valid TOML"),
        ("format = 99", "newer natmort"),
        ("seed = 1", "names no data"),
        ("data = 'x.csv'\n[priors]\nseed = 1", "move seed above"),
        ("data = 'x.csv'\nestimator = 'charnof'", "Did you mean 'charnov'"),
    ],
)
def test_bad_specs(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        nm.run(tmp_path / "a.toml")


def test_an_interrupted_or_failed_write_leaves_earlier_results(
    result, run_folder, tmp_path, monkeypatch
):
    out = shutil.copytree(run_folder, tmp_path / "out")
    with pytest.raises(KeyboardInterrupt), staged(out) as scratch:
        (scratch / "growth.csv").write_text("half")
        raise KeyboardInterrupt
    replace = Path.replace

    def locked(self, target):
        if self.parent.name == "new" and self.name == "m_at_age.csv":
            raise PermissionError(13, "in use")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="in use"):
        nm.save(result, out)
    assert contents(out) == contents(run_folder)


def test_damaged_and_newer_files_are_refused(tmp_path):
    (tmp_path / "a.nc").write_text("junk")
    with pytest.raises(InputError, match="damaged"):
        nm.load(tmp_path / "a.nc")
    netcdf.write(xr.DataTree(xr.Dataset(attrs={"natmort_format": 99})), tmp_path / "b.nc")
    with pytest.raises(InputError, match="Upgrade"):
        nm.load(tmp_path / "b.nc")


def test_formulas_stay_text_in_a_csv(tmp_path):
    write_csv(pd.DataFrame({"group": ["=1+1", "-5", "F"], "x": -1.0}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "group,x\n'=1+1,-1\n-5,-1\nF,-1\n"


def test_format_1_files_still_open():
    folder = ROOT / "tests" / "fixtures" / "format-1"
    old = nm.load(folder)
    wanted = pd.read_csv(folder / "m_at_age.csv")
    again = nm.m_at_age(old, wanted["age"], seed=old.spec.seed)
    for m in (old.at_age, again):
        np.testing.assert_allclose(nm.summary(m)["median"], wanted["median"], rtol=1e-6)
    assert resolve(folder / "run.toml", Spec()).spec.seed == 1
    assert nm.load(folder / "copula.nc").sample(99, seed=1)["Linf"].median() == pytest.approx(
        60, 0.1
    )


@pytest.mark.parametrize(
    "path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_example_specs_are_valid_and_those_without_fish_run(path):
    if resolve(path, Spec()).spec.data is None:
        assert 0.1 < nm.run(path).at_age["M"].sel(age=15).median() < 0.4


def test_a_new_prior_replaces_only_its_own_part_of_a_spec():
    spec = resolve(
        ROOT / "models" / "southern_blue_whiting.toml", Spec(priors={"L0": (5, 25)})
    ).spec
    assert {"L0", "K"} <= set(spec.priors) and "minus_t0" not in spec.priors


def test_an_absurd_m_at_age_0_is_warned_of():
    with pytest.warns(NatmortWarning, match="M at age 0 is as high as 202 a year"):
        nm.run(None, values={"Linf": 60, "K": 0.2, "t0": -0.05}, estimator="charnov", ages=[0])
