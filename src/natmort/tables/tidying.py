"""Rows that are not fish, and tables that are not one row a fish."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from natmort.errors import InputError, listing
from natmort.tables import columns
from natmort.tables.cells import distinct_text, is_number, numbers
from natmort.tables.labels import in_order, labels

_TOTALS = (
    r"(grand |sub-?)?(totals?|totales|totaux|totalt|sum|suma|soma|somme|summe|summa|i alt|samtals"
    r"|gesamt(ergebnis)?|yhteensä|mean|average|promedio|moyenne|mittelwert)\W*"
)
_SUMMARY = rf"({_TOTALS}(\(.*)?|sd|std\.? ?dev\.?|min(imum)?|max(imum)?|median)$"
_LAST = 8  # the rows at the foot that may be totals or remarks


def without_extras(
    table: pd.DataFrame, key: Sequence[str], dropped: dict[str, int]
) -> pd.DataFrame:
    """The table less its totals, remarks and repeated headers, which are counted in ``dropped``."""
    extra = {
        why: pd.Series(False, table.index) for why in ("totals", "remarks", "a repeated header")
    }
    for name in dict.fromkeys([*table.columns[:1], *key]):
        if table[name].dtype == object:
            codes, text = distinct_text(table[name])
            extra["totals"] |= text.str.fullmatch(_TOTALS, case=False).to_numpy()[codes]
            if name in key:
                extra["a repeated header"] |= (text == name).to_numpy()[codes]
            if name == table.columns[0] and not name.startswith("#"):
                remark = np.flatnonzero(text.str.match(r"#\s*[^\d\s]").to_numpy()[codes])
                numeric = table.iloc[remark][list(key)].map(is_number).any(axis=1).to_numpy(bool)
                extra["remarks"].iloc[remark[~numeric]] = True
    for at in range(len(table) - 1, max(len(table) - _LAST, 0) - 1, -1):
        cells = table.iloc[at].map(lambda cell: "" if pd.isna(cell) else str(cell).strip())
        filled = cells[cells != ""].tolist()
        labels_of_summary = filled if (cells == "").any() else filled[:1]
        if any(re.match(_SUMMARY, cell, re.I) for cell in labels_of_summary):
            extra["totals"].iloc[at] = True
        elif (
            at
            and not any(map(is_number, filled))
            and re.search(r"\w[ :]+\w|```", " ".join(filled[:1]))
        ):
            extra["remarks"].iloc[at] = True
        elif not any(flags.iloc[at] for flags in extra.values()):
            break
    keep = pd.Series(True, table.index)
    for why, flags in extra.items():
        if (flags & keep).any():
            dropped[why] = int((flags & keep).sum())
        keep &= ~flags
    return table[keep]


def key_classes(headers: Sequence[str]) -> dict[str, str]:
    """If the headers are those of an age-length key: each class's column, and its value."""
    first = headers[0] if headers else ""
    if not set(columns.words(first)) & (columns.WORDS["length"] | columns.WORDS["age"]):
        return {}
    classes = {}
    for header in headers[1:]:
        parts = re.fullmatch(r"\s*([^\W\d_]*)[\s_.-]*(\d+(?:[.,]\d+)?\+?)\s*", header)
        if parts and (not parts[1] or parts[1].lower() in "ax" or columns.match(parts[1], "age")):
            classes[header] = parts[2]
        elif not re.fullmatch(_TOTALS + "|n", header, re.I):
            return {}
    return classes if len(classes) >= 3 else {}


def unfolded(
    table: pd.DataFrame, source: str, dropped: dict[str, int], notes: list[str]
) -> pd.DataFrame:
    """An age-length key as ages, lengths and counts. Any other table comes back as it is."""
    classes = key_classes(list(table))
    if not classes:
        return table
    corner = table.columns[0]
    roles = [
        w in columns.WORDS["length"]
        for w in columns.words(corner)
        if w in columns.WORDS["length"] | columns.WORDS["age"]
    ]
    unit = columns.length_unit(corner, None)
    length = f"length_{unit}" if unit else "length"
    down, across = (length, "age") if roles[0] else ("age", length)
    table = without_extras(table, [corner], dropped)
    parts = [
        pd.DataFrame({down: table[corner], across: value, "count": numbers(table[header], source)})
        for header, value in classes.items()
    ]
    notes.append(f"{source} was read as an age-length key, with {down} down and {across} across.")
    found = pd.concat(parts)
    return found[found["count"].fillna(0) != 0]


def check_one_species(table: pd.DataFrame, source: str) -> None:
    """Refuse a mixture. One species may have two codes, so all such columns must agree."""
    found = {name: in_order(labels(table[name])) for name in columns.candidates(table, "species")}
    if found and min(map(len, found.values())) > 1:
        name = min(found, key=lambda n: (len(found[n]), is_number(found[n][0])))
        raise InputError(
            f"{source} holds {len(found[name])} species in {name!r}: {listing(found[name], 20)}. "
            f'Choose one with --where "{name}={found[name][0]}", or use natmort batch.'
        )
