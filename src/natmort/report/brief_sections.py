"""Sections that are not in the report, for looking over an analysis as it is being made."""

import dataclasses
from collections.abc import Collection

import pandas as pd

from natmort.analysis.answer import BE_CAREFUL, about_the_model
from natmort.analysis.printouts import Spelling
from natmort.analysis.result import Comparison, Result
from natmort.analysis.tables import mortality_table, parameter_table, readable
from natmort.core.digits import interval, rate
from natmort.core.draws import groups_of, mean_over_years
from natmort.core.provenance import Provenance
from natmort.core.types import Fit
from natmort.errors import Caveat, name_of_group, notes_among, warnings_among
from natmort.estimators.catalogue import lookup
from natmort.growth.curves import identify_curve
from natmort.growth.residuals import chains_of
from natmort.growth.tagged import GROUP
from natmort.report import growth_plots, mortality_plots, style, tag_plots
from natmort.report.fit_sections import has_fish
from natmort.report.page import Section, Table, picture
from natmort.tables.fish import Fish

THIS_FIT, LAST_FIT = "This fit", "The last fit"
_MOST_COLUMNS = 40  # of the fish
_DOUBTS_OF_A_RANKING = ("high-pareto-k", "clusters-ignored")


def caveat_section(caveats: Collection[Caveat], spell: Spelling) -> Section:
    warnings = [spell(x.template) for x in warnings_among(caveats)]
    notes = [spell(x.template) for x in notes_among(caveats)]
    return Section("", cautions={BE_CAREFUL: warnings} if warnings else {}, notes=notes)


def fish_sections(fish: Fish) -> list[Section]:
    """What was read from a file of fish, and what was left out."""
    summary, *_ = repr(fish).splitlines()
    if not fish.n_fish:
        summary = f"{fish.n_unaged:,} lengths from {fish.source}, and no ages"
    caption = "The fish. Larger dots stand for more fish."
    plot = picture(growth_plots.fish_alone, caption, fish.aged, fish.length_unit, size="full")
    pictures = [plot] if fish.n_fish and fish.has_lengths else []
    headers = {"age": "age (years)", "length": f"length ({fish.length_unit})"}
    rows = fish.table.head().rename(columns=headers)
    tables = [table_of_rows(rows, "The first rows, as they were read", folded=bool(pictures))]
    if fish.dropped and fish.n_fish:
        dropped = pd.DataFrame(fish.dropped.items(), columns=["Reason", "Rows"])
        tables.insert(0, Table(dropped, "Rows left out"))
    text = f"{summary}.{'' if fish.dropped else ' No rows were left out.'}"
    return [Section("What was read", [text], pictures, tables)]


def table_of_rows(rows: pd.DataFrame, caption: str, folded: bool = False) -> Table:
    """With a space, no header of the user's is taken for that of an estimate, and rounded."""
    shown = rows.iloc[:, :_MOST_COLUMNS].rename(columns="{} ".format)
    return Table(shown.reset_index(names="row"), caption, folded)


def curve_sections(fit: Fit, last: Fit | None, spell: Spelling) -> list[Section]:
    """The fitted curve and its parameters, beside those of any last fit."""
    provenance = Provenance.of(fit.posterior)
    fits = {name: x for name, x in {THIS_FIT: fit, LAST_FIT: last}.items() if x is not None}
    table = pd.DataFrame({name: _describe_parameters(x) for name, x in fits.items()})
    table = table.fillna("").reset_index(names="Parameter")
    pictures = []
    if has_fish(fit) and not provenance.is_from_tags_alone:
        caption = "The fish, the curve, and between its dashed lines, the range of 95% of fish."
        earlier = last if last is not None and has_fish(last) else None
        draw = growth_plots.growth_beside_earlier
        pictures.append(picture(draw, caption, fit, earlier, size="wide"))
    if GROUP in groups_of(fit):
        caption = "The growth of each tagged fish. Larger points were at liberty for longer."
        pictures.append(picture(tag_plots.increments, caption, fit, size="full"))
    estimates = Table(table, "Medians, with 95% highest-density intervals")
    return [
        Section("The growth fit", [_describe_convergence(provenance)], pictures, [estimates]),
        dataclasses.replace(
            caveat_section(provenance.warnings_and_notes, spell), text=about_the_model(provenance)
        ),
    ]


