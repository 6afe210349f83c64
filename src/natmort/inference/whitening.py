"""A linear change of coordinates, point = centre + root @ u, that makes a posterior round.

With dozens of variables, nutpie's own adaptation takes longer than the sampling. The curvature
at the mode does the same job for the price of one gradient a variable.
"""

from typing import Any

import numpy as np
from scipy import optimize


def at_mode(tape: Any, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mode, and a square root of the inverse curvature there."""

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = tape.value_and_gradient(x)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (1e30, 0 * x)

    def root_at(x: np.ndarray) -> np.ndarray:
        here = loss(x)[1]
        curvature = np.array([(loss(x + step)[1] - here) / 1e-5 for step in 1e-5 * np.eye(x.size)])
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return vectors / np.sqrt(np.maximum(np.abs(values), 0.3))  # no wider than the priors

    def whitened(u: np.ndarray, centre: np.ndarray, root: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = loss(centre + root @ u)
        return value, gradient @ root

    centre, root = start, np.eye(start.size)
    for _ in range(4):  # each search runs in the coordinates that the last one found
        options = {"maxiter": 60}
        found = optimize.minimize(
            whitened, 0 * start, (centre, root), "L-BFGS-B", True, options=options
        )
        centre = centre + root @ found.x
        root = root_at(centre)
    return centre, root


def from_points(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of earlier draws, and a square root of their covariance."""
    flat = points.reshape(-1, points.shape[-1])
    values, vectors = np.linalg.eigh(np.cov(flat.T))
    return flat.mean(0), vectors * np.sqrt(np.maximum(values, 1e-10))
