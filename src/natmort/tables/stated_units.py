"""Where a unit is stated: in the header, an option, the cells, a column of units, or the title."""

import re
from dataclasses import dataclass

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import vocabulary
from natmort.tables.cells import distinct_text, has_numbers, is_missing, loose_numbers, refuse
from natmort.tables.headers import Header, rank, segments
from natmort.tables.table import Table
from natmort.tables.unit_sizes import SIZES
from natmort.tables.vocabulary import word_set, words

_UNIT_HEADERS = word_set("unit units uom unidad unidades unidade unite unites einheit enhet enhed")
_FILLERS = word_set("is are was were given measured recorded expressed reported all unit units of")
_UNITS_OF_DEPTH = {"m", "ft"}
_LONGEST_TYPICAL = 500  # cm. No sample of fish has half of them longer.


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
            f"`{role}_unit`."
        )
    in_header = _unit_in_header(table, name, role, header, option)
    in_column = _unit_column(table, name, role, cells, in_header is not None, option)
    if in_header and in_column and in_column.names != in_header.names:
        table.warn(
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
    if option is None:
        _doubt_the_scale(table, name, role, header, cells)
    if stated:
        return cells, stated[0]
    return cells, _unit_in_title(table, role) or _unit_of_precision(
        table, name, role, header, cells
    )


def _unit_in_header(
    table: Table, name: str, role: str, header: Header, option: str | None
) -> Stated | None:
    """The unit that a header states. One that rests on weak evidence yields to the option."""
    is_only_precision = header.is_unit_from_step and header.step and header.step.is_precision
    if not header.units or header.altered or is_only_precision:
        return None
    if option in header.units:
        return Stated(option, "its header")
    if option and header.is_unit_weak:
        if not header.is_unit_from_step:
            table.warn(
                "unit-overruled",
                f"{name!r} was read in {option}, as `{role}_unit` says, though a letter in its "
                f"header could mean {header.units[0]}.",
            )
        return None
    return Stated(header.units[0], "its header")


def _unit_of_precision(
    table: Table, name: str, role: str, header: Header, cells: pd.Series
) -> Stated | None:
    """The unit of "nearest mm", unless the values are too fine for it, as 49.2 is."""
    step = header.step
    if step is None or not header.is_unit_from_step:
        return None
    values = loose_numbers(cells)
    if SIZES[role][step.unit] < 1 and step.is_missed_by(values.where(values % 1 != 0, 0)):
        unit = None
    else:
        unit = Stated(step.unit, "the precision in its header")
    if step.unit != "years":
        usual = "cm" if role == "length" else "years"
        table.warn(
            "only-precision-stated",
            f"{name!r} states a precision, but no unit. Going by that and by its values, it was "
            f"read in {step.unit if unit else usual}. State the unit with `{role}_unit`.",
        )
    return unit


def _doubt_the_scale(table: Table, name: str, role: str, header: Header, cells: pd.Series) -> None:
    step = header.step
    if step is None or header.units != (step.unit,):
        return
    values = loose_numbers(cells)
    if step.could_be_scale_of(values):
        largest = values.max()
        table.warn(
            "precision-or-scale",
            f"{name!r} holds only whole numbers, so {step.text!r} may be its unit and not its "
            f"precision. The largest was read as {largest:g} {step.unit}. If it means "
            f"{largest * step.size:g}, multiply the column by {step.size:g}. If not, confirm the "
            f"unit with `{role}_unit`.",
        )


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
    table: Table, name: str, role: str, cells: pd.Series, is_in_header: bool, option: str | None
) -> Stated | None:
    """A column such as ``length_unit``, or just ``units``, that gives each row's unit."""
    names = vocabulary.NAMES[role] | vocabulary.OTHER_NAMES[role]
    is_needed = not (is_in_header or option)
    for header in table.headers:
        pieces = set(segments("".join(words(header)), names | _UNIT_HEADERS | {"of", "de"}) or ())
        if header == name or not pieces & _UNIT_HEADERS:
            continue
        positions, text = distinct_text(table.cells[header])
        said = text[~text.map(is_missing).to_numpy(bool)]
        unit = said.map(lambda cell: vocabulary.UNITS[role].get("".join(words(cell))))
        if len(said) and unit.notna().all():
            by_row = pd.Series(unit.reindex(text.index).to_numpy()[positions], cells.index)
            rival = None if pieces & names else _rival_for_units(table, header, name)
            if rival and option and set(unit) != {option}:
                continue
            if rival and role == "length" and set(unit) <= _UNITS_OF_DEPTH:
                is_ours = _suits_fish(cells, by_row)
                if is_needed:
                    _note_shared_units(table, header, name, rival, is_ours)
                if not is_ours:
                    continue
            return _for_each_row(by_row, cells, f"the column {header!r}", table)
        if len(said) and pieces & names and (is_needed or len(said) > 1):
            doubt = (
                f"The column {header!r} of {table.source} holds {listing(said, 5)}, which natmort "
                f"cannot read as a unit of {role}."
            )
            if len(said) > 1 and is_needed:
                raise InputError(f"{doubt} Spell the units out, or state one with `{role}_unit`.")
            table.warn("unit-column-unused", f"{doubt} It was not used.")
    return None


def _rival_for_units(table: Table, unit_header: str, name: str) -> str | None:
    """Another measurement, such as depth, that stands just before a column headed only "unit"."""
    position = table.headers.index(unit_header)
    before = table.headers[position - 1]
    is_of_the_fish = before == name or any(rank(before, role) for role in ("age", "weight"))
    return before if position and not is_of_the_fish and has_numbers(table.cells[before]) else None


def _suits_fish(lengths: pd.Series, units: pd.Series) -> bool:
    in_cm = loose_numbers(lengths) * units.map(SIZES["length"]).astype(float)
    return bool(in_cm.median() <= _LONGEST_TYPICAL)


def _note_shared_units(table: Table, header: str, name: str, rival: str, is_used: bool) -> None:
    fate = "used" if is_used else "not used"
    table.warn(
        "unit-column-shared",
        f"The column {header!r} could give the unit of {name!r} or of {rival!r}. Going by the "
        f"size of the fish, it was {fate} for {name!r}. State the unit with `length_unit`.",
    )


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
            is_name = {name, re.sub(r"(s|n)$", "", name)} & vocabulary.NAMES[role]  # or its plural
            if is_name and link in ("in", "en", "em", "i") and unit[1:]:
                units.add(None if unit in ("in", "an") else vocabulary.UNITS[role].get(unit))
    units.discard(None)
    return Stated(str(units.pop()), "the title") if len(units) == 1 else None
