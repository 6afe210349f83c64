"""A table of cells as it is being read, with the account of what has been done to it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from natmort.errors import Caveat, Note


@dataclass
class Table:
    """``cells`` is indexed by the row numbers that the user sees.

    ``source`` is what to call the table in messages, and ``title`` is its text that is not data.
    ``dropped`` counts the rows left out, by reason, and ``caveats`` are warnings and notes.
    ``row_above`` has the cells just above the header. Where one name stands above several
    columns, ``first_under`` may give the column that serves for it.
    """

    cells: pd.DataFrame
    source: str
    title: str = ""
    dropped: dict[str, int] = field(default_factory=dict)
    caveats: list[Caveat] = field(default_factory=list)
    row_above: list[str] = field(default_factory=list)
    first_under: dict[str, str] = field(default_factory=dict)

    @property
    def headers(self) -> list[str]:
        return list(self.cells.columns)

    def warn(self, code: str, template: str) -> None:
        self.caveats.append(Caveat(code, template))

    def note(self, code: str, template: str, setting: str | None = None) -> None:
        self.caveats.append(Note(code, template, setting))

    def leave_out(self, rows: np.ndarray, why: str) -> None:
        if rows.any():
            self.dropped[why] = self.dropped.get(why, 0) + int(rows.sum())
            self.cells = self.cells[~rows]


def is_unnamed(header: str) -> bool:
    """Whether a header stands for a blank one, as natmort or pandas writes that."""
    return header.lower().startswith("unnamed")


def distinct_headers(headers: list[str]) -> list[str]:
    """Repeated headers get a mark that leaves their words alone, so that neither is preferred."""
    seen: dict[str, int] = {}
    names = []
    for position, header in enumerate(headers, start=1):
        seen[header] = seen.get(header, -1) + 1
        names.append(header + "'" * seen[header] if header else f"unnamed {position}")
    return names
