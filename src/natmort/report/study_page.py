"""The report of a study of tag returns, or of telemetry."""

import functools

from natmort.analysis.answer import BE_CAREFUL, about_the_model
from natmort.analysis.printouts import Spelling
from natmort.analysis.study_answer import FATES, StudyAnswer
from natmort.analysis.tables import parameter_table
from natmort.core.draws import as_draws
from natmort.core.types import Fit
from natmort.errors import listing, spell_settings
from natmort.report import tag_plots
from natmort.report.fit_sections import describe_convergence, tables_of_priors
from natmort.report.methods_text import cited_in
from natmort.report.page import Section, Table, picture, render
from natmort.report.pages import alerts

_MODELS = {
    "tag returns": "The returns were fitted by the instantaneous-rates model of Hoenig et al. "
    "(1998), as extended by Jiang et al. (2007), with F by year, incomplete mixing in the year of "
    "release, and Dirichlet-multinomial errors.",
    "known fates": "Each cause of death had a constant rate, and every fish's fate was known.",
    "histories": "The histories were fitted with constant rates of death and of detection, after "
    "Hightower et al. (2001).",
}


def study_page(answer: StudyAnswer) -> str:
    provenance = answer.provenance
    use = "To weigh it with ages and growth, give this folder to natmort recommend as direct_m."
    sections = study_sections(answer.fit, spell_settings, use)
    return render(
        f"Mortality from {answer.record.method}: {provenance.source}", alerts(provenance), sections
    )


def study_sections(fit: Fit, spell: Spelling, use: str) -> list[Section]:
    """``spell`` writes settings as the reader knows them, and ``use`` says what to do with M."""
    answer = StudyAnswer(fit)
    cautions = [*(x.template for x in answer.provenance.warnings), *answer.cautions]
    return [
        Section(
            "The answer",
            [answer.basis, *([use] if answer.m else [])],
            answer=answer,
            cautions={BE_CAREFUL: list(map(spell, cautions))},
            notes=[spell(x.template) for x in answer.provenance.fit_notes],
        ),
        _fit_section(answer),
        *_reporting_sections(answer),
        _methods_section(answer),
    ]


def _fit_section(answer: StudyAnswer) -> Section:
    fishing = answer.f_table()
    tables = [Table(fishing, "F per year", folded=len(fishing) > 10)] if len(fishing) else []
    if answer.record.method == "telemetry":
        caption = "The fish against the fit, with its 95% interval. Few fish are followed longest."
        return Section("The fit", [], [picture(tag_plots.tag_study, caption, answer.fit)], tables)
    pictures = [
        picture(
            functools.partial(tag_plots.tag_study, fate=fate),
            f"Returns from {FATES[fate]} (points) against the fit (lines). Each colour follows "
            "one year's release.",
            answer.fit,
        )
        for fate in answer.fit.observed_data["fate"].values
    ]
    pictures.append(picture(tag_plots.f_by_year, "F by year, with its 95% interval.", answer))
    return Section("The fit", [], pictures, tables)


def _reporting_sections(answer: StudyAnswer) -> list[Section]:
    if not answer.reporting_rates:
        return []
    text = (
        "The data fix total mortality, and F times the reporting rate. With a higher rate, fewer "
        "of the deaths are due to fishing, and M is higher. These values follow from that, with no "
        "new fit. The table has the fitted rate, between the limits of any range that was stated."
    )
    caption = "M with its 95% interval. The dotted lines mark the rates in the table."
    plot = picture(tag_plots.m_by_reporting, caption, answer)
    table = Table(answer.reporting_table(), "Median M")
    return [Section("How M moves with the reporting rate", [text], [plot], [table])]


def _methods_section(answer: StudyAnswer) -> Section:
    record, provenance = answer.record, answer.provenance
    of_telemetry = "histories" if "p" in answer.posterior else "known fates"
    sentences = [_MODELS.get(record.method, _MODELS[of_telemetry]), *about_the_model(provenance)]
    stated = [
        f"{name} {x:g}" + (f" ({low:.2g} to {high:.2g})" if high > low else " (exact)")
        for name, (low, x, high) in record.assumed.items()
    ]
    sentences += [f"These were taken as stated: {listing(stated)}."] if stated else []
    text = " ".join(
        [*sentences, describe_convergence(provenance), f"The seed was {provenance.seed}."]
    )
    parameters = Table(parameter_table(as_draws(answer.fit)), "Parameters", folded=True)
    tables = [parameters, *tables_of_priors(provenance)]
    return Section("Methods", [text, *map(str, cited_in(text))], tables=tables)
