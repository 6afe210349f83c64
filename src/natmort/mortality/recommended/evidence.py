"""The lines of evidence on adult M. Each is a normal distribution for ln M.

The log-SDs of ages and growth are rounded from the errors of their formulas on the stocks of Then
et al. (2015). The rest are assumed. docs/recommended.md has the tests of the whole.

A new line of evidence is a function here, an entry in ``collect_evidence``, and whatever it needs
in ``Stock``. ``error_covariance`` says how its error goes with the others.
"""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.ages import statistics
from natmort.ages.counts import AgeCounts, SampleAges
from natmort.core.draws import each_place, selected_group
from natmort.core.maths import Floats
from natmort.core.provenance import FILE_UNITS
from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.estimators.catalogue import lookup
from natmort.estimators.definition import Estimator
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import Measured
from natmort.estimators.taxa import (
    TAXON_GROWTH,
    Taxon,
    for_taxon,
    from_size_and_family,
    parse_taxon,
)
from natmort.mortality.direct import DirectEstimate, match_groups, parse_direct_m
from natmort.mortality.level import Evidence
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.schedule import Schedule
from natmort.traits.life_history import GIVEN, Traits
from natmort.traits.longevity import age_by_rule, describe_rule
from natmort.traits.typed_value import Rule, rule_in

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

# Between the errors of M from longevity and from growth, on the stocks of Then et al. (2015).
LIFE_HISTORY_CORRELATION = 0.5

# Fishing removes old fish, and so raises 5.40 / t1000. These offsets, d, are taken off its log.
# They stand for F / M of 0, 0.5, 1 and 2 or more, and were chosen after seeing 59 real stocks.
OFFSETS = {"none": -0.2, "light": 0.15, "moderate": 0.35, "heavy": 0.75, None: 0.25}


@dataclass(frozen=True)
class Stock:
    """All that bears on the M of a stock, or of one group of it. None is unknown.

    Arrays have a value for each draw. Over years it is their mean.
    """

    at: dict[str, str]  # its place in the draws, such as {"group": "F"}
    place: dict[str, int]  # and the same by position
    options: EstimatorOptions
    taxon: Taxon
    sample: SampleAges  # how the fish were sampled
    ages: AgeCounts | None
    oldest: float | None
    share_of_linf_reached: float | None  # by the oldest fish
    tmax: xr.DataArray | None  # as typed
    tmat: xr.DataArray | None
    growth_estimator: Estimator
    growth_m: xr.DataArray | None
    linf: xr.DataArray | None  # in cm
    direct: tuple[DirectEstimate, ...]

    @property
    def rule(self) -> Rule | None:
        """The rule by which an age is taken from the sample, in place of t1000."""
        rule = rule_in(self.options.tmax)
        return None if rule is None or rule.kind == "curve" else rule

    @property
    def longevity_estimator(self) -> Estimator:
        """5.40 / tmax runs high for sharks and rays, so they take Dureuil's formula."""
        return lookup("dureuil_tmax" if "elasmobranch" in self.taxon.groups else "hamel_cope_tmax")


def collect_evidence(stock: Stock) -> list[Evidence]:
    """List every line that the stock has, with those that are only checks."""
    lines = [
        from_tmax(stock),
        from_ages(stock),
        from_growth(stock) or from_size(stock),
        *map(from_direct_estimate, stock.direct),
    ]
    has_better = any(line and not line.is_check for line in lines)
    lines += [from_maturity(stock, is_check=has_better), from_catch_curve(stock)]
    return [line for line in lines if line is not None]


def error_covariance(lines: Sequence[Evidence]) -> Floats:
    """Direct estimates share one error, and are independent of those from life history."""
    sd = np.array([line.error_sd for line in lines])
    is_direct = np.array([line.kind == "direct" for line in lines])
    covariance = LIFE_HISTORY_CORRELATION * np.outer(sd * ~is_direct, sd * ~is_direct)
    covariance += SD_SHARED_BY_DIRECT**2 * np.outer(is_direct, is_direct)
    np.fill_diagonal(covariance, sd**2)
    return covariance


