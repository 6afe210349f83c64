"""The simulated population against closed forms, and what it refuses."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import natmort as nm
from natmort.errors import InputError, NatmortWarning

TELEOST = {"Linf": 60, "K": 0.2, "t0": -0.5, "tmat": 4, "M": 0.25, "steepness": 0.8}
NO_NOISE = {"runs": 1, "recruitment_sd": 0}
FISHERIES = [
    {},
    {"F": 0.1},
    {"F": 0.2, "selectivity": (140, 180)},
    {"F": 0.3, "selectivity": (100, 130, 200, 240)},
]


def teleost(**changes):
    return nm.simulate_population(**TELEOST | {"runs": 1} | changes)


def shark_equilibrium(F=0, selectivity=()):
    """Written out from the manual, with none of the package's functions."""
    age = np.arange(1, 17)
    length = 310 * (1 - np.exp(-0.13 * (age + 1.77)))
    M = 0.1 + 20 / length + 0.03 * (np.exp(-0.7 * (age - 3)) + np.exp(age - 15))
    selected = np.ones(16)
    if selectivity:
        selected /= 1 + 19 ** ((selectivity[0] - length) / (selectivity[1] - selectivity[0]))
    if len(selectivity) == 4:
        selected /= 1 + 19 ** ((length - selectivity[3]) / (selectivity[3] - selectivity[2]))
    alive = np.array([np.prod(np.exp(-M - F * selected)[:i]) for i in range(16)])
    pups = np.where(length > 91.97 / 0.6052, 0.6052 * length - 91.97, 0)
    per_recruit = np.sum(alive * pups / (1 + 19.0 ** (5 - age)))
    return alive * (per_recruit - 4) / (1e-6 * per_recruit)


@pytest.mark.parametrize("fishery", FISHERIES)
def test_with_no_noise_the_shark_stays_at_its_closed_form(fishery):
    population = nm.simulate_population(**NO_NOISE, **fishery)
    expected = shark_equilibrium(**fishery)
    np.testing.assert_allclose(population["numbers"][0], np.tile(expected, (100, 1)), rtol=1e-8)
    np.testing.assert_allclose(population["equilibrium"], expected, rtol=1e-8)


@pytest.mark.parametrize("start", ["unfished", [1000] + [0] * 15, [1e8] * 16])
@pytest.mark.parametrize("fishery", FISHERIES[1:])
def test_it_converges_from_another_start(fishery, start):
    numbers = nm.simulate_population(**NO_NOISE, **fishery, start=start, years=600)["numbers"][0]
    first = shark_equilibrium() if start == "unfished" else start
    np.testing.assert_allclose(numbers[0], first, rtol=1e-8)
    np.testing.assert_allclose(numbers[-1], shark_equilibrium(**fishery), rtol=1e-8)


@pytest.mark.parametrize("first_age", [1, 3])
@pytest.mark.parametrize("F", [0, 0.15])
@pytest.mark.parametrize("h", [0.6, 1])
def test_steepness_gives_the_textbook_equilibrium(h, F, first_age):
    population = teleost(
        **NO_NOISE, steepness=h, R0=5000, F=F, first_age=first_age, start="unfished", years=600
    )
    age = population["age"].values
    output = (1 - np.exp(-0.2 * (age + 0.5))) ** 3 / (1 + 19.0 ** (4 - age))
    alive = np.exp(-(0.25 + F) * (age - first_age))
    ratio = (alive @ output) / (np.exp(-0.25 * (age - first_age)) @ output)
    recruits = 5000 * (4 * h * ratio - (1 - h)) / ((5 * h - 1) * ratio)
    np.testing.assert_allclose(population["numbers"][0, -1], recruits * alive, rtol=1e-8)


def test_recruits_come_from_the_spawners_of_their_year_of_birth():
    population = teleost(**NO_NOISE, first_age=3, F=0.2, start="unfished")
    recruits = population["numbers"].values[0, :, 0]
    np.testing.assert_allclose(recruits[:4], 1e6)  # year 2 is the first with fewer spawners
    assert recruits[4] < 0.995e6


