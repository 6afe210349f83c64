"""The arithmetic of the likelihood, worked out in NumPy before any model is built.

A *state* is a group and a true age, and has one distribution of length. A *cell* is a state and
a length, or a bin of lengths; its density is a weighted sum over quadrature *points*. A *row* of
the data is a weighted sum over the cells that it could have come from. In the plain case all
three sums have one term.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from natmort.errors import InputError
from natmort.growth.options import GrowthOptions

Wholes = NDArray[np.int64]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Sums:
    """Weighted sums: term i adds exp(log_weight[i]) · x[source[i]] to sum number owner[i]."""

    source: Wholes
    owner: Wholes
    log_weight: Floats

    @property
    def is_plain(self) -> bool:
        return self.owner[-1] + 1 == self.owner.size and not self.log_weight.any()


@dataclass(frozen=True)
class Layout:
    state_group: Wholes
    state_age: Floats
    point_state: Wholes
    point_length: Floats
    cells: Sums
    rows: Sums

    @property
    def is_plain(self) -> bool:
        return self.cells.is_plain and self.rows.is_plain


def lay_out(rows: pd.DataFrame, groups: list[str], options: GrowthOptions) -> Layout:
    terms = _possible_groups(rows.assign(row=np.arange(len(rows))), groups)
    terms = terms.sort_values("row", kind="stable")
    terms["state"] = terms.groupby(["group", "age"]).ngroup()
    terms["cell"] = terms.groupby(["state", "length"]).ngroup()
    states, cells = terms.groupby("state").first(), terms.groupby("cell").first()
    lengths, sums = _bins(cells["length"].to_numpy(), options)
    return Layout(
        states["group"].to_numpy(),
        states["age"].to_numpy(),
        cells["state"].to_numpy()[sums.owner],
        lengths,
        sums,
        Sums(terms["cell"].to_numpy(), terms["row"].to_numpy(), np.log(terms["weight"].to_numpy())),
    )


def _possible_groups(rows: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """Each row once for each group that it may belong to, with the chance that it does."""
    if not groups:
        return rows.assign(group=0, weight=1.0)
    known = rows[rows["label"] != ""].assign(weight=1.0)
    known["group"] = pd.Index(groups).get_indexer(known["label"])
    unknown = rows[rows["label"] == ""].merge(pd.DataFrame({"group": range(len(groups))}), "cross")
    # The shares among labelled fish of that age, with five fish added to each to steady them.
    numbers = known.groupby([known["age"] // 1, "group"])["count"].sum()
    weight = 5.0 + numbers.reindex([unknown["age"] // 1, unknown["group"]]).fillna(0).to_numpy()
    unknown["weight"] = weight / pd.Series(weight).groupby(unknown["row"]).transform("sum")
    return pd.concat([known, unknown], ignore_index=True) if len(unknown) else known


def _bins(length: Floats, options: GrowthOptions) -> tuple[Floats, Sums]:
    """Points that average the density over each length's bin, or the length itself."""
    width = options.bin_width
    if width is None:
        return length, Sums(np.arange(length.size), np.arange(length.size), np.zeros(length.size))
    low = length - (width / 2 if options.bin_label == "middle" else 0)
    if low.min() < 0:
        raise InputError(
            f"A bin {width:g} cm wide around a length of {length.min():g} cm reaches below zero. "
            "bin_width is in cm; check it, and check bin_label."
        )
    points, sums = quadrature(low, low + width)
    return points, Sums(sums.source, sums.owner, sums.log_weight - np.log(width))


def quadrature(low: Floats, high: Floats) -> tuple[Floats, Sums]:
    """Gauss-Legendre points for the integral over each interval, enough for a CV of 3%."""
    sizes = np.clip(np.ceil(1.2 + 45 * (high - low) / high), 2, 24).astype(int)
    owner = np.repeat(np.arange(low.size), sizes)
    rules = {size: np.polynomial.legendre.leggauss(size) for size in np.unique(sizes)}
    nodes, weights = (np.concatenate([rules[size][i] for size in sizes]) for i in (0, 1))
    half = (high - low)[owner] / 2
    return low[owner] + half * (1 + nodes), Sums(
        np.arange(owner.size), owner, np.log(weights * half)
    )
