"""Growth increments: each tagged fish's lengths at release and recapture, and the time between."""

from dataclasses import dataclass

import pandas as pd

from natmort.core.provenance import FILE_UNITS
from natmort.core.types import TableSource
from natmort.errors import InputError, note, warn
from natmort.tables import columns
from natmort.tables.fish import Fish
from natmort.tables.headers import UNITS
from natmort.tables.measurements import blank_missing_codes, read_lengths
from natmort.tables.options import ReadOptions, TagTableOptions
from natmort.tables.side_tables import side_lengths
from natmort.tables.tag_table import RECAPTURE, RELEASE, TIME_UNIT, TagTable, both

_LENGTH = "(?:total|fork|standard)?(?:length|len|size)|[tfs]?l"
_UNIT = f"(?:(?:in)?(?:{'|'.join(UNITS['length'])}))?"
_LIBERTY = "(?:at)?(?:liberty|large)|out"
_ROLES = {
    "length at release": f"(?:{both(f'{RELEASE}|initial', _LENGTH)}|(?:{_LENGTH})1){_UNIT}",
    "length at recapture": f"(?:{both(f'{RECAPTURE}|final', _LENGTH)}|(?:{_LENGTH})2){_UNIT}",
    "time at liberty": f"(?:(?:time|{TIME_UNIT})?(?:{_LIBERTY})|dt|deltat|tal)"
    f"(?:in)?(?:{TIME_UNIT})?|years|months|weeks|days",
    "date of release": f"{both(RELEASE, 'date')}|date1",
    "date of recapture": f"{both(RECAPTURE, 'date')}|date2",
}
_LENGTHS = {"release": "length at release", "recapture": "length at recapture"}
_MOST_YEARS_UNSTATED = 20  # at liberty. Most studies in months or days run past this number.
_MOST_YEARS = 100
_LENGTH_SLIP = 5  # times too long or too short: half of the step from cm to mm


@dataclass(frozen=True)
class Increments:
    """``table`` has the lengths at ``release`` and ``recapture``, and the ``years`` between.

    ``others`` are the remaining columns of the same rows.
    """

    table: pd.DataFrame
    others: pd.DataFrame
    source: str
    length_unit: str
    simulated: bool

    def as_saved(self) -> pd.DataFrame:
        """A table that reads back as these increments, under no options."""
        unit = "" if self.length_unit == FILE_UNITS else "_cm"
        headers = {name: f"length_{name}{unit}" for name in _LENGTHS} | {
            "years": "years_at_liberty"
        }
        return pd.concat([self.table.rename(columns=headers), self.others], axis=1)


def read_increments(
    data: TableSource, options: ReadOptions, date_format: str | None, fish: Fish | None = None
) -> Increments:
    """Read the tags. Beside aged ``fish``, lengths with no stated unit are in theirs."""
    reading = options.part(TagTableOptions).changed(date_format=date_format)
    tags = TagTable.load(data, _ROLES, reading, is_side=fish is not None)
    has_time = tags.has("time at liberty") or tags.has("date of release", "date of recapture")
    if not (has_time and tags.has(*_LENGTHS.values())):
        raise tags.lacks(
            "the columns length_release and length_recapture, with years_at_liberty or with "
            "date_release and date_recapture"
        )
    if lacking := [x for x in options.wanted() if not columns.label_column(tags.table.headers, x)]:
        warn("check-table", f"{tags.source} has no {lacking[0]!r}, so `where` left all its rows.")
    codes = options.missing_codes().items()
    own = {x: y for x, y in codes if x == "length" or columns.lookup(tags.table.headers, x)}
    for role in _LENGTHS.values():
        blank_missing_codes(tags.table, own, {"length": tags.names[role]})
    table, unit = _read_lengths(tags, options.length_unit, fish)
    table["years"] = _years_at_liberty(tags)
    is_whole = table.notna().all(axis=1)
    if not is_whole.all():
        note(
            "rows-read",
            f"{(~is_whole).sum():,} rows of {tags.source} lack a length or a time, and were left "
            "out.",
        )
    others = tags.table.cells.drop(columns=list(tags.names.values()))
    return Increments(table[is_whole], others[is_whole], tags.source, unit, tags.is_simulated)


def _read_lengths(
    tags: TagTable, length_unit: str | None, fish: Fish | None
) -> tuple[pd.DataFrame, str]:
    lengths = pd.DataFrame()
    units = set()
    for name, role in _LENGTHS.items():
        if fish is not None and fish.has_lengths:
            weights = pd.Series(1.0, tags.table.cells.index)
            lengths[name] = side_lengths(tags.table, tags.names[role], fish, weights)
            units.add(fish.length_unit)
        else:
            lengths[name], use = read_lengths(tags.table, tags.names[role], length_unit)
            units.add(FILE_UNITS if use.unit == FILE_UNITS else "cm")
    tags.table.stop_at_faults()
    if len(units) > 1:
        raise InputError(f"Only one column of lengths in {tags.source} has a unit. State both.")
    tags.refuse(
        "length at recapture",
        (lengths["release"] > _LENGTH_SLIP * lengths["recapture"])
        | (lengths["recapture"] > _LENGTH_SLIP * lengths["release"].max()),
        "which is too far from the lengths at release to be growth. Check the units of both.",
    )
    return lengths, units.pop()


def _years_at_liberty(tags: TagTable) -> pd.Series:
    if tags.has(role := "time at liberty"):
        time = tags.numbers(role)
        per_year = tags.stated_units_per_year(role)
        if per_year is None and (time.max() > _MOST_YEARS_UNSTATED or not (time % 1 > 0).any()):
            raise InputError(
                f"{tags.names[role]!r} of {tags.source} has no unit. Head it years_at_liberty, "
                "months_at_liberty or days_at_liberty."
            )
        if per_year is None:
            text = f"{tags.source} states no unit for {tags.names[role]!r}, so years were assumed."
            note("years-assumed", text)
        years = time / (per_year or 1)
    else:
        role = "date of recapture"
        years = (tags.dates(role) - tags.dates("date of release")).dt.days / 365.25
    tags.refuse(role, years < 0, "which puts the recapture before the release. Correct it.")
    tags.refuse(role, years > _MOST_YEARS, f"which is over {_MOST_YEARS} years. Check its unit.")
    return years
