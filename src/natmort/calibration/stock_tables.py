"""Reading a table of stocks whose M is known."""

import re
from typing import NamedTuple

import pandas as pd

from natmort.core.types import TableSource
from natmort.errors import InputError, listing, warn
from natmort.tables.cells import Table, numbers, refuse
from natmort.tables.headers import UNITS, read_header, words
from natmort.tables.labels import labels
from natmort.tables.layouts import COMPLETE, Row
from natmort.tables.measurements import NOT_STATED, UNITS_PER_YEAR, read_lengths
from natmort.tables.rows import remove_extras
from natmort.tables.side_tables import finish
from natmort.tables.sources import load_table


class _Quantity(NamedTuple):
    spellings: str  # a regular expression, for a header's words run together
    kind: str  # of the unit that may follow


_QUANTITIES = {
    "M": _Quantity("m|naturalmortality", "rate"),
    "K": _Quantity("k|vbk", "rate"),
    "L": _Quantity("l|length", "length"),
    "Linf": _Quantity("linf|loo|linfinity|asymptoticlength", "length"),
    "tmax": _Quantity("tmax|maxage|amax|maximumage", "age"),
    "T": _Quantity("temp|temperature|tc", "temperature"),
    "in_paper": _Quantity("inpaper|paper", "none"),
}
_REQUIRED = ("M", "K", "Linf")
_MAY_BE_ZERO_OR_LESS = ("T", "in_paper")
_UNIT_WORDS = {
    "rate": {*UNITS["age"], "1", "per"},
    "age": {*UNITS["age"], "in"},
    "length": set(UNITS["length"]),
    "temperature": {"c", "oc", "deg", "degc", "degrees", "celsius"},
    "none": set(),
}
_LABELS = ("order", "family", "genus", "species", "stock")
_GIANT_LINF = 250  # cm. No table of stocks has half of its Linf above this.


def read_stocks(data: TableSource) -> tuple[pd.DataFrame, str]:
    """The columns that a calibration can use, in cm and years; and the table's name."""
    table = load_table(data, _header_score)
    headers = _find_headers(table)
    remove_extras(table, [headers[name] for name in _REQUIRED])
    columns, cm_was_assumed = _read_quantities(table, headers)
    for header in table.headers:
        name = "".join(words(header))
        if name in _LABELS:
            columns[name] = labels(table.cells[header])

    finish(table)
    if cm_was_assumed and "L" not in columns:  # with L, only the ratio L / Linf is used
        _warn_if_in_mm(columns["Linf"], table.source)
    return pd.DataFrame(columns), table.source


def _is_header_of(header: str, name: str) -> bool:
    """Whether a header is a quantity's name, followed by nothing but a unit."""
    quantity = _QUANTITIES[name]
    header_words = words(header)
    for split in range(1, len(header_words) + 1):
        spelling = "".join(header_words[:split])
        unit = set(header_words[split:])
        if re.fullmatch(quantity.spellings, spelling) and unit <= _UNIT_WORDS[quantity.kind]:
            return True
    return False


def _header_score(cells: Row) -> int:
    """How much a row looks like the header: the number of required quantities that it names."""
    is_named = [any(_is_header_of(cell, name) for cell in cells) for name in _REQUIRED]
    return COMPLETE if all(is_named) else sum(is_named)


def _find_headers(table: Table) -> dict[str, str]:
    """The header of each quantity that the table has."""
    headers = {}
    for name in _QUANTITIES:
        header = _find_header(table, name)
        if header:
            headers[name] = header
    has_required = all(name in headers for name in _REQUIRED)
    if not has_required or ("L" not in headers and "tmax" not in headers):
        raise InputError(
            f"{table.source} needs columns M, K and Linf, with L (M at length) or tmax (adult M). "
            f"Its columns are: {listing(table.headers, 30)}."
        )
    return headers


def _find_header(table: Table, name: str) -> str | None:
    matches = [header for header in table.headers if _is_header_of(header, name)]
    if _QUANTITIES[name].kind == "length":  # the same length may be given in two units
        in_cm = [header for header in matches if read_header(header, "length").units == ("cm",)]
        matches = in_cm or matches
    if len(matches) > 1:
        raise InputError(
            f"{table.source} has several columns for {name}: {listing(matches)}. Keep one."
        )
    return matches[0] if matches else None


def _read_quantities(table: Table, headers: dict[str, str]) -> tuple[dict[str, pd.Series], bool]:
    """Each quantity in cm and years; and whether the lengths had no unit, so cm was assumed."""
    columns = {}
    unit_was_assumed = []
    for name, header in headers.items():
        kind = _QUANTITIES[name].kind
        if kind == "length":
            columns[name], column_use = read_lengths(table, header, None)
            unit_was_assumed.append(column_use.unit_from == NOT_STATED)
        else:
            columns[name] = _in_years(table, header, kind)
        if name not in _MAY_BE_ZERO_OR_LESS:
            problem = "but must be above 0. Correct it or leave it blank."
            refuse(table.cells[header], columns[name] <= 0, table.source, problem)
    if any(unit_was_assumed) and not all(unit_was_assumed):
        raise InputError(
            f"Only one of L and Linf has a unit in {table.source}. Give it in both headers."
        )
    return columns, all(unit_was_assumed)


def _in_years(table: Table, header: str, kind: str) -> pd.Series:
    """Numbers, with any rate made a rate per year and any age made years."""
    values = numbers(table.cells[header], table.source, small=True)
    if kind not in ("rate", "age"):
        return values
    units = read_header(header, "age").units
    if not units:
        return values
    units_per_year = UNITS_PER_YEAR[units[0]]
    return values * units_per_year if kind == "rate" else values / units_per_year


def _warn_if_in_mm(Linf: pd.Series, source: str) -> None:
    if Linf.median() > _GIANT_LINF:
        warn(
            "unit-doubtful",
            f"{source} gives no unit for Linf. Read as cm, half of its stocks grow past "
            f"{Linf.median() / 100:.3g} m, so it is probably in mm. Head it Linf_mm.",
        )
