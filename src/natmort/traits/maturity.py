"""Maturity ogives by length and by age."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from natmort.core.priors import Prior, Priors, parse_prior
from natmort.core.progress import Watcher, watched_by
from natmort.core.signatures import with_options
from natmort.core.types import Fit, TableSource
from natmort.errors import InputError, collect_warnings, known_options, warn
from natmort.growth.design.capture import clock_of, time_since_birthday, with_time_of_capture
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import labels
from natmort.tables.reader import as_fish
from natmort.traits.common import (
    each_part,
    find_column,
    grouped,
    of_groups,
    sample_trait,
    trait_fit,
)
from natmort.traits.options import MaturityOptions

if TYPE_CHECKING:
    from natmort.inference.blueprint import Blueprint

MATURITY_PRIORS = ("Lmat", "Lmat_width", "tmat", "tmat_width")
_STATES = {
    **dict.fromkeys(["1", "1.0", "true", "yes", "y", "mature"], 1.0),
    **dict.fromkeys(["0", "0.0", "false", "no", "n", "immature"], 0.0),
}


@with_options
def fit_maturity(
    fish: Fish | TableSource, *, progress: Watcher = None, options: MaturityOptions
) -> Fit:
    """Fit logistic ogives: ``Lmat`` (cm) and ``tmat`` (years) at 50% mature.

    P(mature) = 1 / (1 + 19^(-(x - x50) / width)), so x50 + width is the 95% point. The widths
    are ``Lmat_width`` and ``tmat_width``. The column must hold 0 and 1. Fish with no ages give
    the length ogive alone. The two ogives are fitted apart, so their draws are independent.

    Examples
    --------
    >>> ogives = nm.fit_maturity(nm.example("survey.csv"), maturity_col="mature", seed=1)
    >>> print(f"{ogives.posterior['tmat'].median():.1f} years")
    4.0 years
    """
    options.checked().warn_of_idle()
    with watched_by(progress):
        return maturity_fit(as_fish(fish, options.by), options)


def maturity_fit(fish: Fish, options: MaturityOptions) -> Fit:
    fish = fish.at_capture()
    with collect_warnings() as warnings:
        options = with_time_of_capture(fish, options)
        mature = _states(fish, options.maturity_col)
        table, groups = grouped(fish, mature, options.by, time_since_birthday(fish, options))
        has_ages = table["age"].notna().any()
        axes = {"Lmat": "length", "tmat": "age"} if has_ages else {"Lmat": "length"}
        for axis in axes.values():
            for where, part in each_part(table.dropna(subset=axis), groups):
                _check(part, axis, f"{mature.name!r}{where}")
        priors = _priors(table, axes, options.priors or {})
        build = functools.partial(_add_ogives, table, axes, priors, "group" if groups else None)
        posterior, statistics = sample_trait("maturity", groups, build, options)
    if has_ages:
        posterior = clock_of(table, options, fish.source).onto(posterior)
    return trait_fit(posterior, statistics, fish, warnings)


def _states(fish: Fish, column: str | None) -> pd.Series:
    cells = find_column(fish, "maturity", column)
    text = labels(cells).str.lower()
    mature = text.map(_STATES)
    problem = "but maturity must be 0 or 1. Recode stages as immature (0) or mature (1)."
    refuse(cells, mature.isna() & (text != ""), fish.source, problem)
    return mature.rename(cells.name)


def _priors(table: pd.DataFrame, axes: Mapping[str, str], given: Mapping[str, object]) -> Priors:
    defaults = {}
    for name, axis in axes.items():
        defaults[name] = Prior("lognormal", (table[axis].mean(), 1))
        defaults[f"{name}_width"] = Prior("lognormal", (table[axis].std(), 1.2))
    known_options("The priors of this model", given, defaults)
    chosen = {**defaults, **given}
    return Priors({name: parse_prior(name, prior, low=0) for name, prior in chosen.items()})


def _add_ogives(
    table: pd.DataFrame,
    axes: Mapping[str, str],
    priors: Priors,
    dim: str | None,
    blueprint: "Blueprint",
) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    variables = {name: blueprint.variable(name, prior, dim) for name, prior in priors.items()}
    for name, axis in axes.items():
        rows = table.groupby(["group", axis, "value"], as_index=False)["count"].sum()
        middle = of_groups(variables[name], rows["group"])
        width = of_groups(variables[f"{name}_width"], rows["group"])
        logit = np.log(19) * (rows[axis].to_numpy() - middle) / width
        sign = 1 - 2 * rows["value"].to_numpy()  # -1 for a mature fish, and 1 for an immature one
        pm.Potential(f"mature_by_{axis}", -rows["count"].to_numpy() * pt.softplus(sign * logit))


def _check(fish: pd.DataFrame, axis: str, whose: str) -> None:
    immature = fish[axis][fish["value"] == 0]
    mature = fish[axis][fish["value"] == 1]
    if immature.empty or mature.empty:
        raise InputError(
            f"Every fish with a known {axis} is {'mature' if immature.empty else 'immature'} by "
            f"the column {whose}. An ogive needs some of each."
        )
    if mature.mean() <= immature.mean():
        raise InputError(
            f"By the column {whose}, maturity falls with {axis}. Check that 1 means mature."
        )
    if immature.max() < mature.min():
        warn(
            "ogive-rests-on-prior",
            f"Mature and immature fish do not overlap in {axis} by the column {whose}, so the "
            "width of that ogive rests on its prior.",
            "maturity_col",
        )
