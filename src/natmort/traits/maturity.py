"""Maturity ogives by length and by age."""

from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError, checked, warn
from natmort.tables.cells import refuse
from natmort.tables.labels import labels
from natmort.tables.reader import as_fish
from natmort.traits.common import each_part, find_column, grouped, of_rows, positive_priors, run_fit

_STATES = {
    **dict.fromkeys(["1", "1.0", "true", "yes", "y", "mature"], 1.0),
    **dict.fromkeys(["0", "0.0", "false", "no", "n", "immature"], 0.0),
}


@checked
def fit_maturity(
    fish: Any,
    *,
    maturity_col: str | None = None,
    by: str | None = None,
    priors: Any = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Fit logistic ogives: ``Lmat`` (cm) and ``tmat`` (years) at 50% mature.

    P(mature) = 1 / (1 + 19^(-(x - x50) / width)), so x50 + width is the 95% point. The widths
    are ``Lmat_width`` and ``tmat_width``. The column must hold 0 and 1. Fish with no ages give
    the length ogive alone. The two ogives are fitted apart, so their draws are independent.
    """
    fish = as_fish(fish, by)
    cells = find_column(fish, "maturity", maturity_col)
    text = labels(cells).str.lower()
    mature = text.map(_STATES)
    problem = "but maturity must be 0 or 1. Recode stages as immature (0) or mature (1)."
    refuse(cells, mature.isna() & (text != ""), fish.source, problem)
    table, groups = grouped(fish, mature, by)
    axes = {"Lmat": "length"} | ({"tmat": "age"} if table["age"].notna().any() else {})
    defaults = {}
    for name, axis in axes.items():
        for where, own in each_part(table.dropna(subset=axis), groups):
            _check(own, axis, f"{cells.name!r}{where}")
        defaults[name] = f"lognormal({table[axis].mean()}, 1)"
        defaults[f"{name}_width"] = f"lognormal({table[axis].std()}, 1.2)"
    chosen = positive_priors(defaults, priors)

    def build(plan: Any) -> None:
        import pymc as pm
        import pytensor.tensor as pt

        p = {n: plan.variable(n, prior, "group" if groups else None) for n, prior in chosen.items()}
        for name, axis in axes.items():
            rows = table.groupby(["group", axis, "value"], as_index=False)["count"].sum()
            distance = rows[axis].to_numpy() - of_rows(p[name], rows)
            logit = np.log(19) * distance / of_rows(p[f"{name}_width"], rows)
            log_p = -pt.softplus(logit * (1 - 2 * rows["value"].to_numpy()))
            pm.Potential(f"mature_by_{axis}", rows["count"].to_numpy() * log_p)

    return run_fit("maturity", groups, build, seed, progress)


def _check(own: pd.DataFrame, axis: str, whose: str) -> None:
    immature, mature = (own[axis][own["value"] == state] for state in (0, 1))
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
            f"Mature and immature fish do not overlap in {axis} by the column {whose}, so the "
            "width of that ogive rests on its prior."
        )
