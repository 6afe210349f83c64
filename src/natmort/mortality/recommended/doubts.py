"""What is unusual about one stock's evidence, and what would narrow its M."""

import dataclasses
import itertools
import math
from collections.abc import Iterator

import numpy as np

from natmort.ages.screening import age_below_doubtful_fish
from natmort.ages.statistics import share_in_plus_group
from natmort.core.digits import rate
from natmort.errors import Caveat
from natmort.mortality.recommended.direct import DirectEstimate
from natmort.mortality.recommended.evidence import ENOUGH_FISH, LEAST_FISH
from natmort.mortality.recommended.level import (
    Level,
    error_covariance,
    level_of,
    misses_old_fish,
)
from natmort.mortality.recommended.stock import Stock

_MOST_SDS_APART = 2.58  # two lines that agree are further apart once in a hundred times
_HIGHEST_USUAL_M = 5.0  # a year
_CV_OF_A_TAGGING_STUDY = 0.2
_WORTHWHILE = 0.95  # of the log-SD, which new evidence must get below to be worth naming


def doubts_about(stock: Stock, level: Level) -> Iterator[Caveat]:
    if not level.rests_on("ages", "tmax"):
        yield from _without_longevity(stock, level)
    if level.rests_on("ages") and misses_old_fish(stock):
        yield _old_fish_missed(stock, level)
    if (level.rests_on("ages") or level.uncapped) and not stock.are_ages_trusted:
        yield from _outlying_ages(stock)
    if stock.tmax_by_year is not None:
        yield Caveat(
            "tmax-averaged-over-years",
            "`tmax` runs from {:.3g} to {:.3g} over the years, but they share one recommended M, "
            "which takes the mean. Give the one greatest age of the stock.".format(
                *stock.tmax_by_year
            ),
        )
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
            "`taxon` is none. With a `tmax`, the `estimator` combined has formulas for molluscs "
            "and cetaceans.",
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
    if ages is None:
        why = "These draws do not hold the ages of their fish"
    elif ages.plus_age is not None:
        share = share_in_plus_group(ages)
        with_share = f", with {share:.0%} of the fish" if share else ""
        why = f"The ages end in a plus group, {ages.plus_age:g}+{with_share}"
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


def _old_fish_missed(stock: Stock, level: Level) -> Caveat:
    why = "The largest fish could not be sampled"
    if not stock.has_upper_limit:
        why = f"The oldest fish reach only {stock.share_of_linf_reached:.0%} of Linf"
    return Caveat(
        "old-fish-missed",
        f"{why}, so the sample may miss the old fish, and the recommended M may be too high. Its "
        f"log-SD was widened to {level.log_sd:.2f}, beyond that of the ages alone. Give `tmax`.",
    )


def _outlying_ages(stock: Stock) -> Iterator[Caveat]:
    ages = stock.ages
    if ages is None or (next_oldest := age_below_doubtful_fish(ages)) is None:
        return
    rest = ages.up_to(next_oldest)
    without = level_of(dataclasses.replace(stock, ages=rest, oldest=rest.oldest))
    if without is None:
        return
    found = f"The oldest fish is {ages.oldest:.3g}"
    check = "Check that age: without that one fish"
    if (fish := ages.n - rest.n) > 1:
        first = ages.ages[len(rest.ages)]
        up_to = f" to {ages.oldest:.3g}" if ages.oldest > first else ""
        found = f"The {fish:,} oldest fish are {first:.3g}{up_to}"
        check = "Check those ages: without those fish"
    yield Caveat(
        "oldest-fish-stands-out",
        f"{found}, and the next is {next_oldest:.3g}. {check}, the recommended M is "
        f"{rate(without.median)}. If the ages are real, add `trust_ages`.",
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
