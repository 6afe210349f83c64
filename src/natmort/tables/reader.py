"""From a table to fish."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError, checked, listing, suggest, warn
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import is_sex, label, labels
from natmort.tables.sources import load_table


@checked
def read(
    data: Any,
    *,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    length_unit: str | None = None,
    where: Mapping[str, Any] | None = None,
) -> Fish:
    """Read ages (years) and lengths from a file or a DataFrame. Lengths become cm.

    Columns are found by their headers unless they are named. ``length_unit`` is cm, mm, m or
    in, for a header that gives none. ``where`` keeps the rows in which each named column has
    the given value, or one of a list of values.
    """
    table, source = load_table(data)
    dropped: dict[str, int] = {}
    notes: list[str] = []
    for name, wanted in (where or {}).items():
        table = _select(table, columns.named(table, name, source), wanted, source, dropped)

    length_name = columns.find(table, "length", length_col, source)
    age_name = columns.find(table, "age", age_col, source)
    count_name = columns.find(table, "count", count_col, source)
    if length_name is None:
        raise InputError(
            f"Found no length column in {source}. Its columns are: {listing(table, 30)}. "
            "Name one with --length-col (length_col in Python)."
        )
    if length_name == age_name:
        raise InputError(f"The column {age_name!r} cannot be both the age and the length.")
    unit = columns.length_unit(length_name, length_unit)
    if unit is None:
        notes.append(
            f"{source} gives no unit for {length_name!r}, so cm was assumed. Linf, the lengths "
            "in M at length, and estimators that use absolute size depend on this; K, t0 and "
            "Charnov's M at age do not. State it with --length-unit (length_unit in Python)."
        )

    length = numbers(table[length_name], source)
    refuse(table[length_name], length <= 0, source, "but a length must be above 0. Correct it.")
    age, count = pd.Series(np.nan, table.index), pd.Series(1.0, table.index)
    if age_name is not None:
        age = numbers(table[age_name], source)
        refuse(table[age_name], age < 0, source, "but an age cannot be negative. Correct it.")
    if count_name is not None:
        count = numbers(table[count_name], source)
        bad = length.notna() & ~((count >= 0) & (count % 1 == 0))
        refuse(table[count_name], bad, source, "but a count must be a whole number of fish.")

    keep = length.notna() & (count > 0)
    left_out = {
        "no length": length.isna(),
        "a count of 0": length.notna() & (count == 0),
        "no age": keep & age.isna(),
    }
    blanks = {why: int(rows.sum()) for why, rows in left_out.items() if rows.any()}
    if not keep.any():
        raise InputError(f"{source} holds no fish with a length.")
    if blanks and age_name is not None:
        counted = listing(f"{rows:,} with {why}" for why, rows in blanks.items())
        notes.append(f"Of the {len(table):,} rows read from {source}, a fit leaves out {counted}.")

    # Rounding makes 357 mm and 35.7 cm the very same number, and so the same fit.
    length = (length * columns.CM_PER_UNIT[unit or "cm"]).round(9)
    own = pd.DataFrame({"age": age, "length": length, "count": count})[keep]
    others = table.drop(columns=[n for n in (age_name, length_name, count_name) if n])[keep]
    others = others.rename(columns={name: f"{name}_other" for name in own})
    for note in notes:
        warn(note)
    simulated = "simulated" in others and bool(
        others["simulated"].astype(str).str.lower().isin(["true", "yes", "1"]).any()
    )
    fish = pd.concat([own.astype({"count": "int64"}), others], axis=1)
    return Fish(fish, source, dropped | blanks, tuple(notes), simulated)


def as_fish(data: Any) -> Fish:
    """Fish as they are, or read with default options."""
    return data if isinstance(data, Fish) else read(data)


def _select(
    table: pd.DataFrame, name: str, wanted: Any, source: str, dropped: dict[str, int]
) -> pd.DataFrame:
    asked = wanted if isinstance(wanted, list | tuple) else [wanted]
    values, text = [label(value, is_sex(name)) for value in asked], labels(table[name])
    keep = pd.Series(False, table.index)
    for value in values:
        matches = text.str.casefold() == value.casefold()
        matches |= pd.to_numeric(text, errors="coerce") == pd.to_numeric(value, errors="coerce")
        if not matches.any():
            hint = suggest(value, text.unique()[:2000])
            raise InputError(f"No row of {source} has {name} = {value!r}. {hint}")
        keep |= matches
    if not keep.all():
        dropped[f"{name} is not {' or '.join(values)}"] = int((~keep).sum())
    return table[keep]
