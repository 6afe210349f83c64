"""Plots of a simulated population, and of estimators against its true M."""

from typing import Literal, get_args

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch
from scipy import special

from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.errors import InputError, choose
from natmort.population.sampling import length_at_deviate
from natmort.population.scores import checked_scores, score_table
from natmort.population.simulation import PopulationRecord, checked_population
from natmort.report import style

Shown = Literal["ages", "sizes", "length", "weight", "maturity", "true_M", "equilibrium_yield"]

_MOST_LENGTH_CLASSES = 120  # narrow classes, so that each young age makes a smooth peak
_SHARE_SHOWN = 0.999  # of the fish; the oldest and longest of the rest would be an empty tail
_WHISKER_SHIFT = 0.15  # years, between the intervals of one population and the next
_RATIO_FOR_SPARSE_TICKS = 6  # of the highest M on an axis to the lowest
_DEVIATES = special.ndtri((np.arange(1000) + 0.5) / 1000)  # each stands for as many fish of an age
_MOST_NAMED = len(style.COLOURS) - 1  # black is kept for the truth
# Each variable's label, and what it is divided by to be in that label's unit.
_AT_AGE = {
    "length": ("Mean length (cm)", 1),
    "weight": ("Weight (kg)", 1e3),  # from grams
    "maturity": ("Share mature", 1),
    "true_M": (f"True {style.M_LABEL}", 1),
    "equilibrium_yield": ("Equilibrium yield (tonnes a year)", 1e6),  # from grams
}


