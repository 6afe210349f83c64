"""One stock's analysis: its form, the work that follows from that, and what stands in the way.

The file is read, and M is found, as soon as the form changes. A fit waits for its button.
"""

import secrets
import shutil
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from natmort.analysis.result import Result
from natmort.app import steps
from natmort.app.fields import ANSWER_STAGES, FIELDS, FIT_STAGES, STUDIES
from natmort.app.form import Form
from natmort.app.problems import Problem, explain_error, locate_error, named_fields
from natmort.app.uploads import Upload, VisitFiles, ask_for
from natmort.app.work import Outcome, Task
from natmort.errors import Cancelled

EVERY_ANSWER_STAGE = (*ANSWER_STAGES, *STUDIES, *(f"{name} use" for name in STUDIES))
_MOST_REMEMBERED = 8  # answers
_EVIDENCE = {"tmax", "values", "direct_m", "weights_at_age", "assessment", "mortality_files"}
_QUESTIONS = {
    "species": "The file has several species. Which is this stock?",
    "age_unit": "The file does not say. What do its ages count?",
    "length_unit": "The file does not say. What is the unit of its lengths?",
    "exploitation": "How hard was the stock fished while these fish lived?",
}


@dataclass(frozen=True)
class Tried:
    """An earlier answer, without its draws."""

    form: Form
    headlines: list[Any]


def _file_to_read(form: Form) -> tuple[Upload, ...]:
    return form.files("data") or form.files("increments")


def _used_studies(form: Form) -> list[str]:
    return [x for x in STUDIES if f"{x}_data" in form.entries and f"{x}_unused" not in form.entries]


def _stages_of_answer(form: Form) -> list[str]:
    return [*ANSWER_STAGES, *(x for name in _used_studies(form) for x in (name, f"{name} use"))]


