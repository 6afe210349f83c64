"""What reviewers compare: the prior on M, M by other estimators, and growth by least squares."""

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from matplotlib.axes import Axes

from natmort.analysis.result import Result
from natmort.analysis.tables import mortality_table
from natmort.core.draws import each_group, groups_of, mean_over_years
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, collect_warnings, listing
from natmort.estimators.catalogue import RECOMMENDED, lookup
from natmort.growth.curves import identify_curve
from natmort.growth.residuals import (
    PARAMETERS,
    LeastSquares,
    chains_of,
    least_squares,
    length_at,
    observed_fish,
)
from natmort.mortality.building import build_schedule
from natmort.mortality.datasets import at_ages
from natmort.mortality.options import OF_THE_RECOMMENDED, MortalityOptions
from natmort.report import growth_plots, style
from natmort.report.page import Picture, Section, Table, picture
from natmort.traits.life_history import Traits

# Those that assessments most often use, of the three kinds: by size, by longevity and by growth.
_ESTIMATORS = (
    RECOMMENDED,
    "charnov",
    "lorenzen2022_growth",
    "hamel_cope_tmax",
    "then_nls",
    "then_growth",
)
_MOST_DRAWN = 6  # groups. The tables have them all.
_POINTS_ON_CURVE = 200
_DENSITY_UP_TO = 0.99  # the quantile at which the widest prior's plot ends


def review_sections(result: Result) -> list[Section]:
    sections = [_prior(result), _estimators(result), _least_squares(result)]
    return [section for section in sections if section is not None]


def _names(result: Result) -> dict[str | None, str]:
    """Each group in words, as the end of a caption."""
    return {x.label: f" for {x.name}" if x.name else "" for x in result.answer.groups}


def _with_group(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns="group") if table["group"].isna().all() else table


# The prior


def _prior(result: Result) -> Section | None:
    answer = result.answer
    rows: list[tuple[str | None, str, float, float]] = []
    for group in answer.groups:
        if (own := group.own) is not None and any(x.prior for x in answer.headlines):
            rows.append((group.label, answer.method, own.log_median, own.log_sd))
        if (level := group.recommended) is not None and not answer.is_recommended:
            rows.append((group.label, "the recommended M", level.log_median, level.log_sd))
    if not rows:
        return None
    priors = pd.DataFrame(rows, columns=["group", "source", "log_median", "log_sd"])
    priors.insert(2, "median", np.exp(priors["log_median"]))
    pictures = [
        picture(
            _draw_priors,
            f"The prior on adult M{whose}.",
            of_group,
            answer.old_adult_m(label),
            size="full",
        )
        for label, whose in list(_names(result).items())[:_MOST_DRAWN]
        if len(of_group := priors if label is None else priors[priors["group"] == label])
    ]
    return Section("The prior", [], pictures, [Table(_with_group(priors), "The prior on adult M")])


def _draw_priors(priors: pd.DataFrame, old: dict[str, float], *, ax: Axes) -> Axes:
    ax = style.axis(ax, f"Adult {style.M_LABEL}", "Density")
    laws = [scipy.stats.lognorm(x["log_sd"], scale=x["median"]) for x in priors.to_dict("records")]
    M = np.linspace(0, max(law.ppf(_DENSITY_UP_TO) for law in laws), _POINTS_ON_CURVE)
    for i, (law, prior) in enumerate(zip(laws, priors.to_dict("records"), strict=True)):
        name = f"{prior['source']}: median {prior['median']:.3g}, log-SD {prior['log_sd']:.2f}"
        ax.plot(M, law.pdf(M), style.dashes(i), color=style.colour(i), label=style.literal(name))
        ax.vlines(law.median(), 0, law.pdf(law.median()), style.colour(i), linewidth=0.6)
    for i, (name, old_m) in enumerate(old.items()):
        label = style.literal(f"{name}, {old_m:.3g}")
        ax.axvline(old_m, color=style.BLACK, linestyle=style.dashes(i + 1), label=label)
    ax.set_xlim(0, max([M[-1], *(1.05 * x for x in old.values())]))
    ax.set_ylim(bottom=0)
    return style.legend(ax, loc="upper right")


# Other estimators


def _estimators(result: Result) -> Section | None:
    own = result.answer.method
    tables = {own: mortality_table(mean_over_years(result.at_age))}
    for name in _ESTIMATORS:
        if name != own and (m := _m_by(name, result)) is not None:
            tables[name] = mortality_table(mean_over_years(m))
    if len(tables) == 1:
        return None
    table = pd.concat(tables, names=["estimator"]).reset_index(0).reset_index(drop=True)

    remarks = " The band is this result's 95% interval."
    has_tmax = result.spec.tmax is not None or result.schedule.traits.has_stated_tmax
    by_tmax = [x for x in _ESTIMATORS if x in tables and lookup(x).inputs.get("tmax")]
    if by_tmax and not has_tmax:
        remarks += f" For {listing(by_tmax)}, tmax is the age of the oldest fish."
    pictures = []
    for label, whose in list(_names(result).items())[:_MOST_DRAWN]:
        of_group = table if label is None else table[table["group"] == label]
        caption = f"Median M at age by several estimators{whose}.{remarks}"
        pictures.append(picture(_draw_estimators, caption, of_group, size="full", height=3.6))
    caption = f"M at age by each estimator. {result.answer.what_ages_are}"
    return Section("Other estimators", [], pictures, [Table(table, caption)])


