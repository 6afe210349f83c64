"""What each step shows beside its fields, as HTML. Most of it is sections of the report."""

import dataclasses
import difflib
import itertools
import secrets
from collections.abc import Collection
from pathlib import Path

import pandas as pd
from htmltools import HTML, Tag, TagChild, TagList, tags

import natmort as nm
from natmort.analysis.answer import BE_CAREFUL, about_the_model
from natmort.analysis.result import Result
from natmort.analysis.tables import mortality_table, parameter_table, readable
from natmort.app.answer import Tried, history_table, what_changed
from natmort.app.fields import FIT_STEPS
from natmort.app.form import Form
from natmort.app.problems import reword
from natmort.app.steps import Export, Reading
from natmort.app.uploads import VisitFiles
from natmort.app.work import Outcome
from natmort.core.draws import mean_over_years
from natmort.core.paths import is_file
from natmort.core.provenance import Provenance
from natmort.core.traits import TRAITS
from natmort.core.types import Fit
from natmort.errors import Caveat, InputError, listing, name_of_group, notes_among, warnings_among
from natmort.estimators.catalogue import lookup
from natmort.estimators.measured import measured_errors
from natmort.estimators.taxa import parse_taxon
from natmort.growth.curves import identify_curve
from natmort.growth.residuals import chains_of
from natmort.report import growth_plots, mortality_plots
from natmort.report.answer_section import answer_section, schedule_section, year_sections
from natmort.report.fit_sections import data_sections, fit_sections, has_fish
from natmort.report.page import Section, Table, picture, render_sections
from natmort.tables.cells import ColumnUse
from natmort.tables.fish import Fish
from natmort.tables.measurements import ASSUMED, NOT_STATED
from natmort.workflows.saving import SPEC_FILE

_MOST_COLUMNS = 8  # of the fish
_MOST_LINES = 200  # of an exported file
_LONGEST_LINE = 300  # characters
_UNIT_WORDS = {"year": "years", "1/year": "per year", "1": "no unit"}
_INPUTS = "inputs"  # the folder in the zip file, since a result's file may have an input's name


def hint(text: str) -> Tag:
    """What stands where there is nothing to show yet."""
    return tags.p(text, class_="hint")


def _render(*sections: Section) -> HTML:
    """Sections as the report shows them. Its template escapes their text."""
    return HTML(render_sections(sections))


def _cautions(caveats: Collection[Caveat], of_export: bool = False) -> dict[str, list[str]]:
    texts = [reword(caveat.template, of_export) for caveat in warnings_among(caveats)]
    return {BE_CAREFUL: texts} if texts else {}


def _notes(caveats: Collection[Caveat]) -> list[str]:
    return [reword(note.template) for note in notes_among(caveats)]


# Data


def welcome() -> TagChild:
    steps = {
        "Data": "Choose a file with an age and a length for each fish, and check what was read.",
        "Growth": "Fit the growth curve. It takes about a second.",
        "Mortality": "See the recommended M and its evidence. Add what else you know.",
        "Export": "Write M into the files of your assessment model.",
        "Save": "Take away the report, the tables, and a spec that repeats it all.",
    }
    return TagList(
        tags.h2("Natural mortality, M, from your own fish"),
        tags.p("natmort gives M at length and age, with its uncertainty, ready for an assessment."),
        tags.ol([tags.li(tags.strong(f"{step}. "), text) for step, text in steps.items()]),
        tags.p("Your files are deleted when you close or reload this page, so save what you need."),
    )


