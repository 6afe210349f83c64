"""Telemetry: fish whose fates are known, or a history of searches for each.

A history has a letter for each search: 1 found alive, 0 not found, D found dead, H reported as
harvested since the search before, and E no longer followed after the last 1. A full stop is a
search that could not have found the fish, as after the end of its battery.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core.types import TableSource
from natmort.errors import InputError, note, warn
from natmort.tables.labels import labels
from natmort.tables.options import TagTableOptions
from natmort.tables.tag_table import CALENDAR, COUNT, FATE, FISH, RELEASE, TIME_UNIT, TagTable, both

ALIVE, NOT_FOUND, CORPSE, HARVEST, NOT_FOLLOWED = "1", "0", "D", "H", "."
_WHEN = f"date|time|{TIME_UNIT}"
ROLES = {
    "fish": FISH,
    "history": "(?:detection|capture|encounter)?histor(?:y|ies)|ch",
    "count": f"{COUNT}|n",
    "entry": f"(?:entry|start)|{both('entry|start', _WHEN)}",
    "exit": f"(?:exit|end|stop)|{both('exit|end|stop', _WHEN)}",
    "fate": FATE,
    "date of release": f"{both(RELEASE, 'date')}|released?",
    "end of the battery": "(?:date)?(?:of)?battery(?:end|expiry)(?:date)?",
    "life of the battery": f"(?:battery(?:life)?|taglife)(?:in)?(?:{TIME_UNIT})",
}
_MOST_YEARS = 10  # for which a transmitter lasts


@dataclass(frozen=True)
class KnownFates:
    """``data`` has each fish's ``years`` under watch, and its ``fate``."""

    data: xr.Dataset
    source: str
    simulated: bool


@dataclass(frozen=True)
class Histories:
    """``letters`` has a row for each fish and a column for each search.

    Before a fish is first found alive, and once it could no longer be, it is ``NOT_FOLLOWED``.
    """

    letters: np.ndarray
    years_between: float
    source: str
    simulated: bool


def load_fish(data: TableSource, options: TagTableOptions) -> TagTable:
    fish = TagTable.load(data, ROLES, options)
    if fish.has("fish"):
        fish.fish()
    return fish


def _rows_of_each_fish(fish: TagTable) -> np.ndarray:
    return np.arange(len(fish.table.cells)).repeat(fish.counts())


def read_known_fates(fish: TagTable, searches_per_year: float | None) -> KnownFates:
    """Read a table of entries, exits and fates. Its times may count searches."""
    if fish.holds_dates("entry"):
        years = (fish.dates("exit") - fish.dates("entry")).dt.days / 365.25
    else:
        entry, exit_ = fish.numbers("entry"), fish.numbers("exit")
        units = {fish.stated_units_per_year(role) for role in ("entry", "exit")} - {None}
        if len(units) > 1:
            raise InputError(f"The entries and exits of {fish.source} differ in unit. Use one.")
        per_year = next(iter(units), searches_per_year)
        years = (exit_ - entry) / (per_year or _assume_years(fish, entry, exit_))
    fish.refuse("exit", ~(years >= 0), "but each fish needs an entry, and an exit that follows it.")
    fate = fish.fates(years.notna(), "alive", "natural", "harvested", "dead")
    if fate.eq("natural").any():
        problem = "which names no cause. Say natural or harvested; or for Z alone, call all dead."
        fish.refuse("fate", fate == "dead", problem)
    if fate.eq("harvested").any() and fate.eq("dead").any():
        note("rows-read", "The fish called dead, and not harvested, were taken as natural deaths.")
        fate = fate.replace("dead", "natural")
    rows = _rows_of_each_fish(fish)
    if not years.to_numpy()[rows].any():
        raise InputError(f"No fish of {fish.source} was followed for any time.")
    columns = {"years": years.to_numpy(float)[rows], "fate": fate.to_numpy(str)[rows]}
    data = xr.Dataset({name: ("fish", x) for name, x in columns.items()})
    return KnownFates(data, fish.source, fish.is_simulated)


def _assume_years(fish: TagTable, entry: pd.Series, exit_: pd.Series) -> float:
    """Times are years if they are of the calendar, or are short and have fractions."""
    has_fractions = (exit_ % 1 > 0).any() and (exit_ - entry).max() <= _MOST_YEARS
    if not (has_fractions or exit_.between(*CALENDAR).all()):
        raise InputError(
            f"The times in {fish.source} have no unit. Put it in their headers, as in entry_days "
            "and exit_days; or if they count searches, give `searches_per_year`."
        )
    note("years-assumed", f"The times in {fish.source} have no unit, so years were assumed.")
    return 1.0


def read_histories(fish: TagTable, searches_per_year: float) -> Histories:
    """Read a column of histories, such as 0011010D00."""
    text = labels(fish.cells("history")).str.upper().str.replace(r"[\s']", "", regex=True)
    fish.refuse(
        "history",
        ~text.str.fullmatch(r"\.*[01]+([DHE]0*)?\.*|0*"),
        "but a history is 1 for alive and 0 for not found, and may end in D, H or E and then 0s. "
        "If a spreadsheet has made it a number, format the column as text and enter it again.",
    )
    fish.refuse("history", text == "", "but each fish needs its history.")
    if (cut_back := text.str.contains("10+E")).any():
        warn(
            "check-table",
            f"In {cut_back.sum():,} histories of {fish.source}, searches that failed come before "
            "an E, and were left out. If those fish may have died, M and F are too low. To end a "
            "history with its battery, keep its 0s, and write a full stop for each later search.",
        )
    searches = int(text.str.len().max())
    fish.refuse(
        "history",
        text.str.len() < searches,
        f"which is shorter than the {searches} searches of another. Leading zeros are lost when a "
        "history is read as a number, so keep it as text, or give natmort the CSV file itself.",
    )
    rows = [_followed(history).ljust(searches, NOT_FOLLOWED) for history in text]
    letters = np.array(list(map(list, rows)))[_rows_of_each_fish(fish)]
    return Histories(letters, 1 / searches_per_year, fish.source, fish.is_simulated)


def _followed(history: str) -> str:
    """A history from the first time that its fish was found alive, to any E."""
    if ALIVE not in history:
        return ""
    if "E" in history:
        history = history[: history.rindex(ALIVE) + 1]
    return history.lstrip(NOT_FOUND + NOT_FOLLOWED).rjust(len(history), NOT_FOLLOWED)
