"""The ways to state tmax, and traits that contradict one another."""

import numpy as np
import pytest
from helpers import fixed, warns_of, with_ages

import natmort as nm
from natmort.errors import InputError

FEMALES = np.repeat(np.arange(1, 19), np.arange(18, 0, -1))
MALES = np.repeat(np.arange(1, 14), np.arange(13, 0, -1))


@pytest.fixture
def sexes():
    return with_ages(fixed(2000, K=0.25), {"F": FEMALES, "M": MALES})


def longevity_m(draws, tmax):
    m = nm.m_at_age(draws, [5], estimator="hamel_cope_tmax", tmax=tmax, seed=1)
    return m["M_trait"].median(("chain", "draw", "age")).values


@pytest.mark.parametrize(
    ("tmax", "expected"),
    [
        ("F=18,M=13", [18, 13]),
        (" M = 13 ; F = 18 ", [18, 13]),
        ("females=18,male=13", [18, 13]),
        ({"M": 13, "F": 18.0}, [18, 13]),
        ("F=16,18,20.25,M=lognormal(median=13, log_sd=0.1)", [18, 13]),
        ("F=12..27,M=13", [18, 13]),
        ("top5", [FEMALES[-5:].mean(), MALES[-5:].mean()]),
        ("P99", [np.quantile(x, 0.99, method="inverted_cdf") for x in (FEMALES, MALES)]),
    ],
)
def test_each_group_gets_its_own_tmax(sexes, tmax, expected):
    # An uncertain tmax is known here only by the median of 2,000 draws.
    rtol = 0.01 if "lognormal" in tmax or ".." in tmax else 1e-9
    np.testing.assert_allclose(5.4 / longevity_m(sexes, tmax), expected, rtol=rtol)
    estimates = nm.estimate(sexes, tmax=tmax, estimators=["hamel_cope_tmax"], seed=1)
    np.testing.assert_allclose(5.4 / estimates["point"].values.ravel(), expected, rtol=rtol)


def test_a_tmax_by_group_serves_scaling_survivorship_and_a_selected_group(sexes):
    m = nm.m_at_age(sexes, [5], scale_to="hamel_cope_tmax", tmax="F=18,M=13", seed=1)
    np.testing.assert_allclose(m["M_adult"].median(("chain", "draw")), [0.3, 5.4 / 13], rtol=0.01)
    assert nm.survivorship(m)["survival_to_tmax"].sizes["group"] == 2
    males = nm.m_at_age(m.sel(group="M"), [5], scale_to="then_1p")
    assert float(males["M_adult"].median()) == pytest.approx(5.109 / 13, rel=0.01)


def test_typed_values_take_on_the_groups_of_their_tmax():
    draws = nm.published(tmax="male=13,female=18+-1", K="0.2+-0.02", seed=1)
    assert draws["group"].values.tolist() == ["F", "M"]
    np.testing.assert_allclose(draws["tmax"].mean(("chain", "draw")), [18, 13], rtol=1e-3)
    assert abs(np.corrcoef(draws["K"][0], draws["tmax"][0, :, 0])[0, 1]) < 0.05
    prior = nm.combine(nm.estimate(tmax={"F": 18, "M": 13}, seed=1))
    assert prior["median"][1] / prior["median"][0] == pytest.approx(18 / 13, rel=0.02)


@pytest.mark.parametrize(
    ("tmax", "cure"),
    [
        ("F=18,X=13", "'X', which is no group. The choices are: F, M"),
        ("F=18", "no age for males"),
        ("F=18,F=13", "each group once"),
        ("F=18,female=19,M=13", "twice"),
        ("F=18,M=p99", "a rule serves all groups"),
        ("F=18,M=-1", "above 0"),
        ("F=18,M=", "cannot be"),
        ("p0.999", "from 50 to 100"),
        ("p101", "from 50 to 100"),
        ("top0", "top5"),
        ("top500", "of 171 fish"),
        ("longest", "p99.9, top5, oldest or curve"),
    ],
)
def test_a_bad_tmax_names_its_cure(sexes, tmax, cure):
    with pytest.raises(InputError, match=cure):
        longevity_m(sexes, tmax)


