"""Warnings about what a sample cannot say about growth, however well the sampler ran."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import each_group
from natmort.errors import warn_by_group
from natmort.growth.curves import curve_of


def check_coverage(posterior: xr.Dataset, prior: xr.Dataset, rows: pd.DataFrame) -> None:
    """Warn when the fish leave the top or the bottom of the curve to guesswork."""
    found: dict[str, dict[str | None, str]] = defaultdict(dict)
    prior_sd = float(np.log(prior["Linf"]).std())
    for group, draws in each_group(posterior):
        ages = rows["age"] if group is None else rows["age"][rows["label"] == group]
        for kind, message in _doubts(draws, prior_sd, ages.min(), ages.max()):
            found[kind][group] = message
    for messages in found.values():
        warn_by_group(messages)


def _doubts(
    draws: xr.Dataset, prior_sd: float, youngest: float, oldest: float
) -> Iterator[tuple[str, str]]:
    first, last = (
        float((curve_of(draws).length(draws, age) / draws["Linf"]).median())
        for age in (youngest, oldest)
    )
    Linf = float(draws["Linf"].median())
    if last < 0.75:
        message = (
            f"Linf ({Linf:.3g} cm) lies far beyond the data: the oldest fish, at age {oldest:.3g}, "
            f"reach only {last:.0%} of it. With no plateau in sight, Linf rests on its prior and "
            "on the shape of the curve, and K and M inherit this. Add old fish, or give a prior "
            "on Linf from a similar stock."
        )
        yield "beyond", message
    elif np.log(draws["Linf"]).std() > 0.5 * prior_sd:
        message = (
            f"Linf ({Linf:.3g} cm) rests on its prior: the data did not even halve its "
            "uncertainty. K and M inherit this, so make sure that you can defend the prior."
        )
        yield "prior", message
    if first > 0.75 or (first > 0.5 and youngest >= 2):
        message = (
            f"Young fish are missing: ages run only from {youngest:.3g} to {oldest:.3g}, and the "
            f"youngest are already {first:.0%} of Linf. Over so narrow a range K, t0 and the M of "
            "small fish are poorly known. Add young fish, or give a prior on L0 or t0."
        )
        yield "young", message
