"""A table of cells as it is being read, with the account of what has been done to it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from natmort.errors import Caveat, InputError, Note


@dataclass(frozen=True)
class ColumnUse:
    """A column that was read: what it holds, its unit, and where that unit came from."""

    role: str
    header: str
    unit: str
    unit_from: str


@dataclass
class Table:
    """``cells`` is indexed by the row numbers that the user sees.

    ``source`` is what to call the table in messages, and ``title`` is its text that is not data.
    ``dropped`` counts the rows left out, by reason, and ``caveats`` are warnings and notes.
    ``faults`` are kept until all are known, so that a file can be mended in one round.
    ``defined`` has the columns that a format such as DATRAS defines, by role, in years and cm.
    ``others`` are the file's other tables, by name, where its format has several.
    """

    cells: pd.DataFrame
    source: str
    title: str = ""
    dropped: dict[str, int] = field(default_factory=dict)
    caveats: list[Caveat] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    defined: dict[str, ColumnUse] = field(default_factory=dict)
    others: dict[str, "Table"] = field(default_factory=dict)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def warn(self, code: str, template: str) -> None:
        self.caveats.append(Caveat(code, template))

    def note(self, code: str, template: str, setting: str | None = None) -> None:
        self.caveats.append(Note(code, template, setting))

    def define(self, role: str, header: str, unit: str, unit_from: str) -> None:
        self.defined[role] = ColumnUse(role, header, unit, unit_from)

    def leave_out(self, rows: np.ndarray, why: str) -> None:
        if rows.any():
            self.dropped[why] = self.dropped.get(why, 0) + int(rows.sum())
            self.cells = self.cells[~rows]

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        """A refusal ends this block, but not the reading."""
        try:
            yield
        except InputError as fault:
            self.faults.append(fault.template)

    def stop_at_faults(self) -> None:
        if len(self.faults) > 1:
            listed = "".join(f"\n{n}. {fault}" for n, fault in enumerate(self.faults, start=1))
            raise InputError(f"{self.source} has {len(self.faults)} things to settle.{listed}")
        if self.faults:
            raise InputError(self.faults[0])


def is_unnamed(header: str) -> bool:
    """Whether a header stands for a blank one, as natmort or pandas writes that."""
    return header.lower().startswith("unnamed")


def distinct_headers(headers: Iterable[str]) -> list[str]:
    """Repeated headers get a mark that leaves their words alone, so that neither is preferred."""
    seen: dict[str, int] = {}
    names = []
    for position, header in enumerate(headers, start=1):
        seen[header] = seen.get(header, -1) + 1
        names.append(header + "'" * seen[header] if header else f"unnamed {position}")
    return names
