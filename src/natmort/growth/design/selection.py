"""Which lengths could enter the sample: size limits, and a known selectivity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from natmort.core.maths import Floats
from natmort.core.types import TableSource
from natmort.errors import InputError, number, warn
from natmort.growth.options import GrowthOptions
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_selectivity
from natmort.tables.sources import is_table

Selectivity = Callable[[Floats], Floats]
_PANEL = 0.14  # the width in ln length of a panel of five points, over the lengths of the fish


@dataclass(frozen=True)
class Selection:
    """True lengths from ``low`` to ``high`` enter the sample, with the chance ``curve`` gives."""

    low: float
    high: float
    curve: Selectivity
    description: str

    def quadrature(self, shortest: float, longest: float) -> tuple[Floats, Floats]:
        """Points and weights that turn a density of length into the chance of being sampled."""
        low = np.log(max(self.low, shortest / 1e3))
        high = np.log(min(self.high, longest * 1e3))
        first = max(low, np.log(shortest / 1.3))
        last = min(high, np.log(longest * 1.15))
        core = np.linspace(first, last, int(np.ceil((last - first) / _PANEL)) + 1)
        tail = 0.15 * (2.5 ** np.arange(1, 6) - 1)  # panels widen away from the fish
        edges = np.unique(np.clip([*(first - tail), *core, *(last + tail)], low, high))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        half_width = np.diff(edges)[:, None] / 2
        points = np.exp(edges[:-1, None] + half_width * (1 + nodes)).ravel()
        weights = (half_width * weights).ravel() * points * self.curve(points)
        return points[weights > 0], weights[weights > 0]


def selection_of(fish: Fish, options: GrowthOptions) -> Selection | None:
    low = options.min_length or 0.0
    high = options.max_length or np.inf
    if (low, high) == (0, np.inf) and options.selectivity is None:
        return None
    used = fish.table if options.is_stratified else fish.aged
    unit = fish.length_unit
    length = used["length"].rename(f"the length in {unit}")
    cure = "Correct one of them."
    refuse(length, length < low, fish.source, f"below `min_length`, {low:g}. {cure}")
    refuse(length, length > high, fish.source, f"above `max_length`, {high:g}. {cure}")
    curve, in_words = _selectivity(options.selectivity, fish)
    chance = curve(length.to_numpy())
    refuse(length, chance <= 0, fish.source, f"where the selectivity is 0. {cure}")
    if chance.max() < 0.01 or (options.selectivity is not None and chance.min() > 0.999):
        warn(
            "selectivity-far-from-fish",
            f"By this `selectivity`, the fish, of {length.min():g} to {length.max():g}, all had a "
            f"chance near {chance.max():.0f} of being sampled. Its lengths must be in {unit}.",
        )

    clauses = [
        f"from {low:g} {unit}" if low else "",
        f"up to {high:g} {unit}" if high < np.inf else "",
    ]
    description = " ".join(filter(None, ["sampling only fish", *clauses, in_words]))
    low, high = _at_class_edges(low, high, used, options)
    return Selection(low, high, curve, f"The fit allowed for {description}.")


def _at_class_edges(
    low: float, high: float, used: pd.DataFrame, options: GrowthOptions
) -> tuple[float, float]:
    """The limits, moved in to the nearest edges of a class of length.

    A limit of 30 cm cuts through the class of fish recorded as 30, and nothing says how many of
    those under 30 were kept.
    """
    step = options.bin_width or resolution(used["length"])
    if not step:
        return low, high
    edge = used["length"].min() - (step / 2 if options.bin_label == "middle" else 0.0)
    low = edge + step * np.ceil((low - edge) / step - 1e-6) if low else 0.0
    high = edge + step * np.floor((high - edge) / step + 1e-6)
    if cut := int(used["count"][~used["length"].between(low, high, "left")].sum()):
        warn(
            "limit-cuts-class",
            f"{cut:,} fish were left out, because a size limit cuts through their class of length, "
            f"{step:g} wide. If whole classes were kept, give the limit as the class's edge.",
            "min_length" if options.min_length else "max_length",
        )
    return low, high


def resolution(length: pd.Series) -> float | None:
    """The step to which lengths were rounded, if they were."""
    gaps = np.diff(np.unique(length)) * 1000
    step = float(np.gcd.reduce(gaps.round().astype(int))) / 1000
    return step if step >= 0.05 and np.allclose(gaps, gaps.round(), atol=1e-3, rtol=0) else None


def _selectivity(given: list[float] | TableSource | None, fish: Fish) -> tuple[Selectivity, str]:
    """The chance of being sampled as a function of length, and words that describe it."""
    if given is None:
        return np.ones_like, ""
    if isinstance(given, list) and len(given) == 2:
        l50, l95 = (number("`selectivity`", length, positive=True) for length in given)
        if l50 == l95:
            raise InputError(
                "`selectivity` needs two different lengths. For a knife edge, use `min_length`."
            )

        def logistic(length: Floats) -> Floats:
            return special.expit(np.log(19) * (length - l50) / (l95 - l50))

        lengths = f"50% at {l50:g} {fish.length_unit} and 95% at {l95:g} {fish.length_unit}"
        return logistic, f"with a logistic selectivity of {lengths}"
    if isinstance(given, list) or not is_table(given):
        raise InputError(
            "`selectivity` is the lengths at 50% and 95%, or a table of length and selectivity."
        )
    chance = read_selectivity(given, fish)
    return lambda length: np.interp(length, chance.index, chance), "with a given selectivity"
