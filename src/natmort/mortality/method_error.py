"""Method error: how far a stock's true M may lie from what an estimator says."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from natmort.core.draws import SAMPLE, as_draws
from natmort.core.seeds import even_normal, stream
from natmort.errors import InputError
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import as_calibration

MODES = ("shared", "smooth", "independent", "off")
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

# The error in shape is a Gaussian process in ln(L / Linf), whose correlation is assumed to be
# exp(-distance² / 2). A few waves, from Gauss-Hermite quadrature, give it without any grid.
_FREQUENCIES, _POWERS = (x[4:] for x in np.polynomial.hermite_e.hermegauss(8))


def _published(n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    mean, sd = np.array(list(TABLE_1.values())).T
    betas = mean[:3] + sd[:3] * (rng.standard_normal((n, 3)) @ np.linalg.cholesky(CORRELATION).T)
    log_variance = np.log1p((sd[3] / mean[3]) ** 2)
    sigma = mean[3] * rng.lognormal(-log_variance / 2, log_variance**0.5, n)
    return dict(zip(TABLE_1, [*betas.T, sigma], strict=True))


def draw_error(
    draws: xr.Dataset, estimator: Estimator, recipe: Mapping[str, Any], figures: Mapping[str, Any]
) -> xr.Dataset:
    """For each draw: the error's log-SD, a standard normal level, and any coefficients.

    An attribute ``mean`` on a coefficient is its value when there is no method error.
    """
    shape, method_sd = (draws.sizes["chain"], draws.sizes["draw"]), recipe["method_sd"]
    n, rng = shape[0] * shape[1], stream(recipe["seed"], "method error")
    found, means = {"level": even_normal(n, rng)}, {}
    fitted = None if recipe["calibration"] is None else as_calibration(recipe["calibration"])
    if fitted is not None and "tables" in fitted.attrs:  # it has reached the estimator already
        fitted = None
    if fitted is not None:
        if estimator.calibration is None:
            raise InputError(
                f"A calibration by length does not apply to the estimator {estimator.id}. Leave it "
                "out, or give that estimator's error as method_sd."
            )
        fitted, rows = as_draws(fitted, TABLE_1), rng.integers(fitted["sigma_eta"].size, size=n)
        found |= {name: fitted[name].values.ravel()[rows] for name in TABLE_1}
        means = {name: float(fitted[name].mean()) for name in TABLE_1}
    elif estimator.calibration is not None:
        found |= _published(n, rng)
        means = {name: mean for name, (mean, _) in TABLE_1.items()}
    elif estimator.id == "combined":
        found["sigma_eta"] = draws["M_combined_sd"].values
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
    if fitted is not None and "valid" in fitted.attrs:
        error.attrs["valid"] = fitted.attrs["valid"]
    if recipe["method_error"] == "smooth":
        dims = [dim for dim in (*SAMPLE, "group") if dim in draws.dims]
        waves = rng.standard_normal([*(draws.sizes[dim] for dim in dims), 2 * _FREQUENCIES.size])
        share = figures["sigma_stock"] ** 2 / (
            figures["sigma_stock"] ** 2 + figures["sigma_within"] ** 2
        )
        error["waves"] = ((*dims, "wave"), waves, {"level_share": share})
    return error


def shape_error(error: xr.Dataset, log_share: Any) -> Any:
    """A standard normal error: part level, common to all, and part smooth in size, by group."""
    waves, share, total = error["waves"], error["waves"].attrs["level_share"], 0.0
    for i, (frequency, power) in enumerate(zip(_FREQUENCIES, _POWERS / _POWERS.sum(), strict=True)):
        cosine, sine = waves.isel(wave=2 * i), waves.isel(wave=2 * i + 1)
        angle = frequency * log_share
        total = total + power**0.5 * (cosine * np.cos(angle) + sine * np.sin(angle))
    return share**0.5 * error["level"] + (1 - share) ** 0.5 * total
