"""What each page shows beside its fields. Most of it is sections of the report.

A view is made as work, when a page first wants it, and again whenever its subject changes.
"""

import dataclasses
import difflib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import natmort as nm
from natmort.analysis.result import Result
from natmort.app import labels, saving, steps
from natmort.app.analysis import EVERY_ANSWER_STAGE, Analysis, Tried
from natmort.app.fields import FIT_STAGES, PROGRAMS, STUDIES
from natmort.app.form import Form
from natmort.app.problems import explain_error, reword
from natmort.app.uploads import pack
from natmort.app.work import Outcome, Task
from natmort.errors import InputError, Note, listing
from natmort.report import brief_sections
from natmort.report.answer_section import answer_section, schedule_section, year_sections
from natmort.report.evidence_sections import age_sections, assessment_sections
from natmort.report.fit_sections import data_sections, fit_sections
from natmort.report.page import Section, Table, render_sections
from natmort.report.study_page import study_sections

_MOST_LINES = 200  # of an exported file
_LONGEST_LINE = 300  # characters
_MOST_GROUPS = 3  # in a row of the history


@dataclass(frozen=True, eq=False)
class Shown:
    """``lines`` are those of an exported file, each with its style. ``folder`` has its files."""

    html: str = ""
    folder: Path | None = None
    download: Path | None = None
    lines: list[tuple[str, str]] = field(default_factory=list)
    saved: saving.Saved | None = None


@dataclass(frozen=True)
class View:
    """``state`` is current, drawing, stale or failed. ``shown`` may be from before."""

    name: str
    state: str
    shown: Shown | None = None
    error: Exception | None = None


def views_of(page: str, analysis: Analysis, is_narrow: bool) -> list[View]:
    """The views of a page, which are set going if they are out of date."""

    def show(name: str, subject: object, is_fresh: object, make: Callable[[], Any]) -> View:
        def draw() -> Shown:
            made = make()
            return made if isinstance(made, Shown) else Shown(_render(made, is_narrow))

        key = (name, is_narrow and name not in (*PROGRAMS, "save"))
        task = analysis.views.setdefault(key, Task(analysis.files.folder, "Drawing"))
        task.want(subject, analysis.form, draw)
        shown = task.done.value if task.done else None
        if not is_fresh:
            return View(name, "stale", shown)
        if error := task.error(subject):
            return View(name, "failed", None, error)
        return View(name, "current" if task.value(subject) else "drawing", shown)

    form, fit, answer = analysis.form, analysis.fitting.done, analysis.answering.done
    if page == "data" and (fish := analysis.fish) is not None:
        return [show(page, fish, analysis.is_read, lambda: _fish(fish))]
    if page == "data" and (seen := analysis.preview) and seen.first_rows is not None:
        rows = [brief_sections.table_of_rows(seen.first_rows, "Its first rows")]
        return [show(page, analysis.reading.done, True, lambda: [Section("The file", tables=rows)])]
    if page == "data" and answer and not analysis.preview:
        return [show(page, answer, True, lambda: data_sections(answer.value.provenance))]
    if page in STUDIES and form.files(f"{page}_data") and (study := analysis.studies[page].done):
        return [show(page, study, analysis.study(page), lambda: _study(study.value, page))]
    if page == "checks" and fit and analysis.needs_fit:
        fitted, naive = fit.value.fit, fit.value.result.naive
        return [show(page, fit, analysis.fitted, lambda: fit_sections(fitted, naive))]
    if page == "growth" and fit and analysis.needs_fit:
        last = analysis.fitting.before
        views = [show(page, fit, analysis.fitted, lambda: _growth(fit, last))]
        if last and views[0].state != "drawing":  # so that it does not hold up the curve
            views.append(show("ranking", fit, analysis.fitted, lambda: _ranking(fit, last)))
        return views
    if answer is None:
        return []
    history = analysis.history
    of_the_answer: dict[str, Callable[[Result], list[Section]]] = {
        "mortality": lambda result: _evidence(result, history),
        "at-age": lambda result: [schedule_section(result), *year_sections(result)],
        "ages": lambda result: age_sections(result) or [Section("", ["No aged fish went into M."])],
        "estimators": lambda result: [brief_sections.other_estimators_section(result)],
    }
    if page in of_the_answer:
        return [show(page, answer, analysis.result, lambda: of_the_answer[page](answer.value))]

    current, files = analysis.result, analysis.files
    if page == "export" and (program := form.text("program")) in PROGRAMS:
        inputs = form.inputs([program])
        subject = None if current is None or inputs is None else (answer, inputs)

        def export() -> Shown:
            return _export(form, program, answer.value, files.new_folder())

        return [show(program, subject, subject, export)]
    if page == "save":
        made = [name for (name, _), task in analysis.views.items() if task.done]
        programs = [name for name in PROGRAMS if name in (*made, form.text("program"))]
        studies = {name: x for name in STUDIES if (x := analysis.study(name))}

        def save() -> Shown:
            folder = files.new_folder()
            return Shown(
                folder=folder, saved=saving.save(form, answer.value, studies, programs, folder)
            )

        lacking = [x.is_missing for id in form.entries for x in form.files(id)]
        return [show(page, current and (answer, form, studies, programs, lacking), current, save)]
    return []


def _render(sections: Sequence[Section], is_narrow: bool = False) -> str:
    """Sections as the report shows them. Its template escapes their text."""
    if is_narrow:
        sections = [
            dataclasses.replace(x, pictures=[picture.narrowed() for picture in x.pictures])
            for x in sections
        ]
    return render_sections(sections)


