"""A population as a dataset: what it holds, and what it records."""

import numpy as np
import xarray as xr

from natmort.core.maths import Floats
from natmort.core.provenance import Provenance, Record, kind_of, stamp
from natmort.errors import InputError
from natmort.population.equations import adult_mortality, yield_at_age
from natmort.population.life_history import LifeHistory
from natmort.population.options import Stock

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


def as_dataset(
    numbers: Floats,
    equilibrium: Floats,
    F: float,
    selectivity: Floats,
    life: LifeHistory,
    stock: Stock,
    settings: Settings,
    seed: int,
) -> xr.Dataset:
    runs, years, _ = numbers.shape
    by_age = ("age",)
    output_unit = "young" if stock.fecundity else "g"
    adult_M = adult_mortality(life.M, life.maturity)
    caught = yield_at_age(equilibrium, life.weight, life.M, F * selectivity)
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
