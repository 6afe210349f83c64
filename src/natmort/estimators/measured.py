"""Figures measured on tables of stocks whose M is known: shipped ones, or the user's own."""

import functools
import json
import os
from pathlib import Path
from typing import Any

import xarray as xr

from natmort.core import netcdf
from natmort.core.draws import as_draws, recorded


def as_calibration(source: Any) -> xr.Dataset:
    if isinstance(source, str | os.PathLike):
        source = netcdf.read(
            Path(source, "calibration.nc") if Path(source).is_dir() else Path(source)
        )
    return as_draws(source)


@functools.cache
def shipped() -> dict[str, Any]:
    """The figures in ``figures/``. Each file records the command that made it."""
    folder = Path(__file__).with_name("figures")
    parts = [json.loads(path.read_text("utf-8")) for path in sorted(folder.glob("*.json"))]
    return {name: value for part in parts for name, value in part.items()}


def figures(calibration: Any = None) -> dict[str, Any]:
    """The shipped figures, with those of a calibration in their place."""
    if calibration is None:
        return shipped()
    return shipped() | recorded(as_calibration(calibration), "measured", {})
