"""Ages in years and lengths in cm, from cells that may hold units, codes, classes or plus groups.

A length with no stated unit is left as it is. An age with none is taken as years, unless
something suggests otherwise. The age of a fish in a plus group is only a lower bound.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from natmort.core.provenance import FILE_UNITS
from natmort.errors import InputError, Note, listing
from natmort.tables import columns
from natmort.tables.cells import (
    ColumnUse,
    Table,
    distinct_text,
    is_missing,
    loose_numbers,
    parse_numbers,
    refuse,
    spread,
)
from natmort.tables.headers import (
    ALL_NAMES,
    NAMES,
    NO,
    YES,
    Header,
    joined_words,
    rank,
    read_header,
    segments,
    unit_named,
    word_set,
    words,
)
from natmort.tables.labels import in_order, labels
from natmort.tables.options import ReadOptions

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54, "um": 1e-4, "dm": 10.0, "ft": 30.48}
GRAMS_PER_UNIT = {"g": 1.0, "kg": 1000.0, "lb": 453.59237}
UNITS_PER_YEAR = {"years": 1.0, "half-years": 2.0, "quarters": 4.0, "months": 12.0}
UNITS_PER_YEAR |= {"weeks": 365.25 / 7, "days": 365.25, "hours": 365.25 * 24}
ASSUMED = "assumed"
NOT_STATED = "not stated"
_UNIT_HEADERS = word_set("unit units uom unidad unidades unidade unite unites einheit enhet enhed")
_FILLERS = word_set("is are was were given measured recorded expressed reported all unit units of")
_LONGEST_ANIMAL = 35  # metres
_SUSPECT_AGE = 20  # most samples in a smaller unit than years run past this number
_CODES_NAMED = 6

# Plus groups.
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

# Classes of length, such as 15-17.
_LIMIT = r"(\d+(?:[.,]\d{1,2})?)"
_CLASS = rf"^{_LIMIT} ?[-–] ?{_LIMIT}( ?[^\W\d]+)?$"


class Stated(NamedTuple):
    """A unit, and what states it. A weak statement yields to any other."""

    unit: str
    origin: str
    is_weak: bool = False


def read_measurements(
    table: Table, names: Mapping[str, str], options: ReadOptions
) -> tuple[pd.DataFrame, dict[str, ColumnUse]]:
    """Read the age, length and count of each row, and whether it is in a plus group.

    ``names`` has the header of each. Also returned is the unit of each column, and what states it.
    """
    age = length = pd.Series(np.nan, table.cells.index)
    is_plus: pd.Series | bool = False
    count: pd.Series | float = 1.0
    uses = {}
    with table.noting_faults():
        if name := names.get("age"):
            bare, signed = _strip_plus_signs(table.cells[name])
            age, uses["age"] = _read_ages(
                table, name, bare, options.age_unit, bool(options.age_col)
            )
            is_plus = signed | _find_plus_group_marks(table, name, age)
    with table.noting_faults():
        if name := names.get("length"):
            length, use = read_lengths(table, name, options.length_unit, are_larvae=age.max() < 1)
            uses = {"length": use, **uses}
    with table.noting_faults():
        if name := names.get("count"):
            count = columns.read_counts(table, name, length if length.count() else age)
            uses["count"] = ColumnUse("count", name, "fish", "its header")
    _note_unstated_units(table, uses)
    return pd.DataFrame({"age": age, "length": length, "count": count, "is_plus": is_plus}), uses


def _note_unstated_units(table: Table, uses: Mapping[str, ColumnUse]) -> None:
    for use in uses.values():
        start = f"{table.source} states no unit for {use.header!r}"
        if use.unit_from == ASSUMED:
            table.note("years-assumed", f"{start}, so years were assumed. See `age_unit`.")
        elif use.unit_from == NOT_STATED:
            table.note(
                "units-read",
                f"{start}, so lengths stay in the file's unit, as do any that you type. Only "
                "formulas of absolute size, which are left out, need `length_unit`.",
            )


def read_lengths(
    table: Table, name: str, option: str | None, are_larvae: bool = False, least: float = 1e-300
) -> tuple[pd.Series, ColumnUse]:
    """A column of lengths: in cm if their unit is stated, and otherwise as they are."""
    cells, stated = _stated_unit(table, name, "length", option, table.cells[name])
    unit, origin, is_weak = stated or Stated(FILE_UNITS, NOT_STATED)
    # Only larvae are a few mm long, so for other fish 1,759 mm has probably lost its thousands.
    marks = ".," if unit == "um" or (unit == "mm" and not are_larvae) else ""
    values, is_unread = parse_numbers(cells, table.source, small=False, doubtful_marks=marks)
    values = _refuse_bad_cells(table, name, "length", values, is_unread | (values < least))
    if is_weak and unit == "m" and values.max() > _LONGEST_ANIMAL:  # the M is of males, say
        unit, origin = FILE_UNITS, NOT_STATED
    # Rounding makes 357 mm and 35.7 cm the very same number, and so the same fit.
    return (values * CM_PER_UNIT.get(unit, 1)).round(9), ColumnUse("length", name, unit, origin)


def _read_ages(
    table: Table, name: str, cells: pd.Series, option: str | None, was_named: bool
) -> tuple[pd.Series, ColumnUse]:
    """A column of ages in years. Its ``cells`` have lost any plus signs."""
    cells, stated = _stated_unit(table, name, "age", option, cells)
    unit, origin, is_weak = stated or Stated("years", ASSUMED, is_weak=True)
    is_small = unit not in ("weeks", "days", "hours")
    values, is_unread = parse_numbers(cells, table.source, is_small, doubtful_marks=",")
    values = _refuse_bad_cells(table, name, "age", values, is_unread | (values < 0))
    if is_weak and (
        why := _doubt_about_age_unit(read_header(name, "age"), origin, values.max(), was_named)
    ):
        raise ask_for_age_unit(name, table.source, why)
    if unit != "years" and origin != "--age-unit":
        text = f"The ages in {name!r} were converted from {unit} to years, going by {origin}."
        table.note("units-read", text, "age_unit")
    return values / UNITS_PER_YEAR[unit], ColumnUse("age", name, unit, origin)


def ask_for_age_unit(header: str, source: str, why: str) -> InputError:
    return InputError(
        f"The unit of {header!r} in {source} is unclear: {why}. State it with `age_unit`: years, "
        "quarters, months, weeks or days."
    )


def _doubt_about_age_unit(
    header: Header, origin: str, oldest: float, was_named: bool
) -> str | None:
    """What leaves the unit of some ages in doubt. Any word that is not understood could be one."""
    is_old = bool(oldest > _SUSPECT_AGE)
    if origin == "its header" and header.units != ("years",) and not is_old:
        return f"one letter of its header could mean {header.units[0]}"
    if origin == ASSUMED and (header.scale or header.units):
        return f"its header says {header.scale or ' and '.join(header.units)!r}"
    signs_of_a_unit = [header.unknown_unit, is_old, not was_named]
    if origin == ASSUMED and header.unknown and signs_of_a_unit.count(True) >= 2:
        return f"natmort does not know what {' '.join(header.unknown)!r} means"
    return None


def _refuse_bad_cells(
    table: Table, name: str, role: str, values: pd.Series, is_bad: pd.Series
) -> pd.Series:
    codes = table.cells[name][is_bad].drop_duplicates().head(_CODES_NAMED).astype(str).str.strip()
    rule = "of 0 or more" if role == "age" else "above 0"
    problem = (
        f"which is not a number {rule}. Correct it; or if it means not recorded, add `missing` "
        f'"{role}={",".join(codes.str[:20])}".'
    )
    with table.noting_faults():
        refuse(table.cells[name], is_bad, table.source, problem)
    return values.mask(is_bad)


def _stated_unit(
    table: Table, name: str, role: str, option: str | None, cells: pd.Series
) -> tuple[pd.Series, Stated | None]:
    """The cells as bare numbers, and their unit if anything states it."""
    header = read_header(name, role)
    if header.transform:
        raise InputError(f"{name!r} of {table.source} holds a {header.transform}. Convert it back.")
    cells, in_cells = _units_in_cells(cells, role)
    defined = table.defined.get(role)
    stated = [Stated(defined.unit, defined.unit_from)] if defined and defined.header == name else []
    if len(header.units) == 1:
        stated.append(Stated(header.units[0], "its header", header.is_unit_a_letter))
    stated += [Stated(unit, "its cells") for unit in in_cells]
    stated += [Stated(option, f"--{role}-unit")] if option else []
    stated += [*_unit_columns(table, name, role, not stated), *_unit_in_title(table, role)]
    stated = [x for x in stated if not x.is_weak] or stated
    if len({x.unit for x in stated}) > 1:
        units = listing(f"{x.unit} (by {x.origin})" for x in stated)
        raise InputError(f"{name!r} has more than one unit: {units}. Leave out or correct one.")
    return cells, stated[0] if stated else None


def _units_in_cells(cells: pd.Series, role: str) -> tuple[pd.Series, list[str]]:
    """The cells without any units after their numbers, as in ``85 mm``; and those units."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, []
    codes, text = distinct_text(cells)
    parts = text[text.str[-1:].str.isalpha()].str.extract(r"^(.*\d)\s*([^\W\d]+)$").dropna()
    units = parts[1].map(lambda word: unit_named(word, role)).dropna()
    has_bare = len(units) and text.drop(units.index).str.match(r"\d").any()
    text[units.index] = parts[0][units.index]
    bare = ["years" if role == "age" else "no unit"] if has_bare else []
    return spread(text, codes, cells), sorted({*units, *bare})


