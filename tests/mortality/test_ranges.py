"""The combined prior near the estimators' poles, and at the edges of their ranges."""

import functools
import json

import numpy as np
import pytest
import xarray as xr
from helpers import fixed, quiet
from scipy import optimize, stats

import natmort as nm
from natmort.errors import collect_warnings
from natmort.estimators.catalogue import ESTIMATORS


@functools.cache
def shared_estimates(**values):
    with collect_warnings(mute=True) as warnings:
        return nm.estimate(seed=1, **values), warnings


def prior_of(method="correlated", **values):
    estimates, earlier = shared_estimates(**values)
    with collect_warnings(mute=True) as warnings:
        prior = nm.combine(estimates, method=method)
    return prior, [warning.code for warning in (*earlier, *warnings)]


def weights_of(prior):
    return json.loads(prior.attrs["weights"])


def test_ordinary_inputs_lose_nothing():
    prior, warnings = prior_of(tmax=20, k=0.2, linf=60)
    assert [prior["median"].item(), prior["log_sd"].item()] == pytest.approx(
        [0.2742, 0.4260], abs=3e-4
    )
    assert not warnings


@pytest.mark.parametrize("tmat", [15.1, 23.8, 24])
def test_the_prior_is_blind_to_the_pole_of_rikhter_and_efanov(tmat):
    prior, warnings = prior_of(tmat=tmat)
    assert prior["median"] == pytest.approx(np.sqrt(1.65 * 2) / tmat) and not warnings


@pytest.mark.parametrize(
    "name, values",
    [
        ("ralston", dict(k=0.027, taxon="snapper")),
        ("beverton", dict(k=0.2, linf=60, lmat=59)),
        ("roff", dict(k=1, tmat=8)),
        ("rikhter_efanov_2", dict(k=1, tmat=8, t0=-0.5)),
        ("hisano", dict(tmat=2, t0=1.99)),
        ("zhang_megrey_pelagic", dict(k=1, tmax=35, t0=-0.5)),
        ("zhang_megrey_demersal", dict(k=0.5, tmax=4, t0=1.2)),
        ("then_growth", dict(k=0.1, linf=400)),
    ],
)
def test_no_weight_outside_a_range_unless_chosen(name, values):
    with quiet():
        estimates = nm.estimate(seed=1, **values)
        assert estimates["extrapolated"].sel(estimator=name)
        for method in ("correlated", "mixture"):
            assert weights_of(nm.combine(estimates, method=method))[name] == 0
    with collect_warnings(mute=True) as warnings:
        mixed = nm.combine(estimates, method="mixture", weights={name: 1})
    assert weights_of(mixed) == {name: 1}
    assert "estimator-out-of-range" in [warning.code for warning in warnings]


def test_estimators_named_to_estimate_keep_their_weight():
    prior, warnings = prior_of(tmat=20, estimators=("jensen_tmat", "rikhter_efanov"))
    assert weights_of(prior)["rikhter_efanov"] == pytest.approx(0.5)
    assert warnings == ["estimator-out-of-range"]


def test_outside_every_range_there_is_an_answer_and_a_warning():
    prior, warnings = prior_of(tmat=50)
    assert prior["median"] == pytest.approx(np.sqrt(1.65 * 2) / 50)
    assert warnings == ["estimator-out-of-range"]


def test_a_formula_that_has_broken_down_is_no_last_resort():
    prior, _ = prior_of(tmat=50, t0=30)
    assert weights_of(prior)["hisano"] == 0 < weights_of(prior)["jensen_tmat"]


def test_an_input_that_goes_unused_is_named():
    assert prior_of(k=0.2, linf=60, lmat=59)[1] == ["estimator-out-of-range"]


def test_the_longest_lived_stock_still_goes_by_longevity():
    prior, warnings = prior_of(tmax=205, k=0.04)
    assert prior["median"] == pytest.approx(5.4 / 205, rel=0.05) and not warnings


def test_your_own_range_is_heeded(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "mine", None)
    nm.estimators.register("mine", lambda tmax: 9 / tmax, log_sd=0.2, valid={"tmax": (0, 50)})
    weights = [weights_of(nm.combine(nm.estimate(tmax=x)))["mine"] for x in (1, 50, 51)]
    assert weights == pytest.approx([1, 1, 0], abs=0.01)


