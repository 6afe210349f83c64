"""What release 0.1.0 stored opens whole, and gives the numbers that it wrote beside it."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import RELEASED, assert_matches_csv, exported, numbers_in, quiet

import natmort as nm


@pytest.mark.parametrize("name", ["groups", "calibrated", "typed"])
def test_m_is_as_stored_and_can_be_computed_again(name):
    result = nm.load(RELEASED / name)
    with quiet():
        again = {"age": nm.m_at_age(result, [1, 5]), "length": nm.m_at_length(result, [20, 40])}
    for axis, stored in (("age", result.at_age), ("length", result.at_length)):
        assert_matches_csv(nm.summary(stored), RELEASED / name / f"m_at_{axis}.csv")
        np.testing.assert_allclose(again[axis]["M"], stored["M"], rtol=1e-9)


def test_groups_scaling_and_the_naive_fit():
    folder = RELEASED / "groups"
    result = nm.load(folder)
    assert_matches_csv(nm.summary(result, differences=True), folder / "differences.csv")
    for fit, name in ((result.fit, "growth.csv"), (result.naive, "naive.csv")):
        stored = pd.read_csv(folder / name)
        np.testing.assert_allclose(nm.summary(fit)["median"], stored["median"], rtol=1e-6)
    assert json.loads(result.at_age.attrs["scaling"])["target"] == "hamel_cope_tmax"
    assert (result.spec.by, result.spec.tmax, result.converged) == ("sex", "20+-2", False)
    assert result.warnings and "M_year" in result.at_age and "F" in repr(result)


def test_a_stored_result_exports_as_it_did(tmp_path):
    options = {"ages": range(1, 4), "years": range(2020, 2022), "caught_at": 0.5, "draws": 3}
    options["not_for_assessment"] = True  # its chains are very short
    today = exported(RELEASED / "groups", tmp_path, "sam", group="F", **options)
    stored = (RELEASED / "export" / "nm_1.dat").read_text()
    assert numbers_in(today.split("\n", 1)[1]) == numbers_in(stored.split("\n", 1)[1])


def test_a_stored_calibration_gives_the_m_that_it_gave():
    calibration, result = nm.load(RELEASED / "calibration"), nm.load(RELEASED / "calibrated")
    stored = pd.read_csv(RELEASED / "calibration" / "calibration.csv")
    np.testing.assert_allclose(nm.summary(calibration)["median"], stored["median"], rtol=1e-6)
    options = {"estimator": "charnov_regression", "method_error": "smooth", "seed": 1}
    with quiet():
        again = nm.m_at_age(result.draws, [1, 5], calibration=calibration, **options)
    np.testing.assert_allclose(again["M"], result.at_age["M"], rtol=1e-9)


def test_a_stored_comparison():
    folder = RELEASED / "comparison"
    comparison = nm.load(folder)
    assert_matches_csv(comparison.table, folder / "comparison.csv")
    assert_matches_csv(nm.summary(comparison.by_model), folder / "m_by_model.csv")
    assert_matches_csv(nm.summary(comparison.at_age), folder / "m_at_age.csv")
    assert list(comparison.fits) == list(comparison.table["model"])
    assert all(fit.posterior["K"].shape == (2, 100) for fit in comparison.fits.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["groups", "calibrated"])
def test_a_stored_spec_runs_and_agrees_with_its_result(name):
    """One seed repeats only on one set of libraries, so this allows for Monte Carlo error."""
    with quiet():
        again = nm.run(RELEASED / name / "run.toml")
    stored = nm.load(RELEASED / name).fit.posterior
    for trait in ("Linf", "K", "t0"):
        gap = (again.fit.posterior[trait] - stored[trait]).mean(("chain", "draw"))
        assert (abs(gap) < 0.5 * stored[trait].std(("chain", "draw"))).all()
