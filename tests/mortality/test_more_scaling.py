"""Scaling over a whole life, to a function, and of a plain vector; and other point values."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import adult_mean, cli, fake_posterior, fixed, quiet, warns_of

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.size_formulas import LENGTH_EXPONENT

AGES = np.array([0.0, 1, 3, 10])
M = np.array([1.0, 0.5, 0.3, 0.2])
HAZARD = 0.75 + 0.8 + 1.75


@pytest.mark.parametrize("share", [0.9, 0.99])
def test_a_whole_life_ends_at_each_draws_age_at_a_share_of_linf(share):
    draws = fake_posterior(20)
    with quiet():
        m = nm.m_at_age(
            draws, [2], scale_to="survival=0.01", scale_ages=[0, "tmax"], tmax=f"{share}Linf"
        )
        life = nm.survivorship(m, first_age=0)
    np.testing.assert_allclose(m["tmax"], draws["t0"] - np.log(1 - share) / draws["K"])
    np.testing.assert_allclose(life["survival_to_tmax"], 0.01)


def test_the_command_takes_a_whole_life(capsys, tmp_path):
    typed = [
        "--linf",
        60,
        "--k",
        0.2,
        "--t0",
        -0.5,
        "--tmax",
        "0.95Linf",
        "--estimator",
        "cw_early",
    ]
    scaling = ["--scale-to", 0.3, "--scale-ages", "0,tmax"]
    assert "over ages 0 to 14.5" in cli(capsys, "estimate", *typed, *scaling, "--out", tmp_path)[1]
    assert nm.load(tmp_path).spec.scale_ages == [0, "tmax"]


def test_a_function_as_target_is_the_estimator_without_its_error(tmp_path):
    def then_2015(tmax):
        return 4.899 * tmax**-0.916

    with warns_of("fixed-target"):
        result = nm.run(
            None,
            values=dict(Linf=60, K=0.2, t0=0),
            tmax="20±2",
            seed=1,
            ages=[5],
            estimator="charnov",
            scale_to=then_2015,
            out=tmp_path,
        )
    by_id = nm.m_at_age(result, [5], scale_to="then_nls")
    np.testing.assert_allclose(result.at_age["M"], by_id["M_trait"])
    assert "scaled to your function then_2015" in repr(nm.load(tmp_path))
    np.testing.assert_allclose(nm.m_at_age(nm.load(tmp_path), [5])["M"], result.at_age["M"])
    with pytest.raises(InputError, match="saved by name only"):
        nm.run(tmp_path / "run.toml")
    with pytest.raises(InputError, match="changes with size"):
        nm.scale(result, lambda L: 1 / L)


@pytest.mark.parametrize(
    ("target", "options", "factor"),
    [
        ("survival=0.01", {}, -np.log(0.01) / HAZARD),
        (0.2, {}, 2 / HAZARD),
        ("hamel_cope_tmax", {"tmax": 27}, 2 / HAZARD),
        (lambda tmax: 4 / tmax, {"tmax": 20}, 2 / HAZARD),
        (0.2, {"scale_ages": [2, 3]}, 0.2 / 0.35),
        (0.2, {"scale_ages": [0, "tmax"], "tmax": 1}, 0.2 / 0.75),
        (0.2, {"scale_ages": 2}, 0.2 / 0.4),
        (0.2, {"scale_by": "points"}, 0.2 / np.interp(range(11), AGES, M).mean()),
    ],
)
def test_a_plain_vector_is_scaled_by_the_trapezoid_rule(target, options, factor):
    np.testing.assert_allclose(nm.scale(list(M), target, ages=AGES, **options), M * factor)


def test_a_tmax_that_a_plain_vector_does_not_use_is_told_of():
    with warns_of("no-effect"):
        nm.scale(M, "survival=0.01", ages=AGES, tmax=35)


@pytest.mark.parametrize(
    ("function", "cure"),
    [
        (lambda tmax: math.exp(-tmax / 10), "numpy.exp"),
        (lambda tmax: 0.1 if tmax > 10 else 0.2, "xarray.where"),
        (lambda tmax: np.where(tmax > 10, 0.1, 0.2), "xarray.where"),
        (lambda tmax: None, "must return a number"),
        (lambda tmax: [0.1, 0.2], "must return a number"),
        (lambda tmax: "0.2", "must return a number"),
        (lambda t: 5 / t, "Name each argument"),
    ],
)
def test_a_function_that_cannot_take_draws_names_its_cure(function, cure):
    for use in ({"scale_to": function}, {"estimator": function, "method_sd": 0.3}):
        with pytest.raises(InputError, match=cure):
            nm.m_at_age(fixed(3), [5], tmax=20, **use)


def test_each_groups_own_ages_are_stated_and_the_default_ages_reach_the_oldest(tmp_path):
    with quiet():
        result = nm.run(
            None,
            values={"Linf": 60, "K": 0.2, "t0": -1},
            estimator="charnov",
            tmax="F=30,M=20",
            scale_to=0.2,
            scale_ages=[0, "tmax"],
            out=tmp_path,
        )
    assert result.at_age["age"].values[-1] == 30
    report = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert "0 to 30 (F), 0 to 20 (M)" in report


def test_a_series_stays_a_series():
    scaled = nm.scale(pd.Series(M, AGES), 0.2, ages=AGES)
    pd.testing.assert_series_equal(scaled, pd.Series(M * 2 / HAZARD, AGES))


@pytest.mark.parametrize(
    ("values", "options", "cure"),
    [
        (M, {"ages": None}, "what ages"),
        (M[:3], {}, "shape"),
        (M, {"ages": AGES[::-1]}, "do not rise"),
        ([1, np.nan, 1, 1], {}, "missing"),
        (list("abcd"), {}, "as numbers"),
        (M, {"scale_ages": [0, 35]}, "known from age 0 to 10"),
        (M, {"scale_ages": [0, "tmax"]}, "needs tmax"),
        (M, {"scale_to": "then_nls"}, "needs tmax"),
        (M, {"scale_to": "recommended"}, "as a number"),
        (M, {"tmax": "curve"}, "no fish"),
        (M, {"estimator": "charnov"}, "does not apply"),
    ],
)
def test_a_bad_vector_names_its_cure(values, options, cure):
    with pytest.raises(InputError, match=cure):
        nm.scale(values, **{"scale_to": 0.2, "ages": AGES} | options)


@pytest.mark.parametrize("ages", [["tmax"], ["tmax", 5], [0, 5, "tmax"], [-1, "tmax"]])
def test_tmax_can_only_end_a_range(ages):
    with pytest.raises(InputError, match="a first and a last"):
        nm.m_at_age(fixed(), [5], scale_to=0.2, scale_ages=ages, tmax=20)


def test_equation_11_takes_its_lengths_from_an_earlier_study():
    earlier = {"Linf": 59.573, "K": 0.162, "t0": -2.454}
    draws = fake_posterior(20).drop_vars("t0")
    m = nm.m_at_age(draws, point_curve=earlier, yearly=True, seed=1)
    length = 59.573 * (1 - np.exp(-0.162 * (m["age"] + 2.454)))
    expected = draws["K"] * (draws["Linf"] / length) ** 1.5
    np.testing.assert_allclose(m["M_trait"], expected)
    np.testing.assert_allclose(nm.m_at_age(m, m["age"].values)["M"], m["M"])
    assert (m["M_year"] < m["M"]).all()


EARLIER = {"Linf": 70, "K": 0.162, "t0": -2.45}


def length_on_the_earlier_curve(age):
    return 70 * -np.expm1(-0.162 * (np.asarray(age) + 2.45))


@pytest.mark.parametrize(
    ("maturity", "first"), [({"tmat": 4.33}, 4.33), ({"Lmat": 49}, -np.log(0.3) / 0.162 - 2.45)]
)
def test_adult_m_follows_a_point_curve(maturity, first):
    draws = nm.published(Linf=60, K=0.16, **maturity, n=3)
    with quiet():
        m = nm.m_at_age(draws, [5], point_curve=EARLIER, tmax=20, method_error="off")
    expected = adult_mean(lambda x: 0.16 * (60 / length_on_the_earlier_curve(x)) ** 1.5, first, 20)
    np.testing.assert_allclose(m["M_adult"], expected, rtol=0.003)


def test_the_recommended_m_and_a_derived_tmax_follow_a_point_curve():
    draws = nm.published(Linf=60, K=0.16, n=3)
    m = nm.m_at_age(draws, [1, 10], estimator="recommended", point_curve=EARLIER, tmax=20)
    young, old = length_on_the_earlier_curve([1, 10])
    ratio = m["M_trait"].sel(age=1) / m["M_trait"].sel(age=10)
    np.testing.assert_allclose(ratio, (young / old) ** LENGTH_EXPONENT)
    with quiet():
        options = {"point_curve": EARLIER, "tmax": "0.95Linf", "estimator": "charnov"}
        direct = nm.m_at_age(draws, [1], **options)
        typed = nm.run(None, values={"Linf": 60, "K": 0.16}, **options).at_age
    for m in (direct, typed):
        np.testing.assert_allclose(m["tmax"], np.log(20) / 0.162 - 2.45)


@pytest.mark.parametrize("Linf", [0.596, 23.5, 596])
def test_a_point_curve_in_another_unit_is_doubted(Linf):
    with warns_of("inputs-disagree"):
        nm.m_at_age(nm.published(Linf=60, K=0.16, n=3), [5], point_curve=EARLIER | {"Linf": Linf})


def test_asking_for_the_draws_own_lengths_is_never_ignored_silently():
    draws = nm.published(Linf=60, K=0.16, t0=-1, n=3)
    with warns_of("no-effect"):
        on_the_curve = nm.m_at_age(draws, [5], point_curve=EARLIER, length_at_age="draws")
    again = nm.m_at_age(on_the_curve, [5], length_at_age="draws")
    np.testing.assert_allclose(again["M_trait"], 0.16 * (-np.expm1(-0.16 * 6)) ** -1.5)


@pytest.mark.parametrize(
    ("curve", "cure"),
    [({"Linf": 60, "K": 0.2}, "and t0"), ({"Linf": 60, "K": 0.2, "t0": 6}, "above its t0")],
)
def test_a_bad_point_curve_names_its_cure(curve, cure):
    with pytest.raises(InputError, match=cure):
        nm.m_at_age(fixed(), [5], point_curve=curve)


@pytest.mark.parametrize(
    ("name", "fixed_name", "coefficients"),
    [
        ("lorenzen1996_regression", "lorenzen1996_ocean", [(3.69, 0.502), (-0.305, 0.029)]),
        (
            "lorenzen2022_regression",
            "lorenzen2022_growth",
            [(0.28, 0.105), (-1.30, 0.059), (1.08, 0.082)],
        ),
    ],
)
def test_lorenzens_coefficients_are_drawn_with_their_sds(name, fixed_name, coefficients):
    draws = fixed(4000, lw_a=0.01, lw_b=3)
    m = nm.m_at_length(draws, [10, 40], estimator=name, seed=1)
    for i, expected in enumerate(coefficients):
        drawn = m[f"error_beta{i}"]
        assert (float(drawn.mean()), float(drawn.std())) == pytest.approx(expected, rel=0.005)
    power_of_size = np.log(m["M"][..., 1] / m["M"][..., 0]) / np.log(64 if "1996" in name else 4)
    np.testing.assert_allclose(power_of_size, m["error_beta1"])
    with_fixed = nm.m_at_length(draws, [10, 40], estimator=fixed_name)
    np.testing.assert_allclose(m["M_trait"], with_fixed["M_trait"])
