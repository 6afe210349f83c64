"""What a sample's ages say of longevity and of total mortality."""

from typing import NamedTuple

import numpy as np
from scipy import special

from natmort.core.maths import Floats
from natmort.core.sample_ages import AgeCounts

STANDARD_SAMPLE = 1000  # fish

# A pile of fish at the oldest age, which suggests a plus group, is at least this many and this
# share of the sample. It fires on about 1% of simulated samples that have none.
_FISH_IN_A_PILE = 10
_SHARE_IN_A_PILE = 0.01
_YOUNGEST_WHOLE_AGE = 2  # years. In a stock that dies younger, ages in whole years mean little.

# One fish, or a few, stand out if they are so many times as old as the next. A few fish do so by
# chance in under 1% of simulated samples of 100. A few is at most this many, or this share of a
# large sample.
_GAP_BELOW_ONE = 1.5
_GAP_BELOW_A_FEW = 1.75
_FEW_FISH = 3
_FEW_AS_A_SHARE = 0.005

_LEAST_FISH_FOR_A_CATCH_CURVE = 20
_LEAST_AGES_FOR_A_CATCH_CURVE = 3
_LEAST_EXPECTED = 1.0  # fish at an age, for it to count towards the overdispersion


def expected_oldest(sample: AgeCounts, m: int) -> float:
    """t(m), the expected oldest among m of the n fish, drawn without replacement.

    If N fish are no older than an age, the chance that all m are among them is C(N, m) / C(n, m).
    """
    no_older = np.cumsum(sample.counts, dtype=float)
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
    a half of the fish.
    """
    if sample.n >= STANDARD_SAMPLE:
        return expected_oldest(sample, STANDARD_SAMPLE)
    half = sample.n // 2
    tenth = sample.n // 10
    of_half = expected_oldest(sample, half)
    slope = (of_half - expected_oldest(sample, tenth)) / np.log(half / tenth)
    return float(of_half + slope * np.log(STANDARD_SAMPLE / half))


def percentile(sample: AgeCounts, percent: float) -> float:
    """The youngest age that this share of the fish do not exceed."""
    rank = np.ceil(round(sample.n * percent / 100, 9))
    return sample.ages[int(np.searchsorted(np.cumsum(sample.counts), rank))]


def mean_of_oldest(sample: AgeCounts, fish: int) -> float:
    """The mean age of so many of the oldest fish."""
    taken = np.diff(np.minimum(np.cumsum(sample.counts[::-1]), fish), prepend=0)
    return float(np.average(sample.ages[::-1], weights=taken))


def older_than(sample: AgeCounts, age: float) -> int:
    """The number of fish that are older."""
    return int(np.dot(sample.counts, np.array(sample.ages) > age))


def pile_at_the_oldest_age(sample: AgeCounts) -> int | None:
    """The number of fish of the oldest whole age, if they are so many as to be a plus group."""
    ages = np.floor(sample.ages) if sample.oldest >= _YOUNGEST_WHOLE_AGE else np.array(sample.ages)
    fish = int(np.dot(sample.counts, ages == ages[-1]))
    return fish if fish >= max(_FISH_IN_A_PILE, _SHARE_IN_A_PILE * sample.n) else None


def age_below_the_outliers(sample: AgeCounts) -> float | None:
    """The oldest age of the rest, if a wide gap sets a few fish apart from them."""
    few = max(_FEW_FISH, _FEW_AS_A_SHARE * sample.n)
    fish_above = sample.n - np.cumsum(sample.counts)
    for age, next_age, fish in zip(sample.ages, sample.ages[1:], fish_above, strict=False):
        is_next_year_class = fish > 1 and np.isclose(next_age - age, 1)
        is_few = fish <= few and fish < sample.n - fish
        gap = _GAP_BELOW_ONE if fish == 1 else _GAP_BELOW_A_FEW
        if is_few and next_age > gap * age and not is_next_year_class:
            return age
    return None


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
    at_whole_age = np.bincount(np.floor(sample.ages).astype(int), sample.counts)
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
