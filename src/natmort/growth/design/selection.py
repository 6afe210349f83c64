"""Which lengths could enter the sample: size limits, and a known selectivity."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from natmort.errors import InputError, number, warn
from natmort.growth.options import GrowthOptions
from natmort.tables.cells import refuse
from natmort.tables.fish import Fish
from natmort.tables.side_tables import read_selectivity
from natmort.tables.sources import is_table


@dataclass(frozen=True)
class Selection:
    """True lengths from ``low`` to ``high`` enter the sample, with the chance ``curve`` gives."""

    low: float
    high: float
    curve: Any
    description: str

    def quadrature(self, shortest: float, longest: float) -> tuple[np.ndarray, np.ndarray]:
        """Points and weights that turn a density of length into the chance of being sampled."""
        low, high = np.log([max(self.low, shortest / 1e3), min(self.high, longest * 1e3)])
        first, last = max(low, np.log(shortest / 1.3)), min(high, np.log(longest * 1.15))
        tail = 0.15 * (2.5 ** np.arange(1, 6) - 1)  # panels widen away from the fish
        core = np.linspace(first, last, int(np.ceil((last - first) / 0.14)) + 1)
        edges = np.unique(np.clip([*(first - tail), *core, *(last + tail)], low, high))
        nodes, weights = np.polynomial.legendre.leggauss(5)
        half = np.diff(edges)[:, None] / 2
        points = np.exp(edges[:-1, None] + half * (1 + nodes)).ravel()
        weights = (half * weights).ravel() * points * self.curve(points)
        return points[weights > 0], weights[weights > 0]


def selection_of(fish: Fish, options: GrowthOptions) -> Selection | None:
    low, high = options.min_length or 0.0, options.max_length or np.inf
    if (low, high) == (0, np.inf) and options.selectivity is None:
        return None
    used = fish.table if options.is_stratified else fish.aged
    length = used["length"].rename("the length in cm")
    refuse(length, length < low, fish.source, f"below min_length, {low:g} cm. Correct one of them.")
    refuse(
        length, length > high, fish.source, f"above max_length, {high:g} cm. Correct one of them."
    )
    limits = [f"from {low:g} cm"] * (low > 0) + [f"up to {high:g} cm"] * (high < np.inf)
    curve, words = _curve(options.selectivity, fish)
    refuse(
        length,
        curve(length.to_numpy()) <= 0,
        fish.source,
        "where the selectivity is 0. Correct one of them.",
    )

    # A limit of 30 cm cuts through the class of fish recorded as 30, and nothing says how many of
    # those under 30 were kept. So the limits move in to the nearest edges of a class.
    step = options.bin_width or resolution(length)
    if step:
        edge = length.min() - (step / 2 if options.bin_label == "middle" else 0.0)
        low = edge + step * np.ceil((low - edge) / step - 1e-6) if low else 0.0
        high = edge + step * np.floor((high - edge) / step + 1e-6)
        cut = int(used["count"][~length.between(low, high, "left")].sum())
        if cut:
            warn(
                f"{cut:,} fish were left out, because a size limit cuts through their {step:g} cm "
                "length class. If whole classes were kept, give the limit as the class's edge."
            )
    return Selection(
        low,
        high,
        curve,
        f"The fit allowed for sampling only {' '.join(['fish', *limits, *words])}.",
    )


def resolution(length: pd.Series) -> float | None:
    """The step to which lengths were rounded, if they were."""
    gaps = np.diff(np.unique(length)) * 1000
    step = float(np.gcd.reduce(gaps.round().astype(int))) / 1000
    return step if step >= 0.05 and np.allclose(gaps, gaps.round(), atol=1e-3, rtol=0) else None


def _curve(given: Any, fish: Fish) -> tuple[Any, list[str]]:
    if given is None:
        return np.ones_like, []
    if isinstance(given, list | tuple) and len(given) == 2:
        l50, l95 = (number("selectivity", x, positive=True) for x in given)
        if l50 == l95:
            raise InputError(
                "selectivity needs two different lengths. For a knife edge, use min_length."
            )
        words = f"with a logistic selectivity of 50% at {l50:g} cm and 95% at {l95:g} cm"
        return lambda x: special.expit(np.log(19) * (x - l50) / (l95 - l50)), [words]
    if not is_table(given):
        raise InputError(
            "selectivity is the lengths at 50% and 95%, or a table of length and selectivity."
        )
    chance = read_selectivity(given, fish)
    return lambda x: np.interp(x, chance.index, chance), ["with a given selectivity"]
