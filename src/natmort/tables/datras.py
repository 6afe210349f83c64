"""ICES DATRAS tables, under their older or their newer column names.

An exchange file stacks three: HH has the hauls, HL the length frequencies, and CA the aged fish.
"""

import re
from collections.abc import Iterable

import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import distinct_text, numbers, refuse
from natmort.tables.options import ReadOptions
from natmort.tables.table import Table
from natmort.tables.units import ColumnUse
from natmort.tables.vocabulary import spellings, words

_FIELDS = spellings(
    {
        "code": "lngtcode lengthcode",
        "class": "lngtclass lengthclass",
        "plus": "plusgr ageplusgroup",
        "age": "age agerings individualage",
        "count": "noatalk canoatlngt hlnoatlngt noatlngt numberatlength",
        "weight_g": "indwgt individualweight",
        "sweep": "sweeplngt sweeplength",
    }
)
# For each length code: the cm in one unit of the length class, and the class's width in cm.
_CM_PER_UNIT = {".": 0.1, "0": 0.1, "1": 1.0, "2": 1.0, "5": 1.0}
_CLASS_WIDTH = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_LENGTH_PLUS_GROUP = "9"
LENGTH_UNIT = "mm or cm"
_HEADER = r'"?Record(?:Type|Header)\b'


def one_table(text: str, name: str, lengths_only: bool) -> tuple[str, int]:
    """The table that is wanted, and the lines before it; or the text, if it is not DATRAS."""
    if not re.match(rf"\s*{_HEADER}", text):
        return text, 0
    headers = list(re.finditer(rf'(?m)^{_HEADER}.*\n\s*"?(\w*)', text))
    kinds = [header[1] for header in headers]
    wanted = "HL" if lengths_only and "HL" in kinds else "CA"
    if kinds.count(wanted) != 1:
        what = "aged fish (CA)" if wanted == "CA" else "length frequencies (HL)"
        raise InputError(
            f"{name} is a DATRAS file with {kinds.count(wanted)} tables of {what}. It needs one."
        )
    starts = [header.start() for header in headers] + [len(text)]
    start = starts[kinds.index(wanted)]
    stop = starts[kinds.index(wanted) + 1]
    return text[start:stop], text.count("\n", 0, start)


def is_datras(headers: Iterable[str]) -> bool:
    return {"code", "class"} <= set(_fields(headers))


def standardise(table: Table, options: ReadOptions) -> tuple[ReadOptions, list[ColumnUse]]:
    """Give the table plain columns: age, length_cm at the middle of each class, and count.

    It returns the options in terms of those columns, and what the columns were made from.
    """
    fields = _fields(table.headers)
    length = _class_middles(table, fields)
    renamed = {fields[name]: name for name in ("age", "count", "weight_g") if name in fields}
    unused = [fields[name] for name in ("code", "class", "sweep") if name in fields]
    table.cells = table.cells.drop(columns=unused).rename(columns=renamed).assign(length_cm=length)
    if {"plus", "age"} <= set(fields):
        age = table.cells["age"]
        is_plus = (table.cells[fields["plus"]] == "+") & numbers(age, table.source).notna()
        table.cells["age"] = age.astype(object).mask(is_plus, age.astype(str) + "+")
    if "count" in fields:
        _count_the_uncounted(table, is_aged="age" in fields)
    table.warn(
        "datras-bins",
        f"{table.source} is a DATRAS file, so each length was moved from its bin's lower edge to "
        "its middle. These surveys age fish by length class. Unless the fit has a note that it "
        "allowed for that, set `design` to length-stratified.",
    )
    uses = [ColumnUse("length", fields["class"], LENGTH_UNIT, f"the column {fields['code']}")]
    if "age" in fields:
        uses.append(ColumnUse("age", fields["age"], "years", "the DATRAS format"))
    if "count" in fields:
        uses.append(ColumnUse("count", fields["count"], "fish", "the DATRAS format"))
    return _translated(options, renamed | {fields["class"]: "length_cm"}, fields), uses


def _fields(headers: Iterable[str]) -> dict[str, str]:
    """The header of each field that is there."""
    joined = {header: "".join(words(header)) for header in headers}
    return {_FIELDS[name]: header for header, name in joined.items() if name in _FIELDS}


def _class_middles(table: Table, fields: dict[str, str]) -> pd.Series:
    column = table.cells[fields["code"]]
    positions, text = distinct_text(column)
    code = pd.Series(text.str.removesuffix(".0").to_numpy()[positions], column.index)
    edge = numbers(table.cells[fields["class"]], table.source)
    unknown = edge.notna() & ~code.isin([*_CM_PER_UNIT, _LENGTH_PLUS_GROUP])
    refuse(column, unknown, table.source, "which is no DATRAS length code.")
    if open_ended := int((edge.notna() & (code == _LENGTH_PLUS_GROUP)).sum()):
        table.warn(
            "datras-length-plus-group",
            f"Length code 9, a plus group of lengths, is in {open_ended:,} of the rows of "
            f"{table.source}. They count as having no length, so the largest fish may be missing.",
        )
    return edge * code.map(_CM_PER_UNIT) + code.map(_CLASS_WIDTH) / 2


def _count_the_uncounted(table: Table, is_aged: bool) -> None:
    """A record of an aged fish stands for at least one, whether or not it was counted."""
    missing = numbers(table.cells["count"], table.source).isna() & table.cells["length_cm"].notna()
    if not missing.any():
        return
    table.cells["count"] = table.cells["count"].astype(object).mask(missing, str(int(is_aged)))
    fate = "Each was taken as one fish" if is_aged else "They were left out"
    table.warn(
        "datras-missing-count",
        f"There is no count in {int(missing.sum()):,} of the rows of {table.source}. {fate}.",
    )


def _translated(
    options: ReadOptions, new_names: dict[str, str], fields: dict[str, str]
) -> ReadOptions:
    by_words = {"".join(words(old)): new for old, new in new_names.items()}

    def translate(name: str | None, field: str, default: str) -> str | None:
        if name is None:
            return default if field in fields else None
        return by_words.get("".join(words(name)), name)

    return options.changed(
        age_col=translate(options.age_col, "age", "age"),
        length_col=translate(options.length_col, "class", "length_cm"),
        count_col=translate(options.count_col, "count", "count"),
        where={
            translate(name, "", "") or name: values for name, values in options.wanted().items()
        },
    )
