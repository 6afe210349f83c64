"""The growth model in PyMC."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from natmort.growth.curves import CURVES
from natmort.growth.distributions import length_logpdf, length_random
from natmort.growth.error_laws import ERROR_LAWS, skew_normal_sd
from natmort.growth.options import GrowthOptions
from natmort.growth.sample import Landmarks
from natmort.inference.blueprint import Blueprint
from natmort.priors import Priors


def build(
    pairs: pd.DataFrame, marks: Landmarks, priors: Priors, options: GrowthOptions
) -> Blueprint:
    """The model, with one likelihood term for each row of ``pairs``."""
    plan = Blueprint({"pair": range(len(pairs))})
    starts = {"Linf": marks.large_length, "sigma_squared": 0.01}
    p = {name: plan.variable(name, prior, start=starts.get(name)) for name, prior in priors.items()}
    curve, law = CURVES[options.curve], ERROR_LAWS[options.errors]
    _complete(p, marks, options)
    for name in ("Linf", curve.rate, curve.origin, "sigma", *law.shape):
        p[name] = plan.derived(name, p[name])
    _straighten(plan, p, priors, marks, options)

    ages, cell = np.unique(pairs["age"], return_inverse=True)
    place = law.place(
        p, curve.length(p, ages, pt), ages, options.spread, marks.reference_length, pt
    )
    loc, scale = (pt.broadcast_to(x, ages.shape)[cell] for x in place)
    count = pairs["count"].to_numpy(float)
    with plan.model:
        pm.CustomDist(
            "length",
            loc,
            scale,
            *(p[name] for name in law.shape),
            logp=lambda value, *given: count * length_logpdf(law, value, *given),
            dist=lambda *given: length_random(law, *given[:-1], size=given[-1]),
            observed=pairs["length"].to_numpy(float),
            dims="pair",
        )
    return plan


def _complete(p: dict[str, Any], marks: Landmarks, options: GrowthOptions) -> None:
    """Add the parameters whose priors were stated on something else."""
    curve = CURVES[options.curve]
    if "minus_t0" in p:
        p["t0"] = -p["minus_t0"]
    if "youngest_share" in p:
        deficit = curve.deficit(p["youngest_share"], pt)
        p[curve.origin] = marks.youngest_age + pt.log(deficit) / p[curve.rate]
    if "nu_minus_2" in p:
        p["nu"] = p["nu_minus_2"] + 2
    if "sigma_squared" in p:
        p["sigma"] = pt.sqrt(p["sigma_squared"])
    if "scatter" in p:
        p["sigma"] = p["scatter"] / _scatter_per_sigma(p, marks, options)


def _scatter_per_sigma(p: dict[str, Any], marks: Landmarks, options: GrowthOptions) -> Any:
    """Scatter is roughly the SD of the errors for a fish of typical size or age."""
    ratio = skew_normal_sd(p["skew"], pt) if "skew" in p else pt.ones(())
    return (
        ratio * pt.exp(p["rho"] * np.log(marks.reference_age)) if options.spread == "age" else ratio
    )


def _straighten(
    plan: Blueprint, p: dict[str, Any], priors: Priors, marks: Landmarks, options: GrowthOptions
) -> None:
    """Sample what the data fix directly: a length, the gain up to an old age, and the scatter.

    In the natural parameters the posterior of a small sample is a thin, curved ridge.
    """
    curve = CURVES[options.curve]
    on_log_scale = {n for n, prior in priors.items() if prior.family != "uniform"}
    if "youngest_share" in priors and priors["youngest_share"].family == "logitnormal":
        span = marks.old_age - marks.youngest_age
        plan.move(p["youngest_share"], pt.log(-pt.expm1(-p[curve.rate] * span)))
    if "Linf" in on_log_scale:
        age = max(marks.reference_age, marks.youngest_age)
        plan.move(p["Linf"], -pt.log(curve.length(p | {"Linf": 1.0}, age, pt)))
    for name, power in (("sigma", 1), ("sigma_squared", 2)):
        if name in on_log_scale:
            plan.move(p[name], -power * pt.log(_scatter_per_sigma(p, marks, options)))
