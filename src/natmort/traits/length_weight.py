"""Weight at length, and one kind of length from another."""

from typing import Any

import numpy as np
import pandas as pd

from natmort.core.priors import Prior
from natmort.errors import InputError, checked, choose, warn
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.headers import read_header
from natmort.tables.reader import as_fish
from natmort.tables.side_tables import side_lengths
from natmort.tables.slips import GRAMS_PER_UNIT, odd_weights
from natmort.tables.table import Table
from natmort.traits.common import each_part, find_column, grouped, of_rows, run_fit


@checked
def fit_length_weight(
    fish: Any,
    *,
    weight_col: str | None = None,
    weight_unit: str | None = None,
    total_col: str | None = None,
    fork_col: str | None = None,
    standard_col: str | None = None,
    by: str | None = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit W = lw_a · L^lw_b, for wet weight in g and length in cm, with lognormal errors.

    ``total_col``, ``fork_col`` and ``standard_col`` name other kinds of length measured on the
    same fish. Each adds a factor, such as ``total_ratio``, that converts the fish's own length
    to that kind. With these alone, no weight is fitted.
    """
    fish = as_fish(fish, by)
    kinds = {"total": total_col, "fork": fork_col, "standard": standard_col}
    values = {f"{kind}_ratio": _other_length(fish, name) for kind, name in kinds.items() if name}
    if weight_col is not None or not values:
        values["lw_a"] = _grams(fish, find_column(fish, "weight", weight_col), weight_unit)
    tables = {name: grouped(fish, value, by) for name, value in values.items()}
    groups = next(iter(tables.values()))[1]
    for name, (table, found) in tables.items():
        if found != groups:
            raise InputError(
                f"{values[name].name!r} was not measured in the same groups as the rest."
            )
        for where, own in each_part(table, groups):
            if own["length"].nunique() < 3:
                raise InputError(f"{values[name].name!r}{where} needs fish of at least 3 lengths.")

    def build(plan: Any) -> None:
        for name, (table, _) in tables.items():
            _power_law(plan, name, table, "group" if groups else None)

    return run_fit("length_weight", groups, build, seed, progress)


def _positive(fish: Fish, cells: pd.Series) -> pd.Series:
    value = numbers(cells, fish.source)
    refuse(cells, value <= 0, fish.source, "but must be above 0. Correct it or leave it blank.")
    return value


def _other_length(fish: Fish, name: str) -> pd.Series:
    header = columns.named(fish.table, name, fish.source)
    _positive(fish, fish.table[header])
    table = Table(fish.table[[header]], fish.source)
    value = side_lengths(table, header, fish, fish.table["count"])
    for note in table.notes:
        warn(note)
    ratio = float((value / fish.table["length"]).median())
    if ratio < 0.5 or ratio > 2:
        raise InputError(
            f"{name!r} is {ratio:.3g} times the fish's length, which is no other kind of length. "
            "Put its unit in its header, such as _mm."
        )
    return value


def _grams(fish: Fish, cells: pd.Series, option: str | None) -> pd.Series:
    stated = next(iter(read_header(str(cells.name), "weight").units), None)
    unit = choose("weight_unit", option, GRAMS_PER_UNIT) if option else stated
    if unit is None or stated not in (None, unit):
        raise InputError(
            f"The unit of {cells.name!r} is missing, or differs from weight_unit. Give it once, in "
            "the header or as weight_unit: g, kg or lb."
        )
    weight = _positive(fish, cells)
    for doubt in odd_weights(fish, weight):
        warn(doubt)
    grams = weight * GRAMS_PER_UNIT[unit]
    typical = float((grams / fish.table["length"] ** 3).median()) * 30**3
    if typical < 5 or typical > 5000:
        warn(f"At these proportions a 30 cm fish would weigh {typical:.3g} g. Check the units.")
    return grams


def _power_law(plan: Any, name: str, table: pd.DataFrame, dim: str | None) -> None:
    """ln value = ln a + b ln L + normal error, through its sufficient statistics by group."""
    import pymc as pm
    import pytensor.tensor as pt

    x, y, n = np.log(table["length"]), np.log(table["value"]), table["count"]

    def total(values: Any) -> np.ndarray:
        return (n * values).groupby(table["group"]).sum().to_numpy()

    size, group = total(1), table["group"].to_numpy()
    x_mean, y_mean = total(x) / size, total(y) / size
    dx, dy = x - x_mean[group], y - y_mean[group]
    stem, each = name.split("_")[0], pd.DataFrame({"group": range(size.size)})
    shaped = (lambda v: v) if dim else (lambda v: v[0])
    if name == "lw_a":
        start = np.exp(y_mean - 3 * x_mean)
        a = plan.variable(name, Prior("lognormal", (0.01, 3)), dim, shaped(start))
        b = plan.variable("lw_b", Prior("normal", (3, 0.5)), dim)
        plan.move(a, -b * shaped(x_mean))
    else:
        a, b = plan.variable(name, Prior("lognormal", (1, 0.3)), dim), pt.ones(())
    sigma = plan.variable(f"{stem}_sigma", Prior("lognormal", (0.1, 1)), dim)
    a, b, sigma = (of_rows(parameter, each) for parameter in (a, b, sigma))
    squares = total(dy * dy) - 2 * b * total(dx * dy) + b * b * total(dx * dx)
    squares += size * pt.sqr(y_mean - pt.log(a) - b * x_mean) + 1e-12
    pm.Potential(stem, -size * pt.log(sigma) - squares / (2 * sigma * sigma))
