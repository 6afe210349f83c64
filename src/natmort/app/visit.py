"""One visit: its form, its files, the work that follows from them, and the state of that work."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Any

from shiny import reactive

from natmort.analysis.result import Result
from natmort.app import steps
from natmort.app.answer import Answer, Tried, what_changed
from natmort.app.fields import ANSWER_STEPS, EVERY_STEP, FIELDS, FIT_STEPS, OPEN, Kind, Step
from natmort.app.form import Entry, Form
from natmort.app.opening import Opened, open_again, open_saved
from natmort.app.problems import Problem, check_entries, explain_error, locate_error
from natmort.app.uploads import Upload, VisitFiles
from natmort.app.work import Outcome, Task, Value
from natmort.errors import listing

_MOST_REMEMBERED = 8  # answers
# The choices that hold for one file of fish alone, and for one assessment model alone.
_OF_A_FILE = [x.id for x in FIELDS.values() if x.step == "data" and x.kind not in ("file", "lines")]
_OF_A_MODEL = [x.id for x in FIELDS.values() if x.step == "export" and x.heading == "Groups"]


class Stage(Task[Form, Value]):
    """A task that works from some steps of a visit's form, and is stale once those change."""

    def __init__(self, visit: "Visit", steps: Sequence[Step]) -> None:
        super().__init__(visit.files.folder)
        self._form = visit.form
        self._steps = steps

    def fresh(self) -> Value | None:
        """What it made, if that is up to date."""
        done = self.done()
        return done.value if done and self._form().matches(done.inputs, self._steps) else None

    def error(self) -> Exception | None:
        """Why it failed, until the entries that caused that change."""
        failed = self.failed()
        return failed.value if failed and self._form().matches(failed.inputs, self._steps) else None


