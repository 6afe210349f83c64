"""Fish in a plus group, whose age is only a lower bound."""

import re

import pandas as pd

from natmort.errors import Note, listing
from natmort.tables.cells import distinct_text, is_missing, loose_numbers, spread
from natmort.tables.headers import rank
from natmort.tables.labels import in_order, labels
from natmort.tables.table import Table
from natmort.tables.vocabulary import NO, YES, word_set, words

_AT_LEAST = {">=", "≥", "=>", ">"}
_PLUS_WORDS = word_set("plus plusgr plusgrp plusgroup plusgruppe plussgruppe plusage")
_LOWER_BOUND = word_set("min minimum minimo minima least censored truncated")
_OR_MORE = r"plus|(and|or) (over|older|more|up)|[yo] m[aá]s|(et|ou) plus|und älter"
_SIGNED = (
    r"^(?P<before>[+＋≥]|>=|=>|>)? ?(?P<age>\d[\d.,]*) ?(?P<plus>[+＋])?"
    rf"(?P<unit> ?[^\W\d]+)?? ?(?P<words>{_OR_MORE})?$"
)
_MOST_PLUS_AGES = 2  # more ages than this with a plus are true ages, written 0+, 1+, 2+
_SAMPLE = 2000


def without_signs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Bare ages, and which of them were written as a plus group: 8+, +8, >=8, >7 or 8 or more."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, pd.Series(False, cells.index)
    codes, text = distinct_text(cells)
    parts = text.str.extract(_SIGNED, re.IGNORECASE).fillna("")
    has_plus = parts["before"].isin(["+", "＋"]) | (parts["plus"] != "")
    is_signed = has_plus | (parts["before"] + parts["words"] != "")
    is_above = (parts["before"] == ">") & parts["age"].str.isdecimal()
    parts.loc[is_above, "age"] = [str(int(age) + 1) for age in parts["age"][is_above]]
    bare = text.mask(is_signed, parts["age"] + parts["unit"])
    is_exempt = text.map(is_missing).astype(bool) | (text == "0")
    if has_plus.sum() > _MOST_PLUS_AGES and (is_signed | is_exempt).all():
        is_signed &= ~has_plus
    return spread(bare, codes, cells), spread(is_signed, codes, cells)


def marked_by_a_column(table: Table, name: str, age: pd.Series) -> pd.Series:
    """The fish that a column such as ``plus_group``, ``is_min_age`` or ``qualifier`` marks."""
    marked = pd.Series(False, table.cells.index)
    for header in [x for x in table.headers if x != name]:
        said = set(words(header))
        is_plus = bool(said & _PLUS_WORDS)
        is_of_age = is_plus or bool(rank(header, "age"))
        first = set(table.cells[header].head(_SAMPLE).dropna().astype(str).unique())
        if not is_of_age and not first <= {"", "=", "+", *_AT_LEAST}:
            continue
        text = labels(table.cells[header]).str.lower()
        signed = text.isin(["+", *_AT_LEAST])
        # A lone sign could mean something else, such as growth at the otolith's edge, at any age.
        marks_the_oldest = not signed.all() and age[signed].min() == age.max()
        if marks_the_oldest or (is_of_age and text.isin(_AT_LEAST).any()):
            marked |= signed
        elif (is_plus or (is_of_age and said & _LOWER_BOUND)) and text.isin(YES | NO).all():
            are_true_ages = is_plus and age[text.isin(YES)].nunique() > _MOST_PLUS_AGES
            marked |= text.isin(YES) & (not are_true_ages)
        elif is_plus and text[text != ""].nunique() == 1 and loose_numbers(text).min() > 1:
            marked |= loose_numbers(table.cells[name]) >= loose_numbers(text)  # the group's age
        elif is_plus:
            table.faults.append(
                f"{header!r} of {table.source} may mark a plus group, but holds "
                f"{listing(in_order(text), 5)}. Mark those fish with yes, or rename the column."
            )
    return marked & age.notna()


def plus_group_note(age: pd.Series, count: pd.Series, is_dropped: bool) -> Note:
    fate = "leaves them out" if is_dropped else "takes them at that age"
    return Note(
        "plus-group",
        f"{int(count.sum()):,} fish are in a plus group ({age.min():g}+), and a plain growth fit "
        f"{fate}. To change that, use `plus_ages`.",
    )
