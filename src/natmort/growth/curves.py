"""Growth curves.

Each curve has a deficit d, a measure of the growth still to come, that decays exponentially::

    d(age) = exp(-rate · (age - origin)),    L(age) = Linf · share(d)
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from natmort.core.maths import NUMPY


@dataclass(frozen=True)
class Curve:
    """A curve, with the names that its rate and origin have in the draws."""

    title: str
    rate: str
    origin: str
    share: Callable[[Any, Any], Any]
    deficit: Callable[[Any, Any], Any]

    def length(self, p: Mapping[Any, Any], age: Any, xp: Any = NUMPY) -> Any:
        """Length in cm at an age in years."""
        return p["Linf"] * self.share(xp.exp(-p[self.rate] * (age - p[self.origin])), xp)

    def age(self, p: Mapping[Any, Any], length: Any, xp: Any = NUMPY) -> Any:
        """The age at which the curve reaches a length below Linf."""
        return p[self.origin] - xp.log(self.deficit(length / p["Linf"], xp)) / p[self.rate]


CURVES = {
    # L = Linf (1 - exp(-K (age - t0)))
    "vb": Curve("von Bertalanffy", "K", "t0", lambda d, xp: 1 - d, lambda s, xp: 1 - s),
    # L = Linf exp(-exp(-k (age - t_inflection)))
    "gompertz": Curve(
        "Gompertz", "k_gompertz", "t_inflection", lambda d, xp: xp.exp(-d), lambda s, xp: -xp.log(s)
    ),
    # L = Linf / (1 + exp(-k (age - t_inflection)))
    "logistic": Curve(
        "logistic", "k_logistic", "t_inflection", lambda d, xp: 1 / (1 + d), lambda s, xp: 1 / s - 1
    ),
}


def curve_of(draws: Any) -> Curve:
    """The curve that draws belong to. Draws that name none are von Bertalanffy's."""
    return CURVES[draws.attrs.get("curve", "vb")]
