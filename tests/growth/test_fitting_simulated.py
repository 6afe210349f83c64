"""Fits to simulated fish, against least squares, ArviZ, the other backend and the truth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import charnov, exported, numbers_in, pointwise, some_fish
from scipy import optimize

import natmort as nm
from natmort.core.draws import import_arviz, make_fit
from natmort.errors import InputError
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.residuals import least_squares
from natmort.growth.setup import Setup

NORMAL = {"errors": "normal", "spread": "constant", "trust_ages": True}
CURVE = ["Linf", "K", "t0"]


def length_at(age, Linf=60, K=0.2, t0=-0.5):
    return Linf * (1 - np.exp(-K * (age - t0)))


@pytest.fixture(scope="module")
def fish():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 16, 600)
    return pd.DataFrame({"age": age, "length_cm": (length_at(age) + rng.normal(0, 2, 600)).round()})


@pytest.fixture(scope="module")
def by_scipy(fish):
    """The estimates of least squares, and their SEs."""
    estimates, covariance = optimize.curve_fit(
        length_at, fish["age"], fish["length_cm"], [50, 1, 0]
    )
    return estimates, np.sqrt(np.diag(covariance))


def test_least_squares_on_counts_is_scipys_on_single_fish(fish, by_scipy):
    counted = fish.rename(columns={"length_cm": "length"}).value_counts().reset_index()
    start = np.array([60, 0.3, 0])
    assert len(counted) < len(fish) / 3
    np.testing.assert_allclose(least_squares(counted, start), by_scipy, rtol=1e-4)
    assert least_squares(counted[counted["age"] < 3], start) is None


@pytest.mark.parametrize("backend", ["tape", pytest.param("pytensor", marks=pytest.mark.slow)])
def test_normal_errors_land_on_least_squares_with_either_backend(fish, by_scipy, backend):
    posterior = nm.fit_growth(fish, backend=backend, seed=1, **NORMAL).posterior
    assert posterior.attrs["backend"] == backend and posterior.attrs["converged"]
    for name, estimate, se in zip(CURVE, *by_scipy, strict=True):
        assert posterior[name].mean() == pytest.approx(estimate, abs=0.2 * se), name
        assert posterior[name].std() == pytest.approx(se, rel=0.1), name


def test_the_month_of_capture_moves_t0_and_the_exports_keep_its_clock(tmp_path):
    rng = np.random.default_rng(1)
    age, caught_at = rng.integers(0, 15, 3000), 10.5 / 12  # the middle of November
    length = length_at(age + caught_at) + rng.normal(0, 1, age.size)
    fish = pd.DataFrame({"age": age, "length_cm": length.round(), "month": 11})
    plain, dated = (
        nm.fit_growth(fish, seed=1, **NORMAL, **x) for x in ({}, {"month_col": "month"})
    )
    assert dated.posterior["t0"].mean() == pytest.approx(-0.5, abs=0.04)
    assert plain.posterior["t0"].mean() == pytest.approx(-0.5 - caught_at, abs=0.04)

    options = {"ages": range(4), "years": [2020]}
    for fit, when in ((plain, caught_at), (dated, None)):
        m = nm.m_at_age(fit, [1], method_error="off")
        (row,) = numbers_in(exported(m, tmp_path, "asap", caught_at=when, **options))
        np.testing.assert_allclose(row, charnov(np.arange(4) + 0.5), rtol=0.04)
    with pytest.raises(InputError, match="twice"):
        exported(m, tmp_path, "asap", caught_at=caught_at, **options)


def test_loo_by_pairs_is_arviz_loo_by_fish(fit):
    setup = Setup(some_fish(), GrowthOptions())
    posterior, count = xr.Dataset(dict(fit.posterior.data_vars)), setup.rows["count"].to_numpy()
    model = GrowthModel(setup)
    elpd, se = nm.loo(fit)[["elpd_loo", "se"]]
    by_fish = np.repeat(pointwise(model, posterior), count, axis=-1)
    log_likelihood = xr.Dataset({"length": (("chain", "draw", "fish"), by_fish)})
    theirs = import_arviz().loo(
        make_fit({"posterior": posterior, "log_likelihood": log_likelihood}), reff=1.0
    )
    assert count.max() > 1
    assert elpd == pytest.approx(getattr(theirs, "elpd", None) or theirs.elpd_loo, abs=0.01)
    assert se == pytest.approx(theirs.se, rel=2e-3)


def test_the_copula_and_the_chains_give_one_m(fit):
    sources = fit, nm.fit_copula(fit).sample(10_000, seed=1)
    for function, points in ((nm.m_at_length, [20, 40, 55]), (nm.m_at_age, range(1, 15))):
        chains, copula = (
            function(x, points, seed=1)["M_trait"].quantile([0.025, 0.5, 0.975], ("chain", "draw"))
            for x in sources
        )
        np.testing.assert_allclose(copula, chains, rtol=0.02)
