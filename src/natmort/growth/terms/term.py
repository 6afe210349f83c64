"""What a term of the likelihood is, and what it is given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Array, Wholes
from natmort.growth.curves import CURVES
from natmort.growth.parameters import stepped
from natmort.growth.priors import slots
from natmort.growth.setup import Setup
from natmort.inference.blueprint import Blueprint


@dataclass(frozen=True)
class Growth:
    """The parameters that all terms share, each one number or one for each group."""

    blueprint: Blueprint
    setup: Setup
    values: Mapping[str, Tensor]
    effects: Mapping[str, Tensor]

    def length_at(self, age: Array) -> Tensor:
        """The curve, in cm. With groups, the last axis is theirs."""
        age = pt.as_tensor(age)[..., None] if self.setup.groups else age
        return CURVES[self.setup.options.curve].length(self.values, age, pt)

    def of_fish(self, group: Wholes, profile: Wholes) -> dict[str, Tensor]:
        """The parameters of some fish, from each one's group and its profile of covariates."""
        options = self.setup.options
        values = {name: x[group] if x.ndim else x for name, x in self.values.items()}
        limits = {name: ends for slot in slots(options) for name, ends in slot.carriers.items()}
        for part, effect in self.effects.items():
            name = options.parameter_of(part)
            if part == "t0":
                values[name] += effect[profile]
            else:
                values[name] = stepped(
                    values[name], effect[profile], *limits.get(name, (0, math.inf))
                )
        return values


class Term(Protocol):
    """One kind of data. Its class is made from the ``Setup``, and may find that it has none."""

    def add_likelihood(self, growth: Growth) -> None:
        """Add observed variables or potentials. The model is the current PyMC context."""
