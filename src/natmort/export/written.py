"""What an export wrote, as tables and as text."""

from pathlib import Path

import numpy as np
import pandas as pd

from natmort.analysis.printouts import Spelling, aligned, joined, wrapped
from natmort.core.digits import figures
from natmort.errors import listing, spell_settings
from natmort.export.model_m import ModelM
from natmort.export.notes import Notes
from natmort.export.sets import MANIFEST

_MOST_AGES = 9
_FIRST_AGES = 4  # which are always shown, since M changes fastest there
_MOST_FISH = 8


class Written(list[Path]):
    """The paths that an export wrote. Print it to see what they hold.

    Of a set of inputs, the attributes describe the first.

    Attributes
    ----------
    m : pandas.DataFrame or None
        The ``M`` that the model will use, by ``fish`` and ``age``, and the ``M_before``.
    explanations : list
        What there is to know of that M.
    changes : dict
        For each of your files, a sentence on each change: where, from what to what, and why.
    """

    def __init__(self, paths: list[Path], notes: Notes) -> None:
        super().__init__(paths)
        self._notes = notes
        self.m = notes.m.table() if notes.m else None
        self.explanations = notes.explanations
        self.changes = {name: list(map(str, listed)) for name, listed in notes.changes.items()}

    def m_table(self) -> tuple[str, pd.DataFrame] | None:
        """A title, and M at a few ages as text."""
        if (m := self._notes.m) is None:
            return None
        by_age = "" if isinstance(m.ages, str) else ", by age class"
        of_set = f", in {self[0].name}" * any(path.name == MANIFEST for path in self)
        return f"M per {m.unit} that the model will use{by_age}{of_set}", _abridge(m)

    def change_table(self, name: str) -> pd.DataFrame:
        """A row for each value that the copy of one of your files changes."""
        rows = [
            (change.place, f"{change.what}: {x.name}".removesuffix(": "), x.before, x.after, x.why)
            for change in self._notes.changes[name]
            for x in change.differences
        ]
        return pd.DataFrame(rows, columns=["Where", "What", "Before", "After", "Why"])

    def printout(self, spell: Spelling = spell_settings) -> str:
        blocks = []
        if shown := self.m_table():
            blocks.append([shown[0], *_indented(shown[1])])
        blocks.append([line for text in self.explanations for line in wrapped(spell(text), "- ")])
        blocks += [self._changes_lines(name) for name in self.changes]
        return joined([*blocks, [f"Wrote {listing(self, 5)}"]])

    __repr__ = printout

    def _changes_lines(self, name: str) -> list[str]:
        """The table of one file's changes, with the reasons numbered below it."""
        table = self.change_table(name)
        if table.empty:
            return [f"Nothing in {name} had to change."]
        numbers, reasons = pd.factorize(table["Why"])
        table["Why"] = [f"({number + 1})" for number in numbers]
        table["Where"] = table["Where"].mask(table["Where"].duplicated(), "")
        below = [x for i, why in enumerate(reasons, 1) for x in wrapped(why, f"  ({i}) ")]
        return [f"Changes to {name}, by its own line numbers", *_indented(table), *below]


def _indented(table: pd.DataFrame) -> list[str]:
    return [f"  {line}" for line in aligned([list(table), *table.to_numpy().tolist()])]


def _abridge(m: ModelM) -> pd.DataFrame:
    """M before and after, at a few ages. Fish that are alike share their rows."""
    times = {"": m.after} if m.before is None else {", before": m.before, ", after": m.after}
    values = np.stack(list(times.values()), axis=1)  # by fish, time and age
    if isinstance(m.ages, str):
        headings = {0: m.ages}
    elif len(m.ages) > 1 and np.allclose(values, values[..., :1]):
        headings = {0: f"{m.ages[0]} to {m.ages[-1]}"}
    else:
        headings = {m.ages.index(age): str(age) for age in _ages_to_show(m.ages, m.named_ages)}

    alike: dict[bytes, list[int]] = {}
    for i, of_fish in enumerate(values):
        alike.setdefault(of_fish.round(9).tobytes(), []).append(i)
    rows = []
    for fish in list(alike.values())[:_MOST_FISH]:
        name = "all fish" if len(fish) == len(values) > 1 else listing([m.fish[i] for i in fish], 1)
        for time, M in zip(times, values[fish[0]], strict=True):
            rows.append([name + time, *(figures(M[i], 3) for i in headings)])
    if len(alike) > _MOST_FISH:
        rows.append([f"and {len(alike) - _MOST_FISH} more", *[""] * len(headings)])
    return pd.DataFrame(
        rows, columns=["" if isinstance(m.ages, str) else "Age", *headings.values()]
    )


def _ages_to_show(ages: range, named: list[float]) -> list[int]:
    """The first few, the last and any that were named; and then others, spread over the rest."""
    shown = {*ages[:_FIRST_AGES], ages[-1], *(int(age) for age in named if age in ages)}
    while len(shown) < min(_MOST_AGES, len(ages)):
        rest = [age for age in ages if age not in shown]
        shown.add(max(rest, key=lambda age: min(abs(age - x) for x in shown) / (age + 1)))
    return sorted(shown)
