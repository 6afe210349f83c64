"""Codes that mean "not recorded": those that the user states, and those that ages seem to hold."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from natmort.ages.counts import AgeCounts
from natmort.ages.screening import possible_code
from natmort.errors import InputError
from natmort.tables import columns
from natmort.tables.cells import distinct_text, loose_numbers
from natmort.tables.fish import Fish, quantile
from natmort.tables.headers import rank
from natmort.tables.table import Table
from natmort.tables.units import UNITS_PER_YEAR

_GROWN_AGE = 2  # years
_MOST_LARGE_YOUNG = 0.2  # the share of fish aged 0 that may be as long as a typical grown one
_LEAST_LARGE_YOUNG = 3  # fish. Fewer are slips, which the error law allows for.


def blank_the_codes(table: Table, codes: Mapping[str, list[str]], names: Mapping[str, str]) -> None:
    """Empty the cells that hold a code. ``names`` has the columns of age and length."""
    for name, its_codes in codes.items():
        as_numbers = pd.to_numeric(pd.Series(its_codes), errors="coerce").dropna()
        for header in _headers_for(name, table, names):
            cells = table.cells[header]
            positions, text = distinct_text(cells)
            is_number = loose_numbers(text).isin(as_numbers) & ~text.str.endswith("+")
            is_code = is_number | text.str.casefold().isin([x.casefold() for x in its_codes])
            blanked = cells.astype(object).mask(is_code.to_numpy(bool)[positions], np.nan)
            table.cells = table.cells.assign(**{header: blanked.infer_objects()})


def _headers_for(name: str, table: Table, names: Mapping[str, str]) -> list[str]:
    if name.lower() in names:
        return [names[name.lower()]]
    weights = [x for x in table.headers if name.lower() == "weight" and rank(x, "weight")]
    return weights or [columns.named(table.headers, name, table.source)]


def refuse_coded_ages(fish: Fish) -> None:
    """Stop at an age that could be real or a code, since the two give different answers."""
    aged = fish.every_row()[["age", "length", "count"]].dropna(subset="age")
    if aged.empty:
        return
    code = possible_code(AgeCounts.of(aged["age"], aged["count"], fish.plus_age_of(aged)))
    why = "far above the rest"
    if code is None and _has_grown_fish_aged_0(aged):
        code, why = 0, "though many are as long as grown fish"
    if code is None:
        return
    coded = aged[aged["age"] == code]
    unit = next((use.unit for use in fish.columns if use.role == "age"), "years")
    as_typed = f"{code * UNITS_PER_YEAR.get(unit, 1):g}"
    raise InputError(
        f"The age of {coded['count'].sum():,} fish in {fish.source} is {as_typed}, {why}; the "
        f"first is in row {coded.index[0]}. If that means not aged, add `missing` age={as_typed}. "
        "If it is real, add `trust_ages`."
    )


def _has_grown_fish_aged_0(aged: pd.DataFrame) -> bool:
    zeros = aged[aged["age"] == 0].dropna()
    if zeros.empty or (grown := aged[aged["age"] >= _GROWN_AGE].dropna()).empty:
        return False
    typical = quantile(grown["length"], grown["count"], 0.5)
    large = zeros["count"][zeros["length"] >= typical].sum()
    return large >= _LEAST_LARGE_YOUNG and large > _MOST_LARGE_YOUNG * zeros["count"].sum()
