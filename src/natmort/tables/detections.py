"""Histories of searches, from the raw tables of an array of receivers.

Time is cut into periods of the calendar, such as quarters, and each is one search. A dead fish's
tag goes on sending from one place, so a fish is alive in a period only if it moved: if two
receivers heard it. Some die of the surgery, so it is followed only from the first such period after
that of its release. A flat battery looks like death, so it leaves in the period before that.
"""

import numpy as np
import pandas as pd

from natmort.core.maths import Floats
from natmort.core.types import TableSource
from natmort.errors import InputError, listing, note
from natmort.tables.dates import calendar_years
from natmort.tables.labels import labels
from natmort.tables.tag_table import FATE, FISH, LET_GO, RECAPTURE, TagTable, both
from natmort.tables.telemetry import ALIVE, HARVEST, NOT_FOLLOWED, NOT_FOUND, Histories

_WHEN = "date(?:and)?time(?:utc)?|date|time(?:stamp)?(?:utc)?|month"
_OF_DETECTIONS = {
    "fish": FISH,
    "date": f"{_WHEN}|{both('detect(?:ion|ed)', _WHEN)}",
    "receiver": "(?:receiver|station)(?:id|no|number|name|sn)?",
}
_OF_RECAPTURES = {
    "fish": FISH,
    "date": f"date|{both(RECAPTURE, 'date')}",
    "let go": f"{LET_GO}|released",
    "harvest": "harvest(?:ed)?|kept",
    "fate": FATE,
}


def build_histories(
    fish: TagTable,
    detections: TableSource,
    recaptures: TableSource | None,
    per_year: int,
    last_year: int | None,
) -> Histories:
    """Give each fish a letter for each period."""
    if not fish.has("fish", "date of release"):
        raise fish.lacks("the columns fish and date_release, to go with `detections`")
    names = pd.Index(fish.fish())
    fish.refuse("fish", pd.Series(names == ""), "but each fish needs the name that receivers log.")
    released = fish.dates("date of release")
    fish.refuse("date of release", released.isna(), "but each fish needs its date of release.")
    release = _period(released, per_year).to_numpy(int)
    last = _period(_end_of_battery(fish, released), per_year).to_numpy(int) - 1

    moved, end = _periods_of_movement(fish, detections, names, per_year)
    end = end if last_year is None else min(end, (last_year + 1) * per_year - 1)
    if end <= release.min():
        raise InputError(
            f"The study ends before any fish of {fish.source} is followed. See `last_year`."
        )
    periods = np.arange(release.min(), end + 1)
    letters = np.full((names.size, periods.size), NOT_FOUND)
    moved = moved[(moved["period"] > release[moved["fish"]]) & (moved["period"] <= end)]
    letters[moved["fish"], moved["period"] - periods[0]] = ALIVE
    if recaptures is not None:
        harvest = _periods_of_harvest(fish, recaptures, names, released, per_year)[:, None]
        letters[periods > harvest] = NOT_FOUND  # a transmitter may go on sending from a boat
        letters[periods == harvest] = HARVEST
    letters[periods > last[:, None]] = NOT_FOLLOWED
    letters[(letters == ALIVE).cumsum(axis=1) == 0] = NOT_FOLLOWED
    note(
        "alive-if-moved",
        f"Each year was cut into {per_year} periods (`searches_per_year`). A fish counts as alive "
        "in one if two receivers heard it. It is followed from the first such period after that of "
        "its release, to the one before its battery ends. The study ends with period "
        f"{end % per_year + 1} of {end // per_year} (`last_year`).",
    )
    return Histories(letters, 1 / per_year, fish.source, fish.is_simulated)


def _period(dates: pd.Series, per_year: int) -> pd.Series:
    return calendar_years(dates) * per_year // 1


def _end_of_battery(fish: TagTable, released: pd.Series) -> pd.Series:
    if fish.has(role := "end of the battery"):
        end = fish.dates(role)
    elif fish.has(role := "life of the battery"):
        years = (fish.numbers(role) / fish.stated_units_per_year(role)).clip(-1, 100)
        end = released + pd.to_timedelta(365.25 * years, "D")
    else:
        raise fish.lacks(
            "the column date_battery_end or battery_days, since a flat battery would pass for a "
            "death"
        )
    fish.refuse(role, ~(end >= released), "but each battery needs an end that follows its release.")
    return end


def _periods_of_movement(
    fish: TagTable, detections: TableSource, names: pd.Index, per_year: int
) -> tuple[pd.DataFrame, int]:
    """Each fish's periods with two receivers; and the last whole period in which any moved."""
    heard = TagTable.load(detections, _OF_DETECTIONS, fish.options.for_side_tables(), is_side=True)
    if not heard.has("fish", "date", "receiver"):
        raise heard.lacks("the columns fish, date and receiver")
    dates = heard.dates("date", allows_months=True)
    heard.refuse("date", dates.isna(), "but each detection needs its date.")
    if 12 % per_year and (dates.dt.day == 1).all():
        raise InputError(f"{heard.source} is by month, so `searches_per_year` must divide 12.")
    rows = pd.DataFrame(
        {
            "name": heard.fish_names,
            "fish": _positions(heard, names, fish),
            "period": _period(dates, per_year).astype(int),
            "receiver": labels(heard.cells("receiver")).replace("", None),
        }
    )
    receivers = rows.groupby(["name", "fish", "period"])["receiver"].nunique()
    moved = receivers[receivers > 1].reset_index()
    if not (moved["fish"] >= 0).any():
        raise InputError(
            f"No fish in {heard.source} was heard by two receivers in one period, so none shows "
            "that it is alive. Lower `searches_per_year`, or write the histories yourself."
        )
    # By month, the last date is the first day of a month that is covered to its end.
    covered = calendar_years(dates).max() + (dates.dt.day == 1).all() / 12
    return moved[moved["fish"] >= 0], min(round(covered * per_year) - 1, moved["period"].max())


def _positions(table: TagTable, names: pd.Index, fish: TagTable) -> np.ndarray:
    """The place of each row's fish among the names, or -1 for a fish of another study."""
    own = table.fish_names
    positions = names.get_indexer(own)
    strangers = own[positions < 0].unique()
    if (positions < 0).all() and table.has("receiver"):
        raise InputError(
            f"No fish of {table.source}, such as {listing(strangers[:2])}, is among those of "
            f"{fish.source}, such as {listing(names[:2])}. Name them alike."
        )
    if strangers.size and not fish.options.where:
        note(
            "rows-read",
            f"{(positions < 0).sum():,} rows of {table.source} were left out, since their fish are "
            f"not in {fish.source}: {listing(strangers, 4)}. If those are misnamed, M is too high.",
        )
    return positions


def _periods_of_harvest(
    fish: TagTable, recaptures: TableSource, names: pd.Index, released: pd.Series, per_year: int
) -> Floats:
    """The period in which each fish was reported as harvested, if it was."""
    caught = TagTable.load(recaptures, _OF_RECAPTURES, fish.options.for_side_tables(), is_side=True)
    if not caught.has("fish", "date"):
        raise caught.lacks("the columns fish and date")
    dates = caught.dates("date")
    caught.refuse("date", dates.isna(), "but each recapture needs its date.")
    at = _positions(caught, names, fish)
    is_early = (at >= 0) & (dates < released.to_numpy()[at])
    caught.refuse("date", is_early, "which is before that fish's release. Correct it.")
    is_harvested = ~caught.were_let_go(dates.notna())
    periods = _period(dates, per_year)[is_harvested].groupby(at[is_harvested]).min()
    return periods.reindex(range(names.size)).to_numpy()
