"""Pictures of an assessment's M beside the new one."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from natmort.analysis.old_and_new import OLD
from natmort.analysis.result import Result
from natmort.core.options import checked
from natmort.errors import InputError, choose
from natmort.report import style

_AGES_BY_YEAR = 3


@checked
def old_and_new(result: Result, group: str | None = None, *, ax: Axes | None = None) -> Axes:
    """An assessment's M by age class, beside the new median and its 95% interval.

    Parameters
    ----------
    result : Result
        One that was given an ``assessment``.
    group : str, optional
        The one group to draw. By default they are all drawn.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = nm.plots.old_and_new(nm.recommend(assessment=nm.example("control.ss"), tmax=20), "F")
    """
    answer = result.answer
    if (both := answer.old_and_new) is None:
        raise InputError("This plot needs a result that was given an `assessment`.")
    if group is not None:
        choose("group", group, [x.group for x in both.pairs if x.group])
    pairs = [pair for pair in both.pairs if group in (None, pair.group)]
    return by_age({answer.name_of_pair(x): both.rows_of(both.by_age, x) for x in pairs}, ax=ax)


def by_age(tables: dict[str | None, pd.DataFrame], *, ax: Axes | None) -> Axes:
    ax = style.axis(ax, "Age class", style.M_LABEL)
    for i, (name, rows) in enumerate(tables.items()):
        is_alone = len(tables) == 1
        whose = "" if is_alone else f", {style.literal(name)}"
        colour = style.colour(i)
        new = "New, with its 95% interval" if is_alone else f"New{whose}"
        ax.plot(rows["age"], rows["median"], color=colour, label=new)
        if len(tables) <= style.MOST_BANDS:
            style.draw_band(ax, rows["age"], rows["low"], rows["high"], colour)
        look = {"color": style.BLACK if is_alone else colour, "markersize": 3, "linewidth": 1}
        ax.plot(rows["age"], rows[OLD], "s--", label=f"Assessment{whose}", **look)  # type: ignore[arg-type]
    _finish(ax)
    return style.legend(ax, loc="upper right")


def by_year(rows: pd.DataFrame, *, ax: Axes) -> Axes:
    """The medians of the youngest class that has a new M, the oldest, and one between."""
    ax = style.axis(ax, "Year", style.M_LABEL)
    ages = np.unique(rows.dropna(subset="median")["age"] if rows["median"].any() else rows["age"])
    is_flat = rows.groupby("year")[OLD].nunique().max() == 1  # over the ages
    for i, age in enumerate(np.unique(ages[[0, ages.size // _AGES_BY_YEAR, -1]])):
        of_age, colour = rows[rows["age"] == age], style.colour(i)
        ax.plot(of_age["year"], of_age["median"], color=colour, label=f"New, age {age}")
        if not is_flat:
            name = f"Assessment, age {age}"
            ax.plot(of_age["year"], of_age[OLD], "--", color=colour, linewidth=1, label=name)
    if is_flat:
        ax.plot(of_age["year"], of_age[OLD], "--", color=style.BLACK, label="Assessment")
    _finish(ax)
    return style.legend_beside(ax)


def _finish(ax: Axes) -> None:
    ax.xaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    ax.set_yscale("log")
    ax.margins(y=0.2)
    style.plain_log(ax.yaxis)
