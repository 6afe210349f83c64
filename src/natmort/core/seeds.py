"""Random streams. One seed serves a whole analysis, so each use of it gets its own stream."""

import secrets
import zlib
from typing import ClassVar

import numpy as np
from scipy import special

from natmort.core.options import Options, option
from natmort.errors import InputError, whole


class Seeded(Options):
    heading: ClassVar[str] = "Sampling"

    seed: int | None = option(None, "The same seed gives the same draws.", "N", ge=0)


def resolve_seed(seed: int | None) -> int:
    """The given seed, or a fresh one that the result can record."""
    if seed is None:
        return secrets.randbelow(2**31)
    if whole("seed", seed, 0) >= 2**63:
        raise InputError("seed must be below 2**63, the largest that a result file can hold.")
    return int(seed)


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator that is independent of this seed's streams for other purposes."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def even_normal(n: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal draws, one from each of n equally likely strata, which steadies quantiles."""
    return special.ndtri((rng.permutation(n) + rng.uniform(size=n)) / n)


def spread_evenly(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Replace each column of normal scores by ``even_normal`` draws with the same ranks."""
    ranks = scores.argsort(0).argsort(0)
    return np.sort(even_normal(len(scores), rng))[ranks]
