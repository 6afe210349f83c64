"""The growth fit beside the last one, and its checks."""

import pandas as pd
from htmltools import TagChild

from natmort.app.answer import what_changed
from natmort.app.fields import FIT_STEPS
from natmort.app.form import Form
from natmort.app.views.parts import cautions, notes, sections
from natmort.app.work import Outcome
from natmort.core.containers import groups_of
from natmort.core.provenance import Provenance
from natmort.core.traits import TRAITS
from natmort.core.types import Fit
from natmort.errors import name_of_group
from natmort.growth.curves import curve_of
from natmort.growth.residuals import chains_of
from natmort.mortality.years import mean_over_years
from natmort.report import growth_plots
from natmort.report.fit_sections import fit_sections
from natmort.report.page import Section, Table, picture
from natmort.results.result import Result
from natmort.results.sentences import about_the_model
from natmort.results.tables import parameter_table, readable

_UNIT_WORDS = {"year": "years", "1/year": "per year", "1": "no unit"}
_CURVE = "The fish, the curve, and between its dashed lines, the range of 95% of fish."


def the_fit(now: Outcome[Form, Result], last: Outcome[Form, Result] | None) -> TagChild:
    fit = now.made.fit
    assert fit is not None
    provenance = Provenance.of(fit.posterior)
    earlier = last.made.fit if last is not None and _has_fish(last.made.fit) else None
    pictures = []
    if _has_fish(fit):
        pictures = [picture(growth_plots.beside_earlier, _CURVE, fit, earlier, size="full")]

    text = [_verdict(provenance)]
    table = _estimates(fit, "This fit")
    if last is not None and last.made.fit is not None:
        text.append(
            f"Changed since the last fit: {what_changed(last.subject, now.subject, FIT_STEPS)}."
        )
        before = _estimates(last.made.fit, "The last fit")
        table = pd.concat([table, before], axis=1).fillna("")
    estimates = Table(table.reset_index(), "Medians, with 95% intervals")
    return sections(
        Section("The growth fit", text, pictures, [estimates]),
        Section(
            "",
            about_the_model(provenance),
            cautions=cautions(provenance.warnings),
            notes=notes(provenance.fit_notes),
        ),
    )


def checks(fitted: Result) -> TagChild:
    assert fitted.fit is not None
    return sections(*fit_sections(fitted.fit, fitted.naive))


def _has_fish(fit: Fit | None) -> bool:
    if fit is None or "observed_data" not in groups_of(fit):
        return False
    return Provenance.of(fit.posterior).n_fish is not None


def _verdict(provenance: Provenance) -> str:
    if provenance.prior_only:
        return "This is what the priors alone imply. The fish were not fitted."
    if provenance.converged is None:
        return "It is not known whether this fit settled on one answer."
    if not provenance.converged:
        return "The fit did not settle on one answer, so do not rely on it. The reason is below."
    return "The fit converged: its independent runs agree. Check that the curve follows the fish."


def _estimates(fit: Fit, heading: str) -> pd.DataFrame:
    """The curve's parameters, and the K that estimators of M take, as a column of text."""
    draws = mean_over_years(chains_of(fit))
    names = [name for name in dict.fromkeys([*curve_of(draws).parameters, "K"]) if name in draws]
    table = readable(parameter_table(draws[names].drop_attrs(deep=False)))
    groups = [str(label) for label in draws["group"].values] if "group" in draws.dims else []
    column = {}
    for row in table.to_dict("records"):
        unit = TRAITS[row["parameter"]].unit if row["parameter"] in TRAITS else "1"
        unit = Provenance.of(draws).unit if unit == "cm" else unit
        whose = f", {name_of_group(row['group'], groups)}" if groups else ""
        label = f"{row['parameter']} ({_UNIT_WORDS.get(unit, unit)}){whose}"
        column[label] = f"{row['median']} ({row['hdi_low']} to {row['hdi_high']})"
    return pd.DataFrame({heading: column}).rename_axis("Parameter")
