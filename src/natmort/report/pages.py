"""What goes on the report of a run, a comparison and a batch."""

from collections.abc import Sequence

import pandas as pd

from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.core.traits import COMBINED_PRIOR
from natmort.errors import (
    Caveat,
    InputError,
    collect_warnings,
    notes_among,
    spell_settings,
    warnings_among,
)
from natmort.report import mortality_plots
from natmort.report.answer_section import answer_section, schedule_section
from natmort.report.fit_sections import data_sections, fit_sections
from natmort.report.methods_text import methods
from natmort.report.page import Section, Table, picture, render
from natmort.report.year_section import year_sections
from natmort.results.answer import BE_CAREFUL
from natmort.results.estimation import Estimation
from natmort.results.result import Comparison, Result
from natmort.results.sentences import ABOUT_A_BATCH, about_the_model, about_the_uncertainty
from natmort.results.tables import parameter_table, summary_for_reading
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
        schedule_section(result.at_age, result.at_length),
        *year_sections(result),
        *extra_sections,
    ]
    if (estimation := result.estimation or _stored_estimation(result)) is not None:
        sections.append(_estimators(estimation))
    if result.fit is not None:
        sections += fit_sections(result.fit, result.naive)
    uncertainty = [about_the_uncertainty(result.at_age), _KINDS_OF_ERROR]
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
    sections.append(Section("Methods", methods(result.at_age, result.fit)))
    return sections


def _stored_estimation(result: Result) -> Estimation | None:
    """The estimators of a result of typed values, which are not stored but follow from its spec."""
    spec = result.spec
    has_prior = result.fit is None and COMBINED_PRIOR[0] in result.draws
    if not has_prior or spec.calibration is not None:
        return None
    try:
        with collect_warnings(mute=True):
            return Estimation.of(spec)
    except InputError:  # it names an estimator of the user's own
        return None


def _estimators(estimation: Estimation) -> Section:
    shown = estimation.shown
    side_by_side = picture(
        mortality_plots.estimates,
        "Each estimator, with its 95% interval.",
        shown,
        estimation.prior,
        size="full",
        height=1.2 + 0.2 * shown.sizes["estimator"],
    )
    tables = [
        Table(estimation.lognormals(), "The combined prior"),
        Table(estimation.table(shown), "Each estimator", folded=True),
    ]
    return Section("The estimators", [], [side_by_side], tables)


def comparison_page(comparison: Comparison) -> str:
    at_age = comparison.at_age
    provenance = Provenance.of(at_age).model_copy(update={"converged": comparison.converged})
    best = next(iter(comparison.fits.values()))
    ranked = (
        f"{len(comparison.table)} combinations of curve and error law were ranked by "
        "Pareto-smoothed leave-one-out cross-validation, and M was averaged over them by "
        "stacking. For the best:"
    )
    sections = [
        answer_section(comparison),
        schedule_section(at_age, comparison.at_length, ["M is averaged over the candidates."]),
        _candidates(comparison),
        *fit_sections(best),
        *data_sections(Provenance.of(best.posterior)),
        Section("Where the uncertainty comes from", [about_the_uncertainty(at_age)]),
        Section("Methods", [ranked, *methods(at_age, best)]),
    ]
    title = f"Growth models compared: {provenance.source}"
    return render(title, alerts(provenance), sections)


def _candidates(comparison: Comparison) -> Section:
    names = list(comparison.table["model"])
    leading = {
        name: comparison.by_model.sel(model=name, drop=True)
        for name in names[:_MOST_CANDIDATES_DRAWN]
    }
    text = (
        "A model whose elpd_diff is under about twice its dse predicts as well as the best. The "
        f"sections below describe the best: {names[0]}."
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
        "Adult M is that of the estimator that was run. Follow a stock's link for its M at age and "
        "length, and its evidence."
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
