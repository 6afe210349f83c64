"""Clusters of simulated fish, and an invented table of weights."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from scipy import optimize, stats

import natmort as nm


def length_at(age, Linf, K, t0):
    return Linf * (1 - np.exp(-K * (age - t0)))


def test_widening_agrees_with_a_bootstrap_of_whole_years():
    rng = np.random.default_rng(1)
    years, each = 30, 60
    age = rng.integers(1, 13, (years, each))
    of_each_year = rng.normal([60, 0.3, -0.5], [2, 0.03, 0.2], (years, 3))
    length = (length_at(age, *of_each_year.T[..., None]) + rng.normal(0, 1.5, age.shape)).round()
    resampled = [
        optimize.curve_fit(length_at, age[rows].ravel(), length[rows].ravel(), [60, 0.3, -0.5])[0]
        for rows in rng.integers(years, size=(400, years))
    ]
    fish = pd.DataFrame({"age": age.ravel(), "length_cm": length.ravel()})
    fish["year"] = np.arange(1990, 1990 + years).repeat(each)
    fit = nm.fit_growth(
        fish, cluster="year", errors="normal", spread="constant", trust_ages=True, seed=1
    )

    t_factor = stats.t.ppf(0.975, years - 1) / stats.norm.ppf(0.975)
    found = [float(fit.posterior[name].std()) / t_factor for name in ("Linf", "K", "t0")]
    np.testing.assert_allclose(found, np.std(resampled, axis=0), rtol=0.15)
    assert fit.unwidened_posterior["K"].std() < 0.8 * np.std(resampled, axis=0)[1]


def test_weights_at_age_from_the_command_line(capsys, tmp_path):
    path = tmp_path / "sw.dat"
    path.write_text("Invented weights\n1  2\n 2000 2001 \n 1 3 \n1\n0.1 0.5 1\n0.2 0.6 1.5\n")
    flags = ["--weights-at-age", path, "--weight-unit", "kg", "--seed", 1, "--json"]
    rows = pd.DataFrame(json.loads(cli(capsys, "estimate", *flags)[1])["m_at_age"])
    assert list(rows["year"]) == [2000] * 3 + [2001] * 3 and list(rows["age"]) == [1, 2, 3] * 2
    grams = np.array([100, 500, 1000, 200, 600, 1500])
    assert list(rows["median"]) == pytest.approx(3 * grams**-0.288, rel=2e-3)
