"""What an edit does to a user's file. Nothing is edited but through a change that is listed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from natmort.errors import listing
from natmort.export.text import Edit, Token, line_numbers

_MOST_WORDS = 8  # of a list of values that is shown whole


@dataclass(frozen=True)
class Change:
    """``what`` changes, ``how`` (from what to what), ``why``, and the edits that make it so."""

    what: str
    how: str
    why: str
    edits: Sequence[Edit]

    def described(self, original: str) -> str:
        """One line for the user, with the numbers of the lines in their own file."""
        return f"{_place(original, self.edits)}: {self.what}, {self.how} ({self.why})"


def from_to(old: str, new: str) -> str:
    return f"from {_shortened(old)} to {_shortened(new)}"


def replacement(what: str, token: Token, value: float, why: str) -> list[Change]:
    """The change of one number, if it has another value now."""
    new = f"{value:.7g}"
    if float(token.text) == float(new):
        return []
    return [Change(what, from_to(token.text, new), why, [token.becomes(new)])]


def span(values: Iterable[float]) -> str:
    """The range of a table's values, in words."""
    in_order = [f"{value:.3g}" for value in sorted(values)] or ["nothing"]
    return in_order[0] if in_order[0] == in_order[-1] else f"{in_order[0]}-{in_order[-1]}"


def _shortened(text: str) -> str:
    words = text.split()
    if len(words) <= _MOST_WORDS:
        return text
    return f"{' '.join(words[:2])} ... {words[-1]}"


def _place(original: str, edits: Sequence[Edit]) -> str:
    replaced = sorted({n for edit in edits for n in line_numbers(original, edit)})
    if not replaced:
        before = line_numbers(original, Edit(0, min(edit.start for edit in edits), ""))
        return f"after line {max(before, default=0)}"
    runs = [[replaced[0]]]
    for number in replaced[1:]:
        if number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    named = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
    return f"line{'s' * (len(replaced) > 1)} {listing(named, len(runs))}"
