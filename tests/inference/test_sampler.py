import numpy as np
import pytest
import xarray as xr

from natmort.core.priors import Prior
from natmort.errors import NatmortWarning
from natmort.inference.diagnostics import Convergence
from natmort.inference.model import ModelBuilder
from natmort.inference.options import Effort
from natmort.inference.sampler import Nuts, sample


def test_a_change_of_coordinates_leaves_the_distribution_alone():
    builder = ModelBuilder()
    a = builder.variable("a", Prior("lognormal", (2, 0.3)))
    builder.move(builder.variable("b", Prior("normal", (1, 2))), shift=a, scale=a**0.5)
    draws, _ = sample(builder, Effort(), 1, "test")
    assert np.log(draws["a"]).mean() == pytest.approx(np.log(2), abs=0.02)
    assert (draws["b"].mean(), draws["b"].std()) == pytest.approx((1, 2), abs=0.12)


def test_scaling_departures_from_a_mean_leaves_the_distribution_alone():
    builder = ModelBuilder({"group": range(3)})
    a = builder.variable("a", Prior("lognormal", (1, 0.5)))
    z = builder.variable("z", Prior("normal", (0, 1)), "group")
    move = builder.move(z, a * [1, 0, -1], a ** np.array([1, 0.5, -0.5]), np.array([0.6, 0.3, 0.1]))
    builder.move(builder.variable("b", Prior("normal", (0, 1))), shift=-move.mean_of_u(z))
    draws, _ = sample(builder, Effort(draws=2000), 1, "test")
    standard = np.dstack([np.log(draws["a"]) / 0.5, draws["b"], draws["z"]]).reshape(-1, 5)
    np.testing.assert_allclose(standard.mean(0), 0, atol=0.07)
    np.testing.assert_allclose(np.cov(standard.T), np.eye(5), atol=0.1)


@pytest.mark.parametrize("diverging_tries, lengths", [(1, [500, 500]), (2, [500, 500, 1500])])
def test_divergences_alone_are_retried_at_the_same_length(monkeypatch, diverging_tries, lengths):
    runs = []

    def diverging(route, run, keep_every, real=Nuts.run):
        posterior, statistics = real(route, run, keep_every)
        runs.append(run.draws)
        statistics["diverging"][0, 0] = len(runs) <= diverging_tries
        return posterior, statistics

    monkeypatch.setattr(Nuts, "run", diverging)
    builder = ModelBuilder()
    builder.variable("a", Prior("normal", (0, 1)))
    draws, _ = sample(builder, Effort(draws=500), 1, "test")
    assert runs == lengths and draws.attrs["converged"] and draws.sizes["draw"] == 500


def test_too_short_a_run_is_retried_once_then_marked():
    builder = ModelBuilder()
    builder.variable("a", Prior("normal", (0, 1)))
    with pytest.warns(NatmortWarning, match="did not converge.*independent ones"):
        draws, stats = sample(builder, Effort(draws=20, tune=50), 1, "test")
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
