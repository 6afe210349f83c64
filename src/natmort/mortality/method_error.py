"""Method error: how far a stock's true M may lie from what an estimator says.

It is eta in Equations 10 and 11 of López Quintero et al. (2017): ln eta = sigma_eta · level, where
the level is standard normal.
"""

import numpy as np
import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.maths import Floats
from natmort.core.provenance import Record
from natmort.core.seeds import even_normal, stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, listing
from natmort.estimators.catalogue import COMBINED
from natmort.estimators.definition import Estimator
from natmort.estimators.measured import CalibrationRecord, Measured, as_calibration
from natmort.mortality.options import MortalityOptions

COEFFICIENTS = ("beta0", "beta1", "beta2", "length_exponent", "adult_share")

# Means and SDs are Table 1 of López Quintero et al. (2017). The paper gives no correlations.
# These come from least squares on 163 of its 168 rows (Gislason et al. 2010).
TABLE_1 = {
    "beta0": (-0.050, 0.110),
    "beta1": (-1.467, 0.125),
    "beta2": (1.007, 0.075),
    "sigma_eta": (0.749, 0.041),
}
CORRELATION = np.array([[1, 0.295, 0.717], [0.295, 1, -0.222], [0.717, -0.222, 1]])

# The means and SDs of Lorenzen's coefficients, as vitalBayes has them. Their correlations are not
# published, so they are drawn independently, which overstates the error of the line itself.
LORENZEN = {
    "lorenzen1996_regression": {"beta0": (3.69, 0.502), "beta1": (-0.305, 0.029)},
    "lorenzen2022_regression": {
        "beta0": (0.28, 0.105),
        "beta1": (-1.30, 0.059),
        "beta2": (1.08, 0.082),
    },
}

# The error in shape is a Gaussian process in ln(L / Linf), whose correlation is assumed to be
# exp(-distance² / 2). A few waves, from Gauss-Hermite quadrature, give it without any grid.
_FREQUENCIES, _POWERS = (half[4:] for half in np.polynomial.hermite_e.hermegauss(8))


class ErrorRecord(Record):
    """A coefficient's ``mean`` is its value when there is no method error.

    The waves' ``level_share`` is the share of the variance that is common to all sizes.
    """

    mean: float | None = None
    level_share: float | None = None


def calibration_by_length(options: MortalityOptions) -> xr.Dataset | None:
    """The user's own Table 1. A calibration by longevity reaches the estimator itself instead."""
    if options.calibration is None:
        return None
    fitted = as_calibration(options.calibration)
    return fitted if CalibrationRecord.of(fitted).tables is None else None


def is_calibrated_by_longevity(options: MortalityOptions) -> bool:
    return options.calibration is not None and calibration_by_length(options) is None


def draw_error(
    draws: xr.Dataset,
    estimator: Estimator,
    options: MortalityOptions,
    measured: Measured,
    seed: int,
) -> xr.Dataset:
    """For each draw: the error's log-SD, a standard normal level, and any coefficients."""
    shape = (draws.sizes["chain"], draws.sizes["draw"])
    n = shape[0] * shape[1]
    rng = stream(seed, "method error")
    values = {"level": even_normal(n, rng)}
    regression, means = _regression(estimator, calibration_by_length(options), n, rng)
    values |= {
        name: x for name, x in regression.items() if name in (*estimator.inputs, "sigma_eta")
    }
    if options.method_sd is not None or "sigma_eta" not in values:
        sd = options.method_sd or estimator.error_sd(draws)
        values["sigma_eta"] = np.broadcast_to(np.ravel(sd), n).copy()

    error = xr.Dataset(coords={dim: draws[dim].variable for dim in SAMPLE})
    for name, value in values.items():
        variable = xr.DataArray(value.reshape(shape), dims=SAMPLE)
        error[name] = ErrorRecord(mean=means.get(name, 0.0)).onto(variable)
    if options.method_error == "smooth":
        error["waves"] = _waves(draws, measured, rng)
    return error


