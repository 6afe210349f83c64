"""Fish in a plus group, whose age is only a lower bound."""

import pandas as pd

from natmort.errors import listing
from natmort.tables.cells import distinct_text, loose_numbers
from natmort.tables.labels import in_order, labels
from natmort.tables.table import Table
from natmort.tables.vocabulary import words

_YES = {"+", "1", "yes", "y", "true", "t", "x", "plus", "si", "sí", "oui", "ja"}
_NO = {"", "0", "no", "n", "false", "f", "non", "nein", "nei", "nej"}
_HEADERS = ("plus", "plusgr", "plusgrp", "plusgroup", "plusgruppe", "plussgruppe", "plusage")
_MOST_PLUS_AGES = 2  # more ages than this with a plus are true ages, written 0+, 1+, 2+
_SAMPLE = 2000


def without_signs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Ages with no plus signs, and which of them had one."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, pd.Series(False, cells.index)
    positions, text = distinct_text(cells)
    bare = text.str.replace(r"^([\d.,]+) ?\+(?=$| ?[^\W\d])", r"\1", regex=True)
    signed = pd.Series((bare != text).to_numpy()[positions], cells.index)
    if signed.any():
        cells = pd.Series(bare.to_numpy()[positions], cells.index, name=cells.name)
    return cells, signed


def in_plus_group(table: Table, name: str, age: pd.Series, signed: pd.Series) -> pd.Series:
    """Which fish are in a plus group, by a sign on their age or by a column that marks them."""
    if age[signed].nunique() > _MOST_PLUS_AGES and signed[age.notna()].all():
        signed = pd.Series(False, signed.index)
    for header in table.headers:
        if header != name and (marked := _marked(table, header, name, age)) is not None:
            signed = signed | (marked & age.notna())
    return signed


def _marked(table: Table, header: str, age_name: str, age: pd.Series) -> pd.Series | None:
    """The rows that a column puts in a plus group, or None if it is no such column."""
    cells = table.cells[header]
    is_named = bool(set(words(header)) & set(_HEADERS)) or "".join(words(header)) in _HEADERS
    if not is_named and not set(labels(cells.head(_SAMPLE))) <= {"", "+"}:
        return None
    text = labels(cells).str.lower()
    said = set(text.unique())
    if not is_named:  # a lone + may also mean growth at the otolith's edge, at any age
        marked = text == "+"
        is_the_oldest = said == {"", "+"} and (age[marked].dropna() == age.max()).all()
        return marked if is_the_oldest else None
    if said <= _YES | _NO:
        marked = text.isin(_YES)
    else:
        marked = _at_the_stated_age(text, table.cells[age_name])
    if marked is None:
        table.note(
            "plus-column-unused",
            f"{header!r} may mark a plus group, but holds {listing(in_order(text), 5)}, so it was "
            "not used. Mark those fish with +, or write their ages as in 10+.",
        )
    elif age[marked].nunique() > _MOST_PLUS_AGES:
        table.note(
            "plus-marks-taken-as-ages",
            f"The fish that {header!r} marks as a plus group have many different ages, so those "
            "were taken as their true ages.",
        )
        return None
    return marked


def _at_the_stated_age(text: pd.Series, ages: pd.Series) -> pd.Series | None:
    """For a column that holds the plus group's age, such as 10 or 10+: the fish that old."""
    first = loose_numbers(text.str.rstrip("+"))
    if (first.isna() & (text != "")).any():
        return None
    signed = text.str.endswith("+")
    if signed.any():  # ages by class: 8, 9, 10+
        return signed
    as_read = loose_numbers(ages)
    return (as_read >= first) & (first > 0) if first.nunique() <= _MOST_PLUS_AGES + 1 else None
