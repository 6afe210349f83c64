"""What an export says of itself: its choices, its warnings, and its changes to a user's files.

A user's file is edited only through a ``Change``, so every edit is listed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from natmort.errors import Caveat, listing, say, spell_settings
from natmort.export.text import (
    Edit,
    Token,
    apply_edits,
    detect_line_end,
    insertion,
    join_lines,
    line_numbers,
)

_SAFE_IN_COMMENTS = " .,:;()%+-=/_"
_MOST_WORDS = 8  # of a list of values that is shown whole


@dataclass(frozen=True)
class Change:
    """``what`` changes, ``how`` (from what to what), ``why``, and the edits that make it so."""

    what: str
    how: str
    why: str
    edits: Sequence[Edit]

    @property
    def start(self) -> int:
        return min(edit.start for edit in self.edits)

    def describe(self, original: str) -> str:
        """One line for the user, with the numbers of the lines in their own file."""
        replaced = sorted({n for edit in self.edits for n in line_numbers(original, edit)})
        if replaced:
            runs = format_runs(replaced, "-")
            place = f"line{'s' * (len(replaced) > 1)} {listing(runs, len(runs))}"
        else:
            lines_before = line_numbers(original, Edit(0, self.start, ""))
            place = f"after line {max(lines_before, default=0)}"
        return spell_settings(f"{place}: {self.what}, {self.how} ({self.why})")


class Notes:
    """The comments that go into each file, and the list of changes to each file of the user's."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.changes: dict[str, list[str]] = {}  # by the name of each file that is edited

    def add(self, text: str) -> None:
        """Put something in the comments, once."""
        if spell_settings(text) not in self.lines:
            self.lines.append(spell_settings(text))

    def warn(self, code: str, text: str) -> None:
        """Put something in the comments, and issue it as a warning, once."""
        self.say(Caveat(code, text))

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
        described = [change.describe(text) for change in sorted(changes, key=lambda x: x.start)]
        self.changes.setdefault(name, described)
        comment = self.comment(values)
        comment += [f"# changed in the original, {_sanitise(line)}" for line in described]
        if text[comment_at - 1] not in "\r\n":  # the last line has no end
            comment.insert(0, "")
        edits = [insertion(comment_at, join_lines(comment, detect_line_end(text)))]
        return apply_edits(text, edits + [edit for change in changes for edit in change.edits])


def _sanitise(text: str) -> str:
    """Users' text, reduced to characters that no model's reader acts on in a comment."""
    plain = text.replace("'", "")
    return "".join(
        x if x.isascii() and (x.isalnum() or x in _SAFE_IN_COMMENTS) else "_" for x in plain
    )


def replace_number(what: str, token: Token, value: float, why: str) -> list[Change]:
    """The change of one number, if it has another value now."""
    new = f"{value:.7g}"
    if float(token.text) == float(new):
        return []
    return [Change(what, format_change(token.text, new), why, [token.becomes(new)])]


def replace_table(what: str, cells: list[Token], rows: list[str]) -> Change:
    """The change of every number in a table, whose layout stays."""
    values = " ".join(rows).split()
    how = format_change(
        format_range(float(cell.text) for cell in cells), format_range(map(float, values))
    )
    edits = [cell.becomes(value) for cell, value in zip(cells, values, strict=True)]
    return Change(what, how, "as asked", edits)


def format_change(old: str, new: str) -> str:
    """Such as "from 0.2 to 0.3". Long lists of values are cut short."""
    return f"from {_shorten(old)} to {_shorten(new)}"


def _shorten(text: str) -> str:
    words = text.split()
    if len(words) <= _MOST_WORDS:
        return text
    return f"{' '.join(words[:2])} ... {words[-1]}"


def format_range(values: Iterable[float]) -> str:
    """The range of a table's values, in words."""
    in_order = [f"{value:.3g}" for value in sorted(values)] or ["nothing"]
    return in_order[0] if in_order[0] == in_order[-1] else f"{in_order[0]}-{in_order[-1]}"


def format_runs(numbers: Sequence[int], dash: str) -> list[str]:
    """Each run of consecutive numbers, such as ["1980 to 1984", "1990"] for the dash " to "."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [f"{run[0]}{dash}{run[-1]}" if run.size > 1 else str(run[0]) for run in runs]
