"""Cells to numbers, with errors that name the row."""

from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError

MISSING = {"", "na", "n/a", "nan", "."}


def is_missing(cell: Any) -> bool:
    return bool(pd.isna(cell)) or str(cell).strip().lower() in MISSING


def refuse(column: pd.Series, bad: Any, source: str, problem: str) -> None:
    """Stop at the first flagged cell of a column."""
    rows = np.flatnonzero(bad)
    if rows.size:
        others = f" {rows.size - 1:,} more rows have the same fault." if rows.size > 1 else ""
        cell = str(column.iloc[rows[0]]).strip()[:40]
        raise InputError(
            f"Row {column.index[rows[0]]} of {source}: {column.name} is {cell!r}, {problem}{others}"
        )


def numbers(column: pd.Series, source: str) -> pd.Series:
    """A column as floats, with NaN where it is blank."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    text = pd.Series(distinct, dtype=object).map(lambda x: "" if pd.isna(x) else str(x).strip())
    blank = text.str.lower().isin(MISSING).to_numpy()
    values = pd.to_numeric(text.mask(blank), errors="coerce").to_numpy(float)
    bad = ~blank & ~np.isfinite(values)
    refuse(column, bad[codes], source, "which is not a number. Correct it or leave it blank.")
    values = text.mask(blank, "nan").to_numpy().astype(float)  # exact to the last digit
    return pd.Series(values[codes], index=column.index, name=column.name)
