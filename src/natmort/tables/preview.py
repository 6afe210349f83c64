"""What a table holds, and what reading it leaves open."""

import functools
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from natmort.core.options import with_options
from natmort.core.types import TableSource
from natmort.errors import InputError
from natmort.tables.cells import Table
from natmort.tables.checks import find_species
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order, labels
from natmort.tables.layouts import header_score
from natmort.tables.measurements import ASSUMED, NOT_STATED
from natmort.tables.options import ReadOptions
from natmort.tables.reader import extract_from_rows, unfold
from natmort.tables.sources import load_table, sheet_names

_ROWS_SHOWN = 8
_MOST_LABELS = 300  # in a column that is taken to hold labels
_FIRST_ROWS = 5000  # which are enough to rule that out


@dataclass
class Preview:
    """What ``preview`` returns.

    Attributes
    ----------
    fish
        The fish, or None if the table is refused.
    problems
        Each cause of that refusal, as an ``InputError``.
    first_rows
        The first few, as they are in the table.
    sheets
        What ``sheet`` can choose from.
    columns
        Each column's labels, with their numbers of rows. A column of over 300 labels lists none.
    species_col
        The column of species, if there is one.
    found
        The columns that hold the age, the length and any count.
    """

    fish: Fish | None = None
    problems: list[InputError] = field(default_factory=list)
    first_rows: pd.DataFrame | None = None
    sheets: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, int]] = field(default_factory=dict)
    species_col: str | None = None
    found: dict[str, str] = field(default_factory=dict)

    @functools.cached_property
    def measured(self) -> set[str]:
        """Which of "age" and "length" any of the fish have."""
        table = pd.DataFrame() if self.fish is None else self.fish.table[["age", "length"]]
        return {role for role, values in table.items() if values.notna().any()}

    @property
    def unstated_units(self) -> list[str]:
        """Which of "age" and "length" have a unit that neither the file nor an option states."""
        uses = self.fish.columns if self.fish is not None else ()
        return [use.role for use in uses if use.unit_from in (ASSUMED, NOT_STATED)]


@with_options
def preview(data: TableSource, *, by: str | None = None, options: ReadOptions) -> Preview:
    """See what a table holds and how it would be read, even if ``read`` would refuse it.

    Parameters
    ----------
    data
        As for ``read``.
    by : str, optional
        A column whose groups will be kept apart, and so may be a mixture.

    Returns
    -------
    Preview
        With ``fish`` or ``problems``; the ``first_rows`` and ``sheets``; the labels in each of the
        ``columns``; the ``species_col``; the columns that were ``found``; and ``unstated_units``.

    Examples
    --------
    >>> nm.preview(nm.example()).columns["sex"]
    {'F': 600, 'M': 600}
    """
    seen = Preview()
    if isinstance(data, str | os.PathLike):
        with suppress(InputError):  # which loading the table will give again
            seen.sheets = sheet_names(Path(data))
    try:
        table = load_table(data, functools.partial(header_score, options), options.sheet)
        seen.columns = {header: {} for header in table.headers}
        seen.first_rows = table.cells.head(_ROWS_SHOWN).copy()
        unfold(table, options.checked())
    except InputError as refusal:
        seen.problems = [refusal]
        return seen

    seen.species_col = next(iter(find_species(table)), None)
    seen.columns = {x: _count_labels(table, x, x == seen.species_col) for x in table.headers}
    try:
        seen.fish = extract_from_rows(table, options, [by] if by else [])
    except InputError as refusal:
        faults = [x for x in table.faults if x in refusal.template]
        seen.problems = [InputError(fault) for fault in faults] or [refusal]
    seen.found = table.found
    return seen


def _count_labels(table: Table, header: str, is_wanted_whole: bool) -> dict[str, int]:
    cells = table.cells[header]
    is_many = any(x.nunique() > _MOST_LABELS for x in (cells.head(_FIRST_ROWS), cells))
    if is_many and not is_wanted_whole:
        return {}
    counts = labels(cells).value_counts()
    return {label: int(counts[label]) for label in in_order(counts.index.to_numpy())}
