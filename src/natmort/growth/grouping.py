"""Sorting fish into groups, and saying what became of those with no label."""

from typing import Any

import pandas as pd

from natmort.core import limits
from natmort.errors import InputError, listing, warn
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order, is_sex, labels


def column_labels(fish: Fish, by: str) -> pd.Series:
    """The labels in a column. "sex" finds the column of sexes under any of its names."""
    sexes = [name for name in fish.table if is_sex(name)]
    name = sexes[0] if by.lower() == "sex" and len(sexes) == 1 else by
    found = labels(fish.table[columns.named(fish.table, name, fish.source)])
    if (found == "").all():
        raise InputError(f"The column {by!r} of {fish.source} is blank, so it makes no groups.")
    return found


def labelled(fish: Fish, options: GrowthOptions, offset: Any) -> tuple[pd.DataFrame, list[str]]:
    """The fish with a ``label``, empty for those that inform every group; and the groups."""
    table = fish.table[["age", "length", "count"]].assign(label="", offset=offset)
    table["age"] += offset
    if options.by is None:
        return table, []
    table["label"] = column_labels(fish, options.by)
    blank = table["label"] == ""
    rule = options.unlabelled or ("share" if is_sex(options.by) else "drop")
    if rule == "group":
        table.loc[blank, "label"] = "unlabelled"
    groups = in_order(table["label"][table["age"].notna()])
    if not groups:
        raise InputError(f"No aged fish in {fish.source} has a label in {options.by!r}.")
    limits.GROUPS.check(len(groups), f"The column {options.by!r}")
    count = int(table["count"][blank & table["age"].notna()].sum())
    if count:
        fates = {
            "share": f"They inform {listing(groups, 5)} in proportion to each group's numbers at "
            "their age, and each is counted once in all.",
            "drop": "They were left out.",
            "group": "They were fitted as a group of their own, called 'unlabelled'.",
        }
        warn(
            f"{count:,} aged fish have no {options.by}. {fates[rule]} "
            "To change this, set unlabelled to share, drop or group."
        )
    strays = ~table["label"].isin(groups + [""] * (rule == "share")) & table["age"].isna()
    if options.is_stratified and strays.any():
        warn(
            f"{int(table['count'][strays].sum()):,} unaged fish have no {options.by} that the aged "
            "fish have, and were left out. If they belong to these groups, set unlabelled to share."
        )
    table, blank = table[~strays], blank[~strays]
    return table[~blank] if rule == "drop" else table, groups


def check_groups(rows: pd.DataFrame, groups: list[str], options: GrowthOptions) -> None:
    """Refuse groups that are too small to say anything about their own growth."""
    own = rows[rows["age"].notna()].groupby("label")
    count, ages = own["count"].sum(), own["age"].nunique()
    alone = options.pooling == "separate"
    small = [g for g in groups if count[g] < 3 or (alone and ages[g] < 3)]
    if small:
        sizes = listing((f"{g!r} has {count[g]} fish of {ages[g]} ages" for g in small), 5)
        raise InputError(
            f"Too few fish to fit by {options.by}: group {sizes}. A group needs 3 fish, and "
            "3 different ages unless pooling is 'partial'. Merge it, or leave it out with where."
        )
