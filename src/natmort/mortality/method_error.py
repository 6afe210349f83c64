"""Method error: how far a stock's true M may lie from what an estimator says."""

import os
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from natmort.draws import SAMPLE, as_draws
from natmort.errors import InputError
from natmort.mortality.estimator import Estimator
from natmort.seeds import stream

MODES = ("shared", "independent", "off")
COEFFICIENTS = ("beta0", "beta1", "beta2")

# Means and SDs are Table 1 of López Quintero et al. (2017). The paper gives no correlations.
# These come from least squares on 163 of its 168 rows (Gislason et al. 2010).
TABLE_1 = {
    "beta0": (-0.050, 0.110),
    "beta1": (-1.467, 0.125),
    "beta2": (1.007, 0.075),
    "sigma_eta": (0.749, 0.041),
}
CORRELATION = np.array([[1, 0.295, 0.717], [0.295, 1, -0.222], [0.717, -0.222, 1]])


def as_calibration(source: Any) -> xr.Dataset:
    """The draws of a calibration, given as a fit or as the folder that holds one."""
    if isinstance(source, str | os.PathLike):
        from natmort.analysis.storage import load

        source = load(source)
    return as_draws(source)


def _published(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    mean, sd = np.array(list(TABLE_1.values())).T
    betas = mean[:3] + sd[:3] * (rng.standard_normal((n, 3)) @ np.linalg.cholesky(CORRELATION).T)
    log_variance = np.log1p((sd[3] / mean[3]) ** 2)
    sigma = mean[3] * rng.lognormal(-log_variance / 2, log_variance**0.5, n)
    return dict(zip(TABLE_1, [*betas.T, sigma], strict=True))


def draw_error(
    draws: xr.Dataset, estimator: Estimator, calibration: Any, method_sd: float | None, seed: int
) -> xr.Dataset:
    """For each draw: the error's log-SD, a standard normal level, and any coefficients.

    An attribute ``mean`` on a coefficient is its value when there is no method error.
    """
    shape = (draws.sizes["chain"], draws.sizes["draw"])
    n, rng = shape[0] * shape[1], stream(seed, "method error")
    # One level from each of n equally likely strata keeps Monte Carlo noise out of the quantiles.
    found, means = {"level": special.ndtri((rng.permutation(n) + rng.uniform(size=n)) / n)}, {}
    if calibration is not None:
        if estimator.calibration is None:
            raise InputError(
                f"A calibration does not apply to the estimator {estimator.id}. Leave it out, or "
                "give that estimator's error as method_sd."
            )
        fitted = as_draws(as_calibration(calibration), TABLE_1)
        rows = rng.integers(fitted["sigma_eta"].size, size=n)
        found |= {name: fitted[name].values.ravel()[rows] for name in TABLE_1}
        means = {name: float(fitted[name].mean()) for name in TABLE_1}
    elif estimator.calibration is not None:
        found |= _published(n, rng)
        means = {name: mean for name, (mean, _) in TABLE_1.items()}
    if method_sd is not None or "sigma_eta" not in found:
        found["sigma_eta"] = np.full(n, method_sd or estimator.log_sd or 0.0)
    error = xr.Dataset(
        {
            name: (SAMPLE, values.reshape(shape), {"mean": means.get(name, 0.0)})
            for name, values in found.items()
            if name not in COEFFICIENTS or name in estimator.inputs
        },
        {dim: draws[dim] for dim in SAMPLE},
    )
    if calibration is not None and "valid" in fitted.attrs:
        error.attrs["valid"] = fitted.attrs["valid"]
    return error
