"""Reading a table of stocks whose M is known."""

from typing import Any

import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import columns
from natmort.tables.cells import numbers, refuse
from natmort.tables.labels import labels
from natmort.tables.sources import load_table

_NUMBERS = {
    "M": {"m"},
    "K": {"k"},
    "L": {"l", "length"},
    "Linf": {"linf", "loo"},
    "tmax": {"tmax", "maxage", "amax"},
    "T": {"temp", "temperature", "tc"},
    "in_paper": {"paper"},  # "in" is dropped with the units
}
_LABELS = ("order", "family", "genus", "species", "stock")


def read_stocks(data: Any) -> tuple[pd.DataFrame, str]:
    """The columns that a calibration can use, with lengths in cm; and the table's name."""
    table, source = load_table(data)
    stems = {
        header: "".join(w for w in columns.words(header) if w not in columns.CM_PER_UNIT)
        or header.strip().lower()
        for header in table
    }
    found, units = {}, {}
    for name, spellings in _NUMBERS.items():
        matches = [header for header, stem in stems.items() if stem in spellings]
        if len(matches) > 1 and name in ("L", "Linf"):  # the same length in two units
            matches = [h for h in matches if columns.length_unit(h, None) == "cm"] or matches
        if len(matches) > 1:
            raise InputError(
                f"{source} has several columns for {name}: {listing(matches)}. Keep one."
            )
        if not matches:
            continue
        cells = table[matches[0]]
        found[name] = numbers(cells, source)
        if name not in ("T", "in_paper"):
            refuse(
                cells,
                found[name] <= 0,
                source,
                "but must be above 0. Correct it or leave it blank.",
            )
        if name in ("L", "Linf"):
            units[name] = columns.length_unit(matches[0], None)
            found[name] *= columns.CM_PER_UNIT[units[name] or "cm"]
    if not {"M", "K", "Linf"} <= set(found) or not {"L", "tmax"} & set(found):
        raise InputError(
            f"{source} needs columns M, K and Linf, with L (M at length) or tmax (adult M). "
            f"Its columns are: {listing(table, 30)}."
        )
    if len(units) == 2 and list(units.values()).count(None) == 1:
        raise InputError(f"Only one of L and Linf has a unit in {source}. Give it in both headers.")
    found |= {stem: labels(table[header]) for header, stem in stems.items() if stem in _LABELS}
    return pd.DataFrame(found), source
