"""How the recommended M moves with the level of fishing, and with the definition of tmax."""

import dataclasses
import math

import pandas as pd

from natmort.core.draws import label_of
from natmort.estimators.measured import shipped
from natmort.mortality.recommended.evidence import OFFSETS, Stock, from_ages, split_into_stocks
from natmort.mortality.recommended.stock_level import m_if_fished, pool_evidence
from natmort.mortality.schedule import Schedule
from natmort.traits.longevity import describe_rule
from natmort.traits.typed_value import rule_in

FISHING = {"not stated": None} | {level: level for level in OFFSETS if level}
_RULES = ("oldest", "top5", "p99.9", "p99")


def sensitivity_table(schedule: Schedule) -> pd.DataFrame:
    """For each group that has ages: a row for each tmax, and a median for each level of fishing.

    It is empty for a stored result whose recommended M is not the one that natmort now gives.
    """
    if not any(x.source == "ages" for level in schedule.record.recommended for x in level.evidence):
        return pd.DataFrame()
    rows = []
    stocks = split_into_stocks(schedule.traits, schedule.options, shipped())
    for stock, level in zip(stocks, schedule.record.recommended, strict=False):
        if not math.isclose(pool_evidence(stock).median, level.median, rel_tol=1e-6):
            return pd.DataFrame()
        rows += [{"group": label_of(stock.at)} | row for row in _rows_of(stock)]
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def _rows_of(stock: Stock) -> list[dict[str, object]]:
    """``used`` marks the row that the result has. A typed tmax takes no allowance for fishing."""
    rows: list[dict[str, object]] = []
    if stock.tmax is not None:
        medians = dict.fromkeys(FISHING, pool_evidence(stock).median)
        rows.append(
            {"tmax": "as given", "years": float(stock.tmax.median()), **medians, "used": True}
        )
    own = [stock.options.tmax] if stock.rule and stock.rule not in map(rule_in, _RULES) else []
    for rule in (None, *_RULES, *own):
        by_rule = dataclasses.replace(stock, tmax=None, options=stock.options.changed(tmax=rule))
        if (line := from_ages(by_rule)) is None:
            continue
        medians = {name: m_if_fished(by_rule, level) for name, level in FISHING.items()}
        name = describe_rule(by_rule.rule) if by_rule.rule else "the oldest in 1,000"
        is_used = stock.tmax is None and by_rule.rule == stock.rule
        rows.append({"tmax": name, "years": line.age, **medians, "used": is_used})
    return rows
