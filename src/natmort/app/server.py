"""Joining one visit to its page: what each control does, and what each output shows."""

import asyncio
from collections.abc import Callable

from shiny import Inputs, Outputs, Session, reactive, render, ui

from natmort.app.answer import answer_bar
from natmort.app.controls import choices_from_files, show_entries
from natmort.app.fields import FIELDS, Field
from natmort.app.form import ON
from natmort.app.outputs import show_views
from natmort.app.problems import Problem, problem_from
from natmort.app.status import OPEN, status_of
from natmort.app.uploads import Upload, plain_name, too_large
from natmort.app.views.parts import Downloads
from natmort.app.visit import Visit
from natmort.workflows import examples


def server(input: Inputs, output: Outputs, session: Session) -> None:
    visit = Visit()
    session.on_ended(visit.end)
    views = show_views(visit, output, session)
    for field in FIELDS.values():
        if field.kind not in ("file", "files"):
            _follow_entry(field, visit, input)
    for id in (OPEN, *(x.id for x in FIELDS.values() if x.kind in ("file", "files"))):
        _follow_upload(id, visit, input)
    _follow_buttons(visit, input, views.download_address)
    _work_by_itself(visit)

    @output(id="answer")
    @render.ui
    def _answer() -> ui.TagChild:
        answer = visit.answering.done()
        if answer is None:
            return ui.div("No answer yet", class_="title")
        return answer_bar(answer.made, visit.history())

    @reactive.effect(priority=-1)  # once the work has started
    def _send_status() -> None:
        """It follows the outputs, or the page would call a view current while it held the last."""
        status = status_of(visit) | {"views": views.states()}

        async def send() -> None:
            await session.send_custom_message("status", status)

        session.on_flushed(send, once=True)


def _on(event: Callable[[], object], action: Callable[[], object]) -> None:
    """Act whenever an input or a value changes, but not as the page opens."""

    @reactive.effect
    @reactive.event(event)
    def _act() -> None:
        action()


def _follow_entry(field: Field, visit: Visit, input: Inputs) -> None:
    @reactive.effect(priority=1)  # before any button that was pressed just after the typing
    @reactive.event(input[field.id], ignore_none=False)
    def _enter() -> None:
        value = input[field.id]()
        text = ON if value is True else value if isinstance(value, str) else ""
        is_typed = field.kind in ("text", "lines")
        visit.enter(field.id, text.strip() if is_typed else text)


def _follow_upload(id: str, visit: Visit, input: Inputs) -> None:
    @reactive.effect
    @reactive.event(input[id])
    async def _receive() -> None:
        try:
            uploads = [await asyncio.to_thread(visit.files.receive, sent) for sent in input[id]()]
        except Exception as error:
            visit.notice.set(Problem(problem_from(error, visit.form(), ()).text, id))
            return
        if id == OPEN:
            visit.open(uploads)
        elif FIELDS[id].kind == "file":
            visit.take_files(id, tuple(uploads[:1]))
        else:
            _add_model_files(visit, id, uploads)


def _add_model_files(visit: Visit, id: str, uploads: list[Upload]) -> None:
    """They join those that are there. If it is plain which is to be edited, that is chosen."""
    by_name = {upload.name: upload for upload in (*visit.form().files(id), *uploads)}
    visit.take_files(id, tuple(by_name.values()))
    words = ("control", ".ctl", "population")
    likely = [name for name in by_name if any(word in name.lower() for word in words)] or [*by_name]
    if len(likely) == 1 and visit.form().text("export_into") not in by_name:
        visit.enter("export_into", likely[0])


def _follow_buttons(visit: Visit, input: Inputs, download_address: str) -> None:
    def try_the_example() -> None:
        with examples.example().open("rb") as content:
            visit.take_files("data", (visit.files.keep("example_simulated.csv", content),))

    def type_values() -> None:
        visit.edit(visit.form().with_source("typed"))
        ui.update_navset("step", "mortality")

    def remove_files() -> None:
        if (id := str(input.remove())) in FIELDS:
            visit.take_files(id, ())
        if id == "export_files":
            visit.enter("export_into", "")
            visit.enter("export_model_data", "")

    def refuse_large_file() -> None:
        id, _, name = str(input.too_large()).partition(" ")
        if id == OPEN or id in FIELDS:
            visit.notice.set(Problem(str(too_large(plain_name(name))), id))

    def cancel() -> None:
        visit.cancel()
        visit.notice.set(Problem("Cancelled."))

    def take_opened() -> None:
        if (outcome := visit.opening.done()) is not None:
            visit.take_opened(*outcome.made)
            has_answer = visit.has_fresh_answer() or visit.form().source == "typed"
            if has_answer and input.step() == "data" and not outcome.made[0].is_again:
                ui.update_navset("step", "mortality")

    def update() -> None:
        visit.update()
        if visit.fitting.progress() is not None and input.step() == "data":
            ui.update_navset("step", "growth")

    _on(input.example, try_the_example)
    _on(input.type_values, type_values)
    _on(input.use_fish, lambda: visit.edit(visit.form().with_source("fish")))
    _on(input.remove, remove_files)
    _on(input.too_large, refuse_large_file)
    _on(input.update, update)
    _on(input.cancel, cancel)
    _on(input.undo, visit.undo)
    _on(visit.redraws, lambda: show_entries(visit.form(), choices_from_files(visit)))
    _on(input.export, lambda: visit.export(Downloads(download_address)))
    _on(visit.opening.done, take_opened)


def _work_by_itself(visit: Visit) -> None:
    def inputs_of_reading() -> object:
        form = visit.form()
        paths = [upload.path for upload in form.files("data")]
        return form.source, form.used(["data"]), paths, form.text("by"), form.text("by_also")

    def inputs_of_m() -> object:
        form = visit.form()
        return form.source, form.used(["data", "growth", "mortality"]), visit.fitting.done()

    def choices() -> object:
        return choices_from_files(visit), visit.form().text("export_into")

    def show_choices() -> None:
        lists = choices_from_files(visit)
        show_entries(visit.form(), lists, only=lists)

    _on_change(inputs_of_reading, visit.read)
    _on_change(inputs_of_m, visit.find_m)
    _on_change(choices, show_choices)


def _on_change(value: Callable[[], object], action: Callable[[], object]) -> None:
    """Act when a value is no longer equal to what it was. Shiny's own test is identity."""
    last: list[object] = []

    @reactive.effect
    def _act() -> None:
        if [now := value()] != last:
            last[:] = [now]
            with reactive.isolate():
                action()
