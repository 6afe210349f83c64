"""A range with soft edges, and how far some draws lie within it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from natmort.core.maths import Floats

# The furthest of 10,000 normal draws lies about 3.9 SDs out, and beyond 4.5 for one seed in 30.
_REACH_IN_SDS = 4.5


@dataclass(frozen=True)
class Band:
    """An estimator counts in full from ``full_from`` to ``full_to``, and fades out on either side.

    It counts for nothing at ``low`` and ``high``. At the ``pole``, which lies beyond one of them,
    its formula gives zero or infinity. Draws run along the first axis, and cases along any others.
    """

    low: float = -np.inf
    full_from: float = -np.inf
    full_to: float = np.inf
    high: float = np.inf
    pole: float | None = None

    def standing(self, draws: Floats) -> Floats:
        """From 0 to 1, for each case. It is continuous in the draws."""
        at_median = self._at(np.median(draws, axis=0))
        on_average = self._at(draws).mean(axis=0)
        standing = np.minimum(at_median, on_average)
        if self.pole is None:
            return standing
        return np.minimum(standing, self._clearance(draws, self.pole))

    def excludes(self, draws: Floats) -> NDArray[np.bool_]:
        """Where the median lies outside."""
        median = np.median(draws, axis=0)
        return (median < self.low) | (median > self.high)

    def _at(self, value: Floats) -> Floats:
        rising = _ramp(value, self.low, self.full_from)
        falling = _ramp(value, self.high, self.full_to)
        return rising * falling

    def _clearance(self, draws: Floats, pole: float) -> Floats:
        """This falls to 0 as the draws reach the pole, where one draw stops the estimator.

        Their reach is some SDs from their mean, which hardly depends on the seed; or else the
        furthest draw, if that is further.
        """
        is_on_log_scale = self.low > 0 and pole > 0
        side = 1 if pole > self.full_to else -1
        outward = side * (np.log(draws) if is_on_log_scale else draws)
        expected = outward.mean(axis=0) + _REACH_IN_SDS * outward.std(axis=0)
        reach = side * np.maximum(expected, outward.max(axis=0))
        edge = self.full_to if side > 0 else self.full_from
        return _ramp(np.exp(reach) if is_on_log_scale else reach, pole, edge)


def _ramp(value: Floats, none_at: float, full_at: float) -> Floats:
    """A straight line from 0 to 1, and level beyond. Two equal ends are no edge at all."""
    if none_at == full_at:
        return np.ones(np.shape(value))
    return np.clip((value - none_at) / (full_at - none_at), 0, 1)
