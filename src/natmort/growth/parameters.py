"""The growth model's parameters: their priors, how groups share them, and effects on them.

This module also chooses the coordinates in which the sampler moves, which change its speed and
never the posterior. In the natural parameters, the posterior of a small sample is a thin, curved
ridge. So the sampler moves in what the data fix directly: the length at a typical age, the gain up
to an old age, and the scatter.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Array, Floats, Wholes
from natmort.core.options import name_of_own
from natmort.core.priors import Prior
from natmort.errors import InputError
from natmort.growth.covariates import (
    Profiles,
    as_name,
    columns_by_part,
    floor_of_effect,
    slope_name,
)
from natmort.growth.curves import CURVES
from natmort.growth.drift import Patterns
from natmort.growth.error_laws import skew_normal_sd
from natmort.growth.grouping import SERIES
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import MOST_YOUNG_SHARE, prior_choices, prior_of_sd_between_groups
from natmort.growth.setup import Setup
from natmort.inference.model import ModelBuilder, Reparametrisation
from natmort.tables.labels import in_order

# The prior SD of the effect of one SD of a covariate. It allows a parameter to halve or double.
_SLOPE_SD = 0.35
_MOST_FOR_A_MODE = 60  # levels. With more, each is too weakly measured for the mode to be typical.
# Roughly the standard error with which one fish fixes each part, on its log or logit scale.
_ERROR_OF_ONE_FISH = {"Linf": 0.1, "K": 2, "t0": 1, "sigma": 1, "rho": 3, "skew": 8, "nu": 15}
_ERROR_OF_A_SHAPE = 5.0


class Departures(NamedTuple):
    """The departures of groups or years from a common value: sd · z, with z standard normal."""

    part: str
    sd: Tensor
    z: Tensor


class GrowthParameters:
    """The parameters of the curve and the errors. Making this adds them to a model.

    ``values`` has each parameter as one number, or one for each group. ``effects`` has, for each
    part with any, the sum of its effects for each profile of covariates.
    """

    def __init__(self, builder: ModelBuilder, setup: Setup) -> None:
        self._builder = builder
        self._setup = setup
        self._options = options = setup.options
        self._curve = CURVES[options.curve]
        # The variables that have the priors. Under partial pooling they are the common values,
        # and in a random walk they are each series' own.
        self._free: dict[str, Tensor] = {}
        self._pooled: dict[str, Departures] = {}
        self._drifts: list[Departures] = []

        part_of = {name: x.part for x in prior_choices(options) for name in x.limits}
        names = [name for name in setup.priors if part_of[name] in options.parts]
        stated = {name: self._add_variable(name, part_of[name]) for name in names}
        values = _natural_parameters(stated, setup)
        if (known_length := stated.get("L0", stated.get("Lmat"))) is not None:
            is_below_linf = pt.lt(known_length / values["Linf"], 1)
            builder.require(is_below_linf & pt.gt(values[self._curve.rate], 0))
        if options.drifts:
            self.values = self._add_years(values)
            self._reparametrise_drifts()
        else:
            for name in map(options.parameter_name, options.parts):
                values[name] = builder.derived(name, values[name], "group")
            self.values = values
        self._reparametrise_free()
        self._reparametrise_pooled()
        self.effects = _add_effects(builder, setup.profiles, options)

    def length_at(self, age: Array) -> Tensor:
        """The curve, in cm. With groups, the last axis is theirs."""
        age = pt.as_tensor(age)[..., None] if self._setup.groups else age
        return self._curve.length(self.values, age, pt)

    def for_fish(self, group: Wholes, profile: Wholes) -> dict[str, Tensor]:
        """The parameters of some fish, from each one's group and its profile of covariates.

        An effect multiplies a positive parameter by exp(effect), and is added to any other.
        """
        values = {name: x[group] if x.ndim else x for name, x in self.values.items()}
        for part, effect in self.effects.items():
            name = self._options.parameter_name(part)
            floor = floor_of_effect(part, self._options)
            values[name] = _step_within(values[name], effect[profile], floor, math.inf)
        return values

    def _add_variable(self, name: str, part: str) -> Tensor:
        """Add a variable with a prior: common to all groups, separate, or partially pooled."""
        builder, options, priors = self._builder, self._options, self._setup.priors
        varies = part in options.varying
        is_pooled = varies and options.pooling == "partial"
        is_mean = is_pooled or name in map(options.parameter_name, options.drifting)
        dim = "group" if varies and not is_pooled else None
        if options.drifts:
            dim = SERIES if self._setup.grouping.series else None
        prior = priors[name]
        start = _starting_value(name, self._setup)
        free = builder.variable(f"{name}_population" if is_mean else name, prior, dim, start)
        self._free[name] = free
        if not is_pooled:
            return free
        sd = builder.variable(f"{part}_sd", priors[f"{part}_sd"])
        z = builder.variable(f"{name}_z", Prior("normal", (0, 1)), "group")
        self._pooled[name] = Departures(part, sd, z)
        return _step_within(free, sd * z, prior.low, prior.high)

    def _add_years(self, of_series: dict[str, Tensor]) -> dict[str, Tensor]:
        """Return the parameters of each series in each year. ``drift`` describes the model."""
        builder, options, priors = self._builder, self._options, self._setup.priors
        patterns = Patterns.from_years(self._setup.grouping.years)
        series = max(len(self._setup.grouping.series), 1)
        series_of_group = np.arange(series).repeat(patterns.years.size)
        builder.model.add_coord("pattern", range(series * patterns.variances.size))
        values = {}
        for part in options.parts:
            name = options.parameter_name(part)
            mean = of_series[name]
            if part not in options.drifting:
                mean = builder.derived(name, mean, SERIES)
            values[name] = mean[series_of_group] if mean.ndim else mean
            if part in options.drifting:
                walk_sd = builder.variable(f"{part}_walk_sd", priors[f"{part}_walk_sd"])
                year_sd = builder.variable(f"{part}_year_sd", priors[f"{part}_year_sd"])
                sd = pt.sqrt(walk_sd**2 * np.tile(patterns.variances, series) + year_sd**2)
                z = builder.variable(f"{name}_z", Prior("normal", (0, 1)), "pattern")
                self._drifts.append(Departures(part, sd, z))
                weights = (sd * z).reshape((series, 1, patterns.variances.size))
                departure = (weights * patterns.shapes).sum(axis=-1).ravel()
                values[name] = builder.derived(name, values[name] * pt.exp(departure), "group")
        return values

    def _fish_by_group(self) -> Wholes:
        counts = self._setup.rows.groupby("label")["count"].sum()
        return counts.reindex(self._setup.groups, fill_value=0).to_numpy()

    def _reparametrise_free(self) -> None:
        """Shift the variables that have priors, so that the sampler moves in what the data fix."""
        values = _natural_parameters(self._free, self._setup)
        for name, shift in _coordinate_shifts(values, self._setup).items():
            free = self._free[name]
            self._builder.move(free, shift.mean() if shift.ndim > free.ndim else shift)

    def _reparametrise_pooled(self) -> None:
        """Have the sampler move the mean of partially pooled groups, which the fish fix.

        They do not fix the common value that the groups scatter about. So the groups' mean takes
        its place, and the mean of z is left to its prior.
        """
        if not self._pooled:
            return
        shifts = _coordinate_shifts(self.values, self._setup)
        fish = self._fish_by_group()
        weights = (fish + 1) / (fish + 1).sum()
        known = float(fish.any())  # the priors alone are simplest as they stand
        for name, pooled in self._pooled.items():
            shift = shifts.get(name, 0.0)
            mean_shift = (weights * shift).sum()
            change = _centre_partly(self._builder, pooled, fish, shift - mean_shift, weights)
            of_common = known * (mean_shift - pooled.sd * change.mean_of_u(pooled.z))
            self._builder.move(self._free[name], of_common)

    def _reparametrise_drifts(self) -> None:
        """Partly centre each pattern over the years, as if it had the fish of a typical year."""
        setup = self._setup
        patterns = Patterns.from_years(setup.grouping.years)
        by_year = self._fish_by_group().reshape(-1, patterns.years.size)
        fish = np.median(by_year, axis=1).repeat(patterns.variances.size)
        for drift in self._drifts:
            gap = 0.0
            if drift.part == "Linf" and "K" in setup.options.drifting and "L0" not in setup.priors:
                unit_curve = {**self.values, "Linf": 1.0}
                length = self._curve.length(unit_curve, setup.summary.reference_age, pt)
                shift = -pt.log(length).reshape((*by_year.shape, 1))
                gap = (shift * patterns.shapes).sum(axis=1).ravel()
            _centre_partly(self._builder, drift, fish, gap)


def _natural_parameters(stated: Mapping[str, Tensor], setup: Setup) -> dict[str, Tensor]:
    """Compute the parameters of the curve and the errors from those that were given priors."""
    curve = CURVES[setup.options.curve]
    values = dict(stated)
    if "minus_t0" in values:
        values["t0"] = -values["minus_t0"]

    # One point of the curve is known: an age, and rate · (age - origin) there.
    if "youngest_share" in values:
        age = curve.age_on_trend(values, setup.summary.youngest_age, pt)
        growth_time = curve.growth_time(values, values["youngest_share"], pt)
    elif "L0" in values:
        age = curve.age_on_trend(values, 0.0, pt)
        growth_time = curve.growth_time(values, values["L0"] / values["Linf"], pt)
    else:
        age = values[curve.origin]
        growth_time = 0.0
    if "Lmat" in values:  # a second point gives the rate
        at_maturity = curve.growth_time(values, values["Lmat"] / values["Linf"], pt)
        values[curve.rate] = (at_maturity - growth_time) / (values["tmat"] - age)
    values.setdefault(curve.origin, age - growth_time / values[curve.rate])

    if "nu_minus_2" in values:
        values["nu"] = values["nu_minus_2"] + 2
    if "sigma_squared" in values:
        values["sigma"] = pt.sqrt(values["sigma_squared"])
    if "scatter" in values:
        values["sigma"] = values["scatter"] / _scatter_per_sigma(values, setup)
    return values


def _scatter_per_sigma(values: Mapping[str, Tensor], setup: Setup) -> Tensor:
    """The ratio to sigma of ``scatter``, which is roughly the SD of a typical fish's error."""
    ratio = skew_normal_sd(values["skew"], pt) if "skew" in values else pt.ones(())
    if setup.options.spread == "age":
        return ratio * pt.exp(values["rho"] * np.log(setup.summary.reference_age))
    return ratio


