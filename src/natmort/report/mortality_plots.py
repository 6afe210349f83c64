"""Plots of mortality."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from natmort.core.draws import AXES, each_place, label_of, selected_group
from natmort.core.maths import Floats
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, checked
from natmort.mortality.survival import SurvivalRecord
from natmort.mortality.years import mean_over_years
from natmort.report import style

_LOW_MEDIAN_HIGH = [0.025, 0.5, 0.975]
_MOST_YEARS_DRAWN = 8
_BAND_OPACITY = 0.13
_MARGIN = 1.3  # above and below the bands, as a ratio
_ROW_SPREAD = 0.6  # the share of an estimator's row over which its groups are spread


class _Series(NamedTuple):
    """One line of a plot. It has no name if it is the only one."""

    name: str | None
    draws: xr.Dataset


def _all_series(source: xr.Dataset | Mapping[str, xr.Dataset], variable: str) -> list[_Series]:
    """Each line to draw: by name in a dict, then by group. A result gives its M at age."""
    is_named = isinstance(source, Mapping) and not isinstance(source, xr.Dataset | xr.DataTree)
    datasets = source if is_named and source else {None: getattr(source, "at_age", source)}
    all_series = []
    for name, dataset in datasets.items():
        if not isinstance(dataset, xr.Dataset) or variable not in dataset:
            raise InputError(f"This plot needs a dataset that holds {variable}, or a dict of them.")
        if dataset.sizes.get("year", 0) > _MOST_YEARS_DRAWN:
            dataset = mean_over_years(dataset)
            name = f"{name}, mean over the years" if name else "Mean over the years"
        cases = [str(dim) for dim in dataset[variable].dims if dim not in (*SAMPLE, *AXES)]
        groups = [str(label) for label in dataset["group"].values] if "group" in cases else []
        for at, place in each_place(dataset, cases):
            group = label_of(at)
            if group is not None and group in groups:
                group = style.group_label(group, groups)
            parts = [style.literal(part) for part in (name, group) if part is not None]
            all_series.append(_Series(", ".join(parts) or None, dataset.isel(place)))
    return all_series


def _draw_median(
    ax: Axes, x: xr.DataArray, y: xr.DataArray, name: str | None, index: int, bands: int
) -> xr.DataArray:
    """Draw the median of y and its 95% interval, as one of so many bands. Return the median.

    Several filled bands would blend, so those get only their edges. Very many get nothing.
    """
    low, median, high = y.quantile(_LOW_MEDIAN_HIGH, SAMPLE)
    colour = style.colour(index)
    label = name or ("Median" if np.allclose(low, high, rtol=0.01) else "Median and 95% interval")
    ax.plot(x, median, color=colour, linestyle=style.dashes(index), label=label)
    if bands == 1:
        ax.fill_between(x, low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0)
    elif 1 < bands <= style.MOST_BANDS:
        for edge in (low, high):
            ax.plot(x, edge, color=colour, linestyle=style.dashes(index), linewidth=0.6)
    return median


def _draw_open_circles(
    ax: Axes, x: ArrayLike, y: ArrayLike, colour: str, label: str | None = None
) -> None:
    ax.plot(x, y, "o", markersize=4, markerfacecolor="white", markeredgecolor=colour, label=label)


@checked
def mortality(m: xr.Dataset | Mapping[str, xr.Dataset], *, ax: Axes | None = None) -> Axes:
    """M by age or length: the median and the 95% interval, on a log scale.

    A dict of datasets draws each under its name. Open circles mark extrapolation.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> by_name = {x: nm.m_at_age(draws, range(1, 9), estimator=x) for x in ("charnov", "gislason")}
    >>> ax = nm.plots.mortality(by_name)
    """
    all_series = _all_series(m, "M")
    ax = _draw_schedules(ax, dict(enumerate(all_series)), bands=len(all_series))
    return style.legend(ax, loc="upper right")


def one_among_others(m: xr.Dataset, index: int, *, ax: Axes) -> Axes:
    """One group's M with its band, against the medians of the rest, on a scale that all share."""
    all_series = _all_series(m, "M")
    _draw_schedules(ax, {index: all_series[index]}, bands=1)
    dim = _age_or_length(m["M"])
    for i, (name, draws) in enumerate(all_series):
        if i != index:
            median = draws["M"].median(SAMPLE).sortby(dim)
            look = {"color": style.colour(i), "linewidth": 0.8, "alpha": 0.6, "label": name}
            ax.plot(median[dim], median, style.dashes(i), **look)  # type: ignore[arg-type]
    low, high = m["M"].quantile([0.025, 0.975], SAMPLE)
    ax.set_ylim(float(low.min()) / _MARGIN, float(high.max()) * _MARGIN)
    return style.legend(ax, loc="upper right")


def medians(m: xr.Dataset, most_groups: int, *, ax: Axes) -> Axes:
    """The median M of the last groups, which among years are the latest."""
    _draw_schedules(ax, dict(enumerate(_all_series(m, "M")[-most_groups:])), bands=0)
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_schedules(ax: Axes | None, by_index: Mapping[int, _Series], bands: int) -> Axes:
    first = next(iter(by_index.values())).draws
    dim = _age_or_length(first["M"])
    ax = style.axis(ax, style.label(dim, first), style.M_LABEL)
    for i, series in by_index.items():
        draws = series.draws[["M", "extrapolated"]].sortby(dim)
        median = _draw_median(ax, draws[dim], draws["M"], series.name, i, bands)
        extrapolated = draws["extrapolated"].values
        if extrapolated.any():
            _draw_open_circles(ax, draws[dim][extrapolated], median[extrapolated], style.colour(i))
    if any(series.draws["extrapolated"].any() for series in by_index.values()):
        _draw_open_circles(ax, [], [], style.GREY, label="Extrapolated")  # for the legend alone
    ax.set_yscale("log")
    ax.margins(y=0.12)
    style.plain_log(ax.yaxis)
    return ax


