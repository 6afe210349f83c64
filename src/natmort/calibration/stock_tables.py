"""Reading a table of stocks whose M is known."""

import re
from typing import Any

import pandas as pd

from natmort.errors import InputError, listing, warn
from natmort.tables.cells import numbers, refuse
from natmort.tables.extras import remove_extras
from natmort.tables.header_row import COMPLETE, Row
from natmort.tables.headers import read_header
from natmort.tables.labels import labels
from natmort.tables.sources import load_table
from natmort.tables.table import Table
from natmort.tables.units import ASSUMED, UNITS_PER_YEAR, lengths_in_cm
from natmort.tables.vocabulary import UNITS, words

# For each quantity: its spellings, and the kind of unit that may follow them.
_QUANTITIES = {
    "M": ("m|naturalmortality", "rate"),
    "K": ("k|vbk", "rate"),
    "L": ("l|length", "length"),
    "Linf": ("linf|loo|linfinity|asymptoticlength", "length"),
    "tmax": ("tmax|maxage|amax|maximumage", "age"),
    "T": ("temp|temperature|tc", "temperature"),
    "in_paper": ("inpaper|paper", "none"),
}
_UNIT_WORDS = {
    "rate": {*UNITS["age"], "1", "per"},
    "age": {*UNITS["age"], "in"},
    "length": set(UNITS["length"]),
    "temperature": {"c", "oc", "deg", "degc", "degrees", "celsius"},
    "none": set(),
}
_LABELS = ("order", "family", "genus", "species", "stock")
_GIANT_LINF = 250  # cm. No table of stocks has half of its Linf above this.


def read_stocks(data: Any) -> tuple[pd.DataFrame, str]:
    """The columns that a calibration can use, in cm and years; and the table's name."""
    table = load_table(data, _header_score)
    headers = {name: header for name in _QUANTITIES if (header := _find(table, name))}
    if not {"M", "K", "Linf"} <= set(headers) or not {"L", "tmax"} & set(headers):
        raise InputError(
            f"{table.source} needs columns M, K and Linf, with L (M at length) or tmax (adult M). "
            f"Its columns are: {listing(table.headers, 30)}."
        )
    remove_extras(table, [headers[name] for name in ("M", "K", "Linf")])
    stocks, assumed = {}, []
    for name, header in headers.items():
        kind = _QUANTITIES[name][1]
        if kind == "length":
            stocks[name], use = lengths_in_cm(table, header, None)
            assumed.append(use.unit_from == ASSUMED)
        else:
            stocks[name] = _in_years(table, header, kind)
        if name not in ("T", "in_paper"):
            problem = "but must be above 0. Correct it or leave it blank."
            refuse(table.cells[header], stocks[name] <= 0, table.source, problem)
    if any(assumed) and not all(assumed):
        raise InputError(
            f"Only one of L and Linf has a unit in {table.source}. Give it in both headers."
        )
    if all(assumed) and "L" not in stocks and stocks["Linf"].median() > _GIANT_LINF:
        table.notes.append(
            f"{table.source} gives no unit for Linf. Read as cm, half of its stocks grow past "
            f"{stocks['Linf'].median() / 100:.3g} m, so it is probably in mm. Head it Linf_mm."
        )
    for header in table.headers:
        if (name := "".join(words(header))) in _LABELS:
            stocks[name] = labels(table.cells[header])
    for why, rows in table.dropped.items():
        warn(f"In {table.source}, {rows:,} rows with {why} were left out.")
    for note in table.notes:
        warn(note)
    return pd.DataFrame(stocks), table.source


def _names(header: str, quantity: str) -> bool:
    """Whether a header is a quantity's name, followed by nothing but a unit."""
    spellings, kind = _QUANTITIES[quantity]
    said = words(header)
    return any(
        re.fullmatch(spellings, "".join(said[:end])) and set(said[end:]) <= _UNIT_WORDS[kind]
        for end in range(1, len(said) + 1)
    )


def _header_score(cells: Row) -> int:
    named = [any(_names(cell, name) for cell in cells) for name in ("M", "K", "Linf")]
    return COMPLETE if all(named) else sum(named)


def _find(table: Table, quantity: str) -> str | None:
    matches = [header for header in table.headers if _names(header, quantity)]
    if _QUANTITIES[quantity][1] == "length":  # the same length in two units
        matches = [h for h in matches if read_header(h, "length").units == ("cm",)] or matches
    if len(matches) > 1:
        raise InputError(
            f"{table.source} has several columns for {quantity}: {listing(matches)}. Keep one."
        )
    return matches[0] if matches else None


def _in_years(table: Table, header: str, kind: str) -> pd.Series:
    """Numbers, with any rate made a rate per year and any age made years."""
    values = numbers(table.cells[header], table.source, small=True)
    units = read_header(header, "age").units if kind in ("rate", "age") else ()
    if not units:
        return values
    return (
        values * UNITS_PER_YEAR[units[0]] if kind == "rate" else values / UNITS_PER_YEAR[units[0]]
    )
