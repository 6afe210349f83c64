import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import fake_posterior
from scipy import stats

import natmort as nm
from natmort.errors import InputError
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.residuals import residuals
from natmort.report.then_figures import lowess


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


@pytest.mark.parametrize("name", nm.plots.__all__)
def test_each_plot_draws_on_the_axis_and_returns_it(name, result, ax):
    two_years = pd.DataFrame({"year": [2020, 2021], "age": 1, "weight": [90, 110]})
    special = {
        "by_year": lambda: nm.run(None, weights_at_age=two_years, weight_unit="g"),
        "estimates": lambda: nm.estimate(result, tmax=20),
        "increments": lambda: nm.fit_growth(
            increments=nm.example("increments.csv"), prior_only=True
        ),
        "tag_study": lambda: nm.fit_telemetry(
            nm.example("telemetry.csv"), searches_per_year=4, seed=1
        ),
        "old_and_new": lambda: nm.recommend(tmax=20, assessment=nm.example("old_m.csv")),
        "population": lambda: nm.simulate_population(runs=2),
        "scores": lambda: nm.score_estimators(nm.simulate_population(runs=2), tmax=16),
        "survivorship": lambda: nm.survivorship(result, last_age=20),
    }
    assert getattr(nm.plots, name)(special.get(name, lambda: result)(), ax=ax) is ax
    assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()


def test_the_band_holds_95_percent_of_the_fish(fit, ax):
    _, low, high = nm.plots.growth(fit, ax=ax).lines
    fish = fit.observed_data
    ends = [np.interp(fish["age"], *line.get_data()) for line in (low, high)]
    inside = (fish["length"] > ends[0]) & (fish["length"] < ends[1])
    assert np.average(inside, weights=fish["count"]) == pytest.approx(0.95, abs=0.025)


def test_residuals_of_the_true_model_are_standard_normal(fit):
    found = residuals(fit)
    assert stats.kstest(found["residual"].repeat(found["count"]), "norm").pvalue > 0.05


def test_the_distribution_function_has_its_closed_forms():
    law, z = ERROR_LAWS["log-skew-t"], np.linspace(-6, 6, 25)
    found = law.standard_cdf({"skew": 0, "nu": 3}, z)
    np.testing.assert_allclose(found, stats.t.cdf(z, 3), atol=1e-6)
    assert law.standard_cdf({"skew": 2, "nu": 7}, 0) == pytest.approx(
        0.5 - np.arctan(2) / np.pi, 1e-5
    )


def test_the_smoother_matches_r_with_ties_and_an_outlier():
    """The numbers are those of R's ``lowess(x, y, delta = 0)``."""
    x = np.array([4, 4, 7, 7, 8, 9, 10, 10, 10, 11, 11, 12], float)
    y = np.array([2, 10, 4, 22, 16, 10, 18, 26, 94, 17, 28, 14], float)
    at_each_x = [6.138101, 13.989518, 14.464021, 15.816373, 19.115959, 19.453725, 17.646542]
    expected = np.repeat(at_each_x, [2, 2, 1, 1, 3, 2, 1])
    np.testing.assert_allclose(lowess(x, y), expected, atol=1e-6)


def test_a_plot_of_fish_needs_a_fit(ax):
    with pytest.raises(InputError, match="needs a fit"):
        nm.plots.growth(fake_posterior(), ax=ax)


@pytest.mark.parametrize("show", ["ages", "sizes"])
def test_a_population_s_bars_have_its_mean(show, ax):
    shark = nm.simulate_population(runs=1, recruitment_sd=0)
    bars = nm.plots.population(shark, show, ax=ax).patches
    mean = sum(bar.get_center()[0] * bar.get_height() for bar in bars)
    values = shark["age" if show == "ages" else "length"]
    assert mean == pytest.approx(np.average(values, weights=shark["equilibrium"]), rel=0.01)


def test_populations_share_an_axis_that_holds_them_all(ax):
    for Linf in (310, 600):
        shark = nm.simulate_population(like="blue_shark", Linf=Linf, runs=1)
        nm.plots.population(shark, "weight", label=f"Linf {Linf}", ax=ax)
    np.testing.assert_allclose(ax.lines[1].get_ydata(), shark["weight"] / 1000)
    assert ax.get_ylim()[1] > shark["weight"].max() / 1000


def test_plots_of_a_simulation_refuse_other_things(ax):
    shark = nm.simulate_population(runs=1)
    with pytest.raises(InputError, match="Did you mean 'sizes'"):
        nm.plots.population(shark, "size", ax=ax)
    with pytest.raises(InputError, match="holds no scores"):
        nm.plots.scores(shark, ax=ax)
