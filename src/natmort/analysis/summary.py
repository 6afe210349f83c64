"""Tables for the user, of anything that natmort makes."""

from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from natmort.analysis.result import Comparison
from natmort.analysis.tables import (
    difference_table,
    mortality_table,
    parameter_table,
    survival_table,
)
from natmort.core.draws import columns_of
from natmort.core.from_r import for_r
from natmort.core.options import checked
from natmort.core.priors import Priors
from natmort.core.provenance import kind_of
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource, Model
from natmort.growth.residuals import chains_of
from natmort.population import scores
from natmort.tables.cells import is_number


@checked
def summary(source: DrawsSource | Comparison | Model, *, differences: bool = False) -> pd.DataFrame:
    """A table of a fit's parameters, of M, of survival, of scores, or of a model's priors.

    Parameters get 95% highest-density intervals, and M and survival get 95% equal-tailed ones.

    Parameters
    ----------
    source : fit, result, comparison, dataset or model
        A result gives its growth. For its M, pass its ``at_age`` or ``at_length``.
    differences : bool
        Set each group against each other one; or, when there are more than six, against their mean.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> table = nm.summary(nm.recommend(tmax=20, ages=[5], seed=1).at_age)
    >>> table[["age", "median"]].round(2)
       age  median
    0  5.0    0.27
    """
    return for_r(_table_of(source, differences))


def _table_of(source: DrawsSource | Comparison | Model, differences: bool) -> pd.DataFrame:
    if isinstance(source, Comparison):
        return source.table
    if isinstance(priors := getattr(source, "priors", None), Priors):
        return priors.table()
    if isinstance(source, xr.Dataset) and kind_of(source) == scores.KIND:
        return scores.score_table(source)
    if isinstance(source, xr.Dataset) and "survival" in source:
        return survival_table(source)
    if isinstance(source, xr.Dataset) and "M" in source:
        return mortality_table(source)
    draws = chains_of(source)
    return difference_table(draws) if differences else parameter_table(draws)


@checked
def draws_table(source: DrawsSource) -> pd.DataFrame:
    """Every draw of a fit, of M or of survival, as a table that R's package posterior reads.

    Parameters
    ----------
    source : fit, result or dataset
        A result gives the chains of its fit. For its M, pass its ``at_age`` or ``at_length``.

    Returns
    -------
    pandas.DataFrame
        A row for each draw, numbered from 1 by ``.chain``, ``.iteration`` and ``.draw``. Each
        quantity has a column, such as ``Linf[F]``, or ``M[F,age_3]``.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> list(nm.draws_table(nm.m_at_age(draws, [1, 5])[["M"]]))
    ['.chain', '.iteration', '.draw', 'M[age_1]', 'M[age_5]']
    """
    is_draws = isinstance(source, xr.Dataset) and set(SAMPLE) <= set(source.dims)
    draws = cast(xr.Dataset, source) if is_draws else chains_of(source)
    draws = draws[[name for name, x in draws.items() if set(SAMPLE) <= set(x.dims)]]
    draws = draws.transpose(*SAMPLE, ...)
    draws = draws.assign_coords(
        {dim: _indices(draws[dim]) for dim in draws.dims if dim not in SAMPLE}
    )

    chains = draws.sizes["chain"]
    iterations = draws.sizes["draw"]
    numbering = {
        ".chain": np.repeat(np.arange(chains), iterations) + 1,
        ".iteration": np.tile(np.arange(iterations), chains) + 1,
        ".draw": np.arange(chains * iterations) + 1,
    }
    quantities = {label.replace(", ", ","): x.ravel() for label, x in columns_of(draws)}
    return pd.DataFrame(numbering | quantities)


def _indices(labels: xr.DataArray) -> list[str]:
    """In posterior, a number is a position from 1, and a comma starts the next dimension."""
    if "_dim_" in str(labels.name):  # PyMC's name for a dimension that has no labels
        return [str(position) for position in range(1, labels.size + 1)]
    words = [f"{x:.10g}" if isinstance(x, float) else str(x) for x in labels.values.tolist()]
    named = [f"{labels.name}_{word}" if is_number(word) else word for word in words]
    return [word.replace(", ", "_").replace(",", "_") for word in named]
