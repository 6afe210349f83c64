"""An upper bound on length from lengths alone (Siegfried & Sansó 2006; Andrews & Mangel 2012)."""

import functools
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from natmort.core.priors import Prior, parse_prior
from natmort.core.progress import Watcher, watched_by
from natmort.core.signatures import with_options
from natmort.core.types import Fit, PriorSource, TableSource
from natmort.errors import InputError, collect_warnings, warn
from natmort.tables.fish import Fish
from natmort.tables.reader import as_fish
from natmort.traits.common import sample_trait, trait_fit
from natmort.traits.options import TraitFitOptions

if TYPE_CHECKING:
    from natmort.inference.blueprint import Blueprint


@with_options
def fit_asymptote(
    fish: Fish | TableSource,
    *,
    prior: PriorSource | None = None,
    as_linf: bool = False,
    progress: Watcher = None,
    options: TraitFitOptions,
) -> Fit:
    """Fit ``Lmax`` (cm), the length that no fish exceeds, taking logit(length / Lmax) as normal.

    The default prior is uniform from the largest fish to twice that; a flat one would be
    improper. Lmax is a bound where Linf is a mean, so it is named ``Linf`` only if you ask,
    with ``as_linf``.

    Examples
    --------
    >>> bound = nm.fit_asymptote(nm.example(), seed=1)
    >>> bool(bound.posterior["Lmax"].min() > 78)  # the longest fish
    True
    """
    fish = as_fish(fish)
    counts = fish.table.groupby("length")["count"].sum()
    if len(counts) < 5:
        raise InputError(
            f"An upper bound needs at least 5 different lengths, but there are {len(counts)}."
        )
    name = "Linf" if as_linf else "Lmax"
    largest = counts.index[-1]
    default = Prior("uniform", (largest, 2 * largest))
    chosen = parse_prior(name, default if prior is None else prior, low=largest)
    with collect_warnings() as warnings, watched_by(progress):
        build = functools.partial(_add_bound, name, chosen, counts)
        posterior, statistics = sample_trait("asymptote", [], build, options)
        if (posterior[name] > chosen.quantile(0.9)).mean() > 0.02:
            warn(
                "no-upper-bound",
                "These lengths do not fix an upper bound: the result reaches the top of its "
                "prior, and would move with it. Do not use it, unless the `prior` is real "
                "knowledge.",
            )
        if as_linf:
            warn(
                "bound-as-linf",
                "This Linf is an upper bound on length, which runs above the Linf of a growth "
                "curve. That raises M at length, by 40 to 70% in two stocks where both are known.",
                "as_linf",
            )
    return trait_fit(posterior, statistics, fish, warnings)


def _add_bound(name: str, prior: Prior, counts: pd.Series, blueprint: "Blueprint") -> None:
    """The normal's mean and SD have Jeffreys priors, and are integrated out exactly."""
    import pymc as pm
    import pytensor.tensor as pt

    length = counts.index.to_numpy()
    count = counts.to_numpy(float)
    n = count.sum()
    bound = blueprint.variable(name, prior, start=1.1 * length[-1])
    logit = np.log(length) - pt.log(bound - length)
    squares = (count * pt.sqr(logit - (count * logit).sum() / n)).sum()
    log_jacobian = (count * (pt.log(bound) - pt.log(bound - length))).sum()
    pm.Potential("lengths", log_jacobian - (n - 1) / 2 * pt.log(squares))