def _starting_value(name: str, setup: Setup) -> float | None:
    """Where a quantity starts, if its prior's median could be a poor place."""
    if name == "Linf":
        above_maturity = 1.1 * setup.priors["Lmat"].median if "Lmat" in setup.priors else 0.0
        return max(setup.summary.large_length, above_maturity)
    return 0.01 if name == "sigma_squared" else None


def _step_within(value: Tensor, step: Tensor, low: float, high: float) -> Tensor:
    """A step from a value, on the scale that keeps it within its limits: logit, log or plain."""
    if math.isfinite(low) and math.isfinite(high):
        logit = pt.log(value - low) - pt.log(high - value)
        return low + (high - low) * pt.sigmoid(logit + step)
    limit = low if math.isfinite(low) else high
    return limit + (value - limit) * pt.exp(step) if math.isfinite(limit) else value + step


def _coordinate_shifts(values: Mapping[str, Tensor], setup: Setup) -> dict[str, Tensor]:
    """What the sampler takes from ln Linf, the logit of the youngest share, and ln sigma.

    What is left is the log of the length at a typical age, of the gain up to an old age, and of the
    scatter.
    """
    curve = CURVES[setup.options.curve]
    summary = setup.summary
    priors = setup.priors
    shifts = {}
    if "Lmat" not in priors:
        span = summary.old_age - summary.youngest_age
        shifts["youngest_share"] = pt.log(-pt.expm1(-values[curve.rate] * span))
        unit_curve = {**values, "Linf": 1.0}
        if "L0" in priors:  # the true origin depends on Linf itself, so a typical one serves
            share = min(priors["L0"].median / summary.large_length, MOST_YOUNG_SHARE)
            unit_curve[curve.origin] = -curve.growth_time(values, share, pt) / values[curve.rate]
        shifts["Linf"] = -pt.log(curve.length(unit_curve, summary.reference_age, pt))
    shifts["sigma"] = -pt.log(_scatter_per_sigma(values, setup))
    shifts["sigma_squared"] = 2 * shifts["sigma"]
    # A prior with two ends of its own is not on the log scale that these shifts assume.
    return {
        name: shift
        for name, shift in shifts.items()
        if name in priors and "high" not in priors[name].as_dict()
    }