def _unit_columns(table: Table, name: str, role: str, is_needed: bool) -> Iterator[Stated]:
    """A column such as ``length_unit``. One headed only ``unit`` could be that of a depth."""
    names = ALL_NAMES[role]
    for header in table.headers:
        pieces = set(segments(joined_words(header), names | _UNIT_HEADERS | {"of", "de"}) or ())
        if header != name and pieces & _UNIT_HEADERS:
            said = in_order(labels(table.cells[header]))
            units = {unit_named(cell, role) or "" for cell in said}
            if "" in units and pieces & names and (len(said) > 1 or (is_needed and role == "age")):
                raise InputError(f"Spell out the units in {header!r}, which has {listing(said)}.")
            units -= {""} if pieces & names else {"", "m", "ft"}
            yield from (
                Stated(x, f"the column {header!r}", not pieces & names) for x in sorted(units)
            )


def _unit_in_title(table: Table, role: str) -> list[Stated]:
    """A unit that a title or a remark gives, as in "Ages are in months" or "length (mm)"."""
    names = "|".join(NAMES[role])
    lines = [words(re.sub(r"[(\[:]", " in ", line)) for line in table.title.split("\n")]
    text = "\n".join(" ".join(x for x in line if x not in _FILLERS) for line in lines)
    said = re.findall(rf"\b(?:{names})[sn]? (?:in|en|em|i) (?!in\b|an\b)(\w\w+)", text)
    units = {unit_named(word, role) or "" for word in said} - {""}
    return [Stated(units.pop(), "the title", is_weak=True)] if len(units) == 1 else []


