"""One visit: its form, its files, and the work that follows from them."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from shiny import reactive

from natmort.app import steps
from natmort.app.answer import Answer, Tried
from natmort.app.fields import ANSWER_STEPS, EVERY_STEP, FIELDS, FIT_STEPS
from natmort.app.form import Entry, Form
from natmort.app.opening import Opened, open_again, open_saved
from natmort.app.problems import Problem
from natmort.app.settings import faults_of
from natmort.app.uploads import Upload, VisitFiles
from natmort.app.views.export import exported
from natmort.app.views.parts import Downloads, Shown
from natmort.app.work import Outcome, Task
from natmort.errors import listing
from natmort.results.result import Result

_MOST_REMEMBERED = 8  # answers
_OF_A_FILE = [x.id for x in FIELDS.values() if x.step == "data" and x.kind not in ("file", "lines")]
_OF_A_MODEL = [x.id for x in FIELDS.values() if x.step == "export" and x.heading == "Groups"]


class Visit:
    """Fish are read, and M is found, as soon as the form changes. A fit or export is asked for.

    Each piece of work is kept with the form that gave it. It is stale when that form differs from
    the present one in any step that it rests on.
    """

    def __init__(self) -> None:
        self.files = VisitFiles()
        self.form = reactive.Value(Form())
        self.notice: reactive.Value[Problem | None] = reactive.Value(None)  # until the next edit
        self.redraws = reactive.Value(0)  # of the controls, when the form changes by itself
        self.last_fit: reactive.Value[Outcome[Form, Result] | None] = reactive.Value(None)
        self.history: reactive.Value[tuple[Tried, ...]] = reactive.Value(())
        self._tasks: list[Task[Any, Any]] = []
        self.opening: Task[Form, tuple[Opened, Answer | None]] = self.new_task()
        self.reading: Task[Form, steps.Reading] = self.new_task()
        self.fitting: Task[Form, Result] = self.new_task()
        self.answering: Task[Form, Answer] = self.new_task()
        self.exporting: Task[Form, Shown] = self.new_task()
        self.fitting.on_success = self._remember_last_fit
        self.answering.on_success = self._remember_answer

    def new_task(self) -> Task[Any, Any]:
        self._tasks.append(Task(self.files.folder))
        return self._tasks[-1]

    async def end(self) -> None:
        for task in self._tasks:
            task.abandon()
        for task in self._tasks:
            await task.finished()
        self.files.remove()

    # What is up to date

    def has_fresh_fit(self) -> bool:
        fit = self.fitting.done()
        return fit is not None and self.form().matches(fit.subject, FIT_STEPS)

    def has_fresh_answer(self) -> bool:
        answer = self.answering.done()
        return answer is not None and self.form().matches(answer.subject, ANSWER_STEPS)

    def has_fresh_export(self) -> bool:
        export = self.exporting.done()
        return export is not None and self.form().matches(export.subject, EVERY_STEP)

    def can_answer(self) -> bool:
        form = self.form()
        return self.has_fresh_fit() if form.source == "fish" else bool(form.used(["mortality"]))

    # What the visitor does

    def edit(self, form: Form) -> None:
        self.notice.set(None)
        self.form.set(form)

    def enter(self, id: str, entry: Entry) -> None:
        """An entry that is as it was changes nothing, and so keeps any exact value behind it."""
        if entry == self.form().entries.get(id, ""):
            return
        self.edit(self.form().with_entry(id, entry))
        if id == "export_to":  # one model's choice of sexes must not serve the next, unseen
            self._clear([x for x in self.form().entries if x in _OF_A_MODEL], "another program")

    def _clear(self, ids: list[str], chosen_for: str) -> None:
        for id in ids:
            self.edit(self.form().with_entry(id, ""))
        if ids:
            labels = listing(f"“{FIELDS[id].label}”" for id in ids)
            self.notice.set(Problem(f"Cleared {labels}, which you chose for {chosen_for}."))
            self.redraws.set(self.redraws() + 1)

    def take_files(self, id: str, uploads: tuple[Upload, ...]) -> None:
        before = self.form()
        form = before.with_entry(id, uploads)
        if id == "data":
            form = form.with_source("fish")
        opened = outcome.made[0] if (outcome := self.opening.done()) else None
        if uploads and opened is not None and opened.awaits(id, before):
            self.edit(form)
            self._start_opening(functools.partial(open_again, opened, form, self.files))
        elif id == "data":
            self._take_new_fish(form, before.files(id))
        else:
            self.edit(form)

    def _take_new_fish(self, form: Form, earlier: tuple[Upload, ...]) -> None:
        """A column or unit that was chosen for one file says nothing of another."""
        unseen = {name: x for name, x in form.unseen.items() if name != "data_sha256"}
        self.edit(dataclasses.replace(form, unseen=unseen))
        if earlier and earlier[0].name not in [upload.name for upload in form.files("data")]:
            self._clear([id for id in form.entries if id in _OF_A_FILE], earlier[0].name)

    def open(self, uploads: list[Upload]) -> None:
        self.notice.set(None)
        self._start_opening(functools.partial(open_saved, uploads, self.form(), self.files))

    def _start_opening(self, opening: Callable[[], Opened]) -> None:
        def work() -> tuple[Opened, Answer | None]:
            opened = opening()
            return opened, None if opened.result is None else Answer.of(opened.result)

        self.opening.start(self.form(), work)

    def take_opened(self, opened: Opened, answer: Answer | None) -> None:
        for task in (self.opening, self.fitting, self.answering, self.exporting):
            task.cancel()
        self.edit(opened.form)
        self.redraws.set(self.redraws() + 1)
        self.exporting.done.set(None)
        if answer is not None:
            self.answering.succeed(opened.made_from, answer)
        if answer is not None and answer.result.fit is not None:
            self.fitting.succeed(opened.made_from, answer.result)
        if opened.remarks:
            self.notice.set(Problem(" ".join(opened.remarks)))
        self.find_m()

    def update(self) -> None:
        """Fit growth; or if that fit stands, find M again."""
        form = self.form()
        self.notice.set(None)
        if self.can_answer():
            self.find_m()
        elif form.source == "fish" and not faults_of(form, FIT_STEPS):
            self.fitting.start(form, functools.partial(steps.fit, form))

    def export(self, downloads: Downloads) -> None:
        form = self.form()
        answer = self.answering.done()
        self.notice.set(None)
        if answer is None or not self.has_fresh_answer() or faults_of(form, ["export"]):
            return
        result = answer.made.result
        self.exporting.start(
            form, lambda: exported(steps.export(form, result, self.files), downloads)
        )

    def undo(self) -> None:
        """Put the form back as it was for the answer."""
        if (answer := self.answering.done()) is not None:
            self.edit(self.form().with_steps_of(answer.subject, ANSWER_STEPS))
            self.redraws.set(self.redraws() + 1)

    def cancel(self) -> None:
        for task in (self.opening, self.reading, self.fitting, self.answering, self.exporting):
            task.cancel()

    # What follows by itself

    def read(self) -> None:
        form = self.form()
        is_there = any(not upload.is_missing for upload in form.files("data"))
        if form.source == "fish" and is_there and not faults_of(form, ["data"]):
            self.reading.start(form, functools.partial(steps.read, form))
        else:
            self.reading.cancel()

    def find_m(self) -> None:
        form = self.form()
        fit = self.fitting.done()
        fitted = fit.made if fit is not None and form.source == "fish" else None
        if self.has_fresh_answer() or not self.can_answer() or faults_of(form, ["mortality"]):
            self.answering.cancel()
            return
        self.answering.start(form, lambda: Answer.of(steps.mortality(form, fitted)))

    def _remember_last_fit(self, _: Outcome[Form, Result]) -> None:
        self.last_fit.set(self.fitting.done())

    def _remember_answer(self, answer: Outcome[Form, Answer]) -> None:
        tried = Tried(answer.subject, answer.made.headlines)
        self.history.set((*self.history(), tried)[-_MOST_REMEMBERED:])
