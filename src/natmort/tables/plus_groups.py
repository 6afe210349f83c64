"""Fish in a plus group, whose age is only a lower bound."""

import re

import pandas as pd

from natmort.errors import Note, listing
from natmort.tables.cells import distinct_text, is_missing, loose_numbers
from natmort.tables.headers import rank
from natmort.tables.labels import in_order, label, labels
from natmort.tables.table import Table
from natmort.tables.vocabulary import NAMES, NO, YES, word_set, words

_AT_LEAST = {">=", "≥", "=>", ">"}
_SIGNS = {"", "=", "+", *_AT_LEAST}
_LOWER_BOUND = word_set("min minimum minimo minima least censored truncated")
_AGE_AND_UNIT = r"(?P<age>\d[\d.,]*)(?P<unit> ?[^\W\d]+)?"
_PLUS = re.compile(r"[+＋] ?(?P<before>\d.*)|(?P<age>[\d.,]+) ?[+＋](?P<unit>$| ?[^\W\d].*)")
_BOUND = re.compile(rf"(?P<sign>>=|=>|≥|>) ?{_AGE_AND_UNIT}")
_OR_MORE = re.compile(
    rf"{_AGE_AND_UNIT}? ?(plus|(and|or) (over|older|more|up)|[yo] m[aá]s|(et|ou) plus|und älter)",
    re.IGNORECASE,
)
_HEADERS = ("plus", "plusgr", "plusgrp", "plusgroup", "plusgruppe", "plussgruppe", "plusage")
_MOST_PLUS_AGES = 2  # more ages than this with a plus are true ages, written 0+, 1+, 2+
_SAMPLE = 2000


def without_signs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Bare ages, and which of them were written as a plus group: 8+, +8, >=8 or >7."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, pd.Series(False, cells.index)
    positions, text = distinct_text(cells)
    without_plus = text.map(_without_plus)
    bare = without_plus.map(_without_bound)
    is_signed = bare != without_plus
    has_plus = without_plus != text
    is_exempt = text.map(is_missing).astype(bool) | (text == "0")
    are_true_ages = has_plus.sum() > _MOST_PLUS_AGES and (has_plus | is_signed | is_exempt).all()
    if not are_true_ages:
        is_signed |= has_plus
    if (bare != text).any():
        cells = pd.Series(bare.to_numpy()[positions], cells.index, name=cells.name)
    return cells, pd.Series(is_signed.to_numpy(bool)[positions], cells.index)


def _without_plus(cell: str) -> str:
    match = _PLUS.fullmatch(cell)
    return cell if match is None else match["before"] or match["age"] + match["unit"]


def _without_bound(cell: str) -> str:
    """The least age that a cell allows. Above a whole age of 7, that is 8."""
    if match := _BOUND.fullmatch(cell):
        is_above = match["sign"] == ">" and match["age"].isdecimal()
        return f"{int(match['age']) + 1 if is_above else match['age']}{match['unit'] or ''}"
    if match := _OR_MORE.fullmatch(cell):
        return match["age"] + (match["unit"] or "")
    return cell


def in_plus_group(table: Table, name: str, age: pd.Series, signed: pd.Series) -> pd.Series:
    """Which fish are in a plus group, by a sign on their age or by a column that marks them."""
    for header in table.headers:
        if header == name:
            continue
        marked = _flagged_as_bound(table.cells[header], age)
        if marked is None:
            marked = _marked(table, header, name, age)
        if marked is not None:
            signed = signed | (marked & age.notna())
    return signed


def plus_group_note(age: pd.Series, count: pd.Series, is_dropped: bool) -> Note:
    fate = "leaves them out" if is_dropped else "takes them at that age"
    return Note(
        "plus-group",
        f"{int(count.sum()):,} fish are in a plus group ({age.min():g}+), and a plain growth fit "
        f"{fate}. To change that, use `plus_ages`.",
    )


def _flagged_as_bound(cells: pd.Series, age: pd.Series) -> pd.Series | None:
    """The rows whose age a column such as ``age_qualifier`` or ``is_min_age`` calls a minimum."""
    said = set(words(cells.name))
    if not (said & NAMES["age"] or rank(cells.name, "age")):
        return None
    text = labels(cells).str.lower()
    if text.isin(_AT_LEAST).any():
        return text.isin(_AT_LEAST)
    could_be_ages = text.isin(["", "0", "1"]).all() and age.max() <= _MOST_PLUS_AGES
    if said & _LOWER_BOUND and text.isin(YES | NO).all() and not could_be_ages:
        return text.isin(YES)
    return None


def _marked(table: Table, header: str, age_name: str, age: pd.Series) -> pd.Series | None:
    """The rows that a column puts in a plus group, or None if it is no such column."""
    cells = table.cells[header]
    is_named = bool(set(words(header)) & set(_HEADERS)) or "".join(words(header)) in _HEADERS
    if not is_named and not _could_hold_signs(cells):
        return None
    text = labels(cells).str.lower()
    said = set(text.unique())
    if not is_named:  # a lone + may also mean growth at the otolith's edge, at any age
        marked = text.isin(["+", *_AT_LEAST])
        is_the_oldest = said <= _SIGNS and (age[marked].dropna() == age.max()).all()
        is_the_oldest = is_the_oldest and not marked.all()
        return marked if is_the_oldest else None
    marked = text.isin(YES) if said <= YES | NO else _at_the_stated_age(text, table.cells[age_name])
    if marked is None:
        table.warn(
            "plus-column-unused",
            f"{header!r} may mark a plus group, but holds {listing(in_order(text), 5)}, so it was "
            "not used. Mark those fish with +, or write their ages as in 10+.",
        )
    elif age[marked].nunique() > _MOST_PLUS_AGES:
        table.warn(
            "plus-marks-taken-as-ages",
            f"The fish that {header!r} marks as a plus group have many different ages, so those "
            "were taken as their true ages.",
        )
        return None
    return marked


def _could_hold_signs(cells: pd.Series) -> bool:
    first = {label(cell) for cell in cells.head(_SAMPLE).unique()}
    return first <= _SIGNS and (first != {""} or len(cells) > _SAMPLE)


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