class Analysis:
    """``first`` has the fields of its way in. Those that were ``asked`` for stay in view."""

    def __init__(self, files: VisitFiles, form: Form, first: Iterable[str] = ()) -> None:
        self.id = secrets.token_hex(4)
        self.files = files
        self.form = form
        self._saved: object = None
        self.first = list(first)
        self.asked: list[str] = []
        self.history: list[Tried] = []
        self.reading: Task[Any] = Task(files.folder, "Reading the file")
        self.fitting: Task[steps.Fitted] = Task(files.folder, "Starting the fit")
        self.studies: dict[str, Task[steps.Study]] = {
            name: Task(files.folder, "Starting the fit") for name in STUDIES
        }
        self.answering: Task[Result] = Task(files.folder, "Computing M")
        self.views: dict[tuple[str, bool], Task[Any]] = {}
        self._wants_fit = False
        self.part_of_file: dict[str, object] = {}  # as it was first chosen

    def name_part_of_file(self, form: Form) -> dict[str, object]:
        """The sheet and the species that a form chooses, if it does."""
        column = self.preview and self.preview.species_col
        rows = [row for row in form.filled_rows("where") if row[0] == column and all(row)]
        species = {value for _, value in form.filled_rows("species") + rows}
        return {name: x for name, x in (("sheet", form.text("sheet")), ("species", species)) if x}

    @property
    def tasks(self) -> list[Task[Any]]:
        return [self.fitting, *self.studies.values(), self.answering, self.reading]

    # What each stage works from, and what it has made of that

    @property
    def answer_stages(self) -> list[str]:
        return _stages_of_answer(self.form)

    @property
    def _reading_inputs(self) -> object:
        file = _file_to_read(self.form)
        form = steps.entries_to_read(self.form)
        return form.inputs(FIT_STAGES) if file and not file[0].is_missing else None

    @property
    def preview(self) -> Any:
        """Of the file as it was last read."""
        done = self.reading.done
        return done.value if done and _file_to_read(done.form) == _file_to_read(self.form) else None

    @property
    def is_read(self) -> bool:
        return self.reading.value(self._reading_inputs) is not None

    @property
    def fish(self) -> Any:
        return self.preview.fish if self.preview and self.form.files("data") else None

    @property
    def fitted(self) -> steps.Fitted | None:
        return self.fitting.value(self.form.inputs(FIT_STAGES))

    @property
    def result(self) -> Result | None:
        """The answer, unless it is out of date."""
        return self.answering.value(self.form.inputs(self.answer_stages))

    def study(self, name: str) -> steps.Study | None:
        return self.studies[name].value(self.form.inputs([name]))

    @property
    def unfitted_studies(self) -> list[str]:
        return [name for name in _used_studies(self.form) if self.study(name) is None]

    @property
    def fits_lengths_at_age(self) -> bool:
        """Until the file is read, it is taken to have both."""
        has_both = self.fish is None or (self.has("age") and self.has("length"))
        return "data" in self.form.entries and has_both

    def has(self, measurement: str) -> bool:
        return self.fish is not None and measurement in self.preview.measured

    @property
    def needs_fit(self) -> bool:
        return bool(self.fits_lengths_at_age or self.form.files("increments"))

    @property
    def has_evidence(self) -> bool:
        """Whether there is anything to find M from, where there is no growth to fit."""
        settings = {FIELDS[id].setting or id for id in self.form.used(["mortality"])}
        studies = [self.study(name) for name in _used_studies(self.form)]
        has_study = any(study is None or study.gives_m for study in studies)
        return bool("data" in self.form.entries or has_study or settings & _EVIDENCE)

    @property
    def is_unsaved(self) -> bool:
        """Whether anything would be lost with it. A file alone can be chosen again."""
        is_typed_in = any(not FIELDS[id].is_upload for id in self.form.entries)
        has_work = is_typed_in or self.answering.done is not None
        return has_work and self._saved != (self.form, self.fitting.done)

    def mark_saved(self) -> None:
        """As it stands, it has been downloaded, or was opened from a file."""
        self._saved = (self.form, self.fitting.done)

    # Starting and stopping work

    def advance(self) -> None:
        """Take whatever has been finished, and start whatever can be."""
        form = self.form
        self.reading.collect()
        for task in (*self.studies.values(), *self.views.values()):
            if task.collect() and task.before and task.before.value.folder:
                shutil.rmtree(task.before.value.folder, ignore_errors=True)
        if (fit := self.fitting.collect()) and fit.value.is_answered:
            self.take_answer(fit.value.result, fit.form)
        if answer := self.answering.collect():
            self._remember(answer)
        self.reading.want(self._reading_inputs, form, lambda: steps.read(form))

        inputs = form.inputs(self.answer_stages) if not self.unfitted_studies else None
        studies = {name: x for name in _used_studies(self.form) if (x := self.study(name))}
        if self._wants_fit and not self.reading.running:
            self._wants_fit = False
            if self.needs_fit and not self._problems_of_reading():
                ready = None if inputs is None else studies
                self.fitting.want(form.inputs(FIT_STAGES), form, lambda: steps.fit(form, ready))

        fitted = self.fitted.result if self.fitted and self.needs_fit else None
        if self.needs_fit:
            can_answer = fitted is not None
        else:
            is_settled = not self.reading.running and not self._problems_of_reading()
            can_answer = is_settled and self.has_evidence
        self.answering.want(
            inputs if can_answer else None, form, lambda: steps.find_m(form, fitted, studies)
        )

    def take_answer(self, result: Result, form: Form) -> None:
        """Take a result that was made elsewhere: with its fit, or in an earlier visit."""
        self._remember(self.answering.succeed(result, form.inputs(_stages_of_answer(form)), form))

    def _remember(self, answer: Outcome[Result]) -> None:
        tried = Tried(answer.form, answer.value.answer.headlines)
        self.history = [*self.history, tried][-_MOST_REMEMBERED:]

    def fit(self, stage: str) -> None:
        """Fit growth, or a study. Whatever failed or was cancelled is tried again."""
        form = self.form
        self.retry()
        if stage not in STUDIES:
            self._wants_fit = True
        elif form.files(f"{stage}_data"):
            self.studies[stage].want(
                form.inputs([stage]),
                form,
                lambda: steps.fit_study(form, stage, self.files.new_folder()),
            )

    def retry(self) -> None:
        for task in (*self.tasks, *self.views.values()):
            task.failed = None

    def cancel(self) -> None:
        self._wants_fit = False
        for task in self.tasks:
            task.cancel()

    @property
    def undone(self) -> Form:
        """The form as it was for the answer. Exports and any later fit stay as they are."""
        answer, fit = self.answering.done, self.fitting.done
        if answer is None:
            return self.form
        sources = dict.fromkeys(EVERY_ANSWER_STAGE, answer.form)
        sources |= dict.fromkeys(FIT_STAGES, fit.form) if fit and self.needs_fit else {}
        for name, task in self.studies.items():
            if task.done and self.form.files(f"{name}_data"):  # and not one that was removed
                sources[name] = task.done.form
        entries = {id: sources.get(x.stage, self.form).entries.get(id) for id, x in FIELDS.items()}
        return Form({id: entry for id, entry in entries.items() if entry})

    # What stands in the way

    def _errors(self) -> list[tuple[Task[Any], Exception | None, Collection[str]]]:
        """Each task, why it failed on the form as it stands, and the stages to blame."""
        form = self.form
        of_m = ["mortality", *(f"{name} use" for name in STUDIES)]
        return [
            (self.reading, self.reading.error(self._reading_inputs), ["data"]),
            (self.fitting, self.fitting.error(form.inputs(FIT_STAGES)), FIT_STAGES),
            *((task, task.error(form.inputs([x])), [x]) for x, task in self.studies.items()),
            (
                self.answering,
                self.answering.error(form.inputs(self.answer_stages)),
                of_m if self.needs_fit else [*FIT_STAGES, *of_m],
            ),
        ]

    @property
    def cancelled(self) -> list[Task[Any]]:
        return [task for task, error, _ in self._errors() if isinstance(error, Cancelled)]

    def problems(self) -> list[Problem]:
        """All that is wrong or still to be settled, in the order of the steps."""
        problems = [] if self.fitted or self.result else self._problems_of_reading()
        faults = self.form.faults([*ANSWER_STAGES, *STUDIES])
        problems += [x for fault in faults for x in self.locate(fault, [FIELDS[fault.id].stage])]
        for task, error, stages in self._errors():
            if error is not None and not isinstance(error, Cancelled):
                problems += self.locate(error, stages, task.done)
        return list(dict.fromkeys(problems))

    def locate(
        self, error: Exception, stages: Collection[str], last_good: Outcome[Any] | None = None
    ) -> list[Problem]:
        """An error's problems. The blank fields that it offers as its cure come into view."""
        blank = [id for id in named_fields(error, stages) if id not in self.form.entries]
        self.asked += [id for id in blank if id not in self.asked]
        is_of_lengths = self.has("length") and not self.has("age")
        for id in blank:
            if id in self.first or (id == "taxon" and is_of_lengths):
                return [Problem(explain_error(error, stages), id, is_question=True)]
        return locate_error(error, self.form, stages, last_good.form if last_good else Form())

    def _problems_of_reading(self) -> list[Problem]:
        """Why the fish cannot be used as the form stands. A mixture of species comes alone."""
        file = self.form.files("data")
        if file and file[0].is_missing:
            return [Problem(ask_for(file[0]), "data", is_question=True)]
        if not file or not self.is_read:
            errors = [self.reading.error(self._reading_inputs), *self.form.faults(["data"])]
            return [x for error in errors if error for x in self.locate(error, ["data"])]
        refusals = self.preview.problems
        if any("several_species" in named_fields(x, ["data"]) for x in refusals):
            return [Problem(_QUESTIONS["species"], "species", is_question=True)]
        problems = [x for refusal in refusals for x in self.locate(refusal, ["data"])]
        asked = [f"{role}_unit" for role in self.preview.unstated_units]
        asked += ["exploitation"] if self.has("age") else []
        unanswered = [id for id in _QUESTIONS if id in asked and id not in self.form.entries]
        return problems + [Problem(_QUESTIONS[id], id, is_question=True) for id in unanswered]
