"""The Bayesian regression of ln M that every calibration uses."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.containers import import_arviz
from natmort.core.priors import Prior
from natmort.inference.options import Effort


def regress(
    log_m: ArrayLike,
    terms: Mapping[str, ArrayLike],
    residual: str,
    effort: Effort,
    seed: int,
    effects: Mapping[str, pd.Series] | None = None,
) -> tuple[xr.Dataset, xr.Dataset]:
    """ln M = the sum of coefficient · term + random effects + normal error, in PyMC.

    The first term is the intercept. Each effect adds its SD, ``sigma_<name>``, and standard
    scores by label, ``<name>_score``. The SD of the error is named ``residual``.
    """
    import_arviz()
    import pymc as pm

    from natmort.inference.blueprint import Blueprint
    from natmort.inference.sampler import sample

    coded = {name: pd.factorize(labels, sort=True) for name, labels in (effects or {}).items()}
    blueprint = Blueprint({name: list(labels) for name, (_, labels) in coded.items()})
    blueprint.has_useful_mode = not coded

    columns = {name: np.asarray(values, float) for name, values in terms.items()}
    betas = {name: blueprint.variable(name, Prior("normal", (0, 10))) for name in columns}
    mean = sum(betas[name] * column for name, column in columns.items())
    for name, (codes, _) in coded.items():
        sd = blueprint.variable(f"sigma_{name}", Prior("gamma", (2, 4)))
        mean += sd * blueprint.variable(f"{name}_score", Prior("normal", (0, 1)), name)[codes]
    sigma = blueprint.variable(residual, Prior("lognormal", (0.5, 1.5)))
    with blueprint.model:
        pm.Normal("log_M", mean, sigma, observed=np.asarray(log_m))

    # The sampler moves ln M at the middle of the data, in place of the intercept.
    intercept, *slopes = columns
    blueprint.move(betas[intercept], shift=-sum(betas[x] * columns[x].mean() for x in slopes))
    return sample(blueprint, effort, seed, "calibration")