def _describe_convergence(provenance: Provenance) -> str:
    if provenance.prior_only:
        return "This is what the priors alone imply. The fish were not fitted."
    if provenance.converged is None:
        return "It is not known whether this fit settled on one answer."
    if not provenance.converged:
        return "The fit did not settle on one answer, so do not rely on it. The reason is below."
    return "The fit converged: its independent runs agree. Check that the curve follows the fish."


def _describe_parameters(fit: Fit) -> dict[str, str]:
    """The curve's parameters, and the K that estimators of M take, as text."""
    draws = mean_over_years(chains_of(fit))
    names = [x for x in dict.fromkeys([*identify_curve(draws).parameters, "K"]) if x in draws]
    table = readable(parameter_table(draws[names].drop_attrs(deep=False)))
    groups = [str(label) for label in draws["group"].values] if "group" in draws.dims else []
    column = {}
    for row in sorted(table.to_dict("records"), key=lambda row: names.index(row["parameter"])):
        whose = f", {name_of_group(row['group'], groups)}" if groups else ""
        label = f"{row['parameter']}{style.unit_in_brackets(row['parameter'], draws)}{whose}"
        column[label] = f"{row['median']} ({row['hdi_low']}\xa0to\xa0{row['hdi_high']})"
    return column


def describe_ranking(comparison: Comparison, spell: Spelling) -> str:
    """Which of two fits predicts the fish better, in plain words."""
    best, other = comparison.table.itertuples()
    if not (best.converged and other.converged):
        return "One of the two fits did not converge, so they cannot be ranked."
    score = f"by {other.elpd_diff:.1f} in log density, with a standard error of {other.dse:.1f}"
    if other.elpd_diff < max(4, 2 * other.dse):  # below 4, the standard error is not reliable
        verdict = "Neither fit is clearly better, so prefer the simpler."
    else:
        verdict = f"{best.model} is better."
    doubts = [x for x in comparison.warnings if x.code in _DOUBTS_OF_A_RANKING]
    return (
        f"{verdict} Each fish was predicted from all the others (leave-one-out), and "
        f"{best.model.lower()} is ahead {score}."
    ) + "".join(f" {spell(x.template)}" for x in doubts)


def other_estimators_section(result: Result) -> Section:
    """Each estimator that the inputs allow and that suits the taxon, beside the answer."""
    formulas = dataclasses.replace(result, lists_formulas=True).formulas
    if formulas is None or not formulas.shown.sizes["estimator"]:
        return Section("Other estimators", ["No other estimator suits these inputs."])
    estimates = mean_over_years(formulas.shown)
    text = (
        "These are the published formulas that your inputs allow, each with its own error. Many "
        "rest on the same inputs, so their agreement is no extra evidence. More of them appear "
        "once you give a maximum age, an age at maturity or a temperature."
    )
    names = _name_estimators(list(estimates["estimator"].values))
    rows = [
        {
            **({"group": row["group"]} if "group" in row else {}),
            "Estimator": names[row["estimator"]],
            "M": rate(row["median"]),
            "95% interval": interval(row["low"], row["high"]),
            "Formula": lookup(row["estimator"]).formula,
        }
        for row in mortality_table(estimates).to_dict("records")
    ]
    height = 1.2 + 0.2 * estimates.sizes["estimator"] * estimates.sizes.get("group", 1) ** 0.5
    caption = "Each estimator's M, with its 95% interval."
    adult = mean_over_years(result.at_age).get("M_adult")
    draw = mortality_plots.estimates_beside_answer
    named = estimates.assign_coords(estimator=list(names.values()))
    plot = picture(draw, caption, named, adult, size="full", height=height)
    return Section("Other estimators", [text], [plot], [Table(pd.DataFrame(rows), "M per year")])


def _name_estimators(ids: list[str]) -> dict[str, str]:
    """Each by its source, with a number if that source has several."""
    sources = pd.Series({id: lookup(id).citation.partition(", ref")[0] for id in ids})
    numbers = sources.groupby(sources).cumcount() + 1
    return sources.mask(
        sources.duplicated(keep=False), sources + numbers.map(" ({})".format)
    ).to_dict()
