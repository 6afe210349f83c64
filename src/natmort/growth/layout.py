"""The arithmetic of the likelihood of lengths, worked out in NumPy before any model is built.

A *state* is a group, a true age and a profile of covariates, and has one distribution of length. A
*cell* is a state and a length, or a bin of lengths; its density is a weighted sum over quadrature
*points*. A *row* of the data is a weighted sum over the cells that it could have come from. In the
plain case all three sums have one term.

Every design is a case of this. An unsexed fish sums over groups, an unaged or misread one over
ages, weighted by the age composition, and a binned one over points. Selection divides each state's
density by its chance of being sampled, which is one more sum over points.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np
import pandas as pd

from natmort.core import limits
from natmort.core.maths import Floats, Wholes
from natmort.errors import InputError
from natmort.growth.design import Selection
from natmort.growth.grouping import Grouping
from natmort.growth.options import GrowthOptions
from natmort.growth.setup import Setup

_UNREAD = -1  # the reading of an unaged fish, which could be of any age
_LEAST_CHANCE = 1e-5  # of a reading, as a share of its chance at its likeliest age
_STEADYING_FISH = 5.0  # added to each group's numbers at age, to steady the groups' shares


@dataclass(frozen=True)
class Sums:
    """Weighted sums: term i adds exp(log_weight[i]) · x[source[i]] to sum number owner[i]."""

    source: Wholes
    owner: Wholes
    log_weight: Floats

    @property
    def has_single_terms(self) -> bool:
        return bool(self.owner[-1] + 1 == self.owner.size)

    @property
    def is_plain(self) -> bool:
        """Whether each sum is one term with a weight of 1."""
        return self.has_single_terms and not self.log_weight.any()

    def times(self, log_factor: Floats | float) -> "Sums":
        return dataclasses.replace(self, log_weight=self.log_weight + log_factor)


@dataclass(frozen=True)
class Layout:
    """The indices and weights of the likelihood's sums. If it ``is_plain``, each has one term."""

    state_group: Wholes
    state_age: Floats
    state_profile: Wholes
    state_class: Wholes  # its place in the age composition
    point_state: Wholes
    point_length: Floats
    cell_state: Wholes
    cells: Sums  # of points
    rows: Sums  # of cells
    sampled: Sums | None  # of points: each state's chance of being sampled
    given: Wholes | None  # for age given length: the row that each is divided by
    is_plain: bool

    @property
    def row_state(self) -> Wholes:
        """The state of each term of the rows. That is one for each row, if the rows are plain."""
        return self.cell_state[self.rows.source]


def lay_out(setup: Setup) -> Layout:
    """Work out which states, cells and points each row of fish sums over."""
    rows, design = setup.rows, setup.design
    given = None
    if design.given_length:  # each row is divided by the same row with its age unknown
        unaged = rows.groupby(["label", "among", "offset", "length", "profile"], as_index=False)
        given = len(rows) + unaged.ngroup().to_numpy()
        rows = pd.concat([rows, unaged["count"].sum()])

    # A term is a row with one group and one true age that it could have.
    numbered = rows.assign(row=np.arange(len(rows)))
    terms = _possible_groups(numbered, setup.grouping, weigh=design.readings is None)
    terms = _possible_ages(terms, design.readings).sort_values("row", kind="stable")
    terms["state"] = terms.groupby(["group", "age", "profile"]).ngroup()
    terms["cell"] = terms.groupby(["state", "length"]).ngroup()
    states = terms.groupby("state").first()
    cells = terms.groupby("cell").first()
    point_length, cell_sums = _bin_points(cells["length"].to_numpy(), setup.options)
    row_sums = Sums(terms["cell"].values, terms["row"].values, np.log(terms["weight"].values))
    layout = Layout(
        state_group=states["group"].to_numpy(),
        state_age=states["age"].to_numpy(),
        state_profile=states["profile"].to_numpy(),
        state_class=states["class"].to_numpy(),
        point_state=cells["state"].to_numpy()[cell_sums.owner],
        point_length=point_length,
        cell_state=cells["state"].to_numpy(),
        cells=cell_sums,
        rows=row_sums,
        sampled=None,
        given=given,
        is_plain=cell_sums.is_plain and row_sums.is_plain and not design.corrects,
    )
    return layout if design.selection is None else _add_selection(layout, design.selection)


