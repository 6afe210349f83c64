"""Gompertz's curve, which grows fastest at Linf / e."""

from natmort.core.maths import NUMPY, Array, Maths
from natmort.growth.curves.definition import Curve


def gompertz(age: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY) -> Array:
    """Length in cm at an age in years."""
    return Linf * xp.exp(-xp.exp(-k * (age - t_inflection)))


def age_at_length(
    length: Array, Linf: Array, k: Array, t_inflection: Array, xp: Maths = NUMPY
) -> Array:
    return t_inflection - xp.log(-xp.log(length / Linf)) / k


GOMPERTZ = Curve("Gompertz", gompertz, age_at_length, rate="k_gompertz", origin="t_inflection")
