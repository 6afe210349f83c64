"""The growth model in PyMC."""

from typing import Any

import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from natmort.growth.curves import CURVES
from natmort.growth.distributions import length_logpdf, length_random
from natmort.growth.error_laws import ERROR_LAWS
from natmort.growth.layout import Sums, lay_out
from natmort.growth.options import GrowthOptions
from natmort.growth.parameters import declare
from natmort.growth.sample import Landmarks
from natmort.inference.blueprint import Blueprint
from natmort.inference.ops import LogSumExpBy
from natmort.priors import Priors


def build(
    rows: pd.DataFrame, groups: list[str], marks: Landmarks, priors: Priors, options: GrowthOptions
) -> tuple[Blueprint, Any]:
    """The model, and the log-likelihood of one fish in each of its rows."""
    plan = Blueprint({"pair": range(len(rows))} | ({"group": groups} if groups else {}))
    sizes = rows.groupby("label")["count"].sum()[groups].to_numpy()
    layout = lay_out(rows, groups, options)
    curve, law = CURVES[options.curve], ERROR_LAWS[options.errors]
    declared = declare(plan, priors, marks, options, sizes)

    p = {name: x[layout.state_group] if x.ndim else x for name, x in declared.items()}
    age = layout.state_age
    place = law.place(p, curve.length(p, age, pt), age, options.spread, marks.reference_length, pt)
    by_state = (*place, *(p[name] for name in law.shape))
    state = layout.point_state[layout.rows.source] if layout.is_plain else layout.point_state
    given = [x[state] if x.ndim else x for x in by_state]
    count, length = rows["count"].to_numpy(float), rows["length"].to_numpy(float)
    with plan.model:
        if layout.is_plain:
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
        pointwise = _log_sums(_log_sums(points, layout.cells), layout.rows)
        pm.Potential("length", count * pointwise)
    return plan, pointwise


def _log_sums(log_x: Any, sums: Sums) -> Any:
    terms = log_x[sums.source]
    return terms if sums.is_plain else LogSumExpBy()(terms + sums.log_weight, sums.owner)