def test_noise_is_lognormal_about_the_curve_and_only_in_recruits():
    population = nm.simulate_population(seed=1)
    assert dict(population.sizes) == {"run": 1000, "year": 100, "age": 16}
    numbers = population["numbers"].values
    pups = numbers[:, :-1] @ (population["maturity"] * population["fecundity"]).values
    factor = numbers[:, 1:, 0] / (pups / (4 + 1e-6 * pups))
    assert factor.mean() == pytest.approx(1, abs=0.004)
    assert np.log(factor).std() == pytest.approx(0.3, abs=0.003)
    assert abs(np.corrcoef(factor[:, 1:].ravel(), factor[:, :-1].ravel())[0, 1]) < 0.015
    survival = numbers[:, 1:, 1:] / numbers[:, :-1, :-1]
    np.testing.assert_allclose(-np.log(survival) / population["true_M"].values[:-1], 1)


def test_the_shark_has_the_published_weights_and_mortality():
    shark = nm.simulate_population(runs=1)
    in_table_2 = {1: 1.90, 2: 4.23, 5: 16.04, 10: 41.17, 13: 54.27, 16: 64.62}
    weight = shark["weight"].sel(age=list(in_table_2)) / 1000
    np.testing.assert_allclose(weight, list(in_table_2.values()), atol=0.005)
    np.testing.assert_allclose(shark["true_M"].sel(age=[1, 10, 16]), [0.43, 0.17, 0.26], atol=0.015)
    assert shark["maturity"].sel(age=5) == 0.5
    no_bathtub = nm.simulate_population(like="blue_shark", m3=0, runs=1)
    assert no_bathtub["true_M"].mean() == pytest.approx(0.2, abs=0.005)


def test_adult_m_is_the_mean_over_unfished_mature_fish():
    shark = nm.simulate_population(runs=1, F=0.1)
    mature = shark_equilibrium() * shark["maturity"]
    expected = (mature * shark["true_M"]).sum() / mature.sum()
    assert shark["true_adult_M"].item() == pytest.approx(expected.item(), rel=1e-10)
    assert teleost()["true_adult_M"].item() == pytest.approx(0.25)


def test_your_own_stock_takes_nothing_from_the_shark():
    population = teleost()
    assert (population["true_M"] == 0.25).all()
    assert population["age"][-1] == 4 + int(np.log(1e6) / 0.25)
    np.testing.assert_allclose(population["fecundity"], 0.01 * population["length"] ** 3)
    falling = teleost(M=None, m2=12)
    np.testing.assert_allclose(falling["true_M"], 12 / falling["length"])


def test_like_borrows_all_but_what_is_displaced():
    changed = nm.simulate_population(like="blue_shark", M=0.2, steepness=0.7, R0=50, runs=1)
    assert (changed["true_M"] == 0.2).all() and changed["equilibrium"][0] == pytest.approx(50)
    assert changed["fecundity"].equals(nm.simulate_population(runs=1)["fecundity"])


def test_a_seed_gives_the_same_runs_however_many_there_are():
    few = teleost(runs=2, seed=1)["numbers"]
    assert few.equals(teleost(runs=5, seed=1)["numbers"][:2])
    assert not few.equals(teleost(runs=2, seed=2)["numbers"])
    assert not np.array_equal(few[0], few[1])


@pytest.mark.parametrize(
    "options",
    [{}, FISHERIES[3], TELEOST, {"like": "blue_shark", "m3": 0, "length_cv": 0.05}],
)
def test_a_saved_population_is_whole_and_can_be_made_again(options, tmp_path):
    population = nm.simulate_population(runs=3, **options)
    nm.save(population, tmp_path / "population.nc")
    loaded = nm.load(tmp_path / "population.nc")
    xr.testing.assert_identical(loaded, population)
    assert loaded.attrs["simulated"] == 1
    assert nm.survey(loaded, seed=1).table.equals(nm.survey(population, seed=1).table)
    again = nm.simulate_population(**json.loads(loaded.attrs["settings"]))
    xr.testing.assert_identical(again, population)


