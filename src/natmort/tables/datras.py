"""ICES DATRAS tables, under their older or newer column names, or those of the R package DATRAS.

An exchange file stacks three: HH has the hauls, HL the length frequencies, and CA the aged fish.
"""

import functools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import Table, loose_numbers, numbers, refuse
from natmort.tables.columns import label_column
from natmort.tables.labels import is_sex, labels
from natmort.tables.layouts import datras_fields
from natmort.tables.rows import Wanted, select_rows

_HAUL = ("year", "quarter", "country", "ship", "gear", "station", "haul")  # together, one haul
_STRATUM = ("survey", "species", "year", "quarter")  # within which ages are raised to the catch
# For each length code: the cm in one unit of the length class, and the class's width in cm.
_CM_PER_UNIT = {".": 0.1, "0": 0.1, "1": 1.0, "2": 1.0, "5": 1.0}
_CLASS_WIDTH = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_NO_LENGTH = ("9", "-9", "")  # 9 is a plus group of lengths
RAISED = "raised_count"  # the column with the number of caught fish that each row stands for


def quarter_column(headers: Iterable[str]) -> str | None:
    """The column that gives the time of capture, if these fish are from DATRAS."""
    known = datras_fields(headers)
    return known.get("quarter") if "record" in known or {"station", "haul"} <= set(known) else None


def standardise(table: Table) -> None:
    """Put each length in cm at the middle of its class, and give each haul one name."""
    known = datras_fields(table.headers)
    cells = table.cells
    edge, width = _length_classes(table)
    changed = {known["class"]: edge + width / 2}
    if {"plus", "age"} <= set(known):
        age = cells[known["age"]]
        is_plus = (labels(cells[known["plus"]]) == "+") & loose_numbers(age).notna()
        changed[known["age"]] = age.astype(object).mask(is_plus, age.astype(str) + "+")
    if "count" in known:  # a record of an aged fish stands for one, even if it was not counted
        count = numbers(cells[known["count"]], table.source)
        changed[known["count"]] = count.fillna(int("age" in known))
    unused = [known[field] for field in ("code", "unused") if field in known]
    cells = cells.assign(**changed).drop(columns=unused)
    table.cells = cells.rename(columns={known.get("weight"): "weight_g"})
    if "haul" in known and "haul" not in cells:
        table.cells.insert(0, "haul", _join_fields(cells, _HAUL))
    table.define("length", known["class"], "cm", f"the column {known['code']}")
    for role, unit in (("age", "years"), ("count", "fish")):
        if role in known:
            table.define(role, known[role], unit, "the DATRAS format")
    table.note(
        "length-classes",
        f"{table.source} is from DATRAS, so each length was moved to the middle of its class.",
    )


def raise_to_the_catch(table: Table, wanted: Wanted) -> None:
    """Give the aged fish of an exchange file their raised counts, from its table HL.

    This comes before any selection that HL cannot follow, such as of one sex.
    """
    select_rows(table, catch_filters(table.others["HL"], wanted))
    values = {role: loose_numbers(table.cells[use.header]) for role, use in table.defined.items()}
    fish = table.cells.assign(**values)
    catch = catch_at_length(table.others["HL"], table.others.get("HH"), wanted)
    if (raised := raised_counts(fish, catch)) is not None:
        table.cells = table.cells.assign(**{RAISED: raised})


def catch_filters(lengths: Table, wanted: Wanted) -> Wanted:
    """The part of ``where`` that HL can follow. Most of its fish are unsexed."""
    known = [name for name in wanted if label_column(lengths.headers, name)]
    return {name: wanted[name] for name in known if not is_sex(name)}


def catch_at_length(lengths: Table, hauls: Table | None, wanted: Wanted) -> pd.DataFrame:
    """HL's ``wanted`` rows, with the ``length`` and ``width`` of each class and its ``count``.

    A subsample is raised by its factor. Numbers per hour, of data type C, go back to the haul's.
    """
    try:
        select_rows(lengths, catch_filters(lengths, wanted))
    except InputError:  # none of them was measured
        return pd.DataFrame()
    cells = lengths.cells
    if hauls is not None and "duration" not in datras_fields(cells):
        by_haul = hauls.cells.groupby(_join_fields(hauls.cells, _HAUL)).first()
        added = [
            x for field, x in datras_fields(by_haul).items() if field in ("duration", "data_type")
        ]
        cells = cells.join(by_haul[added].reindex(_join_fields(cells, _HAUL)).set_axis(cells.index))
    known = datras_fields(cells)
    if "count" not in known or "age" in known:
        raise InputError(f"{lengths.source} has no column HLNoAtLngt, with the catch at length.")
    count = numbers(cells[known["count"]], lengths.source, small=True)
    if "sub_factor" in known:
        count *= numbers(cells[known["sub_factor"]], lengths.source, small=True).fillna(1)
    if {"duration", "data_type"} <= set(known):
        hours = numbers(cells[known["duration"]], lengths.source) / 60
        count *= hours.where(labels(cells[known["data_type"]]) == "C", 1)
    edge, width = _length_classes(lengths)
    return cells.assign(length=edge + width / 2, width=width, count=count)[edge * count > 0]


def raised_counts(fish: pd.DataFrame, catch: pd.DataFrame) -> np.ndarray | None:
    """The number of caught fish that each row of aged ones stands for, as in an age-length key.

    The catch in each length class and quarter is shared among the aged fish of that class, which
    always stand for themselves at least. The classes are 1 cm wide, or the widest in use.
    There are none unless the catch covers most of the aged fish.
    """
    if catch.empty or fish.empty:
        return None
    shared = [
        field
        for field in _STRATUM
        if field in datras_fields(fish) and field in datras_fields(catch)
    ]
    if "species" not in shared and _join_fields(catch, ["species"]).nunique() > 1:
        raise InputError("The length frequency holds several species. Choose one with `where`.")
    width = max(
        1.0, catch["width"].max(), fish["length"].drop_duplicates().sort_values().diff().min()
    )

    def classes(rows: pd.DataFrame) -> np.ndarray:
        return (_join_fields(rows, shared) + ":" + (rows["length"] // width).astype(str)).to_numpy()

    aged = fish["count"].where(fish["age"].notna(), 0)
    in_catch = catch["count"].groupby(classes(catch)).sum().reindex(classes(fish)).to_numpy()
    per_aged_fish = in_catch / aged.groupby(classes(fish)).transform("sum").clip(lower=1)
    is_covered = aged[in_catch > 0].sum() > aged.sum() / 2
    return (aged * np.fmax(per_aged_fish, 1)).to_numpy() if is_covered else None


def _join_fields(cells: pd.DataFrame, wanted: Iterable[str]) -> pd.Series:
    """Some fields as one label."""
    known = datras_fields(cells)
    parts = [labels(cells[known[field]]) for field in wanted if field in known]
    return functools.reduce(lambda a, b: a + ":" + b, parts or [pd.Series("", cells.index)])


def _length_classes(table: Table) -> tuple[pd.Series, pd.Series]:
    """The lower edge and the width of each row's class, in cm."""
    known = datras_fields(table.headers)
    column = table.cells[known["code"]]
    code = column.astype("string").fillna("").astype(str).str.strip().str.removesuffix(".0")
    edge = numbers(table.cells[known["class"]], table.source)
    unknown = edge.notna() & ~code.isin([*_CM_PER_UNIT, *_NO_LENGTH, "NA"])
    refuse(column, unknown, table.source, "which is no DATRAS length code.")
    return edge * code.map(_CM_PER_UNIT), code.map(_CLASS_WIDTH)
