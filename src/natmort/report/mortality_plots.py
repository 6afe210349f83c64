"""Plots of mortality."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr
from matplotlib import ticker

from natmort.draws import SAMPLE, each_group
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


def plain_log(axis: Any) -> None:
    """Label a log axis 0.1, 0.2, 0.5 and so on."""
    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=12))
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
    plain_log(ax.yaxis)
    return style.legend(ax, loc="upper right")
