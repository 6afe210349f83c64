"""Figures measured on tables of stocks whose M is known: shipped ones, or the user's own."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from natmort.core.containers import groups_of
from natmort.core.draws import as_draws
from natmort.core.netcdf import opened
from natmort.core.provenance import Provenance, Record
from natmort.core.types import FilePath, Fit
from natmort.estimators.adjustments import Adjustment, adjustments_for

# The contents of a calibration's measured.json.
Measured: TypeAlias = Mapping[str, Any]
# For each input, the lowest and the highest value at which an estimator was tested.
Ranges: TypeAlias = dict[str, tuple[float, float]]


class CalibrationRecord(Record):
    """A calibration by length has ``valid`` and ``adjustments``. One by longevity has tables."""

    measured: dict[str, Any] | None = None
    valid: Ranges | None = None
    adjustments: dict[str, Adjustment] | None = None
    tables: dict[str, dict[str, list[Any]]] | None = None


def as_calibration(source: Fit | FilePath) -> xr.Dataset:
    """The draws of a calibration, given as a fit or as the folder that holds one."""
    fit = opened(source, "calibration.nc")
    draws = as_draws(fit)
    stocks = groups_of(fit).get("observed_data")
    if stocks is not None and "L" in stocks and CalibrationRecord.of(draws).adjustments is None:
        return CalibrationRecord(adjustments=adjustments_for(stocks, draws)).onto(draws)
    return draws


@functools.cache
def shipped() -> Measured:
    """The figures in ``figures/``. Each file records the command that made it."""
    folder = Path(__file__).with_name("figures")
    parts = [json.loads(path.read_text("utf-8")) for path in sorted(folder.glob("*.json"))]
    return {name: value for part in parts for name, value in part.items()}


def figures(calibration: Fit | FilePath | None = None) -> Measured:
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
