"""The recommended M. Its level pools ``evidence.py``, and its shape is a power of length."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.core.draws import label_of
from natmort.core.seeds import spread_evenly, stream
from natmort.errors import Caveat, collect_warnings, warn_by_group
from natmort.estimators.measured import Measured
from natmort.mortality.level import Level
from natmort.mortality.options import MortalityOptions
from natmort.mortality.recommended import stock_level
from natmort.mortality.recommended.evidence import Stock, collect_evidence, split_into_stocks
from natmort.mortality.record import Doubt, EvidenceSummary, Recommendation
from natmort.traits.life_history import Traits

GROUP_CORRELATION = 0.8  # between the errors of two groups' levels. It is assumed.


@dataclass(frozen=True)
class Recommended:
    """The level of all the groups, with its errors drawn; and a summary for each group."""

    level: Level
    summaries: list[Recommendation]


def recommend_level(
    traits: Traits, options: MortalityOptions, measured: Measured, log_sd: float | None = None
) -> Recommended | None:
    """Find each group's adult M, or None if one has no evidence. ``log_sd`` replaces its error."""
    stocks = list(split_into_stocks(traits, options, measured))
    if not all(map(stock_level.has_evidence, stocks)):
        return None
    levels = [stock_level.pool_evidence(stock) for stock in stocks]
    zeros = traits.zeros.isel(dict.fromkeys(traits.year_dims, 0), drop=True)
    n = zeros.sizes["chain"] * zeros.sizes["draw"]

    def by_group(values: Sequence[xr.DataArray | float]) -> xr.DataArray:
        columns = [np.broadcast_to(np.ravel(x), n) for x in values]
        return zeros.copy(data=np.column_stack(columns).reshape(zeros.shape))

    level = Level(
        by_group([x.log_m for x in levels]),
        by_group([log_sd or x.error_sd for x in levels]),
        evidence=[line for x in levels for line in x.evidence],
    )
    z = _correlated_scores(n, len(levels), stream(options.seed or 0, "recommended level"))
    summaries = [_summarise(*pair, traits) for pair in zip(stocks, levels, strict=True)]
    return Recommended(level.draw_errors(by_group(list(z.T))), summaries)


def _correlated_scores(n: int, groups: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal scores, spread evenly in each group."""
    common = np.sqrt(GROUP_CORRELATION) * rng.standard_normal((n, 1))
    own = np.sqrt(1 - GROUP_CORRELATION) * rng.standard_normal((n, groups))
    return spread_evenly(common + own, rng)


def _summarise(stock: Stock, level: Level, traits: Traits) -> Recommendation:
    weights = iter(level.weights)
    evidence = [
        EvidenceSummary(
            source=line.source,
            basis=line.basis,
            method=line.method,
            median=line.median,
            log_sd=line.log_sd,
            weight=0.0 if line.is_check else next(weights),
            is_check=line.is_check,
            age=line.age,
        )
        for line in collect_evidence(stock)
    ]
    return Recommendation(
        group=label_of(stock.at),
        at=stock.at,
        median=level.median,
        log_sd=level.log_sd,
        evidence=evidence,
        exploitation=stock.options.exploitation,
        by_exploitation=stock_level.m_by_exploitation(stock, level),
        would_narrow=stock_level.what_would_narrow(stock, level),
        doubts=[Doubt.of(caveat) for caveat in stock_level.find_doubts(stock, level)],
        adult_ages=_typical_adult_ages(traits, stock.place),
    )


def _typical_adult_ages(traits: Traits, place: dict[str, int]) -> tuple[float, float | None] | None:
    if traits.adult_ages is None:
        return None
    first, last = (float(x.isel(place, missing_dims="ignore").median()) for x in traits.adult_ages)
    return first, None if traits.last_adult_age is None else last


def gather_doubts(recommendations: Sequence[Recommendation]) -> list[Caveat]:
    """List every group's doubts, as warnings that name it."""
    by_kind: dict[tuple[str, str | None], dict[str | None, Caveat]] = {}
    for recommendation in recommendations:
        for doubt in recommendation.doubts:
            by_kind.setdefault((doubt.code, doubt.setting), {})[recommendation.group] = doubt.caveat
    with collect_warnings(mute=True) as doubts:
        for caveats in by_kind.values():
            warn_by_group(caveats, among=[x.group for x in recommendations])
    return doubts
