"""Age at maturity and the upper bound on length, from simulated fish."""

import numpy as np
import pandas as pd
from helpers import warns_of
from scipy import special

import natmort as nm


def test_the_age_at_maturity_is_recovered():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 25, 1500)
    length = 250 * (1 - np.exp(-0.1 * (age + 2))) * rng.lognormal(0, 0.08, age.size)
    mature = rng.uniform(size=age.size) < 1 / (1 + 19 ** (-(age - 12) / 3))
    fish = pd.DataFrame({"age": age, "length_cm": length.round(), "mature": mature * 1})
    posterior = nm.fit_maturity(fish, seed=1).posterior
    for name, value in {"tmat": 12, "tmat_width": 3}.items():
        assert abs(posterior[name].mean() - value) < 3 * posterior[name].std() < 0.8, name


def test_the_bound_matches_quadrature_and_holds_the_truth():
    lengths = (70 * special.expit(np.random.default_rng(1).normal(0.3, 0.9, 500))).round(1)
    bound = nm.fit_asymptote(pd.DataFrame({"length_cm": lengths}), seed=1).posterior["Lmax"]

    grid = np.linspace(1, 2, 5001)[1:] * lengths.max()
    share = lengths / grid[:, None]
    log_slope = -np.log(lengths * (1 - share)).sum(axis=1)
    log_density = log_slope - (lengths.size - 1) * np.log(special.logit(share).std(axis=1))
    levels = [0.025, 0.5, 0.975]
    wanted = np.interp(levels, special.softmax(log_density).cumsum(), grid)
    np.testing.assert_allclose(bound.quantile(levels), wanted, atol=0.3 * float(bound.std()))
    assert wanted[0] < 70 < wanted[2]


def test_lognormal_lengths_fix_no_bound_and_linf_is_a_choice():
    lengths = np.random.default_rng(1).lognormal(np.log(40), 0.25, 500).round()
    with warns_of("no-upper-bound", "linf-beyond-data"):
        fit = nm.fit_asymptote(pd.DataFrame({"length_cm": lengths}), as_linf=True, seed=1)
    assert "Lmax" not in fit.posterior
    assert 1.4 < fit.posterior["Linf"].median() / lengths.max() < 2