def _centre_partly(
    builder: ModelBuilder,
    departures: Departures,
    fish: ArrayLike,
    gap: Tensor = 0.0,
    weights: Floats | None = None,
) -> Reparametrisation:
    """Centre the effect of a group with many fish, and not one with few: neither has a funnel."""
    part, sd, z = departures
    error = _ERROR_OF_ONE_FISH.get(part, _ERROR_OF_A_SHAPE) / np.sqrt(np.maximum(fish, 1))
    variance = sd * sd + error**2
    return builder.move(z, sd * gap / variance, error / pt.sqrt(variance), weights)


def _add_effects(
    builder: ModelBuilder, profiles: Profiles, options: GrowthOptions
) -> dict[str, Tensor]:
    """For each part that has any, the sum of its effects for each profile of fish."""
    totals = dict.fromkeys(options.affected, 0.0)
    for part, column in columns_by_part(options.covariates):
        name = slope_name(options.parameter_name(part), column)
        totals[part] += _add_covariate(builder, name, profiles.covariates[column], profiles)
    for part, column in columns_by_part(options.random_effects):
        name = f"{options.parameter_name(part)}_by_{as_name(column)}"
        totals[part] += _add_random_effect(builder, name, part, profiles.levels[column], profiles)
    for part, function in (options.effects or {}).items():
        totals[part] += _add_own_effect(builder, function, profiles.fish)
    return totals


