"""One group's recommended level, what would narrow it, and what is doubtful about it."""

import dataclasses
import math
from collections.abc import Iterator

import xarray as xr

from natmort.ages.screening import age_below_doubtful_fish
from natmort.ages.statistics import share_in_plus_group
from natmort.core.digits import rate
from natmort.errors import Caveat
from natmort.mortality.direct import DirectEstimate
from natmort.mortality.level import Level, find_disagreement, pool
from natmort.mortality.recommended.evidence import (
    ENOUGH_FISH,
    LEAST_FISH,
    OFFSETS,
    Stock,
    collect_evidence,
    error_covariance,
)

_M_TIMES_TMAX = 5.40  # Hamel & Cope (2022)
# Assumed: a sample misses the old fish if its oldest are under this share of Linf, and then its
# ages and growth together are no better than growth alone.
_LEAST_SHARE_OF_LINF = 0.75
_SD_WITHOUT_OLD_FISH = 0.75
_MOST_SDS_APART = 2.58  # two lines that agree are further apart once in a hundred times
_CV_OF_A_TAGGING_STUDY = 0.2
_WORTHWHILE = 0.95  # of the log-SD, which new evidence must get below to be worth naming


def pool_evidence(stock: Stock) -> Level:
    """Pool a stock's evidence, and allow for a sample that shows too little of its longevity."""
    lines = [line for line in collect_evidence(stock) if not line.is_check]
    covariance = error_covariance(lines)
    level = pool(lines, covariance)
    if level.rests_on("ages") and _misses_old_fish(stock):
        of_direct = level.weights * [line.kind == "direct" for line in lines]
        of_the_rest = (1 - of_direct.sum()) * _SD_WITHOUT_OLD_FISH
        variance = of_direct @ covariance @ of_direct + of_the_rest**2
        return dataclasses.replace(level, error_sd=math.sqrt(variance))
    if not level.rests_on("ages", "tmax") and level.median > (cap := _highest_m(stock)):
        return dataclasses.replace(level, log_m=level.log_m + math.log(cap / level.median))
    return level


def has_evidence(stock: Stock) -> bool:
    return not all(line.is_check for line in collect_evidence(stock))


def _misses_old_fish(stock: Stock) -> bool:
    return stock.sample.has_upper_limit or (stock.share_of_linf_reached or 1) < _LEAST_SHARE_OF_LINF


def _highest_m(stock: Stock) -> float:
    """Growth alone runs high for long-lived fish, and tmax is at least the oldest age seen."""
    plus_age = stock.ages.plus_age if stock.ages else None
    oldest = max(stock.oldest or 0, plus_age or 0)
    return _M_TIMES_TMAX / oldest if oldest else math.inf


# What other evidence would give


def m_by_exploitation(stock: Stock, level: Level) -> dict[str, float]:
    """The median under each level of fishing, if that matters and was not stated."""
    if stock.options.exploitation or not level.rests_on("ages"):
        return {}
    return {fishing: m_if_fished(stock, fishing) for fishing in filter(None, OFFSETS)}


def m_if_fished(stock: Stock, exploitation: str | None) -> float:
    """The median, had this level of fishing been stated."""
    options = stock.options.changed(exploitation=exploitation)
    return pool_evidence(dataclasses.replace(stock, options=options)).median


def what_would_narrow(stock: Stock, level: Level) -> dict[str, float]:
    """Evidence that could be added, each with the log-SD that it would leave, from the least."""
    tagging = DirectEstimate("", level.median, _CV_OF_A_TAGGING_STUDY)
    own_tmax = stock.options.changed(tmax_from_other_stock=False)
    with_more = {
        "this stock's own maximum age (`tmax`)": (
            dataclasses.replace(stock, tmax=xr.DataArray(1.0), options=own_tmax)
        ),
    }
    if all(x.sd > 1.5 * tagging.sd for x in stock.direct):  # so none is nearly as good already
        what = f"a direct estimate with a CV of {tagging.sd:.0%}, as from tags (`direct_m`)"
        with_more[what] = dataclasses.replace(stock, direct=(*stock.direct, tagging))
    ages = stock.ages
    if ages is not None and ages.n < ENOUGH_FISH:
        more_fish = ages.model_copy(update={"counts": [ENOUGH_FISH * n for n in ages.counts]})
        with_more[f"the ages of {ENOUGH_FISH} fish"] = dataclasses.replace(stock, ages=more_fish)
    log_sds = {what: pool_evidence(other).log_sd for what, other in with_more.items()}
    best_first = sorted(log_sds.items(), key=lambda item: item[1])
    return {what: sd for what, sd in best_first if sd < _WORTHWHILE * level.log_sd}


