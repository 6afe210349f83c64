"""Draws as the numbers and the priors that models read."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike


def numbers(values: ArrayLike) -> str:
    return " ".join(f"{x:.7g}" for x in np.ravel(values))


def lognormal(values: np.ndarray) -> tuple[float, float]:
    """The log-median and log-SD of draws."""
    logs = np.log(values)
    return float(logs.mean()), float(logs.std())


def share_outside(log_median: float, log_sd: float, low: float, high: float) -> float:
    """The share of a lognormal that lies outside some bounds."""
    below, within = (
        NormalDist(log_median, log_sd).cdf(math.log(x)) if x > 0 else 0.0 for x in (low, high)
    )
    return below + 1 - within
