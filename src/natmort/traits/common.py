"""What the fits of other traits share: their fish, their groups, and their result."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.containers import import_arviz, make_fit
from natmort.core.maths import Array, Floats
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import resolve_seed
from natmort.core.traits import with_units
from natmort.core.types import Fit
from natmort.errors import Caveat, InputError, listing, say, warn
from natmort.growth.grouping import column_labels
from natmort.inference.options import Effort
from natmort.tables import columns
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order
from natmort.tables.table import Table
from natmort.traits.options import TraitFitOptions

if TYPE_CHECKING:
    from natmort.inference.blueprint import Blueprint


def find_column(fish: Fish, role: str, name: str | None) -> pd.Series:
    others = [header for header in fish.table if header not in ("age", "length", "count")]
    table = Table(fish.table[others], fish.source)
    header = columns.find(table, role, name)
    say(table.caveats)
    if header is None:
        raise InputError(
            f"Found no {role} column in {fish.source}. Its other columns are: "
            f"{listing(others) or 'none'}. Name one with `{role}_col`."
        )
    return fish.table[header]


def grouped(
    fish: Fish, value: pd.Series, by: str | None, offset: Floats | float = 0.0
) -> tuple[pd.DataFrame, list[str]]:
    """The fish that have a ``value``, each with the number of its ``group``; and the groups.

    ``offset`` is the time since the birthday, which is added to their ages.
    """
    table = fish.table[["age", "length", "count"]].assign(value=value, offset=offset, group=0)
    table["age"] += offset
    has_value = value.notna().to_numpy()
    if not has_value.any():
        raise InputError(f"The column {value.name!r} of {fish.source} is blank.")
    if lacking := int(table["count"][~has_value].sum()):
        warn(
            "fish-lack-trait",
            f"{lacking:,} fish have no {value.name}, and were left out of that fit.",
        )
    table = table[has_value]
    if by is None:
        return table, []
    label = column_labels(fish, by)[has_value]
    has_label = (label != "").to_numpy()
    if lacking := int(table["count"][~has_label].sum()):
        warn(
            "unlabelled-fish",
            f"{lacking:,} fish have no {by}, and were left out of the fit of {value.name}.",
            "by",
        )
    groups = in_order(label)
    limits.GROUPS.check(len(groups), f"The column {by!r}")
    return table.assign(group=pd.Index(groups).get_indexer(label))[has_label], groups


def each_part(table: pd.DataFrame, groups: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each group's fish, with words that name it in a message."""
    for number, group in enumerate(groups or [""]):
        yield f" in group {group!r}" if group else "", table[table["group"] == number]


def sample_trait(
    kind: str, groups: list[str], build: Callable[["Blueprint"], None], options: TraitFitOptions
) -> tuple[xr.Dataset, xr.Dataset]:
    """Build a model on a fresh blueprint, and give its posterior and the sampler's statistics."""
    import_arviz()
    from natmort.inference.blueprint import Blueprint
    from natmort.inference.sampler import sample

    blueprint = Blueprint({"group": groups} if groups else {})
    with blueprint.model:
        build(blueprint)
    effort = Effort(backend=options.backend)
    posterior, statistics = sample(blueprint, effort, resolve_seed(options.seed), f"{kind} fit")
    return with_units(posterior).assign_attrs(stamp(kind)), statistics


def trait_fit(
    posterior: xr.Dataset, statistics: xr.Dataset, fish: Fish, warnings: Sequence[Caveat]
) -> Fit:
    of_fish = Provenance(source=fish.source, simulated=fish.simulated, length_unit=fish.length_unit)
    posterior = with_units(of_fish.onto(posterior))
    posterior = with_warnings(posterior, [*fish.notes, *warnings])
    return make_fit({"posterior": posterior, "sample_stats": statistics})


def of_groups(parameter: Array, group: Sequence[int] | pd.Series) -> Array:
    """A parameter's value for some groups, whether or not it differs between them."""
    return parameter[np.asarray(group)] if parameter.ndim else parameter  # type: ignore
