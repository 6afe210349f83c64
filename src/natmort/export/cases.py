"""Sets of inputs: one for each draw, each quantile of M, or each M of a profile."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_QUANTILES = {"low": 0.025, "middle": 0.5, "high": 0.975}


@dataclass(frozen=True)
class Case:
    """One input file's worth of the draws: their median, a quantile of M, or a single draw.

    In a profile, the median M of every age and sex is multiplied by ``factor``, but for the
    first few ages if their M was set ``by_hand``.
    """

    name: str
    level: float = 0.5
    draw: int | None = None
    factor: float = 1.0
    by_hand: int = 0

    def of(self, values: np.ndarray, mortality: bool = False) -> np.ndarray:
        if self.draw is not None:
            return values[self.draw]
        if not mortality:
            return np.median(values, axis=0)
        M = np.quantile(values, self.level, axis=0)
        if values.ndim < 3:  # it has no ages
            return self.factor * M
        return np.where(np.arange(M.shape[-1]) < self.by_hand, M, self.factor * M)


MEDIANS = Case("medians")
Cases = dict[str, Case]  # by the end of their files' names


def interval_cases() -> Cases:
    return {key: _at_quantile(level) for key, level in _QUANTILES.items()}


def quantile_cases(percents: Iterable[float]) -> Cases:
    return {f"q{percent:.9g}": _at_quantile(percent / 100) for percent in percents}


def _at_quantile(level: float) -> Case:
    percent = f"{level:.1%}" if round(level, 3) == round(level, 9) else f"{100 * level:.9g}%"
    return Case(f"{percent} point of M at each age", level)


def draw_cases(rows: np.ndarray) -> Cases:
    width = len(str(len(rows)))
    return {f"{i:0{width}}": Case(f"draw {row}", draw=row) for i, row in enumerate(rows, 1)}


def profile_cases(grid: Iterable[float], median: float, of_what: str, by_hand: int) -> Cases:
    """The cases in which an M whose median is given takes each value of a grid."""
    return {
        f"M{M:.9g}": Case(f"{of_what} of {M:.9g} a year", factor=M / median, by_hand=by_hand)
        for M in grid
    }
