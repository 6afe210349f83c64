"""Richards's (1959) curve, on which length to the power b is von Bertalanffy's.

    L = Linf (1 - b exp(-k (age - t_inflection)))^(1 / b)

It is von Bertalanffy's curve at b = 1, Gompertz's at 0, and the logistic at -1. Stock Synthesis has
the same b. From 1 upwards there is no inflection, and t_inflection only places the curve.
"""

import math

from natmort.core.maths import NUMPY, Array, Maths
from natmort.growth.curves.definition import Curve, ShapeParameter

_NEAR_ZERO = 1e-8  # stands in for a b of exactly 0, and gives the limit there


def richards(
    age: Array, Linf: Array, k: Array, t_inflection: Array, b: Array, xp: Maths = NUMPY
) -> Array:
    """Length in cm at an age in years. If b is above 0, it is zero until some age."""
    b = b + _NEAR_ZERO * (b * b <= 0)
    base = 1 - b * xp.exp(-k * (age - t_inflection))
    return Linf * (base * (base > 0)) ** (1 / b)


def _richards_age(
    length: Array, Linf: Array, k: Array, t_inflection: Array, b: Array, xp: Maths
) -> Array:
    b = b + _NEAR_ZERO * (b * b <= 0)
    return t_inflection - xp.log(-xp.expm1(b * xp.log(length / Linf)) / b) / k


RICHARDS = Curve(
    "Richards",
    richards,
    _richards_age,
    "k_richards",
    "t_inflection",
    shape=(ShapeParameter("b_richards", "normal(0.5, 1)", low=-math.inf),),
)
