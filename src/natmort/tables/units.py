"""Ages in years and lengths in cm, by the unit that the file or an option states.

A length with no stated unit is left as it is. An age with none is taken as years, unless
something suggests otherwise.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from natmort.core.length_unit import FILE_UNITS
from natmort.errors import InputError, listing
from natmort.tables import vocabulary
from natmort.tables.cells import distinct_text, parse_numbers, refuse, spread
from natmort.tables.headers import Header, read_header, segments
from natmort.tables.labels import in_order, labels
from natmort.tables.table import ColumnUse, Table
from natmort.tables.vocabulary import unit_named, word_set, words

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


class Stated(NamedTuple):
    """A unit, and what states it. A weak statement yields to any other."""

    unit: str
    origin: str
    is_weak: bool = False


def read_lengths(
    table: Table, name: str, option: str | None, are_larvae: bool = False, least: float = 1e-300
) -> tuple[pd.Series, ColumnUse]:
    """A column of lengths: in cm if their unit is stated, and otherwise as they are."""
    cells, stated = _stated_unit(table, name, "length", option, table.cells[name])
    unit, origin, is_weak = stated or Stated(FILE_UNITS, NOT_STATED)
    # Only larvae are a few mm long, so for other fish 1,759 mm has probably lost its thousands.
    marks = ".," if unit == "um" or (unit == "mm" and not are_larvae) else ""
    values, is_unread = parse_numbers(cells, table.source, small=False, doubtful_marks=marks)
    values = _without_faults(table, name, "length", values, is_unread | (values < least))
    if is_weak and unit == "m" and values.max() > _LONGEST_ANIMAL:  # the M is of males, say
        unit, origin = FILE_UNITS, NOT_STATED
    # Rounding makes 357 mm and 35.7 cm the very same number, and so the same fit.
    return (values * CM_PER_UNIT.get(unit, 1)).round(9), ColumnUse("length", name, unit, origin)


def read_ages(
    table: Table, name: str, cells: pd.Series, option: str | None, was_named: bool
) -> tuple[pd.Series, ColumnUse]:
    """A column of ages in years. Its ``cells`` have lost any plus signs."""
    cells, stated = _stated_unit(table, name, "age", option, cells)
    unit, origin, is_weak = stated or Stated("years", ASSUMED, is_weak=True)
    is_small = unit not in ("weeks", "days", "hours")
    values, is_unread = parse_numbers(cells, table.source, is_small, doubtful_marks=",")
    values = _without_faults(table, name, "age", values, is_unread | (values < 0))
    if is_weak and (why := _doubt(read_header(name, "age"), origin, values.max(), was_named)):
        raise ask_for_age_unit(name, table.source, why)
    if unit != "years" and origin != "--age-unit":
        text = f"The ages in {name!r} were converted from {unit} to years, going by {origin}."
        table.note("ages-converted", text, "age_unit")
    return values / UNITS_PER_YEAR[unit], ColumnUse("age", name, unit, origin)


def ask_for_age_unit(header: str, source: str, why: str) -> InputError:
    return InputError(
        f"The unit of {header!r} in {source} is unclear: {why}. State it with `age_unit`: years, "
        "quarters, months, weeks or days."
    )


def _doubt(header: Header, origin: str, oldest: float, was_named: bool) -> str | None:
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


def _without_faults(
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
    names = vocabulary.NAMES[role] | vocabulary.OTHER_NAMES[role]
    for header in table.headers:
        pieces = set(segments("".join(words(header)), names | _UNIT_HEADERS | {"of", "de"}) or ())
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
    names = "|".join(vocabulary.NAMES[role])
    lines = [words(re.sub(r"[(\[:]", " in ", line)) for line in table.title.split("\n")]
    text = "\n".join(" ".join(x for x in line if x not in _FILLERS) for line in lines)
    said = re.findall(rf"\b(?:{names})[sn]? (?:in|en|em|i) (?!in\b|an\b)(\w\w+)", text)
    units = {unit_named(word, role) or "" for word in said} - {""}
    return [Stated(units.pop(), "the title", is_weak=True)] if len(units) == 1 else []