def draw_sample() -> tuple[Any, str]:
    """An answer to show on the first page, for a stock that is made up."""
    result = nm.recommend(tmax=20, Linf="60+-2", K="0.2+-0.02", t0=-0.5, ages=range(1, 21), seed=1)
    return result.answer.headlines[0], schedule_section(result).pictures[0].address


def _fish(fish: Any) -> list[Section]:
    meanwhile = Note("years-assumed", "Until you choose their unit, the ages are shown as years.")
    caveats = [meanwhile if x.code == meanwhile.code else x for x in fish.notes]
    return [*brief_sections.fish_sections(fish), brief_sections.caveat_section(caveats, reword)]


def _study(study: steps.Study, name: str) -> list[Section]:
    use = (
        "Unless you leave it out, it counts in the answer above, with a wider interval that allows "
        "for how far repeated studies of one species differ."
    )
    answer, *others = study_sections(study.fit, lambda text: reword(text, [name]), use)
    return [dataclasses.replace(answer, title="This study alone"), *others]


def _growth(now: Outcome[steps.Fitted], last: Outcome[steps.Fitted] | None) -> list[Section]:
    return brief_sections.curve_sections(now.value.fit, last.value.fit if last else None, reword)


def _ranking(now: Outcome[steps.Fitted], last: Outcome[steps.Fitted]) -> list[Section]:
    fits = {
        brief_sections.THIS_FIT: now.value.fit,
        brief_sections.LAST_FIT: last.value.fit,
    }
    try:
        verdict = brief_sections.describe_ranking(nm.compare(fits, seed=1), reword)
    except InputError as error:
        verdict = f"They cannot be ranked. {explain_error(error)}"
    changes = f"Changed since the last fit: {now.form.changes_in_words(last.form, FIT_STAGES)}."
    return [Section("Which fit is better?", [verdict, changes])]


def _evidence(result: Result, history: Sequence[Tried]) -> list[Section]:
    """The report's answer, with its picture before its words, and the last few answers."""
    whole, answer = answer_section(result, spell=reword), result.answer
    moves = [Table(_history_table(history), "How the answer has moved")] if history[1:] else []
    title, lead = "The evidence", []
    if not answer.is_recommended:
        title = f"M is by {answer.method}"
        lead = ["That is the M above, and the one that is exported."]
        lead += ["The figure is of the recommended M, for comparison."] * bool(whole.pictures)
    text = [x for x in whole.text if x != answer.beside_assessment()]
    whole = dataclasses.replace(whole, text=text)
    return [
        *(
            dataclasses.replace(x, text=[answer.beside_assessment(), *x.text])
            for x in assessment_sections(answer)
        ),
        Section(title, lead, whole.pictures),
        dataclasses.replace(
            whole, title="", answer=None, pictures=[], tables=[*moves, *whole.tables]
        ),
    ]


def _history_table(history: Sequence[Tried]) -> pd.DataFrame:
    """What was changed, and the M that came of it. The latest is first."""
    rows = []
    for before, now in zip([None, *history], history, strict=False):
        change = before and now.form.changes_in_words(before.form, EVERY_ANSWER_STAGE)
        M = [f"{x.whose or ''} {x.median} ({x.interval or 'fixed'})".strip() for x in now.headlines]
        rows.append((change or "Earliest shown", listing(M, _MOST_GROUPS)))
    return pd.DataFrame(rows[::-1], columns=["Change", "Adult M (95% interval)"])


def _export(form: Form, program: str, result: Result, folder: Path) -> Shown:
    """M before and after, each change, and the file; or a zip file, if there are several."""

    def spell(text: str) -> str:
        return reword(text, [program])

    export = steps.export(form, program, result, folder / "files")
    written = export.written
    paths = {path.name: path for path in written}
    download, text = written[0], [spell(" ".join(written.explanations))]
    if len(paths) > 1:
        download = pack(folder / f"natmort_{program}.zip", paths)
        text.append(f"The zip file holds {len(paths):,} files: {listing(paths, 5)}.")
    of_m = []
    if shown := written.m_table():
        title, table = shown
        by_age = table.set_index(table.columns[0]).T.rename(columns=str.capitalize)
        of_m.append(Table(by_age.reset_index(names=table.columns[0] or " "), title))
    changes = [
        Table(written.change_table(name), f"What changes in {name}, by its own line numbers")
        for name in written.changes
    ]
    sections = [
        Section(f"For {labels.PROGRAMS[program]}", tables=of_m),
        dataclasses.replace(
            brief_sections.caveat_section(export.caveats, spell),
            text=filter(None, text),
            tables=changes,
        ),
    ]
    edited = [x.path for x in form.files(f"{program}_files") if x.name in list(written.changes)[:1]]
    return Shown(
        _render(sections), folder, download, _preview(written[0], next(iter(edited), None))
    )


def _preview(path: Path, original: Path | None) -> list[tuple[str, str]]:
    """The lines that differ from the visitor's own file; or else the start of the new one."""
    if path.suffix in (".png", ".pdf"):
        return []
    if original is None:
        with path.open(encoding="utf-8", errors="replace") as file:
            lines = [(line.rstrip(), "") for line in itertools.islice(file, _MOST_LINES + 1)]
    else:
        old, new = (x.read_text("latin-1").split("\n") for x in (original, path))
        styles = {"+": "added", "-": "removed"}
        differing = itertools.islice(difflib.unified_diff(old, new, n=0, lineterm=""), 2, None)
        lines = [(line, styles[line[0]]) if line[0] in styles else ("…", "") for line in differing]
    cut = [(x[:_LONGEST_LINE] + "…" * (len(x) > _LONGEST_LINE), style) for x, style in lines]
    return cut[:_MOST_LINES] + [("… and more, in the file itself", "")] * (len(cut) > _MOST_LINES)
