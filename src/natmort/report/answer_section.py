"""The sections that open a report: adult M with its evidence, then M by age, length and year."""

from collections.abc import Callable, Sequence

import pandas as pd
import xarray as xr

from natmort.analysis.answer import BE_CAREFUL, Answer, evidence_table
from natmort.analysis.result import Comparison, Result
from natmort.analysis.tables import mortality_table
from natmort.core.draws import case_dims, mean_over_years
from natmort.core.traits import SAMPLE
from natmort.errors import listing, spell_settings
from natmort.report import evidence_plot, mortality_plots
from natmort.report.mortality_plots import by_year
from natmort.report.page import MOST_ROWS_OPEN, Picture, Section, Table, picture

_MOST_WITH_BANDS = 4  # groups, each of which gets pictures of its own
_MOST_DRAWN = 12
_MOST_WITH_EVIDENCE = 6

_WHAT_M_IS = "M is the rate of death from all causes but fishing, per year."
_WHAT_THE_INTERVAL_IS = (
    "The true value probably lies within the interval, and is as likely to be above the number as "
    "below it."
)
_NO_ADULT_M = (
    "Nothing here says which ages are those of adults, so there is no one adult M. The table below "
    "has M at each age, with its interval."
)
_WHY_COMPARE = (
    "It takes its level from longevity where it can, which has come closer to the M of real stocks "
    "than growth has. To use it, set `estimator` to recommended."
)
_BAND = "Bands are 95% intervals without method error, which moves every year alike."
_AGES_SHOWN = (0.15, 0.5)  # for length, as shares of the way from the youngest age to the oldest


def answer_section(
    result: Result | Comparison, spell: Callable[[str], str] = spell_settings
) -> Section:
    """``spell`` writes the settings in a sentence as its reader knows them."""
    answer = result.answer
    text = [
        f"{_WHAT_M_IS} {_WHAT_THE_INTERVAL_IS if any(x.interval for x in answer.headlines) else ''}"
    ]
    if not answer.headlines:
        text = [answer.about_the_shape(), f"{_WHAT_M_IS} {_NO_ADULT_M}"]
    text += filter(None, [answer.beside_assessment()])
    if beside := answer.beside_recommended():
        text.append(spell(f"{beside} {_WHY_COMPARE}"))
    text += filter(None, [spell(answer.what_would_narrow())])
    doubts = [doubt.template for doubt in answer.doubts() if doubt not in result.warnings]
    of_the_recommended = [spell(x) for x in (*doubts, *answer.cautions_on_ages())]
    warned = [spell(caveat.template) for caveat in result.warnings]
    cautions = {BE_CAREFUL: [*warned, *of_the_recommended]}
    if not answer.is_recommended:
        cautions = {BE_CAREFUL: warned, "Of the recommended M": of_the_recommended}
    question = answer.fishing_question()
    return Section(
        "The answer",
        text,
        _pictures_of_evidence(answer),
        _tables_of_evidence(answer),
        answer=answer if answer.headlines else None,
        cautions={heading: items for heading, items in cautions.items() if items},
        question=question and Table(question.table, spell(question.text)),
        notes=[spell(note.template) for note in result.notes],
    )


def _pictures_of_evidence(answer: Answer) -> list[Picture]:
    if not answer.levels:
        return []
    caption = (
        "The evidence for the recommended M, with 95% intervals. A line's weight is its share in "
        "the answer. A check has none."
    )
    if left_out := [name for name, _ in answer.levels[_MOST_WITH_EVIDENCE:]]:
        caption += f" These are only in the table below: {listing(left_out, 50)}."
    rows = evidence_plot.rows_of(answer, _MOST_WITH_EVIDENCE)
    height = evidence_plot.height_for(rows)
    return [picture(evidence_plot.draw, caption, rows, size="full", height=height)]


def _tables_of_evidence(answer: Answer) -> list[Table]:
    if not answer.levels:
        return []
    tables = {name: evidence_table(level) for name, level in answer.levels}
    table = tables[None] if None in tables else pd.concat(tables, names=["Group"]).reset_index(0)
    return [Table(table, "The evidence", folded=len(table) > MOST_ROWS_OPEN)]