def _m_by(estimator: str, result: Result) -> xr.Dataset | None:
    """M at the result's ages, or failing that at those from 1 up; or None if it cannot run."""
    own = result.schedule.options
    kept = {
        name: getattr(own, name) for name in ("seed", "at", "taxon", "tmax", *OF_THE_RECOMMENDED)
    }
    options = MortalityOptions(estimator=estimator, **kept)
    ages = result.at_age["age"].values
    for some in (ages, ages[ages >= 1]):
        try:
            with collect_warnings(mute=True):
                schedule = build_schedule(Traits.read(result.draws), options)
                m = at_ages(schedule, some)
        except InputError:
            continue
        # A stored result's recommended M can differ from today's, and a document shows only one.
        levels = [
            [x.median for x in each.record.recommended] for each in (schedule, result.schedule)
        ]
        is_another = estimator == RECOMMENDED and levels[0] != levels[1]
        return None if is_another else m
    return None


def _draw_estimators(table: pd.DataFrame, *, ax: Axes) -> Axes:
    ax = style.axis(ax, style.label("age"), style.M_LABEL)
    for i, (name, rows) in enumerate(table.groupby("estimator", sort=False)):
        M = rows.sort_values("age")
        colour = style.colour(i)
        look = {"color": colour, "linewidth": 1.2 if i else 2.5, "label": style.literal(name)}
        ax.plot(M["age"], M["median"], style.dashes(i), **look)  # type: ignore[arg-type]
        if i == 0:
            ax.fill_between(M["age"], M["low"], M["high"], color=colour, alpha=0.1, linewidth=0)
    ax.set_yscale("log")
    style.plain_log(ax.yaxis)
    return style.legend(ax, loc="upper left", bbox_to_anchor=(1, 1))


# Least squares


def _least_squares(result: Result) -> Section | None:
    fit = result.fit
    if fit is None or result.provenance.n_fish is None or "observed_data" not in groups_of(fit):
        return None
    names = _names(result)
    rows: list[tuple[object, ...]] = []
    pictures: list[Picture] = []
    for label, draws in each_group(mean_over_years(chains_of(fit))):
        parameters = [f"{name}_vb" if f"{name}_vb" in draws else name for name in PARAMETERS]
        if not set(parameters) <= set(draws):
            return None
        equivalents = [draws[name] for name in parameters]
        low, median, high = np.quantile(np.array(equivalents), [0.025, 0.5, 0.975], axis=(1, 2))
        fish = observed_fish(fit, label)
        squares = least_squares(fish, start=median)
        theirs = squares or np.full((2, len(PARAMETERS)), np.nan)
        rows += zip([label] * len(PARAMETERS), parameters, median, low, high, *theirs, strict=True)
        if len(pictures) < _MOST_DRAWN:
            caption = f"Growth beside the least-squares fit{names.get(label, '')}. " + (
                "Least squares takes one normal scatter at every age, and no sampling design."
                if squares
                else "These fish do not fix a least-squares curve."
            )
            pictures.append(picture(_draw_curves, caption, fish, draws, squares, size="full"))
    columns = ["group", "parameter", "median", "low", "high", "least_squares", "least_squares_se"]
    table = Table(_with_group(pd.DataFrame(rows, columns=columns)), "Growth beside least squares")
    return Section("Least squares", [], pictures, [table])


def _draw_curves(
    fish: pd.DataFrame, draws: xr.Dataset, squares: LeastSquares | None, *, ax: Axes
) -> Axes:
    ax = style.axis(ax, style.label("age"), style.label("length", draws))
    growth_plots.draw_fish(ax, fish, style.GREY)
    ages = np.linspace(fish["age"].min(), fish["age"].max(), _POINTS_ON_CURVE)
    lengths = xr.DataArray(identify_curve(draws).length(draws, xr.DataArray(ages, dims="age")))
    ax.plot(ages, lengths.median(SAMPLE), color=style.BLUE, label="This fit's median curve")
    if squares:
        lengths_by_squares = length_at(ages, squares.estimates)
        name = "von Bertalanffy by least squares"
        ax.plot(ages, lengths_by_squares, "--", color=style.VERMILION, label=name)
    ax.set_ylim(bottom=0)
    return style.legend(ax, loc="lower right")
