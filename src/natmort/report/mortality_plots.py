"""Plots of M by age, length, estimator and year, and of survivorship."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from natmort.analysis.old_and_new import OLD
from natmort.analysis.result import Result
from natmort.core.draws import (
    AXES,
    as_draws,
    each_group,
    each_place,
    label_of,
    mean_over_years,
    selected_group,
)
from natmort.core.options import checked
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource
from natmort.errors import InputError, choose
from natmort.growth.curves import curve_at
from natmort.growth.residuals import chains_of
from natmort.mortality.datasets import find_m_dataset
from natmort.mortality.survival import SurvivalRecord
from natmort.report import style
from natmort.traits.life_history import Traits

_MOST_YEARS_DRAWN = 8
_AGES_DRAWN_BY_YEAR = 4
_MARGIN = 1.3  # above and below the bands, as a ratio
_ROW_SPREAD = 0.6  # the share of an estimator's row over which its groups are spread


class _Series(NamedTuple):
    """One line of a plot. It has no name if it is the only one."""

    name: str | None
    draws: xr.Dataset


def _split_series(
    source: Result | xr.Dataset | Mapping[str, xr.Dataset], variable: str
) -> list[_Series]:
    """Each line to draw: by name in a dict, then by group. A result gives its M at age."""
    is_named = isinstance(source, Mapping) and not isinstance(source, xr.Dataset | xr.DataTree)
    datasets: Any = source if is_named and source else {None: getattr(source, "at_age", source)}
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
    low, median, high = y.quantile(style.LOW_MEDIAN_HIGH, SAMPLE)
    colour = style.colour(index)
    label = name or ("Median" if np.allclose(low, high, rtol=0.01) else "Median and 95% interval")
    ax.plot(x, median, color=colour, linestyle=style.dashes(index), label=label)
    if bands == 1:
        style.draw_band(ax, x, low, high, colour)
    elif 1 < bands <= style.MOST_BANDS:
        for edge in (low, high):
            ax.plot(x, edge, color=colour, linestyle=style.dashes(index), linewidth=0.6)
    return median


def _draw_open_circles(
    ax: Axes, x: ArrayLike, y: ArrayLike, colour: str, label: str | None = None
) -> None:
    ax.plot(x, y, "o", markersize=4, markerfacecolor="white", markeredgecolor=colour, label=label)


@checked
def mortality(m: Result | xr.Dataset | Mapping[str, xr.Dataset], *, ax: Axes | None = None) -> Axes:
    """M by age or length: the median and the 95% interval, on a log scale.

    A dict of datasets draws each under its name. Open circles mark extrapolation.

    Parameters
    ----------
    m : Result, xarray.Dataset or dict of xarray.Dataset
        M from ``m_at_age`` or ``m_at_length``. A result gives its M at age, beside that of any
        ``assessment``.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> draws = nm.published(Linf="60±2", K="0.2±0.02", t0=-0.5, seed=1)
    >>> by_name = {x: nm.m_at_age(draws, range(1, 9), estimator=x) for x in ("charnov", "gislason")}
    >>> ax = nm.plots.mortality(by_name)
    """
    all_series = _split_series(m, "M")
    ax = _draw_schedules(ax, dict(enumerate(all_series)), bands=len(all_series))
    if isinstance(m, Result) and (both := m.answer.old_and_new) is not None:
        for i, (fish, rows) in enumerate(both.by_age.groupby("fish", sort=False)):
            name = style.literal(f"Assessment, {fish}".removesuffix(", all fish"))
            M, look = rows.drop_duplicates("age")[OLD], {"ls": style.dashes(i + 1), "label": name}
            ax.stairs(M, both.class_edges.clip(0), baseline=None, color=style.BLACK, **look)  # type: ignore[arg-type]
    return style.legend(ax, loc="upper right")


def one_among_others(m: xr.Dataset, index: int, *, ax: Axes) -> Axes:
    """One group's M with its band, against the medians of the rest, on a scale that all share."""
    all_series = _split_series(m, "M")
    _draw_schedules(ax, {index: all_series[index]}, bands=1)
    dim = _age_or_length(m["M"])
    for i, (name, draws) in enumerate(all_series):
        if i != index:
            median = draws["M"].median(SAMPLE).sortby(dim)
            colour, dashes = style.colour(i), style.dashes(i)
            ax.plot(median[dim], median, dashes, color=colour, linewidth=0.8, alpha=0.6, label=name)
    low, high = m["M"].quantile([0.025, 0.975], SAMPLE)
    ax.set_ylim(float(low.min()) / _MARGIN, float(high.max()) * _MARGIN)
    return style.legend(ax, loc="upper right")


