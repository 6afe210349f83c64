"""Figures measured on tables of stocks whose M is known: shipped ones, or the user's own."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy
import xarray as xr
from pydantic import BaseModel

from natmort.core.draws import as_draws, groups_of
from natmort.core.maths import Array
from natmort.core.netcdf import opened
from natmort.core.priors import Z95
from natmort.core.provenance import Provenance, Record
from natmort.core.types import FilePath, Fit
from natmort.estimators.definition import Estimator
from natmort.estimators.size_formulas import charnov, gislason, lorenzen2022_growth

# The contents of a calibration's measured.json.
Measured: TypeAlias = Mapping[str, Any]
# For each input, the lowest and the highest value at which an estimator was tested.
Ranges: TypeAlias = dict[str, tuple[float, float]]


class Adjustment(BaseModel):
    """How a table of the user's own stocks moves an estimator of M at length.

    M becomes the formula, with these ``coefficients``, times exp(``bias``).
    """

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


class CalibrationRecord(Record):
    """A calibration by length has ``valid`` and ``adjustments``. One by longevity has tables."""

    measured: dict[str, Any] | None = None
    valid: Ranges | None = None
    adjustments: dict[str, Adjustment] | None = None
    tables: dict[str, dict[str, list[Any]]] | None = None


def fit_adjustments(stocks: xr.Dataset, regression: xr.Dataset) -> dict[str, Adjustment]:
    """The adjustment of each estimator that a calibration by length moves.

    A fixed formula keeps its shape, and takes the mean and the scatter of its errors in ln M.
    charnov_regression takes the regression's coefficients. Each log-SD is that of the normal whose
    95% interval is the prediction interval for a new stock.
    """
    n = stocks["M"].size
    widening = np.sqrt(1 + 1 / n) * scipy.stats.t.ppf(0.975, n - 1) / Z95
    adjustments = {}
    for formula in (charnov, gislason, lorenzen2022_growth):
        predicted = formula(stocks["L"], stocks["Linf"], stocks["K"])
        errors = np.log(np.asarray(stocks["M"] / predicted))
        log_sd = errors.std(ddof=1) * widening
        adjustments[formula.__name__] = Adjustment(bias=errors.mean(), log_sd=log_sd)
    adjustments["charnov_regression"] = Adjustment(
        log_sd=float(regression["sigma_eta"].mean()) * widening,
        coefficients={name: float(regression[name].mean()) for name in ("beta0", "beta1", "beta2")},
    )
    return adjustments


def as_calibration(source: Fit | FilePath) -> xr.Dataset:
    """The draws of a calibration, given as a fit or as the folder that holds one."""
    fit = opened(source, "calibration.nc")
    draws = as_draws(fit)
    stocks = groups_of(fit).get("observed_data")
    if stocks is not None and "L" in stocks and CalibrationRecord.of(draws).adjustments is None:
        return CalibrationRecord(adjustments=fit_adjustments(stocks, draws)).onto(draws)
    return draws


@functools.cache
def shipped() -> Measured:
    """The figures in ``figures/``. Each file records the command that made it."""
    folder = Path(__file__).with_name("figures")
    parts = [json.loads(path.read_text("utf-8")) for path in sorted(folder.glob("*.json"))]
    return {name: value for part in parts for name, value in part.items()}


def measured_errors(calibration: Fit | FilePath | None = None) -> Measured:
    """The shipped figures, with those of a calibration in their place."""
    if calibration is None:
        return shipped()
    fitted = as_calibration(calibration)
    record = CalibrationRecord.of(fitted)
    return {
        **shipped(),
        **(record.measured or {}),
        "adjustments": record.adjustments or {},
        "calibrated_on": Provenance.of(fitted).source or "your own table",
    }
