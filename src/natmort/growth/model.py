"""The growth model in PyMC."""

from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from natmort.core.priors import Prior, Priors
from natmort.growth.curves import CURVES
from natmort.growth.design.description import Design
from natmort.growth.distributions import length_logpdf, length_random
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.layout import Sums, lay_out
from natmort.growth.options import GrowthOptions
from natmort.growth.parameters import declare
from natmort.growth.sample import Landmarks
from natmort.inference.blueprint import Blueprint
from natmort.inference.ops import LogSumExpBy


def build(
    rows: pd.DataFrame,
    groups: list[str],
    marks: Landmarks,
    priors: Priors,
    options: GrowthOptions,
    design: Design,
) -> tuple[Blueprint, Any]:
    """The model, and the log-likelihood of one fish in each of its rows."""
    plan = Blueprint({"pair": range(len(rows))} | ({"group": groups} if groups else {}))
    sizes = rows.groupby("label")["count"].sum()[groups].to_numpy()
    layout = lay_out(rows, groups, options, design)
    curve, law = CURVES[options.curve], ERROR_LAWS[options.errors]
    declared = declare(plan, priors, marks, options, sizes)

    p = {name: x[layout.state_group] if x.ndim else x for name, x in declared.items()}
    age = layout.state_age
    place = law.place(p, curve.length(p, age, pt), age, options.spread, marks.reference_length, pt)
    by_state = (*place, *(p[name] for name in law.shape))
    plain = layout.cells.is_plain and layout.rows.is_plain and not design.corrects
    state = layout.point_state[layout.rows.source] if plain else layout.point_state
    given = [x[state] if x.ndim else x for x in by_state]
    count, length = rows["count"].to_numpy(float), rows["length"].to_numpy(float)
    with plan.model:
        if plain:
            pm.CustomDist(
                "length",
                *given,
                logp=lambda value, *x: count * length_logpdf(law, value, *x),
                dist=lambda *x: length_random(law, *x[:-1], size=x[-1]),
                observed=length,
                dims="pair",
            )
            return plan, length_logpdf(law, length, *given)
        points = length_logpdf(law, layout.point_length, *given)
        cells = _log_sums(points, layout.cells)
        if design.corrects:
            weight = pt.zeros(layout.state_age.shape)
            if layout.sampled is not None:
                weight -= _log_sums(points, layout.sampled)
            if design.readings is not None:
                weight += _composition(plan, design, max(len(groups), 1))[layout.state_class]
            cells += weight[layout.cell_state]
        pointwise = _log_sums(cells, layout.rows)
        if layout.given is not None:
            pointwise = pointwise[: len(rows)] - pointwise[layout.given]
        pm.Potential("length", count * pointwise)
    return plan, pointwise


def _log_sums(log_x: Any, sums: Sums) -> Any:
    terms = log_x[sums.source]
    return terms if sums.is_plain else LogSumExpBy()(terms + sums.log_weight, sums.owner)


def _composition(plan: Blueprint, design: Design, groups: int) -> Any:
    """ln of the share of sampled fish in each group and whole age.

    From one age to the next it falls by a common slope, plus a step. The steps are free enough
    for strong year classes, except where ageing error blurs them beyond recovery, or where
    nothing but their smoothness identifies the composition.
    """
    readings: Any = design.readings
    ages = len(readings)
    plan.model.add_coord("age_step", range(groups * (ages - 1)))
    slope = plan.variable("age_slope", Prior("normal", (-0.2, 0.4)))
    steps = plan.variable("age_steps", Prior("normal", (0, 1)), "age_step")
    clarity = readings.to_numpy().max(axis=1)[1:]  # 1 where ages are read without error
    sd = np.tile(np.clip(1.5 * clarity**2, 0.3, 1) * (0.25 if design.given_length else 1), groups)
    plan.move(steps, 0.0 if design.given_length else (-0.2 - slope) / sd)  # the data fix their sum
    steps = (slope + sd * steps).reshape((groups, 1, ages - 1))
    logit = (steps * (np.tri(ages, ages - 1, -1) - (np.arange(ages - 1) < ages // 4))).sum(axis=-1)
    if groups > 1:
        logit += plan.variable("group_level", Prior("normal", (0, 2)), "group")[:, None]
    logit = logit.ravel()
    return logit - LogSumExpBy()(logit, np.zeros(groups * ages, int))[0]