def _add_covariate(
    builder: ModelBuilder, name: str, values: pd.Series, profiles: Profiles
) -> Tensor:
    """Add a slope, and return slope · (value - the mean over the fish) for each profile."""
    centred = values.to_numpy() - np.average(values, weights=profiles.count)
    sd = np.sqrt(np.average(centred**2, weights=profiles.count))
    slope = builder.variable(name, Prior("normal", (0, _SLOPE_SD / sd)))
    builder.move(slope, scale=1 / sd)
    return slope * centred


def _add_random_effect(
    builder: ModelBuilder, name: str, part: str, labels: pd.Series, profiles: Profiles
) -> Tensor:
    """Add a Normal(0, sd) effect for each label, and return that of each profile."""
    dim = f"{as_name(labels.name)}_level"
    levels = in_order(labels)
    level = pd.Index(levels).get_indexer(labels)
    builder.model.add_coord(dim, levels)
    builder.has_useful_mode &= len(levels) <= _MOST_FOR_A_MODE
    sd = builder.variable(f"{name}_sd", prior_of_sd_between_groups(part))
    z = builder.variable(f"{name}_z", Prior("normal", (0, 1)), dim)
    _centre_partly(builder, Departures(part, sd, z), np.bincount(level, profiles.count))
    return builder.derived(name, sd * z, dim)[level]


def _add_own_effect(
    builder: ModelBuilder, function: Callable[..., object], fish: pd.DataFrame
) -> Tensor:
    """Call the user's function inside the model, and check that it gives one number a fish."""
    if not callable(function):
        raise InputError(
            f"An effect is a function of the table of fish, not {function!r}. Pass it again as "
            "`effects`; or for a plain column, use `covariates`."
        )
    builder.has_own_parts = True
    try:
        with builder.model:
            returned = function(fish.copy())
    except ValueError as fault:
        if "already exists" not in str(fault):
            raise
        raise InputError(f"{fault}. Each effect needs variables with names of its own.") from None
    wanted = f"one number for each of the {len(fish):,} rows of the table that it is given"
    if returned is None:
        raise InputError(f"The effect {name_of_own(function)} must return {wanted}.")
    effect = pt.as_tensor(returned.to_numpy() if isinstance(returned, pd.Series) else returned)
    shape = tuple(effect.shape.eval(mode="FAST_COMPILE")) if effect.ndim else ()
    if shape != (len(fish),):
        raise InputError(
            f"The effect {name_of_own(function)} must return {wanted}, but its shape is "
            f"{tuple(map(int, shape))}. Take the covariates from that table, which leaves out "
            "fish that the fit does not use."
        )
    return effect
