"""The fish that an analysis works on."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import Caveat
from natmort.tables.options import ReadOptions
from natmort.tables.units import ColumnUse

PLUS_GROUP = "an age in a plus group"


@dataclass(frozen=True, repr=False, eq=False)
class Fish:
    """Ages and lengths, with an account of how they were read.

    ``table`` has ``age`` (years; NaN if unaged), ``length`` (cm), ``count``, and the source's
    other columns. Its index is the row number in the source. ``dropped`` counts, by reason, the
    rows that a growth fit leaves out. Unaged fish are among them, but stay in the table.
    ``columns`` has the unit of each column that was used, and where that unit came from.
    ``plus_group`` has the rows that are in one, whether or not the table keeps them.
    """

    table: pd.DataFrame
    source: str = "a table"
    dropped: dict[str, int] = field(default_factory=dict)
    notes: tuple[Caveat, ...] = ()
    simulated: bool = False
    read_from: dict[str, str] = field(default_factory=dict)
    columns: tuple[ColumnUse, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    plus_group: pd.DataFrame | None = None

    @property
    def aged(self) -> pd.DataFrame:
        return self.table[self.table["age"].notna()]

    @property
    def n_fish(self) -> int:
        """The number of fish with both an age and a length."""
        return int(self.aged["count"].sum())

    def as_saved(self) -> pd.DataFrame:
        """The table as a file would hold it, with its unit in its header."""
        rows = self._with_plus_group_marked()
        others = rows.iloc[:, 3:].rename(columns={"length_cm": "length_cm_other"})
        # A column of units no longer describes the converted ages and lengths.
        origins = {use.unit_from for use in self.columns}
        unit_columns = [header for header in others if f"the column {header!r}" in origins]
        measurements = rows.iloc[:, :3].rename(columns={"length": "length_cm"})
        table = pd.concat([measurements, others.drop(columns=unit_columns)], axis=1)
        return table.assign(simulated=True) if self.simulated else table

    def _with_plus_group_marked(self) -> pd.DataFrame:
        if self.plus_group is None:
            return self.table
        is_plus = self.table.index.isin(self.plus_group.index)
        left_out = self.plus_group[~self.plus_group.index.isin(self.table.index)]
        parts = [self.table.assign(is_min_age=is_plus), left_out.assign(is_min_age=True)]
        return pd.concat([part for part in parts if len(part)])

    def overview(self) -> dict[str, Any]:
        """What was read and what was dropped, as plain values."""
        aged = self.aged if self.n_fish else self.table
        means = {
            role: float(np.average(aged[role], weights=aged["count"])) for role in ("age", "length")
        }
        return {
            "source": self.source,
            "n_fish": self.n_fish,
            "n_unaged": int(self.table["count"].sum()) - self.n_fish,
            "age_mean": means["age"] if self.n_fish else None,
            "length_mean_cm": means["length"],
            "read_from": self.read_from,
            "columns": [dataclasses.asdict(use) for use in self.columns],
            "other_columns": list(self.table.columns[3:]),
            "dropped": self.dropped,
            "warnings": list(self.notes),
            "warning_details": [note.as_dict() for note in self.notes],
        }

    def __len__(self) -> int:
        return self.n_fish

    def __repr__(self) -> str:
        kind = "simulated fish" if self.simulated else "fish"
        lines = [f"{self.n_fish:,} aged {kind} from {self.source}"]
        if self.n_fish:
            age = self.aged["age"]
            length = self.aged["length"]
            lines[0] += (
                f": ages {age.min():.4g} to {age.max():.4g} years, "
                f"lengths {length.min():.4g} to {length.max():.4g} cm"
            )
        lines += [f"Left out: {rows:,} rows, {why}" for why, rows in self.dropped.items()]
        return "\n".join(lines)


def quantile(values: pd.Series, counts: pd.Series, p: float) -> float:
    """A quantile of fish that are given as values with counts."""
    return float(np.quantile(values, p, weights=counts, method="inverted_cdf"))
