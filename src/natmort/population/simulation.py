"""Siegfried and Sansó's (2009) stochastic population, for their blue shark or any other stock."""

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.core.options import with_options
from natmort.core.provenance import Provenance, Record, kind_of, stamp
from natmort.core.seeds import resolve_seed, stream
from natmort.errors import InputError
from natmort.population import equations
from natmort.population.life_history import (
    LifeHistory,
    Recruitment,
    check_gear_takes_fish,
    equilibrium_numbers,
    life_history,
    recruitment_curve,
    selectivity_at,
)
from natmort.population.options import ALTERNATIVES, Fishing, Runs, Stock, complete_stock

Settings = dict[str, int | float | str | list[float]]

_KIND = "population"
_ADULT_M = "The mean of M over the mature fish of the unfished, stable age structure"


class PopulationRecord(Record):
    """``settings`` has every option as it was used, and gives the same population again.

    Lengths at one age scatter by ``length_sd`` or else by ``length_cv``.
    """

    settings: Settings
    length_sd: float | None = None
    length_cv: float | None = None


class Meaning(Record):
    long_name: str
    units: str


@with_options
def simulate_population(*, stated: Stock, fishing: Fishing, runs: Runs) -> xr.Dataset:
    """Simulate an age-structured population whose M is known, for ``survey`` to sample.

    If nothing is said of the stock, it is Siegfried and Sansó's (2009) blue shark. A stock of your
    own needs Linf, K, t0, tmat, M (or m1, m2, m3) and steepness (or alpha and beta). It takes
    nothing from the shark, unless ``like="blue_shark"``.

    Returns
    -------
    xarray.Dataset
        ``numbers`` by run, year and age. By age, ``true_M``, ``length``, ``weight``,
        ``maturity``, ``fecundity``, ``selectivity``, and the ``equilibrium`` numbers with their
        ``equilibrium_yield``. ``true_adult_M`` is the mean of M over the mature fish of the
        unfished, stable age structure.

    Examples
    --------
    >>> stock = nm.simulate_population(Linf=60, K=0.2, t0=-0.5, tmat=4, M=0.25, steepness=0.8)
    >>> print(f"{stock['true_adult_M']:.2f}")
    0.25
    """
    stock = complete_stock(stated)
    stock.warn_of_idle(stated.given)
    fishing.warn_of_idle()
    life = life_history(stock)
    limits.SIMULATED_YEARS.check(runs.years, "`years`")
    limits.POPULATION.check(runs.runs * runs.years * life.age.size, "This population")

    selectivity = selectivity_at(life.length, fishing.selectivity)
    check_gear_takes_fish(selectivity, life.length)
    Z = equations.total_mortality(life.M, fishing.F, selectivity)
    recruitment = recruitment_curve(stock, life)
    equilibrium = equilibrium_numbers(life, recruitment, Z)
    start = _starting_numbers(runs, life, recruitment, Z)

    seed = resolve_seed(runs.seed)
    deviates = stream(seed, "recruitment").standard_normal((runs.runs, runs.years - 1))
    noise = equations.lognormal_factor(deviates, runs.recruitment_sd)
    numbers = _project(start, life, recruitment, Z, noise)

    settings = _used_settings(
        stock.changed(last_age=life.age[-1]), fishing, runs.changed(seed=seed)
    )
    return _make_dataset(numbers, equilibrium, fishing.F, selectivity, life, stock, settings, seed)


def _project(
    start: Floats, life: LifeHistory, recruitment: Recruitment, Z: Floats, noise: Floats
) -> Floats:
    """Numbers by run, year and age. ``noise`` multiplies recruits, by run and year after the first.

    Recruits were spawned as many years ago as they are old. Years before the first are taken to
    have been like it.
    """
    runs, later_years = noise.shape
    age_of_recruits = int(life.age[0])
    numbers = np.empty((runs, 1 + later_years, life.age.size))
    numbers[:, 0] = start
    for year in range(1, 1 + later_years):
        parents = numbers[:, max(year - age_of_recruits, 0)]
        output = equations.spawning_output(parents, life.maturity, life.fecundity)
        expected = equations.beverton_holt(output, recruitment.alpha, recruitment.beta)
        numbers[:, year, 0] = expected * noise[:, year - 1]
        numbers[:, year, 1:] = equations.survivors(numbers[:, year - 1], Z)
    return numbers


