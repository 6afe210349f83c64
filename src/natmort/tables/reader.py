"""From a table to fish."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError, checked, choose, listing, suggest, warn
from natmort.tables import columns, datras, tidying
from natmort.tables.cells import distinct_text, is_number, numbers, refuse
from natmort.tables.fish import PLUS_GROUP, Fish
from natmort.tables.labels import is_sex, label, labels
from natmort.tables.slips import likely_slips
from natmort.tables.sources import load_table


@checked
def read(
    data: Any,
    *,
    age_col: str | None = None,
    length_col: str | None = None,
    count_col: str | None = None,
    length_unit: str | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    plus_ages: str = "drop",
    several_species: bool = False,
) -> Fish:
    """Read ages (years) and lengths from a file or a DataFrame. Lengths become cm.

    Columns are found by their headers unless they are named; ``count_col="none"`` uses no counts.
    ``length_unit`` is cm, mm, m or in, for a header that gives none. ``where`` keeps the rows in
    which each named column has the given value, or one of a list of values. Fish in a plus group,
    such as 10+, are dropped, or with ``plus_ages="keep"`` given that age. A mixture of species is
    an error unless ``several_species`` allows it.
    """
    choose("plus_ages", plus_ages, ("drop", "keep"))
    table, source = load_table(data, functools.partial(_merit, age_col, length_col), sheet)
    dropped: dict[str, int] = {}
    notes: list[str] = []
    if datras.is_datras(table):
        table = datras.standardise(table, source, notes)
    elif age_col is None:
        table = tidying.unfolded(table, source, dropped, notes)
    names = _columns(table, source, age_col, length_col, notes)
    table = tidying.without_extras(table, list(names.values()), dropped)
    names |= _count_column(table, source, count_col, notes)
    rows = len(table) + sum(dropped.values())
    said = dict(dropped)
    for name, wanted in (where or {}).items():
        table = _select(table, columns.named(table, name, source), wanted, source, dropped)
    if not several_species:
        tidying.check_one_species(table, source)

    unit = columns.length_unit(names["length"], length_unit)
    if unit is None:
        notes.append(
            f"{source} gives no unit for {names['length']!r}, so cm was assumed. Linf, the lengths "
            "in M at length, and estimators that use absolute size depend on this; K, t0 and "
            "Charnov's M at age do not. State it with --length-unit (length_unit in Python)."
        )
    own, plus = _values(table, names, source)
    if (parts := columns.ages_per_year(names.get("age", ""))) != 1:
        notes.append(f"The ages in {names['age']!r} were divided by {parts:.4g}, to give years.")
    # Rounding makes 357 mm and 35.7 cm the very same number, and so the same fit.
    own["length"] = (own["length"] * columns.CM_PER_UNIT[unit or "cm"]).round(9)
    if plus.any():
        fate = (
            "left out, since their true ages are unknown"
            if plus_ages == "drop"
            else "given that age"
        )
        notes.append(
            f"{int(own['count'][plus].sum()):,} fish in a plus group ({own['age'][plus].min():g}+) "
            f"were {fate}. The oldest age read is then no guide to tmax. See --plus-ages."
        )
    keep = np.ones(len(own), bool)
    left_out = {
        "no length": own["length"].isna(),
        "a count of 0": own["count"] == 0,
        PLUS_GROUP: plus & (plus_ages == "drop"),
        "no age": own["age"].isna(),  # these stay in the table, for the fits that can use them
    }
    for why, flags in left_out.items():
        if (count := int((flags & keep).sum())) > 0:
            said[why] = count
        keep &= ~flags.to_numpy() | (why == "no age")
    if not keep.any():
        raise InputError(f"{source} holds no fish with a length.")
    if said and "age" in names:
        counted = listing(f"{count:,} with {why}" for why, count in said.items())
        notes.append(f"Of the {rows:,} rows in {source}, a plain fit leaves out {counted}.")

    others = table.drop(columns=list(names.values())).rename(columns={n: f"{n}_other" for n in own})
    fish = pd.concat([own[keep].astype({"count": "int64"}), others[keep]], axis=1)
    notes += likely_slips(fish, source)
    for note in notes:
        warn(note)
    simulated = (
        "simulated" in fish
        and labels(fish["simulated"]).str.lower().isin(["true", "yes", "1"]).any()
    )
    read_from = names | {"unit": unit or "cm (assumed)"}
    return Fish(fish, source, dropped | said, tuple(notes), bool(simulated), read_from)


def _merit(age_col: str | None, length_col: str | None, cells: Sequence[str]) -> int:
    """How much a row of a file looks like the header of a table of fish."""
    if tidying.key_classes(cells):
        return 3
    if "LngtClass" in cells:
        return 9
    merit = []
    for role, name in (("length", length_col), ("age", age_col)):
        found = [
            2 * (columns.words(c) == columns.words(name)) if name else columns.match(c, role)
            for c in cells
        ]
        merit.append((max(found, default=0), found))
    (length, at_length), (age, at_age) = merit
    one_cell = sum(bool(a or b) for a, b in zip(at_length, at_age, strict=True)) < 2
    return length if one_cell or not length else length + age


def _columns(
    table: pd.DataFrame, source: str, age_col: str | None, length_col: str | None, notes: list[str]
) -> dict[str, str]:
    names: dict[str, str] = {}
    for role, given in (("length", length_col), ("age", age_col)):
        name = columns.find([h for h in table if h not in names.values()], role, given, source)
        if name is not None:
            names[role] = name
            rivals = [h for h in table if h not in names.values() and columns.match(h, role)]
            if given is None and (rivals or columns.match(name, role) < 2):
                unused = f", and not {listing(map(repr, rivals), 3)}" if rivals else ""
                notes.append(
                    f"The {role} was read from {name!r}{unused}. To change that, use --{role}-col."
                )
    if "length" not in names:
        raise InputError(
            f"Found no length column in {source}. Its columns are: {listing(table, 30)}. "
            "Name one with --length-col (length_col in Python)."
        )
    return names


def _count_column(
    table: pd.DataFrame, source: str, given: str | None, notes: list[str]
) -> dict[str, str]:
    name = None if given == "none" else columns.find(table, "count", given, source)
    if (
        name is not None
        and given is None
        and not re.match("count|fre|anz|ant|cant|eff", name.lower())
    ):
        # A header such as N or Number may count the fish, or may only number them.
        if (table[name].is_unique and len(table) > 5) or not table[name].head(50).map(
            is_number
        ).any():
            notes.append(
                f"{name!r} was taken to identify fish, and not to count them. See --count-col."
            )
            return {}
        notes.append(f"{name!r} was taken to count fish. If it does not, use --count-col none.")
    return {"count": name} if name else {}


def _values(
    table: pd.DataFrame, names: dict[str, str], source: str
) -> tuple[pd.DataFrame, pd.Series]:
    """Age, length and count as checked numbers, and which rows are in a plus group."""
    own = pd.DataFrame(
        {"age": np.nan, "length": numbers(table[names["length"]], source), "count": 1.0}
    )
    refuse(
        table[names["length"]],
        own["length"] <= 0,
        source,
        "but a length must be above 0. Correct it.",
    )
    plus = pd.Series(False, table.index)
    if "age" in names:
        cells = table[names["age"]]
        codes, text = distinct_text(cells)
        plus[:] = text.str.fullmatch(r"[\d.,]+ ?\+").to_numpy()[codes]
        bare = pd.Series(
            text.str.replace(r"(?<=\d) ?\+$", "", regex=True).to_numpy()[codes],
            cells.index,
            name=cells.name,
        )
        own["age"] = numbers(bare, source, small=True) / columns.ages_per_year(names["age"])
        refuse(cells, own["age"] < 0, source, "but an age cannot be negative. Correct it.")
        if own["age"][plus].nunique() > 2 and plus[own["age"].notna()].all():
            plus[:] = False  # 0+, 1+, 2+ is how some write whole ages
    if "count" in names:
        own["count"] = count = numbers(table[names["count"]], source)
        bad = own["length"].notna() & ~(count.between(0, 1e12) & (count % 1 == 0))
        refuse(table[names["count"]], bad, source, "but a count must be a whole number of fish.")
    return own, plus


def as_fish(data: Any) -> Fish:
    """Fish as they are, or read with default options."""
    return data if isinstance(data, Fish) else read(data)


def _select(
    table: pd.DataFrame, name: str, wanted: Any, source: str, dropped: dict[str, int]
) -> pd.DataFrame:
    asked = wanted if isinstance(wanted, list | tuple) else [wanted]
    values, text = [label(value, is_sex(name)) for value in asked], labels(table[name])
    keep = pd.Series(False, table.index)
    for value in values:
        matches = text.str.casefold() == value.casefold()
        matches |= pd.to_numeric(text, errors="coerce") == pd.to_numeric(value, errors="coerce")
        if not matches.any():
            hint = suggest(value, text.unique()[:2000])
            raise InputError(f"No row of {source} has {name} = {value!r}. {hint}")
        keep |= matches
    if not keep.all():
        dropped[f"{name} is not {' or '.join(values)}"] = int((~keep).sum())
    return table[keep]
