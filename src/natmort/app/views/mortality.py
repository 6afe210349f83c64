"""Adult M with its evidence, M at age, and the other estimators."""

from htmltools import TagChild

import natmort as nm
from natmort.app.answer import Tried, history_table
from natmort.app.problems import in_words
from natmort.app.views.parts import hint, sections
from natmort.errors import InputError
from natmort.estimators.catalogue import lookup
from natmort.estimators.measured import figures
from natmort.estimators.taxa import parse_taxon
from natmort.mortality.years import mean_over_years
from natmort.report import mortality_plots
from natmort.report.answer_section import answer_section, schedule_section
from natmort.report.page import Section, Table, picture
from natmort.report.year_section import year_sections
from natmort.results.result import Result
from natmort.results.tables import mortality_table

_ABOUT_THE_OTHERS = (
    "These are the published formulas that your inputs allow, each with its own error. Many rest "
    "on the same inputs, so their agreement is no extra evidence. More of them appear once you "
    "give a maximum age, an age at maturity or a temperature."
)


def evidence(result: Result, history: tuple[Tried, ...]) -> TagChild:
    """The report's answer, with its picture before its words."""
    whole = answer_section(result, spell=in_words)
    moves = [Table(history_table(history), "How the answer has moved")] if history[1:] else []
    priors = [
        f"As a lognormal prior{f' for {group.whose}' if group.whose else ''}: {group.prior}."
        for group in (whole.answers[0].groups if whole.answers else ())
    ]
    others = whole.answers[1:]  # the bar above has the first
    return sections(
        Section("The evidence", [], whole.pictures, answers=others, question=whole.question),
        Section("", cautions=whole.cautions, notes=whole.notes, tables=[*moves, *whole.tables]),
        Section("", [*priors, *whole.text]),
    )


def schedule(result: Result) -> TagChild:
    return sections(schedule_section(result.at_age, result.at_length), *year_sections(result))


def other_estimators(result: Result) -> TagChild:
    spec = result.spec
    try:
        estimates = nm.estimate(result, calibration=spec.calibration, seed=spec.seed)
    except InputError as error:
        return hint(f"No other estimator can be set beside this M. {in_words(error.template)}")
    taxon = parse_taxon(spec.taxon, figures(spec.calibration))
    suited = [name for name in estimates["estimator"].values if taxon.suits(lookup(name))]
    if not suited:
        return hint("No other estimator suits this taxon and these inputs.")
    estimates = mean_over_years(estimates.sel(estimator=suited))

    table = mortality_table(estimates).drop(columns=["point", "mean"])
    table["formula"] = [lookup(name).formula for name in table["estimator"]]
    height = 1.2 + 0.2 * len(suited) * estimates.sizes.get("group", 1) ** 0.5
    caption = "Each estimator's M, with its 95% interval."
    adult = mean_over_years(result.at_age).get("M_adult")
    plot = picture(
        mortality_plots.estimates_beside, caption, estimates, adult, size="full", height=height
    )
    return sections(
        Section("Other estimators", [_ABOUT_THE_OTHERS], [plot], [Table(table, "M per year")])
    )
