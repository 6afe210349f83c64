"""Figures measured on tables of stocks whose M is known: shipped ones, or the user's own."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.netcdf import opened
from natmort.core.provenance import Record
from natmort.core.types import FilePath, Fit

# The contents of a calibration's measured.json.
Measured: TypeAlias = Mapping[str, Any]
# For each input, the lowest and the highest value at which an estimator was tested.
Ranges: TypeAlias = dict[str, tuple[float, float]]


class CalibrationRecord(Record):
    """A calibration by length has the ``valid`` ranges; one by longevity has ``tables``."""

    measured: dict[str, Any] | None = None
    valid: Ranges | None = None
    tables: dict[str, dict[str, list[Any]]] | None = None


def as_calibration(source: Fit | FilePath) -> xr.Dataset:
    """The draws of a calibration, given as a fit or as the folder that holds one."""
    return as_draws(opened(source, "calibration.nc"))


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
    return {**shipped(), **(CalibrationRecord.of(as_calibration(calibration)).measured or {})}
