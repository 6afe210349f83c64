"""Plots of draws of the traits."""

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from natmort.core.draws import as_draws, each_group
from natmort.core.maths import Floats
from natmort.core.types import DrawsSource, Fit, HasDraws
from natmort.errors import checked
from natmort.growth.residuals import chains_of, fit_group
from natmort.report import style

# The quantiles between which each is drawn. A prior's long tail would squash the rest.
_PRIOR_SHOWN = (0.025, 0.95)
_POSTERIOR_SHOWN = (0.002, 0.998)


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

    Examples
    --------
    >>> ax = nm.plots.joint(nm.fit_growth(nm.example()), "Linf", "K")
    """
    traits = as_draws(draws)
    ax = style.axis(ax, style.label(x, traits), style.label(y, traits))
    return _scatter(ax, draws, x, y, colour, as_ranks=False)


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

    Examples
    --------
    >>> ax = nm.plots.pseudo_observations(nm.fit_growth(nm.example()), "Linf", "K")
    """
    ax = style.axis(ax, _rank_label(x), _rank_label(y))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return _scatter(ax, draws, x, y, colour, as_ranks=True)


def _rank_label(name: str) -> str:
    symbol, _, _unit = style.label(name).partition(" (")
    return f"Scaled rank of {symbol}"


def _scaled_ranks(values: Floats) -> Floats:
    return stats.rankdata(values) / (values.size + 1)


def _scatter(
    ax: Axes, draws: DrawsSource, x: str, y: str, colour: str | None, as_ranks: bool
) -> Axes:
    for i, (group, group_draws) in enumerate(each_group(as_draws(draws, [x, y]))):
        x_values = group_draws[x].values.ravel()
        y_values = group_draws[y].values.ravel()
        if as_ranks:
            x_values = _scaled_ranks(x_values)
            y_values = _scaled_ranks(y_values)
        ax.scatter(
            x_values,
            y_values,
            s=4,
            c=colour or style.colour(i),
            alpha=0.35,
            linewidth=0,
            label=None if group is None else style.literal(group),
            rasterized=True,
        )
    return style.legend(ax, markerscale=3)


@checked
def marginal(
    draws: DrawsSource, parameter: str = "K", *, ax: Axes | None = None, colour: str | None = None
) -> Axes:
    """A histogram of one parameter.

    Examples
    --------
    >>> ax = nm.plots.marginal(nm.published(K="0.2±0.02"), "K")
    """
    parameter_draws = as_draws(draws, [parameter])[[parameter]]
    ax = style.axis(ax, style.label(parameter, parameter_draws), "Density")
    for i, (group, group_draws) in enumerate(each_group(parameter_draws)):
        ax.hist(
            group_draws[parameter].values.ravel(),
            bins=40,
            density=True,
            color=colour or style.colour(i),
            alpha=0.7,
            label=None if group is None else style.literal(group),
        )
    return style.legend(ax)


@checked
def prior_posterior(
    fit: Fit | HasDraws, parameter: str = "Linf", *, ax: Axes | None = None
) -> Axes:
    """A parameter before and after the data. Where the two look alike, the prior decided it.

    Each is scaled to its own peak, since a posterior can be a thousand times the narrower.

    Examples
    --------
    >>> ax = nm.plots.prior_posterior(nm.fit_growth(nm.example()), "Linf")
    """
    posterior = as_draws(chains_of(fit), [parameter])[[parameter]]
    ax = style.axis(ax, style.label(parameter, posterior), "Relative density")
    prior = fit_group(fit, "prior").get(parameter)
    if prior is not None and np.isfinite(prior).all() and np.ptp(prior.values) > 0:
        _outline(ax, prior.values, style.GREY, "Prior", _PRIOR_SHOWN)
    for i, (group, group_draws) in enumerate(each_group(posterior)):
        name = "Posterior"
        if group is not None:
            name = style.literal(style.group_label(group, list(posterior["group"].values)))
        _outline(ax, group_draws[parameter].values, style.colour(i), name, _POSTERIOR_SHOWN)
    ax.set(yticks=[], ylim=(0, 1.35))  # with room for the legend above the peaks
    return style.legend(ax, loc="upper right")


def _outline(ax: Axes, values: Floats, colour: str, name: str, shown: tuple[float, float]) -> None:
    """A histogram between two quantiles, scaled to a peak of 1."""
    low, high = np.quantile(values, shown)
    counts, edges = np.histogram(values, bins=25, range=(low, high))
    heights = counts / counts.max()
    ax.stairs(heights, edges, fill=True, color=colour, alpha=0.45, label=name)
    ax.stairs(heights, edges, color=colour, linewidth=0.8)