def data_as_read(reading: Reading) -> TagChild:
    """What was read from the file of fish, and what was left out."""
    fish = reading.fish
    if fish is None:
        assert reading.refusal is not None
        return hint(f"This file cannot be read as it is. {reword(reading.refusal.template)}")
    summary, *_ = repr(fish).splitlines()
    tables = [
        Table(pd.DataFrame(map(_describe_column, fish.columns)), "The columns that were used")
    ]
    if fish.dropped:
        dropped = pd.DataFrame(fish.dropped.items(), columns=["Reason", "Rows"])
        tables.append(Table(dropped, "Rows left out"))
    text = [f"{summary}.{'' if fish.dropped else ' No rows were left out.'}"]
    cautions = _cautions(fish.notes)
    caption = "The fish. Larger circles stand for more fish."
    pictures = [picture(growth_plots.fish_alone, caption, fish.aged, fish.length_unit, size="full")]
    return _render(
        Section("What was read", text, tables=tables, cautions=cautions, notes=_notes(fish.notes)),
        Section("The fish", [], pictures if fish.n_fish else [], [_first_rows(fish)]),
    )


def _describe_column(use: ColumnUse) -> dict[str, str]:
    unstated = {ASSUMED: "was assumed", NOT_STATED: "is not stated"}
    origin = unstated.get(use.unit_from, f"is from {reword(use.unit_from)}")
    return {"Holds": use.role, "Column": use.header, "Unit": use.unit, "The unit": origin}


def _first_rows(fish: Fish) -> Table:
    rows = fish.table.iloc[:5, :_MOST_COLUMNS]
    # With a space, no header of the visitor's is taken for that of an estimate, and rounded.
    headers = ["age (years)", f"length ({fish.length_unit})"]
    headers += [f"{name} " for name in rows.columns[2:]]
    rows = rows.set_axis(headers, axis=1).reset_index(names="row")
    return Table(rows, "The first rows, as they were read", folded=True)


def saved_data(result: Result) -> TagChild:
    """What a saved result records of its fish, when their file was not uploaded with it."""
    advice = hint("To fit growth again, choose its file of fish. M can be changed without it.")
    return TagList(_render(*data_sections(result.provenance)), advice)


# Growth


def growth_fit(now: Outcome[Form, Result], last: Outcome[Form, Result] | None) -> TagChild:
    """The fitted curve and its parameters, beside those of the last fit."""
    fit = now.value.fit
    assert fit is not None
    provenance = Provenance.of(fit.posterior)
    text = [_describe_convergence(provenance)]
    table = _parameter_column(fit, "This fit")
    earlier = None
    if last is not None and last.value.fit is not None:
        changes = what_changed(last.inputs, now.inputs, FIT_STEPS)
        text.append(f"Changed since the last fit: {changes}.")
        table = pd.concat([table, _parameter_column(last.value.fit, "The last fit")], axis=1)
        earlier = last.value.fit if has_fish(last.value.fit) else None
    estimates = Table(table.fillna("").reset_index(), "Medians, with 95% intervals")
    caption = "The fish, the curve, and between its dashed lines, the range of 95% of fish."
    plot = picture(growth_plots.growth_beside_earlier, caption, fit, earlier, size="full")
    model = about_the_model(provenance)
    cautions = _cautions(provenance.warnings)
    return _render(
        Section("The growth fit", text, [plot] if has_fish(fit) else [], [estimates]),
        Section("", model, cautions=cautions, notes=_notes(provenance.fit_notes)),
    )


def _describe_convergence(provenance: Provenance) -> str:
    if provenance.prior_only:
        return "This is what the priors alone imply. The fish were not fitted."
    if provenance.converged is None:
        return "It is not known whether this fit settled on one answer."
    if not provenance.converged:
        return "The fit did not settle on one answer, so do not rely on it. The reason is below."
    return "The fit converged: its independent runs agree. Check that the curve follows the fish."


def _parameter_column(fit: Fit, heading: str) -> pd.DataFrame:
    """The curve's parameters, and the K that estimators of M take, as a column of text."""
    draws = mean_over_years(chains_of(fit))
    names = [
        name for name in dict.fromkeys([*identify_curve(draws).parameters, "K"]) if name in draws
    ]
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


def fit_checks(fitted: Outcome[Form, Result]) -> TagChild:
    """The report's sections on the fit: residuals, priors, convergence and all parameters."""
    assert fitted.value.fit is not None
    return _render(*fit_sections(fitted.value.fit, fitted.value.naive))


