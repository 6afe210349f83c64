"""Choosing what each view is to show, and keeping it up to date."""

from collections.abc import Callable
from dataclasses import dataclass

from htmltools import TagChild
from shiny import Session, reactive, render
from shiny.session import require_active_session
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response

from natmort.app import views
from natmort.app.problems import explain_error
from natmort.app.visit import Visit
from natmort.app.work import Task

_NO_FIT = "The growth curve will be here once it is fitted."
_NO_FISH = "With no fish there is nothing to fit. Type Linf, K and t0 under Mortality."
_NO_ANSWER = "This will be here once there is an answer."
_NO_EXPORT = "Choose your program, and prepare the export. You will see it before you download it."


@dataclass(frozen=True, eq=False)
class Drawing:
    """A function of ``views.py`` with its arguments, and whether those are out of date."""

    function: Callable[..., TagChild]
    arguments: tuple[object, ...] = ()
    is_stale: bool = False

    def is_same_as(self, other: "Drawing | None") -> bool:
        if other is None or self.function != other.function:
            return False
        return all(a is b for a, b in zip(self.arguments, other.arguments, strict=True))

    def draw(self) -> TagChild:
        return self.function(*self.arguments)


class View:
    """An output of the page. What ``choose`` returns is drawn as work, and only while in sight."""

    def __init__(self, id: str, choose: Callable[[], Drawing], visit: Visit) -> None:
        self.id = id
        self._choose = choose
        self._session = require_active_session(None)
        self._started: Drawing | None = None
        self._task: Task[Drawing, TagChild] = Task(visit.files.folder)
        visit.drawing_tasks.append(self._task)
        reactive.effect(self._draw)
        self._session.output(id=id)(render.ui(self.content))

    def _draw(self) -> None:
        drawing = self._choose()
        if drawing.is_same_as(self._started):
            return
        if drawing.function in (views.hint, views.welcome):  # plain text need not wait its turn
            self._started = drawing
            self._task.cancel()
            self._task.succeed(drawing, drawing.draw())
        elif self._session.clientdata.output_hidden(self.id) is False:
            self._started = drawing
            self._task.start(drawing, drawing.draw)

    def content(self) -> TagChild:
        if failed := self._task.failed():
            return views.hint(f"This cannot be shown. {explain_error(failed.value)}")
        done = self._task.done()
        return done.value if done else None

    def state(self) -> str:
        """One of "stale", "current" and "drawing"."""
        drawing = self._choose()
        shown = self._task.failed() or self._task.done()
        if drawing.is_stale:
            return "stale"
        return "current" if shown and drawing.is_same_as(shown.inputs) else "drawing"


def create_views(visit: Visit, session: Session) -> list[View]:
    """Set up every view, and the address of the downloads that they offer."""

    def download(request: Request) -> Response:
        """A file is served only while a view that is current has the link to it."""
        token = request.query_params.get("file", "")
        path = downloads.paths.get(token)
        if path and any(x.state() == "current" and token in str(x.content()) for x in every_view):
            return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})
        return PlainTextResponse("This download is out of date.", 410)

    downloads = views.Downloads(visit.files, session.dynamic_route("download", download))
    choosers: dict[str, Callable[[], Drawing]] = {
        "view_data": lambda: _show_data(visit),
        "view_fit": lambda: _show_fit(visit, views.growth_fit, visit.last_fit()),
        "view_checks": lambda: _show_fit(visit, views.fit_checks),
        "view_evidence": lambda: _show_answer(visit, views.evidence, visit.history()),
        "view_schedule": lambda: _show_answer(visit, views.schedule),
        "view_estimators": lambda: _show_answer(visit, views.other_estimators),
        "view_export": lambda: _show_export(visit, downloads),
        "view_save": lambda: _show_answer(visit, views.saved_files, downloads),
    }
    every_view = [View(id, choose, visit) for id, choose in choosers.items()]
    return every_view


def _show_data(visit: Visit) -> Drawing:
    form = visit.form()
    has_file = any(not upload.is_missing for upload in form.files("data"))
    reading = visit.reading.done()
    if not has_file and (fitted := visit.fitting.fresh()):
        return Drawing(views.saved_data, (fitted,))
    if form.source == "typed" or not has_file or reading is None:
        return Drawing(views.welcome)
    return Drawing(views.data_as_read, (reading.value,), is_stale=not visit.reading.fresh())


def _show_fit(visit: Visit, function: Callable[..., TagChild], *others: object) -> Drawing:
    fit = visit.fitting.done()
    if visit.form().source == "typed":
        return Drawing(views.hint, (_NO_FISH,))
    if fit is None:
        return Drawing(views.hint, (_NO_FIT,))
    return Drawing(function, (fit, *others), is_stale=not visit.fitting.fresh())


def _show_answer(visit: Visit, function: Callable[..., TagChild], *others: object) -> Drawing:
    answer = visit.answering.done()
    if answer is None:
        return Drawing(views.hint, (_NO_ANSWER,))
    return Drawing(function, (answer.value.result, *others), is_stale=not visit.answering.fresh())


def _show_export(visit: Visit, downloads: views.Downloads) -> Drawing:
    export = visit.exporting.done()
    if export is None:
        return Drawing(views.hint, (_NO_EXPORT if visit.answering.done() else _NO_ANSWER,))
    is_stale = not visit.exporting.fresh()
    return Drawing(views.exported_files, (export.value, downloads), is_stale)
