"""Sorting fish into groups, and saying what became of those with no label."""

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.maths import Floats
from natmort.errors import InputError, listing, warn
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order, is_sex, labels

UNLABELLED = "unlabelled"


def column_of(fish: Fish, by: str) -> str:
    """The column that a name stands for. "sex" finds that of the sexes under any of its names."""
    sexes = [name for name in fish.table if is_sex(name)]
    name = sexes[0] if by.lower() == "sex" and len(sexes) == 1 else by
    return columns.named(fish.table, name, fish.source)


def column_labels(fish: Fish, by: str) -> pd.Series:
    label = labels(fish.table[column_of(fish, by)])
    if (label == "").all():
        raise InputError(f"The column {by!r} of {fish.source} is blank, so it makes no groups.")
    return label


def labelled(
    fish: Fish, options: GrowthOptions, offset: Floats | float
) -> tuple[pd.DataFrame, list[str]]:
    """The fish at their true ages, each with its ``position`` and a ``label``; and the groups.

    The label is empty for a fish that informs every group.
    """
    table = fish.table[["age", "length", "count"]]
    table = table.assign(label="", offset=offset, position=np.arange(len(table)))
    table["age"] += offset
    if options.by is None:
        return table, []
    table["label"] = column_labels(fish, options.by)
    is_blank = table["label"] == ""
    is_aged = table["age"].notna()
    fate = options.unlabelled or ("share" if is_sex(options.by) else "drop")
    if fate == "group":
        table.loc[is_blank, "label"] = UNLABELLED
    groups = in_order(table["label"][is_aged])
    if not groups:
        raise InputError(f"No aged fish in {fish.source} has a label in {options.by!r}.")
    limits.GROUPS.check(len(groups), f"The column {options.by!r}")
    if unlabelled := int(table["count"][is_blank & is_aged].sum()):
        _warn_of_unlabelled(unlabelled, options.by, fate, groups)

    is_kept = table["label"].isin([*groups, ""] if fate == "share" else groups)
    if options.is_stratified and (strays := int(table["count"][~is_kept & ~is_aged].sum())):
        warn(
            "unaged-fish-in-no-group",
            f"{strays:,} unaged fish have no {options.by} that the aged fish have, and were left "
            "out. If they belong to these groups, set `unlabelled` to share.",
        )
    return table[is_kept], groups


def _warn_of_unlabelled(count: int, by: str, fate: str, groups: list[str]) -> None:
    fates = {
        "share": f"They inform {listing(groups, 5)} in proportion to each group's numbers at their "
        "age, and each is counted once in all.",
        "drop": "They were left out.",
        "group": "They were fitted as a group of their own, called 'unlabelled'.",
    }
    warn(
        "unlabelled-fish",
        f"{count:,} aged fish have no {by}. {fates[fate]} To change this, set `unlabelled` to "
        "share, drop or group.",
    )


def check_groups(rows: pd.DataFrame, groups: list[str], options: GrowthOptions) -> None:
    """Refuse groups that are too small to say anything about their own growth."""
    by_group = rows[rows["age"].notna()].groupby("label")
    count = by_group["count"].sum().reindex(groups, fill_value=0)
    ages = by_group["age"].nunique().reindex(groups, fill_value=0)
    alone = options.pooling == "separate"
    small = [g for g in groups if count[g] < 3 or (alone and ages[g] < 3)]
    if small:
        sizes = listing((f"{g!r} has {count[g]} fish of {ages[g]} ages" for g in small), 5)
        raise InputError(
            f"Too few fish to fit by {options.by}: group {sizes}. A group needs 3 fish, and "
            "3 different ages unless `pooling` is 'partial'. Merge it, or leave it out with "
            "`where`."
        )
