"""What a sample's ages say of longevity and of total mortality."""

from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.ages.counts import AgeCounts
from natmort.core.maths import Floats

STANDARD_SAMPLE = 1000  # fish

# Real tails steepen, so Z within a plus group is taken to be this many times that just below it.
_STEEPENING = 1.5
_YEARS_IN_A_TAIL = 300
MOST_IN_A_PLUS_GROUP = 0.2  # the share of the fish, beyond which its tail is not extended
# The SD that a plus group adds to ln t1000, by its share of the fish. It was measured at 1, 5 and
# 15%, on real samples that were censored on purpose.
_ERROR_BY_SHARE = {0: 0, 0.01: 0.07, 0.05: 0.17, 0.15: 0.25, MOST_IN_A_PLUS_GROUP: 0.29}

_LEAST_FISH_FOR_A_CATCH_CURVE = 20
_LEAST_AGES_FOR_A_CATCH_CURVE = 3
_LEAST_EXPECTED = 1.0  # fish at an age, for it to count towards the overdispersion


def expected_oldest(sample: AgeCounts, m: int) -> float:
    """t(m), the expected oldest among m of the n fish, drawn without replacement.

    If N fish are no older than an age, the chance that all m are among them is C(N, m) / C(n, m).
    """
    no_older = np.cumsum(sample.numbers)
    is_possible = no_older >= m
    chance = np.zeros(no_older.size)
    log_ways = _log_orderings(no_older[is_possible], m)
    chance[is_possible] = np.exp(log_ways - log_ways[-1])
    return float(np.dot(sample.ages, np.diff(chance, prepend=0)))


def _log_orderings(n: Floats, m: int) -> Floats:
    """ln of n! / (n - m)!."""
    return special.gammaln(n + 1) - special.gammaln(n - m + 1)


