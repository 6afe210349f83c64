"""One estimator's answer in each survey: M at age and for adults, with 95% intervals."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import special

from natmort.core.traits import SAMPLE
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.mortality.building import build_schedule
from natmort.mortality.options import MortalityOptions
from natmort.mortality.scoring.truth import Truth

_ENDS = xr.DataArray([0.025, 0.975], dims="end")


def from_formula(estimator: Estimator, truth: Truth, tmax: xr.DataArray) -> xr.Dataset:
    """The formula in all runs at once, with the lognormal error that ``estimate`` gives it."""
    assert estimator.log_sd is not None  # every formula with an id has one
    traits = truth.as_draws(1).assign(tmax=tmax)
    value = estimator.evaluate(Inputs(traits, age=truth.age))
    value = value.isel(chain=0, draw=0, drop=True, missing_dims="ignore")
    M = value.broadcast_like(tmax).broadcast_like(truth.age)
    adult_M = truth.mean_over_adults(M)
    error = np.exp(estimator.log_sd * special.ndtri(_ENDS))
    return _answer(M, M * error, adult_M, adult_M * error)


def from_schedule(draws: xr.Dataset, options: MortalityOptions, truth: Truth) -> xr.Dataset:
    """The recommended or the combined M in one run, as ``m_at_age`` gives it."""
    drawn = build_schedule(draws, options).mortality(age=truth.age)
    drawn_adult = truth.mean_over_adults(drawn)
    return _answer(
        drawn.median(SAMPLE), _ends_of(drawn), drawn_adult.median(SAMPLE), _ends_of(drawn_adult)
    )


def joined(answers: Sequence[xr.Dataset], dim: str, labels: Sequence[str | int]) -> xr.Dataset:
    return xr.concat(answers, dim, data_vars="all", join="exact").assign_coords({dim: list(labels)})


def _ends_of(drawn: xr.DataArray) -> xr.DataArray:
    return drawn.quantile(_ENDS.values, SAMPLE).drop_vars("quantile").rename(quantile="end")


def _answer(
    M: xr.DataArray, ends: xr.DataArray, adult_M: xr.DataArray, adult_ends: xr.DataArray
) -> xr.Dataset:
    variables = {
        "estimated_M": M,
        "low": ends.isel(end=0),
        "high": ends.isel(end=1),
        "estimated_adult_M": adult_M,
        "adult_low": adult_ends.isel(end=0),
        "adult_high": adult_ends.isel(end=1),
    }
    return xr.Dataset(
        {name: x.drop_attrs().assign_attrs(units="1/year") for name, x in variables.items()}
    )
