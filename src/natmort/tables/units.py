"""The unit of a column of lengths or ages, and where it came from.

A unit can be stated in the header, an option, the cells, a column of units, or the title.
"""

import re
from dataclasses import dataclass

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import vocabulary
from natmort.tables.cells import distinct_text, is_missing, numbers, refuse
from natmort.tables.headers import Header, read_header, segments
from natmort.tables.table import Table
from natmort.tables.vocabulary import word_set, words

CM_PER_UNIT = {"cm": 1.0, "mm": 0.1, "m": 100.0, "in": 2.54, "um": 1e-4, "dm": 10.0, "ft": 30.48}
UNITS_PER_YEAR = {
    "years": 1.0,
    "half-years": 2.0,
    "quarters": 4.0,
    "months": 12.0,
    "weeks": 365.25 / 7,
    "days": 365.25,
    "hours": 365.25 * 24,
}
SIZES = {"length": CM_PER_UNIT, "age": {unit: 1 / n for unit, n in UNITS_PER_YEAR.items()}}
ASSUMED = "assumed"

_UNIT_HEADERS = word_set("unit units uom unidad unidades unidade unite unites einheit enhet enhed")
_FILLERS = word_set("is are was were given measured recorded expressed reported all unit units of")
_LONGEST_ANIMAL = 35  # metres
_SUSPECT_AGE = 20  # most samples in a smaller unit than years run past this number


@dataclass(frozen=True)
class ColumnUse:
    """A column that was read: what it holds, its unit, and where that unit came from."""

    role: str
    header: str
    unit: str
    unit_from: str


@dataclass(frozen=True)
class _Stated:
    """A unit for the whole column, or one for each row."""

    unit: str | pd.Series
    origin: str

    @property
    def names(self) -> list[str]:
        return [self.unit] if isinstance(self.unit, str) else sorted(self.unit.dropna().unique())

    def factor(self, factors: dict[str, float]) -> float | pd.Series:
        return factors[self.unit] if isinstance(self.unit, str) else self.unit.map(factors)


