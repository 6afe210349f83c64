"""Which ages are those of adults, and the plain mean of M over them."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from natmort.core.traits import SAMPLE
from natmort.mortality.longevity import has_stated_tmax, maturity_age, oldest_fish

MAtAgeOrLength = Callable[..., xr.DataArray]

_LATEST_START = 0.75  # of the last age, so that some adult ages are always left
_STEPS = xr.DataArray((np.arange(12) + 0.5) / 12, dims="step")
ADULT_SHARES_OF_LINF = (2 + _STEPS) / 3  # the top third, where no ages say which fish are adults


def last_adult_age(draws: xr.Dataset) -> xr.DataArray | None:
    """A tmax that was stated, or else the age of the oldest fish."""
    return draws["tmax"].median(SAMPLE) if has_stated_tmax(draws) else oldest_fish(draws)


def first_adult_age(draws: xr.Dataset, last: xr.DataArray) -> xr.DataArray | None:
    """Each draw's age at maturity, or the nearest thing to it."""
    mature, _ = maturity_age(draws)
    if mature is not None and "year" in mature.dims:  # so that years are compared over like ages
        mature = mature.mean("year")
    return None if mature is None else xr.ufuncs.minimum(mature, _LATEST_START * last)


def mean_over_adults(
    M_at: MAtAgeOrLength, draws: xr.Dataset, last: xr.DataArray | None
) -> xr.DataArray:
    """The unweighted mean of M over adult ages; or, with no ages, over the top third of lengths."""
    first = None if last is None else first_adult_age(draws, last)
    if first is None or last is None:
        return _mean(M_at(length=draws.get("Linf", 1.0) * ADULT_SHARES_OF_LINF))
    return _mean(M_at(age=first + (last - first) * _STEPS))


def _mean(M: xr.DataArray) -> xr.DataArray:
    return M.mean("step") if "step" in M.dims else M
