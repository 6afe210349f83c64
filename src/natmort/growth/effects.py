"""Covariates, random effects and the user's own effects on the parameters of growth.

An effect multiplies a positive parameter by exp(effect), and is added to any other. The parameter
itself is then the value for a fish whose effects are zero.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.options import name_of_own
from natmort.core.priors import Prior
from natmort.errors import InputError
from natmort.growth.coordinates import centre_partly
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import prior_of_sd_between_groups
from natmort.growth.profiles import Profiles, columns_by_part
from natmort.inference.blueprint import Blueprint
from natmort.tables.labels import in_order

# The prior SD of the effect of one SD of a covariate. It allows a parameter to halve or double.
_SLOPE_SD = 0.35
_MOST_FOR_A_MODE = 60  # levels. With more, each is too weakly measured for the mode to be typical.


def add_effects(
    blueprint: Blueprint, profiles: Profiles, options: GrowthOptions
) -> dict[str, Tensor]:
    """For each part that has any, the sum of its effects for each profile of fish."""
    totals = dict.fromkeys(options.affected, 0.0)
    for part, column in columns_by_part(options.covariates):
        name = f"{options.parameter_of(part)}_per_{_as_name(column)}"
        totals[part] += _covariate(blueprint, name, profiles.covariates[column], profiles)
    for part, column in columns_by_part(options.random_effects):
        name = f"{options.parameter_of(part)}_by_{_as_name(column)}"
        totals[part] += _random_effect(blueprint, name, part, profiles.levels[column], profiles)
    for part, function in (options.effects or {}).items():
        totals[part] += _own_effect(blueprint, function, profiles.fish)
    return totals


def describe_effects(profiles: Profiles, options: GrowthOptions) -> tuple[str, ...]:
    """A sentence for each effect, which says what kind of fish the traits are for."""
    sentences = []
    for part, column in columns_by_part(options.covariates):
        mean = np.average(profiles.covariates[column], weights=profiles.count)
        name = options.parameter_of(part)
        sentences.append(f"{name} changes with {column}, and is given at its mean, {mean:.4g}.")
    for part, column in columns_by_part(options.random_effects):
        name = options.parameter_of(part)
        sentences.append(f"{name} varies at random with {column}, and is given for a typical one.")
    for part, function in (options.effects or {}).items():
        name = options.parameter_of(part)
        sentences.append(
            f"{name} has the effect {name_of_own(function)}, and is given where that is 0."
        )
    return tuple(sentences)


def _covariate(blueprint: Blueprint, name: str, values: pd.Series, profiles: Profiles) -> Tensor:
    """slope · (value - the mean over the fish)."""
    centred = values.to_numpy() - np.average(values, weights=profiles.count)
    sd = np.sqrt(np.average(centred**2, weights=profiles.count))
    slope = blueprint.variable(name, Prior("normal", (0, _SLOPE_SD / sd)))
    blueprint.move(slope, scale=1 / sd)
    return slope * centred


def _random_effect(
    blueprint: Blueprint, name: str, part: str, labels: pd.Series, profiles: Profiles
) -> Tensor:
    """Normal(0, sd) for each label."""
    dim = f"{_as_name(labels.name)}_level"
    levels = in_order(labels)
    level = pd.Index(levels).get_indexer(labels)
    blueprint.model.add_coord(dim, levels)
    blueprint.has_useful_mode &= len(levels) <= _MOST_FOR_A_MODE
    sd = blueprint.variable(f"{name}_sd", prior_of_sd_between_groups(part))
    z = blueprint.variable(f"{name}_z", Prior("normal", (0, 1)), dim)
    centre_partly(blueprint, z, sd, part, np.bincount(level, profiles.count))
    return blueprint.derived(name, sd * z, dim)[level]


def _own_effect(
    blueprint: Blueprint, function: Callable[..., object], fish: pd.DataFrame
) -> Tensor:
    if not callable(function):
        raise InputError(
            f"An effect is a function of the table of fish, not {function!r}. Pass it again as "
            "`effects`; or for a plain column, use `covariates`."
        )
    blueprint.is_extended = True
    try:
        with blueprint.model:
            returned = function(fish.copy())
    except ValueError as fault:
        if "already exists" not in str(fault):
            raise
        raise InputError(f"{fault}. Each effect needs variables with names of its own.") from None
    wanted = f"one number for each of the {len(fish):,} rows of the table that it is given"
    if returned is None:
        raise InputError(f"The effect {name_of_own(function)} must return {wanted}.")
    effect = pt.as_tensor(returned.to_numpy() if isinstance(returned, pd.Series) else returned)
    shape = tuple(effect.shape.eval(mode="FAST_COMPILE")) if effect.ndim else ()
    if shape != (len(fish),):
        raise InputError(
            f"The effect {name_of_own(function)} must return {wanted}, but its shape is "
            f"{tuple(map(int, shape))}. Take the covariates from that table, which leaves out "
            "fish that the fit does not use."
        )
    return effect


def _as_name(column: object) -> str:
    return re.sub(r"\W+", "_", str(column)).strip("_")
