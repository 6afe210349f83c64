"""Where a unit is stated: in the header, an option, the cells, a column of units, or the title."""

import re
from dataclasses import dataclass

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import vocabulary
from natmort.tables.cells import distinct_text, is_missing, refuse
from natmort.tables.headers import Header, segments
from natmort.tables.table import Table
from natmort.tables.vocabulary import word_set, words

_UNIT_HEADERS = word_set("unit units uom unidad unidades unidade unite unites einheit enhet enhed")
_FILLERS = word_set("is are was were given measured recorded expressed reported all unit units of")


@dataclass(frozen=True)
class Stated:
    """A unit for the whole column, or one for each row."""

    unit: str | pd.Series
    origin: str

    @property
    def names(self) -> list[str]:
        return [self.unit] if isinstance(self.unit, str) else sorted(self.unit.dropna().unique())

    def factor(self, factors: dict[str, float]) -> float | pd.Series:
        return factors[self.unit] if isinstance(self.unit, str) else self.unit.map(factors)


def stated_unit(
    table: Table,
    name: str,
    role: str,
    header: Header,
    option: str | None,
    cells: pd.Series | None = None,
) -> tuple[pd.Series, Stated | None]:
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
        in_header = Stated(option if option in header.units else header.units[0], "its header")
    in_column = _unit_column(table, name, role, cells, is_needed=not (in_header or option))
    if in_header and in_column and in_column.names != in_header.names:
        table.note(
            "unit-column-disagrees",
            f"{name!r} was read in {in_header.unit}, though {in_column.origin} says "
            f"{' and '.join(in_column.names)}. If the header is wrong, correct it.",
        )
        in_column = None
    stated = [statement for statement in (in_header, in_cells, in_column) if statement]
    stated += [Stated(option, f"--{role}-unit")] if option else []
    for other in stated[1:]:
        if other.names != stated[0].names:
            raise InputError(
                f"For the column {name!r}, {stated[0].origin} says {listing(stated[0].names)}, "
                f"but {other.origin} says {listing(other.names)}. Leave out or correct one."
            )
    return cells, stated[0] if stated else _unit_in_title(table, role)


def _unit_in_cells(cells: pd.Series, role: str, table: Table) -> tuple[pd.Series, Stated | None]:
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
) -> Stated | None:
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


def _for_each_row(units: pd.Series, cells: pd.Series, origin: str, table: Table) -> Stated:
    if units.nunique() == 1:
        return Stated(units.dropna().iloc[0], origin)
    lacking = cells[units.isna()]
    problem = "with no unit, where other rows differ in theirs. Give its unit."
    refuse(lacking, ~lacking.map(is_missing).to_numpy(bool), table.source, problem)
    return Stated(units, origin)


def _unit_in_title(table: Table, role: str) -> Stated | None:
    """A unit that a title or a remark gives, as in "Ages are in months" or "length (mm)"."""
    units = set()
    for line in table.title.split("\n"):
        said = [word for word in words(re.sub(r"[(\[:]", " in ", line)) if word not in _FILLERS]
        for name, link, unit in zip(said, said[1:], said[2:], strict=False):
            if name in vocabulary.NAMES[role] and link in ("in", "en", "em", "i") and unit[1:]:
                units.add(None if unit in ("in", "an") else vocabulary.UNITS[role].get(unit))
    units.discard(None)
    return Stated(str(units.pop()), "the title") if len(units) == 1 else None
