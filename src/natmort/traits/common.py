"""What the fits of other traits share: their fish, their groups, and their result."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.draws import import_arviz, make_fit
from natmort.core.maths import Floats
from natmort.core.provenance import Provenance, stamp, with_warnings
from natmort.core.seeds import resolve_seed
from natmort.core.traits import with_units
from natmort.core.types import Fit
from natmort.errors import Caveat, InputError, listing, say, warn
from natmort.growth.grouping import column_labels
from natmort.inference.options import Effort
from natmort.tables import columns
from natmort.tables.cells import Table
from natmort.tables.fish import Fish
from natmort.tables.labels import in_order
from natmort.traits.options import TraitFitOptions

if TYPE_CHECKING:
    from natmort.inference.model import ModelBuilder


def find_column(fish: Fish, role: str, name: str | None) -> pd.Series:
    """Find the cells for a role, such as maturity: in the column named, or else by its header."""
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


def select_measured(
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
        text = f"{lacking:,} fish have no {value.name}, and were left out of that fit."
        warn("fish-lack-trait", text)
    table = table[has_value]
    if by is None:
        return table, []
    label = column_labels(fish, by)[has_value]
    has_label = (label != "").to_numpy()
    if lacking := int(table["count"][~has_label].sum()):
        text = f"{lacking:,} fish have no {by}, and were left out of the fit of {value.name}."
        warn("fish-lack-trait", text, "by")
    groups = in_order(label)
    limits.GROUPS.check(len(groups), f"The column {by!r}")
    return table.assign(group=pd.Index(groups).get_indexer(label))[has_label], groups


def split_by_group(table: pd.DataFrame, groups: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each group's fish, with words that name it in a message."""
    for number, group in enumerate(groups or [""]):
        yield f" in group {group!r}" if group else "", table[table["group"] == number]


def start_model(groups: list[str]) -> "ModelBuilder":
    """Load PyMC, and begin an empty model, with the dim ``group`` if there are any."""
    import_arviz()
    from natmort.inference.model import ModelBuilder

    return ModelBuilder({"group": groups} if groups else {})


def sample_trait(
    kind: str, builder: "ModelBuilder", fish: Fish, options: TraitFitOptions
) -> tuple[xr.Dataset, xr.Dataset]:
    """Sample a model of some fish. Return its posterior and the sampler's statistics."""
    from natmort.inference.sampler import sample

    effort = Effort(backend=options.backend)
    posterior, statistics = sample(builder, effort, resolve_seed(options.seed), f"{kind} fit")
    of_fish = Provenance(source=fish.source, simulated=fish.simulated, length_unit=fish.length_unit)
    return with_units(of_fish.onto(posterior.assign_attrs(stamp(kind)))), statistics


def make_trait_fit(posterior: xr.Dataset, statistics: xr.Dataset, said: Sequence[Caveat]) -> Fit:
    """Put the draws in ArviZ's container, with the notes and warnings that they carry."""
    return make_fit({"posterior": with_warnings(posterior, said), "sample_stats": statistics})