@pytest.mark.parametrize("k, t0", [(0.2, None), (0.2, -0.5), (1, -0.5)])
def test_fast_growth_does_not_drag_down_the_m_of_a_long_life(k, t0):
    by_longevity = prior_of(tmax=35)[0]["median"]
    by_growth = prior_of(k=k, linf=21)[0]["median"]
    for method in ("correlated", "mixture"):
        prior, _ = prior_of(method, tmax=35, linf=21, k=k, t0=t0)
        assert by_longevity * (1 - 1e-6) <= prior["median"] < by_growth
        assert prior["M"].quantile(0.025) > 0.04


def test_a_mixtures_median_is_its_median():
    with quiet():
        estimates = nm.estimate(tmax=100, k=0.9, seed=1)
        prior = nm.combine(estimates, method="mixture", weights={"then_lm": 3, "hamel_cope_k": 1})
    parts = estimates.sel(estimator=["then_lm", "hamel_cope_k"])
    laws = stats.lognorm(parts["prediction_sd"].values, scale=parts["point"].values)
    median = optimize.brentq(lambda M: laws.cdf(M) @ [0.75, 0.25] - 0.5, 0.01, 10)
    assert prior["median"] == pytest.approx(median, rel=1e-3)
    assert prior["M"].median() == pytest.approx(median, rel=2e-3)
    log_median = prior["log_median"].item()
    assert log_median == pytest.approx(np.log(prior["M"].values).mean(), abs=0.002)
    assert prior["mean"] == pytest.approx(np.exp(log_median + prior["log_sd"].item() ** 2 / 2))


@pytest.mark.parametrize(
    "known", [{}, {"taxon": "Gadus"}, {"tmat": 4}, {"tmat": 4, "t0": -0.5}, {"tmax": 20}]
)
def test_a_length_at_maturity_hardly_narrows_the_prior(known):
    before, _ = prior_of(k=0.2, linf=60, **known)
    for lmat in (25, 40):
        after, warnings = prior_of(k=0.2, linf=60, lmat=lmat, **known)
        assert after["log_sd"] > 0.985 * before["log_sd"]
        # With t0, the curve reaches 25 cm at about half the age at maturity.
        assert warnings == (["inputs-disagree"] if "t0" in known and lmat == 25 else [])


@pytest.mark.parametrize("method", ["correlated", "mixture"])
def test_one_group_near_a_pole_takes_the_estimator_from_all(method):
    tmat = xr.DataArray([4, 23.8], {"group": ["M", "F"]})
    draws = fixed(100, Linf=None, K=None, t0=None, tmat=1) * tmat
    estimates = nm.estimate(draws, seed=1)
    prior = nm.combine(estimates, method=method)
    np.testing.assert_allclose(prior["median"], np.sqrt(1.65 * 2) / tmat, rtol=0.01)
    assert weights_of(nm.combine(estimates.sel(group="M")))["rikhter_efanov"] > 0.3


def test_stored_estimates_that_do_not_record_breakdown_can_still_be_combined(tmp_path):
    stored = nm.estimate(tmat=23.8, seed=1).drop_vars("broken_down").assign_attrs(natmort_format=1)
    stored.to_netcdf(tmp_path / "estimates.nc")
    assert weights_of(nm.combine(nm.load(tmp_path / "estimates.nc")))["rikhter_efanov"] == 0


@pytest.mark.parametrize(
    "name, inside, outside, others, most",
    [
        ("alverson_carney", {"tmax": 27.49}, {"tmax": 27.51}, {"k": 0.2}, 0.04),
        ("zhang_megrey_pelagic", {"tmax": 22.6}, {"tmax": 22.62}, {"k": 0.2, "t0": -0.5}, 0.04),
        ("roff", {"tmat": 5.22}, {"tmat": 5.23}, {"k": 0.4}, 0.04),
        ("beverton", {"lmat": 50.9}, {"lmat": 51.1}, {"k": 0.2, "linf": 60}, 0.35),
        ("rikhter_efanov", {"tmat": 12.49}, {"tmat": 12.51}, {}, 0.16),
    ],
)
def test_the_prior_takes_a_bounded_step_at_a_limit(name, inside, outside, others, most):
    before, after = (nm.estimate(seed=1, **values, **others) for values in (inside, outside))
    assert [x["broken_down"].sel(estimator=name) for x in (before, after)] == [False, True]
    with quiet():
        assert abs(nm.combine(after)["log_median"] - nm.combine(before)["log_median"]) < most
