"""What the tables of tagged fish share: finding their columns, and reading times and fates.

A *role*, such as the date of release, is a pattern for a header's words run together.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from natmort.core import limits
from natmort.core.types import TableSource
from natmort.errors import InputError, listing
from natmort.tables.cells import Table, distinct_text, loose_numbers, numbers, refuse, spread
from natmort.tables.checks import check_one_species
from natmort.tables.dates import read_dates
from natmort.tables.headers import NO, UNITS, YES, joined_words
from natmort.tables.labels import is_marked_simulated, labels
from natmort.tables.layouts import COMPLETE, Row
from natmort.tables.measurements import UNITS_PER_YEAR
from natmort.tables.options import TagTableOptions
from natmort.tables.rows import remove_extras, select_rows
from natmort.tables.side_tables import finish
from natmort.tables.sources import load_table


def both(one: str, other: str) -> str:
    """The pattern of two words in either order, as in "release year" and "year of release"."""
    return f"(?:{one})(?:{other})|(?:{other})(?:of|at)?(?:{one})"


RELEASE = "released?|rel|tagg(?:ing|ed)|tag|mark(?:ing|ed)?|deploy(?:ment|ed)?"
RECAPTURE = "recaptured?|recap|recover(?:y|ed)|return(?:ed)?|rec"
FISH = "(?:fish|tag|animal|transmitter)(?:id|no|number|code)?|id"
COUNT = "count|freq"
FATE = "fate|outcome|status|disposition"
LET_GO = "letgo|rereleased|releasedalive|catchandrelease|discard(?:s|ed)"
TIME_UNIT = "years?|yrs?|months?|weeks?|days?"
CALENDAR = (1900, 2200)
_MOST_DAYS = 100_000

# What became of a fish, by the words for it.
FATES = {
    "harvested": "harvest(ed)?|kept|retained|landed|caught|fish(ed|ing)(death|mortality)?|h|f",
    "let go": f"{LET_GO}|released|r",
    "natural": "natural(death|mortality|cause|causes)?|diednatural(ly)?|predat(ed|ion)|corpse|m",
    "dead": "dead|died|death|killed|mortality|d",
    "alive": "alive|live|survived|censored|lost|emigrated|left|battery(end(ed)?)?|end|e|a",
}


@dataclass
class TagTable:
    """A table, and the header that it has for each role."""

    table: Table
    names: dict[str, str]
    options: TagTableOptions

    @classmethod
    def load(
        cls,
        data: TableSource,
        roles: Mapping[str, str],
        options: TagTableOptions,
        is_side: bool = False,
    ) -> Self:
        """Load the rows that ``where`` asks for. A side table need not have its columns."""

        def with_role(cells: Row, pattern: str) -> list[str]:
            return [cell for cell in cells if re.fullmatch(pattern, joined_words(cell))]

        def score(cells: Row) -> int:
            found = sum(bool(with_role(cells, pattern)) for pattern in roles.values())
            return found + COMPLETE * (found > 1)

        if isinstance(data, pd.DataFrame) and any(data.index.names):
            data = data.reset_index(allow_duplicates=True)
        table = load_table(data, score, options.sheet, is_side)
        names: dict[str, str] = {}
        for role, pattern in roles.items():
            headers = with_role(table.headers, pattern)
            headers.sort(key=lambda header: joined_words(header) == "id")  # which may be a row's
            if len(headers) > 1 and role != "fish":
                raise InputError(
                    f"More than one column of {table.source} could be the {role}: "
                    f"{listing(headers)}. Keep one, or rename the others."
                )
            names |= {role: headers[0]} if headers else {}
        if names:
            remove_extras(table, list(names.values()))
        if table.cells.empty:
            raise InputError(f"{table.source} has a header, but no rows.")
        select_rows(table, options.wanted(), is_side)
        if not options.several_species:
            check_one_species(table)
        finish(table)
        return cls(table, names, options)

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def is_simulated(self) -> bool:
        return is_marked_simulated(self.table.cells)

    def has(self, *roles: str) -> bool:
        return all(role in self.names for role in roles)

    def cells(self, role: str) -> pd.Series:
        return self.table.cells[self.names[role]]

    def lacks(self, wanted: str) -> InputError:
        """The refusal of a table whose columns are not those that are wanted."""
        return InputError(
            f"{self.source} needs {wanted}. Its columns are: {listing(self.table.headers, 20)}. "
            "Rename them."
        )

    def refuse(self, role: str, is_bad: pd.Series, problem: str) -> None:
        refuse(self.cells(role), is_bad, self.source, problem)

    @cached_property
    def fish_names(self) -> pd.Series:
        codes, text = distinct_text(self.cells("fish"))
        return spread(labels(text).str.upper().str.removesuffix(".0"), codes, self.cells("fish"))

    def fish(self) -> pd.Series:
        """The name of each row's fish, which must have only one row."""
        names = self.fish_names
        problem = "which an earlier row has too. Give each fish one row, and a name of its own."
        self.refuse("fish", names.duplicated() & (names != ""), problem)
        return names

    def counts(self) -> pd.Series:
        """How many fish each row stands for."""
        if self.has("fish") or not self.has("count"):  # a named fish's freq is its transmitter's
            return pd.Series(1, self.table.cells.index)
        count = self.numbers("count")
        self.refuse("count", ~(count >= 0) | (count % 1 > 0), "but must be a whole number of fish.")
        limits.FISH.check(count.sum(), self.source)
        return count.astype(int)

    def holds_dates(self, role: str) -> bool:
        """Dates may be written as numbers, but are then larger than any year or count of days."""
        largest = loose_numbers(self.cells(role)).max()
        most = CALENDAR[1] if "date" in joined_words(self.names[role]) else _MOST_DAYS
        return self.options.date_format is not None or not largest <= most

    def dates(self, role: str, allows_months: bool = False) -> pd.Series:
        return read_dates(self.cells(role), self.source, self.options.date_format, allows_months)

    def numbers(self, role: str) -> pd.Series:
        return numbers(self.cells(role), self.source)

    def stated_units_per_year(self, role: str) -> float | None:
        """How many of a column's units of time make a year, if its header says."""
        said = re.search(TIME_UNIT, joined_words(self.names[role]))
        return UNITS_PER_YEAR[UNITS["age"][said[0]]] if said else None

    def yes_or_no(self, role: str) -> pd.Series:
        text = labels(self.cells(role)).str.lower()
        self.refuse(role, ~text.isin(YES | NO), "but must be yes or no.")
        return text.isin(YES)

    def fates(self, among: pd.Series, *allowed: str) -> pd.Series:
        """Which of the allowed ``FATES`` each fish met. Those ``among`` must have one."""
        text = labels(self.cells("fate"))
        meanings = {
            cell: fate
            for cell in text.unique()
            for fate in allowed
            if re.fullmatch(FATES[fate], joined_words(cell))
        }
        fates = text.map(meanings).where(among)
        self.refuse("fate", among & fates.isna(), f"but must be one of: {listing(allowed)}.")
        return fates

    def were_let_go(self, is_recaptured: pd.Series) -> pd.Series:
        """Whether each recaptured fish was let go. With nothing to say so, all were harvested."""
        if self.has("let go"):
            return self.yes_or_no("let go") & is_recaptured
        if self.has("fate"):
            return self.fates(is_recaptured, "harvested", "dead", "let go") == "let go"
        if self.has("harvest"):
            return ~self.yes_or_no("harvest") & is_recaptured
        return pd.Series(False, is_recaptured.index)
