"""What an export says of itself: its choices, warnings and changes, and the M that it holds."""

from collections.abc import Iterable

from natmort._version import __version__
from natmort.assessment.text import apply_edits, detect_line_end, insertion, join_lines
from natmort.core.joining import TYPED
from natmort.errors import Caveat, Note, say, spell_settings
from natmort.export.changes import Change, Listed
from natmort.export.model_m import ModelM
from natmort.export.request import Request
from natmort.mortality.schedule import Schedule

_SAFE_IN_COMMENTS = " .,:;()%+-=/_"
# A result's warnings that say nothing of an export, or that it makes in its own words.
_NOT_PASSED_ON = {
    "no-effect",
    "absurd-m",
    "ages-left-out",
    "tape-stepped-aside",
}


class Notes:
    """What is gathered while an export is made.

    Attributes
    ----------
    lines
        The comments that go into each file.
    changes
        The changes to each of the user's files, by its name.
    m, explanations
        The M that the model will use, and why it is not the result's at the same ages.
    lacking
        A request for each option that is needed. The export goes on with stand-ins, so that it
        can ask for them all at once, and then writes nothing.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.changes: dict[str, list[Listed]] = {}
        self.m: ModelM | None = None
        self.explanations: list[str] = []
        self.lacking: list[str] = []

    def ask(self, text: str) -> None:
        if text not in self.lacking:
            self.lacking.append(text)

    def caption(self, text: str) -> None:
        """Put something below the table of M, once."""
        if text not in self.explanations:
            self.explanations.append(text)

    def explain(self, text: str) -> None:
        """Put something in the comments, and below the table of M."""
        self.add(text)
        self.caption(text)

    def add(self, text: str) -> None:
        """Put something in the comments, once."""
        if spell_settings(text) not in self.lines:
            self.lines.append(spell_settings(text))

    def warn(self, code: str, text: str) -> None:
        """Put something in the comments, and issue it as a warning, once."""
        self.say(Caveat(code, text))

    def note(self, code: str, text: str) -> None:
        self.say(Note(code, text))

    def say(self, caveat: Caveat) -> None:
        if caveat.text not in self.lines:
            self.lines.append(caveat.text)
            say([caveat])

    def comment(self, values: str | None = None, mark: str = "# ") -> list[str]:
        """The lines of the comment. ``values`` says what one file holds, such as "medians"."""
        lines = self.lines if values is None else [*self.lines, f"values: {values}"]
        return [mark + _sanitise(line) for line in lines]

    def apply_changes(
        self, name: str, text: str, changes: list[Change], comment_at: int, values: str | None
    ) -> str:
        """A user's file with some changes made, and with a comment that lists them."""
        listed = [change.locate(text) for change in sorted(changes, key=lambda x: x.start)]
        self.changes.setdefault(name, listed)
        comment = self.comment(values)
        comment += [f"# changed in the original, {_sanitise(str(x))}" for x in listed]
        if text[comment_at - 1] not in "\r\n":  # the last line has no end
            comment.insert(0, "")
        edits = [insertion(comment_at, join_lines(comment, detect_line_end(text)))]
        return apply_edits(text, edits + [edit for change in changes for edit in change.edits])


def start_notes(schedule: Schedule, request: Request, warnings: Iterable[Caveat]) -> Notes:
    """Notes that begin with where the draws came from, and with the doubts about them."""
    notes = Notes()
    provenance = schedule.traits.provenance
    scaling = schedule.record.scaling
    scaled = f" scaled to {scaling.target}" if scaling else ""
    notes.add(
        f"natmort {__version__}; estimator {schedule.estimator.id}{scaled}; method error "
        f"{schedule.options.method_error}; seed {schedule.error.seed}"
    )
    if provenance.simulated:
        text = "This result is from SIMULATED fish, and is not fit for an assessment."
        notes.warn("not-for-assessment", text)
    if (provenance.prior_only or provenance.converged is False) and not request.not_for_assessment:
        fault = "is from the priors alone" if provenance.prior_only else "did not converge"
        notes.ask(
            f"This result {fault}, so its M is not fit for an assessment. Fit it again; or to "
            "write it as a trial, add `not_for_assessment`."
        )
    if provenance.prior_only:
        notes.warn("not-for-assessment", "These draws are from the PRIORS alone, not from a fit.")
    elif provenance.converged is False:
        notes.warn("not-converged", "This fit did NOT CONVERGE. Do not rely on it.")
    elif provenance.converged is None and provenance.draws_from != TYPED:
        text = "It is not known whether these draws converged. To have that checked, use run."
        if schedule.traits.draws.sizes["chain"] > 1:
            notes.warn("convergence-unknown", text)
        else:
            notes.add(text)
    for caveat in (*warnings, *provenance.warnings, *schedule.record.m_warnings):
        if caveat.code not in _NOT_PASSED_ON:
            notes.say(caveat.about("From the result"))
    for note in provenance.fit_notes:
        notes.add(f"From the result: {note}")
    return notes


def _sanitise(text: str) -> str:
    """Users' text, reduced to characters that no model's reader acts on in a comment."""
    plain = text.replace("'", "")
    return "".join(
        x if x.isascii() and (x.isalnum() or x in _SAFE_IN_COMMENTS) else "_" for x in plain
    )
