"""The recommended level for each group of some draws, and the record of how it was found."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.core.draws import label_of
from natmort.errors import Caveat, collect_warnings, say, warn_by_group
from natmort.estimators.measured import Measured
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.recommended.doubts import doubts_about, what_would_narrow
from natmort.mortality.recommended.evidence import OFFSETS, lines_of_evidence
from natmort.mortality.recommended.level import Level, level_of
from natmort.mortality.recommended.stock import Stock, stocks_in
from natmort.mortality.record import Doubt, Evidence, Recommendation


@dataclass(frozen=True)
class Advice:
    """Each has an entry for each level, in the order of the draws' groups."""

    levels: list[Level]
    records: list[Recommendation]


def advice_for(draws: xr.Dataset, options: EstimatorOptions, measured: Measured) -> Advice | None:
    """None if some group has no evidence."""
    levels = []
    records = []
    for stock in stocks_in(draws, options, measured):
        if (level := level_of(stock)) is None:
            return None
        levels.append(level)
        records.append(_record(stock, level))
    return Advice(levels, records)


def warn_of_doubts(advice: Advice) -> None:
    say(doubts_of(advice.records))


def doubts_of(recommendations: Sequence[Recommendation]) -> list[Caveat]:
    """Every group's doubts, as warnings that name it."""
    by_code: dict[str, dict[str | None, Caveat]] = {}
    for recommendation in recommendations:
        for doubt in recommendation.doubts:
            by_code.setdefault(doubt.code, {})[recommendation.group] = doubt.caveat
    with collect_warnings(mute=True) as doubts:
        for caveats in by_code.values():
            warn_by_group(caveats, among=[x.group for x in recommendations])
    return doubts


def _record(stock: Stock, level: Level) -> Recommendation:
    weights = iter(level.weights)
    evidence = [
        Evidence(
            source=line.source,
            basis=line.basis,
            method=line.method,
            median=math.exp(np.median(line.log_m)),
            log_sd=math.hypot(line.error_sd, np.std(line.log_m)),
            weight=next(weights) if line.counts else 0.0,
            is_check=not line.counts,
        )
        for line in lines_of_evidence(stock)
    ]
    by_exploitation = {}
    if level.rests_on("ages") and stock.exploitation is None:
        for fishing in filter(None, OFFSETS):
            if_stated = level_of(dataclasses.replace(stock, exploitation=fishing))
            assert if_stated is not None  # it has the same evidence
            by_exploitation[fishing] = if_stated.median
    return Recommendation(
        group=label_of(stock.at),
        at=stock.at,
        median=level.median,
        log_sd=level.log_sd,
        evidence=evidence,
        exploitation=stock.exploitation,
        if_heavily_fished=by_exploitation.get("heavy"),
        by_exploitation=by_exploitation,
        would_narrow=what_would_narrow(stock, level),
        doubts=[Doubt.of(caveat) for caveat in doubts_about(stock, level)],
    )
