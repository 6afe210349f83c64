"""Joining a page to its visit: what each of the page's acts does, and what is sent back.

The page has one input, which says what it is showing and lists the acts that are not yet
acknowledged. Each file that can be chosen has a file input of Shiny's, out of sight.
"""

import asyncio
import logging
from contextlib import suppress
from typing import Any

from htmltools import TagList, tags
from pydantic import BaseModel, ValidationError
from shiny import Inputs, Session, reactive, ui
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response

from natmort.app.fields import FIELDS, STUDIES
from natmort.app.layout import PAGES
from natmort.app.problems import Problem, explain_error
from natmort.app.saving import EVERYTHING
from natmort.app.screen import Screen
from natmort.app.uploads import MOST_BYTES, plain_name, too_large
from natmort.app.visit import OPEN, STARTS_WITH, Visit
from natmort.app.visits import Visits
from natmort.app.work import Job

_log = logging.getLogger("natmort")
_UPLOADS = [OPEN, *STARTS_WITH, *(field.id for field in FIELDS.values() if field.is_upload)]
_SECONDS_BETWEEN_REPORTS = 0.25
_BROKEN = "natmort could not draw this page, so it is out of date. Please report this."
_ENDED = "That visit has ended, and its files have been deleted."


class Act(BaseModel):
    """``analysis`` is the one that was on the page, since an act must not fall on the next."""

    number: int
    analysis: str
    act: str
    id: str = ""
    texts: list[str] = []


class FromPage(BaseModel):
    """``visit`` is the token of this tab's visit, and ``last_visit`` of the browser's latest."""

    visit: str
    last_visit: str
    page: str
    is_narrow: bool
    acts: list[Act]


def shell() -> TagList:
    """The page as it is served. It is the same for everyone, and holds nothing of any visit."""
    head = ui.head_content(
        tags.title("natmort"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="sections.css"),
        tags.link(rel="stylesheet", href="static/app.css"),
        tags.script(src="static/app.js", defer=True),
    )
    uploads = [
        ui.input_file(f"upload_{id}", None, multiple=id == OPEN or id.endswith("_files"))
        for id in _UPLOADS
    ]
    lost = "The connection was lost. Your work is kept, and this page is trying to get back to it."
    return TagList(
        head,
        ui.busy_indicators.use(spinners=False, pulse=False, fade=False),
        tags.p(lost, id="lost", role="alert", hidden=True),
        tags.p(_BROKEN, id="broken", role="alert", hidden=True),
        tags.div(tags.p("Starting…", class_="hint"), id="app"),
        tags.div(uploads, id="uploads", data_most_bytes=str(MOST_BYTES)),
    )


