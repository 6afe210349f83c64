"""The whole screen as HTML, for one page of a visit. ``static/app.js`` patches the last with it."""

import functools
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from natmort import __version__
from natmort.app import choices, labels, layout, status, views
from natmort.app.analysis import Analysis
from natmort.app.controls import Box, Row
from natmort.app.fields import STUDIES, Field
from natmort.app.problems import Problem, explain_error, reword
from natmort.app.visit import Visit
from natmort.app.work import Job
from natmort.errors import SEX_NAMES

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
    auto_reload=False,
)


@dataclass(frozen=True)
class Input:
    box: Box
    text: str
    choices: choices.Choices | None

    @property
    def is_listed(self) -> bool:
        return not self.text or any(self.text in group for group in (self.choices or {}).values())


@dataclass(frozen=True)
class Filled:
    """A field as it is to be drawn. Each row has the name of its group, if it is for one."""

    field: Field
    rows: list[tuple[str, list[Input]]]
    files: tuple[Any, ...]
    blank: str
    unit: str
    help: str
    problems: list[Problem]
    is_filled: bool


class Screen:
    """``offered`` has the files that the last drawing linked to, which alone can be downloaded."""

    def __init__(self, downloads: str, idle_hours: float, sample: Job[Any]) -> None:
        self.offered: dict[str, Path] = {}
        self._downloads = downloads
        self._idle_hours = idle_hours
        self._sample = sample
        self._sent: dict[str, views.Shown | None] = {}

    def draw(self, visit: Visit, page: str, is_narrow: bool) -> str:
        analysis = visit.analysis
        is_asking = visit.proposal is not None or visit.is_ending
        shown = [] if is_asking and page != "save" else views.views_of(page, analysis, is_narrow)
        problems = analysis.problems()
        state = status.describe_status(visit, problems)
        problems += [visit.notice] if visit.notice and visit.notice.field else []
        if page == "export":
            problems += _problems_of_export(analysis, shown)
        fields = layout.lay_out(page, analysis)
        tokens, self.offered = {path: token for token, path in self.offered.items()}, {}
        sent, self._sent = self._sent, {view.name: view.shown for view in shown}

        def link(path: Path) -> str:
            token = tokens.setdefault(path, secrets.token_hex(16))
            self.offered[token] = path
            return f"{self._downloads}&file={token}"

        sample = self._sample.future
        return _TEMPLATES.get_template("screen.html").render(
            version=__version__,
            visit=visit,
            analysis=analysis,
            page=page,
            step=layout.PAGES[page].step,
            PAGES=layout.PAGES,
            STEPS=layout.STEPS,
            PROGRAMS=labels.PROGRAMS,
            stock=status.name_stock(analysis),
            answer=status.headline(analysis),
            status=state,
            problem_page=state.field and layout.page_with(state.field, analysis, page),
            problems=problems,
            layout=fields,
            fill=functools.partial(_fill, analysis=analysis, problems=problems),
            fit=status.fit_button(analysis, page if page in STUDIES else "growth"),
            views=shown,
            kept=[view.name for view in shown if view.shown and sent.get(view.name) is view.shown],
            explain=explain_error,
            link=link,
            idle=f"{self._idle_hours:g} hour{'s' * (self._idle_hours != 1)}",
            sample=sample.result() if sample.done() and not sample.exception() else None,
        )


def _problems_of_export(analysis: Analysis, shown: list[views.View]) -> list[Problem]:
    program = analysis.form.text("program")
    errors = [*analysis.form.faults([program]), *(view.error for view in shown if view.error)]
    task = analysis.views.get((program, False))
    return [
        x
        for error in errors
        for x in analysis.locate(error, [program], task.done if task else None)
    ]


def _fill(field: Field, analysis: Analysis, problems: list[Problem]) -> Filled:
    form, fish = analysis.form, analysis.fish
    rows = [
        (
            name,
            [
                Input(box, text, choices.list_choices(field, box, row, analysis))
                for box, text in zip(field.control.boxes, row, strict=True)
            ],
        )
        for name, row in _rows_to_show(field, analysis)
    ]
    its_own = [problem for problem in problems if problem.field == field.id]
    is_asked = any(x.is_question for x in its_own) and not field.control.repeats
    return Filled(
        field,
        rows,
        files=form.files(field.id),
        blank="Choose one" if is_asked else choices.describe_blank(field, analysis),
        unit=field.unit.replace(labels.LENGTH, "cm" if fish is None else fish.length_unit),
        help=reword(field.help, [field.stage]),
        problems=its_own,
        is_filled=field.id in form.entries,
    )


def _rows_to_show(field: Field, analysis: Analysis) -> list[tuple[str, Row]]:
    """Those that were entered, and blank ones for whatever could be."""
    control, rows = field.control, analysis.form.rows(field.id)
    blank = ("",) * len(control.boxes)
    if control.kind == "by group":
        has_fish = "data" in analysis.form.entries  # with none, typed values make the groups
        names = {"": "all fish"} | (choices.groups(analysis) if has_fish else SEX_NAMES)
        filled = {row[0]: row for row in rows if not control.is_blank(row)}
        by_group = {label: (label, *blank[1:]) for label in names} | filled
        return [(names.get(label, label), row) for label, row in by_group.items()]
    if field.id == "species":
        return [("", rows[0] if rows else (analysis.preview.species_col, ""))]
    while rows and control.is_blank(rows[-1]):
        rows.pop()
    return [("", row) for row in ([*rows, blank] if control.repeats else rows[:1] or [blank])]
