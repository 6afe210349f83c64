"""What a growth curve is."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from natmort.core.maths import NUMPY, Array, Maths, Parameters


@dataclass(frozen=True)
class ShapeParameter:
    """A parameter beyond a curve's usual three, with its default prior and what it can be."""

    name: str
    prior: str
    low: float = 0.0
    high: float = math.inf


@dataclass(frozen=True)
class Curve:
    """A curve of the form Linf · f(rate · (age - origin)), where f may have a ``shape``.

    ``formula`` takes an age, then Linf, the rate, the origin and any shape. ``inverse`` takes a
    length in place of the age. ``rate`` and ``origin`` are the names that those have in draws.
    """

    title: str
    formula: Callable[..., Array]
    inverse: Callable[..., Array]
    rate: str
    origin: str
    shape: tuple[ShapeParameter, ...] = ()

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("Linf", self.rate, self.origin, *(extra.name for extra in self.shape))

    def is_in(self, draws: Parameters) -> bool:
        return all(name in draws for name in self.parameters)

    def length(self, values: Parameters, age: Array, xp: Maths = NUMPY) -> Any:
        """Length in cm at an age in years."""
        return self.formula(age, *(values[name] for name in self.parameters), xp=xp)

    def age(self, values: Parameters, length: Array, xp: Maths = NUMPY) -> Any:
        """The age at which the curve reaches a length below Linf."""
        return self.inverse(length, *(values[name] for name in self.parameters), xp=xp)

    def growth_time(self, values: Parameters, share: Array, xp: Maths = NUMPY) -> Any:
        """rate · (age - origin) at the age when the curve reaches a share of Linf."""
        return self.inverse(share, 1.0, 1.0, 0.0, *(values[x.name] for x in self.shape), xp=xp)
