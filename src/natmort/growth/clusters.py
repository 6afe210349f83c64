"""Which haul or year each fish came from. ``inference.widening`` says what is done with that."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.core.maths import Wholes
from natmort.errors import InputError, warn
from natmort.growth.grouping import columns_of
from natmort.growth.options import GrowthOptions
from natmort.growth.profiles import columns_by_part
from natmort.inference.widening import ALONE
from natmort.tables import columns
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.labels import is_haul, is_year, labels

_LEAST = 5
_ENOUGH = 10


@dataclass(frozen=True)
class Clusters:
    """``members`` has the ``count`` of fish of each ``row`` in each ``cluster``.

    ``fewest`` is how many clusters the worst known curve rests on.
    """

    members: pd.DataFrame
    fewest: int

    @property
    def count(self) -> int:
        return int(self.members["cluster"].max()) + 1


def clusters_of(
    fish: Fish, positions: Wholes, entries: pd.DataFrame, rows: pd.DataFrame, options: GrowthOptions
) -> Clusters | None:
    """``positions`` are the places in the table of the fish that ``entries`` lists."""
    if options.cluster is None:
        return None
    used = fish.table.iloc[positions]
    # Fish from a separate table of lengths have no columns but their length.
    is_alone = used["age"].isna().to_numpy() & (options.length_frequency is not None)
    cells = {}
    for name in columns_of(fish, options.cluster):
        cells[name] = labels(used[name]).to_numpy()
        problem = "but every fish needs its `cluster`. Fill it in, or remove the row."
        refuse(used[name], (cells[name] == "") & ~is_alone, fish.source, problem)
    cluster = np.full(len(used), ALONE)
    cluster[~is_alone] = pd.DataFrame(cells)[~is_alone].groupby(list(cells)).ngroup()
    if is_alone.any():
        warn(
            "lengths-not-clustered",
            "The fish of `length_frequency` have no cluster, and were taken as independent. To "
            "allow for theirs, put them in the main table, with a blank age.",
        )
    members = entries.assign(cluster=cluster).groupby(["cluster", "row"], as_index=False).sum()
    return Clusters(members, _fewest(members[members["cluster"] != ALONE], rows, options))


def _fewest(members: pd.DataFrame, rows: pd.DataFrame, options: GrowthOptions) -> int:
    """The number of clusters, or that of the group with fewest if groups are fitted apart."""

    def in_each(key: str) -> pd.Series:
        group = rows[key].to_numpy()[members["row"]]
        return members["cluster"].groupby(group).nunique().drop("", errors="ignore")

    if options.by is not None and in_each("label").max() == 1:
        raise InputError(
            f"Each group of `by` lies within one {options.cluster}, so that cannot also be the "
            "`cluster`. Name a column of hauls or stations, or leave it out."
        )
    fewest = members["cluster"].nunique()
    whose = "The fish come"
    apart = in_each("label" if options.pooling == "separate" else "series")
    if options.pooling != "partial" and len(apart) and apart.min() < fewest:
        fewest = int(apart.min())
        whose = f"The fish of group {apart.idxmin()!r} come"
    found = f"{whose} from only {fewest} clusters in {options.cluster!r}"
    if fewest < _LEAST:
        raise InputError(
            f"{found}, and {_LEAST} are needed to tell how much clusters differ. Name a finer "
            "`cluster`, such as hauls, or leave it out."
        )
    if fewest < _ENOUGH:
        warn("few-clusters", f"{found}, so the widened intervals are themselves rough.", "cluster")
    return fewest


def possible_clusters(fish: Fish, options: GrowthOptions) -> tuple[str, ...]:
    """The columns of hauls or years that the fit takes no notice of, with the hauls first."""
    if options.cluster is not None:
        return ()
    noticed = [] if options.by is None else columns_of(fish, options.by)
    noticed += [
        columns.lookup(fish.table, x) or x for _, x in columns_by_part(options.random_effects)
    ]
    aged = fish.aged
    likely = [name for kind in (is_haul, is_year) for name in aged if kind(name)]
    return tuple(
        str(name)
        for name in dict.fromkeys(likely)
        if name not in noticed and _LEAST <= aged[name].nunique() <= aged["count"].sum() / 2
    )
