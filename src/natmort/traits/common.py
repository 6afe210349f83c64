"""What the fits of other traits share: their fish, their groups, and their result."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.containers import import_arviz, make_fit
from natmort.core.draws import stamp, with_units
from natmort.core.priors import Priors, parse_prior
from natmort.core.seeds import resolve_seed
from natmort.errors import InputError, collect_warnings, known_options, listing, warn
from natmort.growth.grouping import column_labels
from natmort.inference.sampler import Effort, sample
from natmort.tables import columns
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order
from natmort.tables.table import Table


def find_column(fish: Fish, role: str, name: str | None) -> pd.Series:
    others = [header for header in fish.table if header not in ("age", "length", "count")]
    table = Table(fish.table[others], fish.source)
    found = columns.find(table, role, name)
    for note in table.notes:
        warn(note)
    if found is None:
        raise InputError(
            f"Found no {role} column in {fish.source}. Its other columns are: "
            f"{listing(others) or 'none'}. Name one with {role}_col."
        )
    return fish.table[found]


def grouped(fish: Fish, value: pd.Series, by: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The fish that have a ``value``, each with the number of its ``group``; and the groups."""
    table = fish.table[["age", "length", "count"]].assign(value=value, group=0)
    if value.isna().all():
        raise InputError(f"The column {value.name!r} of {fish.source} is blank.")
    if value.isna().any():
        count = int(table["count"][value.isna()].sum())
        warn(f"{count:,} fish have no {value.name}, and were left out of that fit.")
    table = table[value.notna()]
    if by is None:
        return table, []
    label = column_labels(fish, by)[table.index]
    if (label == "").any():
        count = int(table["count"][label == ""].sum())
        warn(f"{count:,} fish have no {by}, and were left out of the fit of {value.name}.")
    groups = in_order(label)
    limits.GROUPS.check(len(groups), f"The column {by!r}")
    return table.assign(group=pd.Index(groups).get_indexer(label))[label != ""], groups


def each_part(table: pd.DataFrame, groups: list[str]) -> list[tuple[str, pd.DataFrame]]:
    """Each group's fish, with words that name it in a message."""
    names = [f" in group {group!r}" for group in groups] or [""]
    return [(name, table[table["group"] == i]) for i, name in enumerate(names)]


def positive_priors(defaults: Mapping[str, str], given: Any) -> Priors:
    known_options("The priors of this model", given or {}, defaults)
    return Priors({n: parse_prior(n, x, 0) for n, x in {**defaults, **(given or {})}.items()})


def run_fit(
    what: str, groups: list[str], build: Callable[[Any], None], seed: int | None, progress: Any
) -> Any:
    """Build a model on a fresh blueprint, sample it, and return the fit."""
    import_arviz()
    from natmort.inference.blueprint import Blueprint

    plan = Blueprint({"group": groups} if groups else {})
    with plan.model:
        build(plan)
    with collect_warnings() as warnings:
        posterior, stats = sample(
            plan, Effort(progress=progress), resolve_seed(seed), f"{what} fit"
        )
    posterior = with_units(posterior).assign_attrs(stamp(what), warnings=json.dumps(warnings))
    return make_fit({"posterior": posterior, "sample_stats": stats})


def of_rows(parameter: Any, table: pd.DataFrame) -> Any:
    """A parameter's value for each row, whether or not it differs between groups."""
    return parameter[np.asarray(table["group"])] if parameter.ndim else parameter
