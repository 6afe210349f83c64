import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import fake_posterior, fixed, notes_of, real
from hypothesis import given
from hypothesis import strategies as st

import natmort as nm
from natmort.errors import InputError, NatmortWarning
from natmort.mortality.method_error import TABLE_1

SAMPLE = ("chain", "draw")


@pytest.mark.parametrize("estimator, M", [("charnov", 0.56569), ("charnov_regression", 0.52004)])
def test_the_standard_fish_at_30_cm(estimator, M):
    found = nm.m_at_length(fixed(), [30], estimator=estimator, seed=1)
    assert found["M_trait"].item() == pytest.approx(M, abs=5e-6)


@pytest.mark.slow
@given(st.floats(5, 500), st.floats(0.03, 2), st.floats(-3, -0.1), st.floats(0, 30))
def test_at_age_linf_cancels(Linf, K, t0, age):
    found = nm.m_at_age(fixed(Linf=Linf, K=K, t0=t0), [age], method_error="off")["M"].item()
    assert found == pytest.approx(K * (1 - np.exp(-K * (age - t0))) ** -1.5)


@pytest.mark.parametrize("mode, correlation", [("shared", 1), ("independent", 0)])
def test_method_error_has_the_published_size(mode, correlation):
    found = np.log(nm.m_at_length(fixed(20_000), [20, 40], method_error=mode, seed=1)["M"])
    np.testing.assert_allclose(found.std(SAMPLE), 0.749, rtol=0.02)
    assert xr.corr(found[..., 0], found[..., 1]) == pytest.approx(correlation, abs=0.03)


def test_the_regression_carries_its_correlated_coefficients():
    x = np.array([1, np.log(6 / 60), np.log(0.2)]) * [0.110, 0.125, 0.075]
    r = np.array([[1, 0.295, 0.717], [0.295, 1, -0.222], [0.717, -0.222, 1]])
    options = {"estimator": "charnov_regression", "method_sd": 1e-9, "seed": 1}
    found = np.log(nm.m_at_length(fixed(20_000), [6], **options)["M"])
    assert found.var() == pytest.approx(x @ r @ x, rel=0.03)


def test_one_seed_does_not_tie_method_error_to_the_copula():
    draws = nm.fit_copula(fake_posterior()).sample(5000, seed=1)
    found = nm.m_at_length(draws, [30], seed=1)
    error = np.log(found["M"] / found["M_trait"])
    assert max(abs(xr.corr(error, draws[name])) for name in draws) < 0.05
    share = np.log(found["M_trait"]).var() / np.log(found["M"]).var()
    assert found["trait_share"].item() == pytest.approx(float(share), rel=0.02)


def test_your_own_function_needs_an_error_and_keeps_fractional_ages():
    with pytest.raises(InputError, match="method_sd"):
        nm.m_at_age(fixed(), [1], estimator=lambda L: 1 / L)
    M = nm.m_at_age(fixed(), [1.0, 1.5], estimator=lambda L: 1 / L, method_sd=0.3)["M"]
    assert (M[..., 1] / M[..., 0]).item() == pytest.approx(0.7862, abs=5e-5)
    with pytest.raises(InputError, match="negative.*as at L 50"):
        nm.m_at_length(fixed(), [10, 50], estimator=lambda L: 1 - L / 40, method_sd=0.3)


def test_equation_11_takes_length_from_the_median_curve():
    draws = fixed(Linf=[50, 60, 70])
    found = nm.m_at_age(draws, [1], length_at_age="point", method_error="off")["M"]
    np.testing.assert_allclose(found[0, :, 0], 0.2 * (draws["Linf"][0] / 15.5509) ** 1.5, rtol=1e-5)


def test_extrapolation_is_marked():
    assert list(nm.m_at_length(fixed(), [5, 6, 60, 61])["extrapolated"]) == [1, 0, 0, 1]
    assert nm.m_at_length(fixed(K=0.04), [30])["extrapolated"].all()


def test_where_the_curve_is_negative():
    draws = fixed(t0=[0.5, -0.5, -0.5, -0.5])
    with pytest.raises(InputError, match="At age 0 .* 25% of the draws"):
        nm.m_at_age(draws, [0, 1])
    with notes_of("ages-left-out"):
        assert nm.m_at_age(draws)["age"][0] == 1


def test_adult_m_is_checked_against_longevity():
    nm.m_at_age(fixed(), [5], tmax=20)
    with pytest.warns(NatmortWarning, match=r"Adult M .* above .* recommended M, 0.0[67]"):
        nm.m_at_age(fixed(), [5], tmax=100)


@pytest.mark.parametrize(
    "draws, lengths, words",
    [
        (fixed(), [0], "above 0"),
        (fixed(), ["a"], "must be numbers"),
        (fixed(K=-1.609), [9], "log scale"),
        (fixed(K=None), [9], "needs K"),
        ("fish.csv", [9], "Expected a fit"),
    ],
)
def test_bad_input(draws, lengths, words):
    with pytest.raises(InputError, match=words):
        nm.m_at_length(draws, lengths)


@pytest.mark.slow
def test_calibration_lands_on_table_1():
    fit = nm.calibrate(real("mortality/gislason_163.csv"), seed=1)
    for name, (mean, sd) in TABLE_1.items():
        assert fit.posterior[name].mean() == pytest.approx(mean, abs=0.5 * sd)


def test_your_own_calibration_sets_the_error():
    rng = np.random.default_rng(0)
    share, K = rng.uniform(0.3, 1, 200), rng.uniform(0.1, 1, 200)
    M = 2 * K / share * rng.lognormal(0, 0.2, 200)
    fit = nm.calibrate(pd.DataFrame({"L_mm": 500 * share, "Linf_cm": 50, "K": K, "M": M}), seed=1)
    found = nm.m_at_length(fixed(4000), [12, 30], estimator="charnov_regression", calibration=fit)
    assert found["M_trait"][0, 0, 1] == pytest.approx(0.8, rel=0.06)
    assert np.log(found["M"][..., 1]).std() == pytest.approx(0.2, rel=0.15)
    assert list(found["extrapolated"]) == [True, False]


def test_default_lengths_stop_where_an_estimator_of_age_does():
    draws = fixed().assign_attrs(shortest=10, longest=70)
    with notes_of("ages-left-out"):
        assert nm.m_at_length(draws, estimator="cw_original")["length"][-1] == 59
