"""The five figures of López Quintero et al. (2017)."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from natmort.core.traits import SAMPLE
from natmort.core.types import Fit
from natmort.report import growth_plots, style

METHODS = {"Markov chains": style.BLUE, "Copula": style.VERMILION}
_PAGE_WIDTH = 6.8  # inches
_BOX_SHIFT = 0.16  # how far each method's box stands from its age, as a share of the step in age


def new_figure(height: float) -> Figure:
    """A figure as wide as a journal's page. The height is in inches."""
    return Figure(figsize=(_PAGE_WIDTH, height), layout="constrained")


def save_figure(figure: Figure, path: Path, note: str) -> None:
    """Write a PNG and a PDF, with a note on the data at the foot."""
    figure.supxlabel(style.literal(note), fontsize=7, color="#444444", wrap=True)
    for suffix in (".png", ".pdf"):
        figure.savefig(path.with_suffix(suffix))


def figures(
    fit: Fit, draws: Mapping[str, xr.Dataset], by_equation: Mapping[str, Mapping[str, xr.Dataset]]
) -> Iterator[Figure]:
    """Figures 1 to 5. ``draws`` is by method, and ``by_equation`` is M by equation and method."""
    figure = new_figure(height=4.2)
    growth_plots.growth(fit, ax=figure.subplots())
    yield figure
    yield _scatter_figure(growth_plots.pseudo_observations, draws)
    yield _scatter_figure(growth_plots.joint, draws)
    yield _marginals_figure(draws)
    yield _mortality_figure(by_equation)


def _scatter_figure(plot: Callable[..., Axes], draws: Mapping[str, xr.Dataset]) -> Figure:
    """Linf against K by each method, with no more of the copula's draws than the chains have."""
    figure = new_figure(height=3.5)
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    chain_draws = draws["Markov chains"]["K"].size
    for ax, letter, method in zip(axes, "AB", METHODS, strict=True):
        plot(draws[method].isel(draw=slice(chain_draws)), ax=ax, colour=METHODS[method])
        ax.set_title(f"{letter}  {method}", loc="left")
        ax.label_outer()
    return figure


def _marginals_figure(draws: Mapping[str, xr.Dataset]) -> Figure:
    """Histograms of Linf and K by each method."""
    figure = new_figure(height=5)
    axes = figure.subplots(2, 2, sharex="col", sharey="col")
    panels = [(method, parameter) for method in METHODS for parameter in ("Linf", "K")]
    for ax, letter, (method, parameter) in zip(axes.flat, "ABCD", panels, strict=True):
        growth_plots.marginal(draws[method], parameter, ax=ax, colour=METHODS[method])
        ax.set_title(f"{letter}  {method}", loc="left")
        ax.locator_params("x", nbins=5)
    return figure


def _mortality_figure(by_equation: Mapping[str, Mapping[str, xr.Dataset]]) -> Figure:
    """M at age by each method, with a panel for each equation."""
    figure = new_figure(height=5.6)
    axes = figure.subplots(2, 1, sharex=True, sharey=True)
    for ax, letter, (equation, by_method) in zip(axes, "AB", by_equation.items(), strict=True):
        style.axis(ax, style.label("age"), style.M_LABEL)
        _draw_boxes(ax, by_method["Markov chains"], "Markov chains", "o", -_BOX_SHIFT)
        _draw_boxes(ax, by_method["Copula"], "Copula", "s", _BOX_SHIFT)
        ax.set_yscale("log")
        style.plain_log(ax.yaxis)
        ax.set_title(f"{letter}  {equation}", loc="left")
        ax.label_outer()
    axes[0].legend(frameon=False, ncols=2, title="Median, 50% and 95% intervals", title_fontsize=8)
    return figure


def _draw_boxes(ax: Axes, m: xr.Dataset, method: str, marker: str, shift: float) -> None:
    """The median of M at each age, with its 50% and 95% intervals."""
    quantiles = m["M"].quantile([0.025, 0.25, 0.5, 0.75, 0.975], SAMPLE).values
    low, lower_quartile, median, upper_quartile, high = quantiles
    ages = m["age"].values + shift * np.diff(m["age"]).min()
    colour = METHODS[method]
    ax.vlines(ages, low, high, colour, linewidth=0.7)
    ax.vlines(ages, lower_quartile, upper_quartile, colour, linewidth=2.8)
    ax.plot(ages, median, marker, color=colour, markersize=3.5, mfc="white", label=method)
