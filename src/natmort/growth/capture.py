"""The time of capture, which turns whole ages into true ones."""

import datetime
from typing import TypeVar

import numpy as np
import pandas as pd

from natmort.core.maths import Floats
from natmort.core.provenance import Provenance
from natmort.errors import InputError, note, warn
from natmort.growth.options import CaptureOptions, DesignOptions
from natmort.tables import columns, datras
from natmort.tables.cells import distinct_text, refuse
from natmort.tables.dates import parse_dates
from natmort.tables.fish import Fish
from natmort.tables.labels import is_quarter

WithCapture = TypeVar("WithCapture", bound=CaptureOptions)

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_ROUNDING = 0.01  # of a year: a typed fraction this near to the birthday means the birthday


def _parse_birthday(text: str) -> datetime.date:
    """A date written MM-DD, in a year that is not a leap year."""
    try:
        return datetime.date.fromisoformat(f"2001-{text}")
    except ValueError:
        raise InputError(f"birthday is a month and a day, such as '01-01', not {text!r}.") from None


def fill_time_of_capture(fish: Fish, options: WithCapture) -> WithCapture:
    """Take the time of capture from DATRAS's quarter, unless the options state another."""
    quarter = datras.quarter_column(fish.table)
    if options.has_capture_time or quarter is None or (fish.aged["age"] % 1 != 0).any():
        return options
    note(
        "caught-by-quarter",
        f"Each fish was taken as caught in the middle of its {quarter!r}, which gives its true "
        "age. For another time, give `caught_at`.",
    )
    return options.changed(month_col=quarter)


def record_age_scale(rows: pd.DataFrame, options: CaptureOptions, source: str) -> Provenance:
    """Record whether some fish's ages are whole or true, once their ``offset`` has been added."""
    aged = rows.dropna(subset="age")
    is_whole = not options.has_capture_time and not (aged["age"] % 1 > 0).any()
    offset = np.average(aged["offset"], weights=aged["count"]) if options.has_capture_time else None
    return Provenance(
        source=source,
        age_clock="whole" if is_whole else "true",
        age_offset=offset,
        birthday=options.birthday or "01-01",
    )


def time_since_birthday(fish: Fish, options: CaptureOptions) -> Floats | float:
    """For each row, the fraction of a year to add to its whole age. Dates count by the month."""
    if not options.has_capture_time:
        return 0.0
    if (fish.aged["age"] % 1 != 0).any():
        raise InputError(
            f"The ages in {fish.source} have fractions already, so a time of capture would count "
            "twice. Leave out `caught_at`, `month_col` and `date_col`."
        )
    born = _parse_birthday(options.birthday or "01-01")
    if options.caught_at is not None:
        since = options.caught_at - _year_fraction(born)
        return 0.0 if -_ROUNDING < since < 0 else since % 1
    name = columns.named(fish.table, options.month_col or options.date_col or "", fish.source)
    cells = fish.table[name]
    codes, text = distinct_text(cells)
    if options.month_col and is_quarter(name):
        quarter = pd.to_numeric(text.str.strip("Qq"), errors="coerce")
        since_birthday = _since_by_period(quarter, 4, born)
        problem = "which is not a quarter from 1 to 4."
    elif options.month_col:
        since_birthday = _since_by_period(_read_months(text), 12, born)
        problem = "which is not a month from 1 to 12."
    else:
        since_birthday = _since_by_date(parse_dates(text, options.date_format, name), born)
        problem = "which is not a date. Write it as 2020-12-31."
    by_row = since_birthday.to_numpy()[codes]
    uses_unaged = isinstance(options, DesignOptions) and options.is_stratified
    unused = fish.table["age"].isna().to_numpy() & (not uses_unaged)
    refuse(cells, np.isnan(by_row) & ~unused, fish.source, problem)
    return by_row


def _year_fraction(day: datetime.date) -> float:
    """How much of the year has passed when a day begins."""
    return (day.timetuple().tm_yday - 1) / 365


def _read_months(text: pd.Series) -> pd.Series:
    """Month numbers, from numbers or English names."""
    by_name = text.str[:3].str.lower().map({name: i for i, name in enumerate(_MONTHS, start=1)})
    return pd.to_numeric(text, errors="coerce").fillna(by_name)


def _since_by_period(period: pd.Series, in_a_year: int, born: datetime.date) -> pd.Series:
    """The time from the birthday to the middle of each month or quarter."""
    period = period.where(period.isin(range(1, in_a_year + 1)))
    since = ((period - 0.5) / in_a_year - _year_fraction(born)) % 1
    whole_periods, months_over = divmod(born.month - 1, 12 // in_a_year)
    has_birthday = period == whole_periods + 1
    if (born.day > 1 or months_over) and has_birthday.any():
        side = "after" if since[has_birthday].iloc[0] < 0.5 else "before"
        warn(
            "caught-in-birthday-month",
            f"Some fish were caught in the month or quarter of the birthday, and were all taken as "
            f"caught {side} it. If they were not, their ages are out by a year: give `date_col`.",
        )
    return since.round(9)


def _since_by_date(date: pd.Series, born: datetime.date) -> pd.Series:
    """The time from the last birthday to each date, to the middle of a twelfth of the year."""
    is_before = date.dt.month * 100 + date.dt.day < born.month * 100 + born.day
    year = (date.dt.year - is_before).astype("Int64").astype(str)
    last_birthday = pd.to_datetime(year + f"-{born:%m-%d}", format="%Y-%m-%d", errors="coerce")
    since = ((date.dt.normalize() - last_birthday).dt.days + 0.5) / 366
    return (np.floor(since * 12) + 0.5) / 12
