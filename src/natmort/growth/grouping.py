"""Sorting fish into groups, and saying what became of those with no label.

Groups can come from several columns. If one of those is the year, or if growth drifts by year, the
model has a group for each *series*, such as females, in each year; and its draws come out with the
dimensions group and year.
"""

from collections.abc import Sized
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import are_years
from natmort.core import limits
from natmort.core.maths import Floats
from natmort.errors import InputError, listing, name_of_group, note, warn
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import UNLABELLED, in_order, is_sex, is_year, labels

_WHOLE_NUMBER = r"\d{1,9}"
_LONGEST_USUAL_STEP = 10  # years, between surveys
_LEAST_YEARS = 3  # for a random walk
SERIES = "series"  # a model's dim for what differs between series, but not between years


@dataclass(frozen=True)
class Grouping:
    """``series`` are the labels but for the year, and ``years`` are those with aged fish.

    A fish that lacks a label is ``among`` some groups. ``sharing`` has a row for each such set and
    each group in it.
    """

    series: list[str] = field(default_factory=list)
    years: list[int] = field(default_factory=list)
    sharing: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def labels(self) -> list[str]:
        """The model's groups, series after series."""
        if self.series and self.years:
            return [f"{series}, {year}" for series in self.series for year in self.years]
        return self.series or list(map(str, self.years))


def find_label_column(fish: Fish, by: str) -> str:
    """The column that a name stands for. "sex" finds that of the sexes under any of its names."""
    sexes = [name for name in fish.table if is_sex(name)]
    name = sexes[0] if by.lower() == "sex" and len(sexes) == 1 else by
    return columns.named(fish.table, name, fish.source)


def find_label_columns(fish: Fish, names: str) -> list[str]:
    """The columns in a list such as "sex,year", unless one column has that very name."""
    if names in fish.table or "," not in names:
        return [find_label_column(fish, names)]
    named = [find_label_column(fish, name.strip()) for name in names.split(",")]
    if len(set(named)) < len(named):
        raise InputError(f"{names!r} names a column twice. Name each once.")
    return named


def column_labels(fish: Fish, by: str) -> pd.Series:
    """Each fish's label in one column or several. It is empty if any of them is blank."""
    return joined_labels(_label_table(fish, find_label_columns(fish, by)))


def joined_labels(table: pd.DataFrame) -> pd.Series:
    """A table's labels, joined across each row, or empty if any is."""
    joined = table.iloc[:, 0]
    for _, column in table.iloc[:, 1:].items():
        joined = joined + ", " + column.to_numpy()
    return joined.where((table != "").all(axis=1).to_numpy(), "")


def series_labels(rows: pd.DataFrame, names: list[str], options: GrowthOptions) -> np.ndarray:
    """Each row's label in the columns of the series. It is empty for a fish in none."""
    if not names:
        return np.full(len(rows), "", object)
    cells = pd.DataFrame({name: labels(rows[name]).to_numpy() for name in names})
    cells = cells.replace("", UNLABELLED) if options.unlabelled == "group" else cells
    return joined_labels(cells).to_numpy(object)


def _label_table(fish: Fish, names: list[str]) -> pd.DataFrame:
    """Each fish's label in each of some columns. No column may be wholly blank."""
    table = pd.DataFrame({name: labels(fish.table[name]).to_numpy() for name in names})
    for name in names:
        if (table[name] == "").all():
            raise InputError(
                f"The column {name!r} of {fish.source} is blank, so it makes no groups."
            )
    return table.set_axis(fish.table.index)


def split_columns(fish: Fish, options: GrowthOptions) -> tuple[list[str], str | None]:
    """The columns of the series, and the column of years if those are to be a dimension."""
    if options.by is None:
        return [], None
    names = find_label_columns(fish, options.by)
    if len(names) == 1:
        return ([], names[0]) if options.drifts else (names, None)
    used = {name: in_order(labels(fish.table[name])) for name in names}
    years = [name for name in names if is_year(name)]
    years = years or [name for name in names if used[name] and are_years(used[name])]
    if options.drifts and len(years) != 1:
        raise InputError(
            f"`pooling` 'random-walk' needs one column of years in `by`, but {len(years)} of "
            f"{listing(names)} look like one. Call it year."
        )
    if len(years) != 1:
        return names, None
    are_numbers = pd.Series(used[years[0]], dtype=object).str.fullmatch(_WHOLE_NUMBER).all()
    year = years[0] if are_numbers or options.drifts else None
    return [name for name in names if name != year], year


