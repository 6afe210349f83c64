"""The covariates of the fish. Fish that agree in all of them share a *profile*."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.draws import as_draws
from natmort.core.maths import Wholes
from natmort.core.options import name_of_own
from natmort.core.provenance import Provenance, Slope
from natmort.errors import InputError, choose, number, warn
from natmort.growth.equivalent import add_derived_traits
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import prior_choices
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import labels


@dataclass(frozen=True)
class Profiles:
    """Each table has one row for each profile, and ``count`` says how many fish have it.

    For the user's own effects every row of fish is a profile, and ``fish`` holds them.
    """

    covariates: pd.DataFrame = field(default_factory=pd.DataFrame)
    levels: pd.DataFrame = field(default_factory=pd.DataFrame)
    count: Wholes = field(default_factory=lambda: np.ones(1, np.int64))
    fish: pd.DataFrame | None = None

    def by_name(self) -> dict[str, np.ndarray]:
        """Each column of covariates or labels, under a name that a variable can have."""
        numbers = {as_name(name): x.to_numpy(float) for name, x in self.covariates.items()}
        return {as_name(name): x.to_numpy(str) for name, x in self.levels.items()} | numbers


def as_name(column: object) -> str:
    """A column's header, made fit to be part of a variable's name."""
    return re.sub(r"\W+", "_", str(column)).strip("_")


def slope_name(parameter: str, column: str) -> str:
    return f"{parameter}_per_{as_name(column)}"


def columns_by_part(option: Mapping[str, str | list[str]] | None) -> list[tuple[str, str]]:
    """The pairs of a parameter and a column in ``covariates`` or ``random_effects``."""
    pairs = []
    for part, named in (option or {}).items():
        pairs += [(part, column) for column in ([named] if isinstance(named, str) else named)]
    return list(dict.fromkeys(pairs))


def find_profiles(fish: Fish, positions: Wholes, options: GrowthOptions) -> tuple[Wholes, Profiles]:
    """The profile of each fish that is used, given by its position in the table; and them all."""
    if not options.affected:
        return np.zeros(len(positions), np.int64), Profiles()
    if options.length_frequency is not None:
        raise InputError(
            "`length_frequency` cannot be combined with covariates or effects. Put the measured "
            "fish in the main table, with those columns filled and a blank age."
        )
    used = fish.table.iloc[positions]
    covariates = pd.DataFrame(index=range(len(used)))
    for _, name in columns_by_part(options.covariates):
        covariates[name] = _read_covariate(used, name, fish.source)
    levels = pd.DataFrame(index=range(len(used)))
    for _, name in columns_by_part(options.random_effects):
        levels[name] = _read_levels(used, name, fish.source)
    if options.effects:
        profile = np.arange(len(used))
    else:
        both = pd.concat([covariates, levels], axis=1, ignore_index=True)
        profile = both.groupby(list(both)).ngroup().to_numpy()
    first_of_each = np.unique(profile, return_index=True)[1]
    return profile, Profiles(
        covariates=covariates.iloc[first_of_each],
        levels=levels.iloc[first_of_each],
        count=np.bincount(profile, used["count"]).astype(np.int64),
        fish=_convert_numbers(used, fish.source) if options.effects else None,
    )


def _read_covariate(used: pd.DataFrame, name: str, source: str) -> np.ndarray:
    cells = used[columns.named(used, name, source)]
    values = numbers(cells, source)
    problem = "but every fish needs its covariates. Fill it in, or remove the row."
    refuse(cells, values.isna(), source, problem)
    if values.nunique() < 2:
        raise InputError(f"The covariate {name!r} is the same for every fish. Leave it out.")
    return values.to_numpy()


def _read_levels(used: pd.DataFrame, name: str, source: str) -> np.ndarray:
    cells = used[columns.named(used, name, source)]
    level = labels(cells)
    problem = "but every fish needs a label for a random effect. Fill it in, or remove the row."
    refuse(cells, level == "", source, problem)
    if level.nunique() < 3:
        raise InputError(
            f"A random effect needs at least 3 labels, and {name!r} has {level.nunique()}. "
            "Use `by`."
        )
    limits.LEVELS.check(level.nunique(), f"The column {name!r}")
    return level.to_numpy()


def _convert_numbers(table: pd.DataFrame, source: str) -> pd.DataFrame:
    """The table, with every column that holds only numbers as numbers. A file's cells are text."""
    table = table.copy()
    for name in table.select_dtypes(object):
        try:
            table[name] = numbers(table[name], source)
        except InputError:
            continue
    return table


def describe_effects(profiles: Profiles, options: GrowthOptions) -> tuple[str, ...]:
    """A sentence for each effect, which says what kind of fish the traits are for."""
    sentences = [str(slope) for slope in record_slopes(profiles, options)]
    for part, column in columns_by_part(options.random_effects):
        name = options.parameter_name(part)
        sentences.append(f"{name} varies at random with {column}, and is given for a typical one.")
    for part, function in (options.effects or {}).items():
        name = options.parameter_name(part)
        sentences.append(
            f"{name} has the effect {name_of_own(function)}, and is given where that is 0."
        )
    return tuple(sentences)


def record_slopes(profiles: Profiles, options: GrowthOptions) -> list[Slope]:
    slopes = []
    for part, column in columns_by_part(options.covariates):
        values = profiles.covariates[column]
        mean = np.average(values, weights=profiles.count)
        floor = floor_of_effect(part, options)
        slopes.append(
            Slope(
                parameter=options.parameter_name(part),
                column=column,
                floor=floor if np.isfinite(floor) else None,
                sampled=(values.min(), values.max()),
                mean=mean,
                at=mean,
            )
        )
    return slopes


def floor_of_effect(part: str, options: GrowthOptions) -> float:
    """An effect multiplies a parameter's excess over this. With no floor, it is added."""
    floors = {name: low for x in prior_choices(options) for name, (low, _) in x.limits.items()}
    return floors.get(options.parameter_name(part), 0.0)


def at_covariates(draws: xr.Dataset, at: Mapping[str, float] | None) -> xr.Dataset:
    """The draws for fish with these values of their covariates. Any others are at their means."""
    if not at:
        return draws
    fitted = Provenance.of(draws)
    if not fitted.slopes:
        raise InputError("`at` needs a fit with `covariates`, and these draws record none.")
    known = list(dict.fromkeys(slope.column for slope in fitted.slopes))
    wanted = {
        choose("A covariate in `at`", name, known): number(f"`at` {name}", x)
        for name, x in at.items()
    }
    moved = [x.model_copy(update={"at": wanted.get(x.column, x.mean)}) for x in fitted.slopes]
    for old, new in zip(fitted.slopes, moved, strict=True):
        name = slope_name(new.parameter, new.column)
        value, effect = draws[new.parameter], as_draws(draws, [name])[name] * (new.at - old.at)
        shifted = value + (effect if new.floor is None else (value - new.floor) * np.expm1(effect))
        draws = draws.assign({new.parameter: value.copy(data=shifted.values)})
    for column, x in {x.column: x for x in moved}.items():
        if not x.sampled[0] <= x.at <= x.sampled[1]:
            warn(
                "extrapolated",
                f"`at` has {column} at {x.at:g}, but the fish had {x.sampled[0]:.4g} to "
                f"{x.sampled[1]:.4g}. Its effect is extrapolated.",
            )
    sentences = (*map(str, moved), *fitted.effects[len(moved) :])
    return add_derived_traits(Provenance(slopes=moved, effects=sentences).onto(draws))