def medians(m: xr.Dataset, most_groups: int, *, ax: Axes) -> Axes:
    """The median M of the last groups, which among years are the latest."""
    _draw_schedules(ax, dict(enumerate(_split_series(m, "M")[-most_groups:])), bands=0)
    return style.legend_beside(ax)


def _draw_schedules(ax: Axes | None, by_index: Mapping[int, _Series], bands: int) -> Axes:
    """Draw M by age or length on a log scale. Each series has the colour of its index."""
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

    Parameters
    ----------
    estimates : xarray.Dataset
        From ``estimate``. An estimator that is not in the prior has an open circle.
    prior : xarray.Dataset, optional
        From ``combine``.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> estimates = nm.estimate(tmax=20, K=0.2, Linf=60)
    >>> ax = nm.plots.estimates(estimates, nm.combine(estimates))
    """
    if "estimator" not in getattr(estimates, "dims", ()):
        raise InputError("This plot needs the result of estimate.")
    ids = estimates["estimator"].values
    all_series = _split_series(estimates, "M")
    is_new_figure = ax is None
    ax = style.axis(ax, style.M_LABEL, "Estimator")
    if is_new_figure:
        ax.figure.set(figheight=1.4 + 0.2 * ids.size * len(all_series) ** 0.5)

    for i, (name, draws) in enumerate(all_series):
        shift = _ROW_SPREAD * (i - (len(all_series) - 1) / 2) / len(all_series)
        rows = np.arange(ids.size) + shift
        low, median, high = draws["M"].quantile(style.LOW_MEDIAN_HIGH, SAMPLE).values
        colour = style.colour(i)
        in_prior = draws["in_prior"].values
        ax.hlines(rows, low, high, colour, linewidth=1)
        ax.plot(median[in_prior], rows[in_prior], "o", markersize=4, color=colour, label=name)
        label = "Not in the prior" if i == 0 and not in_prior.all() else None
        _draw_open_circles(ax, median[~in_prior], rows[~in_prior], colour, label)

    for i, (name, draws) in enumerate([] if prior is None else _split_series(prior, "M")):
        low, median, high = draws["M"].quantile(style.LOW_MEDIAN_HIGH).values
        colour = style.colour(i) if name else style.VERMILION
        ax.axvspan(low, high, color=colour, alpha=style.BAND_OPACITY, linewidth=0)
        ax.axvline(median, color=colour, label=f"Combined {name or ''}")
    ax.set(xscale="log", yticks=range(ids.size), yticklabels=ids, ylim=(ids.size, -1))
    style.plain_log(ax.xaxis, steps=(1, 3))
    return style.legend_beside(ax)


def estimates_beside_answer(others: xr.Dataset, adult_m: xr.DataArray | None, *, ax: Axes) -> Axes:
    """Estimators side by side, against a line at the median of a result's adult M."""
    estimates(others.assign(in_prior=xr.ones_like(others["in_prior"])), ax=ax)
    answers = [] if adult_m is None else _split_series(xr.Dataset({"M": adult_m}), "M")
    for i, series in enumerate(answers):
        name = ", ".join(filter(None, ["The answer", series.name]))
        ax.axvline(float(series.draws["M"].median()), color=style.colour(i), ls="--", label=name)
    ax.set_ylabel("")
    low, high = ax.get_xlim()
    style.plain_log(ax.xaxis, steps=(1, 3) if high < 100 * low else (1,))
    return style.legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)


@checked
def survivorship(
    survival: xr.Dataset | Mapping[str, xr.Dataset], *, ax: Axes | None = None
) -> Axes:
    """The share alive at each age, from ``natmort.survivorship``, with the oldest age marked.

    Parameters
    ----------
    survival : xarray.Dataset or dict of xarray.Dataset
        From ``survivorship``. A dict draws each under its name.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> ax = nm.plots.survivorship(nm.survivorship(nm.recommend(tmax=20)))
    """
    all_series = _split_series(survival, "survival")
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


