"""What is unusual about one stock's evidence, and what would narrow its M."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from natmort.core.digits import rate
from natmort.errors import Caveat
from natmort.mortality.recommended.direct import DirectEstimate
from natmort.mortality.recommended.evidence import ENOUGH_FISH, LEAST_FISH
from natmort.mortality.recommended.level import (
    SD_WITHOUT_OLD_FISH,
    Level,
    error_covariance,
    level_of,
    misses_old_fish,
    oldest_age_seen,
)
from natmort.mortality.recommended.stock import Stock

_LONE_AGE = 1.5  # times the next oldest. Few real samples have such a gap.
_MOST_SDS_APART = 2.58  # two lines that agree are further apart once in a hundred times
_HIGHEST_USUAL_M = 5.0  # a year
_CV_OF_A_TAGGING_STUDY = 0.2
_WORTHWHILE = 0.95  # of the log-SD, which new evidence must get below to be worth naming


def doubts_about(stock: Stock, level: Level) -> Iterator[Caveat]:
    if not level.rests_on("ages", "tmax"):
        yield from _without_longevity(stock, level)
    if level.rests_on("ages") and misses_old_fish(stock):
        yield _old_fish_missed(stock)
    if level.rests_on("ages") or level.uncapped:
        yield from _lone_oldest_fish(stock)
    if level.rests_on("maturity"):
        yield Caveat(
            "maturity-alone",
            "Only the age at maturity speaks for this M, and such estimates run high, often by "
            "two thirds. Give `tmax`; or K, or Linf, L0 and Lmat, from which K follows.",
        )
    if not stock.is_fish and level.rests_on("ages", "tmax", "growth", "maturity"):
        yield Caveat(
            "not-a-fish",
            "The recommended M rests on formulas and errors that were found in fish, and this "
            "`taxon` is none. Use estimate, which has formulas for molluscs and cetaceans.",
        )
    yield from _disagreement(level)
    for estimate in stock.direct:
        if estimate.M > _HIGHEST_USUAL_M:
            yield Caveat(
                "direct-m-high",
                f"The direct estimate of {estimate.M:g} would leave under 1% of adults alive after "
                "a year. `direct_m` is an instantaneous rate per year, not a percentage.",
            )


def _without_longevity(stock: Stock, level: Level) -> Iterator[Caveat]:
    if stock.oldest is None:
        return
    ages = stock.ages
    oldest = oldest_age_seen(stock)
    if ages is None:
        why = "These draws do not hold the ages of their fish"
    elif ages.plus_age is not None:
        why = f"The ages end in a plus group, {ages.plus_age:g}+"
    elif stock.pile is not None:
        why = f"{stock.pile:,} fish have the oldest age, {oldest:.3g}, as if it is a plus group"
    else:
        why = f"Ages need {LEAST_FISH} fish, some over age 0, and there are {ages.n}"
    cap = ""
    if level.uncapped is not None:
        cap = (
            f" The other evidence gives {rate(level.uncapped)}, which was capped at 5.40 / the "
            f"oldest age, {rate(level.median)}."
        )
    yield Caveat(
        "ages-not-used",
        f"{why}, so the recommended M does not use them.{cap} Give the stock's `tmax`.",
    )


def _old_fish_missed(stock: Stock) -> Caveat:
    why = "The largest fish could not be sampled"
    if not stock.has_upper_limit:
        why = f"The oldest fish reach only {stock.share_of_linf_reached:.0%} of Linf"
    return Caveat(
        "old-fish-missed",
        f"{why}, so the sample may miss the old fish, and the recommended M may be too high. The "
        f"log-SD from its ages was widened to {SD_WITHOUT_OLD_FISH}. Give `tmax`.",
    )


def _lone_oldest_fish(stock: Stock) -> Iterator[Caveat]:
    if stock.ages is None or stock.ages.n < 2:
        return
    others = stock.ages.without_the_oldest_fish()
    if stock.ages.oldest <= _LONE_AGE * others.oldest:
        return
    without = level_of(dataclasses.replace(stock, ages=others, oldest=others.oldest))
    if without is not None:
        yield Caveat(
            "oldest-fish-stands-out",
            f"The oldest fish is {stock.ages.oldest:.3g}, and the next is {others.oldest:.3g}. "
            f"Check that age: without that one fish, the recommended M is {rate(without.median)}.",
        )


def _disagreement(level: Level) -> Iterator[Caveat]:
    covariance = error_covariance(level.lines)

    def sds_apart(pair: tuple[int, int]) -> float:
        i, j = pair
        gap = level.lines[i].log_m - level.lines[j].log_m
        variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j] + np.var(gap)
        return float(np.median(gap) / math.sqrt(variance))

    worst = max(itertools.permutations(range(len(level.lines)), 2), key=sds_apart, default=None)
    if worst is not None and sds_apart(worst) > _MOST_SDS_APART:
        high, low = (
            f"{rate(math.exp(np.median(level.lines[i].log_m)))} from {level.lines[i].source}"
            for i in worst
        )
        yield Caveat(
            "evidence-disagrees",
            f"The evidence disagrees beyond its errors: M is {high}, and {low}. Check both, and "
            "their units. If both stand, the recommended interval is too narrow.",
        )


def what_would_narrow(stock: Stock, level: Level) -> dict[str, float]:
    """Evidence that could be added, each with the log-SD that it would leave, from the least."""
    tagging = DirectEstimate("", level.median, _CV_OF_A_TAGGING_STUDY)
    with_more = {
        f"a direct estimate with a CV of {tagging.cv:.0%}, as from tags (`direct_m`)": (
            dataclasses.replace(stock, direct=(*stock.direct, tagging))
        ),
        "this stock's own maximum age (`tmax`)": (
            dataclasses.replace(stock, tmax=np.ones(1), is_tmax_borrowed=False)
        ),
    }
    ages = stock.ages
    if ages is not None and ages.n < ENOUGH_FISH:
        more_fish = ages.model_copy(update={"counts": [ENOUGH_FISH * n for n in ages.counts]})
        with_more[f"the ages of {ENOUGH_FISH} fish"] = dataclasses.replace(stock, ages=more_fish)
    levels = {what: level_of(other) for what, other in with_more.items()}
    log_sds = {what: other.log_sd for what, other in levels.items() if other is not None}
    best_first = sorted(log_sds.items(), key=lambda item: item[1])
    return {what: sd for what, sd in best_first if sd < _WORTHWHILE * level.log_sd}
