"""A change to a user's file: its edits, and what is said of it. No edit is made without one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from natmort.assessment.text import NUMBER, Edit, Token, format_numbers, line_numbers
from natmort.errors import listing

_MOST_WORDS = 4  # of a list of values that is shown whole


class Difference(NamedTuple):
    """One value before and after a change, as text. ``name`` is its column or key, if any."""

    name: str
    before: str
    after: str
    why: str

    def __str__(self) -> str:
        return f"{self.name} from {self.before} to {self.after}".strip()


def compare(name: str, before: str, after: str, why: str) -> Difference:
    """Two values as a file has them, made short."""
    return Difference(name, _abridge(before), _abridge(after), why)


def _abridge(text: str) -> str:
    """Some words, with numbers such as 0.415 and -1.204, and without the middle of a long list."""
    words = [
        f"{float(word):.{3 if abs(float(word)) < 1 else 4}g}" if NUMBER.fullmatch(word) else word
        for word in text.split()
    ]
    if len(words) > _MOST_WORDS:
        words[2:-1] = ["..."]
    return " ".join(words) or "nothing"


@dataclass(frozen=True)
class Change:
    """``what`` changes, its values before and after, and the edits that make it so."""

    what: str
    differences: Sequence[Difference]
    edits: Sequence[Edit]

    @property
    def start(self) -> int:
        return min(edit.start for edit in self.edits)

    def locate(self, original: str) -> "Listed":
        """The change, with the numbers of its lines in the user's own file."""
        replaced = sorted({n for edit in self.edits for n in line_numbers(original, edit)})
        if replaced:
            runs = format_runs(replaced, "-")
            place = f"line{'s' * (len(replaced) > 1)} {listing(runs, len(runs))}"
        else:
            lines_before = line_numbers(original, Edit(0, self.start, ""))
            place = f"after line {max(lines_before, default=0)}"
        return Listed(place, self.what, self.differences)


class Listed(NamedTuple):
    """A change as the user is told of it."""

    place: str
    what: str
    differences: Sequence[Difference]

    def __str__(self) -> str:
        reasons = "; ".join(dict.fromkeys(x.why for x in self.differences))
        return f"{self.place}: {self.what}, {', '.join(map(str, self.differences))} ({reasons})"


def replace_number(what: str, token: Token, value: float, why: str) -> list[Change]:
    """The change of one number, if it has another value now."""
    new = format_numbers(value)
    if float(token.text) == float(new):
        return []
    return [Change(what, [compare("", token.text, new, why)], [token.becomes(new)])]


def replace_table(what: str, cells: list[Token], rows: list[str]) -> Change:
    """The change of every number in a table, whose layout stays."""
    values = " ".join(rows).split()
    before = format_range(float(cell.text) for cell in cells)
    difference = Difference("", before, format_range(map(float, values)), "natmort's M")
    edits = [cell.becomes(value) for cell, value in zip(cells, values, strict=True)]
    return Change(what, [difference], edits)


def format_range(values: Iterable[float]) -> str:
    """The least and the greatest of a table's values."""
    in_order = [f"{value:.3g}" for value in sorted(values)]
    return in_order[0] if in_order[0] == in_order[-1] else f"{in_order[0]}-{in_order[-1]}"


def format_runs(numbers: Sequence[int], dash: str) -> list[str]:
    """Each run of consecutive numbers, such as ["1980 to 1984", "1990"] for the dash " to "."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [f"{run[0]}{dash}{run[-1]}" if run.size > 1 else str(run[0]) for run in runs]