@checked
def by_year(
    source: DrawsSource, quantity: str = "M", age: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """One quantity against year: "M" or "length" at an ``age``, or a trait such as "K".

    With no age, M is that of adults; or if there is none, that of a few ages. The bands are 95%
    intervals. That of M leaves out method error, which moves every year alike. Open circles mark
    years with no fish.

    Parameters
    ----------
    source : Result, fit or xarray.Dataset
        A result by year. For a trait or a length, its fit will do.
    quantity : str
        "M", "length", or the name of a trait.
    age : float, optional
        The age in years. Length needs one.
    ax : matplotlib.axes.Axes, optional
        The axis to draw on. By default, that of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axis that was drawn on.

    Examples
    --------
    >>> result = nm.run(None, weights_at_age=nm.example("simulated_weights.dat"), weight_unit="kg")
    >>> ax = nm.plots.by_year(result, "M", age=2)
    """
    dataset = find_m_dataset(source) if quantity == "M" else chains_of(source)
    year_dim = None if dataset is None else Traits.read(dataset).year_dim
    if dataset is None or year_dim is None:
        raise InputError(
            "This plot needs a result by year: from `by` with a column of years, or from "
            "`weights_at_age`. For M, give the result and not its fit."
        )
    dataset = dataset.assign_coords({year_dim: dataset[year_dim].values.astype(int)})
    dataset = dataset.rename({} if year_dim == "year" else {year_dim: "year"})
    lines, label = _yearly_values(dataset.sortby("year"), quantity, age)
    ax = style.axis(ax, "Year", label)
    years = lines["year"].values
    no_fish = ~np.isin(years, Provenance.of(dataset).years_with_fish or years)
    groups = list(lines["group"].values) if "group" in lines.dims else []
    series = [(group, name, x) for group, part in each_group(lines) for name, x in part.items()]
    for i, (group, name, values) in enumerate(series):
        words = [group and style.group_label(group, groups), str(name) if len(lines) > 1 else None]
        low, median, high = values.quantile(style.LOW_MEDIAN_HIGH, SAMPLE)
        colour = style.colour(i)
        key = style.literal(", ".join(filter(None, words))) or None
        ax.plot(years, median, style.dashes(i), color=colour, label=key)
        style.draw_band(ax, years, low, high, colour)
        if no_fish.any():
            _draw_open_circles(ax, years[no_fish], median[no_fish], colour)
    if no_fish.any():
        _draw_open_circles(ax, [], [], style.GREY, label="A year with no fish")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return style.legend(ax)


def _yearly_values(dataset: xr.Dataset, quantity: str, age: float | None) -> tuple[xr.Dataset, str]:
    """A variable for each line of a group, and the label of their axis."""
    if quantity == "M":
        return _yearly_m(dataset, age)
    if quantity == "length":
        if age is None:
            raise InputError("Length by year needs an age.")
        length = curve_at(dataset, xr.DataArray(float(age)))
        unit = Provenance.of(dataset).unit
        return xr.Dataset({"length": length}), f"Length at age {age:g} ({unit})"
    values = as_draws(dataset, [quantity])[quantity]
    if "year" not in values.dims:
        raise InputError(f"{quantity} is the same in every year of this fit.")
    return xr.Dataset({quantity: values}), style.label(quantity, dataset)


def _yearly_m(m: xr.Dataset, age: float | None) -> tuple[xr.Dataset, str]:
    """M without method error, and its label: at one age, or else of adults or of a few ages."""
    if age is None and "M_adult" in m:
        # Dividing by each draw's mean over the years takes out what moves them all alike.
        mean = m["M_adult"].mean("year")
        adult = m["M_adult"] / mean * mean.median(SAMPLE)
        return xr.Dataset({"adults": adult}), f"Adult {style.M_LABEL}"
    if "age" not in m.dims:
        raise InputError("This plot needs M at age, from m_at_age or a result.")
    ages = m["age"].values.tolist()
    if age is not None:
        at_age = m["M_trait"].sel(age=choose("age", float(age), ages), drop=True)
        return xr.Dataset({"M": at_age}), f"{style.M_LABEL} at age {age:g}"
    some = np.unique(np.linspace(0, len(ages) - 1, _AGES_DRAWN_BY_YEAR).round().astype(int))
    lines = {f"age {ages[i]:g}": m["M_trait"].isel(age=i, drop=True) for i in some}
    return xr.Dataset(lines), style.M_LABEL