def _regression(
    estimator: Estimator, fitted: xr.Dataset | None, n: int, rng: np.random.Generator
) -> tuple[dict[str, Floats], dict[str, float]]:
    """Draws of an estimator's coefficients and error, and their means, if it has them."""
    if fitted is None and estimator.calibration is None:
        table = LORENZEN.get(estimator.id, {})
        drawn = {name: mean + sd * even_normal(n, rng) for name, (mean, sd) in table.items()}
        return drawn, {name: mean for name, (mean, _) in table.items()}
    if fitted is None:
        return _from_table_1(n, rng), {name: mean for name, (mean, _) in TABLE_1.items()}
    if estimator.calibration is None or "beta0" not in estimator.inputs:
        _check_that_it_applies(estimator, fitted)
        return {}, {}
    fitted = as_draws(fitted, TABLE_1)
    rows = rng.integers(fitted["sigma_eta"].size, size=n)
    drawn = {name: fitted[name].values.ravel()[rows] for name in TABLE_1}
    return drawn, {name: float(fitted[name].mean()) for name in TABLE_1}


def _check_that_it_applies(estimator: Estimator, fitted: xr.Dataset) -> None:
    """A calibration by length has moved the estimator already, or else cannot."""
    adjusted = CalibrationRecord.of(fitted).adjustments
    if adjusted is None:
        raise InputError(
            "This calibration has lost its table of stocks, which is needed to set the level of "
            f"{estimator.id}. Pass the whole fit, or its folder."
        )
    if estimator.id not in (*adjusted, COMBINED):
        raise InputError(
            f"A calibration by length does not apply to the estimator {estimator.id}, but only to "
            f"{listing(adjusted)}. Leave it out, or give that estimator's error as `method_sd`."
        )


def _from_table_1(n: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Correlated normal coefficients, and a lognormal sigma, with the table's means and SDs."""
    mean, sd = np.array(list(TABLE_1.values())).T
    betas = mean[:3] + sd[:3] * (rng.standard_normal((n, 3)) @ np.linalg.cholesky(CORRELATION).T)
    log_variance = np.log1p((sd[3] / mean[3]) ** 2)
    sigma = mean[3] * rng.lognormal(-log_variance / 2, log_variance**0.5, n)
    return dict(zip(TABLE_1, [*betas.T, sigma], strict=True))


def _waves(draws: xr.Dataset, measured: Measured, rng: np.random.Generator) -> xr.DataArray:
    """The amplitudes of a cosine and a sine at each frequency, for each draw and group."""
    dims = [dim for dim in (*SAMPLE, "group") if dim in draws.dims]
    amplitudes = rng.standard_normal([*(draws.sizes[dim] for dim in dims), 2 * _FREQUENCIES.size])
    between = measured["sigma_stock"] ** 2
    within = measured["sigma_within"] ** 2
    record = ErrorRecord(level_share=between / (between + within))
    return record.onto(xr.DataArray(amplitudes, dims=(*dims, "wave")))


def smooth_error(error: xr.Dataset, log_share: xr.DataArray) -> xr.DataArray:
    """A standard normal error: part level, common to all, and part smooth in ln(L / Linf)."""
    waves = error["waves"]
    in_shape = xr.DataArray(0.0)
    for i, (frequency, power) in enumerate(zip(_FREQUENCIES, _POWERS / _POWERS.sum(), strict=True)):
        cosine = waves.isel(wave=2 * i) * np.cos(frequency * log_share)
        sine = waves.isel(wave=2 * i + 1) * np.sin(frequency * log_share)
        in_shape = in_shape + power**0.5 * (cosine + sine)
    level_share = ErrorRecord.of(waves).level_share or 0.0
    return level_share**0.5 * error["level"] + (1 - level_share) ** 0.5 * in_shape
