"""Warnings about what a sample cannot say about growth, however well the sampler ran."""

import numpy as np
import pandas as pd
import xarray as xr

from natmort.errors import warn
from natmort.growth.curves import curve_of


def check_coverage(posterior: xr.Dataset, prior: xr.Dataset, pairs: pd.DataFrame) -> None:
    """Warn when the fish leave the top or the bottom of the curve to guesswork."""
    youngest, oldest = pairs["age"].min(), pairs["age"].max()
    first, last = (
        float((curve_of(posterior).length(posterior, age) / posterior["Linf"]).median())
        for age in (youngest, oldest)
    )
    Linf = float(posterior["Linf"].median())
    cure = "Add old fish, or give a prior on Linf from a similar stock."
    if last < 0.75:
        warn(
            f"Linf ({Linf:.3g} cm) lies far beyond the data: the oldest fish, at age {oldest:.3g}, "
            f"reach only {last:.0%} of it. With no plateau in sight, Linf rests on its prior and "
            f"on the shape of the curve, and K and M inherit this. {cure}"
        )
    elif np.log(posterior["Linf"]).std() > 0.5 * np.log(prior["Linf"]).std():
        warn(
            f"Linf ({Linf:.3g} cm) rests on its prior: the data did not even halve its "
            "uncertainty. K and M inherit this, so make sure that you can defend the prior."
        )
    if first > 0.75 or (first > 0.5 and youngest >= 2):
        warn(
            f"Young fish are missing: ages run only from {youngest:.3g} to {oldest:.3g}, and the "
            f"youngest are already {first:.0%} of Linf. Over so narrow a range K, t0 and the M of "
            "small fish are poorly known. Add young fish, or give a prior on t0."
        )