def schedule_section(result: Result | Comparison, lead: Sequence[str] = ()) -> Section:
    answer, at_age, at_length = result.answer, result.at_age, result.at_length
    by_age = mortality_table(at_age)
    heading = f"length ({at_length['length'].attrs.get('units', 'cm')})"
    by_length = mortality_table(at_length).rename(columns={"length": heading})
    shape = answer.about_the_shape() if answer.headlines else ""  # else it is the answer
    tables = [
        Table(by_age, f"M at age. {answer.what_ages_are}", folded=len(by_age) > MOST_ROWS_OPEN),
        Table(by_length, "M at length", folded=True),
    ]
    tables = [table for table in tables if len(table.frame)]
    text = filter(None, [*lead, shape, *answer.about_the_level()])
    title = "M at age and at length" if at_length["M"].size else "M at age"
    return Section(title, list(text), _pictures_of_m(answer, at_length), tables)


def _pictures_of_m(answer: Answer, at_length: xr.Dataset) -> list[Picture]:
    at_age = answer.m
    mean = ", averaged over the years" if "year" in at_age.dims else ""
    by_axis = {"age": at_age, "length": at_length}
    axes = {f"{x}{mean}": mean_over_years(m) for x, m in by_axis.items() if m["M"].size}
    if not case_dims(mean_over_years(at_age)):
        return [picture(mortality_plots.mortality, f"M at {x}.", m) for x, m in axes.items()]
    names = [group.name for group in answer.groups]
    if len(names) <= _MOST_WITH_BANDS:
        return [
            picture(
                mortality_plots.one_among_others, f"M at {axis}{mean and ','} for {name}.", m, index
            )
            for axis, m in axes.items()
            for index, name in enumerate(names)
        ]
    rest = "The intervals are in the tables."
    if left_out := names[:-_MOST_DRAWN]:
        rest = f"The tables have the intervals, and also {listing(left_out, 50)}."
    return [
        picture(mortality_plots.medians, f"Median M at {axis}. {rest}", m, _MOST_DRAWN, size="full")
        for axis, m in axes.items()
    ]


def year_sections(result: Result) -> list[Section]:
    m = result.at_age
    traits = result.schedule.traits
    if traits.year_dim is None:
        return []
    fitted = result.provenance
    what = "Adult M" if "M_adult" in m else "M at some ages"
    band = "" if traits.has_weights_at_age else f" {_BAND}"
    pictures = [picture(by_year, f"{what} by year.{band}", m)]
    if traits.curve.is_in(traits.draws) and fitted.youngest_age is not None and fitted.oldest_age:
        span = fitted.oldest_age - fitted.youngest_age
        ages = [fitted.youngest_age + share * span for share in _AGES_SHOWN]
        ages = list(dict.fromkeys(round(age) or round(age, 2) for age in ages))
        young = _nearest(m, ages[0])
        pictures.append(picture(by_year, f"M at age {young:g} by year. {_BAND}", m, "M", young))
        pictures += [
            picture(by_year, f"Length at age {x:g} by year.", result, "length", x) for x in ages
        ]
        drifting = [name for name in ("Linf", "K") if traits.year_dim in traits.draws[name].dims]
        pictures += [picture(by_year, f"{name} by year.", result, name) for name in drifting]
    tables = []
    if "M_adult" in m:
        extrapolated = xr.zeros_like(m["M_adult"].mean(SAMPLE), bool)
        adult = mortality_table(xr.Dataset({"M": m["M_adult"], "extrapolated": extrapolated}))
        tables.append(Table(adult.drop(columns="extrapolated"), "Adult M by year", folded=True))
    text = "M changes only with growth. It does not show changes in predation or disease."
    return [Section("By year", [text], pictures, tables)]


def _nearest(m: xr.Dataset, age: float) -> float:
    return float(m["age"][abs(m["age"] - age).argmin("age")])
