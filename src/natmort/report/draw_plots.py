"""Plots of draws of the traits."""

from typing import Any

import numpy as np
from scipy import stats

from natmort.core.draws import as_draws, each_group
from natmort.errors import checked
from natmort.growth.residuals import chains_of, fit_group
from natmort.report import style


def _scatter(draws: Any, x: str, y: str, ax: Any, colour: str | None, ranks: bool) -> Any:
    for i, (group, own) in enumerate(each_group(as_draws(draws, [x, y]))):
        points = np.array([own[x].values.ravel(), own[y].values.ravel()])
        if ranks:
            points = stats.rankdata(points, axis=1) / (points.shape[1] + 1)
        name = None if group is None else style.literal(group)
        look = {"c": colour or style.series(i)["color"], "alpha": 0.35, "lw": 0}
        ax.scatter(*points, 4, **look, label=name, rasterized=True)
    return style.legend(ax, markerscale=3)


@checked
def joint(
    draws: Any, x: str = "Linf", y: str = "K", *, ax: Any = None, colour: str | None = None
) -> Any:
    """The draws of one parameter against another."""
    return _scatter(draws, x, y, style.axis(ax, style.label(x), style.label(y)), colour, False)


@checked
def pseudo_observations(
    draws: Any, x: str = "Linf", y: str = "K", *, ax: Any = None, colour: str | None = None
) -> Any:
    """Ranks / (n + 1) of two parameters: their dependence, which is what a copula models."""
    labels = (f"Scaled rank of {style.label(name).split(' (')[0]}" for name in (x, y))
    ax = style.axis(ax, *labels)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return _scatter(draws, x, y, ax, colour, True)


@checked
def marginal(draws: Any, parameter: str = "K", *, ax: Any = None, colour: str | None = None) -> Any:
    """A histogram of one parameter."""
    ax = style.axis(ax, style.label(parameter), "Density")
    for i, (group, own) in enumerate(each_group(as_draws(draws, [parameter])[[parameter]])):
        name = None if group is None else style.literal(group)
        look = {"color": colour or style.series(i)["color"], "alpha": 0.7}
        ax.hist(own[parameter].values.ravel(), 40, density=True, label=name, **look)
    return style.legend(ax)


@checked
def prior_posterior(fit: Any, parameter: str = "Linf", *, ax: Any = None) -> Any:
    """A parameter before and after the data. Where the two look alike, the prior decided it.

    Each is scaled to its own peak, since a posterior can be a thousand times the narrower.
    """
    ax = style.axis(ax, style.label(parameter), "Relative density")
    posterior = as_draws(chains_of(fit), [parameter])[[parameter]]
    before = fit_group(fit, "prior").get(parameter)
    if before is not None and np.isfinite(before).all() and np.ptp(before.values):
        _outline(ax, before.values, style.GREY, "Prior", (0.025, 0.95))
    for i, (group, own) in enumerate(each_group(posterior)):
        name = "Posterior" if group is None else style.literal(group)
        _outline(ax, own[parameter].values, style.series(i)["color"], name, (0.002, 0.998))
    ax.set(yticks=[], ylim=(0, 1.35))
    return style.legend(ax, loc="upper right")


def _outline(
    ax: Any, values: np.ndarray, colour: str, name: str, ends: tuple[float, float]
) -> None:
    height, edges = np.histogram(values, 25, tuple(np.quantile(values, ends)))
    ax.stairs(height / height.max(), edges, fill=True, color=colour, alpha=0.45, label=name)
    ax.stairs(height / height.max(), edges, color=colour, linewidth=0.8)
