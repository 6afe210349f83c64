"""What an export says of itself: its choices, its warnings, and its changes to a user's files."""

from collections.abc import Iterable

from natmort._version import __version__
from natmort.core.joining import TYPED
from natmort.errors import Caveat, say, spell_settings
from natmort.export.cases import Case
from natmort.export.changes import Change
from natmort.export.text import apply, insertion, join_lines, line_end_of
from natmort.export.values import share_outside
from natmort.mortality.schedule import Schedule

_SAFE_IN_COMMENTS = " .,:;()%+-=/_"
# Bounds that cut off more of a prior than this, one tail of its 95% interval, get a warning.
_NOTABLE_CUT = 0.025
# A result's warnings that say nothing of an export, or that it makes in its own words.
_NOT_PASSED_ON = {
    "no-effect",
    "absurd-m",
    "ages-left-out",
    "lengths-left-out",
    "tape-stepped-aside",
}


class Notes:
    """``record`` goes into the comments of each file. ``warnings`` are the result's own."""

    def __init__(self, schedule: Schedule, warnings: Iterable[Caveat]) -> None:
        self.schedule = schedule
        self.changes: dict[str, list[str]] = {}  # by the name of each file that is edited
        scaling = schedule.record.scaling
        scaled = f" scaled to {scaling.target}" if scaling else ""
        self.record = [
            f"natmort {__version__}; estimator {schedule.estimator.id}{scaled}; method error "
            f"{schedule.options.method_error}; seed {schedule.seed}"
        ]
        self._note_doubts()
        for caveat in (*warnings, *schedule.provenance.warnings, *schedule.record.m_warnings):
            if caveat.code not in _NOT_PASSED_ON:
                self._warn(caveat.about("From the result"))
        for note in schedule.provenance.fit_notes:
            self.note(note.about("From the result").template)

    def _note_doubts(self) -> None:
        provenance = self.schedule.provenance
        if provenance.simulated:
            text = "This result is from SIMULATED fish, and is not fit for an assessment."
            self.note(text, "simulated")
        if provenance.prior_only:
            self.note("These draws are from the PRIORS alone, not from a fit.", "prior-only")
        elif provenance.converged is False:
            self.note("This fit did NOT CONVERGE. Do not rely on it.", "not-converged")
        elif provenance.converged is None and provenance.draws_from != TYPED:
            is_sampled = self.schedule.draws.sizes["chain"] > 1
            text = "It is not known whether these draws converged. To have that checked, use run."
            self.note(text, "convergence-unknown" if is_sampled else None)

    def note(self, text: str, code: str | None = None) -> None:
        """Put something in the file's comments. With a ``code`` it is also a warning."""
        if code is not None:
            self._warn(Caveat(code, text))
        elif spell_settings(text) not in self.record:
            self.record.append(spell_settings(text))

    def _warn(self, caveat: Caveat) -> None:
        if caveat.text not in self.record:
            self.record.append(caveat.text)
            say([caveat])

    def comment(self, case: Case | None = None, mark: str = "# ") -> list[str]:
        """The record of choices and warnings."""
        lines = self.record if case is None else [*self.record, f"values: {case.name}"]
        return [mark + _safe(line) for line in lines]

    def edited(
        self, name: str, text: str, changes: list[Change], comment_at: int, case: Case | None = None
    ) -> str:
        """A user's file with some changes made, and with a comment that lists them."""
        in_order = sorted(changes, key=lambda change: min(edit.start for edit in change.edits))
        described = [spell_settings(change.described(text)) for change in in_order]
        self.changes.setdefault(name, described)
        comment = self.comment(case) + [f"# changed in the original, {_safe(x)}" for x in described]
        if text[comment_at - 1] not in "\r\n":  # the last line has no end
            comment.insert(0, "")
        edits = [insertion(comment_at, join_lines(comment, line_end_of(text)))]
        return apply(text, edits + [edit for change in changes for edit in change.edits])

    def note_cut(
        self, log_median: float, log_sd: float, low: float, high: float, bounds: str
    ) -> None:
        """Warn if some bounds cut off much of a lognormal prior."""
        share = share_outside(log_median, log_sd, low, high)
        if share > _NOTABLE_CUT:
            self.note(
                f"{bounds}, {low:.3g} and {high:.3g}, cut off {share:.0%} of its prior.",
                "prior-cut-by-bounds",
            )


def _safe(text: str) -> str:
    """Users' text, reduced to characters that no model's reader acts on in a comment."""
    plain = text.replace("'", "")
    return "".join(
        x if x.isascii() and (x.isalnum() or x in _SAFE_IN_COMMENTS) else "_" for x in plain
    )