def test_a_tmax_by_group_needs_fish_in_groups(fish_file):
    with pytest.raises(InputError, match="not in groups. Fit them with by"):
        longevity_m(with_ages(fixed(), FEMALES), "F=18,M=13")
    with pytest.raises(InputError, match="not in groups"):
        nm.run(fish_file, tmax="F=18,M=13", progress=lambda _: pytest.fail("work began"))


def test_a_rule_cannot_see_into_a_large_plus_group():
    draws = with_ages(fixed(K=0.4), [1, 2, 3, 6, 9], [50, 50, 100, 100, 140])
    with pytest.raises(InputError, match="plus group"):
        longevity_m(draws, "p99.9")


def test_a_tmax_that_the_fish_outlive_is_doubted(sexes):
    with warns_of("inputs-disagree") as texts:
        nm.m_at_age(sexes, [5], tmax="F=18,M=10")
    assert texts[0].startswith("Males: tmax is 10 years, but 6 of the 91 fish are older, up to 13")
    with warns_of("inputs-disagree"):
        nm.estimate(sexes, tmax=12)
    one_in_thousands = with_ages(fixed(), [*FEMALES, 22], [*[20] * FEMALES.size, 1])
    with warns_of():
        nm.m_at_age(one_in_thousands, [5], tmax=18)


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ({"tmat": 6, "Lmat": 19}, ["inputs-disagree"]),
        ({"tmat": 1.5, "Lmat": 45}, ["inputs-disagree"]),
        ({"tmat": 21, "tmax": 20}, ["inputs-disagree"]),
        ({"tmat": 5.5, "Lmat": 40}, []),
    ],
)
def test_an_age_at_maturity_is_set_against_the_curve_and_tmax(values, codes):
    draws = nm.published(Linf=60, K=0.2, t0=-0.5, **values)
    with warns_of(*codes):
        nm.estimate(draws, estimators=["jensen_tmat"])
    with warns_of(*codes):
        nm.m_at_age(draws, [5])


@pytest.mark.parametrize("options", [{"scale_to": "hamel_cope_tmax"}, {"estimator": "recommended"}])
def test_one_tmax_for_both_sexes_is_noted_with_its_cure(sexes, options):
    with warns_of("one-tmax-for-all-groups") as texts:
        nm.m_at_age(sexes, [8], tmax=18, **options)
    assert "F=18,M=13" in texts[0]
    with warns_of():
        nm.m_at_age(sexes, [8], tmax=18)


@pytest.mark.parametrize(("estimator", "exponent"), [("lorenzen_glim", -1), ("gulland", -1.5)])
def test_a_scaled_shape_needs_none_of_the_inputs_that_cancel(estimator, exponent):
    options = {"estimator": estimator, "scale_to": "hamel_cope_tmax", "tmax": 20, "seed": 1}
    m = nm.m_at_length(fixed(50), [20, 40], **options)
    with_inputs = nm.m_at_length(fixed(50, M_ref=0.7, L_ref=9, M_inf=3), [20, 40], **options)
    np.testing.assert_allclose(m["M"], with_inputs["M"])
    np.testing.assert_allclose(m["M"][..., 1] / m["M"][..., 0], 2.0**exponent)
    assert nm.survivorship(m)["survival"].max() == 1


@pytest.mark.parametrize("option", ["estimator", "scale_to"])
def test_a_level_from_a_collapsing_formula_is_doubted(option):
    with warns_of("estimator-out-of-range", "adult-m-disagrees"):
        nm.m_at_age(fixed(50, K=1), [5], tmax=35, **{option: "alverson_carney"})