def assign_groups(
    fish: Fish, options: GrowthOptions, offset: Floats | float
) -> tuple[pd.DataFrame, Grouping]:
    """Return the fish at their true ages, each with its group; and the groups.

    ``position`` is a fish's place in the table that was read. ``label`` and ``series`` are empty
    for one that informs several groups, and ``among`` then numbers that set of groups.
    """
    table = fish.table[["age", "length", "count"]]
    table = table.assign(label="", series="", year=0, among=0, offset=offset)
    table["position"] = np.arange(len(table))
    table["age"] += offset
    if options.by is None:
        return table, Grouping()
    series_columns, year_column = split_columns(fish, options)
    cells = _label_table(fish, [*series_columns, *filter(None, [year_column])])
    is_aged = table["age"].notna().to_numpy()
    if year_column is not None:
        table["year"] = _read_years(fish, cells[year_column])

    treatments = {
        name: options.unlabelled or ("share" if is_sex(name) else "drop") for name in series_columns
    }
    treatments |= {year_column: "drop"} if year_column else {}
    unlabelled = {
        name: int(table["count"][(cells[name] == "") & is_aged].sum()) for name in treatments
    }
    is_kept = np.ones(len(table), bool)
    for name, treatment in treatments.items():
        if treatment == "group":
            cells[name] = cells[name].replace("", UNLABELLED)
        is_kept &= (cells[name] != "").to_numpy() | (treatment == "share")

    table["label"] = joined_labels(cells).to_numpy()
    if series_columns:
        table["series"] = joined_labels(cells[series_columns]).to_numpy()
    is_known = is_aged & (table["label"] != "").to_numpy()
    if not is_known.any():
        raise InputError(f"No aged fish in {fish.source} has a label in {options.by!r}.")
    groups = _list_groups(cells[is_known], series_columns, year_column)
    limits.GROUPS.check(len(groups), f"The column {options.by!r}")
    table["among"], sharing = _share_unlabelled(cells, groups)
    grouping = Grouping(
        series=list(dict.fromkeys(joined_labels(groups[series_columns]))) if series_columns else [],
        years=sorted(set(map(int, groups[year_column]))) if year_column else [],
        sharing=sharing,
    )
    for name, count in unlabelled.items():
        if count:
            _note_unlabelled(
                count, name, treatments[name], in_order(groups[name]), name != year_column
            )

    is_shared = table["among"].isin(sharing["among"]).to_numpy()
    has_group = table["label"].isin(grouping.labels).to_numpy() | is_shared
    stray_aged = table["count"][is_aged & is_kept & ~has_group].sum()
    stray_unaged = table["count"][~is_aged & ~(is_kept & has_group)].sum()
    _warn_of_strays(stray_aged, stray_unaged, options)
    return table[is_kept & has_group], grouping


def _read_years(fish: Fish, cells: pd.Series) -> np.ndarray:
    """Each fish's year as a number, or 0 where it is blank."""
    is_odd = ~cells.str.fullmatch(f"({_WHOLE_NUMBER})?") | cells.str.match(r"0\d")
    problem = "which is not a year. Growth by year needs whole numbers, such as 2021."
    refuse(fish.table[cells.name], is_odd.to_numpy(), fish.source, problem)
    years = cells[cells != ""].astype(int)
    span = f"The column {cells.name!r}, from {years.min()} to {years.max()},"
    limits.MODEL_YEARS.check(years.max() - years.min() + 1, span)
    return cells.replace("", "0").astype(int).to_numpy()


def _list_groups(
    known: pd.DataFrame, series_columns: list[str], year_column: str | None
) -> pd.DataFrame:
    """The labels of each group in each column. Every series has every year."""
    parts = []
    for names in filter(None, [series_columns, [year_column] if year_column else []]):
        distinct = known[names].drop_duplicates()
        ranks = [pd.Index(in_order(distinct[name])).get_indexer(distinct[name]) for name in names]
        parts.append(distinct.iloc[np.lexsort(ranks[::-1])])
    return parts[0].merge(parts[1], "cross") if len(parts) > 1 else parts[0].reset_index(drop=True)