class Visit:
    """Fish are read, and M is found, as soon as the form changes. A fit or export is asked for."""

    def __init__(self) -> None:
        self.files = VisitFiles()
        self.form = reactive.Value(Form())
        self.notice: reactive.Value[Problem | None] = reactive.Value(None)  # until the next edit
        self.redraws = reactive.Value(0)  # of the controls, when the form changes by itself
        self.last_fit: reactive.Value[Outcome[Form, Result] | None] = reactive.Value(None)
        self.history: reactive.Value[tuple[Tried, ...]] = reactive.Value(())
        self.opening: Task[Form, tuple[Opened, Answer | None]] = Task(self.files.folder)
        self.reading: Stage[steps.Reading] = Stage(self, ["data"])
        self.fitting: Stage[Result] = Stage(self, FIT_STEPS)
        self.answering: Stage[Answer] = Stage(self, ANSWER_STEPS)
        self.exporting: Stage[steps.Export] = Stage(self, EVERY_STEP)
        self.tasks = (self.opening, self.fitting, self.answering, self.exporting, self.reading)
        self.drawing_tasks: list[Task[Any, Any]] = []  # one for each view
        self.fitting.on_success = lambda _: self.last_fit.set(self.fitting.done())
        self.answering.on_success = self._remember_answer

    async def end(self) -> None:
        """Stop all work, and then delete the visit's files."""
        tasks: list[Task[Any, Any]] = [*self.tasks, *self.drawing_tasks]
        await asyncio.gather(*(task.close() for task in tasks))
        self.files.remove()

    # Editing the form

    def edit(self, form: Form, redraw: bool = False) -> None:
        """Replace the form. With ``redraw``, the page's controls are set to match it."""
        self.notice.set(None)
        self.form.set(form)
        if redraw:
            self.redraws.set(self.redraws() + 1)

    def enter(self, id: str, entry: Entry) -> None:
        """An entry that is as it was changes nothing, and so keeps any exact value behind it."""
        if entry == self.form().entries.get(id, ""):
            return
        self.edit(self.form().with_entry(id, entry))
        if id == "export_to":  # one model's choice of sexes must not serve the next, unseen
            self._clear(_OF_A_MODEL, "another program")

    def _clear(self, ids: list[str], chosen_for: str) -> None:
        """Blank any of these fields that is filled, and say so."""
        filled = [id for id in self.form().entries if id in ids]
        for id in filled:
            self.edit(self.form().with_entry(id, ""), redraw=True)
        if filled:
            labels = listing(f"“{FIELDS[id].label}”" for id in filled)
            self.notice.set(Problem(f"Cleared {labels}, which you chose for {chosen_for}."))

    def take_files(self, id: str, uploads: tuple[Upload, ...]) -> None:
        """Put files in a field. One that an opened result lacked opens that result again."""
        before = self.form()
        form = before.with_entry(id, uploads)
        if id == "data":
            form = form.with_source("fish")
        self.edit(form)
        opened = outcome.value[0] if (outcome := self.opening.done()) else None
        if uploads and opened is not None and opened.awaits(id, before):
            self._start_opening(lambda: open_again(opened, form, self.files))
        elif id == "data":  # a column or unit of one file says nothing of another
            earlier = before.files(id)
            if earlier and earlier[0].name not in [upload.name for upload in uploads]:
                self._clear(_OF_A_FILE, earlier[0].name)

    def add_model_files(self, uploads: list[Upload]) -> None:
        """They join those that are there. If it is plain which is to be edited, that is chosen."""
        by_name = {x.name: x for x in (*self.form().files("export_files"), *uploads)}
        self.take_files("export_files", tuple(by_name.values()))
        words = ("control", ".ctl", "population")
        likely = [name for name in by_name if any(x in name.lower() for x in words)] or [*by_name]
        if len(likely) == 1 and self.form().text("export_into") not in by_name:
            self.enter("export_into", likely[0])

    def undo(self) -> None:
        """Put the form back as it was for the answer."""
        if answer := self.answering.done():
            self.edit(self.form().with_steps_of(answer.inputs, ANSWER_STEPS), redraw=True)

    # Opening a saved result

    def open(self, uploads: list[Upload]) -> None:
        form = self.form()
        self.notice.set(None)
        self._start_opening(lambda: open_saved(uploads, form, self.files))

    def _start_opening(self, opening: Callable[[], Opened]) -> None:
        def work() -> tuple[Opened, Answer | None]:
            opened = opening()
            return opened, None if opened.result is None else Answer.of(opened.result)

        self.opening.start(self.form(), work)

    def take_opened(self, opened: Opened, answer: Answer | None) -> None:
        """Carry on from an opened form, and from its fit and answer if it has them."""
        for task in (self.opening, self.fitting, self.answering, self.exporting):
            task.cancel()
        self.edit(opened.form, redraw=True)
        self.exporting.done.set(None)
        if answer is not None:
            self.answering.succeed(opened.made_from, answer)
            if answer.result.fit is not None:
                self.fitting.succeed(opened.made_from, answer.result)
        if opened.remarks:
            self.notice.set(Problem(" ".join(opened.remarks)))
        self.find_m()

    # Starting and stopping work

    def read(self) -> None:
        form = self.form()
        is_there = any(not upload.is_missing for upload in form.files("data"))
        if form.source == "fish" and is_there and not check_entries(form, ["data"]):
            self.reading.start(form, lambda: steps.read(form))
        else:
            self.reading.cancel()

    def update(self) -> None:
        """Fit growth; or if that fit stands, find M again."""
        form = self.form()
        self.notice.set(None)
        if self.can_answer():
            self.find_m()
        elif form.source == "fish" and not check_entries(form, FIT_STEPS):
            self.fitting.start(form, lambda: steps.fit(form))

    def can_answer(self) -> bool:
        """Whether there is a fresh fit, or with no fish, some typed value."""
        form = self.form()
        return bool(self.fitting.fresh() if form.source == "fish" else form.used(["mortality"]))

    def find_m(self) -> None:
        form = self.form()
        fitted = self.fitting.fresh() if form.source == "fish" else None
        if self.answering.fresh() or not self.can_answer() or check_entries(form, ["mortality"]):
            self.answering.cancel()
        else:
            self.answering.start(form, lambda: Answer.of(steps.find_m(form, fitted)))

    def _remember_answer(self, answer: Outcome[Form, Answer]) -> None:
        tried = Tried(answer.inputs, answer.value.headlines)
        self.history.set((*self.history(), tried)[-_MOST_REMEMBERED:])

    def export(self) -> None:
        form = self.form()
        answer = self.answering.fresh()
        self.notice.set(None)
        if answer and not check_entries(form, ["export"]):
            self.exporting.start(form, lambda: steps.export(form, answer.result, self.files))

    def cancel(self) -> None:
        for task in self.tasks:
            task.cancel()
        self.notice.set(Problem("Cancelled."))

    # What the page is to show

    def choices(self) -> dict[str, list[str]]:
        """For each list whose choices depend on the visitor's files or result, those choices."""
        reading = self.reading.done()
        answer = self.answering.done()
        groups = answer.value.result.at_age.coords.get("group", ()) if answer else ()
        by_kind: dict[Kind, list[str]] = {
            "column": reading.value.columns if reading else [],
            "sheet": reading.value.sheets if reading else [],
            "group": [str(group.item()) for group in groups],
            "model file": [upload.name for upload in self.form().files("export_files")],
        }
        lists = {id: by_kind[field.kind] for id, field in FIELDS.items() if field.kind in by_kind}
        return lists | {id: [*lists[id], "none"] for id in ("count_col", "id_col", "cluster")}

    def status(self) -> dict[str, Any]:
        """The state of the visit and of each field, which static/app.js puts on the page."""
        form = self.form()
        problems = self._find_problems()
        progress = next(filter(None, (task.progress() for task in self.tasks)), None)
        if progress:
            state, text = "working", f"{progress.stage}…"
        elif problems:
            state, text = "failed", problems[0].summary
        else:
            state, text = self._describe_rest()
            if notice := self.notice():
                text = f"{notice.text} {text}"
        is_stale = self.answering.done() is not None and not self.answering.fresh()
        hidden = [id for id, field in FIELDS.items() if not form.shows(field)]
        has_sheets = form.text("sheet") or self.choices()["sheet"]
        return {
            "source": form.source,
            "state": state,
            "text": text,
            "fraction": progress and progress.fraction,
            "action": self._next_action(problems),
            "isStale": is_stale,
            "canUndo": is_stale and progress is None,
            "canExport": self.answering.fresh() is not None,
            "problems": {x.field: x.text for x in problems[::-1] if x.field},
            "firstProblem": problems[0].field if problems else None,
            "hidden": hidden if has_sheets else [*hidden, "sheet"],
            "filled": list(form.used(EVERY_STEP)),
            "files": {
                id: [f"{x.name} (not here yet)" if x.is_missing else x.name for x in form.files(id)]
                for id, field in FIELDS.items()
                if field.is_upload
            },
        }

    def _refusal(self) -> Exception | None:
        """Why the file of fish cannot be read as the form stands."""
        reading = self.reading.fresh()
        return reading.refusal if reading else None

    def _find_problems(self) -> list[Problem]:
        """All that is wrong, in the order of the steps, with no message twice."""
        form = self.form()
        notice = self.notice()
        problems = [notice] if notice and notice.field else []
        if (failed := self.opening.failed()) and failed.inputs is form:
            problems.append(Problem(explain_error(failed.value), OPEN))
        problems += check_entries(form, EVERY_STEP)
        # Each error, the steps whose fields may be to blame, and the last success.
        errors: list[tuple[Exception | None, Sequence[Step], Outcome[Form, Any] | None]] = [
            (self._refusal(), ["data"], None),
            (self.reading.error(), ["data"], self.reading.done()),
            (self.fitting.error(), FIT_STEPS, self.fitting.done()),
            (self.answering.error(), ["mortality"], self.answering.done()),
            (self.exporting.error(), ["export"], self.exporting.done()),
        ]
        for error, to_blame, done in errors:
            if error is not None:
                field = locate_error(error, form, to_blame, done.inputs if done else Form())
                problems.append(Problem(explain_error(error, "export" in to_blame), field))
        texts = [problem.text for problem in problems]
        return [problem for i, problem in enumerate(problems) if problem.text not in texts[:i]]

    def _describe_rest(self) -> tuple[str, str]:
        """The state and its advice, when nothing is running and nothing is wrong."""
        form = self.form()
        if self.answering.fresh():
            return "done", ""
        if form.source == "typed" and not self.can_answer():
            return "empty", "Type what is known: a maximum age, K, or a direct estimate."
        if form.source == "fish" and not form.files("data"):
            return "empty", "Choose a file of fish, try the example, or type published values."
        if answer := self.answering.done():
            return "stale", f"Changed since this answer: {what_changed(answer.inputs, form)}."
        return "ready", "" if self.can_answer() else "Check what was read, and then fit growth."

    def _next_action(self, problems: list[Problem]) -> str | None:
        """The words on the button that calls ``update``, or None if it has nothing to do."""
        form = self.form()
        if self.fitting.progress() or self.answering.progress():
            return None
        if self.can_answer():
            return None if self.answering.fresh() or problems else "Update M"
        if form.source == "fish" and form.files("data") and not self._refusal():
            return "Refit growth" if self.fitting.done() else "Fit growth"
        return None
