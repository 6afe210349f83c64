"""The covariates of the fish. Fish that agree in all of them share a *profile*."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.maths import Wholes
from natmort.core.options import name_of_own
from natmort.errors import InputError
from natmort.growth.options import GrowthOptions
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
    sentences = []
    for part, column in columns_by_part(options.covariates):
        mean = np.average(profiles.covariates[column], weights=profiles.count)
        name = options.parameter_name(part)
        sentences.append(f"{name} changes with {column}, and is given at its mean, {mean:.4g}.")
    for part, column in columns_by_part(options.random_effects):
        name = options.parameter_name(part)
        sentences.append(f"{name} varies at random with {column}, and is given for a typical one.")
    for part, function in (options.effects or {}).items():
        name = options.parameter_name(part)
        sentences.append(
            f"{name} has the effect {name_of_own(function)}, and is given where that is 0."
        )
    return tuple(sentences)
