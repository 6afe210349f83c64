"""The Bayesian regression of ln M that every calibration uses."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from natmort.core.containers import import_arviz
from natmort.core.priors import Prior
from natmort.inference.options import Effort


@dataclass(frozen=True)
class RegressionPriors:
    """The prior of each coefficient; and that of the error's SD, or else of its variance."""

    coefficient: Prior
    error: Prior
    is_on_variance: bool = False


DEFAULT_PRIORS = RegressionPriors(Prior("normal", (0, 10)), Prior("lognormal", (0.5, 1.5)))

# López Quintero et al. (2017) ask for normal priors "with mean 0 and large variance" and an inverse
# gamma with "small values", and print no numbers. THE VALUES ARE OURS: customary vague ones.
# Their text also writes the betas' variance as sigma_eta², which is not large; we take that for a
# misprint, and give the betas a fixed variance of 10^6.
PAPER_PRIORS = RegressionPriors(
    Prior("normal", (0, 1000)), Prior("inversegamma", (0.01, 0.01)), is_on_variance=True
)


def regress(
    log_m: ArrayLike,
    terms: Mapping[str, ArrayLike],
    residual: str,
    effort: Effort,
    seed: int,
    effects: Mapping[str, pd.Series] | None = None,
    priors: RegressionPriors = DEFAULT_PRIORS,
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
    betas = {name: blueprint.variable(name, priors.coefficient) for name in columns}
    mean = sum(betas[name] * column for name, column in columns.items())
    for name, (codes, _) in coded.items():
        sd = blueprint.variable(f"sigma_{name}", Prior("gamma", (2, 4)))
        mean += sd * blueprint.variable(f"{name}_score", Prior("normal", (0, 1)), name)[codes]
    variance_name = f"{residual}_squared"
    if priors.is_on_variance:
        # A vague prior's median is no place to start.
        variance = blueprint.variable(variance_name, priors.error, start=np.asarray(log_m).var())
        sigma = blueprint.derived(residual, variance**0.5)
    else:
        sigma = blueprint.variable(residual, priors.error)
    with blueprint.model:
        pm.Normal("log_M", mean, sigma, observed=np.asarray(log_m))

    # The sampler moves ln M at the middle of the data, in place of the intercept.
    intercept, *slopes = columns
    blueprint.move(betas[intercept], shift=-sum(betas[x] * columns[x].mean() for x in slopes))
    posterior, statistics = sample(blueprint, effort, seed, "calibration")
    return posterior.drop_vars(variance_name, errors="ignore"), statistics
