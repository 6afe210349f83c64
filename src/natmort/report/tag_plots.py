"""Plots of tagged fish: their returns, their survival, and their growth."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from natmort.analysis.study_answer import StudyAnswer
from natmort.core.draws import each_group
from natmort.core.options import checked
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import Fit, HasDraws
from natmort.errors import InputError, choose
from natmort.growth.residuals import chains_of, read_fit_group
from natmort.growth.tagged import GROUP
from natmort.report import style
from natmort.tags.study import StudyRecord, is_study

_POINTS = 40  # on a curve
_SHORTEST_SHOWN = (
    0.25  # of the usual time at liberty. Over less, errors of measurement swamp growth.
)


@checked
def tag_study(fit: Fit, *, fate: str = "harvested", ax: Axes | None = None) -> Axes:
    """Tag returns by year of release, or the fish that telemetry found alive, against the fit.

    Parameters
    ----------
    fit : fit
        From ``fit_tags`` or ``fit_telemetry``.
    fate : "harvested" or "let_go"
        Which returns to draw.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> fit = nm.fit_telemetry(nm.example("telemetry.csv"), searches_per_year=4, corpses_found=True)
    >>> ax = nm.plots.tag_study(fit)
    """
    if not is_study(fit):
        raise InputError("This plot needs a fit from fit_tags or fit_telemetry.")
    expected = read_fit_group(fit, "expected")
    if StudyRecord.of(fit.posterior).method == "tag returns":
        return _draw_returns(expected.sel(fate=choose("fate", fate, expected["fate"].values)), ax)
    what = "found alive" if "p" in fit.posterior else "alive"
    ax = style.axis(ax, "Years since a fish's entry", f"Share {what}")
    years = expected["years"]
    style.draw_band(ax, years, expected["low"], expected["high"], style.BLUE)
    ax.plot(years, expected["median"], color=style.BLUE, label="The fit")
    ax.plot(years, expected["observed"], "o", ms=3.5, color=style.BLACK, label="Observed")
    ax.set(xlim=(0, None), ylim=(0, 1.02))
    return style.legend(ax)


def _draw_returns(expected: xr.Dataset, ax: Axes | None) -> Axes:
    ax = _axis_of_years(ax, "Tags returned")
    for i, year in enumerate(expected["release_year"].values):
        release = expected.sel(release_year=year, year=slice(year, None))
        colour = style.colour(i)
        ax.plot(release["year"], release["median"], "-_", color=colour, linewidth=1.2)
        ax.plot(release["year"], release["observed"], "o", ms=4, color=colour, clip_on=False)
    ax.set_ylim(bottom=0)
    return ax


def _axis_of_years(ax: Axes | None, label: str) -> Axes:
    ax = style.axis(ax, "Year", label)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.ticklabel_format(axis="x", useOffset=False)
    return ax


def f_by_year(answer: StudyAnswer, *, ax: Axes) -> Axes:
    ax = _axis_of_years(ax, "$F$ (per year)")
    names = {"F": "Harvested", "F_let_go": "Let go, without the tag"}
    table = answer.f_table()
    for i, (name, rows) in enumerate(table.groupby("rate")):
        label = names[str(name)] if table["rate"].nunique() > 1 else None
        style.draw_band(ax, rows["year"], rows["low"], rows["high"], style.colour(i))
        ax.plot(
            rows["year"],
            rows["median"],
            "o" + style.dashes(i),
            ms=3,
            color=style.colour(i),
            label=label,
        )
    ax.set_ylim(bottom=0)
    return style.legend(ax)


def m_by_reporting(answer: StudyAnswer, *, ax: Axes) -> Axes:
    ax = style.axis(ax, "Reporting rate", style.M_LABEL)
    rates = np.linspace(
        0.8 * answer.reporting_rates[0], min(1.25 * answer.reporting_rates[-1], 1), _POINTS
    )
    for i, (period, M) in enumerate(answer.m_at_reporting(rates.tolist()).items()):
        below, median, above = M.quantile(style.LOW_MEDIAN_HIGH, SAMPLE)
        style.draw_band(ax, rates, below, above, style.colour(i))
        label = period if len(answer.m) > 1 else None
        ax.plot(rates, median, style.dashes(i), color=style.colour(i), label=label)
    for rate in answer.reporting_rates:
        ax.axvline(rate, color=style.GREY, linewidth=1, linestyle=":")
    ax.set_ylim(bottom=0)
    return style.legend(ax)


@checked
def increments(fit: Fit | HasDraws, *, ax: Axes | None = None) -> Axes:
    """Each tagged fish's growth per year against its length, and the curve's K (Linf - length).

    Parameters
    ----------
    fit : growth fit or Result
        One that was given ``increments``.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = nm.plots.increments(nm.fit_growth(increments=nm.example("increments.csv"), seed=1))
    """
    tags = read_fit_group(fit, GROUP).to_dataframe()
    tags = tags[tags["years"] > _SHORTEST_SHOWN * tags["years"].median()]
    tags["length"] = (tags["release"] + tags["recapture"]) / 2
    tags["growth"] = (tags["recapture"] - tags["release"]) / tags["years"]
    draws = chains_of(fit)
    unit = Provenance.of(draws).unit
    ax = style.axis(ax, f"Mean of the two lengths ({unit})", f"Growth ({unit} a year)")
    groups = dict(each_group(draws))
    for i, (group, own) in enumerate(groups.items()):
        of_group = tags if group is None else tags[tags["label"] == group]
        colour = style.colour(i)
        areas = 4 + 36 * of_group["years"] / tags["years"].max()
        ax.scatter(
            of_group["length"],
            of_group["growth"],
            areas,
            colour if group else style.BLACK,
            alpha=0.5,
            linewidth=0,
        )
        length = xr.DataArray(np.linspace(tags["length"].min(), tags["length"].max(), _POINTS))
        growth = (own["K"] * (own["Linf"] - length)).clip(0)
        low, median, high = growth.quantile(style.LOW_MEDIAN_HIGH, SAMPLE)
        style.draw_band(ax, length, low, high, colour)
        name = (
            style.literal(style.group_label(group, list(map(str, groups))))
            if group
            else "Median curve"
        )
        ax.plot(length, median, style.dashes(i), color=colour, label=name)
    ax.axhline(0, color=style.BLACK, linewidth=0.6)
    return style.legend(ax)
