"""A visit: one analysis at a time, with its files. It outlives a page load, for its visitor alone.

Its token is kept in the browser's own storage, and is sent only inside the page's connection.
"""

import asyncio
import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import natmort as nm
from natmort.app import steps
from natmort.app.analysis import Analysis
from natmort.app.fields import FIELDS, FIT_STAGES, PROGRAMS, STUDIES, Field
from natmort.app.form import Form
from natmort.app.opening import Opened, open_saved
from natmort.app.problems import Problem, explain_error
from natmort.app.uploads import Upload, VisitFiles
from natmort.app.work import Task, after_current_work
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
_OWN_FILES = ("data", "increments", "weights_at_age", "tags_data", "telemetry_data")
_METHOD = """curve errors spread equivalent_k backend chains draws tune seed copula margins
    draws_from copula_draws estimator estimators combine weights method_error program""".split()
# When the fish were caught is asked for once, whichever program it is for.
_ALIKE = [x.id for x in FIELDS.values() if x.stage in PROGRAMS and x.setting == "caught_at"]
_LIKELY_MODEL_FILE = ("control", ".ctl", "population", "nm.")


@dataclass(frozen=True)
class Proposal:
    """An analysis that is to replace the present one, which may need the visitor's consent.

    ``replaces`` is the field whose file it does without, if it could be of the same stock.
    """

    name: str
    page: str
    form: Form = field(default_factory=Form)
    first: Sequence[str] = ()
    opened: Opened | None = None
    replaces: str | None = None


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
        self.notice = None
        analysis = self.analysis
        if FIELDS[id].is_upload or tuple(texts) == analysis.form.entries.get(id):
            return
        form = analysis.form
        for each in _ALIKE if id in _ALIKE else [id]:
            form = form.with_entry(each, tuple(texts))
        stock = analysis.name_part_of_file(form)
        if any(analysis.part_of_file.get(name, x) != x for name, x in stock.items()):
            of_the_file = ["data", "sheet"] if id == "sheet" else form.used(["data"])
            kept = form.only(set(of_the_file) - {"increments"})
            self._propose(Proposal(form.describe(id), "data", kept, replaces="data"))
        else:
            analysis.form = form
            analysis.part_of_file |= stock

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
            self.analysis.form = _without_file(form, id).with_entry(id, (others[0],))

    @property
    def _own_file(self) -> str | None:
        """The field of the file that the analysis is of. Another in its place is a new stock."""
        ids = [*_OWN_FILES, *(x for x in self.analysis.first if FIELDS[x].is_upload)]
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
            self.analysis.form = _without_file(self.analysis.form, id)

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
        """The entries that a new analysis could keep: those of the method, and of the stock.

        Units, columns and filters belong to the file, and so are never offered.
        """
        proposal, form = self.proposal, self.analysis.form
        if proposal is None or proposal.opened is not None:
            return {}
        method = [id for id in form.entries if id in _METHOD]
        others = _without_file(form, proposal.replaces).entries if proposal.replaces else ()
        return {"method": method, "stock": [id for id in others if id not in method]}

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


def _without_file(form: Form, file: str) -> Form:
    """The form less a file, and less whatever says how that file is read."""
    stage = FIELDS[file].stage

    def is_of_it(field: Field) -> bool:
        if field.model_files == file:
            return True
        if file == "weights_at_age":
            return field.id == "weight_unit"
        if stage in STUDIES and FIELDS[file].setting == "data":
            return field.stage == stage and (field.heading == "Reading" or field.is_upload)
        if file == "data" or (file == "increments" and "data" not in form.entries):
            is_of_sample = field.stage == "growth" and field.heading not in ("Growth", "Sampling")
            is_of_reading = field.stage == "data" and not field.is_upload
            return is_of_sample or is_of_reading or field.id in ("at", *_ALIKE)
        return False

    if file not in form.entries and file != "data":
        return form
    return form.only([id for id in form.entries if id != file and not is_of_it(FIELDS[id])])


class Visits:
    """Every visit that has not ended, by its token."""

    def __init__(self, idle_hours: float) -> None:
        self.idle_hours = idle_hours
        self._by_token: dict[str, Visit] = {}
        self._timers: dict[str, asyncio.TimerHandle] = {}

    def __contains__(self, visit: Visit) -> bool:
        return visit.token in self._by_token

    def resume(self, own: str, last: str) -> Visit:
        """A tab's own visit; or the browser's last, unless another tab has it; or a new one."""
        left = self._by_token.get(last)
        visit = self._by_token.get(own) or (left if left and not left.pages else Visit())
        self._by_token[visit.token] = visit
        self.touch(visit)
        return visit

    def touch(self, visit: Visit) -> None:
        """Start its idle time again."""
        if timer := self._timers.get(visit.token):
            timer.cancel()
        loop = asyncio.get_running_loop()
        self._timers[visit.token] = loop.call_later(3600 * self.idle_hours, self.end, visit)

    def end(self, visit: Visit) -> None:
        """Stop its work, and then delete its files."""
        if self._by_token.pop(visit.token, None) is None:
            return
        self._timers.pop(visit.token).cancel()
        for task in visit.tasks:
            task.drop()
        visit.files.remove()
        after_current_work(visit.files.remove)  # with any that its last job wrote
        for wake in visit.pages:
            wake.set()

    def end_all(self) -> None:
        for visit in list(self._by_token.values()):
            self.end(visit)
