"""Maturity ogives by length and by age."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from natmort.core.options import with_options
from natmort.core.priors import Prior, Priors, parse_prior
from natmort.core.progress import Watcher, watched_by
from natmort.core.types import Fit, TableSource
from natmort.errors import InputError, collect_warnings, known_options, warn
from natmort.growth.capture import fill_time_of_capture, record_age_scale, time_since_birthday
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import labels
from natmort.tables.reader import as_fish
from natmort.traits.common import (
    find_column,
    make_trait_fit,
    sample_trait,
    select_measured,
    split_by_group,
    start_model,
)
from natmort.traits.options import MaturityOptions

if TYPE_CHECKING:
    from natmort.inference.model import ModelBuilder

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

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The fish, with a column of maturity.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has each 50% point and its width.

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
    """Fit the ogives, with options that are checked already."""
    fish = fish.at_capture()
    with collect_warnings() as warnings:
        options = fill_time_of_capture(fish, options)
        mature = _read_maturity(fish, options.maturity_col)
        table, groups = select_measured(
            fish, mature, options.by, time_since_birthday(fish, options)
        )
        has_ages = table["age"].notna().any()
        axes = {"Lmat": "length", "tmat": "age"} if has_ages else {"Lmat": "length"}
        for axis in axes.values():
            for where, part in split_by_group(table.dropna(subset=axis), groups):
                _check_ogive(part, axis, f"{mature.name!r}{where}")
        priors = _ogive_priors(table, axes, options.priors or {})
        model = _build_ogives(table, groups, axes, priors)
        posterior, statistics = sample_trait("maturity", model, fish, options)
    if has_ages:
        posterior = record_age_scale(table, options, fish.source).onto(posterior)
    return make_trait_fit(posterior, statistics, [*fish.notes, *warnings])


def _read_maturity(fish: Fish, column: str | None) -> pd.Series:
    """Read the column of maturity as 1, 0, or NaN where it is blank."""
    cells = find_column(fish, "maturity", column)
    text = labels(cells).str.lower()
    mature = text.map(_STATES)
    problem = "but maturity must be 0 or 1. Recode stages as immature (0) or mature (1)."
    refuse(cells, mature.isna() & (text != ""), fish.source, problem)
    return mature.rename(cells.name)


def _ogive_priors(
    table: pd.DataFrame, axes: Mapping[str, str], given: Mapping[str, object]
) -> Priors:
    """The user's priors, with wide defaults at the scale of the fish for the rest."""
    defaults = {}
    for name, axis in axes.items():
        defaults[name] = Prior("lognormal", (table[axis].mean(), 1))
        defaults[f"{name}_width"] = Prior("lognormal", (table[axis].std(), 1.2))
    known_options("The priors of this model", given, defaults)
    chosen = {**defaults, **given}
    return Priors({name: parse_prior(name, prior, low=0) for name, prior in chosen.items()})


def _build_ogives(
    table: pd.DataFrame, groups: list[str], axes: Mapping[str, str], priors: Priors
) -> "ModelBuilder":
    """Build the Bernoulli model of being mature along each axis, length or age."""
    import pytensor.tensor as pt

    builder = start_model(groups)
    dim = "group" if groups else None
    variables = {name: builder.variable(name, prior, dim) for name, prior in priors.items()}
    for name, axis in axes.items():
        rows = table.groupby(["group", axis, "value"], as_index=False)["count"].sum()
        group = rows["group"].to_numpy()
        middle = pt.atleast_1d(variables[name])[group]
        width = pt.atleast_1d(variables[f"{name}_width"])[group]
        logit = np.log(19) * (rows[axis].to_numpy() - middle) / width
        sign = 1 - 2 * rows["value"].to_numpy()  # -1 for a mature fish, and 1 for an immature one
        log_chance = -pt.softplus(sign * logit)
        builder.add_log_density(f"mature_by_{axis}", rows["count"].to_numpy() * log_chance)
    return builder


def _check_ogive(fish: pd.DataFrame, axis: str, whose: str) -> None:
    """Refuse fish that give no rising ogive, and warn if they cannot fix its width."""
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
