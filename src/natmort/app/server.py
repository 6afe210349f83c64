"""Joining one visit to its page: what each control does, and what is sent back."""

import asyncio
from collections.abc import Callable, Iterable

from shiny import Inputs, Outputs, Session, reactive, render, ui

import natmort as nm
from natmort.app.answer import answer_bar
from natmort.app.fields import ANSWER_STEPS, FIELDS, OPEN, Field
from natmort.app.form import ON
from natmort.app.outputs import create_views
from natmort.app.problems import Problem, explain_error
from natmort.app.uploads import plain_name, too_large
from natmort.app.visit import Visit


def server(input: Inputs, output: Outputs, session: Session) -> None:
    """Shiny calls this once for each page that is opened."""
    visit = Visit()
    session.on_ended(visit.end)
    views = create_views(visit, session)
    for field in FIELDS.values():
        if field.is_upload:
            _follow_upload(field.id, visit, input)
        else:
            _follow_entry(field, visit, input)
    _follow_upload(OPEN, visit, input)
    _follow_buttons(visit, input)
    _follow_form(visit)

    @render.ui
    def answer() -> ui.TagChild:
        if done := visit.answering.done():
            return answer_bar(done.value, visit.history())
        return ui.div("No answer yet", class_="title")

    @reactive.effect(priority=-1)  # once the work has started
    def send_status() -> None:
        """It follows the outputs, or the page would call a view current while it held the last."""
        status = visit.status() | {"views": {view.id: view.state() for view in views}}

        async def send() -> None:
            await session.send_custom_message("status", status)

        session.on_flushed(send, once=True)


def _follow_entry(field: Field, visit: Visit, input: Inputs) -> None:
    @reactive.effect(priority=1)  # before any button that was pressed just after the typing
    @reactive.event(input[field.id], ignore_none=False)
    def enter() -> None:
        value = input[field.id]()
        text = ON if value is True else value if isinstance(value, str) else ""
        visit.enter(field.id, text.strip() if field.is_typed else text)


def _follow_upload(id: str, visit: Visit, input: Inputs) -> None:
    @reactive.effect
    @reactive.event(input[id])
    async def receive() -> None:
        try:
            uploads = [await asyncio.to_thread(visit.files.receive, sent) for sent in input[id]()]
        except Exception as error:
            visit.notice.set(Problem(explain_error(error), id))
            return
        if id == OPEN:
            visit.open(uploads)
        elif id == "export_files":
            visit.add_model_files(uploads)
        else:
            visit.take_files(id, tuple(uploads[:1]))


def _follow_buttons(visit: Visit, input: Inputs) -> None:
    def try_the_example() -> None:
        with nm.example().open("rb") as content:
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

    def take_opened() -> None:
        if outcome := visit.opening.done():
            opened, answer = outcome.value
            visit.take_opened(opened, answer)
            has_answer = visit.answering.fresh() or visit.form().source == "typed"
            if has_answer and input.step() == "data" and not opened.is_again:
                ui.update_navset("step", "mortality")

    def update() -> None:
        visit.update()
        if visit.fitting.progress() and input.step() == "data":
            ui.update_navset("step", "growth")

    _on(input.example, try_the_example)
    _on(input.type_values, type_values)
    _on(input.use_fish, lambda: visit.edit(visit.form().with_source("fish")))
    _on(input.remove, remove_files)
    _on(input.too_large, refuse_large_file)
    _on(input.update, update)
    _on(input.cancel, visit.cancel)
    _on(input.undo, visit.undo)
    _on(visit.redraws, lambda: _set_controls(visit, FIELDS))
    _on(input.export, visit.export)
    _on(visit.opening.done, take_opened)


def _follow_form(visit: Visit) -> None:
    """Read the fish, find M and refill the lists, whenever what each depends on has changed."""

    def inputs_of_reading() -> object:
        form = visit.form()
        paths = [upload.path for upload in form.files("data")]
        return form.source, form.used(["data"]), paths, form.text("by"), form.text("by_also")

    def inputs_of_m() -> object:
        return visit.form().source, visit.form().used(ANSWER_STEPS), visit.fitting.done()

    def inputs_of_lists() -> object:
        return visit.choices(), visit.form().text("export_into")

    _on_change(inputs_of_reading, visit.read)
    _on_change(inputs_of_m, visit.find_m)
    _on_change(inputs_of_lists, lambda: _set_controls(visit, visit.choices()))


def _set_controls(visit: Visit, ids: Iterable[str]) -> None:
    """Put the form's entries into some of the page's controls."""
    lists = visit.choices()
    for id in ids:
        field = FIELDS[id]
        entry = str(visit.form().text(id))
        if field.kind == "switch":
            ui.update_checkbox(id, value=bool(entry))
        elif field.is_typed:
            ui.update_text(id, value=entry)
        elif not field.is_upload:
            choices = field.choices | {name: name for name in lists.get(id, [])}
            choices.setdefault(entry, entry)  # so that a new list never changes the entry
            ui.update_select(id, choices=choices, selected=entry)


def _on(event: Callable[[], object], action: Callable[[], None]) -> None:
    """Act whenever an input or a value changes, but not as the page opens."""
    reactive.effect(reactive.event(event)(action))


def _on_change(value: Callable[[], object], action: Callable[[], None]) -> None:
    """Act when a value is no longer equal to what it was. Shiny's own test is identity."""
    last: object = None

    @reactive.effect
    def act() -> None:
        nonlocal last
        if (now := value()) != last:
            last = now
            with reactive.isolate():
                action()
