"""What goes on the report of a run, a comparison and a batch."""

from collections.abc import Sequence

import pandas as pd

from natmort.analysis.answer import ABOUT_A_BATCH, BE_CAREFUL, about_the_model
from natmort.analysis.formulas import Formulas
from natmort.analysis.result import Comparison, Result
from natmort.analysis.tables import parameter_table, summary_for_reading
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.errors import (
    Caveat,
    notes_among,
    spell_settings,
    warnings_among,
)
from natmort.report import mortality_plots
from natmort.report.answer_section import answer_section, schedule_section, year_sections
from natmort.report.evidence_sections import age_sections, assessment_sections
from natmort.report.fit_sections import data_sections, fit_sections
from natmort.report.methods_text import methods
from natmort.report.page import Section, Table, picture, render
from natmort.tables.fish import Fish

_SIMULATED = (
    "These fish are simulated. The results check the software, and are no evidence about any stock."
)
_KINDS_OF_ERROR = (
    "Trait error is what is unknown about this stock's own growth or longevity. Method error is "
    "how far real stocks lie from the estimator's formula."
)
_MOST_CANDIDATES_DRAWN = 8


def result_page(result: Result, extra_sections: Sequence[Section] = ()) -> str:
    provenance = result.provenance
    subject = provenance.source or (TYPED if result.fit is None else "your own model")
    sections = result_sections(result, extra_sections)
    return render(f"Natural mortality: {subject}", alerts(provenance), sections)


def result_sections(result: Result, extra_sections: Sequence[Section] = ()) -> list[Section]:
    """``extra_sections`` follow the answer."""
    provenance = result.provenance
    sections = [
        answer_section(result),
        *assessment_sections(result.answer),
        *age_sections(result),
        schedule_section(result),
        *year_sections(result),
        *extra_sections,
    ]
    if result.formulas is not None:
        sections.append(_estimators(result.formulas))
    if result.fit is not None:
        sections += fit_sections(result.fit, result.naive)
    uncertainty = [result.answer.about_the_uncertainty(), _KINDS_OF_ERROR]
    sections.append(Section("Where the uncertainty comes from", uncertainty))
    if result.fit is None and len(typed := parameter_table(result.draws)):
        typed = typed.drop(columns=["ess_bulk", "r_hat"])
        sections.append(
            Section(
                "The inputs",
                about_the_model(provenance),
                tables=[Table(typed, "Typed values, in cm, g and years")],
            )
        )
    sections += data_sections(provenance)
    sections.append(Section("Methods", methods(result.answer, result.fit)))
    return sections


def _estimators(formulas: Formulas) -> Section:
    shown = formulas.shown
    side_by_side = picture(
        mortality_plots.estimates,
        "Each estimator, with its 95% interval.",
        shown,
        formulas.prior.dataset,
        size="full",
        height=1.2 + 0.2 * shown.sizes["estimator"],
    )
    tables = [
        Table(formulas.lognormals(), "The combined prior"),
        Table(formulas.table(shown), "Each estimator", folded=True),
    ]
    return Section("The estimators", [], [side_by_side], tables)


def comparison_page(comparison: Comparison) -> str:
    answer = comparison.answer
    provenance = comparison.provenance
    best = next(iter(comparison.fits.values()))
    ranked = (
        f"{len(comparison.table)} models of growth were ranked by "
        "Pareto-smoothed leave-one-out cross-validation, and M was averaged over them by "
        "stacking. For the best:"
    )
    sections = [
        answer_section(comparison),
        schedule_section(comparison, ["M is averaged over the candidates."]),
        _candidates(comparison),
        *fit_sections(best),
        *data_sections(Provenance.of(best.posterior)),
        Section("Where the uncertainty comes from", [answer.about_the_uncertainty()]),
        Section("Methods", [ranked, *methods(answer, best)]),
    ]
    title = f"Growth models compared: {provenance.source}"
    return render(title, alerts(provenance), sections)


def _candidates(comparison: Comparison) -> Section:
    names = list(comparison.by_model["model"].values)
    leading = {
        name: comparison.by_model.sel(model=name, drop=True)
        for name in names[:_MOST_CANDIDATES_DRAWN]
    }
    text = (
        "A model whose elpd_diff is under about twice its dse predicts as well as the best. The "
        f"sections below describe the best: {next(iter(comparison.fits))}."
    )
    caption = "Median M at age under the leading candidates."
    plot = picture(mortality_plots.mortality, caption, leading, size="full", height=4)
    ranking = comparison.table.drop(columns=["curve", "errors"])
    table = Table(ranking, "Ranked by leave-one-out prediction (PSIS-LOO)")
    return Section("The candidates", [text], [plot], [table])


def batch_page(table: pd.DataFrame, names: list[str], fish: Fish, caveats: Sequence[Caveat]) -> str:
    stocks = table.drop_duplicates(names)
    counts = ", ".join(f"{n} {status}" for status, n in stocks["status"].value_counts().items())
    links = [f"{x}/report.html" if isinstance(x, str) else None for x in table["folder"]]
    text = (
        f"{len(stocks)} stocks: {counts}. Values are medians, in {fish.length_unit} and years. "
        "Follow a stock's link for its M at age and length, and its evidence."
    )
    summary = Table(summary_for_reading(table).drop(columns="folder"), "Summary", links=links)
    of_the_fish = alerts(Provenance(simulated=fish.simulated))
    title = f"Natural mortality by stock: {fish.source}"
    warnings = warnings_among(caveats)
    section = Section(
        "The stocks",
        [text, spell_settings(ABOUT_A_BATCH)],
        tables=[summary],
        cautions={BE_CAREFUL: warnings} if warnings else {},
        notes=notes_among(caveats),
    )
    return render(title, of_the_fish, [section])


def alerts(provenance: Provenance) -> list[str]:
    texts = {
        "The fit did not converge. Do not rely on these numbers.": provenance.converged is False,
        "These draws are from the priors alone, not from a fit.": provenance.prior_only,
        _SIMULATED: provenance.simulated,
    }
    return [text for text, applies in texts.items() if applies]
