"""The likelihood of lengths at age. ``layout`` explains its states, cells and points."""

import functools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.growth.curves import CURVES
from natmort.growth.distributions import length_log_density, random_length
from natmort.growth.setup import Setup
from natmort.growth.terms.age_composition import add_age_composition
from natmort.growth.terms.layout import Sums, lay_out
from natmort.growth.terms.term import Growth
from natmort.inference.ops import LogSumExpBy


class LengthsAtAge:
    """Once it is added, ``pointwise`` is the log-likelihood of one fish in each row.

    ``by_state`` then has the location, the scale and any shape of each state's law of length.
    """

    pointwise: Tensor
    by_state: list[Tensor]

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._law = setup.scatter.law
        self._count = setup.rows["effective"].to_numpy(float)
        self.layout = lay_out(setup.rows, setup.grouping, setup.options, setup.design)

    def add_likelihood(self, growth: Growth) -> None:
        scatter = self._setup.scatter
        age = self.layout.state_age
        values = growth.of_fish(self.layout.state_group, self.layout.state_profile)

        curve = CURVES[self._setup.options.curve].length(values, age, pt)  # Equation 1
        scale = scatter.scale(values, curve, age, pt)
        location = scatter.location(values, curve, scale, pt)
        self.by_state = [location, scale, *(values[name] for name in self._law.shape)]

        if self.layout.is_plain:
            self._observe_lengths()
        else:
            self.pointwise = self._summed_over_the_unknown(growth)
            pm.Potential("length", self._count * self.pointwise)
        self._name_nodes(expected_length=curve, error_scale=scale)

    def _law_at(self, states: np.ndarray) -> list[Tensor]:
        return [x[states] if x.ndim else x for x in self.by_state]

    def _observe_lengths(self) -> None:
        """Each row has a known age, group and length. Its density counts once for each fish."""
        length = self._setup.rows["length"].to_numpy(float)
        law_of_row = self._law_at(self.layout.row_state)
        log_density = functools.partial(length_log_density, self._law)
        count = self._count
        pm.CustomDist(
            "length",
            *law_of_row,
            logp=lambda value, *law: count * log_density(value, *law),
            dist=functools.partial(random_length, self._law),
            observed=length,
            dims="pair",
        )
        self.pointwise = log_density(length, *law_of_row)

    def _summed_over_the_unknown(self, growth: Growth) -> Tensor:
        """A row sums over the lengths in its bin, and over the ages and groups that it could be."""
        layout = self.layout
        law_of_point = self._law_at(layout.point_state)
        at_points = length_log_density(self._law, layout.point_length, *law_of_point)
        of_cells = _log_sums(at_points, layout.cells)
        if layout.sampled is not None:  # divide by the chance that a state's fish is sampled
            of_cells -= _log_sums(at_points, layout.sampled)[layout.cell_state]
        if self._setup.design.readings is not None:  # multiply by the share of fish at that age
            composition = add_age_composition(growth.blueprint, self._setup)
            of_cells += composition[layout.state_class[layout.cell_state]]
        of_rows = _log_sums(of_cells, layout.rows)
        if layout.given is not None:  # age given length
            return of_rows[: self._count.size] - of_rows[layout.given]
        return of_rows

    def _name_nodes(self, **by_state: Tensor) -> None:
        """Let users find these by name, one value for each row. They are too long to record."""
        if not self.layout.rows.is_plain or self.layout.given is not None:
            return
        model = pm.modelcontext(None)
        for name, values in by_state.items():
            node = (
                values[self.layout.row_state] if values.ndim else values * np.ones(self._count.size)
            )
            node.name = name
            model.add_named_variable(node, dims=("pair",))


def _log_sums(log_x: Tensor, sums: Sums) -> Tensor:
    terms = log_x[sums.source]
    return terms if sums.is_plain else LogSumExpBy()(terms + sums.log_weight, sums.owner)
