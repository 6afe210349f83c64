"""The tape against PyMC's own route, and the public routes behind the private ones."""

import sys

import numpy as np
import pymc as pm
import pytensor
import pytest
from helpers import FAULTS, quiet, real, some_fish
from released import probes

import natmort as nm
from natmort.core.progress import Progress
from natmort.errors import Cancelled
from natmort.growth.distributions import SkewT
from natmort.growth.error_laws import skew_t_log_density
from natmort.growth.model import GrowthModel
from natmort.inference import compiling
from natmort.inference.backends import Compiled
from natmort.inference.diagnostics import mixing
from natmort.inference.model import Coordinates, ModelBuilder

EFFECTS = {"covariates": {"K": "month", "t0": "month"}, "random_effects": {"sigma": "year"}}
STUDENT = {"priors": {"Linf": "studentt(4, 60, 9)", "scatter": "halfnormal(0.3)"}}
OPTION_SETS = probes.OPTION_SETS | {"effects": EFFECTS, "more priors": STUDENT}


def assert_backends_agree(builder):
    """PyTensor's side is model.logp() and its own gradient, run without compiling."""
    tape = Coordinates(builder, "tape")
    reference = Coordinates(builder, "pytensor")
    graph = reference.log_density()
    assert isinstance(graph, Compiled)
    (value,), point = graph._outputs, graph._point
    wanted = pytensor.function([point], [value, pytensor.grad(value, point)], mode="FAST_COMPILE")
    np.testing.assert_allclose(tape.start(), reference.start(), rtol=1e-9, atol=1e-12)
    point = tape.start() + np.random.default_rng(0).normal(0, 0.05, tape.start().size)
    with np.errstate(all="ignore"):
        theirs = wanted(point)
    ours = tape.log_density().gradient_function()(point)
    assert np.isfinite(ours[0]) and ours[0] == pytest.approx(theirs[0], rel=1e-10)
    np.testing.assert_allclose(ours[1], theirs[1], rtol=1e-6, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTION_SETS)
def test_both_backends_give_one_density_for_each_growth_model(name):
    options = dict(OPTION_SETS[name])
    fish = probes.fish().dropna() if options.pop("aged_only", False) else probes.fish()
    with quiet():
        assert_backends_agree(GrowthModel.from_pymc(nm.growth_model(fish, **options)).builder)


@pytest.mark.parametrize(
    "fit",
    [
        lambda fish: nm.fit_maturity(fish, by="sex"),
        lambda fish: nm.fit_length_weight(fish, weight_col="weight_g", total_col="other", by="sex"),
        lambda fish: nm.fit_asymptote(fish),
        lambda fish: nm.calibrate(FAULTS / "own_stocks.csv"),
    ],
)
def test_both_backends_give_one_density_for_each_other_model(fit, monkeypatch):
    def compare(builder: ModelBuilder, *_):
        assert_backends_agree(builder)
        raise Cancelled

    monkeypatch.setattr("natmort.inference.sampler.choose_sampler", compare)
    fish = probes.fish()
    noise = np.cos(np.arange(len(fish)))
    length = fish["length_cm"]
    fish = fish.assign(
        mature=(length + 9 * noise > 25) * 1,
        weight_g=0.01 * length**3 * (1 + noise / 9),
        other=length * (1.1 + noise / 99),
    )
    with pytest.raises(Cancelled), quiet():
        fit(fish)


def assert_same_posterior(first, second):
    for name in ("Linf", "K", "t0", "sigma", "rho", "skew", "nu"):
        a, b = first.posterior[name].values, second.posterior[name].values
        error = np.sqrt(a.var() / mixing(a)[0] + b.var() / mixing(b)[0])
        assert abs(a.mean() - b.mean()) < 4 * error, name
        assert a.std() == pytest.approx(b.std(), rel=0.12), name


@pytest.mark.slow
def test_both_backends_give_one_posterior_for_the_hake():
    with quiet():
        fits = [
            nm.fit_growth(real("fish/hake_chile.csv"), backend=x, seed=1)
            for x in ("tape", "pytensor")
        ]
    assert [fit.posterior.attrs["backend"] for fit in fits] == ["tape", "pytensor"]
    assert all(fit.posterior.attrs["converged"] for fit in fits)
    assert_same_posterior(*fits)


@pytest.mark.slow
def test_a_fit_goes_on_when_nutpies_private_parts_change(fit, monkeypatch, caplog):
    monkeypatch.setattr("nutpie.compile_pymc.CompiledPyMCModel", object)
    assert_same_posterior(fit, nm.fit_growth(some_fish(), seed=2))
    assert "goes on by a slower one" in caplog.text


def test_kernels_compile_when_numbas_private_parts_change(monkeypatch):
    monkeypatch.setitem(sys.modules, "natmort.inference.numba_cache", None)
    assert compiling.kernel(lambda x: 2 * x)(21) == 42


def test_the_kernel_is_the_plain_skew_t():
    rows = np.random.default_rng(0).uniform([-3, -1, 0.3, -4, 2.1], [3, 1, 2, 4, 60], (500, 5))
    y, *parameters = rows.T
    found = pm.logp(SkewT.dist(*parameters), y).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(found, skew_t_log_density(*rows.T), rtol=1e-8)


@pytest.mark.parametrize("stage", ["Building", "Sampling", "Computing M", "Writing"])
def test_progress_is_reported_and_a_run_can_be_cancelled_at_any_stage(stage, tmp_path):
    seen = []

    def watch(progress):
        seen.append(progress)
        if progress.stage.startswith(stage):
            raise Cancelled

    with pytest.raises(Cancelled):
        nm.run(some_fish(60), out=tmp_path / "out", progress=watch, copula_draws=200, seed=1)
    assert not list(tmp_path.iterdir()) and all(isinstance(x, Progress) for x in seen)
    assert all(x.fraction is None or 0 <= x.fraction <= 1 for x in seen)
