"""Lengths that are written as classes, such as 15-17."""

import pandas as pd

from natmort.tables.cells import distinct_text
from natmort.tables.table import Table

_LIMIT = r"(\d+(?:[.,]\d{1,2})?)"
_CLASS = rf"^{_LIMIT} ?[-–] ?{_LIMIT}( ?[^\W\d]+)?$"


def use_middles(table: Table, name: str) -> None:
    """Put its middle in place of each class, if the column is mostly of classes."""
    if pd.api.types.is_numeric_dtype(table.cells[name]):
        return
    positions, text = distinct_text(table.cells[name])
    parts = text[text.str.contains("[-–]")].str.extract(_CLASS).dropna(subset=0)
    lower = parts[0].str.replace(",", ".").astype(float)
    upper = parts[1].str.replace(",", ".").astype(float)
    if len(parts) <= (text != "").sum() / 2 or (upper <= lower).any():
        return
    middles = ((lower + upper) / 2).map("{:g}".format) + parts[2].fillna("")
    example = f"{text[middles.index[0]]} as {middles.iloc[0]}"
    text[middles.index] = middles
    table.cells = table.cells.assign(**{name: text.to_numpy()[positions]})
    table.note(
        "length-classes",
        f"Each class of length in {table.source} was read as its middle, such as {example}.",
    )