# Doubts


def find_doubts(stock: Stock, level: Level) -> Iterator[Caveat]:
    """Yield whatever is unusual about a stock's evidence."""
    has_longevity = level.rests_on("ages", "tmax")
    is_capped = not has_longevity and math.isclose(level.median, _highest_m(stock), rel_tol=1e-6)
    if (stock.oldest is not None or stock.sample.by_group) and not has_longevity:
        yield _explain_unused_ages(stock, is_capped)
    if level.rests_on("ages") and _misses_old_fish(stock):
        yield _explain_missed_fish(stock, level)
    if (level.rests_on("ages") or is_capped) and not stock.sample.is_trusted:
        yield from _check_oldest_fish(stock)
    if level.rests_on("maturity"):
        yield Caveat(
            "estimator-out-of-range",
            "Only the age at maturity speaks for this M, and such estimates run high, often by "
            "two thirds. Give `tmax`; or K, or Linf, L0 and Lmat, from which K follows.",
        )
    if not stock.taxon.is_fish and level.rests_on("ages", "tmax", "growth", "maturity"):
        yield Caveat(
            "estimator-out-of-range",
            "The recommended M rests on formulas and errors that were found in fish, and this "
            "`taxon` is no fish. With a `tmax`, the `estimator` combined has formulas for molluscs "
            "and cetaceans.",
        )
    lines = level.evidence
    if apart := find_disagreement(lines, error_covariance(lines), _MOST_SDS_APART):
        yield Caveat(
            "evidence-disagrees",
            f"{apart} Check both, and their units. If both stand, the recommended interval is too "
            "narrow.",
        )


def _explain_unused_ages(stock: Stock, is_capped: bool) -> Caveat:
    ages = stock.ages
    if ages is None:
        why = "These draws do not say which ages are those of their fish"
    elif ages.plus_age is not None:
        share = share_in_plus_group(ages)
        with_share = f", with {share:.0%} of the fish" if share else ""
        why = f"The ages end in a plus group, {ages.plus_age:g}+{with_share}"
    else:
        why = f"Ages need {LEAST_FISH} fish, some over age 0, and there are {ages.n}"
    cap = f" It was capped at 5.40 / the oldest age, {rate(_highest_m(stock))}."
    return Caveat(
        "ages-not-used",
        f"{why}, so the recommended M does not use them.{cap if is_capped else ''} Give the "
        "stock's `tmax`.",
    )


def _explain_missed_fish(stock: Stock, level: Level) -> Caveat:
    why = "The largest fish could not be sampled"
    if not stock.sample.has_upper_limit:
        why = f"The oldest fish reach only {stock.share_of_linf_reached:.0%} of Linf"
    return Caveat(
        "old-fish-missed",
        f"{why}, so the sample may miss the old fish, and the recommended M may be too high. Its "
        f"log-SD was widened to {level.log_sd:.2f}, beyond that of the ages alone. Give `tmax`.",
    )


def _check_oldest_fish(stock: Stock) -> Iterator[Caveat]:
    ages = stock.ages
    if ages is None or (next_oldest := age_below_doubtful_fish(ages)) is None:
        return
    rest = ages.up_to(next_oldest)
    without = dataclasses.replace(stock, ages=rest, oldest=rest.oldest)
    if not has_evidence(without):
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
        f"{rate(pool_evidence(without).median)}. If the ages are real, add `trust_ages`.",
    )
