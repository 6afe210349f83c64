"""Plots of mortality."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker

from natmort.core.draws import SAMPLE, each_group
from natmort.errors import InputError, checked
from natmort.report import style


def _series(source: Any, variable: str) -> Iterator[tuple[str | None, xr.Dataset]]:
    """Each line to draw: by name in a mapping, then by group."""
    named = source if isinstance(source, dict) else {None: getattr(source, "at_age", source)}
    for name, dataset in named.items():
        if not isinstance(dataset, xr.Dataset) or variable not in dataset:
            raise InputError(f"This plot needs a dataset that holds {variable}, or a dict of them.")
        for group, own in each_group(dataset):
            parts = [style.literal(part) for part in (name, group) if part is not None]
            yield ", ".join(parts) or None, own


def plain_log(axis: Any, steps: tuple[int, ...] = (1, 2, 5)) -> None:
    """Label a log axis 0.1, 0.2, 0.5 and so on."""
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


@checked
def mortality(m: xr.Dataset | Mapping[str, xr.Dataset], *, ax: Any = None) -> Any:
    """M by age or length: the median and the 95% interval, on a log scale.

    A dict of datasets draws each under its name. Open circles mark extrapolation.
    """
    lines = list(_series(m, "M"))
    dim = next((d for d in ("age", "length") if d in lines[0][1]["M"].dims), None)
    if dim is None:
        raise InputError("This plot needs M by age or by length, from m_at_age or m_at_length.")
    ax = style.axis(ax, style.label(dim), style.M_LABEL)
    for i, (name, own) in enumerate(lines):
        own, look = own.sortby(dim), style.series(i)
        low, median, high = own["M"].quantile([0.025, 0.5, 0.975], SAMPLE)
        ax.plot(own[dim], median, label=name or "Median and 95% interval", **look)
        if len(lines) <= 4:
            ax.fill_between(own[dim], low, high, color=look["color"], alpha=0.13, linewidth=0)
        outside = own["extrapolated"].values
        if outside.any():
            marks = {"ms": 4, "mfc": "white", "mec": look["color"]}
            ax.plot(own[dim][outside], median[outside], "o", **marks)
    if any(own["extrapolated"].any() for _, own in lines):
        ax.plot([], [], "o", ms=4, mfc="white", mec=style.GREY, label="Extrapolated")
    ax.set_yscale("log")
    ax.margins(y=0.12)
    plain_log(ax.yaxis)
    return style.legend(ax, loc="upper right")


@checked
def estimates(estimates: xr.Dataset, prior: xr.Dataset | None = None, *, ax: Any = None) -> Any:
    """Estimators side by side, with 95% intervals, against their combined ``prior``."""
    if "estimator" not in getattr(estimates, "dims", ()):
        raise InputError("This plot needs the result of estimate.")
    names, lines = estimates["estimator"].values, list(_series(estimates, "M"))
    fresh, ax = ax is None, style.axis(ax, style.M_LABEL, "Estimator")
    if fresh:
        ax.figure.set_figheight(1.4 + 0.2 * names.size * len(lines) ** 0.5)
    for i, (name, own) in enumerate(lines):
        low, median, high = own["M"].quantile([0.025, 0.5, 0.975], SAMPLE).values
        at, colour = (
            np.arange(names.size) + 0.6 * (i - (len(lines) - 1) / 2) / len(lines),
            style.series(i)["color"],
        )
        inside = own["in_prior"].values
        ax.hlines(at, low, high, colour, linewidth=1)
        ax.plot(median[inside], at[inside], "o", ms=4, color=colour, label=name)
        outside = "Not in the prior" if i == 0 and not inside.all() else None
        ax.plot(median[~inside], at[~inside], "o", ms=4, color=colour, mfc="white", label=outside)
    for i, (name, own) in enumerate([] if prior is None else _series(prior, "M")):
        low, median, high = own["M"].quantile([0.025, 0.5, 0.975]).values
        colour = style.series(i if name else 1)["color"]
        ax.axvspan(low, high, color=colour, alpha=0.13, linewidth=0)
        ax.axvline(median, color=colour, label=f"Combined {name or ''}")
    ax.set(xscale="log", yticks=range(names.size), yticklabels=names, ylim=(names.size, -1))
    plain_log(ax.xaxis, (1, 3))
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


@checked
def survivorship(survival: xr.Dataset | Mapping[str, xr.Dataset], *, ax: Any = None) -> Any:
    """The share alive at each age, from ``natmort.survivorship``, with the oldest age marked."""
    lines = list(_series(survival, "survival"))
    ax = style.axis(
        ax, style.label("age"), f"Share alive of those aged {lines[0][1]['age'][0].item():g}"
    )
    for i, (name, own) in enumerate(lines):
        low, median, high = own["survival"].quantile([0.025, 0.5, 0.975], SAMPLE)
        ax.plot(own["age"], median, label=name or "Median and 95% interval", **style.series(i))
        if len(lines) <= 4:
            ax.fill_between(own["age"], low, high, color=style.series(i)["color"], alpha=0.13, lw=0)
    oldest = lines[0][1].attrs["tmax"]
    ax.axvline(oldest, color="black", linewidth=0.8, label=f"Oldest age, {oldest:.3g}")
    ax.set(yscale="log", ylim=(1e-5, 1.5))
    return style.legend(ax, loc="lower left")
