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
