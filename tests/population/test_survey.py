"""A large survey recovers what was put in, and its fish serve the rest of natmort."""

import numpy as np
import pytest
import xarray as xr
from helpers import quiet
from scipy import stats

import natmort as nm
from natmort.errors import InputError

TELEOST = {"Linf": 60, "K": 0.2, "t0": -0.5, "tmat": 4, "M": 0.25, "steepness": 0.8}
LARGE = {"n": 300_000, "seed": 1}


def mean_length(age):
    return 60 * (1 - np.exp(-0.2 * (age + 0.5)))


def steady(**changes):
    return nm.simulate_population(**TELEOST, runs=1, recruitment_sd=0, **changes)


@pytest.fixture(scope="module")
def noisy():
    return nm.simulate_population(**TELEOST, runs=3, recruitment_sd=0.8, seed=1)


@pytest.mark.parametrize("F", [0, 0.2])
def test_the_catch_curve_falls_by_m_plus_f(F):
    fish = nm.survey(steady(F=F, selectivity=(20, 24)), selectivity=(18, 22), **LARGE)
    counts = fish.table["age"].value_counts().loc[range(4, 13)]
    slope = np.polyfit(counts.index, np.log(counts), 1)[0]
    assert -slope == pytest.approx(0.25 + F, abs=0.008)


@pytest.mark.parametrize("scatter", [{"length_cv": 0.15}, {"length_sd": 2}])
def test_lengths_have_the_stated_mean_and_scatter(scatter):
    table = nm.survey(steady(**scatter), **LARGE).table
    by_age = table.groupby("age")["length"].agg(["mean", "std", "size"]).loc[:12]
    expected = mean_length(by_age.index.to_numpy())
    sd = scatter.get("length_sd") or 0.15 * expected
    assert (abs(by_age["mean"] - expected) < 4 * sd / np.sqrt(by_age["size"])).all()
    np.testing.assert_allclose(by_age["std"], sd, rtol=0.04)


def test_with_no_scatter_lengths_lie_on_the_curve():
    table = nm.survey(steady(length_cv=0), seed=1).table
    np.testing.assert_allclose(table["length"], mean_length(table["age"]))


def test_a_domed_gear_catches_what_fish_by_fish_selection_would():
    rng = np.random.default_rng(1)
    age = rng.geometric(1 - np.exp(-0.25), 400_000)
    length = rng.normal(mean_length(age), 2.5)
    chance = 1 / (1 + 19 ** ((25 - length) / 3)) / (1 + 19 ** ((length - 45) / 5))
    is_caught = rng.uniform(size=age.size) < chance
    table = nm.survey(steady(length_sd=2.5), selectivity=(25, 28, 40, 45), **LARGE).table
    assert stats.ks_2samp(table["age"], age[is_caught]).pvalue > 0.001
    assert stats.ks_2samp(table["length"], length[is_caught]).pvalue > 0.001
    two_year_olds = table["length"][table["age"] == 2].mean()
    assert two_year_olds == pytest.approx(length[is_caught & (age == 2)].mean(), abs=0.07)
    assert two_year_olds > mean_length(2) + 1


def test_fish_come_from_the_chosen_run_and_years(noisy):
    table = nm.survey(noisy, run=2, last_years=3, **LARGE).table
    numbers = noisy["numbers"].sel(run=2, year=[98, 99, 100])
    shares = table.groupby(["year", "age"]).size().unstack(fill_value=0) / len(table)
    assert list(shares.index) == [98, 99, 100]
    np.testing.assert_allclose(shares.iloc[:, :10], (numbers / numbers.sum())[:, :10], atol=0.003)


def test_a_selection_from_the_population_can_be_surveyed(noisy):
    assert nm.survey(noisy.sel(run=2), seed=1).table.equals(nm.survey(noisy, run=2, seed=1).table)
    table = nm.survey(noisy.sel(year=40, age=3)).table
    assert set(table["year"]) == {40} and set(table["age"]) == {3}


def test_ageing_error_misreads_the_same_fish():
    population = steady()
    exact = nm.survey(population, **LARGE).table
    misread = nm.survey(population, ageing_cv=0.15, **LARGE).table
    assert misread["length"].equals(exact["length"])
    readings = misread["age"][exact["age"] == 10]
    assert (readings % 1 == 0).all() and readings.mean() == pytest.approx(10, abs=0.07)
    assert readings.var() == pytest.approx(1.5**2 + 1 / 12, rel=0.06)
    assert nm.survey(population, ageing_cv=0.9, seed=1).table["age"].min() == 0


def test_a_survey_is_repeatable_and_says_its_seed(noisy):
    fish = nm.survey(noisy, n=50)
    seed = int(fish.source.split()[-1].rstrip(")"))
    assert fish.simulated and len(fish) == 50
    assert nm.survey(noisy, n=50, seed=seed).table.equals(fish.table)
    assert not nm.survey(noisy, n=50, seed=seed + 1).table.equals(fish.table)


@pytest.mark.slow
def test_a_run_recovers_growth_and_is_marked_simulated(noisy, tmp_path):
    fish = nm.survey(noisy, n=1500, last_years=2, seed=1)
    with quiet():
        result = nm.run(fish, errors="lognormal", copula_draws=300, seed=1)
        nm.save(result, tmp_path)
    assert nm.load(tmp_path).provenance.simulated
    assert result.draws["Linf"].median() == pytest.approx(60, rel=0.04)
    assert result.draws["K"].median() == pytest.approx(0.2, rel=0.08)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"n": 0}, "n must be a whole number"),
        ({"n": 10**8}, "limit is 5,000,000"),
        ({"run": 3}, "no run 3. Choose one of its runs: 0, 1, 2"),
        ({"last_years": 101}, "has only 100"),
        ({"ageing_cv": 10}, "as a fraction"),
        ({"selectivity": (300, 380)}, "lengths in cm"),
        ({"selectivity": 30}, "Give rising lengths"),
    ],
)
def test_bad_options_are_refused(noisy, options, message):
    with pytest.raises(InputError, match=message):
        nm.survey(noisy, **options)


@pytest.mark.parametrize(
    "spoil, message",
    [
        (lambda x: "population.nc", "load it first"),
        (lambda x: xr.Dataset(), "not a population"),
        (lambda x: x.drop_vars("length"), "no 'length' left"),
        (lambda x: x.sel(year=slice(200, None)), "no 'year' left"),
        (lambda x: x.expand_dims(stock=2), "one at a time"),
        (lambda x: x.assign(numbers=-x["numbers"]), "missing or negative"),
        (lambda x: x.assign(numbers=0 * x["numbers"]), "No fish are alive"),
    ],
)
def test_what_is_no_population_is_refused(noisy, spoil, message):
    with pytest.raises(InputError, match=message):
        nm.survey(spoil(noisy))
