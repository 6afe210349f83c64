"""The fish that an analysis works on."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from natmort.core.maths import Wholes
from natmort.errors import Caveat, notes_among, warnings_among
from natmort.tables.cells import ColumnUse
from natmort.tables.labels import labels
from natmort.tables.options import ReadOptions

PLUS_GROUP = "an age in a plus group"


@dataclass(frozen=True, repr=False, eq=False)
class Fish:
    """Ages and lengths, with an account of how they were read.

    ``table`` has ``age`` (years; NaN if unaged), ``length`` in ``length_unit``, ``count``, and the
    source's other columns. Its index is the row number in the source. ``dropped`` counts, by
    reason, the rows that a growth fit leaves out. Unaged fish are among them, but stay in the
    table. ``columns`` has the unit of each column that was used, and where that unit came from.
    ``notes`` has all that the reading said, its warnings included.
    """

    table: pd.DataFrame
    source: str = "a table"
    dropped: dict[str, int] = field(default_factory=dict)
    notes: tuple[Caveat, ...] = ()
    simulated: bool = False
    read_from: dict[str, str] = field(default_factory=dict)
    columns: tuple[ColumnUse, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    plus_group: pd.DataFrame | None = None  # its rows, whether or not the table keeps them
    # Aged fish that count towards longevity but are not in the table: those with no length, or in a
    # plus group. If no fish has a length, the table holds them, with NaN.
    set_aside: pd.DataFrame | None = None
    id_columns: tuple[str, ...] = ()  # that name a fish which has a row for each of several ages
    length_unit: str = "cm"  # or "file units", if the source states none

    @property
    def aged(self) -> pd.DataFrame:
        return self.table[self.table["age"].notna()]

    @property
    def n_fish(self) -> int:
        """The number of aged fish in the table."""
        return int(self._each_once(self.aged)["count"].sum())

    @property
    def n_unaged(self) -> int:
        return int(self.table["count"][self.table["age"].isna()].sum())

    @property
    def has_lengths(self) -> bool:
        return bool(self.table["length"].notna().any())

    @property
    def length_header(self) -> str:
        """The header of their lengths in a saved table."""
        return "length_cm" if self.length_unit == "cm" else "length"

    def plus_age_of(self, rows: pd.DataFrame) -> float | None:
        """The age of any plus group that the source marks among some rows.

        A mark that is outnumbered by older fish of exact age, as when one otolith could be read
        only to 8+, hides little. Those fish count at that age.
        """
        is_marked = self.is_marked(rows)
        exact = rows[~is_marked]
        for age, fish in rows[is_marked].groupby("age")["count"].sum().items():
            if fish >= exact["count"][exact["age"] > age].sum():
                return float(age)  # type: ignore[arg-type]
        return None

    def is_marked(self, rows: pd.DataFrame) -> np.ndarray:
        """Which rows are in a plus group. One row of an age-length key has fish of many ages."""
        if self.plus_group is None:
            return np.zeros(len(rows), bool)
        keys = [pd.MultiIndex.from_arrays([x.index, x["age"]]) for x in (rows, self.plus_group)]
        return keys[0].isin(keys[1])

    def every_fish(self) -> pd.DataFrame:
        """The table and the fish that are set aside. One with several rows has its oldest."""
        return self._each_once(self.every_row())

    def at_capture(self) -> "Fish":
        """The same fish with one row each, since its other traits are those of its last."""
        return dataclasses.replace(self, table=self._each_once(self.table))

    def with_plus_group(self) -> "Fish":
        """The same fish, with any plus group that was dropped back in the table, at its age."""
        if self.set_aside is None:
            return self
        has_length = self.set_aside["length"].notna()
        return dataclasses.replace(
            self,
            table=pd.concat([self.table, self.set_aside[has_length]]),
            set_aside=self.set_aside[~has_length],
            dropped={why: rows for why, rows in self.dropped.items() if why != PLUS_GROUP},
        )

    def every_row(self) -> pd.DataFrame:
        return self.table if self.set_aside is None else pd.concat([self.table, self.set_aside])

    def _each_once(self, rows: pd.DataFrame) -> pd.DataFrame:
        if not self.id_columns:
            return rows
        rows = rows.sort_values(["age", "length"], ascending=False)
        return rows[~pd.Index(fish_numbers(rows, self.id_columns)).duplicated()]

    def as_saved(self) -> pd.DataFrame:
        """The table as a file would hold it, with its unit in its header."""
        rows = self._mark_plus_group()
        others = rows.iloc[:, 3:].rename(columns={self.length_header: "length_cm_other"})
        # A column of units no longer describes the converted ages and lengths.
        origins = {use.unit_from for use in self.columns}
        unit_columns = [header for header in others if f"the column {header!r}" in origins]
        measurements = rows.iloc[:, :3].rename(columns={"length": self.length_header})
        table = pd.concat([measurements, others.drop(columns=unit_columns)], axis=1)
        return table.assign(simulated=True) if self.simulated else table

    def _mark_plus_group(self) -> pd.DataFrame:
        rows = self.every_row()
        if self.plus_group is None:
            return rows
        return rows.assign(is_min_age=self.is_marked(rows))

    def overview(self) -> dict[str, Any]:
        """What was read and what was dropped, as plain values."""
        aged = self.aged if self.n_fish else self.table
        means = {
            role: float(np.average(aged[role], weights=aged["count"])) for role in ("age", "length")
        }
        mean_length = means["length"] if self.has_lengths else None
        return {
            "source": self.source,
            "n_fish": self.n_fish,
            "n_unaged": self.n_unaged,
            "age_mean": means["age"] if self.n_fish else None,
            "length_mean": mean_length,
            "length_unit": self.length_unit,
            "length_mean_cm": mean_length if self.length_unit == "cm" else None,
            "read_from": self.read_from,
            "columns": [dataclasses.asdict(use) for use in self.columns],
            "other_columns": list(self.table.columns[3:]),
            "dropped": self.dropped,
            "warnings": list(warnings_among(self.notes)),
            "warning_details": [caveat.as_dict() for caveat in warnings_among(self.notes)],
            "notes": [note.as_dict() for note in notes_among(self.notes)],
        }

    def __len__(self) -> int:
        return self.n_fish

    def __repr__(self) -> str:
        kind = "simulated fish" if self.simulated else "fish"
        lines = [f"{self.n_fish:,} aged {kind} from {self.source}"]
        if self.n_fish:
            age = self.aged["age"]
            length = self.aged["length"]
            lengths = f"lengths {length.min():.4g} to {length.max():.4g} {self.length_unit}"
            lines[0] += f": ages {age.min():.4g} to {age.max():.4g} years, "
            lines[0] += lengths if self.has_lengths else "no lengths"
        lines += [f"Left out: {rows:,} rows, {why}" for why, rows in self.dropped.items()]
        return "\n".join(lines)


def fish_numbers(rows: pd.DataFrame, id_columns: Iterable[str]) -> Wholes:
    """A number for each row's fish. A row with a blank ID is a fish of its own."""
    ids = pd.DataFrame({name: labels(rows[name]).to_numpy() for name in id_columns})
    numbers = ids.groupby(list(ids)).ngroup().to_numpy()
    return np.where(ids.iloc[:, -1] == "", len(rows) + np.arange(len(rows)), numbers)


def quantile(values: pd.Series, counts: pd.Series, p: float) -> float:
    """A quantile of fish that are given as values with counts."""
    return float(np.quantile(values, p, weights=counts, method="inverted_cdf"))
