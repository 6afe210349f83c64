"""What a growth curve is."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from natmort.core.maths import NUMPY, Array, Maths, Parameters


class ShapeParameter(NamedTuple):
    """A parameter beyond a curve's usual three, with its default prior and what it can be."""

    name: str
    prior: str
    low: float = 0.0
    high: float = math.inf


class Seasons(NamedTuple):
    """How growth speeds up and slows down within each year.

    ``lead`` is how many years growth has run ahead at an age, given the ``parameters``. Papers
    state the ``published`` ones in place of those and of the origin, and two functions convert.
    """

    lead: Callable[..., Array]
    parameters: tuple[ShapeParameter, ...]
    published: tuple[str, ...]
    to_published: Callable[[xr.Dataset], dict[str, xr.DataArray]]
    from_published: Callable[[Mapping[str, float]], dict[str, float]]


@dataclass(frozen=True)
class Curve:
    """A curve of the form Linf · f(rate · (age - origin)), where f may have a ``shape``.

    ``formula`` takes an age, then Linf, the rate, the origin and any shape. ``inverse`` takes a
    length in place of the age. Each takes its functions as ``xp``, and so serves both NumPy and
    PyTensor. ``rate`` and ``origin`` are the names that those have in draws.
    """

    title: str
    formula: Callable[..., Array]
    inverse: Callable[..., Array]
    rate: str
    origin: str
    shape: tuple[ShapeParameter, ...] = ()
    seasons: Seasons | None = None

    @property
    def extras(self) -> tuple[ShapeParameter, ...]:
        """The parameters beyond Linf, the rate and the origin."""
        return self.shape + (self.seasons.parameters if self.seasons else ())

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("Linf", self.rate, self.origin, *(extra.name for extra in self.extras))

    @property
    def trend(self) -> "Curve":
        """The curve without any seasons. M follows this."""
        return dataclasses.replace(self, seasons=None) if self.seasons else self

    def is_in(self, draws: Parameters) -> bool:
        """Whether some draws hold every parameter of this curve."""
        return all(name in draws for name in self.parameters)

    def age_on_trend(self, values: Parameters, age: Array, xp: Maths = NUMPY) -> Any:
        """The age at which the trend has the length that the curve has at this age."""
        if self.seasons is None:
            return age
        return age + self.seasons.lead(age, *(values[x.name] for x in self.seasons.parameters), xp)

    def length(self, values: Parameters, age: Array, xp: Maths = NUMPY) -> Any:
        """Length in cm at an age in years."""
        parameters = (values[name] for name in self.trend.parameters)
        return self.formula(self.age_on_trend(values, age, xp), *parameters, xp=xp)

    def age(self, values: Parameters, length: Array, xp: Maths = NUMPY) -> Any:
        """The age at which the trend reaches a length below Linf."""
        return self.inverse(length, *(values[name] for name in self.trend.parameters), xp=xp)

    def growth_time(self, values: Parameters, share: Array, xp: Maths = NUMPY) -> Any:
        """rate · (age - origin) at the age when the trend reaches a share of Linf."""
        return self.inverse(share, 1.0, 1.0, 0.0, *(values[x.name] for x in self.shape), xp=xp)