class Connection:
    """One page, from when it is loaded until it is closed. Shiny makes one for each."""

    def __init__(self, input: Inputs, session: Session, visits: Visits, sample: Job[Any]) -> None:
        self._session = session
        self._visits = visits
        self._sample = sample
        downloads = session.dynamic_route("download", self._download)
        self._screen = Screen(downloads, visits.idle_hours, sample)
        self._wake = asyncio.Event()
        self._visit: Visit | None = None
        self._page, self._is_narrow, self._acts_done = "start", False, 0
        showing = asyncio.create_task(self._keep_showing())
        session.on_ended(lambda: self._leave(showing))
        reactive.effect(reactive.event(input.page)(lambda: self._hear(input.page())))
        for id in _UPLOADS:
            self._follow_upload(id, input[f"upload_{id}"])

    def _join(self, own: str, last: str) -> Visit:
        """The page's visit. If that has ended, it is a new one."""
        if self._visit is None or self._visit not in self._visits:
            has_ended = self._visit is not None or bool(own)
            self._visit = self._visits.resume(own, last)
            self._visit.pages.add(self._wake)
            if has_ended and self._visit.token != own:
                self._visit.notice, self._visit.go = Problem(_ENDED), "start"
        return self._visit

    def _leave(self, showing: asyncio.Task[None]) -> None:
        showing.cancel()
        if (visit := self._visit) is not None:
            visit.pages.discard(self._wake)

    # From the page

    def _hear(self, message: object) -> None:
        try:
            heard = FromPage.model_validate(message)
        except ValidationError:
            return
        visit = self._join(heard.visit, "" if heard.visit else heard.last_visit)
        self._visits.touch(visit)
        self._page = heard.page if heard.page in PAGES else "start"
        self._is_narrow = heard.is_narrow
        for act in heard.acts:
            if act.number > self._acts_done and act.analysis == visit.analysis.id:
                self._act(visit, act)
            self._acts_done = max(self._acts_done, act.number)
        self._wake_pages(visit)

    def _act(self, visit: Visit, act: Act) -> None:
        analysis = visit.analysis
        visit.notice = None
        match act.act:
            case "enter" if act.id in FIELDS:
                visit.enter(act.id, act.texts)
            case "remove" if act.id in FIELDS:
                visit.remove_files(act.id)
            case "too-large" if act.id in _UPLOADS:
                visit.notice = Problem(str(too_large(plain_name("".join(act.texts)))), act.id)
            case "same-model" if act.id in FIELDS and act.id.endswith("_files"):
                visit.set_model_files(act.id, analysis.form.files("mortality_files"))
            case "fit":
                analysis.fit(act.id)
                if act.id in STUDIES or (self._page == "data" and not analysis.problems()):
                    visit.go = act.id if act.id in STUDIES else "growth"
            case "cancel":
                visit.opening.cancel()
                analysis.cancel()
            case "retry":
                analysis.retry()
            case "undo":
                analysis.form = analysis.undone
            case "start":
                visit.start(act.id)
            case "accept":
                visit.accept(act.texts)
            case "decline":
                visit.proposal, visit.is_ending = None, False
            case "end" if analysis.is_unsaved and not visit.is_ending:
                visit.proposal, visit.is_ending = None, True
            case "end":
                self._visits.end(visit)

    def _follow_upload(self, id: str, sent: reactive.Value[Any]) -> None:
        @reactive.effect
        @reactive.event(sent)
        async def receive() -> None:
            visit = self._join("", "")
            self._visits.touch(visit)
            try:
                uploads = [await asyncio.to_thread(visit.files.receive, x) for x in sent()]
                visit.take_files(id, uploads)
            except Exception as error:
                visit.notice = Problem(explain_error(error), id)
            self._wake_pages(visit)

    def _download(self, request: Request) -> Response:
        path = self._screen.offered.get(request.query_params.get("file", ""))
        if path is None or self._visit is None or not path.is_file():
            return PlainTextResponse("This download is out of date.", 410)
        if path.name.endswith(EVERYTHING):
            self._visit.analysis.mark_saved()
            self._wake_pages(self._visit)
        return FileResponse(path, filename=path.name, headers={"Cache-Control": "no-store"})

    # To the page

    def _wake_pages(self, visit: Visit) -> None:
        for wake in visit.pages:
            wake.set()

    async def _keep_showing(self) -> None:
        """Draw the screen after each act, when a job ends, and now and then while one runs."""
        await self._wake.wait()
        loop = asyncio.get_running_loop()
        followed: set[Job[Any]] = set()
        while True:
            self._wake.clear()
            visit = self._join("", "")
            await self._session.send_custom_message("screen", self._draw(visit))
            jobs = {task.running.value for task in visit.tasks if task.running}
            for job in {*jobs, self._sample} - followed:
                job.future.add_done_callback(lambda _: self._wake_from_thread(loop))
            followed = {*jobs, self._sample}
            with suppress(TimeoutError):
                patience = _SECONDS_BETWEEN_REPORTS if jobs else None
                await asyncio.wait_for(self._wake.wait(), patience)

    def _wake_from_thread(self, loop: asyncio.AbstractEventLoop) -> None:
        with suppress(RuntimeError):  # the app has stopped
            loop.call_soon_threadsafe(self._wake.set)

    def _draw(self, visit: Visit) -> dict[str, object]:
        try:
            visit.advance()
            go, visit.go = visit.go, None
            self._page = go or self._page
            html = self._screen.draw(visit, self._page, self._is_narrow)
        except Exception:  # the page keeps the last screen, with which the cause can be undone
            _log.exception("The app could not draw its screen.")
            go, html, self._screen.offered = None, None, {}
        has_work = bool(visit.analysis.form.entries)
        return {
            "hasWork": has_work,
            "html": html,
            "visit": visit.token,
            "go": go,
            "actsDone": self._acts_done,
        }
