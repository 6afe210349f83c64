"""Which haul or year each fish came from. ``inference.widening`` says what is done with that."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.ages.counts import are_years
from natmort.errors import InputError, warn
from natmort.growth.covariates import columns_by_part
from natmort.growth.grouping import find_label_columns
from natmort.growth.options import GrowthOptions
from natmort.tables import columns
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.headers import words
from natmort.tables.labels import in_order, is_haul, is_trip, is_year, labels

NO_CLUSTER = -1  # of a fish that is taken as independent of all others
_LEAST = 5
_ENOUGH = 10
_NOT_OF_CAPTURE = {"birth", "born", "hatch", "brood", "cohort", "read", "reading"}


@dataclass(frozen=True)
class Clusters:
    """``members`` has the ``count`` of fish of each ``row`` in each ``cluster``.

    ``fewest`` is how many clusters the worst known curve rests on, and ``group`` is its label.
    """

    name: str  # of their column, or columns
    members: pd.DataFrame
    fewest: int
    group: str | None
    are_the_groups: bool  # each group of fish lies within one cluster

    @property
    def count(self) -> int:
        return int(self.members["cluster"].max()) + 1

    @property
    def scarcity(self) -> str:
        """The start of a sentence that says how few the clusters are."""
        whose = "The fish" if self.group is None else f"The fish of group {self.group!r}"
        return f"{whose} come from only {self.fewest} clusters in {self.name!r}"


def find_clusters(
    fish: Fish, entries: pd.DataFrame, options: GrowthOptions, is_own_model: bool
) -> Clusters | None:
    """Find the clusters that the options name, or else the coarsest that the table shows.

    ``entries`` lists the fish that are fitted, as in ``Setup``.
    """
    if options.cluster == "none":
        return None
    used = fish.table.iloc[entries["position"]]
    if options.cluster == "auto":
        possible = (
            _assign_clusters(used, x, entries, options) for x in _candidate_columns(fish, options)
        )
        return _first_usable(possible, is_own_model)

    names = find_label_columns(fish, options.cluster)
    # Fish from a separate table of lengths have no columns but their length.
    is_alone = used["age"].isna().to_numpy() & (options.length_frequency is not None)
    for name in names:
        problem = "but every fish needs its `cluster`. Fill it in, or remove the row."
        refuse(used[name], (labels(used[name]) == "") & ~is_alone, fish.source, problem)
    clusters = _assign_clusters(used, names, entries, options)
    if clusters.are_the_groups:
        raise InputError(
            f"Each group of `by` lies within one {options.cluster}, so that cannot also be the "
            "`cluster`. Name a column of hauls or stations, or leave it out."
        )
    if clusters.fewest < _LEAST:
        raise InputError(
            f"{clusters.scarcity}, and {_LEAST} are needed to tell how much clusters differ. Name "
            "a finer `cluster`, such as hauls, or leave it out."
        )
    if clusters.fewest < _ENOUGH:
        text = f"{clusters.scarcity}, so the widened intervals are themselves rough."
        warn("clusters-ignored", text, "cluster")
    return clusters


def _candidate_columns(fish: Fish, options: GrowthOptions) -> Iterator[list[str]]:
    """The columns that could give clusters, from the coarsest: years, then trips, then hauls.

    Each is taken within those before it, since hauls are often numbered afresh each year.
    """
    aged = fish.aged
    headers = list(aged.columns[3:])
    modelled = [] if options.by is None else find_label_columns(fish, options.by)
    for _, name in columns_by_part(options.random_effects):
        modelled.append(columns.lookup(headers, name) or name)
    if fish.id_columns and fish.id_columns[-1] not in modelled:
        yield list(fish.id_columns)
        return
    years = [x for x in headers if _is_year_of_capture(aged[x])]
    trips = [x for x in headers if is_trip(x)]
    hauls = [x for x in headers if is_haul(x) and not is_trip(x)]
    filled = [[x for x in kind if _is_mostly_filled(aged, x)] for kind in (years, trips, hauls)]
    nested = [kind[0] for kind in filled if kind]
    coarser = 0
    for depth, name in enumerate(nested, start=1):
        count = aged.groupby(nested[:depth]).ngroups
        if name not in modelled and count > coarser and aged[name].nunique() <= fish.n_fish / 2:
            yield nested[:depth]
        coarser = count


def _is_mostly_filled(aged: pd.DataFrame, name: str) -> bool:
    return bool(np.average(labels(aged[name]) != "", weights=aged["count"]) > 0.5)


def _is_year_of_capture(cells: pd.Series) -> bool:
    """Whether a column has years of capture. Under a header like Age2_years, its cells decide."""
    said = words(cells.name)
    if not is_year(cells.name) or _NOT_OF_CAPTURE & set(said):
        return False
    return len(said) == 1 or are_years(in_order(labels(cells)))


def _first_usable(possible: Iterator[Clusters], is_own_model: bool) -> Clusters | None:
    """Take the first candidate with enough clusters. Warn if there are some, but none serves."""
    why_not = None
    for clusters in possible:
        if clusters.count < 2 or clusters.are_the_groups:
            continue
        if clusters.fewest < _LEAST:
            why_not = f"{clusters.scarcity}, too few to tell how much those differ."
        elif is_own_model:
            why_not = f"For a model of your own, set `cluster` to {clusters.name}, or to none."
            break
        else:
            return clusters
    if why_not is not None:
        warn_of_ignored_clusters(why_not)
    return None


def warn_of_ignored_clusters(why: str) -> None:
    warn(
        "clusters-ignored",
        "The fish were taken as independent, so the intervals of growth are probably too narrow. "
        f"That of M is hardly affected. {why}",
        "cluster",
    )


def _assign_clusters(
    used: pd.DataFrame, names: list[str], entries: pd.DataFrame, options: GrowthOptions
) -> Clusters:
    """Make a cluster of each distinct set of labels in some columns. A blank gives none."""
    cells = pd.DataFrame({name: labels(used[name]).to_numpy() for name in names})
    has_cluster = (cells != "").all(axis=1).to_numpy()
    cluster = np.full(len(used), NO_CLUSTER)
    cluster[has_cluster] = cells[has_cluster].groupby(names).ngroup()
    entries = entries.assign(count=entries["effective"], cluster=cluster)
    members = entries.groupby(["cluster", "row"], as_index=False)[["count"]].sum()
    clustered = entries[has_cluster]

    def in_each(key: str) -> pd.Series:
        return clustered.groupby(key)["cluster"].nunique().drop("", errors="ignore")

    fewest, group = clustered["cluster"].nunique(), None
    apart = in_each("label" if options.pooling == "separate" else "series")
    if options.pooling != "partial" and len(apart) and apart.min() < fewest:
        fewest, group = int(apart.min()), apart.idxmin()
    are_the_groups = options.by is not None and in_each("label").max() == 1
    return Clusters(",".join(names), members, fewest, group, are_the_groups)
