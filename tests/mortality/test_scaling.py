"""Scaling, yearly means and survivorship."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import fake_posterior, fixed, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import natmort as nm
from natmort.errors import InputError, NatmortWarning

SAMPLE = ("chain", "draw")
CONSTANT = {"estimator": lambda K: K, "method_error": "off"}


def test_two_scalings_agree():
    shape = nm.m_at_age(fixed(), range(2, 11), estimator=lambda L: 1 / L, method_sd=0.5)
    with pytest.warns(NatmortWarning, match="hold only if"):
        by_mean = nm.scale(shape, 0.3, scale_ages=(2, 10), scale_by="points")["M"]
        anchored = nm.scale(shape, by_mean.sel(age=5).item(), scale_ages=5)["M"]
    assert list(by_mean.sel(age=[2, 5]).values.ravel()) == pytest.approx(
        [0.49322, 0.29090], abs=5e-6
    )
    np.testing.assert_allclose(anchored, by_mean)


@settings(max_examples=12)
@given(
    st.floats(-3, 0.99),
    st.sampled_from(["charnov", "charnov_regression"]),
    st.sampled_from(["shared", "smooth"]),
)
def test_each_draw_hits_the_target_whatever_the_grid(t0, estimator, mode):
    age = t0 + np.geomspace(1 - t0, 20 - t0, 1001)
    options = {"scale_to": "survival=0.01", "scale_ages": (1, 20), "method_error": mode, "seed": 1}
    with quiet():
        coarse = nm.m_at_age(fixed(K=[0.1, 0.3], t0=t0), [3], estimator=estimator, **options)
    fine = nm.m_at_age(coarse, age)
    for name in ("M", "M_trait"):
        hazard = integrate.simpson(fine[name] * (age - t0), x=np.log(age - t0))
        np.testing.assert_allclose(hazard, np.log(100), atol=1e-6, rtol=0)


def test_the_targets_error_is_all_that_is_left_and_the_range_is_recorded():
    options = {"scale_to": "hamel_cope_tmax", "scale_ages": [5, "tmax"], "tmax": 20, "seed": 1}
    found = nm.m_at_age(fake_posterior(), range(1, 21), **options)
    scaling = json.loads(found.attrs["scaling"])
    assert (scaling["first_age"], scaling["last_age"]) == (5, 20)
    mean = nm.survivorship(found, first_age=5, last_age=20)["mean_M"][..., 0]
    assert (mean.median(), np.log(mean).std()) == pytest.approx((0.27, 0.31), rel=0.005)


def test_a_result_keeps_its_scaling_for_new_ages(fish_file, tmp_path):
    with quiet():
        nm.run(
            fish_file,
            out=tmp_path,
            scale_to="0.5±0.05",
            scale_ages=4.5,
            yearly=True,
            copula_draws=500,
        )
    with quiet():
        M = nm.m_at_age(nm.load(tmp_path), [4.5])["M"]
    assert (M.mean(), M.std()) == pytest.approx((0.5, 0.05), rel=0.02)
    assert (tmp_path / "m_by_year_of_age.csv").exists()


@pytest.mark.parametrize(
    "tmax, value, words", [(None, 15, "oldest fish"), ("curve", 22.526, "not observed")]
)
def test_where_tmax_came_from_is_said(tmax, value, words):
    with pytest.warns(NatmortWarning, match=words):
        found = nm.m_at_age(
            fixed().assign_attrs(oldest_age=15), [1], estimator="then_lm", tmax=tmax
        )
    assert found["tmax"].item() == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"scale_to": "hamel_cope_tmax"}, "needs tmax"),
        ({"scale_to": "charnov"}, "no target"),
        ({"scale_to": "survival=5", "scale_ages": (1, 9)}, "between 0 and 1"),
        ({"scale_to": 0.2, "scale_ages": (9, 1)}, "first and a last"),
        ({"scale_to": 0.2, "scale_ages": (0, 9)}, "At age 0"),
        ({"scale_to": 0.2, "scale_ages": 3, "method_error": "independent"}, "cannot be scaled"),
        ({"scale_to": "survival=0.01", "tmax": 2}, "no ages to scale over"),
    ],
)
def test_bad_scaling(options, words):
    with pytest.raises(InputError, match=words), quiet():
        nm.m_at_age(fixed(t0=0.1), [1], **options)


def test_smooth_error_keeps_the_total_and_loosens_the_shape():
    M = np.log(nm.m_at_length(fixed(20_000), [8, 50, 51], method_error="smooth", seed=1)["M"])
    np.testing.assert_allclose(M.std(SAMPLE), 0.749, rtol=0.02)
    assert xr.corr(M[..., 1], M[..., 2]) > 0.99 and 0.25 < xr.corr(M[..., 0], M[..., 1]) < 0.5


def test_yearly_means_have_their_closed_form():
    found = nm.m_at_age(fixed(), [0, 4], estimator="cw_early", method_error="off", yearly=True)
    age = np.array([0, 4]) + 0.5
    np.testing.assert_allclose(
        found["M_year"][0, 0], np.log(np.expm1(0.2 * (age + 1)) / np.expm1(0.2 * age))
    )


def test_survivorship_under_constant_m_has_its_closed_forms():
    draws = fixed(200, tmat=4, tmax=30, lw_a=0.01, lw_b=3)
    found = nm.survivorship(
        draws,
        cohort=1000,
        fishing=[0, 0.3],
        selected_from=3,
        fecundity=lambda L: 1 + 0 * L,
        seed=1,
        **CONSTANT,
    )
    one, since = found.isel(chain=0, draw=0), np.arange(30)
    np.testing.assert_allclose(one["survival"], np.exp(-0.2 * since))
    np.testing.assert_allclose(one["mean_M"], 0.2)
    assert (one["mean_age_at_death"], one["deaths"].sum()) == pytest.approx((6, 1))
    assert (one["survival_to_maturity"], one["survival_to_tmax"]) == pytest.approx(
        np.exp([-0.6, -5.8])
    )
    assert one["lifetime_fecundity"] == pytest.approx(np.exp(-0.2 * since[3:]).sum())

    def catch(age):
        weight = 0.01 * (60 * -np.expm1(-0.2 * (age + 0.5))) ** 3
        return 0.3 * np.exp(-0.4 - 0.5 * (age - 3)) * weight

    assert list(one["yield_per_recruit"]) == pytest.approx(
        [0, integrate.quad(catch, 3, 30)[0]], rel=2e-3
    )
    alive, p = found["alive"].sel(age=6), np.exp(-1)
    assert (alive.mean(), alive.std()) == pytest.approx(
        (1000 * p, (1000 * p * (1 - p)) ** 0.5), rel=0.12
    )
