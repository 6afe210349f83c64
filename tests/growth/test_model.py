import numpy as np
import pymc as pm
import pytensor
import pytest
from helpers import TRUTH, some_fish
from scipy import integrate, stats

import natmort as nm
from natmort.growth.distributions import SkewT
from natmort.growth.error_laws import skew_t_mean
from natmort.growth.model import GrowthModel
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup
from natmort.inference.options import Effort
from natmort.inference.sampler import sample

PLAIN = pytensor.compile.Mode("py", None)


def skew_t_pdf(z, skew, nu):
    return 2 * stats.t.pdf(z, nu) * stats.t.cdf(skew * z * np.sqrt((nu + 1) / (nu + z**2)), nu + 1)


@pytest.mark.slow
def test_skew_t_is_a_pymc_distribution_whose_draws_follow_its_density():
    law = SkewT.dist(1.0, 2.0, -3.0, 5.0, size=20_000)
    z = (pm.draw(law, random_seed=1, mode=PLAIN) - 1) / 2
    for point in (-3, -1, 0, 0.3):
        wanted = integrate.quad(skew_t_pdf, -np.inf, point, args=(-3, 5))[0]
        assert np.mean(z < point) == pytest.approx(wanted, abs=0.01)
    y = np.array([[-4.0], [2.0]])
    found = pm.logp(SkewT.dist(1.0, 2.0, [-3.0, 1.0], 5.0), y).eval(mode=PLAIN)
    np.testing.assert_allclose(np.exp(found), skew_t_pdf((y - 1) / 2, np.array([-3, 1]), 5) / 2)


def test_the_centring_constant_is_the_mean():
    mean = integrate.quad(lambda z: z * skew_t_pdf(z, -1.4, 6), -np.inf, np.inf)[0]
    assert skew_t_mean(-1.4, 6) == pytest.approx(mean)


@pytest.mark.parametrize("spread", ["length", "age", "constant"])
def test_the_likelihood_of_pairs_is_the_likelihood_of_fish(spread):
    fish = some_fish()
    builder = GrowthModel(Setup(fish, GrowthOptions(spread=spread))).builder
    draws = builder.prior_draws(np.random.default_rng(1), 1, 3)
    observed = builder.model["length"]
    (found,) = builder.evaluate(
        [pm.logp(observed, builder.model.rvs_to_values[observed]).sum()], draws
    )
    age, y = fish.table["age"].values, fish.table["length"].values
    for i in range(3):
        p = {name: float(x[0, i]) for name, x in draws.items()}
        L = p["Linf"] * (1 - np.exp(-p["K"] * (age - p["t0"])))
        base = {"length": L / stats.gmean(y), "age": age, "constant": 1}[spread]
        s = p["sigma"] * base ** p.get("rho", 0)
        z = np.log(y / L) / s + skew_t_mean(p["skew"], p["nu"])
        wanted = np.log(skew_t_pdf(z, p["skew"], p["nu"]) / (s * y)).sum()
        assert found[0, i] == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize(
    "priors",
    [
        {},
        {
            "Linf": "normal(60, 30)",
            "t0": "normal(0, 1)",
            "sigma": (0.05, 0.2),
            "nu": "gamma(3, 0.3)",
        },
        {"Linf": "uniform(50, 70)", "minus_t0": "gamma(14, 4)", "sigma_squared": "gamma(5, 100)"},
    ],
)
def test_with_no_data_the_draws_follow_the_stated_priors(priors):
    setup = Setup(some_fish(20), GrowthOptions(priors=priors))
    setup.rows[["count", "effective"]] = 0
    draws, _ = sample(GrowthModel(setup).builder, Effort(), 1, "prior")
    for name, prior in setup.priors.items():
        below = [float((draws[name] < q).mean()) for q in prior.quantile([0.1, 0.5, 0.9])]
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=0.04), name


@pytest.mark.slow
def test_predictive_draws_work_in_pymc(fit, fish_file):
    model = nm.growth_model(fish_file, trust_ages=True)
    assert "lognormal" in repr(model.priors)
    options = {"model": model, "random_seed": 1, "compile_kwargs": {"mode": PLAIN}}
    prior = pm.sample_prior_predictive(50, **options).prior_predictive["length"]
    assert (prior > 0).all() and 10 < prior.median() < 100
    few = fit.isel(draw=slice(50))
    found = pm.sample_posterior_predictive(few, progressbar=False, **options)
    ratio = found.posterior_predictive["length"] / fit.observed_data["length"]
    assert ratio.median() == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_plain_pm_sample_works_and_agrees(fit, fish_file):
    options = {"nuts_sampler": "pymc", "progressbar": False, "compute_convergence_checks": False}
    with pytensor.config.change_flags(mode="NUMBA"), nm.growth_model(fish_file, trust_ages=True):
        own = pm.sample(1500, tune=500, chains=1, random_seed=1, **options)
    for name in TRUTH:
        ours = fit.posterior[name]
        assert abs(own.posterior[name].mean() - ours.mean()) < 0.25 * ours.std(), name
    assert nm.m_at_age(own, [1], seed=1)["M"].shape == (1, 1500, 1)


def test_per_fish_has_one_entry_a_fish():
    assert len(nm.growth_model(some_fish(), per_fish=True).coords["pair"]) == 400
