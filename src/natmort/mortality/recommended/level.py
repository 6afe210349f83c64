"""One level of adult M from the lines of evidence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from natmort.core.maths import Floats
from natmort.estimators.correlations import best_weights
from natmort.mortality.longevity import M_TIMES_TMAX
from natmort.mortality.recommended.evidence import SD_SHARED_BY_DIRECT, Line, lines_of_evidence
from natmort.mortality.recommended.stock import Stock

# Between the errors of M from longevity and from growth, on the stocks of Then et al. (2015).
LIFE_HISTORY_CORRELATION = 0.5
# Assumed: a sample misses the old fish if its oldest are under this share of Linf, and then its
# ages and growth together are no better than growth alone.
LEAST_SHARE_OF_LINF = 0.75
SD_WITHOUT_OLD_FISH = 0.75


@dataclass(frozen=True)
class Level:
    """ln M = log_m + error_sd · z, where log_m varies with the traits and z is standard normal.

    ``lines`` are those that count, with their ``weights``. ``uncapped`` is the median before a
    cap, if one was applied.
    """

    log_m: Floats | float
    error_sd: float
    lines: Sequence[Line]
    weights: Floats
    uncapped: float | None = None

    @property
    def median(self) -> float:
        return math.exp(np.median(self.log_m))

    @property
    def log_sd(self) -> float:
        return math.hypot(self.error_sd, np.std(self.log_m))

    def rests_on(self, *kinds: str) -> bool:
        return any(line.kind in kinds for line in self.lines)


def level_of(stock: Stock) -> Level | None:
    """The weighted mean of ln M with the least variance, or None if there is no evidence."""
    lines = [line for line in lines_of_evidence(stock) if line.counts]
    if not lines:
        return None
    of_errors = error_covariance(lines)
    weights = best_weights(of_errors + _trait_covariance(lines))
    log_m = sum(weight * line.log_m for weight, line in zip(weights, lines, strict=True))

    kinds = np.array([line.kind for line in lines])
    variance = weights @ of_errors @ weights
    if "ages" in kinds and misses_old_fish(stock):
        of_direct = weights * (kinds == "direct")
        of_the_rest = (1 - of_direct.sum()) * SD_WITHOUT_OLD_FISH
        variance = of_direct @ of_errors @ of_direct + of_the_rest**2

    # Growth alone runs high for long-lived fish, and tmax is at least the oldest age that was seen.
    median = math.exp(np.median(log_m))
    cap = math.inf if "ages" in kinds or "tmax" in kinds else _cap(stock)
    if median > cap:
        return Level(log_m + math.log(cap / median), math.sqrt(variance), lines, weights, median)
    return Level(log_m, math.sqrt(variance), lines, weights)


def misses_old_fish(stock: Stock) -> bool:
    return stock.has_upper_limit or (stock.share_of_linf_reached or 1) < LEAST_SHARE_OF_LINF


def _oldest_age_seen(stock: Stock) -> float:
    plus_age = stock.ages.plus_age if stock.ages else None
    return max(stock.oldest or 0, plus_age or 0)


def _cap(stock: Stock) -> float:
    oldest = _oldest_age_seen(stock)
    return M_TIMES_TMAX / oldest if oldest else math.inf


def error_covariance(lines: Sequence[Line]) -> Floats:
    """Direct estimates share one error, and are independent of those from life history."""
    sd = np.array([line.error_sd for line in lines])
    is_direct = np.array([line.kind == "direct" for line in lines])
    covariance = LIFE_HISTORY_CORRELATION * np.outer(sd * ~is_direct, sd * ~is_direct)
    covariance += SD_SHARED_BY_DIRECT**2 * np.outer(is_direct, is_direct)
    np.fill_diagonal(covariance, sd**2)
    return covariance


def _trait_covariance(lines: Sequence[Line]) -> Floats:
    by_draw = np.array(np.broadcast_arrays(*(np.atleast_1d(line.log_m) for line in lines)))
    return np.atleast_2d(np.cov(by_draw, ddof=0))
