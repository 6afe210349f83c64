"""Lengths in cm and ages in years, with the unit that they had and where it came from."""

import re
from dataclasses import dataclass

import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import numbers, refuse
from natmort.tables.headers import Header, read_header
from natmort.tables.stated_units import Stated, stated_unit
from natmort.tables.table import Table
from natmort.tables.unit_sizes import CM_PER_UNIT, UNITS_PER_YEAR

ASSUMED = "assumed"

_LONGEST_ANIMAL = 35  # metres
_SUSPECT_AGE = 20  # most samples in a smaller unit than years run past this number


@dataclass(frozen=True)
class ColumnUse:
    """A column that was read: what it holds, its unit, and where that unit came from."""

    role: str
    header: str
    unit: str
    unit_from: str


def lengths_in_cm(
    table: Table, name: str, option: str | None, are_larvae: bool = False
) -> tuple[pd.Series, ColumnUse]:
    """A column of lengths. With no unit stated they are taken as cm, and the use says so."""
    header = read_header(name, "length")
    cells, stated = stated_unit(table, name, "length", header, option)
    stated = stated or Stated("cm", ASSUMED)
    if len(header.units) > 1:
        table.warn(
            "two-units-in-header", f"{name!r} names two units, and was read in {header.units[0]}."
        )
    # Only larvae are a few mm long, so for other fish 1,759 mm has probably lost its thousands.
    in_doubt = "um" in stated.names or ("mm" in stated.names and not are_larvae)
    marks = ".," if in_doubt else "," if stated.origin == ASSUMED and not are_larvae else ""
    values = numbers(cells, table.source, doubtful_marks=marks)
    if stated.names == ["m"] and not re.search(r"(?i:met)|[(\[] ?m ?[)\]]", name) and not option:
        problem = (
            "too long for metres. If the M means males, put the unit in the header, such as _cm."
        )
        refuse(cells, values > _LONGEST_ANIMAL, table.source, problem)
    # Rounding makes 357 mm and 35.7 cm the very same number, and so the same fit.
    length = (values * stated.factor(CM_PER_UNIT)).round(9)
    return length, ColumnUse("length", name, " and ".join(stated.names), stated.origin)


def ages_in_years(
    table: Table, name: str, cells: pd.Series, option: str | None, was_named: bool
) -> tuple[pd.Series, ColumnUse]:
    """A column of ages, whose ``cells`` have lost any plus signs."""
    header = read_header(name, "age")
    if len(header.units) > 1 and option not in header.units:
        raise _ask_for_age_unit(table, f"{name!r} names both {' and '.join(header.units)}")
    cells, stated = stated_unit(table, name, "age", header, option, cells)
    has_thousands = stated is not None and bool({"weeks", "days", "hours"} & set(stated.names))
    values = numbers(cells, table.source, small=not has_thousands, doubtful_marks=",")
    if stated is None:
        _account_for_unknown_words(table, name, header, values.max(), was_named)
        stated = Stated("years", ASSUMED)
    elif stated.names != ["years"] and stated.origin != "--age-unit":
        table.note(
            "ages-converted",
            f"The ages in {name!r} were converted from {' and '.join(stated.names)} to years, "
            f"going by {stated.origin}.",
            "age_unit",
        )
    age = values / stated.factor(UNITS_PER_YEAR)
    return age, ColumnUse("age", name, " and ".join(stated.names), stated.origin)


def _account_for_unknown_words(
    table: Table, name: str, header: Header, oldest: float, was_named: bool
) -> None:
    """Any word that is not understood could be a unit. Two signs that it is stop the reading."""
    if not header.unknown:
        return
    signs = sum(map(bool, [header.unknown_unit, oldest > _SUSPECT_AGE, not was_named]))
    doubt = f"natmort does not know what {' '.join(header.unknown)!r} means in {name!r}"
    if signs >= 2:
        raise _ask_for_age_unit(table, f"{doubt}, whose ages run to {oldest:g}")
    if signs:
        table.warn(
            "unknown-word-in-header",
            f"{doubt}, and took the ages as years. State it with `age_unit`.",
        )


def _ask_for_age_unit(table: Table, doubt: str) -> InputError:
    return InputError(
        f"The unit of the ages in {table.source} is unclear: {doubt}. State it with `age_unit`: "
        "years, quarters, months, weeks or days."
    )