@checked
def population(
    population: xr.Dataset,
    show: Shown = "ages",
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A simulated population's "ages" or "sizes" in its last year, or one of its variables at age.

    Figures 1 to 4 and 7 of Siegfried and Sansó (2009). To compare populations, draw them on one
    axis, each with its ``label``. "ages" and "sizes" stop once 99.9% of the fish are shown.

    Parameters
    ----------
    population : xarray.Dataset
        From ``simulate_population``.
    show : str
        "ages", "sizes", "length", "weight", "maturity", "true_M" or "equilibrium_yield".
    label : str, optional
        Its name in the legend.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.population(nm.simulate_population(runs=100), "true_M")
    """
    arrays = checked_population(population)
    choose("show", show, get_args(Shown))
    name = None if label is None else style.literal(label)
    numbers = arrays["numbers"].isel(year=-1)
    shares = numbers / numbers.sum("age")
    ax = style.axis(ax, style.label("length" if show == "sizes" else "age"), "")
    if show == "ages":
        _draw_ages(ax, shares, name)
    elif show == "sizes":
        mean_length = arrays["length"].to_numpy()[:, None]
        lengths = length_at_deviate(mean_length, _DEVIATES, PopulationRecord.of(population))
        _draw_sizes(ax, shares.mean("run").to_numpy(), lengths.ravel(), name)
    else:
        _draw_at_age(ax, population, show, name)
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)
    return style.legend(ax)


def _draw_ages(ax: Axes, shares: xr.DataArray, name: str | None) -> None:
    """Draw the median share of fish at each age, with whiskers that hold 95% of the runs."""
    ax.set_ylabel("Share of simulated fish")
    shares = shares.isel(age=_without_tail(shares.mean("run").to_numpy()))
    low, median, high = shares.quantile(style.LOW_MEDIAN_HIGH, "run").to_numpy()
    age = shares["age"].to_numpy()
    index = _count_distributions(ax)
    _draw_distribution(ax, np.append(age, age[-1] + 1) - 0.5, median, name, fill=0.8)
    if shares.sizes["run"] > 1:
        colour, key = (style.colour(index), "") if index else (style.BLACK, "95% of runs")
        ax.vlines(age + _WHISKER_SHIFT * index, low, high, colour, linewidth=0.8, label=key)


def _draw_sizes(ax: Axes, share_of_age: Floats, lengths: Floats, name: str | None) -> None:
    """Draw the share of fish by length class. ``lengths`` has each age at all of ``_DEVIATES``."""
    if ax.containers:  # shares compare only in classes of one width
        width = ax.containers[0][0].get_width()
    else:
        classes = ticker.MaxNLocator(_MOST_LENGTH_CLASSES, steps=[1, 2, 5, 10])
        width = np.diff(classes.tick_values(0, np.ptp(lengths) or 1))[0]
    edges = width * np.arange(lengths.min() // width - 1, lengths.max() // width + 2)
    weights = np.repeat(share_of_age / _DEVIATES.size, _DEVIATES.size)
    shares = np.histogram(lengths, edges, weights=weights)[0]
    shares = shares[_without_tail(shares)]
    _draw_distribution(ax, edges[: shares.size + 1], shares, name, fill=1)
    ax.set_ylabel(f"Share of simulated fish, by {width:g} cm")


def _without_tail(shares: Floats) -> slice:
    return slice(np.searchsorted(shares.cumsum(), _SHARE_SHOWN) + 1)


def _count_distributions(ax: Axes) -> int:
    return len(ax.containers) + sum(isinstance(patch, StepPatch) for patch in ax.patches)


def _draw_distribution(
    ax: Axes, edges: Floats, shares: Floats, name: str | None, fill: float
) -> None:
    """Bars for the first population on an axis, and outlines for later ones, which hide nothing."""
    if index := _count_distributions(ax):
        ax.stairs(shares, edges, color=style.colour(index), linewidth=1.3, label=name)
    else:
        middles = (edges[:-1] + edges[1:]) / 2
        ax.bar(middles, shares, fill * np.diff(edges), color=style.SKY_BLUE, label=name)


def _draw_at_age(ax: Axes, population: xr.Dataset, variable: str, name: str | None) -> None:
    if variable not in population:
        raise InputError(f"This population has no {variable!r}. Simulate it again.")
    y_label, unit = _AT_AGE[variable]
    ax.set_ylabel(y_label)
    index = len(ax.lines)
    values = population[variable] / unit
    if name is None and variable == "equilibrium_yield" and not values.any():
        name = "Not fished, so no yield"
    ax.plot(values["age"], values, style.dashes(index), color=style.colour(index), label=name)


@checked
def scores(scores: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The estimators of ``score_estimators`` against the true M, on a log scale.

    A line is the median over the surveys, and its band holds 95% of them: it is not the
    estimator's own interval. Six are named, with their RMSE in ln M: ``recommended``, if it was
    scored, and those with the least. Any others are grey.

    Parameters
    ----------
    scores : xarray.Dataset
        From ``score_estimators``.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> sharks = nm.simulate_population(runs=30)
    >>> ax = nm.plots.scores(nm.score_estimators(sharks, ["charnov", "hoenig_all"], tmax=16))
    """
    rmse = score_table(scores).set_index("estimator")["rmse"]
    chosen = sorted(rmse.index, key=lambda name: name != "recommended")[:_MOST_NAMED]
    named = rmse[rmse.index.isin(chosen)]
    others = rmse.index.difference(chosen)
    quantiles = checked_scores(scores)["estimated_M"].quantile(style.LOW_MEDIAN_HIGH, "run")
    age = quantiles["age"]
    ax = style.axis(ax, style.label("age"), style.M_LABEL)
    true_M = np.atleast_1d(scores["true_M"])
    ax.plot(age, true_M, color=style.BLACK, linewidth=3, label="True M (simulated)")
    has_bands = False
    for i, (name, error) in enumerate(named.items()):
        low, median, high = quantiles.sel(estimator=name)
        key = f"{style.literal(name)} ({error:.2f})"
        ax.plot(age, median, style.dashes(i), color=style.colour(i), label=key)
        if not np.allclose(low, high):
            style.draw_band(ax, age, low, high, style.colour(i))
            has_bands = True
    for i, name in enumerate(others):
        _, median, _ = quantiles.sel(estimator=name)
        count = None if i else f"{len(others)} more"
        ax.plot(age, median, color=style.GREY, lw=0.5, alpha=0.3, zorder=0, label=count)
    if has_bands:
        ax.fill_between([], [], color=style.GREY, alpha=0.25, lw=0, label="95% of surveys")
    ax.set_yscale("log")
    bottom, top = ax.get_ylim()
    is_wide = top / bottom > _RATIO_FOR_SPARSE_TICKS
    style.plain_log(ax.yaxis, (1, 2, 3, 5) if is_wide else (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
    title = "RMSE of ln M in brackets"
    return style.legend_beside(ax, ncols=1, title=title, title_fontsize="small", alignment="left")