def from_ages(stock: Stock) -> Evidence | None:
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
    d = OFFSETS[stock.options.exploitation]
    sd = SD_OF_AGES if stock.options.exploitation else SD_OF_AGES_IF_UNSTATED
    sd += MORE_SD_OF_FEW_AGES if ages.n < ENOUGH_FISH else 0
    weighted = ", weighted by the measured fish" if ages.weighted else ""
    extended = f", extended past a plus group of {ages.plus_age:g}" if ages.plus_age else ""
    tail = f" to {ages.plus_age:g}+" if ages.plus_age else ""
    estimator = stock.longevity_estimator
    return Evidence(
        _log(estimator.function(age)) - d,
        math.hypot(sd, statistics.error_of_tail(ages)),
        "ages",
        basis=f"{ages.n:,} fish{tail}; {what} is {age:.3g}",
        method=f"the ages{weighted}{extended}, with {what} as tmax in {_cite(estimator)}, times "
        f"exp({-d:g}) to allow for fishing",
        is_check=stock.tmax is not None,
        age=age,
    )


def from_tmax(stock: Stock) -> Evidence | None:
    """M = 5.40 / tmax."""
    if stock.tmax is None:
        return None
    is_borrowed = stock.options.tmax_from_other_stock
    whose = ", from another stock" if is_borrowed else ""
    return Evidence(
        _log(stock.longevity_estimator.function(stock.tmax)),
        SD_OF_BORROWED_TMAX if is_borrowed else SD_OF_TMAX,
        "tmax",
        basis=f"{np.median(stock.tmax):.3g} years{whose}",
        method=f"a maximum age{whose}, as {_cite(stock.longevity_estimator)}",
        age=float(np.median(stock.tmax)),
    )


def from_growth(stock: Stock) -> Evidence | None:
    """The adult M of Charnov's formula, or with a taxon, that of related stocks."""
    if stock.growth_m is None:
        return None
    is_charnov = stock.growth_estimator.id == "charnov"
    return Evidence(
        _log(stock.growth_m),
        SD_OF_GROWTH,
        "growth",
        basis="Charnov's M for adults" if is_charnov else "K, Linf and related stocks",
        method=f"growth, as {_cite(stock.growth_estimator)}",
    )


def from_size(stock: Stock) -> Evidence | None:
    """Large fish live longer, and relatives are alike. It adds nothing to growth."""
    taxon = stock.taxon
    if stock.linf is None or not taxon.given or not taxon.is_fish:
        return None
    estimator = from_size_and_family(taxon)
    relatives = taxon.lineage[-1] if taxon.lineage else "all fish"
    return Evidence(
        _log(estimator.function(stock.linf)),
        estimator.log_sd or math.nan,
        "size",
        basis=f"Linf of {np.median(stock.linf):.3g} cm, among {relatives}",
        method=f"size among {relatives}, as {_cite(estimator)}",
    )


def from_direct_estimate(estimate: DirectEstimate) -> Evidence:
    basis = error = f"with a CV of {estimate.sd:.0%}"
    label = estimate.label
    if estimate.study:
        label, *details = estimate.study
        basis = "".join(details[:1])
        error = f"with a log-SD of {estimate.sd:.2f}, from {label} ({'; '.join(details)})"
    return Evidence(
        _log(estimate.M),
        math.hypot(estimate.sd, SD_SHARED_BY_DIRECT),
        "direct",
        basis=basis,
        method=f"a direct estimate of {estimate.M:g}, {error}",
        label=label,
    )


def from_maturity(stock: Stock, is_check: bool) -> Evidence | None:
    """M = 1.65 / tmat. It runs high, and so is a last resort."""
    if stock.tmat is None:
        return None
    jensen = lookup("jensen_tmat")
    return Evidence(
        _log(jensen.function(stock.tmat)),
        SD_OF_MATURITY,
        "maturity",
        basis=f"1.65 / {np.median(stock.tmat):.3g} years, which runs high",
        method=f"maturity, as {_cite(jensen)}",
        is_check=is_check,
    )


