"""The five figures of López Quintero et al. (2017)."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from natmort import plots
from natmort.report import style
from natmort.report.mortality_plots import plain_log

METHODS = {"Markov chains": style.COLOURS[0], "Copula": style.COLOURS[1]}


def new_figure(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Any, Any]:
    """A figure as wide as a journal's page, and its axes."""
    figure = Figure((6.8, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save_figure(figure: Any, path: Path, note: str) -> None:
    """Write a PNG and a PDF, with a note on the data at the foot."""
    figure.supxlabel(style.literal(note), fontsize=7, color="#444444", wrap=True)
    for suffix in (".png", ".pdf"):
        figure.savefig(path.with_suffix(suffix))


def figures(
    fit: Any, draws: Mapping[str, xr.Dataset], by_equation: Mapping[str, Mapping[str, xr.Dataset]]
) -> Iterator[Any]:
    """Figures 1 to 5. ``draws`` is by method, and ``by_equation`` is M by equation and method."""
    figure, ax = new_figure(4.2)
    plots.growth(fit, ax=ax)
    yield figure

    as_many = {"draw": slice(draws["Markov chains"]["K"].size)}
    for plot in (plots.pseudo_observations, plots.joint):
        figure, axes = new_figure(3.5, 1, 2, sharex=True, sharey=True)
        for ax, letter, (method, colour) in zip(axes, "AB", METHODS.items(), strict=True):
            plot(draws[method].isel(as_many), ax=ax, colour=colour)
            ax.set_title(f"{letter}  {method}", loc="left")
            ax.label_outer()
        yield figure

    figure, axes = new_figure(5, 2, 2, sharex="col", sharey="col")
    panels = [(method, name) for method in METHODS for name in ("Linf", "K")]
    for ax, letter, (method, name) in zip(axes.flat, "ABCD", panels, strict=True):
        plots.marginal(draws[method], name, ax=ax, colour=METHODS[method])
        ax.set_title(f"{letter}  {method}", loc="left")
        ax.locator_params("x", nbins=5)
    yield figure

    figure, axes = new_figure(5.6, 2, 1, sharex=True, sharey=True)
    for ax, letter, (equation, by_method) in zip(axes, "AB", by_equation.items(), strict=True):
        _boxes(style.axis(ax, style.label("age"), style.M_LABEL), by_method)
        ax.set_title(f"{letter}  {equation}", loc="left")
        ax.label_outer()
    axes[0].legend(frameon=False, ncols=2, title="Median, 50% and 95% intervals", title_fontsize=8)
    yield figure


def _boxes(ax: Any, by_method: Mapping[str, xr.Dataset]) -> None:
    for side, marker, (method, colour) in zip((-1, 1), "os", METHODS.items(), strict=True):
        m = by_method[method]
        q = m["M"].quantile([0.025, 0.25, 0.5, 0.75, 0.975], ("chain", "draw")).values
        at = m["age"].values + side * 0.16 * np.diff(m["age"]).min()
        ax.vlines(at, q[0], q[4], colour, linewidth=0.7)
        ax.vlines(at, q[1], q[3], colour, linewidth=2.8)
        ax.plot(at, q[2], marker, ms=3.5, mfc="white", mec=colour, label=method)
    ax.set_yscale("log")
    plain_log(ax.yaxis)
