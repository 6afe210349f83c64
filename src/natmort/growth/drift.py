"""Growth that drifts by year of capture.

ln Linf and ln K each depart from their mean over the years by a random walk, plus noise of each
year's own. That noise takes up hauls and cohorts, which a walk alone would mistake for certainty.
Each curve is then size at age in one year, and not the growth of a cohort.

The departures sum to zero over the years with fish. They are written as *patterns*, the
eigenvectors of the walk's covariance, whose weights are independent: pattern k has the variance
walk_sd² · λ_k + year_sd².
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.core.maths import Floats
from natmort.core.traits import SAMPLE


@dataclass(frozen=True)
class Patterns:
    """The eigenvectors (columns of ``shapes``) and eigenvalues of a centred walk's covariance."""

    years: Floats
    shapes: Floats
    variances: Floats

    @classmethod
    def from_years(cls, years_with_fish: list[int]) -> "Patterns":
        years = np.array(years_with_fish, float)
        centring = np.eye(years.size) - 1 / years.size
        variances, shapes = np.linalg.eigh(centring @ _walk_covariance(years, years) @ centring)
        return cls(years, shapes[:, 1:], variances[1:])  # the first is the mean, which is left out


def _walk_covariance(years: Floats, others: Floats) -> Floats:
    """The covariance of a walk with steps of variance 1, but for terms that centring removes."""
    return -np.abs(years[:, None] - others) / 2


def fill_missing_years(
    draws: xr.Dataset, drifting: dict[str, str], rng: np.random.Generator
) -> xr.Dataset:
    """Fill in the years that have no fish. ``drifting`` gives each part's name in the draws."""
    patterns = Patterns.from_years(list(draws["year"].values))
    every_year = np.arange(patterns.years[0], patterns.years[-1] + 1).astype(int)
    if every_year.size == patterns.years.size:
        return draws
    filled = draws.reindex(year=every_year)
    for part, name in drifting.items():
        logs = np.log(draws[name].transpose(*SAMPLE, ..., "year").values)
        spare_axes = (..., *[None] * (logs.ndim - len(SAMPLE)))
        walk_sd, year_sd = (draws[f"{part}_{x}_sd"].values[spare_axes] for x in ("walk", "year"))
        values = np.exp(_draw_missing_years(logs, every_year, patterns, walk_sd, year_sd, rng))
        filled[name] = filled[name].transpose(*SAMPLE, ..., "year").copy(data=values)
    return filled


def _draw_missing_years(
    logs: Floats,
    every_year: np.ndarray,
    patterns: Patterns,
    walk_sd: Floats,
    year_sd: Floats,
    rng: np.random.Generator,
) -> Floats:
    """A draw of every year, given those with fish.

    A free path is drawn, and then corrected by the regression of each year on the patterns, so
    that it goes through the years that are known (Matheron's rule).
    """
    shape = (*logs.shape[:-1], every_year.size)
    free = walk_sd * rng.standard_normal(shape).cumsum(axis=-1)
    free += year_sd * rng.standard_normal(shape)
    has_fish = np.isin(every_year, patterns.years)
    misses = logs - free[..., has_fish]

    with_walk = _walk_covariance(every_year, patterns.years) - _walk_covariance(
        patterns.years, patterns.years
    ).mean(0)
    pattern_variance = walk_sd**2 * patterns.variances + year_sd**2
    weights = walk_sd**2 * (misses @ patterns.shapes) / pattern_variance
    path = free + misses.mean(axis=-1, keepdims=True) + weights @ (with_walk @ patterns.shapes).T
    path[..., has_fish] = logs
    return path