def _age_or_length(M: xr.DataArray) -> str:
    for dim in ("age", "length"):
        if dim in M.dims:
            return dim
    raise InputError("This plot needs M by age or by length, from m_at_age or m_at_length.")


@checked
def estimates(
    estimates: xr.Dataset, prior: xr.Dataset | None = None, *, ax: Axes | None = None
) -> Axes:
    """Estimators side by side, with 95% intervals, against their combined ``prior``.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60)
    >>> ax = nm.plots.estimates(estimates, nm.combine(estimates))
    """
    if "estimator" not in getattr(estimates, "dims", ()):
        raise InputError("This plot needs the result of estimate.")
    ids = estimates["estimator"].values
    all_series = _all_series(estimates, "M")
    series_count = len(all_series)
    is_new_figure = ax is None
    ax = style.axis(ax, style.M_LABEL, "Estimator")
    if is_new_figure:
        inches = 1.4 + 0.2 * ids.size * series_count**0.5
        ax.figure.set(figheight=inches)

    middle = (series_count - 1) / 2
    for i, series in enumerate(all_series):
        rows = np.arange(ids.size, dtype=float) + _ROW_SPREAD * (i - middle) / series_count
        _draw_estimates(ax, series, rows, i)
    if prior is not None:
        for i, series in enumerate(_all_series(prior, "M")):
            _draw_prior(ax, series, style.colour(i) if series.name else style.VERMILION)
    ax.set(xscale="log", yticks=range(ids.size), yticklabels=ids, ylim=(ids.size, -1))
    style.plain_log(ax.xaxis, steps=(1, 3))
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def estimates_beside(others: xr.Dataset, adult_m: xr.DataArray | None, *, ax: Axes) -> Axes:
    """Estimators side by side, against a line at the median of a result's adult M."""
    estimates(others.assign(in_prior=xr.ones_like(others["in_prior"])), ax=ax)
    answers = [] if adult_m is None else _all_series(xr.Dataset({"M": adult_m}), "M")
    for i, series in enumerate(answers):
        name = ", ".join(filter(None, ["The answer", series.name]))
        ax.axvline(float(series.draws["M"].median()), color=style.colour(i), ls="--", label=name)
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_estimates(ax: Axes, series: _Series, rows: Floats, index: int) -> None:
    """Each estimator's interval and median. The median is open if it is not in the prior."""
    low, median, high = series.draws["M"].quantile(_LOW_MEDIAN_HIGH, SAMPLE).values
    colour = style.colour(index)
    in_prior = series.draws["in_prior"].values
    left_out = ~in_prior
    ax.hlines(rows, low, high, colour, linewidth=1)
    ax.plot(median[in_prior], rows[in_prior], "o", markersize=4, color=colour, label=series.name)
    label = "Not in the prior" if index == 0 and left_out.any() else None
    _draw_open_circles(ax, median[left_out], rows[left_out], colour, label)


def _draw_prior(ax: Axes, series: _Series, colour: str) -> None:
    low, median, high = series.draws["M"].quantile(_LOW_MEDIAN_HIGH).values
    ax.axvspan(low, high, color=colour, alpha=_BAND_OPACITY, linewidth=0)
    ax.axvline(median, color=colour, label=f"Combined {series.name or ''}")


@checked
def survivorship(
    survival: xr.Dataset | Mapping[str, xr.Dataset], *, ax: Axes | None = None
) -> Axes:
    """The share alive at each age, from ``natmort.survivorship``, with the oldest age marked.

    Examples
    --------
    >>> ax = nm.plots.survivorship(nm.survivorship(nm.recommend(tmax=20)))
    """
    all_series = _all_series(survival, "survival")
    first = all_series[0].draws
    first_age = first["age"][0].item()
    ax = style.axis(ax, style.label("age"), f"Share alive of those aged {first_age:g}")
    for i, (name, draws) in enumerate(all_series):
        _draw_median(ax, draws["age"], draws["survival"], name, i, len(all_series))
    oldest = [_oldest_age(draws) for _, draws in all_series]
    if len(set(oldest)) == 1:
        ax.axvline(oldest[0], color="black", linewidth=0.8, label=f"Oldest age, {oldest[0]:.3g}")
    else:
        for i, ((name, _), age) in enumerate(zip(all_series, oldest, strict=True)):
            label = f"Oldest age, {age:.3g} ({name})" if len(oldest) <= style.MOST_BANDS else None
            ax.axvline(age, color=style.colour(i), linewidth=0.8, label=label)
    ax.set(yscale="log", ylim=(1e-5, 1.5))
    return style.legend(ax, loc="lower left")


def _oldest_age(survival: xr.Dataset) -> float:
    record = SurvivalRecord.of(survival)
    return (record.tmax_by_group or {}).get(selected_group(survival) or "", record.tmax)
