"""How far each estimator's M lies from the true M."""

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.provenance import Record, kind_of
from natmort.errors import InputError

KIND = "scores"
_AT_AGE = ("estimated_M", "low", "high", "true_M")
_OF_ADULTS = ("estimated_adult_M", "adult_low", "adult_high", "true_adult_M")


class ScoresRecord(Record):
    skipped: dict[str, str]  # the estimators that could not run, each with the reason


def checked_scores(scores: object) -> xr.Dataset:
    """The scores, with any dimension back in place from which one value was selected."""
    if not isinstance(scores, xr.Dataset) or kind_of(scores) != KIND:
        raise InputError(
            f"This {type(scores).__name__} holds no scores. Give the dataset that "
            "score_estimators made."
        )
    dims = ("estimator", "run", "age")
    for name in (*dims, *_AT_AGE, *_OF_ADULTS):
        if name not in scores.variables or scores[name].size == 0:
            raise InputError(
                f"These scores have no {name!r} left. Use them as they were made, or select some "
                "of their estimators, runs or ages."
            )
    if set(scores.dims) - set(dims):
        raise InputError("This dataset joins several sets of scores. Take them one at a time.")
    return scores.expand_dims([dim for dim in dims if dim not in scores.dims])


def score_table(source: xr.Dataset) -> pd.DataFrame:
    """A row for each estimator, from the least RMSE over ages. Each age counts the same."""
    scores = checked_scores(source)
    at_age = _scores(*(scores[name] for name in _AT_AGE))
    of_adults = _scores(*(scores[name] for name in _OF_ADULTS))
    columns = {
        **at_age,
        "adult_M": _by_estimator(scores["estimated_adult_M"]).median(axis=1),
        "true_adult_M": float(scores["true_adult_M"].mean()),
        **{f"adult_{name}": score for name, score in of_adults.items()},
    }
    return pd.DataFrame(columns).sort_values("rmse", kind="stable").reset_index()


def _scores(
    M: xr.DataArray, low: xr.DataArray, high: xr.DataArray, true: xr.DataArray
) -> dict[str, pd.Series]:
    """The mean and root mean square of ln(M / true), and the share of intervals that hold true."""
    error = _by_estimator(xr.ufuncs.log(M / true))
    holds_truth = _by_estimator((low <= true) & (true <= high))
    return {
        "bias": error.mean(axis=1, skipna=False),
        "rmse": np.sqrt((error**2).mean(axis=1, skipna=False)),
        "coverage": holds_truth.mean(axis=1),
    }


def _by_estimator(values: xr.DataArray) -> pd.DataFrame:
    """A row for each estimator, with all of its runs and ages."""
    rows = values.transpose("estimator", ...).to_numpy().reshape(values.sizes["estimator"], -1)
    return pd.DataFrame(rows, index=values.get_index("estimator"))
