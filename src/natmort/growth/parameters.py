"""The growth model's parameters: their priors, how groups share them, and their coordinates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt

from natmort.core.priors import Prior, Priors
from natmort.growth.curves import CURVES
from natmort.growth.error_laws import skew_normal_sd
from natmort.growth.options import GrowthOptions
from natmort.growth.priors import PART_OF
from natmort.growth.sample import Landmarks
from natmort.inference.blueprint import Blueprint

# Roughly how loosely one fish fixes each part, on its link scale. It only steers the sampler.
_VAGUENESS = {"Linf": 0.1, "K": 2.0, "t0": 1.0, "sigma": 1.0, "rho": 3.0, "skew": 8.0, "nu": 15.0}


def declare(
    plan: Blueprint, priors: Priors, marks: Landmarks, options: GrowthOptions, group_sizes: Any
) -> dict[str, Any]:
    """Add the parameters to the model. Each is one number, or one for each group."""
    starts = {"Linf": max(marks.large_length, _median(priors, "Lmat") * 1.1), "sigma_squared": 0.01}
    stated: dict[str, Any] = {}
    top: dict[str, Any] = {}  # the variables that carry the priors themselves
    pooled = {}
    for name, prior in priors.items():
        if name not in PART_OF:
            continue
        varies, start = PART_OF[name] in options.varying, starts.get(name)
        if varies and options.pooling == "partial":
            top[name] = plan.variable(f"{name}_population", prior, start=start)
            sd = plan.variable(f"{PART_OF[name]}_sd", priors[f"{PART_OF[name]}_sd"])
            z = plan.variable(f"{name}_z", Prior("normal", (0, 1)), "group")
            stated[name], pooled[name] = _depart(top[name], sd * z, prior), (sd, z)
        else:
            stated[name] = top[name] = plan.variable(
                name, prior, "group" if varies else None, start
            )
    p = _complete(stated, marks, options)
    curve = CURVES[options.curve]
    if "L0" in priors or "Lmat" in priors:
        share = p.get("L0", p.get("Lmat")) / p["Linf"]
        plan.require(pt.lt(share, 1) & pt.gt(p[curve.rate], 0))
    maturity = ["Lmat", "tmat"] if "Lmat" in p else []
    for name in ("Linf", curve.rate, curve.origin, *options.parts[3:], *maturity):
        p[name] = plan.derived(name, p[name], "group")

    shifts = _shifts(_complete(top, marks, options), priors, marks, options)
    for name, shift in shifts.items():
        plan.move(top[name], shift.mean() if shift.ndim > top[name].ndim else shift)
    within = _shifts(p, priors, marks, options)
    for name, (sd, z) in pooled.items():
        # Centred for a group with many fish, and not for one with few: neither has a funnel.
        error = _VAGUENESS[PART_OF[name]] / np.sqrt(np.maximum(group_sizes, 1))
        variance = sd * sd + error**2
        gap = within.get(name, 0.0) - shifts.get(name, 0.0)
        plan.move(z, sd * gap / variance, error / pt.sqrt(variance))
    return p


def _median(priors: Mapping[str, Prior], name: str) -> float:
    return float(priors[name].quantile(0.5)) if name in priors else 0.0


def _depart(centre: Any, step: Any, prior: Prior) -> Any:
    """Groups' values: a step from the centre, on a scale that keeps them within their limits."""
    if (prior.low, prior.high) == (0, 1):
        return pt.sigmoid(pt.log(centre) - pt.log1p(-centre) + step)
    limit = prior.low if math.isfinite(prior.low) else prior.high
    return limit + (centre - limit) * pt.exp(step) if math.isfinite(limit) else centre + step


def _complete(stated: dict[str, Any], marks: Landmarks, options: GrowthOptions) -> dict[str, Any]:
    """The parameters, from the quantities on which their priors were stated."""
    curve, p = CURVES[options.curve], dict(stated)
    if "minus_t0" in p:
        p["t0"] = -p["minus_t0"]
    if "youngest_share" in p:  # one known point of the curve: an age, and ln(deficit) there
        age, log_deficit = marks.youngest_age, pt.log(curve.deficit(p["youngest_share"], pt))
    elif "L0" in p:
        age, log_deficit = 0.0, pt.log(curve.deficit(p["L0"] / p["Linf"], pt))
    else:
        age, log_deficit = p[curve.origin], 0.0
    if "Lmat" in p:
        at_maturity = pt.log(curve.deficit(p["Lmat"] / p["Linf"], pt))
        p[curve.rate] = (log_deficit - at_maturity) / (p["tmat"] - age)
    p.setdefault(curve.origin, age + log_deficit / p[curve.rate])
    if "nu_minus_2" in p:
        p["nu"] = p["nu_minus_2"] + 2
    if "sigma_squared" in p:
        p["sigma"] = pt.sqrt(p["sigma_squared"])
    if "scatter" in p:
        p["sigma"] = p["scatter"] / _scatter_per_sigma(p, marks, options)
    return p


def _scatter_per_sigma(p: dict[str, Any], marks: Landmarks, options: GrowthOptions) -> Any:
    """Scatter is roughly the SD of the errors for a fish of typical size or age."""
    ratio = skew_normal_sd(p["skew"], pt) if "skew" in p else pt.ones(())
    if options.spread == "age":
        return ratio * pt.exp(p["rho"] * np.log(marks.reference_age))
    return ratio


def _shifts(
    p: dict[str, Any], priors: Priors, marks: Landmarks, options: GrowthOptions
) -> dict[str, Any]:
    """Shifts that make the sampler move in what the data fix directly.

    Those are the length at a typical age, the gain up to an old age, and the scatter. In the
    natural parameters the posterior of a small sample is a thin, curved ridge.
    """
    curve, shifts = CURVES[options.curve], {}
    if "Lmat" not in priors:
        if "youngest_share" in priors:
            span = marks.old_age - marks.youngest_age
            shifts["youngest_share"] = pt.log(-pt.expm1(-p[curve.rate] * span))
        shape = p | {"Linf": 1.0}
        if "L0" in priors:  # the true origin depends on Linf itself, so a typical one serves
            share = min(_median(priors, "L0") / marks.large_length, 0.9)
            shape[curve.origin] = pt.log(curve.deficit(share, pt)) / p[curve.rate]
        shifts["Linf"] = -pt.log(curve.length(shape, marks.reference_age, pt))
    for name, power in (("sigma", 1), ("sigma_squared", 2)):
        shifts[name] = -power * pt.log(_scatter_per_sigma(p, marks, options))
    return {n: x for n, x in shifts.items() if n in priors and priors[n].family != "uniform"}
