"""How a table of the user's own stocks moves the estimators of M at length."""

import dataclasses
import functools

import numpy as np
import xarray as xr
from pydantic import BaseModel
from scipy import stats

from natmort.core.maths import Array
from natmort.core.priors import Z95
from natmort.estimators.definition import Estimator
from natmort.estimators.length_formulas import charnov, gislason, lorenzen2022_growth

_FIXED_FORMULAS = {
    "charnov": charnov,
    "gislason": gislason,
    "lorenzen2022_growth": lorenzen2022_growth,
}
_COEFFICIENTS = ("beta0", "beta1", "beta2")


class Adjustment(BaseModel):
    """M becomes the formula, with these ``coefficients``, times exp(``bias``)."""

    bias: float = 0.0
    log_sd: float
    coefficients: dict[str, float] = {}

    def applied_to(self, estimator: Estimator) -> Estimator:
        formula = functools.partial(estimator.function, **self.coefficients)

        @functools.wraps(formula)
        def adjusted(**inputs: Array) -> Array:
            return np.exp(self.bias) * formula(**inputs)

        return dataclasses.replace(
            estimator, function=adjusted, log_sd=self.log_sd, error_source="calibrated"
        )


def adjustments_for(stocks: xr.Dataset, regression: xr.Dataset) -> dict[str, Adjustment]:
    """A fixed formula keeps its shape, and takes the mean and the scatter of its errors in ln M.

    Its log-SD is that of the normal whose 95% interval is the prediction interval for a new stock.
    """
    n = stocks["M"].size
    widening = np.sqrt(1 + 1 / n) * stats.t.ppf(0.975, n - 1) / Z95
    adjustments = {}
    for name, formula in _FIXED_FORMULAS.items():
        predicted = formula(stocks["L"], stocks["Linf"], stocks["K"])
        errors = np.log(np.asarray(stocks["M"] / predicted))
        adjustments[name] = Adjustment(bias=errors.mean(), log_sd=errors.std(ddof=1) * widening)
    adjustments["charnov_regression"] = Adjustment(
        log_sd=float(regression["sigma_eta"].mean()) * widening,
        coefficients={name: float(regression[name].mean()) for name in _COEFFICIENTS},
    )
    return adjustments
