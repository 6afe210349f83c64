"""What goes on the report of a run, a comparison and a batch."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.draws import case_dims
from natmort.core.joining import TYPED
from natmort.core.provenance import Provenance
from natmort.errors import Caveat
from natmort.report import mortality_plots
from natmort.report.fit_sections import data_sections, fit_sections
from natmort.report.methods_text import methods
from natmort.report.page import Section, Table, picture, render
from natmort.results.estimation import Estimation
from natmort.results.result import Comparison, Result
from natmort.results.sentences import about_the_level, about_the_uncertainty
from natmort.results.tables import mortality_table, parameter_table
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
    """``extra_sections`` follow the answer."""
    provenance = result.provenance
    sections = [_answer(result.at_age, result.at_length, about_the_level(result.at_age))]
    sections += extra_sections
    if result.fit is not None:
        sections += fit_sections(result.fit, result.naive)
    uncertainty = [about_the_uncertainty(result.at_age), _KINDS_OF_ERROR]
    sections.append(Section("Where the uncertainty comes from", uncertainty))
    if result.fit is None:
        typed = parameter_table(result.draws).drop(columns=["ess_bulk", "r_hat"])
        sections.append(
            Section("The inputs", tables=[Table(typed, "Typed values, in cm, g and years")])
        )
    sections += data_sections(provenance)
    sections.append(Section("Methods", methods(result.at_age, result.fit)))
    subject = provenance.source or (TYPED if result.fit is None else "your own model")
    return render(f"Natural mortality: {subject}", _alerts(provenance), result.warnings, sections)


def estimators_section(estimation: Estimation) -> Section:
    side_by_side = picture(
        mortality_plots.estimates,
        "Each estimator, with its 95% interval.",
        estimation.estimates,
        estimation.prior,
        size="full",
        height=1.2 + 0.2 * estimation.estimates.sizes["estimator"],
    )
    tables = [
        Table(pd.DataFrame([estimation.lognormal()]), "The combined prior"),
        Table(estimation.table(), "Each estimator", folded=True),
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
    verdicts = [*about_the_level(at_age), about_the_uncertainty(at_age)]
    sections = [
        _answer(at_age, comparison.at_length, ["M is averaged over the candidates, by weight."]),
        _candidates(comparison),
        *fit_sections(best),
        *data_sections(Provenance.of(best.posterior)),
        Section("Where the uncertainty comes from", verdicts),
        Section("Methods", [ranked, *methods(at_age, best)]),
    ]
    title = f"Growth models compared: {provenance.source}"
    return render(title, _alerts(provenance), comparison.warnings, sections)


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


def batch_page(
    table: pd.DataFrame, names: list[str], fish: Fish, warnings: Sequence[Caveat]
) -> str:
    stocks = table.drop_duplicates(names)
    counts = ", ".join(f"{n} {status}" for status, n in stocks["status"].value_counts().items())
    links = [f"{x}/report.html" if isinstance(x, str) else None for x in table["folder"]]
    text = (
        f"{len(stocks)} stocks: {counts}. Values are medians, in cm and years. adult_M has no "
        "interval here, so follow a stock's link for its M at age and length, and for its warnings."
    )
    summary = Table(table.drop(columns="folder"), "Summary", links=links)
    alerts = _alerts(Provenance(simulated=fish.simulated))
    title = f"Natural mortality by stock: {fish.source}"
    return render(title, alerts, warnings, [Section("The stocks", [text], tables=[summary])])


def _alerts(provenance: Provenance) -> list[str]:
    alerts = {
        "The fit did not converge. Do not rely on these numbers.": provenance.converged is False,
        "These draws are from the priors alone, not from a fit.": provenance.prior_only,
        _SIMULATED: provenance.simulated,
    }
    return [text for text, applies in alerts.items() if applies]


def _answer(at_age: xr.Dataset, at_length: xr.Dataset, lead: list[str]) -> Section:
    by_age = mortality_table(at_age)
    text = "M is per year. Each value is a median with a 95% interval."
    if not case_dims(at_age):
        text = f"Natural mortality is {_from_young_to_old(by_age)}. {text}"
    pictures = [
        picture(mortality_plots.mortality, "M at age.", at_age),
        picture(mortality_plots.mortality, "M at length.", at_length),
    ]
    tables = [
        Table(by_age, "M at age", folded=len(by_age) > 70),
        Table(mortality_table(at_length), "M at length", folded=True),
    ]
    return Section("The answer", [text, *lead], pictures, tables)


def _from_young_to_old(by_age: pd.DataFrame) -> str:
    """M at the first and the last age that is not extrapolated."""
    inside = by_age if by_age["extrapolated"].all() else by_age[~by_age["extrapolated"]]
    is_constant = np.ptp(by_age["median"]) < 1e-9
    ends = inside.iloc[[0] if is_constant else sorted({0, len(inside) - 1})]
    phrases = []
    for row in ends.itertuples():
        age = "every age" if is_constant else f"age {row.age:g}"
        phrases.append(f"{row.median:.3g} ({row.low:.3g} to {row.high:.3g}) at {age}")
    return ", and ".join(phrases)
