"""Tag returns by year, from a triangle, a long table, or one row for each tag."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, note, warn
from natmort.tables.cells import (
    has_numbers,
    holds_row_names,
    is_unnamed,
    loose_numbers,
    numbers,
    refuse,
)
from natmort.tables.dates import calendar_years
from natmort.tables.headers import NO
from natmort.tables.labels import labels
from natmort.tables.options import TagTableOptions
from natmort.tables.tag_table import COUNT, FATE, FISH, LET_GO, RECAPTURE, RELEASE, TagTable, both

FATES = ("harvested", "let_go")
_WHEN = "year|yr|date"
_NUMBER = "n|no|num|number|tags"
_ROLES = {
    "time of release": f"{both(RELEASE, _WHEN)}|release|cohort",
    "time of recapture": f"{both(RECAPTURE, _WHEN)}|recapture",
    "number released": f"(?:{_NUMBER})?(?:of)?(?:released|releases|tagged|marked)|{_NUMBER}|nrel",
    "harvest": f"(?:{_NUMBER})?(?:harvest(?:ed)?|kept|returns|returned|recaptures|recaptured"
    "|recoveries|recovered)",
    "let go": f"(?:{_NUMBER})?(?:{LET_GO})",
    "fate": FATE,
    "fish": FISH,
    "count": COUNT,
    "year": "years?",
}
_YEAR_HEADER = re.compile(r"[^\W\d]*[\s._]*(\d+)(?:\.0|[/-]\d+)?\W*")  # 1991, X1991, 1991/92
_SEASON = r"(?<=^\d{4})[/-]\d+$"  # the end of 1991/92
_LAYOUTS = (
    "the columns release_year and released, and then one for each year of recapture; or "
    "release_year, released, recapture_year and harvested; or, with a row for each tag, "
    "release_date and recapture_date"
)
_MANY_RETURNS = 20  # that some years would have had, at the rate of the one before
_CHANCE_OF_A_FULL_YEAR = 0.001  # below which the last year's returns are taken as cut short


@dataclass(frozen=True)
class Returns:
    """The releases and returns of a study.

    ``data`` has the number ``released`` in each ``release_year``, and of those the number
    ``returned`` in each ``year`` with each ``fate``. ``share`` is how each release divides among
    the times ``at_liberty`` in its first year.
    """

    data: xr.Dataset
    source: str
    simulated: bool


def read_returns(
    data: TableSource,
    options: TagTableOptions,
    last_year: int | None = None,
    first_year_share: float | None = None,
) -> Returns:
    """Read a study, up to its last year. ``first_year_share`` is for one that has no dates."""
    tags = TagTable.load(data, _ROLES, options)
    headers = [x for x in tags.table.headers if not holds_row_names(tags.table, x)]
    year_of = {x: int(y[1]) for x in headers if (y := _YEAR_HEADER.fullmatch(x))}
    is_counted = tags.has("number released")
    if is_counted and year_of and not tags.has("time of recapture"):
        releases, returns = _from_triangle(tags, year_of)
    elif not tags.has("time of release", "time of recapture"):
        raise tags.lacks(_LAYOUTS)
    elif is_counted and tags.has("harvest"):
        releases, returns = _from_long_table(tags)
    elif is_counted or (tags.has("harvest") and loose_numbers(tags.cells("harvest")).max() > 1):
        raise tags.lacks(_LAYOUTS)
    else:
        releases, returns = _from_single_tags(tags)
    if is_counted:
        _warn_of_unused_counts(tags, year_of)
    if first_year_share is not None and "at_liberty" in releases:
        raise InputError(f"The dates in {tags.source} give `first_year_share`. Leave it out.")
    if "at_liberty" not in releases:
        releases["at_liberty"] = first_year_share or 1.0
    if not returns[list(FATES)].to_numpy().any():
        raise InputError(f"No tag of {tags.source} was returned, so it says nothing of M.")
    end = _settle_last_year(returns, last_year, tags.source)
    study = _tabulate(releases, returns, end, tags.source)
    if missing := _years_that_may_be_missing(study, returns):
        doubt = f"{tags.source} has nothing for {listing(missing)}, after many returns before."
        if last_year is None:
            raise InputError(
                f"{doubt} Check for a mistyped year, and give `last_year`: {missing[0] - 1} if the "
                f"study ended then, or {end} if there really were no returns."
            )
        warn("check-table", f"{doubt} That was taken as no returns. If not, lower `last_year`.")
    return Returns(study, tags.source, tags.is_simulated)


def _warn_of_unused_counts(tags: TagTable, year_of: dict[str, int]) -> None:
    used = {*tags.names.values(), *year_of, *tags.options.wanted()}
    others = [x for x in tags.table.headers if x not in used and not is_unnamed(x)]
    others = [x for x in others if not re.search("total|sum", x, re.IGNORECASE)]
    if unused := [x for x in others if has_numbers(tags.table.cells[x])]:
        warn(
            "check-table",
            f"{listing(map(repr, unused))} of {tags.source} was not used. If it counts returns, M "
            "is too high: head it with its year, or harvested, or let_go.",
        )


def _years_that_may_be_missing(study: xr.Dataset, returns: pd.DataFrame) -> list[int]:
    """Years of which a table says nothing, though the last before them had many returns."""
    by_year = study["returned"].sum(["fate", "release_year"]).to_series()
    is_absent = pd.Series(~by_year.index.isin(returns["year"]), by_year.index)
    years_absent = is_absent.groupby((~is_absent).cumsum()).transform("sum")
    expected = by_year.mask(is_absent).ffill() * years_absent
    return by_year.index[is_absent & (expected >= _MANY_RETURNS)].tolist()


def _numbers(cells: pd.Series, source: str) -> pd.Series:
    """Tags come whole, so a mark before three last digits is for thousands."""
    return numbers(cells.replace(r"(?<=[0-9])[.,](?=[0-9]{3}$)", "", regex=True), source)


def _counts(cells: pd.Series, source: str) -> pd.Series:
    counts = _numbers(cells, source).fillna(0)
    refuse(cells, (counts < 0) | (counts % 1 > 0), source, "but must be a whole number of tags.")
    return counts


def _years(tags: TagTable, role: str, is_needed: pd.Series | bool = True) -> pd.Series:
    years = numbers(tags.cells(role).replace(_SEASON, "", regex=True), tags.source)
    tags.refuse(role, is_needed & (years % 1 != 0), "but must be a year, such as 2020.")
    return years


def _refuse_early(cells: pd.Series, is_early: pd.Series, source: str) -> None:
    refuse(
        cells,
        is_early,
        source,
        "which puts a return before its release. Correct it. Both must be in the same calendar, "
        "and not in years since release.",
    )


def _from_triangle(tags: TagTable, year_of: dict[str, int]) -> tuple[pd.DataFrame, pd.DataFrame]:
    first = tags.names.get("year", tags.table.headers[0])
    if tags.names.setdefault("time of release", first) in (tags.names["number released"], *year_of):
        raise tags.lacks(_LAYOUTS)
    release_year = _years(tags, "time of release")
    tags.refuse("time of release", release_year.duplicated(), "as in an earlier row. See `where`.")
    by_year = []
    for header, year in year_of.items():
        cells = tags.table.cells[header]
        is_before = year < release_year
        cells = cells.mask(is_before & (_numbers(cells, tags.source) == -1))
        harvested = _counts(cells, tags.source)
        _refuse_early(cells, is_before & (harvested > 0), tags.source)
        rows = pd.DataFrame({"release_year": release_year, "year": year, "harvested": harvested})
        by_year.append(rows[_numbers(cells, tags.source).notna()])
    released = _counts(tags.cells("number released"), tags.source)
    releases = pd.DataFrame({"release_year": release_year, "released": released})
    return releases, pd.concat(by_year).assign(let_go=0)


def _from_long_table(tags: TagTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    def counts(role: str) -> pd.Series | int:
        return _counts(tags.cells(role), tags.source) if tags.has(role) else 0

    rows = pd.DataFrame({"release_year": _years(tags, "time of release")}).assign(
        released=counts("number released"), harvested=counts("harvest"), let_go=counts("let go")
    )
    has_returns = rows["harvested"] + rows["let_go"] > 0
    rows["year"] = _years(tags, "time of recapture", has_returns)
    is_early = has_returns & (rows["year"] < rows["release_year"])
    _refuse_early(tags.cells("time of recapture"), is_early, tags.source)
    releases = rows.groupby("release_year", as_index=False)["released"].max()
    of_its_year = rows.groupby("release_year")["released"].transform("max")
    cure = "If the rows are of several groups, sum them, or choose one with `where`."
    tags.refuse(
        "number released",
        (rows["released"] > 0) & (rows["released"] != of_its_year),
        f"but another row of that release has more. Give its whole number on each. {cure}",
    )
    is_repeat = rows.duplicated(["release_year", "year"]) & rows["year"].notna()
    tags.refuse("time of recapture", is_repeat, f"as in an earlier row of that release. {cure}")
    return releases, rows.dropna(subset="year")


def _from_single_tags(tags: TagTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    if tags.has("fish"):
        tags.fish()
    if has_dates := tags.holds_dates("time of release"):
        release = calendar_years(tags.dates("time of release"))
        tags.refuse("time of release", release.isna(), "but each tag needs its date of release.")
        start = _start_of_season(release)
        release -= start
        recapture = calendar_years(tags.dates("time of recapture")) - start
    else:
        release = _years(tags, "time of release")
        recapture = _years(tags, "time of recapture", tags.numbers("time of recapture").notna())
    _refuse_early(tags.cells("time of recapture"), recapture < release, tags.source)
    is_returned = recapture.notna()
    if is_returned.all():
        raise InputError(
            f"Every tag in {tags.source} was returned. Add those that never were, with their "
            "recapture left blank, since M rests on the share that came back."
        )
    for role in filter(tags.has, ("fate", "harvest")):
        fate = labels(tags.cells(role)).str.lower()
        is_undated = ~is_returned & fate.isin(set(fate[is_returned]) - NO)
        problem = (
            "but it has no time of recapture, and to take it as never returned would put M too "
            "high. Give its likeliest date; or if it was not recaptured, leave that cell blank."
        )
        tags.refuse(role, is_undated, problem)
    is_let_go = tags.were_let_go(is_returned)
    count = tags.counts()
    releases = pd.DataFrame({"release_year": release // 1, "released": count})
    returns = releases.assign(
        year=recapture // 1, harvested=count * ~is_let_go, let_go=count * is_let_go
    )
    if has_dates:
        releases["at_liberty"] = 1 - np.minimum((release % 1 * 24).round(), 23) / 24
        returns["time_of_year"] = recapture % 1
    return releases, returns[is_returned]


def _start_of_season(release: pd.Series) -> float:
    """The time of year at which tagging resumes after its longest pause, if that is a month."""
    times = np.unique((release % 1).round(9))
    pauses = (times - np.roll(times, 1)) % 1
    if times.size > 1 and pauses.max() < 1 / 12:
        return 0.0
    return float(times[pauses.argmax()]) - 1e-6  # which keeps that day's releases in their year


def _settle_last_year(returns: pd.DataFrame, stated: int | None, source: str) -> int:
    """The last year for which the returns are all in."""
    latest = int(returns["year"].max())
    last = latest if stated is None else stated
    if last == latest and "time_of_year" in returns:
        is_latest = returns["year"] == latest
        end = returns["time_of_year"][is_latest].max()
        by_then = (returns["time_of_year"][~is_latest] <= end).mean()  # in the earlier years
        if by_then ** is_latest.sum() < _CHANCE_OF_A_FULL_YEAR:
            note(
                "study-years",
                f"Years run from one tagging season to the next. The returns in {source} stop part "
                f"of the way through that of {latest}, so the study was ended with {latest - 1}.",
            )
            return latest - 1
    if stated is None:
        note(
            "study-years",
            f"The study was taken to end with {last}, the last year in {source}. If it ran on with "
            "no returns, or that year's are not all in, give `last_year`.",
        )
    return last


def _tabulate(
    releases: pd.DataFrame, returns: pd.DataFrame, last_year: int, source: str
) -> xr.Dataset:
    releases = releases[releases["release_year"] <= last_year]
    returns = returns[returns["year"] <= last_year]
    is_later = returns["year"] > returns["release_year"]
    if not returns[is_later][list(FATES)].to_numpy().any():
        raise InputError(
            f"Up to {last_year}, no tag of {source} came back after its first year. M needs at "
            "least two years of recaptures. Check `last_year`, or wait for more returns."
        )
    first_year = int(releases["release_year"].min())
    limits.STUDY_YEARS.check(last_year - first_year + 1, f"{source}, to {last_year},")
    by_time = releases.pivot_table("released", "release_year", "at_liberty", "sum", fill_value=0)
    released = xr.DataArray(by_time.set_axis(by_time.index.astype(int))).astype(int)
    counted = returns.astype(dict.fromkeys(["release_year", "year", *FATES], int))
    by_fate = counted.groupby(["release_year", "year"])[list(FATES)].sum()
    returned = by_fate.loc[:, by_fate.any()].to_xarray().to_dataarray("fate")
    years = {"release_year": released["release_year"], "year": range(first_year, last_year + 1)}
    total = released.sum("at_liberty")
    returned = returned.reindex(years).fillna(0).astype(int)
    _check_totals(total, returned.sum(["fate", "year"]), source)
    study = xr.Dataset({"released": total, "returned": returned, "share": released / total})
    return study.sel(release_year=total > 0)


def _check_totals(released: xr.DataArray, returned: xr.DataArray, source: str) -> None:
    for year in released["release_year"].values[returned > released][:1]:
        raise InputError(
            f"In {source}, {int(returned.loc[year]):,} tags of {year} were returned, but only "
            f"{int(released.loc[year]):,} were released. Correct the number released, and count "
            "each tag only at its first return."
        )
