"""Weight at length, and one kind of length from another."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from natmort.core.maths import Floats
from natmort.core.options import with_options
from natmort.core.priors import Prior
from natmort.core.progress import Watcher, watched_by
from natmort.core.provenance import needs_length_unit
from natmort.core.types import Fit, TableSource
from natmort.errors import InputError, collect_warnings, say, warn
from natmort.tables import columns
from natmort.tables.cells import Table, numbers, refuse
from natmort.tables.checks import rows_and_values
from natmort.tables.fish import Fish
from natmort.tables.headers import read_header
from natmort.tables.measurements import GRAMS_PER_UNIT
from natmort.tables.reader import as_fish
from natmort.tables.side_tables import side_lengths
from natmort.traits.common import (
    find_column,
    make_trait_fit,
    sample_trait,
    select_measured,
    split_by_group,
    start_model,
)
from natmort.traits.options import WeightOptions

if TYPE_CHECKING:
    from natmort.inference.model import ModelBuilder

_WEIGHT_SLIP = 100  # times too heavy or too light. Grams and kg differ by 1,000.
_GRAMS_AT_30_CM = (5, 5000)  # from a pipefish to a puffer


@with_options
def fit_length_weight(
    fish: Fish | TableSource, *, progress: Watcher = None, options: WeightOptions
) -> Fit:
    """Fit W = lw_a · L^lw_b, for wet weight in g and length in cm, with lognormal errors.

    ``total_col``, ``fork_col`` and ``standard_col`` name other kinds of length measured on the
    same fish. Each adds a factor, such as ``total_ratio``, that converts the fish's own length
    to that kind. With these alone, no weight is fitted.

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The fish, with a column of weights or of another kind of length.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``lw_a``, ``lw_b`` and any ratios.

    Examples
    --------
    >>> weight = nm.fit_length_weight(nm.example("survey.csv"), weight_col="weight_g", seed=1)
    >>> print(f"{weight.posterior['lw_b'].median():.1f}")
    3.0
    """
    options.warn_of_idle()
    with watched_by(progress):
        return length_weight_fit(as_fish(fish, options.by), options)


def length_weight_fit(fish: Fish, options: WeightOptions) -> Fit:
    """Fit weight at length and the ratios of lengths, with options that are checked already."""
    with collect_warnings() as warnings:
        tables, groups = _measured_fish(fish.at_capture(), options)
        builder = start_model(groups)
        for name, table in tables.items():
            _add_power_law(builder, name, table, "group" if groups else None)
        posterior, statistics = sample_trait("length_weight", builder, fish, options)
    return make_trait_fit(posterior, statistics, [*fish.notes, *warnings])


def _measured_fish(fish: Fish, options: WeightOptions) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """For each factor that is to be fitted, the fish that were measured for it; and the groups."""
    measured = {
        f"{kind}_ratio": _read_other_length(fish, column)
        for kind, column in options.other_lengths.items()
    }
    if options.weight_col is not None or not measured:
        if fish.length_unit != "cm":
            raise needs_length_unit("Weight at length", fish.source)
        cells = find_column(fish, "weight", options.weight_col)
        measured["lw_a"] = _read_grams(fish, cells, options.weight_unit)
    tables: dict[str, pd.DataFrame] = {}
    groups: list[str] = []
    for name, values in measured.items():
        table, its_groups = select_measured(fish, values, options.by)
        if tables and its_groups != groups:
            raise InputError(f"{values.name!r} was not measured in the same groups as the rest.")
        tables[name] = table
        groups = its_groups
        for where, part in split_by_group(table, groups):
            if part["length"].nunique() < 3:
                raise InputError(f"{values.name!r}{where} needs fish of at least 3 lengths.")
    return tables, groups


def _read_positive(fish: Fish, cells: pd.Series) -> pd.Series:
    value = numbers(cells, fish.source)
    refuse(cells, value <= 0, fish.source, "but must be above 0. Correct it or leave it blank.")
    return value


def _read_other_length(fish: Fish, name: str) -> pd.Series:
    """Read a column of another kind of length, in the unit of the fish's own."""
    header = columns.named(fish.table, name, fish.source)
    _read_positive(fish, fish.table[header])
    table = Table(fish.table[[header]], fish.source)
    value = side_lengths(table, header, fish, fish.table["count"])
    say(table.caveats)
    ratio = float((value / fish.table["length"]).median())
    if ratio < 0.5 or ratio > 2:
        raise InputError(
            f"{name!r} is {ratio:.3g} times the fish's length, which is no other kind of length. "
            "Put its unit in its header, such as _mm."
        )
    return value


def _read_grams(fish: Fish, cells: pd.Series, option: str | None) -> pd.Series:
    """Read weights in g, and warn of any that seem to be in another unit."""
    in_header = next(iter(read_header(str(cells.name), "weight").units), None)
    unit = option or in_header
    if unit is None or in_header not in (None, unit):
        raise InputError(
            f"The unit of {cells.name!r} is missing, or differs from `weight_unit`. Give it once, "
            "in the header or as `weight_unit`: g, kg or lb."
        )
    weight = _read_positive(fish, cells)
    condition = weight / fish.table["length"] ** 3
    if (is_odd := abs(np.log(condition / condition.median())) > np.log(_WEIGHT_SLIP)).any():
        warn(
            "unit-doubtful",
            f"{is_odd.sum():,} weights in {weight.name!r} of {fish.source} are far from those of "
            "fish of their length, as if in another unit, such as kg for g: "
            f"{rows_and_values(weight[is_odd])}. They were kept, so check them.",
        )
    grams = weight * GRAMS_PER_UNIT[unit]
    at_30_cm = float((grams / fish.table["length"] ** 3).median()) * 30**3
    if not _GRAMS_AT_30_CM[0] <= at_30_cm <= _GRAMS_AT_30_CM[1]:
        warn(
            "unit-doubtful",
            f"At these proportions a 30 cm fish would weigh {at_30_cm:.3g} g. Check the units.",
            "weight_unit",
        )
    return grams


def _add_power_law(
    builder: "ModelBuilder", name: str, table: pd.DataFrame, dim: str | None
) -> None:
    """Add the regression y = ln a + b x + normal error, where y = ln value and x = ln length.

    The likelihood needs only each group's sums of squares and products.
    """
    import pytensor.tensor as pt

    def total(values: pd.Series | int) -> Floats:
        return (table["count"] * values).groupby(table["group"]).sum().to_numpy()

    x = np.log(table["length"])
    y = np.log(table["value"])
    n = total(1)
    x_mean = total(x) / n
    y_mean = total(y) / n
    dx = x - x_mean[table["group"]]
    dy = y - y_mean[table["group"]]

    if name == "lw_a":
        start = np.exp(y_mean - 3 * x_mean)
        a = builder.variable(name, Prior("lognormal", (0.01, 3)), dim, start if dim else start[0])
        b = builder.variable("lw_b", Prior("normal", (3, 0.5)), dim)
        builder.move(a, shift=-b * (x_mean if dim else x_mean[0]))
    else:  # one kind of length is in proportion to another
        a = builder.variable(name, Prior("lognormal", (1, 0.3)), dim)
        b = pt.ones(())
    stem = name.split("_")[0]
    sigma = builder.variable(f"{stem}_sigma", Prior("lognormal", (0.1, 1)), dim)

    squares = total(dy * dy) - 2 * b * total(dx * dy) + b * b * total(dx * dx)
    squares += n * pt.sqr(y_mean - pt.log(a) - b * x_mean) + 1e-12
    builder.add_log_density(stem, -n * pt.log(sigma) - squares / (2 * sigma * sigma))
