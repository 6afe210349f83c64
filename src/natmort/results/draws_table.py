"""Draws as one plain table, for R and other programs."""

from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import columns_of
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource
from natmort.errors import checked
from natmort.growth.residuals import chains_of
from natmort.tables.cells import is_number


@checked
def draws_table(source: DrawsSource) -> pd.DataFrame:
    """Every draw of a fit, of M or of survival, as a table that R's package posterior reads.

    It has a row for each draw, numbered from 1 by ``.chain``, ``.iteration`` and ``.draw``. Each
    quantity has a column, such as ``Linf[F]``, or ``M[F,age_3]``. A result gives the chains of its
    fit; for its M, pass its ``at_age`` or ``at_length``.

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