@pytest.mark.slow
def test_pymc_is_not_loaded():
    code = (
        "import sys, natmort as nm; nm.survey(nm.simulate_population(runs=1));"
        "print({'pymc', 'pytensor'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"


@pytest.mark.parametrize("idle", [{"selectivity": (20, 30)}, {"bathtub_ages": (2, 9)}])
def test_an_option_with_no_effect_says_so(idle):
    with pytest.warns(NatmortWarning, match=f"{next(iter(idle))} has no effect"):
        teleost(M=None, m1=0.25, **idle)


BY_ALPHA = {"steepness": None, "lw_a": 0.01, "lw_b": 3, "alpha": 1, "beta": 1e-3}
BATHTUB = {"M": None, "m3": 0.1, "bathtub_ages": (2, 9), "bathtub_rates": (1, 1)}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"K": None, "M": None}, "also needs K, M .*like='blue_shark'"),
        ({"steepness": None}, "also needs steepness"),
        ({"steepness": None, "R0": 10}, "R0 needs steepness"),
        ({"steepness": 0.2}, "steepness must be above 0.2"),
        ({"stepness": 0.7}, "Did you mean 'steepness'"),
        ({"like": "cod"}, "blue_shark"),
        ({"K": float("nan")}, "must be a finite number"),
        ({"m2": 5}, "M and m2 cannot go together"),
        ({"alpha": 1}, "steepness and alpha cannot go together"),
        ({"length_cv": 0.1, "length_sd": 1}, "cannot go together"),
        ({"lw_b": 3.1}, "lw_a and lw_b go together"),
        ({"lw_a": 1, "lw_b": 400}, "weight is too large"),
        ({"length_sd": 5}, "shorter than 0.*length_cv"),
        ({"t0": 1.2}, "first_age above t0"),
        ({"last_age": 4}, "must be above both"),
        ({"last_age": 10**9}, "limit is 1,000"),
        ({"M": 0.001}, "M is so low.*last_age"),
        ({"M": 25}, "not a percentage"),
        ({"M": 1e4, "last_age": 9, "tmat_width": 0.001}, "no recruit lives to spawn"),
        ({"M": None, "m1": 0}, "M is 0 at every age"),
        ({"M": None, "m3": 0.1}, "Give bathtub_ages and bathtub_rates"),
        (BATHTUB | {"bathtub_ages": (9, 2)}, "younger age first"),
        (BATHTUB | {"bathtub_rates": (-1, 1)}, "both be 0 or more"),
        (BATHTUB | {"last_age": 900}, "M is too large"),
        ({"fecundity": 30}, "must be two numbers"),
        ({"fecundity": (-91.97, 0.6052)}, "No fish has any young"),
        (BY_ALPHA | {"beta": None}, "alpha and beta go together"),
        (BY_ALPHA | {"lw_a": None, "lw_b": None}, "unit of spawning output"),
        (BY_ALPHA | {"alpha": 1e6}, "cannot replace itself, even unfished"),
        (BY_ALPHA | {"beta": 1e-300}, "far too many fish"),
        ({"F": 2}, "cannot replace itself at this F.*over 6.25%. Lower F"),
        ({"F": 0.1, "selectivity": (300, 380)}, "lengths in cm"),
        ({"F": 0.1, "selectivity": (38, 30)}, "Give rising lengths"),
        ({"F": 0.1, "selectivity": (20, 30, 40)}, "four for a dome"),
        ({"start": [1, 2]}, "Give 59, one for each age"),
        ({"start": [0] * 59}, "at least one above 0"),
        ({"start": "virgin"}, "'equilibrium' under F"),
        ({"runs": 10**9}, "limit is 50,000,000. Ask for fewer runs"),
        ({"years": 10**5}, "limit is 10,000"),
        ({"runs": 0}, "runs must be a whole number"),
    ],
)
def test_bad_input_is_refused_with_its_cure(changes, message):
    with pytest.raises(InputError, match=message):
        teleost(**changes)
