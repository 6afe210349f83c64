"""A visit: one analysis at a time, its files, and what a new entry or file does to it."""

import asyncio
import secrets
import shutil
from collections.abc import Sequence
from typing import Any

import natmort as nm
from natmort.app import steps
from natmort.app.analysis import Analysis
from natmort.app.fields import FIELDS, FIT_STAGES, OWN_FILES, PROGRAMS
from natmort.app.form import Form
from natmort.app.opening import Opened, open_saved
from natmort.app.problems import Problem, explain_error
from natmort.app.proposal import TIMES_OF_CAPTURE, Proposal, without_file
from natmort.app.uploads import Upload, VisitFiles
from natmort.app.work import Task
from natmort.errors import Cancelled

# The uploads that are no field: a saved result, and the ways in that start from a file.
OPEN = "open"
STARTS_WITH = {"start_fish": "data", "start_increments": "increments"}
# Each way in that starts from no file: its page, and the fields that it puts in view.
WAYS = {
    "tags": ("tags", []),
    "telemetry": ("telemetry", []),
    "values": ("mortality", ["tmax", "value_k", "value_linf", "value_t0"]),
    "size": ("mortality", ["value_largest_fish", "taxon"]),
    "assessment": ("mortality", ["mortality_files", "assessment"]),
}
_LIKELY_MODEL_FILE = ("control", ".ctl", "population", "nm.")


