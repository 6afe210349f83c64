"""The coordinates in which the sampler moves. They change its speed, and never the posterior.

In the natural parameters, the posterior of a small sample is a thin, curved ridge. So the sampler
moves in what the data fix directly: the length at a typical age, the gain up to an old age, and
the scatter.
"""

from collections.abc import Mapping

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable as Tensor

from natmort.core.maths import Floats
from natmort.growth.curves import CURVES
from natmort.growth.drift import Patterns
from natmort.growth.parameters import GrowthParameters, parameters_from, scatter_per_sigma
from natmort.growth.priors import MOST_YOUNG_SHARE
from natmort.growth.setup import Setup
from natmort.inference.blueprint import Blueprint, Move

# Roughly the standard error with which one fish fixes each part, on its log or logit scale.
_ERROR_OF_ONE_FISH = {"Linf": 0.1, "K": 2, "t0": 1, "sigma": 1, "rho": 3, "skew": 8, "nu": 15}
_ERROR_OF_A_SHAPE = 5.0


def choose_coordinates(blueprint: Blueprint, parameters: GrowthParameters, setup: Setup) -> None:
    of_carriers = _shifts(parameters_from(parameters.carriers, setup), setup)
    for name, shift in of_carriers.items():
        carrier = parameters.carriers[name]
        blueprint.move(carrier, shift.mean() if shift.ndim > carrier.ndim else shift)
    if setup.options.drifts:
        _centre_drifts(blueprint, parameters, setup)
        return
    of_groups = _shifts(parameters.values, setup)
    fish_by_group = setup.rows.groupby("label")["count"].sum()[setup.groups].to_numpy()
    known = float(fish_by_group.any())  # the priors alone are simplest as they stand
    for name, pooled in parameters.pooled.items():
        # The fish fix the groups' mean, and not the common value that they scatter about. So that
        # mean takes the common value's place, and the mean of z is left to its prior.
        weights = (fish_by_group + 1) / (fish_by_group + 1).sum()
        shifts = of_groups.get(name, 0.0)
        mean_shift = (weights * shifts).sum()
        z, sd = pooled.z, pooled.sd
        move = centre_partly(
            blueprint, z, sd, pooled.part, fish_by_group, shifts - mean_shift, weights
        )
        shift = known * (mean_shift - sd * move.mean_of_u(z))
        blueprint.move(parameters.carriers[name], shift)


def _centre_drifts(blueprint: Blueprint, parameters: GrowthParameters, setup: Setup) -> None:
    """As for pooled groups, but each pattern is measured by the fish of a typical year."""
    patterns = Patterns.of(setup.grouping.years)
    shape = (max(len(setup.grouping.series), 1), patterns.years.size)
    by_group = setup.rows.groupby("label")["count"].sum().reindex(setup.groups, fill_value=0)
    fish = np.median(by_group.to_numpy().reshape(shape), axis=1).repeat(patterns.variances.size)
    for drift in parameters.drifts:
        gap = 0.0
        if drift.part == "Linf" and "K" in setup.options.drifting and "L0" not in setup.priors:
            curve = CURVES[setup.options.curve]
            length = curve.length(
                {**parameters.values, "Linf": 1.0}, setup.landmarks.reference_age, pt
            )
            gap = (-pt.log(length).reshape((*shape, 1)) * patterns.shapes).sum(axis=1).ravel()
        centre_partly(blueprint, drift.z, drift.sd, drift.part, fish, gap)


def centre_partly(
    blueprint: Blueprint,
    z: Tensor,
    sd: Tensor,
    part: str,
    fish: ArrayLike,
    gap: Tensor = 0.0,
    weights: Floats | None = None,
) -> Move:
    """Centre the effect of a group with many fish, and not one with few: neither has a funnel."""
    error = _ERROR_OF_ONE_FISH.get(part, _ERROR_OF_A_SHAPE) / np.sqrt(np.maximum(fish, 1))
    variance = sd * sd + error**2
    return blueprint.move(z, sd * gap / variance, error / pt.sqrt(variance), weights)


def _shifts(values: Mapping[str, Tensor], setup: Setup) -> dict[str, Tensor]:
    """What to take from ln Linf, the logit of the youngest share, and ln sigma."""
    curve = CURVES[setup.options.curve]
    landmarks = setup.landmarks
    priors = setup.priors
    shifts = {}
    if "Lmat" not in priors:
        span = landmarks.old_age - landmarks.youngest_age
        shifts["youngest_share"] = pt.log(-pt.expm1(-values[curve.rate] * span))
        unit_curve = {**values, "Linf": 1.0}
        if "L0" in priors:  # the true origin depends on Linf itself, so a typical one serves
            share = min(priors["L0"].median / landmarks.large_length, MOST_YOUNG_SHARE)
            unit_curve[curve.origin] = -curve.growth_time(values, share, pt) / values[curve.rate]
        shifts["Linf"] = -pt.log(curve.length(unit_curve, landmarks.reference_age, pt))
    shifts["sigma"] = -pt.log(scatter_per_sigma(values, setup))
    shifts["sigma_squared"] = 2 * shifts["sigma"]
    # A prior with two ends of its own is not on the log scale that these shifts assume.
    return {
        name: shift
        for name, shift in shifts.items()
        if name in priors and "high" not in priors[name].as_dict()
    }
