"""Plots of a growth fit: its curve against the fish, its residuals, and its draws."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from matplotlib.axes import Axes

from natmort.core.draws import as_draws, each_group, mean_over_years
from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource, Fit, HasDraws
from natmort.growth import residuals as diagnostics
from natmort.growth.curves import curve_at, identify_curve
from natmort.growth.prediction import predict
from natmort.inference.diagnostics import array_stats
from natmort.report import style

_AGES_ON_CURVE = 40
_AGES_ON_SEASONAL_CURVE = 150
_FISH_IN_A_QUICK_BAND = 4000  # at each age
_MOST_VECTOR_MARKERS = 2000  # more are drawn as pixels, to keep a PDF small
_FISH_FOR_LARGEST_MARKER = 25  # at least
# The quantiles between which each is drawn. A prior's long tail would squash the rest.
_PRIOR_SHOWN = (0.025, 0.95)
_POSTERIOR_SHOWN = (0.002, 0.998)


# The curve and the fish


@checked
def growth(fit: Fit | HasDraws, *, ax: Axes | None = None, n: int = 10_000, seed: int = 1) -> Axes:
    """The fish, the curve, and the 95% HPD band of ``n`` simulated fish at each age.

    Along an axis of years, the curve has their mean parameters.

    Parameters
    ----------
    fit : growth fit or Result
        From ``fit_growth``, or a result.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.
    n : int
        How many fish to simulate at each age.
    seed : int
        The seed of that simulation.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.growth(nm.fit_growth(nm.example(), by="sex"))
    """
    draws = mean_over_years(diagnostics.chains_of(fit))
    ax = style.axis(ax, style.label("age"), style.label("length", draws))
    for i, (group, group_draws) in enumerate(each_group(draws)):
        colour = style.colour(i)
        fish = diagnostics.observed_fish(fit, group)
        draw_fish(ax, fish, style.BLACK if group is None else colour)

        ages = _ages_on_curve(fish, draws)
        predicted = predict(_recycle_draws(group_draws, n), ages, seed, follows_fish=True)
        name = _name_group(group, draws) or "Median curve"
        ax.plot(ages, predicted["curve"].median(SAMPLE), color=colour, linewidth=2, label=name)
        if draws.sizes.get("group", 1) <= style.MOST_BANDS:
            lengths_by_age = (
                predicted["length"].transpose(..., "age").values.reshape(-1, ages.size).T
            )
            low, high = _smooth_band(lengths_by_age)
            band_name = "95% of fish" if group is None else None
            ax.plot(ages, low, "--", color=colour, linewidth=1, label=band_name)
            ax.plot(ages, high, "--", color=colour, linewidth=1)
    ax.set_ylim(bottom=0)
    return style.legend(ax, loc="lower right")


def _smooth_band(lengths_by_age: Floats) -> Floats:
    """The 95% HPD interval at each age.

    The share of fish below it changes slowly with age, but is found with much noise. So that share
    is taken from a straight line through all the ages.
    """
    low = array_stats().hdi(lengths_by_age, 0.95)[:, :1]
    shares = (lengths_by_age < low).mean(axis=1)
    places = np.arange(shares.size)
    below = np.polyval(np.polyfit(places, shares, 1), places).clip(0, 0.05)
    ends = [np.quantile(x, [p, p + 0.95]) for x, p in zip(lengths_by_age, below, strict=True)]
    return np.transpose(ends)


def growth_beside_earlier(fit: Fit, earlier: Fit | None, *, ax: Axes) -> Axes:
    """The plot of ``growth``, with the median curves of an earlier fit over it."""
    growth(fit, ax=ax, n=_FISH_IN_A_QUICK_BAND)
    if earlier is None:
        return ax
    for i, (group, draws) in enumerate(each_group(mean_over_years(diagnostics.chains_of(earlier)))):
        fish = diagnostics.observed_fish(earlier, group)
        ages = _ages_on_curve(fish, draws)
        lengths = curve_at(draws, xr.DataArray(ages, dims="age")).median(SAMPLE)
        ax.plot(ages, lengths, ":", color=style.BLACK, lw=2, label=None if i else "The last fit")
    return style.legend(ax, loc="lower right")


def _ages_on_curve(fish: pd.DataFrame, draws: xr.Dataset) -> Floats:
    """They are closest among the young, where the curve bends most."""
    points = _AGES_ON_SEASONAL_CURVE if identify_curve(draws).seasons else _AGES_ON_CURVE
    youngest, oldest = fish["age"].agg(["min", "max"])
    return youngest + (oldest - youngest) * np.linspace(0, 1, points) ** 1.5


def fish_alone(fish: pd.DataFrame, unit: str, *, ax: Axes) -> Axes:
    """Ages and lengths, with no curve."""
    ax = style.axis(ax, style.label("age"), f"Length ({unit})")
    pairs = fish.groupby(["age", "length"], as_index=False)["count"].sum()
    draw_fish(ax, pairs, style.BLACK)
    ax.set_ylim(bottom=0)
    return ax


def draw_fish(ax: Axes, fish: pd.DataFrame, colour: str) -> None:
    """Draw length against age as dots, which are larger for more fish."""
    dots = ax.scatter(fish["age"], fish["length"], _marker_areas(fish), colour, lw=0, alpha=0.6)
    dots.set(rasterized=len(fish) > _MOST_VECTOR_MARKERS)


def _marker_areas(fish: pd.DataFrame) -> pd.Series:
    """From 6 to 51 square points, growing with the number of fish in each row."""
    share_of_largest = fish["count"] / max(fish["count"].max(), _FISH_FOR_LARGEST_MARKER)
    return 6 + 45 * np.sqrt(share_of_largest)


def _name_group(group: str | None, draws: xr.Dataset) -> str | None:
    """The name in a legend of one of the draws' groups, if they have any."""
    return group and style.literal(style.group_label(group, list(draws["group"].values)))


