"""ICES DATRAS exchange files: three stacked tables, of which CA holds the aged fish."""

import re

import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import numbers, refuse

# For each LngtCode, the cm in one unit of LngtClass, and the bin's width in cm.
_CODES = {".": (0.1, 0.1), "0": (0.1, 0.5), "1": (1.0, 1.0), "2": (1.0, 2.0), "5": (1.0, 5.0)}


def age_records(text: str, name: str) -> tuple[str, int]:
    """The CA table and the number of lines before it; or the text itself, if it is not DATRAS."""
    if not re.match(r'\s*"?RecordType\b', text):
        return text, 0
    headers = [*re.finditer(r'(?m)^"?RecordType\b.*\n\s*"?(\w*)', text)]
    tables = [i for i, header in enumerate(headers) if header[1] == "CA"]
    if len(tables) != 1:
        raise InputError(
            f"{name} is a DATRAS file with {len(tables)} tables of aged fish (CA). It needs one."
        )
    starts = [header.start() for header in headers] + [len(text)]
    return text[starts[tables[0]] : starts[tables[0] + 1]], text.count("\n", 0, starts[tables[0]])


def is_datras(table: pd.DataFrame) -> bool:
    return {"LngtCode", "LngtClass"} <= set(table)


def standardise(table: pd.DataFrame, source: str, notes: list[str]) -> pd.DataFrame:
    """The table with plain columns: age, length_cm at the middle of each bin, and count."""
    edge = numbers(table["LngtClass"], source)
    code = table["LngtCode"].astype(str).str.strip().str.removesuffix(".0")
    refuse(
        table["LngtCode"],
        edge.notna() & ~code.isin(_CODES),
        source,
        "which is no DATRAS length code.",
    )
    unit, width = (code.map({key: x[i] for key, x in _CODES.items()}) for i in (0, 1))
    names = {"AgeRings": "age", "Age": "age", "CANoAtLngt": "count", "NoAtALK": "count"}
    found = table.drop(columns=["LngtCode", "LngtClass", "SweepLngt"], errors="ignore")
    found = found.rename(columns=names | {"IndWgt": "weight_g"}).assign(
        length_cm=edge * unit + width / 2
    )
    if {"PlusGr", "age"} <= set(found):
        found["age"] = found["age"].mask(found["PlusGr"] == "+", found["age"].astype(str) + "+")
    notes.append(
        f"{source} is a DATRAS file, so each length was moved from its bin's lower edge to its "
        "middle. These surveys age fish by length class: see --design length-stratified."
    )
    return found
