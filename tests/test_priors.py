import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from natmort.core.priors import parse_prior
from natmort.errors import InputError


@given(st.floats(0.01, 0.4), st.floats(0.5, 0.99), st.sampled_from([(0, 1), (0, math.inf), ()]))
def test_a_plausible_range_holds_95_percent(a, b, limits):
    prior = parse_prior("x", (a, b), *limits)
    np.testing.assert_allclose(prior.quantile([0.025, 0.975]), [a, b])
    assert parse_prior("x", prior.as_dict(), *limits) == prior


def test_every_way_to_write_a_prior_gives_the_same_one():
    import pymc as pm

    forms = [
        "gamma(15, 100)",
        "Gamma(rate=100, shape=15)",
        {"dist": "gamma", "shape": 15, "rate": 100},
        stats.gamma(15, scale=0.01),
        pm.Gamma.dist(15, 100),
    ]
    for form in forms:
        assert parse_prior("K", form, 0).values == pytest.approx((15, 100))
    for form in [stats.lognorm(0.3, scale=2), pm.LogNormal.dist(np.log(2), 0.3)]:
        assert parse_prior("K", form, 0).values == pytest.approx((2, 0.3))


@pytest.mark.parametrize(
    "given, words",
    [
        (60, "plausible range"),
        ((70, 50), "lower end first"),
        ("nromal(1, 2)", "Did you mean 'normal'"),
        ("normal(1)", "sd must be"),
        ("normal(1, -2)", "above 0"),
        ("normal(-60, 2)", "sign and unit"),
        ("uniform(-1, 2)", "Narrow it"),
        ("flat", "cannot be flat"),
        ({"dist": "normal", "mean": 1, "sigma": 2}, "no option 'sigma'"),
        (stats.cauchy(), "cannot save"),
    ],
)
def test_bad_priors(given, words):
    with pytest.raises(InputError, match=words):
        parse_prior("Linf", given, 0)


EXAMPLES = """normal(1,2) lognormal(2,0.3) gamma(3,2) exponential(2) uniform(0,3) logitnormal(0.3,1)
halfnormal(2) studentt(4,1,2) halfstudentt(4,2) cauchy(1,2) halfcauchy(2) truncatednormal(1,2,0,3)
beta(2,3) inversegamma(3,2) weibull(3,2) laplace(1,2) logistic(1,2) triangular(0,1,3)""".split()


@pytest.mark.parametrize("text", EXAMPLES)
def test_each_family_is_the_same_in_pymc_and_scipy(text):
    import pymc as pm

    from natmort.inference.model import ModelBuilder

    prior = parse_prior("x", text, *((0, 1) if "logitnormal" in text else ()))
    variable = ModelBuilder().variable("x", prior)
    assert parse_prior("x", variable, prior.low, prior.high).values == pytest.approx(prior.values)
    slope = np.diff(prior.uncut.cdf([0.7 - 1e-5, 0.7 + 1e-5]))[0] / 2e-5
    assert np.exp(pm.logp(variable, 0.7).eval(mode="FAST_COMPILE")) == pytest.approx(slope)


@pytest.mark.parametrize(
    "text", ["-2. .. -.5", "-2..-.5", "-2--0.5", "(-2, -0.5)", "[-2,-5e-1]", "-2 to -0.5"]
)
def test_a_range_is_read_as_people_write_it(text):
    assert parse_prior("t0", text).quantile([0.025, 0.975]) == pytest.approx([-2, -0.5])
