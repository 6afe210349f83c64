"""The arithmetic of the likelihood, worked out in NumPy before any model is built.

A *state* is a group and a true age, and has one distribution of length. A *cell* is a state and
a length, or a bin of lengths; its density is a weighted sum over quadrature *points*. A *row* of
the data is a weighted sum over the cells that it could have come from. In the plain case all
three sums have one term.

Every design is a case of this. An unsexed fish sums over groups, an unaged or misread one over
ages, weighted by the age composition, and a binned one over points. Selection divides each state's
density by its chance of being sampled, which is one more sum over points.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from natmort.core import limits
from natmort.errors import InputError
from natmort.growth.design.description import Design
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
    """``state_class`` indexes the age composition. ``given`` is the row that each is divided by."""

    state_group: Wholes
    state_age: Floats
    state_class: Wholes
    point_state: Wholes
    point_length: Floats
    cell_state: Wholes
    cells: Sums
    rows: Sums
    sampled: Sums | None
    given: Wholes | None


def lay_out(
    rows: pd.DataFrame, groups: list[str], options: GrowthOptions, design: Design
) -> Layout:
    given, keys = None, ["label", "offset", "length"]
    if design.given_length:  # age given length: a row over the same row with its age unknown
        given = len(rows) + rows.groupby(keys).ngroup().to_numpy()
        rows = pd.concat([rows, rows.groupby(keys, as_index=False)["count"].sum()])
    _check_terms(len(rows) + (rows["label"] == "").sum() * max(len(groups) - 1, 0))
    terms = _possible_groups(rows.assign(row=np.arange(len(rows))), groups, design.readings is None)
    terms = _possible_ages(terms, design.readings).sort_values("row", kind="stable")
    terms["state"] = terms.groupby(["group", "age"]).ngroup()
    terms["cell"] = terms.groupby(["state", "length"]).ngroup()
    states, cells = terms.groupby("state").first(), terms.groupby("cell").first()
    lengths, sums = _bins(cells["length"].to_numpy(), options)
    point_state, sampled = cells["state"].to_numpy()[sums.owner], None
    if design.selection is not None:
        chance = np.log(np.maximum(design.selection.curve(lengths), 1e-300))
        sums = Sums(sums.source, sums.owner, sums.log_weight + chance)
        points, weights = design.selection.quadrature(lengths.min(), lengths.max())
        _check_terms(len(states) * points.size)
        owner = np.repeat(np.arange(len(states)), points.size)
        sampled = Sums(
            lengths.size + np.arange(owner.size), owner, np.tile(np.log(weights), len(states))
        )
        lengths, point_state = (
            np.append(lengths, np.tile(points, len(states))),
            np.append(point_state, owner),
        )
    by_row = Sums(
        terms["cell"].to_numpy(), terms["row"].to_numpy(), np.log(terms["weight"].to_numpy())
    )
    group, age, age_class = (states[name].to_numpy() for name in ("group", "age", "class"))
    return Layout(
        group,
        age,
        age_class,
        point_state,
        lengths,
        cells["state"].to_numpy(),
        sums,
        by_row,
        sampled,
        given,
    )


def _check_terms(count: float) -> None:
    limits.TERMS.check(count, "With these fish and options, the growth model")


def _possible_ages(terms: pd.DataFrame, readings: pd.DataFrame | None) -> pd.DataFrame:
    """Each term once for each true age that could give its reading. An unaged fish could be any."""
    if readings is None:
        return terms.assign(**{"class": 0})
    chances = readings.reindex(columns=[*readings.columns, -1], fill_value=1.0)
    chances = chances.where(chances > 1e-5 * chances.max()).rename_axis(
        index="whole", columns="read"
    )
    possible = chances.melt(value_name="chance", ignore_index=False).dropna().reset_index()
    terms = terms.assign(read=(terms["age"] - terms["offset"]).round().fillna(-1).astype(int))
    _check_terms(terms["read"].map(possible["read"].value_counts()).sum())
    terms = terms.merge(possible.astype({"read": int}), on="read")
    age_class = terms["group"] * len(readings) + readings.index.get_indexer(terms["whole"])
    found = {"age": terms["whole"] + terms["offset"], "weight": terms["weight"] * terms["chance"]}
    return terms.assign(**found, **{"class": age_class})


def _possible_groups(rows: pd.DataFrame, groups: list[str], weigh: bool) -> pd.DataFrame:
    """Each row once for each group that it may belong to.

    ``weigh`` gives each the chance that it does; otherwise the age composition will.
    """
    if not groups:
        return rows.assign(group=0, weight=1.0)
    known = rows[rows["label"] != ""].assign(weight=1.0)
    known["group"] = pd.Index(groups).get_indexer(known["label"])
    unknown = rows[rows["label"] == ""].merge(pd.DataFrame({"group": range(len(groups))}), "cross")
    if not weigh:
        return pd.concat([known, unknown.assign(weight=1.0)]) if len(unknown) else known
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
    _check_terms(sizes.sum())
    owner = np.repeat(np.arange(low.size), sizes)
    rules = {size: np.polynomial.legendre.leggauss(size) for size in np.unique(sizes)}
    nodes, weights = (np.concatenate([rules[size][i] for size in sizes]) for i in (0, 1))
    half = (high - low)[owner] / 2
    return low[owner] + half * (1 + nodes), Sums(
        np.arange(owner.size), owner, np.log(weights * half)
    )
