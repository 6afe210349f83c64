"""An upper bound on length from lengths alone (Siegfried & Sansó 2006; Andrews & Mangel 2012)."""

import json
from typing import Any

import numpy as np

from natmort.core.containers import groups_of, make_fit
from natmort.core.draws import recorded
from natmort.core.priors import parse_prior
from natmort.errors import InputError, checked, collect_warnings, warn
from natmort.tables.reader import as_fish
from natmort.traits.common import run_fit


@checked
def fit_asymptote(
    fish: Any,
    *,
    prior: Any = None,
    as_linf: bool = False,
    seed: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit ``Lmax`` (cm), the length that no fish exceeds, taking logit(length / Lmax) as normal.

    The default prior is uniform from the largest fish to twice that; a flat one would be
    improper. Lmax is a bound where Linf is a mean, so it is named ``Linf`` only if you ask,
    with ``as_linf``.
    """
    table = as_fish(fish).table.groupby("length")["count"].sum()
    x, count = table.index.to_numpy(), table.to_numpy(float)
    if x.size < 5:
        raise InputError(
            f"An upper bound needs at least 5 different lengths, but there are {x.size}."
        )
    name, n = "Linf" if as_linf else "Lmax", count.sum()
    chosen = parse_prior(name, f"uniform({x[-1]}, {2 * x[-1]})" if prior is None else prior, x[-1])

    def build(plan: Any) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        bound = plan.variable(name, chosen, start=1.1 * x[-1])
        logit = np.log(x) - pt.log(bound - x)
        squares = (count * pt.sqr(logit - (count * logit).sum() / n)).sum()
        jacobian = (count * (pt.log(bound) - pt.log(bound - x))).sum()
        # The normal's mean and SD have Jeffreys priors, and are integrated out exactly.
        pm.Potential("lengths", jacobian - (n - 1) / 2 * pt.log(squares))

    groups = groups_of(run_fit("asymptote", [], build, seed, progress))
    posterior = groups["posterior"]
    with collect_warnings() as warnings:
        if (posterior[name] > chosen.quantile(0.9)).mean() > 0.02:
            warn(
                "These lengths do not fix an upper bound: the result reaches the top of its "
                "prior, and would move with it. Do not use it, unless the prior is real knowledge."
            )
        if as_linf:
            warn(
                "This Linf is an upper bound on length, which runs above the Linf of a growth "
                "curve. That raises M at length, by 40 to 70% in two stocks where both are known."
            )
    said = json.dumps(recorded(posterior, "warnings") + warnings)
    return make_fit(groups | {"posterior": posterior.assign_attrs(warnings=said)})
