"""Mean weights by year and age, as traits from which a weight estimator gives M."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.provenance import Provenance
from natmort.core.traits import WEIGHT_AT_AGE
from natmort.core.types import TableSource
from natmort.errors import InputError, warn
from natmort.tables.measurements import GRAMS_PER_UNIT
from natmort.tables.weights_at_age import read_weights_at_age

# In grams. The heaviest age of an assessed fish is rarely outside these.
_LIGHTEST_ADULT = 3.0
_HEAVIEST_ADULT = 700_000.0
_LIGHTEST_YEARLING = 1.0
_MOST_TIMES_OFF = 6  # from the median at an age. Real weights vary less from year to year.


def with_weights_at_age(
    draws: xr.Dataset,
    data: TableSource,
    unit: str,
    ages: Sequence[float] | None = None,
    smooth_years: int | None = None,
) -> xr.Dataset:
    """The draws with the weights, in grams. Any below the first of the ``ages`` are not needed."""
    weights, source = read_weights_at_age(data, unit)
    if ages is not None:
        weights = weights.loc[:, min(int(min(ages)), weights.columns[-1]) :]
    _check(weights, source)
    grams = weights * GRAMS_PER_UNIT[unit]
    _doubt_the_unit(grams, unit, source)
    _doubt_odd_weights(weights, source)
    if smooth_years is not None:
        grams = _running_mean(grams, smooth_years)
    table = xr.DataArray(
        grams.to_numpy(float),
        {"year": grams.index.to_numpy(int), "age_class": grams.columns.to_numpy(int)},
        ("year", "age_class"),
        attrs={"units": "g"},
    )
    record = Provenance(source=source, weights_smoothed_over=smooth_years)
    return record.onto(draws.assign({WEIGHT_AT_AGE: table}))


def _check(weights: pd.DataFrame, source: str) -> None:
    is_bad = ~(np.isfinite(weights) & (weights > 0))
    if not is_bad.to_numpy().any():
        return
    row, column = np.argwhere(is_bad.to_numpy())[0]
    year, age, weight = weights.index[row], weights.columns[column], weights.iloc[row, column]
    what = "missing, or no number" if np.isnan(weight) else f"{weight:g}"
    others = f" So are {count - 1:,} more." if (count := is_bad.to_numpy().sum()) > 1 else ""
    cure = "Fill it in"
    if not is_bad.iloc[:, 1:].to_numpy().any() and weights.columns.size > 1:
        cure += f", or leave that age out by setting `ages` to {age + 1}:{weights.columns[-1]}"
    raise InputError(
        f"In {source}, the weight at age {age} in {year} is {what}, which gives no M."
        f"{others} {cure}."
    )


def _doubt_the_unit(grams: pd.DataFrame, unit: str, source: str) -> None:
    by_age = grams.median()
    from_age_one = by_age.loc[1:]
    if not _LIGHTEST_ADULT <= by_age.max() <= _HEAVIEST_ADULT:
        found = f"the heaviest age in {source} weighs {by_age.max():,.3g} g"
    elif from_age_one.min() < _LIGHTEST_YEARLING:
        found = f"age {from_age_one.idxmin()} in {source} weighs {from_age_one.min():.3g} g"
    else:
        return
    warn(
        "unit-doubtful",
        f"In {unit}, {found}. Check `weight_unit`: a factor of 1,000 in weight is one of about 7 "
        "in M.",
    )


def _doubt_odd_weights(weights: pd.DataFrame, source: str) -> None:
    """Such as a code for a missing value, or a slipped decimal point."""
    times_off = np.exp(np.abs(np.log(weights / weights.median()))).stack()
    if (odd := times_off[times_off > _MOST_TIMES_OFF]).empty:
        return
    year, age = odd.idxmax()
    others = f" {len(odd) - 1:,} more are far from theirs." if len(odd) > 1 else ""
    warn(
        "unit-doubtful",
        f"In {source}, the weight at age {age} in {year} is {weights.loc[year, age]:g}, and the "
        f"median at that age is {weights[age].median():.3g}.{others} Each was used as it is. If "
        "one is a slip, or a code for a missing weight, mend it.",
    )


def _running_mean(weights: pd.DataFrame, years: int) -> pd.DataFrame:
    """The mean over a window centred on each year. At either end the window is cut short."""
    every_year = range(weights.index[0], weights.index[-1] + 1)
    window = weights.reindex(every_year).rolling(years, center=True, min_periods=1)
    return window.mean().loc[weights.index]
