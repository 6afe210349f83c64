"""Plots of a simulated population, and of estimators against its true M."""

from typing import Literal, get_args

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import special

from natmort.errors import InputError, checked, choose
from natmort.mortality.scoring.scores import checked_scores, score_table
from natmort.population.dataset import PopulationRecord, checked_population
from natmort.population.sampling import length_at_deviate
from natmort.report import style

Shown = Literal["ages", "sizes", "length", "weight", "maturity", "true_M", "equilibrium_yield"]

_LOW_MEDIAN_HIGH = [0.025, 0.5, 0.975]
_BAND_OPACITY = 0.2
_LENGTH_CLASSES = 25
_DEVIATES = special.ndtri((np.arange(1000) + 0.5) / 1000)  # each stands for as many fish of an age
_MOST_NAMED = len(style.COLOURS) - 1  # black is kept for the truth
_GRAMS_IN_A_KG = 1000
# Each variable's label, and what it is divided by to be in that label's unit.
_AT_AGE = {
    "length": ("Mean length (cm)", 1),
    "weight": ("Weight (kg)", _GRAMS_IN_A_KG),
    "maturity": ("Share mature", 1),
    "true_M": (f"True {style.M_LABEL}", 1),
    "equilibrium_yield": ("Yield at equilibrium (kg a year)", _GRAMS_IN_A_KG),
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

    Figures 1 to 4 and 7 of Siegfried and Sansó (2009). To compare populations, draw a variable of
    each on one axis, each with its ``label``.
    """
    arrays = checked_population(population)
    choose("show", show, get_args(Shown))
    name = None if label is None else style.literal(label)
    last_year = arrays["numbers"].isel(year=-1)
    if show == "ages":
        ax = _ages(last_year, name, ax)
    elif show == "sizes":
        ax = _sizes(last_year, arrays["length"], PopulationRecord.of(population), name, ax)
    else:
        ax = _at_age(population, show, name, ax)
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)
    return style.legend(ax)


def _ages(numbers: xr.DataArray, name: str | None, ax: Axes | None) -> Axes:
    ax = style.axis(ax, style.label("age"), "Share of simulated fish")
    low, median, high = (numbers / numbers.sum("age")).quantile(_LOW_MEDIAN_HIGH, "run")
    ax.bar(numbers["age"], median, color=style.SKY_BLUE, label=name)
    if numbers.sizes["run"] > 1:
        ax.vlines(numbers["age"], low, high, style.BLACK, linewidth=1, label="95% of runs")
    return ax


def _sizes(
    numbers: xr.DataArray,
    mean_length: xr.DataArray,
    scatter: PopulationRecord,
    name: str | None,
    ax: Axes | None,
) -> Axes:
    """The mean over runs, with the scatter of length at each age."""
    ax = style.axis(ax, style.label("length"), "Share of simulated fish")
    share_of_age = (numbers / numbers.sum("age")).mean("run").to_numpy()
    lengths = length_at_deviate(mean_length.to_numpy()[:, None], _DEVIATES, scatter)
    shares = np.repeat(share_of_age / _DEVIATES.size, _DEVIATES.size)
    ax.hist(
        lengths.ravel(),
        _LENGTH_CLASSES,
        weights=shares,
        color=style.SKY_BLUE,
        rwidth=0.9,
        label=name,
    )
    return ax


def _at_age(population: xr.Dataset, variable: str, name: str | None, ax: Axes | None) -> Axes:
    if variable not in population:
        raise InputError(f"This population has no {variable!r}. Simulate it again.")
    y_label, unit = _AT_AGE[variable]
    ax = style.axis(ax, style.label("age"), y_label)
    index = len(ax.lines)
    values = population[variable] / unit
    ax.plot(values["age"], values, style.dashes(index), color=style.colour(index), label=name)
    return ax


@checked
def scores(scores: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The estimators of ``score_estimators`` against the true M, on a log scale.

    A line is the median over the surveys, and its band holds 95% of them: it is not the
    estimator's own interval. The six with the least RMSE are named, and any others are grey.
    """
    best_first = score_table(scores)["estimator"].tolist()
    estimated = checked_scores(scores)["estimated_M"]
    age = estimated["age"]
    ax = style.axis(ax, style.label("age"), style.M_LABEL)
    true_M = np.atleast_1d(scores["true_M"])
    ax.plot(age, true_M, color=style.BLACK, linewidth=2.5, label="True M (simulated)")
    for i, name in enumerate(best_first):
        low, median, high = estimated.sel(estimator=name).quantile(_LOW_MEDIAN_HIGH, "run")
        if i < _MOST_NAMED:
            colour = style.colour(i)
            ax.plot(age, median, style.dashes(i), color=colour, label=style.literal(name))
            ax.fill_between(age, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0)
        else:
            others = f"{len(best_first) - _MOST_NAMED} more" if i == _MOST_NAMED else None
            ax.plot(age, median, color=style.GREY, lw=0.5, alpha=0.4, zorder=0, label=others)
    ax.set_yscale("log")
    style.plain_log(ax.yaxis, steps=(1, 2, 3, 5))
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))