def _starting_numbers(runs: Runs, life: LifeHistory, recruitment: Recruitment, Z: Floats) -> Floats:
    """The numbers at age in the first year."""
    if runs.start == "equilibrium":
        return equilibrium_numbers(life, recruitment, Z)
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


def _used_settings(stock: Stock, fishing: Fishing, runs: Runs) -> Settings:
    """The options that were used, defaults among them."""
    values = dict(stock) | dict(fishing) | dict(runs)
    for one_way, other_way in ALTERNATIVES:
        for unused in one_way if stock.given.keys() & other_way else other_way:
            del values[unused]
    if stock.m3 == 0:
        values |= {"bathtub_ages": None, "bathtub_rates": None}
    return {name: value for name, value in values.items() if value is not None}


def _make_dataset(
    numbers: Floats,
    equilibrium: Floats,
    F: float,
    selectivity: Floats,
    life: LifeHistory,
    stock: Stock,
    settings: Settings,
    seed: int,
) -> xr.Dataset:
    """The population as users hold it, with each variable's meaning and unit."""
    runs, years, _ = numbers.shape
    by_age = ("age",)
    output_unit = "young" if stock.fecundity else "g"
    adult_M = equations.adult_mortality(life.M, life.maturity)
    caught = equations.yield_at_age(equilibrium, life.weight, life.M, F * selectivity)
    variables = {
        "numbers": _variable(numbers, ("run", "year", "age"), "Fish as the year starts", "fish"),
        "equilibrium": _variable(equilibrium, by_age, "Numbers under F with no noise", "fish"),
        "equilibrium_yield": _variable(caught, by_age, "Catch from those numbers", "g/year"),
        "true_M": _variable(life.M, by_age, "M over the year from each age", "1/year"),
        "true_adult_M": _variable(adult_M, (), _ADULT_M, "1/year"),
        "length": _variable(life.length, by_age, "Mean length", "cm"),
        "weight": _variable(life.weight, by_age, "Weight at the mean length", "g"),
        "maturity": _variable(life.maturity, by_age, "Share mature", "1"),
        "fecundity": _variable(life.fecundity, by_age, "A mature fish's output", output_unit),
        "selectivity": _variable(selectivity, by_age, "The fishery's selectivity", "1"),
    }
    coords = {"run": np.arange(runs), "year": np.arange(1, years + 1), "age": life.age.astype(int)}
    population = xr.Dataset(variables, coords, stamp(_KIND))
    record = PopulationRecord(
        settings=settings,
        length_sd=stock.length_sd,
        length_cv=stock.length_cv if stock.length_sd is None else None,
    )
    return Provenance(simulated=True, seed=seed).onto(record.onto(population))


def _variable(values: Floats | float, dims: tuple[str, ...], what: str, units: str) -> xr.Variable:
    return xr.Variable(dims, values, Meaning(long_name=what, units=units).as_attrs())


def checked_population(population: object) -> xr.Dataset:
    """The population, with any dimension back in place from which one value was selected."""
    if not isinstance(population, xr.Dataset) or kind_of(population) != _KIND:
        raise InputError(
            f"This {type(population).__name__} is not a population. Give the dataset that "
            "simulate_population made; if it is in a file, load it first."
        )
    for name in ("run", "year", "age", "numbers", "length"):
        if name not in population.variables or population[name].size == 0:
            raise InputError(
                f"This population has no {name!r} left. Use it as it was made, or select some of "
                "its runs, years or ages."
            )
    numbers = population["numbers"]
    length = population["length"]
    numbers = numbers.expand_dims(
        [dim for dim in ("run", "year", "age") if dim not in numbers.dims]
    )
    length = length if "age" in length.dims else length.expand_dims("age")
    if numbers.ndim != 3 or length.ndim != 1:
        raise InputError("This dataset joins several populations. Survey them one at a time.")
    return xr.Dataset({"numbers": numbers.transpose("run", "year", "age"), "length": length})


def whole_population(population: xr.Dataset) -> xr.Dataset:
    """The population, if it still has every age, with the M and maturity that define adults."""
    ages = checked_population(population)["age"].to_numpy()
    settings = PopulationRecord.of(population).settings
    has_the_ends = (ages[0], ages[-1]) == (settings["first_age"], settings["last_age"])
    has_every_age = has_the_ends and (np.diff(ages) == 1).all()
    if not has_every_age or not {"true_M", "maturity"} <= set(population):
        raise InputError(
            "This population has lost some of its ages or variables. Use it as it was made, or "
            "select only runs or years. To score some ages, select them from the scores."
        )
    return population