# Mortality


def evidence(result: Result, history: tuple[Tried, ...]) -> TagChild:
    """The report's answer, with its picture before its words, and the last few answers."""
    whole = answer_section(result, spell=reword)
    moves = [Table(history_table(history), "How the answer has moved")] if history[1:] else []
    priors = [
        f"As a lognormal prior{f' for {group.whose}' if group.whose else ''}: {group.prior}."
        for group in result.answer.headlines
        if group.prior
    ]
    return _render(
        Section("The evidence", [], whole.pictures, question=whole.question),
        Section("", cautions=whole.cautions, notes=whole.notes, tables=[*moves, *whole.tables]),
        Section("", [*priors, *whole.text]),
    )


def schedule(result: Result) -> TagChild:
    """M at age and length, and by year."""
    return _render(schedule_section(result), *year_sections(result))


def other_estimators(result: Result) -> TagChild:
    """Each estimator that the inputs allow and that suits the taxon, beside the answer."""
    spec = result.spec
    try:
        estimates = nm.estimate(result, calibration=spec.calibration, seed=result.provenance.seed)
    except InputError as error:
        return hint(f"No other estimator can be set beside this M. {reword(error.template)}")
    taxon = parse_taxon(spec.taxon, measured_errors(spec.calibration))
    suited = [name for name in estimates["estimator"].values if taxon.suits(lookup(name))]
    if not suited:
        return hint("No other estimator suits this taxon and these inputs.")
    estimates = mean_over_years(estimates.sel(estimator=suited))

    text = (
        "These are the published formulas that your inputs allow, each with its own error. Many "
        "rest on the same inputs, so their agreement is no extra evidence. More of them appear "
        "once you give a maximum age, an age at maturity or a temperature."
    )
    table = mortality_table(estimates).drop(columns=["point", "mean"])
    table["formula"] = [lookup(name).formula for name in table["estimator"]]
    height = 1.2 + 0.2 * len(suited) * estimates.sizes.get("group", 1) ** 0.5
    caption = "Each estimator's M, with its 95% interval."
    adult = mean_over_years(result.at_age).get("M_adult")
    draw = mortality_plots.estimates_beside_answer
    plot = picture(draw, caption, estimates, adult, size="full", height=height)
    return _render(Section("Other estimators", [text], [plot], [Table(table, "M per year")]))


# Export and Save


class Downloads:
    """The files that a visit has offered, each under a token, so that no link holds a path."""

    def __init__(self, files: VisitFiles, address: str) -> None:
        self.files = files
        self.paths: dict[str, Path] = {}
        self._address = address

    def link(self, path: Path, text: str, style: str = "") -> Tag:
        token = secrets.token_hex(8)
        self.paths[token] = path
        address = f"{self._address}&file={token}"
        return tags.a(text, href=address, download="", class_=f"get {style}")


def exported_files(export: Export, downloads: Downloads) -> TagChild:
    """What an export changes, and the link to its file, or to a zip file if it has several."""
    paths = {path.name: path for path in export.written}
    file = main_file = export.written[0]
    text = [export.choices]
    if len(paths) > 1:
        file = downloads.files.pack("natmort_export.zip", paths)
        text.append(f"It holds {len(paths):,} files: {listing(paths, 5)}.")
    written = export.written
    text += [reword(" ".join(written.explanations), of_export=True)] * bool(written.explanations)
    tables = [Table(shown[1], shown[0])] if (shown := written.m_table()) else []
    tables += [
        Table(written.change_table(name), f"What changes in {name}, by its own line numbers")
        for name in written.changes
    ]
    cautions, notes = _cautions(export.warnings, True), _notes(export.warnings)
    return TagList(
        _render(
            Section("The export is ready", text, tables=tables, cautions=cautions, notes=notes)
        ),
        tags.p(downloads.link(file, f"Download {file.name}", "btn btn-primary")),
        None if main_file.suffix in (".png", ".pdf") else _preview(main_file, export),
    )


