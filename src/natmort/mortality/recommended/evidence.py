"""The lines of evidence on adult M. Each is a normal distribution for ln M.

The log-SDs of ages and growth are rounded from the errors of their formulas on the stocks of Then
et al. (2015). The rest are assumed. docs/recommended.md has the tests of the whole.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from natmort.ages import statistics
from natmort.core.maths import Floats
from natmort.estimators.catalogue import lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.maturity_formulas import jensen_tmat
from natmort.mortality.longevity import age_by_rule, describe_rule
from natmort.mortality.recommended.direct import DirectEstimate
from natmort.mortality.recommended.stock import Stock

LEAST_FISH = 20  # for their ages to count
ENOUGH_FISH = 100

SD_OF_AGES = 0.35  # when it is known how hard the stock was fished
SD_OF_AGES_IF_UNSTATED = 0.45
MORE_SD_OF_FEW_AGES = 0.1
SD_OF_TMAX = 0.5
SD_OF_BORROWED_TMAX = 0.75
SD_OF_GROWTH = 0.75
SD_OF_MATURITY = math.hypot(0.7, 0.5)  # the scatter of Jensen's formula, and how high it runs
SD_SHARED_BY_DIRECT = 0.3  # beyond their own CV: repeated estimates for a species differ so much

# Fishing removes old fish, and so raises 5.40 / t1000. These offsets, d, are taken off its log.
# They stand for F / M of 0, 0.5, 1 and 2 or more, and were chosen after seeing 59 real stocks.
OFFSETS = {"none": -0.2, "light": 0.15, "moderate": 0.35, "heavy": 0.75, None: 0.25}

Kind = Literal["ages", "tmax", "growth", "direct", "maturity", "catch curve"]


@dataclass(frozen=True)
class Line:
    """``log_m`` varies with the draws of the traits, and ``error_sd`` is the method's own error.

    A line that does not ``count`` is shown as a check.
    """

    kind: Kind
    basis: str  # what it rests on, in words
    method: str  # and how
    log_m: Floats | float
    error_sd: float
    counts: bool = True
    label: str = ""

    @property
    def source(self) -> str:
        return f"{self.kind}: {self.label}" if self.label else self.kind


def lines_of_evidence(stock: Stock) -> list[Line]:
    lines = [
        _from_tmax(stock),
        _from_ages(stock),
        _from_growth(stock),
        *map(from_direct_estimate, stock.direct),
    ]
    is_last_resort = not any(line and line.counts for line in lines)
    lines += [_from_maturity(stock, is_last_resort), _from_catch_curve(stock)]
    return [line for line in lines if line is not None]


def _longevity_estimator(stock: Stock) -> Estimator:
    """5.40 / tmax runs high for sharks and rays, so they take Dureuil's formula."""
    return lookup("dureuil_tmax" if stock.is_elasmobranch else "hamel_cope_tmax")


def _log_m_from_longevity(stock: Stock, age: Floats | float) -> Floats:
    return np.log(_longevity_estimator(stock).function(age))


def _in_words(estimator: Estimator) -> str:
    return f"{estimator.formula} ({estimator.citation})"


def _from_ages(stock: Stock) -> Line | None:
    """M = 5.40 / t1000 · exp(-d). A typed tmax takes its place, and leaves it as a check."""
    ages = stock.ages
    if ages is None or not statistics.shows_longevity(ages):
        return None
    if stock.rule is not None:
        age, what = age_by_rule(ages, stock.rule), describe_rule(stock.rule)
    elif ages.n >= LEAST_FISH:
        age, what = statistics.t1000(ages), "oldest in 1,000"
    else:
        return None
    if age <= 0:
        return None
    d = OFFSETS[stock.exploitation]
    sd = SD_OF_AGES if stock.exploitation else SD_OF_AGES_IF_UNSTATED
    sd += MORE_SD_OF_FEW_AGES if ages.n < ENOUGH_FISH else 0
    weighted = ", weighted by the measured fish" if ages.weighted else ""
    extended = f", extended past a plus group of {ages.plus_age:g}" if ages.plus_age else ""
    tail = f" to {ages.plus_age:g}+" if ages.plus_age else ""
    return Line(
        "ages",
        f"{ages.n:,} fish{tail}; {what} is {age:.3g}",
        f"the ages{weighted}{extended}, with {what} as tmax in "
        f"{_in_words(_longevity_estimator(stock))}, times exp({-d:g}) to allow for fishing",
        _log_m_from_longevity(stock, age) - d,
        math.hypot(sd, statistics.error_of_tail(ages)),
        counts=stock.tmax is None,
    )


def _from_tmax(stock: Stock) -> Line | None:
    if stock.tmax is None:
        return None
    whose = ", from another stock" if stock.is_tmax_borrowed else ""
    return Line(
        "tmax",
        f"{np.median(stock.tmax):.3g} years{whose}",
        f"a maximum age{whose}, as {_in_words(_longevity_estimator(stock))}",
        _log_m_from_longevity(stock, stock.tmax),
        SD_OF_BORROWED_TMAX if stock.is_tmax_borrowed else SD_OF_TMAX,
    )


def _from_growth(stock: Stock) -> Line | None:
    if stock.growth_m is None:
        return None
    is_charnov = stock.growth_estimator == "charnov"
    basis = "Charnov's M for adults" if is_charnov else "K, Linf and related stocks"
    method = f"growth, as {_in_words(lookup(stock.growth_estimator))}"
    return Line("growth", basis, method, np.log(stock.growth_m), SD_OF_GROWTH)


def from_direct_estimate(estimate: DirectEstimate) -> Line:
    return Line(
        "direct",
        f"with a CV of {estimate.cv:.0%}",
        f"a direct estimate of {estimate.M:g}, with a CV of {estimate.cv:.0%}",
        math.log(estimate.M),
        math.hypot(estimate.cv, SD_SHARED_BY_DIRECT),
        label=estimate.label,
    )


def _from_maturity(stock: Stock, counts: bool) -> Line | None:
    if stock.tmat is None:
        return None
    basis = f"1.65 / {np.median(stock.tmat):.3g} years, which runs high"
    log_m = np.log(np.asarray(jensen_tmat(stock.tmat)))
    return Line(
        "maturity", basis, "maturity, as 1.65 / tmat (Jensen 1996)", log_m, SD_OF_MATURITY, counts
    )


def _from_catch_curve(stock: Stock) -> Line | None:
    """It never counts. It includes fishing, and gear and recruitment move it beyond its error."""
    if stock.ages is None or stock.ages.plus_age is not None:
        return None
    curve = statistics.catch_curve(stock.ages)
    if curve is None:
        return None
    basis = f"M plus fishing, from age {curve.first_age}"
    return Line(
        "catch curve", basis, "Chapman & Robson 1960", math.log(curve.Z), curve.log_se, counts=False
    )
