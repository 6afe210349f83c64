"""Siegfried and Sansó's (2009) stochastic population, for their blue shark or any other stock."""

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.core.seeds import resolve_seed, stream
from natmort.core.signatures import with_options
from natmort.errors import InputError
from natmort.population import equations
from natmort.population.blue_shark import whole_stock
from natmort.population.dataset import Settings, as_dataset
from natmort.population.gear import check_gear_takes_fish, selectivity_at
from natmort.population.life_history import LifeHistory, life_history
from natmort.population.options import RIVALS, Fishing, Runs, Stock
from natmort.population.projection import project
from natmort.population.recruitment import Recruitment, equilibrium_numbers, recruitment_of


@with_options
def simulate_population(*, stated: Stock, fishing: Fishing, runs: Runs) -> xr.Dataset:
    """Simulate an age-structured population whose M is known, for ``survey`` to sample.

    If nothing is said of the stock, it is Siegfried and Sansó's (2009) blue shark. A stock of your
    own needs Linf, K, t0, tmat, M (or m1, m2, m3) and steepness (or alpha and beta). It takes
    nothing from the shark, unless ``like="blue_shark"``.

    The dataset has ``numbers`` by run, year and age. By age it has ``true_M``, ``length``,
    ``weight``, ``maturity``, ``fecundity``, ``selectivity``, and the ``equilibrium`` numbers
    with their ``equilibrium_yield``.
    ``true_adult_M`` is the mean of M over the mature fish of the unfished, stable age structure.

    Examples
    --------
    >>> stock = nm.simulate_population(Linf=60, K=0.2, t0=-0.5, tmat=4, M=0.25, steepness=0.8)
    >>> print(f"{stock['true_adult_M']:.2f}")
    0.25
    """
    stock = whole_stock(stated)
    stock.warn_of_idle(stated.given)
    fishing.warn_of_idle()
    life = life_history(stock)
    limits.SIMULATED_YEARS.check(runs.years, "`years`")
    limits.POPULATION.check(runs.runs * runs.years * life.age.size, "This population")

    selectivity = selectivity_at(life.length, fishing.selectivity)
    check_gear_takes_fish(selectivity, life.length)
    Z = equations.total_mortality(life.M, fishing.F, selectivity)
    recruitment = recruitment_of(stock, life)
    equilibrium = equilibrium_numbers(life, recruitment, Z)
    start = equilibrium if runs.start == "equilibrium" else _other_start(runs, life, recruitment)

    seed = resolve_seed(runs.seed)
    deviates = stream(seed, "recruitment").standard_normal((runs.runs, runs.years - 1))
    noise = equations.lognormal_factor(deviates, runs.recruitment_sd)
    numbers = project(start, life, recruitment, Z, noise)

    settings = _settings(stock.changed(last_age=life.age[-1]), fishing, runs.changed(seed=seed))
    return as_dataset(numbers, equilibrium, fishing.F, selectivity, life, stock, settings, seed)


def _other_start(runs: Runs, life: LifeHistory, recruitment: Recruitment) -> Floats:
    if runs.start == "unfished":
        return equilibrium_numbers(life, recruitment, life.M)
    start = np.array(runs.start, np.float64)
    if start.size != life.age.size:
        raise InputError(
            f"`start` has {start.size} numbers. Give {life.age.size}, one for each age from "
            f"{life.age[0]:g} to {life.age[-1]:g}."
        )
    if start.min() < 0 or not start.any():
        raise InputError("`start` must hold numbers of 0 or more, and at least one above 0.")
    limits.COHORT.check(start.max(), "`start`")
    return start


def _settings(stock: Stock, fishing: Fishing, runs: Runs) -> Settings:
    """The options that were used, defaults among them."""
    values = dict(stock) | dict(fishing) | dict(runs)
    for one_way, other_way in RIVALS:
        for unused in one_way if stock.given.keys() & other_way else other_way:
            del values[unused]
    if stock.m3 == 0:
        values |= {"bathtub_ages": None, "bathtub_rates": None}
    return {name: value for name, value in values.items() if value is not None}
