"""Plots of a growth fit against its fish."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy import special

from natmort.core.draws import each_group
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit, HasDraws
from natmort.errors import checked
from natmort.growth import residuals as diagnostics
from natmort.growth.prediction import curve_at, predict_length
from natmort.inference.diagnostics import array_stats
from natmort.mortality.years import mean_over_years
from natmort.report import style

_AGES_ON_CURVE = 30
_FISH_IN_A_QUICK_BAND = 4000  # at each age
_MOST_VECTOR_MARKERS = 2000  # more are drawn as pixels, to keep a PDF small


@checked
def growth(fit: Fit | HasDraws, *, ax: Axes | None = None, n: int = 10_000, seed: int = 1) -> Axes:
    """The fish, the curve, and the 95% HPD band of ``n`` simulated fish at each age.

    Along an axis of years, the curve has their mean parameters.

    Examples
    --------
    >>> ax = nm.plots.growth(nm.fit_growth(nm.example(), by="sex"))
    """
    draws = mean_over_years(diagnostics.chains_of(fit))
    ax = style.axis(ax, style.label("age"), style.label("length", draws))
    has_bands = draws.sizes.get("group", 1) <= style.MOST_BANDS
    for i, (group, group_draws) in enumerate(each_group(draws)):
        colour = style.colour(i)
        fish = diagnostics.observed_fish(fit, group)
        draw_fish(ax, fish, style.GREY if group is None else colour)

        ages = np.linspace(fish["age"].min(), fish["age"].max(), _AGES_ON_CURVE)
        predicted = predict_length(_recycled(group_draws, n), ages, seed=seed)
        name = "Median curve"
        if group is not None:
            name = style.literal(style.group_label(group, list(draws["group"].values)))
        ax.plot(ages, predicted["curve"].median(SAMPLE), color=colour, label=name)
        if has_bands:
            lengths_by_age = predicted["length"].values.reshape(-1, ages.size).T
            low, high = array_stats().hdi(lengths_by_age, 0.95).T
            band_name = "95% of fish" if group is None else None
            ax.plot(ages, low, color=colour, linestyle="--", linewidth=1, label=band_name)
            ax.plot(ages, high, color=colour, linestyle="--", linewidth=1)
    ax.set_ylim(bottom=0)
    return style.legend(ax, loc="lower right")


def beside_earlier(fit: Fit, earlier: Fit | None, *, ax: Axes) -> Axes:
    """The plot of ``growth``, with the median curves of an earlier fit over it."""
    growth(fit, ax=ax, n=_FISH_IN_A_QUICK_BAND)
    if earlier is not None:
        for i, (group, draws) in enumerate(
            each_group(mean_over_years(diagnostics.chains_of(earlier)))
        ):
            fish = diagnostics.observed_fish(earlier, group)
            ages = np.linspace(fish["age"].min(), fish["age"].max(), _AGES_ON_CURVE)
            lengths = curve_at(draws, xr.DataArray(ages, dims="age")).median(SAMPLE)
            ax.plot(ages, lengths, ":", color=style.BLACK, label=None if i else "The last fit")
    return style.legend(ax, loc="lower right")


def fish_alone(fish: pd.DataFrame, unit: str, *, ax: Axes) -> Axes:
    """Ages and lengths, with no curve."""
    ax = style.axis(ax, style.label("age"), f"Length ({unit})")
    pairs = fish.groupby(["age", "length"], as_index=False)["count"].sum()
    sizes = style.marker_sizes(pairs["count"])
    ax.scatter(pairs["age"], pairs["length"], s=sizes, color=style.BLUE, alpha=0.45, linewidths=0)
    ax.set_ylim(bottom=0)
    return ax


def draw_fish(ax: Axes, fish: pd.DataFrame, colour: str) -> None:
    ax.scatter(
        fish["age"],
        fish["length"],
        s=style.marker_sizes(fish["count"]),
        facecolors="none",
        edgecolors=colour,
        linewidths=0.4,
        alpha=0.6,
        rasterized=len(fish) > _MOST_VECTOR_MARKERS,
    )


def _recycled(draws: xr.Dataset, n: int) -> xr.Dataset:
    """At least n draws in all, going round each chain as often as that takes."""
    per_chain = math.ceil(n / draws.sizes["chain"])
    positions = np.arange(per_chain) % draws.sizes["draw"]
    return draws.isel(draw=positions).drop_vars("draw")


@checked
def residuals(fit: Fit | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Quantile residuals against age. They should centre on 0, with 95% between the dashes.

    Examples
    --------
    >>> ax = nm.plots.residuals(nm.fit_growth(nm.example()))
    """
    ax = style.axis(ax, style.label("age"), "Quantile residual")
    fish = diagnostics.residuals(fit)
    ax.scatter(
        fish["age"],
        fish["residual"],
        s=style.marker_sizes(fish["count"]),
        c=style.GREY,
        alpha=0.3,
        linewidth=0,
        rasterized=True,
    )
    mean_age = _mean_by_whole_age(fish, "age")
    mean_residual = _mean_by_whole_age(fish, "residual")
    ax.plot(mean_age, mean_residual, "o-", markersize=3, color=style.VERMILION, label="Mean")
    ax.axhline(0, color="black", linestyle="-", linewidth=0.6)
    for limit in (-1.96, 1.96):
        ax.axhline(limit, color="black", linestyle="--", linewidth=0.6)
    return style.legend(ax)


def _mean_by_whole_age(fish: pd.DataFrame, column: str) -> pd.Series:
    """The mean of a column at each rounded age, with each row weighted by its count."""
    whole_age = fish["age"].round()
    total = (fish[column] * fish["count"]).groupby(whole_age).sum()
    return total / fish["count"].groupby(whole_age).sum()


@checked
def qq(fit: Fit | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Quantile residuals against the normal. If the error law fits, they follow the line.

    Examples
    --------
    >>> ax = nm.plots.qq(nm.fit_growth(nm.example(), errors="lognormal"))
    """
    ax = style.axis(ax, "Expected residual", "Quantile residual")
    fish = diagnostics.residuals(fit).sort_values("residual")
    count = fish["count"].to_numpy()
    share_below = (count.cumsum() - count / 2) / count.sum()  # at the middle of each row's fish
    expected = special.ndtri(share_below)
    ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
    ax.scatter(expected, fish["residual"], s=8, c=style.BLUE, linewidth=0, rasterized=True)
    return ax
