"""The growth model in PyMC: its parameters, and the likelihood of lengths at age.

Tagged fish add the likelihood in ``increments``, from the same parameters.
``layout`` explains the states, cells and points over which a sampling design sums.
"""

import functools
from collections.abc import Sized

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Floats, Wholes
from natmort.core.priors import Prior, Priors
from natmort.core.provenance import Provenance
from natmort.growth.covariates import describe_effects, record_slopes
from natmort.growth.curves import CURVES
from natmort.growth.distributions import length_log_density, random_length, unscaled_log_density
from natmort.growth.grouping import SERIES
from natmort.growth.increments import add_conditional
from natmort.growth.layout import Sums, lay_out
from natmort.growth.parameters import GrowthParameters
from natmort.growth.setup import Setup
from natmort.inference.model import ModelBuilder
from natmort.inference.ops import LogSumExpBy

_TYPICAL_SLOPE = -0.2  # a year: minus the total mortality
_LEAST_STEP_SD = 0.3  # at ages that ageing error blurs beyond recovery
_STIFFENING = 0.25  # when nothing but its smoothness identifies the composition


class GrowthModel:
    """The PyMC model of some fish, and what natmort needs to know of it afterwards.

    ``pointwise`` is the log-likelihood of one fish in each row. ``by_state`` has the location, the
    scale and any shape of each state's distribution of length.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.priors = Priors(setup.priors | (setup.tags.priors if setup.tags else {}))
        self.layout = lay_out(setup)
        coords: dict[str, Sized] = {"pair": range(len(setup.rows)), "group": setup.groups}
        coords[SERIES] = setup.grouping.series if setup.options.drifts else []
        self.builder = ModelBuilder({dim: labels for dim, labels in coords.items() if len(labels)})
        with self.builder.model:
            self.parameters = GrowthParameters(self.builder, setup)
            self._add_lengths()
            if setup.tags is not None:
                values = self.parameters.values
                add_conditional(self.builder, setup.tags, values["Linf"], values["K"])
        self.builder.finish()

    def _add_lengths(self) -> None:
        """Add the likelihood of lengths at age. A row's log density counts once for each fish."""
        scatter = self.setup.scatter
        age = self.layout.state_age
        values = self.parameters.for_fish(self.layout.state_group, self.layout.state_profile)

        curve = CURVES[self.setup.options.curve].length(values, age, pt)
        scale = scatter.scale(values, curve, age, pt)
        location = scatter.location(values, curve, scale, pt)
        self.by_state = [location, scale, *(values[name] for name in scatter.law.shape)]

        count = self.setup.rows["effective"].to_numpy(float)
        if self.layout.is_plain:  # each row has a known age, group and length
            length = self.setup.rows["length"].to_numpy(float)
            law_of_row = self._select_states(self.layout.row_state)
            self.pointwise = length_log_density(scatter.law, length, *law_of_row)
            pm.CustomDist(
                "length",
                *law_of_row,
                logp=lambda value, *law: count * length_log_density(scatter.law, value, *law),
                dist=functools.partial(random_length, scatter.law),
                observed=length,
                dims="pair",
            )
        else:
            self.pointwise = self._sum_over_the_unknown()
            pm.Potential("length", count * self.pointwise)
        self._name_nodes(expected_length=curve, error_scale=scale)

    def _select_states(self, states: Wholes) -> list[Tensor]:
        return [x[states] if x.ndim else x for x in self.by_state]

    def _sum_over_the_unknown(self) -> Tensor:
        """Each row's log-likelihood, summed over its bin and the ages and groups it could have."""
        layout = self.layout
        law_of_point = self._select_states(layout.point_state)
        at_points = unscaled_log_density(self.setup.scatter.law, layout.point_length, *law_of_point)
        if layout.sampled is None:
            scale = self.by_state[1] + np.zeros(layout.state_age.size)
            of_states = pt.switch(scale > 0, -pt.log(scale), -np.inf)  # 0 if it has no length
        else:  # divide by the chance that a state's fish is sampled, in which the scale cancels
            of_states = -_log_sums(at_points, layout.sampled)
        if self.setup.design.readings is not None:  # multiply by the share of fish at that age
            of_states += _add_age_composition(self.builder, self.setup)[layout.state_class]
        of_cells = _log_sums(at_points, layout.cells) + of_states[layout.cell_state]
        of_rows = _log_sums(of_cells, layout.rows)
        if layout.given is not None:  # age given length
            return of_rows[: len(self.setup.rows)] - of_rows[layout.given]
        return of_rows

    def _name_nodes(self, **by_state: Tensor) -> None:
        """Let users find these by name, one value for each row. They are too long to record."""
        if not self.layout.rows.is_plain or self.layout.given is not None:
            return
        states = self.layout.row_state
        for name, values in by_state.items():
            node = values[states] if values.ndim else values * np.ones(states.size)
            node.name = name
            self.builder.model.add_named_variable(node, dims=("pair",))

    def provenance(self) -> Provenance:
        """What a fit of this model rests on, with any effects and any additions by the user."""
        changes: dict[str, object] = {}
        if self.setup.options.affected:
            changes["effects"] = describe_effects(self.setup.profiles, self.setup.options)
            changes["slopes"] = record_slopes(self.setup.profiles, self.setup.options) or None
        if (tags := self.setup.tags) is not None:
            changes |= tags.provenance().model_dump(exclude_unset=True)
            changes["priors"] = self.priors.as_dict()
            changes["simulated"] = self.setup.fish.simulated or tags.increments.simulated
        if own_model := self.builder.describe_additions():
            changes["own_model"] = own_model
        return self.setup.provenance().model_copy(update=changes)

    def to_pymc(self) -> pm.Model:
        """The PyMC model, with what its user needs to extend it, and a way back to this."""
        model = self.builder.model
        model.priors = self.priors
        model.rows = self.setup.observed().to_dataframe()
        model.length_at = self.parameters.length_at
        model._natmort = self
        return model

    @staticmethod
    def from_pymc(model: pm.Model) -> "GrowthModel | None":
        """What ``to_pymc`` was called on, if this model came from there."""
        return vars(model).get("_natmort")