def t1000(sample: AgeCounts) -> float:
    """The expected oldest among 1,000 fish. Unlike the oldest fish, it does not grow with n.

    t(m) rises about linearly in ln m, so for a smaller sample it is extrapolated from a tenth and
    a half of the fish. Past a plus group, it is the sum over ages of 1 - (1 - S(a))^1000.
    """
    if sample.plus_age is not None:
        return float((1 - (1 - _survivors_with_tail(sample)[1:]) ** STANDARD_SAMPLE).sum())
    n = sample.numbers.sum()
    if n >= STANDARD_SAMPLE:
        return expected_oldest(sample, STANDARD_SAMPLE)
    if n < 2:
        return sample.oldest
    half = max(int(n // 2), 2)
    tenth = max(int(n // 10), 1)
    of_half = expected_oldest(sample, half)
    slope = (of_half - expected_oldest(sample, tenth)) / np.log(half / tenth)
    return float(of_half + slope * np.log(STANDARD_SAMPLE / half))


def share_in_plus_group(sample: AgeCounts) -> float:
    is_plus = np.array(sample.ages) >= (sample.plus_age or np.inf)
    return float(np.average(is_plus, weights=sample.numbers))


def shows_longevity(sample: AgeCounts) -> bool:
    """Whether the ages run to their end, or to a plus group whose tail can be extended."""
    if sample.plus_age is None:
        return True
    return sample.plus_age >= 2 and 0 < share_in_plus_group(sample) <= MOST_IN_A_PLUS_GROUP


def error_of_tail(sample: AgeCounts) -> float:
    """The SD of ln t1000 that comes of extending a plus group. It is 0 if there is none."""
    shares, errors = zip(*_ERROR_BY_SHARE.items(), strict=True)
    return float(np.interp(share_in_plus_group(sample), shares, errors))


def _survivors_with_tail(sample: AgeCounts) -> Floats:
    """S(a), the share of fish of whole age a or more, from age 0 to far past the plus age A.

    S(A + j) = p exp(-Z j), where p = S(A). Z comes from the fall in S since the age a1, which is
    the last to have about ten times as many.
    """
    assert sample.plus_age is not None
    A = int(sample.plus_age)
    at_age = np.bincount(np.minimum(sample.ages, A).astype(int), sample.numbers)
    S = at_age[::-1].cumsum()[::-1] / at_age.sum()
    p = S[A]
    a1 = min(np.flatnonzero(min(10 * p, max(0.5, 2 * p), 1) <= S)[-1], A - 2)
    Z = _STEEPENING * np.log(S[a1] / p) / (A - a1)
    return np.append(S, p * np.exp(-Z * np.arange(1, _YEARS_IN_A_TAIL)))


def with_tail(sample: AgeCounts, numbers: Floats) -> tuple[Floats, Floats]:
    """Ages and their numbers, with those of any plus group spread over its extended tail."""
    ages = np.array(sample.ages)
    if sample.plus_age is None or not shows_longevity(sample):
        return ages, numbers
    is_exact = ages < sample.plus_age
    S = _survivors_with_tail(sample)[int(sample.plus_age) :]
    in_tail = numbers[~is_exact].sum() * -np.diff(S, append=0) / S[0]
    ages_in_tail = sample.plus_age + np.arange(S.size)
    return np.append(ages[is_exact], ages_in_tail), np.append(numbers[is_exact], in_tail)


def typical_age_in_plus_group(sample: AgeCounts) -> int:
    """The mean age of the extended tail, to the nearest year, and at most twice the plus age."""
    A = int(sample.plus_age or 0)
    if A < 2:
        return A
    S = _survivors_with_tail(sample)[A:]
    return min(round(A + S[1:].sum() / S[0]), 2 * A)


def percentile(sample: AgeCounts, percent: float) -> float:
    """The youngest age that this share of the fish do not exceed, or that half a fish does."""
    ages, numbers = with_tail(sample, sample.numbers)
    older = numbers.sum() - numbers.cumsum()
    allowed = max(numbers.sum() * (1 - percent / 100), 0.5)
    return float(ages[np.argmax(older.round(6) <= round(allowed, 6))])


def mean_of_oldest(sample: AgeCounts, fish: int) -> float:
    """The mean age of so many of the oldest fish."""
    ages, counts = with_tail(sample, np.array(sample.counts, float))
    taken = np.diff(np.minimum(np.cumsum(counts[::-1]), fish), prepend=0)
    return float(np.average(ages[::-1], weights=taken))


def last_age(sample: AgeCounts) -> float:
    """The age of the oldest fish. In a plus group, that is an estimate, or else a lower bound."""
    return max(mean_of_oldest(sample, 1), sample.plus_age or 0)


def older_than(sample: AgeCounts, age: float) -> int:
    """The number of fish that are older."""
    return int(np.dot(sample.counts, np.array(sample.ages) > age))


class CatchCurve(NamedTuple):
    """Total mortality per year, and the standard error of its log, from fish of some age up."""

    Z: float
    log_se: float
    first_age: int


def catch_curve(sample: AgeCounts) -> CatchCurve | None:
    """Chapman and Robson's (1960) estimate, from one year past the commonest whole age.

    With n fish whose years beyond that age sum to T, survival is S = T / (n + T - 1). The bias of
    -ln S, and the standard error with overdispersion, are those of Smith et al. (2012).
    """
    at_whole_age = np.bincount(np.floor(sample.ages).astype(int), sample.numbers)
    first_age = int(at_whole_age.argmax()) + 1
    observed = at_whole_age[first_age:]
    n = observed.sum()
    if n < _LEAST_FISH_FOR_A_CATCH_CURVE or (observed > 0).sum() < _LEAST_AGES_FOR_A_CATCH_CURVE:
        return None
    years = np.arange(observed.size)
    T = observed @ years
    S = T / (n + T - 1)
    Z = -np.log(S) - (n - 1) * (n - 2) / (n * (T + 1) * (n + T - 1))

    expected = n * (1 - S) * S**years
    chi_squared = ((observed - expected) ** 2 / expected)[expected >= _LEAST_EXPECTED]
    overdispersion = max(1.0, chi_squared.sum() / max(1, chi_squared.size - 1))
    variance = (1 - S) ** 2 / (n * S) * overdispersion
    return CatchCurve(float(Z), float(np.sqrt(variance) / Z), first_age)