def from_catch_curve(stock: Stock) -> Evidence | None:
    """It never counts. It includes fishing, and gear and recruitment move it beyond its error."""
    if stock.ages is None or stock.ages.plus_age is not None:
        return None
    if (curve := statistics.catch_curve(stock.ages)) is None:
        return None
    basis = f"M plus fishing, from age {curve.first_age}"
    return Evidence(
        _log(curve.Z), curve.log_se, "catch curve", basis, "Chapman & Robson 1960", is_check=True
    )


def _log(M: xr.DataArray | float) -> xr.DataArray:
    return xr.DataArray(np.log(M))


def _cite(estimator: Estimator) -> str:
    return f"{estimator.formula} ({estimator.citation})"


# From the traits to each group's Stock


def split_into_stocks(
    traits: Traits, options: EstimatorOptions, measured: Measured
) -> Iterator[Stock]:
    """Yield each group that has a level of its own. Years share one."""
    draws = traits.draws
    taxon = parse_taxon(options.taxon, measured)
    growth_estimator, growth_m = _adult_m_from_growth(traits, taxon, measured)
    linf = None if traits.provenance.unit == FILE_UNITS else Inputs(traits).get("Linf")
    oldest = share_reached = None
    if traits.oldest_age is not None:
        oldest = traits.greatest_over_years(traits.oldest_age)
        if traits.has_length_at_age:
            share_reached = traits.curve.length(traits.growth, oldest) / traits.growth["Linf"]
    years = [str(year) for dim in traits.year_dims for year in draws[dim].values]
    direct = match_groups(parse_direct_m(options.direct_m), _group_labels(traits), years)

    def select(values: xr.DataArray | None, place: dict[str, int]) -> xr.DataArray | None:
        if values is None:
            return None
        of_group = (traits.zeros + values).isel(place, drop=True)
        return of_group.mean(traits.year_dims).transpose(*SAMPLE).reset_coords(drop=True)

    for at, place in each_place(draws, traits.level_dims):
        group = at.get("group") or selected_group(draws)
        ages = traits.screened_ages(group)
        yield Stock(
            at,
            place,
            options,
            taxon,
            sample=traits.sample_ages or SampleAges(by_group={}),
            ages=ages,
            oldest=ages.oldest if ages else _median(select(oldest, place)),
            share_of_linf_reached=_median(select(share_reached, place)),
            tmax=select(draws["tmax"] if traits.tmax_source == GIVEN else None, place),
            tmat=select(draws.get("tmat"), place),
            growth_estimator=growth_estimator,
            growth_m=select(growth_m, place),
            linf=select(linf, place),
            direct=tuple(x for x, served in direct if not served or group in served),
        )


def _adult_m_from_growth(
    traits: Traits, taxon: Taxon, measured: Measured
) -> tuple[Estimator, xr.DataArray | None]:
    """Choose the estimator for growth, and give its adult M. Related stocks need a real Linf."""
    draws = traits.draws.drop_vars(WEIGHT_AT_AGE, errors="ignore")
    traits = dataclasses.replace(traits, draws=draws)
    estimator = lookup("charnov")
    if "K" not in draws:
        return estimator, None
    if "Linf" not in draws:  # it cancels from L / Linf
        unscaled = draws.drop_vars("Lmat", errors="ignore").assign(Linf=xr.ones_like(draws["K"]))
        traits = dataclasses.replace(traits, draws=unscaled, point_curve=None)
    elif taxon.given and traits.provenance.unit != FILE_UNITS:
        estimator = for_taxon(lookup(TAXON_GROWTH.id, measured), taxon, measured)
    return estimator, Schedule(traits, estimator).adult_m


def _median(values: xr.DataArray | None) -> float | None:
    return None if values is None else float(np.median(values))


def _group_labels(traits: Traits) -> list[str]:
    """The draws' groups, and any of the same fit that were left out of them. Years are none."""
    if "group" not in traits.draws.coords or "group" in traits.year_dims:
        return []
    fitted = traits.sample_ages.by_group if traits.sample_ages else ()
    groups = [*map(str, np.atleast_1d(traits.draws["group"].values)), *fitted]
    return list(dict.fromkeys(filter(None, groups)))
