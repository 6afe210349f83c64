"""The time of capture, which turns whole ages into true ones."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from natmort.errors import InputError
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import distinct_text, refuse
from natmort.tables.fish import Fish

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_ORDERS = (("%d/%m/%Y", "%m/%d/%Y"), ("%d/%m/%y", "%m/%d/%y"), ("%d/%b/%Y",), ("%d/%b/%y",))


def birthday(text: str) -> float:
    """A date written MM-DD, as a fraction of the year."""
    try:
        day = datetime.date.fromisoformat(f"2001-{text}")
    except ValueError:
        raise InputError(f"birthday is a month and a day, such as '01-01', not {text!r}.") from None
    return (day.timetuple().tm_yday - 1) / 365


def time_since_birthday(fish: Fish, options: GrowthOptions) -> Any:
    """For each row, the fraction of a year to add to its whole age. Dates count by the month."""
    if not options.has_capture_time:
        return 0.0
    if (fish.aged["age"] % 1 != 0).any():
        raise InputError(
            f"The ages in {fish.source} have fractions already, so a time of capture would count "
            "twice. Leave out caught_at, month_col and date_col."
        )
    born = birthday(options.birthday or "01-01")
    if options.caught_at is not None:
        return (options.caught_at - born) % 1
    cells = fish.table[
        columns.named(fish.table, options.month_col or options.date_col or "", fish.source)
    ]
    codes, text = distinct_text(cells)
    if options.month_col:
        month = pd.to_numeric(text, errors="coerce").fillna(
            text.str[:3].str.lower().map({m: i + 1 for i, m in enumerate(_MONTHS)})
        )
        when, problem = (
            ((month - 0.5) / 12).where(month.isin(range(1, 13))),
            "which is not a month from 1 to 12.",
        )
    else:
        when, problem = (
            _dates(text, options.date_format, cells.name),
            "which is not a date. Write it as 2020-12-31.",
        )
    unused = fish.table["age"].isna().to_numpy() & (not options.is_stratified)
    refuse(cells, when.isna().to_numpy()[codes] & ~unused, fish.source, problem)
    since = ((when - born) % 1).to_numpy()[codes]
    return since.round(9) if options.month_col else (np.floor(since * 12) + 0.5) / 12


def _dates(text: pd.Series, form: str | None, name: Any) -> pd.Series:
    def parsed(cells: pd.Series, form: str) -> pd.Series:
        return (pd.to_datetime(cells, format=form, errors="coerce").dt.dayofyear - 0.5) / 366

    if form is not None:
        return parsed(text, form)
    day = (
        text.str.split(r"[ T]\d\d?:", n=1, regex=True).str[0].str.replace(r"[-. ]", "/", regex=True)
    )
    tries = [[parsed(day, form) for form in order] for order in (("%Y/%m/%d",), *_ORDERS)]
    best = max(tries, key=lambda found: max(x.count() for x in found))
    if len(best) == 2 and best[0].count() == best[1].count() and not best[0].equals(best[1]):
        raise InputError(
            f"The dates in {name!r} could have the day or the month first. Give date_format, "
            "such as '%d/%m/%Y'."
        )
    return max(best, key=lambda found: found.count())