def _log_sums(log_x: Tensor, sums: Sums) -> Tensor:
    """The logs of some weighted sums, from the logs of their terms."""
    terms = log_x[sums.source]
    terms = terms + sums.log_weight if sums.log_weight.any() else terms
    return terms if sums.has_single_terms else LogSumExpBy()(terms, sums.owner)


def _add_age_composition(builder: ModelBuilder, setup: Setup) -> Tensor:
    """Add the share of sampled fish at each true age, which is needed when ages are uncertain.

    Its logarithm is a random walk over age, with a common slope. Return ln of the share in each
    group and whole age, group after group.
    """
    readings: pd.DataFrame = setup.design.readings
    ages = len(readings)
    groups = max(len(setup.groups), 1)
    builder.model.add_coord("age_step", range(groups * (ages - 1)))
    slope = builder.variable("age_slope", Prior("normal", (_TYPICAL_SLOPE, 0.4)))
    z = builder.variable("age_steps", Prior("normal", (0, 1)), "age_step")
    step_sd = np.tile(_step_sd(readings, setup.design.given_length), groups)
    if not setup.design.given_length:  # the data fix each whole step, and not its two parts
        builder.move(z, shift=(_TYPICAL_SLOPE - slope) / step_sd)

    steps = (slope + step_sd * z).reshape((groups, 1, ages - 1))
    # The walk is measured from an age a quarter of the way up, where fish are plentiful.
    steps_below_each_age = np.tri(ages, ages - 1, -1)
    steps_from_the_base = steps_below_each_age - steps_below_each_age[ages // 4]
    log_numbers = (steps * steps_from_the_base).sum(axis=-1)
    if groups > 1:
        log_numbers += builder.variable("group_level", Prior("normal", (0, 2)), "group")[:, None]
    log_numbers = log_numbers.ravel()
    return log_numbers - LogSumExpBy()(log_numbers, np.zeros(groups * ages, int))[0]


def _step_sd(readings: pd.DataFrame, given_length: bool) -> Floats:
    """The SD of each step of that walk. An SD of 1 is free enough for strong year classes."""
    clarity = readings.to_numpy().max(axis=1)[1:]  # 1 where ages are read without error
    sd = np.clip(1.5 * clarity**2, _LEAST_STEP_SD, 1)
    return sd * _STIFFENING if given_length else sd
