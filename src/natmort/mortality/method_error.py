"""Method error: how far a stock's true M may lie from what an estimator says.

It is eta in Equations 10 and 11 of López Quintero et al. (2017): ln eta = sigma_eta · z, where z is
standard normal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.maths import Floats
from natmort.core.seeds import even_normal, stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, listing
from natmort.estimators.catalogue import COMBINED, RECOMMENDED
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import CalibrationRecord, Measured
from natmort.estimators.size_formulas import LENGTH_EXPONENT, LENGTH_EXPONENT_SD
from natmort.mortality.options import MortalityOptions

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


@dataclass(frozen=True, eq=False)
class MethodError:
    """An estimator's error in each draw.

    Attributes
    ----------
    kind
        The option ``method_error``.
    sigma, z
        The SD of ln eta, and a standard normal score that all sizes and groups share.
    coefficients, mean_coefficients
        Those of the estimator's coefficients that are uncertain, and their means.
    waves, shared_variance
        For a smooth error: the amplitudes of its waves, and the share of its variance that is
        common to all sizes.
    seed
        From which independent errors are drawn.
    """

    kind: str = "off"
    sigma: xr.DataArray = field(default_factory=lambda: xr.DataArray(0.0))
    z: xr.DataArray = field(default_factory=lambda: xr.DataArray(0.0))
    coefficients: Mapping[str, xr.DataArray] = field(default_factory=dict)
    mean_coefficients: Mapping[str, float] = field(default_factory=dict)
    waves: xr.DataArray | None = None
    shared_variance: float = 1.0
    seed: int = 0

    def eta(self, M: xr.DataArray, inputs: Inputs) -> xr.DataArray:
        """The factor by which each value of the formula, M, errs."""
        z = self.z
        if self.kind == "independent":
            z = M.copy(data=stream(self.seed, "independent error").standard_normal(M.shape))
        elif self.waves is not None:
            in_shape = _sum_waves(self.waves, inputs.get("L/Linf"))
            z = self.shared_variance**0.5 * z + (1 - self.shared_variance) ** 0.5 * in_shape
        return xr.ufuncs.exp(self.sigma * z)


def _sum_waves(waves: xr.DataArray, share_of_linf: xr.DataArray | None) -> xr.DataArray:
    """A standard normal error that is smooth in ln(L / Linf)."""
    if share_of_linf is None:
        raise InputError("`method_error` 'smooth' needs Linf and a length. Use 'shared'.")
    log_share = np.log(share_of_linf)
    total = xr.DataArray(0.0)
    for i, (frequency, power) in enumerate(zip(_FREQUENCIES, _POWERS / _POWERS.sum(), strict=True)):
        cosine = waves.isel(wave=2 * i) * np.cos(frequency * log_share)
        sine = waves.isel(wave=2 * i + 1) * np.sin(frequency * log_share)
        total = total + power**0.5 * (cosine + sine)
    return total


def draw_method_error(
    draws: xr.Dataset,
    estimator: Estimator,
    log_sd: xr.DataArray | float,
    options: MortalityOptions,
    measured: Measured,
) -> MethodError:
    """Draw an error for each draw of the traits. ``log_sd`` serves unless a regression has one."""
    zeros = xr.DataArray(
        np.zeros([draws.sizes[dim] for dim in SAMPLE]), {dim: draws[dim].variable for dim in SAMPLE}
    )
    seed = options.seed or 0
    rng = stream(seed, "method error")
    z = zeros + even_normal(zeros.size, rng).reshape(zeros.shape)
    drawn, means = _draw_coefficients(estimator, options, zeros.size, rng)
    by_draw = {name: zeros + x.reshape(zeros.shape) for name, x in drawn.items()}
    names = [name for name in by_draw if name in estimator.inputs]
    waves = None
    if options.method_error == "smooth":
        dims = [dim for dim in (*SAMPLE, "group") if dim in draws.dims]
        shape = [*(draws.sizes[dim] for dim in dims), 2 * _FREQUENCIES.size]  # a cosine and a sine
        waves = xr.DataArray(rng.standard_normal(shape), dims=(*dims, "wave"))
    between, within = measured["sigma_stock"] ** 2, measured["sigma_within"] ** 2
    return MethodError(
        kind=options.method_error,
        sigma=zeros + (options.method_sd or by_draw.get("sigma_eta", log_sd)),
        z=z,
        coefficients={name: by_draw[name] for name in names},
        mean_coefficients={name: means[name] for name in names},
        waves=waves,
        shared_variance=between / (between + within),
        seed=seed,
    )


def _draw_coefficients(
    estimator: Estimator, options: MortalityOptions, n: int, rng: np.random.Generator
) -> tuple[dict[str, Floats], dict[str, float]]:
    """Draws of an estimator's coefficients and of sigma_eta, if it has them; and their means."""
    fitted = options.calibration_by_length
    if fitted is not None and not (estimator.calibration and "beta0" in estimator.inputs):
        _check_calibration_applies(estimator, fitted)
    elif fitted is not None:
        fitted = as_draws(fitted, TABLE_1)
        rows = rng.integers(fitted["sigma_eta"].size, size=n)
        drawn = {name: fitted[name].values.ravel()[rows] for name in TABLE_1}
        return drawn, {name: float(fitted[name].mean()) for name in TABLE_1}
    elif estimator.calibration is not None:
        return _draw_table_1(n, rng), {name: mean for name, (mean, _) in TABLE_1.items()}
    table = LORENZEN.get(estimator.id, {})
    if estimator.id == RECOMMENDED:
        table = {"length_exponent": (LENGTH_EXPONENT, LENGTH_EXPONENT_SD)}
        rng = stream(options.seed or 0, "recommended shape")
    drawn = {name: mean + sd * even_normal(n, rng) for name, (mean, sd) in table.items()}
    return drawn, {name: mean for name, (mean, _) in table.items()}


def _check_calibration_applies(estimator: Estimator, fitted: xr.Dataset) -> None:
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


def _draw_table_1(n: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Correlated normal coefficients, and a lognormal sigma, with the table's means and SDs."""
    mean, sd = np.array(list(TABLE_1.values())).T
    betas = mean[:3] + sd[:3] * (rng.standard_normal((n, 3)) @ np.linalg.cholesky(CORRELATION).T)
    log_variance = np.log1p((sd[3] / mean[3]) ** 2)
    sigma = mean[3] * rng.lognormal(-log_variance / 2, log_variance**0.5, n)
    return dict(zip(TABLE_1, [*betas.T, sigma], strict=True))