def _share_unlabelled(cells: pd.DataFrame, groups: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Share each fish that lacks a label among the groups that agree with its other labels.

    Return each fish's ``among``, which is 0 if it has every label, and ``Grouping.sharing``.
    """
    lacks_one = (cells == "").any(axis=1).to_numpy()
    among = np.zeros(len(cells), np.int64)
    among[lacks_one] = cells[lacks_one].groupby(list(cells)).ngroup().to_numpy() + 1
    pairs = []
    for number, first in zip(*np.unique(among, return_index=True), strict=True):
        known = cells.iloc[first]
        agrees = ((groups == known) | (known == "")).all(axis=1)
        pairs += [(number, group) for group in np.flatnonzero(agrees) if number]
    return among, pd.DataFrame(pairs, columns=["among", "group"], dtype=np.int64)


def _note_unlabelled(
    count: int, by: str, treatment: str, groups: list[str], can_change: bool
) -> None:
    names = listing((name_of_group(group, groups) for group in groups), 5)
    treatments = {
        "share": f"They inform every group ({names}) in proportion to its numbers at their age, "
        "and each is counted once in all.",
        "drop": "They were left out.",
        "group": "They were fitted as a group of their own, called 'unlabelled'.",
    }
    cure = " To change this, set `unlabelled` to share, drop or group." if can_change else ""
    note("unlabelled-fish", f"{count:,} aged fish have no {by}. {treatments[treatment]}{cure}")


def _warn_of_strays(aged: int, unaged: int, options: GrowthOptions) -> None:
    """Warn of the numbers of aged and unaged fish that were left out for matching no group."""
    if aged:
        warn(
            "fish-lack-trait",
            f"{aged:,} of the fish that lack a label were left out, since no fish with their "
            "other labels has one. To keep them, set `unlabelled` to group.",
        )
    if options.is_stratified and unaged:
        warn(
            "fish-lack-trait",
            f"{unaged:,} unaged fish have no {options.by} that the aged fish have, and were left "
            "out. If they belong to these groups, set `unlabelled` to share.",
        )


def check_groups(rows: pd.DataFrame, grouping: Grouping, options: GrowthOptions) -> None:
    """Refuse groups that are too small to say anything about their own growth."""
    if options.drifts and len(grouping.years) < _LEAST_YEARS:
        raise InputError(
            f"A random walk needs fish from at least {_LEAST_YEARS} years, but these are from "
            f"{listing(grouping.years)}. Leave out `pooling`."
        )
    if options.drifts and (steps := np.diff(grouping.years)).max() > _LONGEST_USUAL_STEP:
        before, after = grouping.years[steps.argmax() :][:2]
        warn(
            "long-gap-in-years",
            f"There are no fish between {before} and {after}. Check those years: the ones between "
            "are filled in, and count in every mean over the years.",
        )
    key, groups = ("series", grouping.series) if options.drifts else ("label", grouping.labels)
    by_group = rows[rows["age"].notna()].groupby(key)
    count = by_group["count"].sum().reindex(groups, fill_value=0)
    ages = by_group["age"].nunique().reindex(groups, fill_value=0)
    alone = options.pooling != "partial"
    small = [g for g in groups if count[g] < 3 or (alone and ages[g] < 3)]
    if small:
        sizes = listing((f"{g!r} has {count[g]} fish of {ages[g]} ages" for g in small), 5)
        has_years = (grouping.years or are_years(groups)) and not options.drifts
        raise InputError(
            f"Too few fish to fit by {options.by}: group {sizes}. A group needs 3 fish, and "
            "3 different ages unless `pooling` is 'partial'. Merge it, or leave it out with "
            "`where`." + " With `pooling` 'random-walk', a year needs none." * bool(has_years)
        )


def split_year_axis(draws: xr.Dataset, grouping: Grouping) -> xr.Dataset:
    """Split a model's flat list of groups into the dim year, and the dim group for any series."""
    if not grouping.years:
        return draws
    labels: dict[str, Sized] = {"group": grouping.series} if grouping.series else {}
    labels["year"] = grouping.years
    variables = {}
    for name, variable in draws.items():
        dims = ["group" if dim == SERIES else dim for dim in variable.dims]
        values = variable.values
        if "group" in variable.dims:
            axis = variable.dims.index("group")
            sizes = [len(x) for x in labels.values()]
            values = values.reshape(*values.shape[:axis], *sizes, *values.shape[axis + 1 :])
            dims[axis : axis + 1] = labels
        variables[name] = xr.Variable(dims, values, variable.attrs)
    coords = {dim: draws[dim].values for dim in draws.coords if dim not in ("group", SERIES)}
    return xr.Dataset(variables, coords | labels, draws.attrs)
