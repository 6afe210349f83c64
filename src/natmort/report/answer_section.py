"""The sections that open a report: adult M with its evidence, and then M at age and length."""

from collections.abc import Callable, Sequence

import pandas as pd
import xarray as xr

from natmort.core.draws import case_dims
from natmort.errors import listing, spell_settings
from natmort.mortality.years import mean_over_years
from natmort.report import evidence_plot, mortality_plots
from natmort.report.page import Answer, Picture, Section, Table, picture
from natmort.results import answer
from natmort.results.adult_m import AdultM
from natmort.results.result import Comparison, Result
from natmort.results.sentences import about_the_level
from natmort.results.tables import mortality_table

_MOST_WITH_BANDS = 4  # groups, each of which gets pictures of its own
_MOST_DRAWN = 12
_MOST_WITH_EVIDENCE = 6
_MOST_ROWS_OPEN = 30

_WHAT_M_IS = "M is the rate of death from all causes but fishing, per year."
_WHAT_THE_INTERVAL_IS = (
    "The true value probably lies within the interval, and is as likely to be above the number as "
    "below it."
)
_NO_ADULT_M = (
    "Nothing here says which ages are those of adults, so there is no one adult M. The table below "
    "has M at each age, with its interval."
)
_WHY_TWO = (
    "The tables and exports of this result hold the first. The recommended M takes its level from "
    "longevity where it can, which has come closer to the M of real stocks than growth has. To "
    "use it, set `estimator` to recommended."
)


def answer_section(
    result: Result | Comparison, spell: Callable[[str], str] = spell_settings
) -> Section:
    """``spell`` writes the settings in a sentence as its reader knows them."""
    at_age = result.at_age
    warnings = result.warnings
    adult = AdultM.of(at_age)
    answers = [Answer("Recommended adult M", answer.recommended_headlines(adult))]
    has_adult_m = adult.levels or answer.own_headlines(adult)
    text = [f"{_WHAT_M_IS} {_WHAT_THE_INTERVAL_IS}"]
    if not has_adult_m:
        text = [answer.about_the_shape(at_age, adult), f"{_WHAT_M_IS} {_NO_ADULT_M}"]
    if not adult.is_recommended:
        own = Answer(f"Adult M by {answer.what_gave_m(at_age)}", answer.own_headlines(adult))
        answers.insert(0, own)
        text += [spell(_WHY_TWO)] if adult.levels and own.groups else []
    if narrowing := answer.what_would_narrow(adult):
        text.append(spell(narrowing))

    of_the_recommended = [
        *(spell(doubt.template) for doubt in answer.doubts(adult) if doubt not in warnings),
        *map(spell, answer.standing_cautions(at_age, adult)),
    ]
    warned = [spell(caveat.template) for caveat in warnings]
    question = answer.fishing_question(at_age, adult)
    cautions = {answer.BE_CAREFUL: [*warned, *of_the_recommended]}
    if not adult.is_recommended:
        cautions = {answer.BE_CAREFUL: warned, "Of the recommended M": of_the_recommended}
    return Section(
        "The answer",
        text,
        _pictures_of_evidence(adult),
        _tables_of_evidence(adult),
        answers=[x for x in answers if x.groups],
        cautions={heading: items for heading, items in cautions.items() if items},
        question=question and Table(question.table, spell(question.text)),
        notes=[spell(note.template) for note in result.notes],
    )


def _pictures_of_evidence(adult: AdultM) -> list[Picture]:
    if not adult.levels:
        return []
    caption = (
        "The evidence for the recommended M, with 95% intervals. A line's weight is its share in "
        "the answer. A check has none."
    )
    if left_out := [name for name, _ in adult.levels[_MOST_WITH_EVIDENCE:]]:
        caption += f" These are only in the table below: {listing(left_out, 50)}."
    rows = evidence_plot.rows_of(adult, _MOST_WITH_EVIDENCE)
    height = evidence_plot.height_for(rows)
    return [picture(evidence_plot.draw, caption, rows, size="full", height=height)]


def _tables_of_evidence(adult: AdultM) -> list[Table]:
    if not adult.levels:
        return []
    tables = {name: answer.evidence_table(level) for name, level in adult.levels}
    table = tables[None] if None in tables else pd.concat(tables, names=["Group"]).reset_index(0)
    return [Table(table, "The evidence", folded=len(table) > _MOST_ROWS_OPEN)]


def schedule_section(
    at_age: xr.Dataset, at_length: xr.Dataset, lead: Sequence[str] = ()
) -> Section:
    by_age = mortality_table(at_age)
    heading = f"length ({at_length['length'].attrs.get('units', 'cm')})"
    by_length = mortality_table(at_length).rename(columns={"length": heading})
    adult = AdultM.of(at_age)
    has_adult_m = adult.levels or answer.own_headlines(adult)
    shape = answer.about_the_shape(at_age, adult) if has_adult_m else ""  # else it is the answer
    tables = [
        Table(by_age, "M at age", folded=len(by_age) > _MOST_ROWS_OPEN),
        Table(by_length, "M at length", folded=True),
    ]
    tables = [table for table in tables if len(table.frame)]
    text = filter(None, [*lead, shape, *about_the_level(at_age)])
    title = "M at age and at length" if at_length["M"].size else "M at age"
    return Section(title, list(text), _pictures_of_m(at_age, at_length), tables)


def _pictures_of_m(at_age: xr.Dataset, at_length: xr.Dataset) -> list[Picture]:
    mean = ", averaged over the years" if "year" in at_age.dims else ""
    by_axis = {"age": at_age, "length": at_length}
    axes = {f"{x}{mean}": mean_over_years(m) for x, m in by_axis.items() if m["M"].size}
    if not case_dims(mean_over_years(at_age)):
        return [picture(mortality_plots.mortality, f"M at {x}.", m) for x, m in axes.items()]
    names = [case.name for case in AdultM.of(at_age).cases]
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
