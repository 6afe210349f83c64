"""Leave-one-out cross-validation by Pareto-smoothed importance sampling, for counted fish.

Leaving one out means one fish, and not one distinct pair. So each pair's unweighted
log-likelihood is smoothed, and the results are then weighted by count.
"""

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special

from natmort.core.maths import Floats, Wholes
from natmort.inference.diagnostics import array_stats
from natmort.inference.options import BackendName

if TYPE_CHECKING:
    from natmort.growth.model import GrowthModel

_MOST_NUMBERS = 20_000_000  # of the draws-by-pairs matrix, held at one time
HIGH_K = 0.7
# The group of a clustered fit that keeps the draws as they were sampled. LOO needs those.
UNWIDENED = "unwidened_posterior"


def pointwise_loo(
    model: "GrowthModel", posterior: xr.Dataset, backend: BackendName
) -> pd.DataFrame:
    """For one fish of each row: its elpd, its share of p_loo, and its Pareto k."""
    draws = posterior.sizes["chain"] * posterior.sizes["draw"]
    step = max(1, _MOST_NUMBERS // draws)
    parts = []
    for start in range(0, len(model.setup.rows), step):
        some_rows = model.pointwise[start : start + step]
        log_p = model.builder.evaluate([some_rows], posterior, backend)[0].reshape(draws, -1).T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # high k is reported by fish, in our own words
            log_weight, k = array_stats().psislw(log_p.copy(), r_eff=1.0, axis=-1)
        elpd = special.logsumexp(log_weight + log_p, axis=1)
        fitted = special.logsumexp(log_p, axis=1) - np.log(draws)
        parts.append(pd.DataFrame({"elpd": elpd, "p_loo": fitted - elpd, "k": k}))
    return pd.concat(parts, ignore_index=True)


def total(values: Floats | pd.Series, count: Wholes) -> tuple[float, float]:
    """The sum over fish, and its standard error."""
    mean = np.average(values, weights=count)
    return float(mean * count.sum()), float(np.sqrt((count * (values - mean) ** 2).sum()))


def stacking_weights(elpd: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The mixture of models, one a column, that best predicts left-out fish."""
    density = np.exp(elpd - elpd.max(axis=1, keepdims=True)) + 1e-300
    size = elpd.shape[1]
    share = count / count.sum()

    def loss(weight: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = np.maximum(density @ weight, 1e-100)
        return -float(share @ np.log(mixed)), -(share / mixed) @ density

    best = optimize.minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints={"type": "eq", "fun": lambda weight: weight.sum() - 1},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    weight = best.x.round(6).clip(0)
    return weight / weight.sum()