def _add_selection(layout: Layout, selection: Selection) -> Layout:
    """Weigh each point by its selectivity, and add points over all the lengths that are sampled."""
    lengths = layout.point_length
    states = layout.state_age.size
    points, weights = selection.quadrature(lengths.min(), lengths.max())
    _check_terms(states * points.size)
    owner = np.repeat(np.arange(states), points.size)
    return dataclasses.replace(
        layout,
        cells=layout.cells.times(np.log(np.maximum(selection.curve(lengths), 1e-300))),
        sampled=Sums(lengths.size + np.arange(owner.size), owner, np.tile(np.log(weights), states)),
        point_length=np.append(lengths, np.tile(points, states)),
        point_state=np.append(layout.point_state, owner),
    )


def _check_terms(count: float) -> None:
    limits.TERMS.check(count, "With these fish and options, the growth model")


def _possible_ages(terms: pd.DataFrame, readings: pd.DataFrame | None) -> pd.DataFrame:
    """Each term once for each true age that could give its reading."""
    if readings is None:
        return terms.assign(**{"class": 0})
    chances = readings.reindex(columns=[*readings.columns, _UNREAD], fill_value=1.0)
    chances = chances.where(chances > _LEAST_CHANCE * chances.max())
    chances = chances.rename_axis(index="whole", columns="read")
    possible = chances.melt(value_name="chance", ignore_index=False).dropna().reset_index()
    terms = terms.assign(read=(terms["age"] - terms["offset"]).round().fillna(_UNREAD).astype(int))
    _check_terms(terms["read"].map(possible["read"].value_counts()).sum())
    terms = terms.merge(possible.astype({"read": int}), on="read")
    terms["class"] = terms["group"] * len(readings) + readings.index.get_indexer(terms["whole"])
    terms["age"] = terms["whole"] + terms["offset"]
    terms["weight"] *= terms["chance"]
    return terms


def _possible_groups(rows: pd.DataFrame, grouping: Grouping, weigh: bool) -> pd.DataFrame:
    """Each row once for each group that it may belong to.

    ``weigh`` gives each the chance that it does; otherwise the age composition will.
    """
    if not grouping.labels:
        _check_terms(len(rows))
        return rows.assign(group=0, weight=1.0)
    _check_terms(rows["among"].map(grouping.sharing["among"].value_counts()).fillna(1).sum())
    known = rows[rows["label"] != ""].assign(weight=1.0)
    known["group"] = pd.Index(grouping.labels).get_indexer(known["label"])
    unknown = rows[rows["label"] == ""].merge(grouping.sharing, on="among")
    if unknown.empty:
        return known
    unknown["weight"] = 1.0
    if weigh:  # by the groups' shares among labelled fish of that age
        numbers = known.groupby([known["age"] // 1, "group"])["count"].sum()
        at_its_age = numbers.reindex([unknown["age"] // 1, unknown["group"]]).fillna(0).to_numpy()
        unknown["weight"] = at_its_age + _STEADYING_FISH
        unknown["weight"] /= unknown.groupby("row")["weight"].transform("sum")
    return pd.concat([known, unknown], ignore_index=True)


def _bin_points(length: Floats, options: GrowthOptions) -> tuple[Floats, Sums]:
    """Points that average the density over each length's bin, or the length itself."""
    width = options.bin_width
    if width is None:
        return length, Sums(np.arange(length.size), np.arange(length.size), np.zeros(length.size))
    low = length - width / 2 if options.bin_label == "middle" else length
    if low.min() < 0:
        raise InputError(
            f"A bin {width:g} wide around a length of {length.min():g} reaches below zero. "
            "Check the unit of `bin_width`, and check `bin_label`."
        )
    points, integrals = _quadrature(low, low + width)
    return points, integrals.times(-np.log(width))


def _quadrature(low: Floats, high: Floats) -> tuple[Floats, Sums]:
    """Gauss-Legendre points for the integral over each interval, enough for a CV of 3%."""
    sizes = np.clip(np.ceil(1.2 + 45 * (high - low) / high), 2, 24).astype(int)
    _check_terms(sizes.sum())
    owner = np.repeat(np.arange(low.size), sizes)
    rules = {size: np.polynomial.legendre.leggauss(size) for size in np.unique(sizes)}
    nodes = np.concatenate([rules[size][0] for size in sizes])
    weights = np.concatenate([rules[size][1] for size in sizes])
    half_width = (high - low)[owner] / 2
    points = low[owner] + half_width * (1 + nodes)
    return points, Sums(np.arange(owner.size), owner, np.log(weights * half_width))
