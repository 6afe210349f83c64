"""The draws of a combined prior, and the figures that describe them."""

import numpy as np
import xarray as xr
from scipy import optimize, special

from natmort.core.maths import Floats
from natmort.core.seeds import even_normal
from natmort.core.traits import SAMPLE


def weighted_mean(
    log_m: xr.DataArray, weight: Floats, error_sd: float, rng: np.random.Generator
) -> xr.Dataset:
    """Every draw is the weighted mean of the estimators' ln M, plus one normal error."""
    shape = log_m.shape[:2]
    centre = xr.dot(log_m, xr.DataArray(weight, dims="estimator"))
    z = even_normal(shape[0] * shape[1], rng).reshape(shape)
    return _described(centre, np.full(shape, error_sd), z)


def mixture(
    log_m: xr.DataArray, weight: Floats, error_sds: Floats, rng: np.random.Generator
) -> xr.Dataset:
    """Every draw is one estimator's ln M, plus its own error.

    The shares and each one's errors are spread evenly. Otherwise chance would move the median,
    which may lie in the gap between two rivals.
    """
    shape = log_m.shape[:2]
    even = special.ndtr(even_normal(shape[0] * shape[1], rng))
    picked = np.searchsorted(np.cumsum(weight), even * weight.sum())
    z = np.empty(picked.size)
    for estimator, count in zip(*np.unique(picked, return_counts=True), strict=True):
        z[picked == estimator] = even_normal(count, rng)
    picked = picked.reshape(shape)
    centre = log_m.isel(estimator=xr.DataArray(picked, dims=SAMPLE), drop=True)
    centre = centre.drop_vars("estimator", errors="ignore")
    return _described(centre, error_sds[picked], z.reshape(shape))


def _described(centre: xr.DataArray, error_sd: Floats, z: Floats) -> xr.Dataset:
    """ln M = centre + error_sd · z.

    ``median`` is that of the prior itself. The other figures belong to the lognormal with the same
    mean and variance of ln M, whose own median is exp(log_median).
    """
    centre = centre.transpose(*SAMPLE, ...)
    spread = xr.DataArray(error_sd, dims=SAMPLE)
    middle = xr.apply_ufunc(
        _median, centre, spread, input_core_dims=[SAMPLE, SAMPLE], vectorize=True
    )
    log_median = centre.mean(SAMPLE)
    variance = centre.var(SAMPLE) + (spread**2).mean()
    return xr.Dataset(
        {
            "M": np.exp(centre + spread * spread.copy(data=z)),
            "M_trait": np.exp(centre),
            "method_sd": spread,
            "median": np.exp(middle),
            "mean": np.exp(log_median + variance / 2),
            "log_median": log_median,
            "log_sd": np.sqrt(variance),
            "cv": np.sqrt(np.expm1(variance)),
        }
    )


def _median(centres: Floats, sds: Floats) -> float:
    """The point that has half of some normal distributions below it, on average."""

    def excess_below(point: float) -> float:
        return float(special.ndtr((point - centres) / sds).mean()) - 0.5

    return float(optimize.brentq(excess_below, centres.min() - 1, centres.max() + 1))
