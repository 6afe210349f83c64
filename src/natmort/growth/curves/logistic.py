"""The logistic curve, which grows fastest at half of Linf."""

from natmort.core.maths import NUMPY, Array, Maths
from natmort.growth.curves.definition import Curve


def logistic(age: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years."""
    return Linf / (1 + xp.exp(-k * (age - t_inflection)))


def age_at_length(
    length: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY
) -> Array:
    return t_inflection - xp.log(Linf / length - 1) / k


LOGISTIC = Curve("logistic", logistic, age_at_length, rate="k_logistic", origin="t_inflection")
