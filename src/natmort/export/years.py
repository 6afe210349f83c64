"""From the years that a result has to those of an assessment."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from natmort.core.maths import Floats

RULES = {
    "nearest": "those of the nearest year, or between two years, a straight line",
    "mean": "the mean over the years that it has",
}


def year_weights(
    known: Sequence[int], wanted: Sequence[int], rule: Literal["nearest", "mean"]
) -> Floats:
    """A row for each year that is wanted, with the share that each known year has in it."""
    order = np.argsort(known)
    weights = np.empty((len(wanted), len(known)))
    for column, is_this_year in enumerate(np.eye(len(known))):
        weights[:, column] = np.interp(wanted, np.array(known)[order], is_this_year[order])
    if rule == "mean":
        weights[~np.isin(wanted, known)] = 1 / len(known)
    return weights


def in_runs(years: Sequence[int]) -> list[str]:
    """Such as ["1980 to 1984", "1990"]."""
    runs = np.split(np.array(years), np.flatnonzero(np.diff(years) > 1) + 1)
    return [f"{run[0]} to {run[-1]}" if run.size > 1 else str(run[0]) for run in runs]
