"""An upper bound on length from lengths alone (Siegfried & Sansó 2006; Andrews & Mangel 2012)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from natmort.core.options import with_options
from natmort.core.priors import Prior, parse_prior
from natmort.core.progress import Watcher, watched_by
from natmort.core.types import Fit, PriorSource, TableSource
from natmort.errors import InputError, collect_warnings, warn
from natmort.tables.fish import Fish
from natmort.tables.reader import as_fish
from natmort.traits.common import make_trait_fit, sample_trait, start_model
from natmort.traits.options import TraitFitOptions

if TYPE_CHECKING:
    from natmort.inference.model import ModelBuilder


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

    Parameters
    ----------
    fish : Fish, path or DataFrame
        The lengths. Ages are not needed.
    prior : range, text or distribution, optional
        By default it is uniform from the largest fish to twice that. A flat one would be improper.
    as_linf : bool
        Name the result ``Linf``, although Lmax is a bound where Linf is a mean.
    progress : bool or function, optional
        Whether to show a bar; or a function that is told of each stage.

    Returns
    -------
    fit
        ArviZ's container, whose ``posterior`` has ``Lmax``, or ``Linf``.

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
        model = _build_bound(name, chosen, counts)
        posterior, statistics = sample_trait("asymptote", model, fish, options)
        if (posterior[name] > chosen.quantile(0.9)).mean() > 0.02:
            warn(
                "no-upper-bound",
                "These lengths do not fix an upper bound: the result reaches the top of its "
                "prior, and would move with it. Do not use it, unless the `prior` is real "
                "knowledge.",
            )
        if as_linf:
            warn(
                "linf-beyond-data",
                "This Linf is an upper bound on length, which runs above the Linf of a growth "
                "curve. That raises M at length, by 40 to 70% in two stocks where both are known.",
                "as_linf",
            )
    return make_trait_fit(posterior, statistics, [*fish.notes, *warnings])


def _build_bound(name: str, prior: Prior, counts: pd.Series) -> "ModelBuilder":
    """Build the model in which logit(length / bound) is normal.

    The normal's mean and SD have Jeffreys priors, and are integrated out exactly.
    """
    import pytensor.tensor as pt

    builder = start_model([])
    length = counts.index.to_numpy()
    count = counts.to_numpy(float)
    n = count.sum()
    bound = builder.variable(name, prior, start=1.1 * length[-1])
    logit = np.log(length) - pt.log(bound - length)
    squares = (count * pt.sqr(logit - (count * logit).sum() / n)).sum()
    log_jacobian = (count * (pt.log(bound) - pt.log(bound - length))).sum()
    builder.add_log_density("lengths", log_jacobian - (n - 1) / 2 * pt.log(squares))
    return builder
