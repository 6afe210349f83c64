"""The lengths or ages at which something is wanted."""

import math

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.draws import case_dims
from natmort.core.options import plain
from natmort.core.traits import SAMPLE
from natmort.core.types import Points
from natmort.errors import InputError


def grid(name: str, values: Points, *, zero: bool = False, unit: str = "cm") -> xr.DataArray:
    """Ages, or lengths in some ``unit``, as an axis. ``zero`` says whether 0 is allowed."""
    listed = plain(values, f"The list of {name}s")
    try:
        points = np.atleast_1d(np.asarray(listed, float))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name}s must be numbers, such as [1, 2, 3], not {values!r}."
        ) from None
    limits.POINTS.check(points.size, f"The list of {name}s")
    if points.ndim != 1 or not points.size or np.unique(points).size < points.size:
        raise InputError(f"The {name}s must be a flat list of one or more different numbers.")
    is_allowed = np.isfinite(points) & (points >= 0 if zero else points > 0)
    if not is_allowed.all():
        rule = "0 or more" if zero else "above 0"
        raise InputError(
            f"Each {name} must be finite and {rule}, which {points[~is_allowed][0]:g} is not."
        )
    if name == "age":
        limits.AGE.check(points.max(), "The last of the ages")
    attrs = {"units": "year" if name == "age" else unit}
    return xr.DataArray(points, dims=name, coords={name: (name, points, attrs)})


def check_size(draws: xr.Dataset, points: int, asker: str) -> None:
    """Refuse to work out more values, for each draw and group, than memory can hold."""
    for_each_point = math.prod(draws.sizes[dim] for dim in (*SAMPLE, *case_dims(draws)))
    limits.VALUES.check(for_each_point * points, asker)
