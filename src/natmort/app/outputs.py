"""Keeping the views up to date. Each is drawn only while it is in sight."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from htmltools import TagChild
from shiny import Outputs, Session, reactive, render
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response

from natmort.app.problems import problem_from
from natmort.app.views import data, growth, mortality, saving
from natmort.app.views.parts import Downloads, Shown, hint
from natmort.app.visit import Visit
from natmort.app.work import Task
from natmort.results.result import Result

_NO_FIT = "The growth curve will be here once it is fitted."
_NO_FISH = "With no fish there is nothing to fit. Type Linf, K and t0 under Mortality."
_NO_ANSWER = "This will be here once there is an answer."
_NO_EXPORT = "Choose your program, and prepare the export. You will see it before you download it."


@dataclass(frozen=True, eq=False)
class Drawing:
    """A view that is wanted: its function and arguments, and whether those are out of date."""

    function: Callable[..., Any]
    arguments: tuple[object, ...] = ()
    is_stale: bool = False

    @property
    def takes_no_work(self) -> bool:
        return self.function in (hint, data.welcome, _as_it_is)

    def is_same_as(self, other: "Drawing | None") -> bool:
        if other is None or self.function != other.function:
            return False
        return all(a is b for a, b in zip(self.arguments, other.arguments, strict=True))

    def draw(self) -> Shown:
        shown = self.function(*self.arguments)
        return shown if isinstance(shown, Shown) else Shown(shown)


@dataclass(frozen=True)
class Views:
    """``states`` says of each view whether it is stale, current or being drawn."""

    states: Callable[[], dict[str, str]]
    download_address: str


def show_views(visit: Visit, output: Outputs, session: Session) -> Views:
    """Set up every view, and the downloads that they offer."""

    def download(request: Request) -> Response:
        token = request.query_params.get("file", "")
        for id, task in tasks.items():
            done = task.done()
            if done is not None and token in done.made.downloads and is_current(id):
                path = done.made.downloads[token]
                return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})
        return PlainTextResponse("This download is out of date.", 410)

    def save(result: Result) -> Shown:
        return saving.saved(result, visit.files, Downloads(address))

    def is_drawn(id: str) -> bool:
        done = tasks[id].done()
        return done is not None and wanted[id]().is_same_as(done.subject)

    def is_current(id: str) -> bool:
        return is_drawn(id) and not wanted[id]().is_stale

    address = session.dynamic_route("download", download)
    wanted: dict[str, Callable[[], Drawing]] = {
        "view_data": lambda: _of_the_data(visit),
        "view_fit": lambda: _of_the_fit(visit, is_checks=False),
        "view_checks": lambda: _of_the_fit(visit, is_checks=True),
        "view_evidence": lambda: _of_the_answer(visit, mortality.evidence, visit.history()),
        "view_schedule": lambda: _of_the_answer(visit, mortality.schedule),
        "view_estimators": lambda: _of_the_answer(visit, mortality.other_estimators),
        "view_export": lambda: _of_the_export(visit),
        "view_save": lambda: _of_the_answer(visit, save),
    }
    tasks: dict[str, Task[Drawing, Shown]] = {id: visit.new_task() for id in wanted}
    for id, task in tasks.items():
        _keep_drawn(id, wanted[id], task, visit, output, session)

    def states() -> dict[str, str]:
        return {
            id: "stale" if wanted[id]().is_stale else "current" if is_drawn(id) else "drawing"
            for id in wanted
        }

    return Views(states, address)


def _keep_drawn(
    id: str,
    wanted: Callable[[], Drawing],
    task: Task[Drawing, Shown],
    visit: Visit,
    output: Outputs,
    session: Session,
) -> None:
    started: list[Drawing | None] = [None]

    @reactive.effect
    def _draw() -> None:
        drawing = wanted()
        if drawing.is_same_as(started[0]):
            return
        if drawing.takes_no_work:
            started[0] = drawing
            task.cancel()
            task.succeed(drawing, drawing.draw())
        elif session.clientdata.output_hidden(id) is False:
            started[0] = drawing
            task.start(drawing, drawing.draw)

    @reactive.effect
    def _show_failure() -> None:
        if (failed := task.failed()) is not None:
            with reactive.isolate():
                text = problem_from(failed.made, visit.form(), ()).text
                task.succeed(failed.subject, Shown(hint(f"This cannot be shown. {text}")))

    @output(id=id)
    @render.ui
    def _show() -> TagChild:
        done = task.done()
        return None if done is None else done.made.content


def _of_the_data(visit: Visit) -> Drawing:
    form = visit.form()
    file = form.files("data")
    reading = visit.reading.done()
    fit = visit.fitting.done()
    if fit is not None and visit.has_fresh_fit() and all(upload.is_missing for upload in file):
        return Drawing(data.without_its_file, (fit.made,))
    if form.source == "typed" or not file or file[0].is_missing or reading is None:
        return Drawing(data.welcome)
    is_stale = not form.matches(reading.subject, ["data"])
    return Drawing(data.what_was_read, (reading.made,), is_stale)


def _of_the_fit(visit: Visit, is_checks: bool) -> Drawing:
    fit = visit.fitting.done()
    if visit.form().source == "typed" or fit is None:
        return Drawing(hint, (_NO_FISH if visit.form().source == "typed" else _NO_FIT,))
    if is_checks:
        return Drawing(growth.checks, (fit.made,), not visit.has_fresh_fit())
    return Drawing(growth.the_fit, (fit, visit.last_fit()), not visit.has_fresh_fit())


def _of_the_answer(visit: Visit, function: Callable[..., Any], *others: object) -> Drawing:
    answer = visit.answering.done()
    if answer is None:
        return Drawing(hint, (_NO_ANSWER,))
    return Drawing(function, (answer.made.result, *others), not visit.has_fresh_answer())


def _of_the_export(visit: Visit) -> Drawing:
    export = visit.exporting.done()
    if export is None:
        return Drawing(hint, (_NO_EXPORT if visit.answering.done() else _NO_ANSWER,))
    return Drawing(_as_it_is, (export.made,), not visit.has_fresh_export())


def _as_it_is(shown: Shown) -> Shown:
    return shown
