"""The growth model's parameters: their priors, and how groups share them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.priors import Prior
from natmort.growth.curves import CURVES
from natmort.growth.drift import Patterns
from natmort.growth.priors import slots
from natmort.growth.setup import Setup
from natmort.growth.year_axis import SERIES
from natmort.inference.blueprint import Blueprint
from natmort.inference.skew_t import skew_normal_sd


@dataclass(frozen=True)
class Pooled:
    """Groups' departures from a common value: sd · z, with z standard normal."""

    part: str
    sd: Tensor
    z: Tensor


@dataclass(frozen=True)
class Drift:
    """The weights of a part's patterns over the years: sd · z, by series and then by pattern."""

    part: str
    sd: Tensor
    z: Tensor


@dataclass
class GrowthParameters:
    """``values`` has each parameter as one number, or one for each group.

    ``carriers`` has the variables on which the priors are stated. Under partial pooling those are
    the common values, and ``pooled`` has the groups' departures from them. In a random walk they
    are each series' own, and ``drifts`` has the years' departures.
    """

    values: dict[str, Tensor] = field(default_factory=dict)
    carriers: dict[str, Tensor] = field(default_factory=dict)
    pooled: dict[str, Pooled] = field(default_factory=dict)
    drifts: list[Drift] = field(default_factory=list)


def add_growth_parameters(blueprint: Blueprint, setup: Setup) -> GrowthParameters:
    options = setup.options
    curve = CURVES[options.curve]
    part_of = {name: slot.part for slot in slots(options) for name in slot.carriers}
    parameters = GrowthParameters()
    stated = {
        name: _add_variable(blueprint, setup, parameters, name, part_of[name])
        for name in setup.priors
        if part_of[name] in options.parts
    }
    values = parameters_from(stated, setup)
    if (known_length := stated.get("L0", stated.get("Lmat"))) is not None:
        blueprint.require(pt.lt(known_length / values["Linf"], 1) & pt.gt(values[curve.rate], 0))
    if options.drifts:
        parameters.values = _by_year(blueprint, setup, parameters, values)
        return parameters
    for name in map(options.parameter_of, options.parts):
        values[name] = blueprint.derived(name, values[name], "group")
    parameters.values = values
    return parameters


def _by_year(
    blueprint: Blueprint, setup: Setup, parameters: GrowthParameters, of_series: dict[str, Tensor]
) -> dict[str, Tensor]:
    """The parameters of each series in each year. ``drift`` has the model."""
    options = setup.options
    patterns = Patterns.of(setup.grouping.years)
    series = max(len(setup.grouping.series), 1)
    series_of_group = np.arange(series).repeat(patterns.years.size)
    blueprint.model.add_coord("pattern", range(series * patterns.variances.size))
    values = {}
    for part in options.parts:
        name = options.parameter_of(part)
        mean = of_series[name]
        if part not in options.drifting:
            mean = blueprint.derived(name, mean, SERIES)
        values[name] = mean[series_of_group] if mean.ndim else mean
        if part in options.drifting:
            walk_sd, year_sd = (
                blueprint.variable(f"{part}_{kind}_sd", setup.priors[f"{part}_{kind}_sd"])
                for kind in ("walk", "year")
            )
            sd = pt.sqrt(walk_sd**2 * np.tile(patterns.variances, series) + year_sd**2)
            z = blueprint.variable(f"{name}_z", Prior("normal", (0, 1)), "pattern")
            parameters.drifts.append(Drift(part, sd, z))
            weights = (sd * z).reshape((series, 1, patterns.variances.size))
            departure = (weights * patterns.shapes).sum(axis=-1).ravel()
            values[name] = blueprint.derived(name, values[name] * pt.exp(departure), "group")
    return values


def _add_variable(
    blueprint: Blueprint, setup: Setup, parameters: GrowthParameters, name: str, part: str
) -> Tensor:
    """A quantity that carries a prior: common to all groups, separate, or partially pooled."""
    prior = setup.priors[name]
    start = _start_of(name, setup)
    varies = part in setup.options.varying
    if setup.options.drifts:
        drifts = name in map(setup.options.parameter_of, setup.options.drifting)
        dim = SERIES if setup.grouping.series else None
        of_all_years = f"{name}_population" if drifts else name
        parameters.carriers[name] = blueprint.variable(of_all_years, prior, dim, start)
        return parameters.carriers[name]
    if not varies or setup.options.pooling == "separate":
        parameters.carriers[name] = blueprint.variable(
            name, prior, "group" if varies else None, start
        )
        return parameters.carriers[name]
    common = blueprint.variable(f"{name}_population", prior, start=start)
    sd = blueprint.variable(f"{part}_sd", setup.priors[f"{part}_sd"])
    z = blueprint.variable(f"{name}_z", Prior("normal", (0, 1)), "group")
    parameters.carriers[name] = common
    parameters.pooled[name] = Pooled(part, sd, z)
    return stepped(common, sd * z, prior.low, prior.high)


def _start_of(name: str, setup: Setup) -> float | None:
    """Where a quantity starts, if its prior's median could be a poor place."""
    if name == "Linf":
        above_maturity = 1.1 * setup.priors["Lmat"].median if "Lmat" in setup.priors else 0.0
        return max(setup.landmarks.large_length, above_maturity)
    return 0.01 if name == "sigma_squared" else None


def stepped(value: Tensor, step: Tensor, low: float, high: float) -> Tensor:
    """A step from a value, on the scale that keeps it within its limits: logit, log or plain."""
    if math.isfinite(low) and math.isfinite(high):
        logit = pt.log(value - low) - pt.log(high - value)
        return low + (high - low) * pt.sigmoid(logit + step)
    limit = low if math.isfinite(low) else high
    return limit + (value - limit) * pt.exp(step) if math.isfinite(limit) else value + step


def parameters_from(stated: Mapping[str, Tensor], setup: Setup) -> dict[str, Tensor]:
    """The parameters of the curve and the errors, from the quantities that carry their priors."""
    curve = CURVES[setup.options.curve]
    values = dict(stated)
    if "minus_t0" in values:
        values["t0"] = -values["minus_t0"]

    # One point of the curve is known: an age, and rate · (age - origin) there.
    if "youngest_share" in values:
        age = setup.landmarks.youngest_age
        growth_time = curve.growth_time(values, values["youngest_share"], pt)
    elif "L0" in values:
        age = 0.0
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
        values["sigma"] = values["scatter"] / scatter_per_sigma(values, setup)
    return values


def scatter_per_sigma(values: Mapping[str, Tensor], setup: Setup) -> Tensor:
    """Scatter is roughly the SD of the errors for a fish of typical size or age."""
    ratio = skew_normal_sd(values["skew"], pt) if "skew" in values else pt.ones(())
    if setup.options.spread == "age":
        return ratio * pt.exp(values["rho"] * np.log(setup.landmarks.reference_age))
    return ratio
