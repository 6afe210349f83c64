"""Cells as dates."""

import pandas as pd

from natmort.errors import InputError
from natmort.tables.cells import distinct_text, is_missing, refuse, spread

# Formats that stand together are rivals, which may read the same cells in different ways.
_DAYS = (
    ("%Y/%m/%d",),
    ("%d/%m/%Y", "%m/%d/%Y"),
    ("%d/%m/%y", "%m/%d/%y"),
    ("%d/%b/%Y",),
    ("%d/%b/%y",),
)
_MONTHS = (("%Y/%m",),)
_LAST_SHORT_YEAR = 2049  # that two digits can stand for. Python's own is 2068.
_RUN_TOGETHER = r"^(19\d\d|20\d\d)([01]\d)([0-3]\d)(?:\.0)?$"  # 20201231
_TIME_OF_DAY = r"[ T]\d\d?:.*"


def read_dates(
    column: pd.Series, source: str, form: str | None, allows_months: bool = False
) -> pd.Series:
    """A column as dates, which are missing where it is blank. A month stands at its first day."""
    codes, text = distinct_text(column)
    if form is None:  # a million detections may fall on a thousand days
        day_codes, text = distinct_text(text.str.replace(_TIME_OF_DAY, "", regex=True))
        codes = day_codes[codes]
    dates = parse_dates(text, form, str(column.name), allows_months)
    is_unread = dates.isna().to_numpy(copy=True)
    is_unread[is_unread] = [not is_missing(cell) for cell in text[is_unread]]
    refuse(column, is_unread[codes], source, "which is not a date. Write it as 2020-12-31.")
    return spread(dates, codes, column)


def parse_dates(
    text: pd.Series, form: str | None, name: str, allows_months: bool = False
) -> pd.Series:
    """Parse dates in a given format, or else in whichever usual one fits the most cells."""

    def parsed(cells: pd.Series, form: str) -> pd.Series:
        dates = pd.to_datetime(cells, format=form, errors="coerce")
        dates = dates.dt.tz_localize(None)
        is_last_century = (dates.dt.year > _LAST_SHORT_YEAR) & ("%y" in form)
        return dates.mask(is_last_century, dates - pd.DateOffset(years=100))

    if form is not None:
        try:
            return parsed(text, form)
        except ValueError:
            raise InputError(f"`date_format` cannot be {form!r}. Try '%d/%m/%Y'.") from None
    day = text.str.replace(_TIME_OF_DAY, "", regex=True)
    day = day.str.replace(_RUN_TOGETHER, r"\1/\2/\3", regex=True).str.replace(
        r"[-. ]", "/", regex=True
    )
    usual = (*_DAYS, *(_MONTHS if allows_months else ()))
    tries = [[parsed(day, form) for form in rivals] for rivals in usual]
    best = max(tries, key=lambda readings: max(dates.count() for dates in readings))
    if len(best) == 2 and best[0].count() == best[1].count() and not best[0].equals(best[1]):
        raise InputError(
            f"The dates in {name!r} could have the day or the month first. Give `date_format`, "
            "such as '%d/%m/%Y'."
        )
    return max(best, key=pd.Series.count)


def calendar_years(dates: pd.Series) -> pd.Series:
    """Dates as years with a fraction, in which each month is a twelfth, leap year or not."""
    return dates.dt.year + (dates.dt.month - 1 + (dates.dt.day - 0.5) / 31) / 12
