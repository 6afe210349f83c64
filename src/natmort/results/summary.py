"""One function that gives a table of anything that natmort makes."""

import pandas as pd
import xarray as xr

from natmort.core.from_r import for_r
from natmort.core.priors import Priors
from natmort.core.provenance import kind_of
from natmort.core.types import DrawsSource, Model
from natmort.errors import checked
from natmort.growth.residuals import chains_of
from natmort.mortality.scoring import scores
from natmort.results.result import Comparison
from natmort.results.tables import (
    difference_table,
    mortality_table,
    parameter_table,
    survival_table,
)


@checked
def summary(source: DrawsSource | Comparison | Model, *, differences: bool = False) -> pd.DataFrame:
    """A table of a fit's parameters, of M, of survival, of scores, or of a model's priors.

    Parameters get 95% highest-density intervals, and M and survival get 95% equal-tailed ones.
    With ``differences``, the table sets each group against each other one; or, when there are
    more than six, against their mean.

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