def lengths_in_cm(
    table: Table, name: str, option: str | None, are_larvae: bool = False
) -> tuple[pd.Series, ColumnUse]:
    """A column of lengths. With no unit stated they are taken as cm, and the use says so."""
    header = read_header(name, "length")
    cells, stated = _stated_unit(table, name, "length", header, option)
    stated = stated or _Stated("cm", ASSUMED)
    if len(header.units) > 1:
        table.note(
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
    cells, stated = _stated_unit(table, name, "age", header, option, cells)
    has_thousands = stated is not None and bool({"weeks", "days", "hours"} & set(stated.names))
    values = numbers(cells, table.source, small=not has_thousands, doubtful_marks=",")
    if stated is None:
        _account_for_unknown_words(table, name, header, values.max(), was_named)
        stated = _Stated("years", ASSUMED)
    elif stated.names != ["years"] and stated.origin != "--age-unit":
        table.note(
            "ages-converted",
            f"The ages in {name!r} were converted from {' and '.join(stated.names)} to years, "
            f"going by {stated.origin}.",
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
        table.note(
            "unknown-word-in-header",
            f"{doubt}, and took the ages as years. State it with `age_unit`.",
        )


def _ask_for_age_unit(table: Table, doubt: str) -> InputError:
    return InputError(
        f"The unit of the ages in {table.source} is unclear: {doubt}. State it with --age-unit "
        "(age_unit in Python): years, quarters, months, weeks or days."
    )


def _stated_unit(
    table: Table,
    name: str,
    role: str,
    header: Header,
    option: str | None,
    cells: pd.Series | None = None,
) -> tuple[pd.Series, _Stated | None]:
    """The cells as bare numbers, and their unit if anything states it."""
    cells, in_cells = _unit_in_cells(table.cells[name] if cells is None else cells, role, table)
    if header.altered and (option is None or header.altered in vocabulary.TRANSFORMS):
        raise InputError(
            f"By its header, {name!r} of {table.source} does not hold plain {role}s "
            f"({header.altered}). Convert it; or, if it is in a plain unit, state that with "
            f"--{role}-unit."
        )
    in_header = None
    if header.units and not header.altered:
        in_header = _Stated(option if option in header.units else header.units[0], "its header")
    in_column = _unit_column(table, name, role, cells, is_needed=not (in_header or option))
    if in_header and in_column and in_column.names != in_header.names:
        table.note(
            "unit-column-disagrees",
            f"{name!r} was read in {in_header.unit}, though {in_column.origin} says "
            f"{' and '.join(in_column.names)}. If the header is wrong, correct it.",
        )
        in_column = None
    stated = [x for x in (in_header, in_cells, in_column) if x]
    stated += [_Stated(option, f"--{role}-unit")] if option else []
    for other in stated[1:]:
        if other.names != stated[0].names:
            raise InputError(
                f"For the column {name!r}, {stated[0].origin} says {listing(stated[0].names)}, "
                f"but {other.origin} says {listing(other.names)}. Leave out or correct one."
            )
    return cells, stated[0] if stated else _unit_in_title(table, role)


def _unit_in_cells(cells: pd.Series, role: str, table: Table) -> tuple[pd.Series, _Stated | None]:
    """Units written after the numbers, as in ``85 mm``."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells, None
    positions, text = distinct_text(cells)
    lettered = text[text.str[-1:].str.isalpha()]
    parts = lettered.str.extract(r"^(.*\d)\s*([^\W\d]+)$")
    unit = parts[1].dropna().map(lambda word: vocabulary.UNITS[role].get("".join(words(word))))
    unit = unit.dropna()
    if unit.empty:
        return cells, None
    text[unit.index] = parts[0][unit.index]
    bare = pd.Series(text.to_numpy()[positions], cells.index, name=cells.name)
    by_row = pd.Series(unit.reindex(text.index).to_numpy()[positions], cells.index)
    return bare, _for_each_row(by_row, bare, "its cells", table)


def _unit_column(
    table: Table, name: str, role: str, cells: pd.Series, is_needed: bool
) -> _Stated | None:
    """A column such as ``length_unit``, or just ``units``, that gives each row's unit."""
    names = vocabulary.NAMES[role] | vocabulary.OTHER_NAMES[role]
    for header in table.headers:
        pieces = set(segments("".join(words(header)), names | _UNIT_HEADERS | {"of", "de"}) or ())
        if header == name or not pieces & _UNIT_HEADERS:
            continue
        positions, text = distinct_text(table.cells[header])
        said = text[~text.map(is_missing).to_numpy(bool)]
        unit = said.map(lambda cell: vocabulary.UNITS[role].get("".join(words(cell))))
        if len(said) and unit.notna().all():
            by_row = pd.Series(unit.reindex(text.index).to_numpy()[positions], cells.index)
            return _for_each_row(by_row, cells, f"the column {header!r}", table)
        if len(said) and pieces & names and (is_needed or len(said) > 1):
            doubt = (
                f"The column {header!r} of {table.source} holds {listing(said, 5)}, which natmort "
                f"cannot read as a unit of {role}."
            )
            if len(said) > 1 and is_needed:
                raise InputError(f"{doubt} Spell the units out, or state one with --{role}-unit.")
            table.note("unit-column-unused", f"{doubt} It was not used.")
    return None


def _for_each_row(units: pd.Series, cells: pd.Series, origin: str, table: Table) -> _Stated:
    if units.nunique() == 1:
        return _Stated(units.dropna().iloc[0], origin)
    lacking = cells[units.isna()]
    problem = "with no unit, where other rows differ in theirs. Give its unit."
    refuse(lacking, ~lacking.map(is_missing).to_numpy(bool), table.source, problem)
    return _Stated(units, origin)


def _unit_in_title(table: Table, role: str) -> _Stated | None:
    """A unit that a title or a remark gives, as in "Ages are in months" or "length (mm)"."""
    units = set()
    for line in table.title.split("\n"):
        said = [word for word in words(re.sub(r"[(\[:]", " in ", line)) if word not in _FILLERS]
        for name, link, unit in zip(said, said[1:], said[2:], strict=False):
            if name in vocabulary.NAMES[role] and link in ("in", "en", "em", "i") and unit[1:]:
                units.add(None if unit in ("in", "an") else vocabulary.UNITS[role].get(unit))
    units.discard(None)
    return _Stated(str(units.pop()), "the title") if len(units) == 1 else None
