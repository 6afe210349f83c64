"""A linear change of coordinates that makes a posterior round.

With dozens of variables, nutpie's own adaptation takes longer than the sampling. The curvature
at the mode does the same job for the price of one gradient a variable.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from natmort.core.maths import Floats
from natmort.inference.backends.interface import ValueAndGradient

_SEARCHES = 4  # each runs in the coordinates that the last one found
_STEP = 1e-5  # for the curvature, by differences of the gradient
_LEAST_CURVATURE = 0.3  # so that no direction is taken as wider than the priors


@dataclass(frozen=True)
class Frame:
    """The sampler's point u stands for centre + root @ u."""

    centre: Floats
    root: Floats
    is_round: bool = True

    @classmethod
    def around(cls, start: Floats) -> "Frame":
        return cls(start, np.eye(start.size), is_round=False)

    def point(self, u: Floats) -> Floats:
        return self.centre + u @ self.root.T

    def first_position(self, seed: int) -> Floats:
        """Where a chain starts: across the posterior if that is known, and else near the centre."""
        reach = 2.0 if self.is_round else 0.2
        return np.random.default_rng(seed).uniform(-reach, reach, self.centre.size)


def at_mode(log_density: ValueAndGradient, start: Floats) -> Frame:
    """The mode, and a square root of the inverse curvature there."""

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(point)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (1e30, 0 * point)

    def loss_in(u: Floats, frame: Frame) -> tuple[float, Floats]:
        value, gradient = loss(frame.point(u))
        return value, gradient @ frame.root

    def root_at(point: Floats) -> Floats:
        here = loss(point)[1]
        steps = _STEP * np.eye(point.size)
        curvature = np.array([(loss(point + step)[1] - here) / _STEP for step in steps])
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_CURVATURE))

    frame = Frame.around(start)
    for _ in range(_SEARCHES):
        search = optimize.minimize(
            loss_in, 0 * start, (frame,), "L-BFGS-B", jac=True, options={"maxiter": 60}
        )
        mode = frame.point(search.x)
        frame = Frame(mode, root_at(mode))
    return frame


def from_points(points: Floats) -> Frame:
    """The mean of earlier draws, and a square root of their covariance."""
    pooled = points.reshape(-1, points.shape[-1])
    values, vectors = np.linalg.eigh(np.cov(pooled.T))
    return Frame(pooled.mean(0), vectors * np.sqrt(np.maximum(values, 1e-10)))