def _strip_plus_signs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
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


def _find_plus_group_marks(table: Table, name: str, age: pd.Series) -> pd.Series:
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


def use_class_middles(table: Table, name: str) -> None:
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


def blank_missing_codes(
    table: Table, codes: Mapping[str, list[str]], names: Mapping[str, str]
) -> None:
    """Empty the cells that hold a code. ``names`` has the columns of age and length."""
    for name, its_codes in codes.items():
        columns.refuse_comparison("missing", name)
        as_numbers = pd.to_numeric(pd.Series(its_codes), errors="coerce").dropna()
        for header in _headers_for(name, table, names):
            cells = table.cells[header]
            positions, text = distinct_text(cells)
            is_number = loose_numbers(text).isin(as_numbers) & ~text.str.endswith("+")
            is_code = is_number | text.str.casefold().isin([x.casefold() for x in its_codes])
            blanked = cells.astype(object).mask(is_code.to_numpy(bool)[positions], np.nan)
            table.cells = table.cells.assign(**{header: blanked.infer_objects()})


def _headers_for(name: str, table: Table, names: Mapping[str, str]) -> list[str]:
    if name.lower() in names:
        return [names[name.lower()]]
    weights = [x for x in table.headers if name.lower() == "weight" and rank(x, "weight")]
    return weights or [columns.named(table.headers, name, table.source)]