class Visit:
    """``pages`` wake the pages that are showing it. ``go`` is the page that they should turn to."""

    def __init__(self) -> None:
        self.token = secrets.token_urlsafe(32)
        self.files = VisitFiles()
        self.analysis = Analysis(self.files, Form())
        self.opening: Task[Opened] = Task(self.files.folder, "Opening it")
        self.proposal: Proposal | None = None
        self.notice: Problem | None = None  # until the next edit
        self.is_ending = False
        self.go: str | None = None
        self.pages: set[asyncio.Event] = set()

    @property
    def tasks(self) -> list[Task[Any]]:
        return [self.opening, *self.analysis.tasks, *self.analysis.views.values()]

    def advance(self) -> None:
        if outcome := self.opening.collect():
            opened = outcome.value
            has_file = opened.form.files("data") or opened.form.files("increments")
            page = "data" if opened.result is None and has_file else "mortality"
            self._propose(Proposal(opened.name, page, opened.form, opened=opened))
        if failed := self.opening.failed:
            error, self.opening.failed = failed.value, None
            if isinstance(error, Exception) and not isinstance(error, Cancelled):
                self.notice = Problem(explain_error(error), OPEN)
        self.analysis.advance()

    # Editing

    def enter(self, id: str, texts: Sequence[str]) -> None:
        analysis = self.analysis
        if FIELDS[id].is_upload or tuple(texts) == analysis.form.entries.get(id):
            return
        form = analysis.form
        for each in TIMES_OF_CAPTURE if id in TIMES_OF_CAPTURE else [id]:
            form = form.with_entry(each, tuple(texts))
        analysis.part_of_file |= analysis.name_part_of_file(analysis.form)
        stock = analysis.name_part_of_file(form)
        if any(analysis.part_of_file.get(name, x) != x for name, x in stock.items()):
            of_the_file = ["data", "sheet"] if id == "sheet" else form.used(["data"])
            kept = form.only(set(of_the_file) - {"increments"})
            self._propose(Proposal(form.describe(id), "data", kept, replaces="data"))
        else:
            analysis.form = form

    def take_files(self, id: str, uploads: Sequence[Upload]) -> None:
        self.notice = None
        form = self.analysis.form
        if id == OPEN:
            self.opening.want(object(), form, lambda: open_saved(uploads, self.files))
        elif id in STARTS_WITH:
            self._start_from(STARTS_WITH[id], uploads[0])
        elif not (others := [x for x in uploads if not self._supply(id, x)]):
            self.analysis.retry()
        elif FIELDS[id].control.kind == "files":
            self.set_model_files(id, [*form.files(id), *others])
        elif id in ("data", self._own_file):
            self._start_from(id, others[0])
        else:
            self.analysis.form = without_file(form, id).with_entry(id, (others[0],))

    @property
    def _own_file(self) -> str | None:
        """The field of the file that the analysis is of. Another in its place is a new stock."""
        ids = [*OWN_FILES, *(x for x in self.analysis.first if FIELDS[x].is_upload)]
        return next((id for id in ids if id in self.analysis.form.entries), None)

    def _supply(self, id: str, upload: Upload) -> bool:
        """Put a file in the place of one that a saved analysis named, if it is that file."""
        for named in self.analysis.form.files(id):
            is_it = named.sha256 == upload.sha256 if named.sha256 else named.name == upload.name
            if is_it and named.is_missing:
                shutil.copyfile(upload.path, named.path)
                return True
        return False

    def set_model_files(self, id: str, uploads: Sequence[Upload]) -> None:
        """If it is plain which of them holds the model's M, that is chosen."""
        together = self.files.side_by_side(uploads)
        form = self.analysis.form.with_entry(id, together)
        names = [upload.name for upload in together]
        main, *others = [x.id for x in FIELDS.values() if x.model_files == id]
        for chooser in (main, *others):
            if form.text(chooser) not in names:
                form = form.with_entry(chooser, ())
        likely = [
            x for x in names if any(word in x.lower() for word in _LIKELY_MODEL_FILE)
        ] or names
        if len(likely) == 1 and main not in form.entries:
            form = form.with_entry(main, (likely[0],))
        self.analysis.form = form
        if (stage := FIELDS[id].stage) in PROGRAMS:  # its files settle what was asked for
            self.analysis.asked = [x for x in self.analysis.asked if FIELDS[x].stage != stage]

    def remove_files(self, id: str) -> None:
        if id == self._own_file:
            self._propose(Proposal("", FIELDS[id].stage, first=self.analysis.first, replaces=id))
        elif FIELDS[id].control.kind == "files":
            self.set_model_files(id, [])
        elif FIELDS[id].is_upload:
            self.analysis.form = without_file(self.analysis.form, id)

    # A new analysis

    def start(self, way: str) -> None:
        if way in WAYS:
            self._propose(Proposal("", WAYS[way][0], first=WAYS[way][1]))
        else:
            with nm.example().open("rb") as content:
                self._start_from("data", self.files.keep("example_simulated.csv", content))

    def _start_from(self, id: str, upload: Upload) -> None:
        stage = FIELDS[id].stage
        self._propose(Proposal(upload.name, stage, Form({id: (upload,)}), [id], replaces=id))

    def _propose(self, proposal: Proposal) -> None:
        self.proposal, self.is_ending = proposal, False
        if not self.analysis.is_unsaved and not any(self.offers().values()):
            self.accept(())

    def offers(self) -> dict[str, list[str]]:
        return self.proposal.offers(self.analysis.form) if self.proposal else {}

    def accept(self, keep: Sequence[str]) -> None:
        """Start the proposed analysis, with the entries of some of the offers."""
        if (proposal := self.proposal) is None:
            return
        old = self.analysis
        kept = old.form.only([id for name in keep for id in self.offers().get(name, ())])
        form = Form({**kept.entries, **proposal.form.entries})
        for task in self.tasks:
            task.drop()
        self.analysis = new = Analysis(self.files, form, proposal.first)
        self.proposal, self.notice, self.go = None, None, proposal.page
        if "stock" in keep:
            new.studies = old.studies
        if (opened := proposal.opened) is not None:
            self.notice = Problem(" ".join(opened.remarks)) if opened.remarks else None
            if (result := opened.result) is not None:
                new.take_answer(result, form)
            if result is not None and result.fit is not None:
                new.fitting.succeed(steps.Fitted(result, True), form.inputs(FIT_STAGES), form)
            new.mark_saved()
