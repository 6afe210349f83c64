"""Selectivity by length, for the fishery and for a survey."""

import numpy as np

from natmort.core.maths import Floats
from natmort.errors import InputError, listing
from natmort.population.equations import logistic

_LEAST_SELECTION = 0.01  # a gear that takes less than this of every age is taken to be a slip


def selectivity_at(length: Floats, gear: list[float] | None) -> Floats:
    """S(L): 1 with no gear, a rising logistic, or that times a falling one. It is not rescaled."""
    match gear:
        case None:
            return np.ones_like(length)
        case [rise_50, rise_95] if 0 < rise_50 < rise_95:
            return logistic(length, rise_50, rise_95)
        case [rise_50, rise_95, fall_95, fall_50] if 0 < rise_50 < rise_95 <= fall_95 < fall_50:
            return logistic(length, rise_50, rise_95) * logistic(length, fall_50, fall_95)
    raise InputError(
        f"`selectivity` cannot be [{listing(gear)}]. Give rising lengths in cm: two, at 50% and "
        "95% selection; or four for a dome, at 50%, 95%, and then 95% and 50% on the way down."
    )


def check_gear_takes_fish(selectivity: Floats, length: Floats) -> None:
    """Refuse a gear that misses every age. Both arrays are by age."""
    if selectivity.max() < _LEAST_SELECTION:
        raise InputError(
            f"This `selectivity` is under {_LEAST_SELECTION:.0%} at every age, where mean lengths "
            f"run from {length.min():.3g} to {length.max():.3g} cm. Give it as lengths in cm, "
            "within that range."
        )
