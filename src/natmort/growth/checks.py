"""Warnings about what a sample cannot say about growth, however well the sampler ran."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import each_group
from natmort.errors import Caveat, warn_by_group
from natmort.growth.curves import curve_of

_PLATEAU = 0.75  # the share of Linf from which a curve is seen to level off


def check_coverage(posterior: xr.Dataset, prior: xr.Dataset, rows: pd.DataFrame) -> None:
    """Warn when the fish leave the top or the bottom of the curve to guesswork."""
    by_code: dict[str, dict[str | None, Caveat]] = defaultdict(dict)
    prior_sd = float(np.log(prior["Linf"]).std())
    for group, draws in each_group(posterior):
        ages = rows["age"] if group is None else rows["age"][rows["label"] == group]
        for caveat in _doubts(draws, prior_sd, ages.min(), ages.max()):
            by_code[caveat.code][group] = caveat
    for caveats in by_code.values():
        warn_by_group(caveats)


def _doubts(draws: xr.Dataset, prior_sd: float, youngest: float, oldest: float) -> Iterator[Caveat]:
    def share_of_linf(age: float) -> float:
        return float((curve_of(draws).length(draws, age) / draws["Linf"]).median())

    first = share_of_linf(youngest)
    last = share_of_linf(oldest)
    Linf = float(draws["Linf"].median())
    if last < _PLATEAU:
        yield Caveat(
            "linf-beyond-data",
            f"Linf ({Linf:.3g} cm) lies far beyond the data: the oldest fish, at age {oldest:.3g}, "
            f"reach only {last:.0%} of it. With no plateau in sight, Linf rests on its prior and "
            "on the shape of the curve, and K and M inherit this. Add old fish, or give a prior "
            "on Linf from a similar stock.",
            "priors",
        )
    elif np.log(draws["Linf"]).std() > 0.5 * prior_sd:
        yield Caveat(
            "linf-rests-on-prior",
            f"Linf ({Linf:.3g} cm) rests on its prior: the data did not even halve its "
            "uncertainty. K and M inherit this, so make sure that you can defend the prior.",
            "priors",
        )
    if first > _PLATEAU or (first > 0.5 and youngest >= 2):
        yield Caveat(
            "young-fish-missing",
            f"Young fish are missing: ages run only from {youngest:.3g} to {oldest:.3g}, and the "
            f"youngest are already {first:.0%} of Linf. Over so narrow a range K, t0 and the M of "
            "small fish are poorly known. Add young fish, or give a prior on L0 or t0.",
            "priors",
        )