def _preview(path: Path, export: Export) -> Tag:
    """The lines that differ from the visitor's own file; or else the start of the new one."""
    edited = next(iter(export.written.changes), None)
    if edited is None:
        with path.open(encoding="utf-8", errors="replace") as file:
            lines = [line.rstrip() for line in itertools.islice(file, _MOST_LINES + 1)]
        return _show_lines(f"The start of {path.name}", [(line, "") for line in lines])
    old, new = (x.read_text("latin-1").split("\n") for x in (export.originals / edited, path))
    styles = {"+": "added", "-": "removed"}
    differing = itertools.islice(difflib.unified_diff(old, new, n=0, lineterm=""), 2, None)
    marked = [(line, styles[line[0]]) if line[0] in styles else ("…", "") for line in differing]
    return _show_lines("Lines removed (−) and added (+)", marked)


def _show_lines(title: str, lines: list[tuple[str, str]]) -> Tag:
    """Lines of a file, each with its CSS class. Long lines and long files are cut short."""
    spans = []
    for line, style in lines[:_MOST_LINES]:
        ellipsis = "…" if len(line) > _LONGEST_LINE else ""
        spans.append(tags.span(f"{line[:_LONGEST_LINE]}{ellipsis}\n", class_=style))
    if len(lines) > _MOST_LINES:
        spans.append(tags.span("… and more, in the file itself\n"))
    return tags.details(tags.summary(title), tags.pre(spans, tabindex="0"), open=True)


def saved_files(result: Result, downloads: Downloads) -> TagChild:
    """Save a result, and offer its files.

    No path of the server's goes into any file: the spec names its inputs as the visitor did.
    """
    files = downloads.files
    names: dict[str, str] = {}  # for each setting that is a file, a name that no other has
    for setting, path in result.spec.paths.items():
        names[setting] = f"{setting}_{path.name}" if path.name in names.values() else path.name
    inputs = {names[setting]: path for setting, path in result.spec.paths.items()}
    lacking = [name for name, path in inputs.items() if not is_file(path)]

    folder = files.new_folder()
    spec_in_zip = result.spec.changed(**{x: f"{_INPUTS}/{name}" for x, name in names.items()})
    nm.save(dataclasses.replace(result, spec=spec_in_zip), folder)
    outputs = {path.name: path for path in sorted(folder.iterdir())}
    at_hand = {f"{_INPUTS}/{name}": path for name, path in inputs.items() if name not in lacking}
    everything = files.pack("natmort_result.zip", outputs | at_hand)
    spec_file = files.new_folder() / SPEC_FILE
    spec_file.write_text(result.spec.changed(**names).to_toml(result.chosen), encoding="utf-8")

    spec_offer = _offer(
        downloads.link(spec_file, "The spec", "btn btn-outline-primary"),
        "It repeats this analysis from the command line. ",
        f"Keep it beside {listing(inputs)}, and run:" if inputs else "Run:",
        tags.pre(f"natmort run {SPEC_FILE} --out out"),
    )
    tables = [downloads.link(path, name) for name, path in outputs.items() if name.endswith(".csv")]
    return TagList(
        tags.h2("Take it away"),
        _offer(
            downloads.link(everything, "Everything, as a zip file", "btn btn-primary"),
            "The report, tables, draws and spec, with your input files",
            f" but for {listing(lacking)}" if lacking else "",
            ". To carry on later, open this file under Data.",
        ),
        _offer(
            downloads.link(folder / "report.html", "The report", "btn btn-outline-primary"),
            "One page that works offline and prints, with a methods paragraph.",
        ),
        spec_offer if result.spec.model is None else None,  # a user's own model cannot be rerun
        tags.h3("The tables"),
        tags.ul(*map(tags.li, tables)),
    )


def _offer(link: Tag, *about: TagChild) -> Tag:
    return tags.div(link, tags.div(*about), class_="offer")
