import numpy as np
import pytest
import xarray as xr

from natmort.core.priors import Prior
from natmort.errors import NatmortWarning
from natmort.inference.blueprint import Blueprint
from natmort.inference.diagnostics import Convergence
from natmort.inference.options import Effort
from natmort.inference.sampler import sample


def test_a_change_of_coordinates_leaves_the_distribution_alone():
    plan = Blueprint()
    a = plan.variable("a", Prior("lognormal", (2, 0.3)))
    plan.move(plan.variable("b", Prior("normal", (1, 2))), shift=a, scale=a**0.5)
    draws, _ = sample(plan, Effort(), 1, "test")
    assert np.log(draws["a"]).mean() == pytest.approx(np.log(2), abs=0.02)
    assert (draws["b"].mean(), draws["b"].std()) == pytest.approx((1, 2), abs=0.12)


def test_too_short_a_run_is_retried_once_then_marked():
    plan = Blueprint()
    plan.variable("a", Prior("normal", (0, 1)))
    with pytest.warns(NatmortWarning, match="did not converge.*independent ones"):
        draws, stats = sample(plan, Effort(draws=20, tune=50), 1, "test")
    assert (draws.attrs["converged"], draws.attrs["attempts"]) == (0, 2)
    assert draws.sizes["draw"] == stats.sizes["draw"] == 20


@pytest.mark.parametrize(
    "shift, spread, divergences, words",
    [(0, 1, 0, None), (1, 1, 0, "disagree"), (0, 1, 3, "3 times"), (0, 0, 0, "disagree")],
)
def test_each_check_can_fail(shift, spread, divergences, words):
    x = spread * np.random.default_rng(0).normal(size=(4, 500)) + [[shift], [0], [0], [0]]
    problems = Convergence.of(xr.Dataset({"x": (("chain", "draw"), x)}), divergences).problems
    assert words in problems[0] if words else not problems