def _recycle_draws(draws: xr.Dataset, n: int) -> xr.Dataset:
    """At least n draws in all, going round each chain as often as that takes."""
    per_chain = math.ceil(n / draws.sizes["chain"])
    positions = np.arange(per_chain) % draws.sizes["draw"]
    return draws.isel(draw=positions).drop_vars("draw")


# Residuals


@checked
def residuals(fit: Fit | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Quantile residuals against age. They should centre on 0, with 95% between the dashes.

    Parameters
    ----------
    fit : growth fit or Result
        From ``fit_growth``, or a result.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.residuals(nm.fit_growth(nm.example()))
    """
    ax = style.axis(ax, style.label("age"), "Quantile residual")
    fish = diagnostics.residuals(fit)
    areas = _marker_areas(fish)
    ax.scatter(fish["age"], fish["residual"], areas, style.GREY, alpha=0.3, lw=0, rasterized=True)

    whole_age = fish["age"].round()
    totals = fish[["age", "residual"]].mul(fish["count"], axis=0).groupby(whole_age).sum()
    means = totals.div(fish["count"].groupby(whole_age).sum(), axis=0)
    ax.plot(means["age"], means["residual"], "o-", ms=3, color=style.VERMILION, label="Mean")
    for level, dashes in ((0, "-"), (-1.96, "--"), (1.96, "--")):
        ax.axhline(level, color="black", linestyle=dashes, linewidth=0.6)
    return style.legend(ax)


@checked
def qq(fit: Fit | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Quantile residuals against the normal. If the error law fits, they follow the line.

    Parameters
    ----------
    fit : growth fit or Result
        From ``fit_growth``, or a result.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.qq(nm.fit_growth(nm.example(), errors="lognormal"))
    """
    ax = style.axis(ax, "Expected residual", "Quantile residual")
    fish = diagnostics.residuals(fit).sort_values("residual")
    count = fish["count"].to_numpy()
    share_below = (count.cumsum() - count / 2) / count.sum()  # at the middle of each row's fish
    expected = scipy.stats.norm.ppf(share_below)
    ax.axline((0, 0), slope=1, color="black", linewidth=0.6)
    ax.scatter(expected, fish["residual"], s=8, c=style.BLUE, linewidth=0, rasterized=True)
    return ax


# Draws of the parameters


@checked
def joint(
    draws: DrawsSource,
    x: str = "Linf",
    y: str = "K",
    *,
    ax: Axes | None = None,
    colour: str | None = None,
) -> Axes:
    """The draws of one parameter against another.

    Parameters
    ----------
    draws : fit, Result or xarray.Dataset
        Any draws of the traits.
    x, y : str
        The parameters on the two axes.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.
    colour : str, optional
        One colour for all groups.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.joint(nm.fit_growth(nm.example()), "Linf", "K")
    """
    traits = as_draws(draws, [x, y])
    ax = style.axis(ax, style.label(x, traits), style.label(y, traits))
    for group_draws, group_colour, name in _each_coloured_group(traits, colour):
        _draw_points(ax, group_draws[x].values, group_draws[y].values, group_colour, name)
    return style.legend(ax, markerscale=3)


@checked
def pseudo_observations(
    draws: DrawsSource,
    x: str = "Linf",
    y: str = "K",
    *,
    ax: Axes | None = None,
    colour: str | None = None,
) -> Axes:
    """Ranks / (n + 1) of two parameters: their dependence, which is what a copula models.

    Parameters
    ----------
    draws : fit, Result or xarray.Dataset
        Any draws of the traits.
    x, y : str
        The parameters on the two axes.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.
    colour : str, optional
        One colour for all groups.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.pseudo_observations(nm.fit_growth(nm.example()), "Linf", "K")
    """
    symbols = [style.label(name).partition(" (")[0] for name in (x, y)]  # without their units
    ax = style.axis(ax, f"Scaled rank of {symbols[0]}", f"Scaled rank of {symbols[1]}")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    for group_draws, group_colour, name in _each_coloured_group(as_draws(draws, [x, y]), colour):
        u, v = (scipy.stats.rankdata(group_draws[z]) / (group_draws[z].size + 1) for z in (x, y))
        _draw_points(ax, u, v, group_colour, name)
    return style.legend(ax, markerscale=3)


def _draw_points(ax: Axes, x: Floats, y: Floats, colour: str, name: str | None) -> None:
    ax.scatter(x, y, s=4, c=colour, alpha=0.35, linewidth=0, label=name, rasterized=True)


def _each_coloured_group(
    draws: xr.Dataset, colour: str | None
) -> Iterator[tuple[xr.Dataset, str, str | None]]:
    """Each group's draws, colour and label. A ``colour`` that is given serves them all."""
    for i, (group, group_draws) in enumerate(each_group(draws)):
        yield group_draws, colour or style.colour(i), group and style.literal(group)


@checked
def marginal(
    draws: DrawsSource, parameter: str = "K", *, ax: Axes | None = None, colour: str | None = None
) -> Axes:
    """A histogram of one parameter.

    Parameters
    ----------
    draws : fit, Result or xarray.Dataset
        Any draws of the traits.
    parameter : str
        The name of the parameter.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.
    colour : str, optional
        One colour for all groups.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.marginal(nm.published(K="0.2±0.02"), "K")
    """
    parameter_draws = as_draws(draws, [parameter])[[parameter]]
    ax = style.axis(ax, style.label(parameter, parameter_draws), "Density")
    for group_draws, group_colour, name in _each_coloured_group(parameter_draws, colour):
        values = group_draws[parameter].values.ravel()
        ax.hist(values, bins=40, density=True, color=group_colour, alpha=0.7, label=name)
    return style.legend(ax)


@checked
def prior_posterior(
    fit: Fit | HasDraws, parameter: str = "Linf", *, ax: Axes | None = None
) -> Axes:
    """A parameter before and after the data. Where the two look alike, the prior decided it.

    Each is scaled to its own peak, since a posterior can be a thousand times the narrower.

    Parameters
    ----------
    fit : growth fit or Result
        From ``fit_growth``, or a result.
    parameter : str
        The name of the parameter.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.prior_posterior(nm.fit_growth(nm.example()), "Linf")
    """
    posterior = as_draws(diagnostics.chains_of(fit), [parameter])[[parameter]]
    ax = style.axis(ax, style.label(parameter, posterior), "Relative density")
    prior = diagnostics.read_fit_group(fit, "prior").get(parameter)
    if prior is not None and np.isfinite(prior).all() and np.ptp(prior.values) > 0:
        _draw_histogram(ax, prior.values, style.GREY, "Prior", _PRIOR_SHOWN)
    for i, (group, group_draws) in enumerate(each_group(posterior)):
        name = _name_group(group, posterior) or "Posterior"
        _draw_histogram(ax, group_draws[parameter].values, style.colour(i), name, _POSTERIOR_SHOWN)
    ax.set(yticks=[], ylim=(0, 1.35))  # with room for the legend above the peaks
    return style.legend(ax, loc="upper right")


def _draw_histogram(
    ax: Axes, values: Floats, colour: str, name: str, shown: tuple[float, float]
) -> None:
    """Draw a histogram between two quantiles, scaled to a peak of 1."""
    low, high = np.quantile(values, shown)
    counts, edges = np.histogram(values, bins=25, range=(low, high))
    heights = counts / counts.max()
    ax.stairs(heights, edges, fill=True, color=colour, alpha=0.45, label=name)
    ax.stairs(heights, edges, color=colour, linewidth=0.8)
