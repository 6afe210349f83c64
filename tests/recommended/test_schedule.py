"""The recommended M at every size, and adult M as a variable."""

import numpy as np
import pytest
import xarray as xr
from helpers import adult_mean, charnov, evidence, fake_posterior, fixed, quiet, warns_of, with_ages

import natmort as nm
from natmort.mortality.record import MortalityRecord

SAMPLE = ("chain", "draw")
AGES = np.arange(1, 21)


def recommended(draws, ages=(5,), **options):
    return nm.m_at_age(draws, ages, estimator="recommended", seed=1, **options)


def test_each_draws_mean_over_surviving_adults_is_its_level(counts):
    draws = with_ages(fake_posterior(50), AGES, counts)
    (record,) = MortalityRecord.of(recommended(draws)).recommended
    first, last = record.adult_ages
    assert (first, last) == pytest.approx((-0.5 + np.log(3) / 0.2, 20), rel=0.01)
    m = recommended(draws, np.linspace(3, last, 9000))
    each_first = draws["t0"] + np.log(3) / draws["K"]
    survivors = np.exp(-m["M_adult"] * m["age"]).where(m["age"] > each_first, 0)
    mean = (m["M"] * survivors).integrate("age") / survivors.integrate("age")
    np.testing.assert_allclose(mean, m["M_adult"], rtol=5e-4)


def test_a_curve_that_starts_late_in_some_draws_still_gets_its_level(counts):
    draws = with_ages(fixed(K=[3, 3, 3, 3], t0=[-2, -2, -2, 0.9]), AGES, counts)
    with quiet():
        m = recommended(draws, [10])
    assert np.isfinite(m["M"]).all()


def test_the_draws_of_adult_m_are_the_stated_lognormal(draws):
    m = recommended(draws, direct_m="0.2+-0.05")
    row = evidence(m).loc["recommended"]
    quantiles = m["M_adult"].quantile([0.025, 0.5, 0.975])
    np.testing.assert_allclose(quantiles, row[["low", "median", "high"]], rtol=0.005)


def test_m_is_a_power_of_length_with_an_uncertain_exponent(draws):
    m = nm.m_at_length(draws, [10, 20, 40], estimator="recommended", seed=1)
    exponent = np.diff(np.log(m["M"]), axis=-1) / np.log(2)
    np.testing.assert_allclose(exponent[..., 0], exponent[..., 1])
    assert (exponent.mean(), exponent.std()) == pytest.approx((-1.25, 0.3), abs=0.003)
    np.testing.assert_allclose(np.diff(np.log(m["M_trait"]), axis=-1) / np.log(2), -1.25)


def test_with_no_curve_m_is_constant():
    m = recommended(nm.published(tmax=20, K=0.2, Linf=60), [1, 10])
    np.testing.assert_allclose(m["M"], m["M_adult"].broadcast_like(m["M"]))


def test_groups_have_their_own_levels_with_correlated_errors(counts):
    ages = {"F": np.repeat(AGES, counts), "M": np.repeat(AGES, counts) / 2}
    m = recommended(with_ages(fixed(4000, K=0.3), ages))
    rows = evidence(m)["median"]
    assert rows["M", "ages"] == pytest.approx(2 * rows["F", "ages"])
    assert np.corrcoef(np.log(m["M_adult"][0]).T)[0, 1] == pytest.approx(0.8, abs=0.02)
    males = nm.m_at_age(m.sel(group="M"), [5])
    np.testing.assert_allclose(males["M"], m["M"].sel(group="M"))
    assert evidence(males)["median"]["recommended"] == rows["M", "recommended"]


@pytest.mark.parametrize("dim", ["group", "year"])
def test_years_share_one_level_and_one_m_at_length(counts, dim):
    ages = np.repeat(AGES, counts)
    if dim == "group":
        by_year = {"2019": ages[ages < 9], "2020": ages[ages >= 9]}
        draws = with_ages(fixed(200), by_year, groups_are_years=True)
    else:
        draws = with_ages(fixed(200), ages).expand_dims(year=[2019, 2020], axis=-1)
    draws["Linf"] = draws["Linf"] * xr.DataArray([0.9, 1.1], dims=dim)
    m = nm.m_at_length(draws, [30], estimator="recommended", seed=1)
    np.testing.assert_allclose(m["M"].isel({dim: 0}), m["M"].isel({dim: 1}))
    pooled = recommended(with_ages(fixed(200), ages))
    np.testing.assert_allclose(m["M_adult"].mean(dim), pooled["M_adult"])
    assert (m["M_adult"].diff(dim) < 0).all()  # the larger fish die less


def test_its_level_can_go_to_another_shape_and_its_shape_to_another_level(draws):
    level = recommended(draws)["M_adult"]
    rescaled = nm.m_at_age(draws, [5], scale_to="recommended", seed=1)
    np.testing.assert_allclose(rescaled["M_adult"], level, rtol=0.005)
    other_level = nm.scale(recommended(draws), "0.2+-0.02", tmax=20)
    assert float(other_level["M_adult"].mean()) == pytest.approx(0.2, rel=0.005)


def test_a_change_of_options_gives_what_one_call_would(draws):
    changed = nm.m_at_age(recommended(draws), [5], exploitation="heavy")
    xr.testing.assert_allclose(changed, recommended(draws, exploitation="heavy"))


def test_the_ages_go_through_a_copula_and_a_file(counts, tmp_path):
    draws = with_ages(fake_posterior(200), AGES, counts)
    nm.save(nm.fit_copula(draws), tmp_path / "copula.nc")
    copies = nm.load(tmp_path / "copula.nc").sample(2000, seed=1)
    np.testing.assert_allclose(evidence(recommended(copies)), evidence(recommended(draws)), 0.01)


def test_method_error_can_be_off_or_replaced(draws):
    median = evidence(recommended(draws)).loc["recommended", "median"]
    np.testing.assert_allclose(recommended(draws, method_error="off")["M_adult"], median)
    rows = evidence(recommended(draws, method_sd=0.2))
    assert rows.loc["this run: recommended", "log_sd"] == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize("method_error", ["shared", "independent"])
def test_any_other_adult_m_is_the_same_mean_with_the_estimators_error(draws, method_error):
    m = nm.m_at_age(draws, [5], method_error=method_error, seed=1)
    for z, share in ((-1, 0.1587), (0, 0.5), (1, 0.8413)):
        by_hand = adult_mean(
            lambda x, z=z: charnov(x) * np.exp(0.749 * z), np.log(3) / 0.2 - 0.5, 20
        )
        assert float(m["M_adult"].quantile(share)) == pytest.approx(by_hand, rel=0.02)


@pytest.mark.parametrize("tmax", [5.5, 8, 15, 40, 100, 150])
def test_an_m_is_doubted_only_outside_the_recommended_interval(tmax):
    with quiet():
        m = nm.m_at_age(fixed(500), [5], tmax=tmax)
    record = MortalityRecord.of(m)
    (level,) = record.recommended
    is_inside = level.low < m["M_adult"].median() < level.high
    assert is_inside == (tmax < 50)
    assert [x.code for x in record.m_warnings] == ([] if is_inside else ["adult-m-disagrees"])


def test_doubts_about_the_recommended_m_are_no_warnings_of_another_m():
    with warns_of():
        m = nm.m_at_age(with_ages(fixed(), [3, 6, 9], [300, 100, 200], plus_age=9), [5])
    assert MortalityRecord.of(m).recommended[0].doubts[0].code == "ages-not-used"
