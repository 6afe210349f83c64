"""The Bayesian regression of ln M that every calibration uses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.containers import import_arviz
from natmort.core.priors import Prior
from natmort.inference.sampler import Effort, sample


def regress(
    log_m: Any,
    terms: Mapping[str, Any],
    residual: str,
    effort: Effort,
    seed: int,
    effects: Mapping[str, pd.Series] | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """ln M = the sum of coefficient · term + random effects + normal error, in PyMC.

    The first term is the intercept. Each effect adds its SD, ``sigma_<name>``, and standard
    scores by label, ``<name>_score``.
    """
    import_arviz()
    import pymc as pm

    from natmort.inference.blueprint import Blueprint

    coded = {name: pd.factorize(labels, sort=True) for name, labels in (effects or {}).items()}
    plan = Blueprint({name: list(labels) for name, (_, labels) in coded.items()})
    plan.has_useful_mode = not coded
    betas = [plan.variable(name, Prior("normal", (0, 10))) for name in terms]
    columns = [np.asarray(x, float) for x in terms.values()]
    plan.move(betas[0], -sum(b * x.mean() for b, x in zip(betas[1:], columns[1:], strict=True)))
    mean = sum(beta * x for beta, x in zip(betas, columns, strict=True))
    for name, (codes, _) in coded.items():
        sd = plan.variable(f"sigma_{name}", Prior("gamma", (2, 4)))
        mean += sd * plan.variable(f"{name}_score", Prior("normal", (0, 1)), name)[codes]
    sigma = plan.variable(residual, Prior("lognormal", (0.5, 1.5)))
    with plan.model:
        pm.Normal("log_M", mean, sigma, observed=np.asarray(log_m))
    return sample(plan, effort, seed, "calibration")
