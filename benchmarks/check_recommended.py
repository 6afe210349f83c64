"""The recommended M on simulated age samples: check_recommended.py then2015.csv

Each life history is a stock of Then et al. (2015) with M of at most 1. Growth is taken as known,
with t0 = 0, so that nothing is fitted. The fish are simulated here, without natmort.
"""

import dataclasses
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from natmort.ages.counts import ALL_FISH, AgeCounts, AgesRecord, SampleAges
from natmort.ages.screening import screened
from natmort.ages.statistics import last_age
from natmort.core.provenance import Provenance
from natmort.estimators.measured import shipped
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.recommended.evidence import split_into_stocks
from natmort.mortality.recommended.stock_level import pool_evidence
from natmort.traits.life_history import Traits

F_OVER_M = {"none": 0, "light": 0.5, "moderate": 1, "heavy": 2}
SAMPLE_SIZES = (100, 300, 1000, 5000, 50_000)
RECRUITMENT_LOG_SD = 0.7
LAST_AGE_TIMES_M = 16  # about one fish in ten million lives so long
SENESCENCE_AGE_TIMES_M = 4.5  # at which a senescent fish's M has doubled
DOME_AGES_TIMES_M = (2.0, 3.0)  # years past a50, at which domed gear takes 50% and 5%
SHARE_IN_PLUS_GROUP = 0.05


class Survey(NamedTuple):
    M: float
    K: float
    Linf: float
    exploitation: str
    n: int
    years: int
    ageing_cv: float
    flaw: str
    seed: int


def logistic(age: np.ndarray, at_50: float, at_95: float) -> np.ndarray:
    return 1 / (1 + np.exp(np.clip(-np.log(19) * (age - at_50) / (at_95 - at_50), -500, 500)))


def sampled_ages(survey: Survey) -> np.ndarray:
    """The number of fish at each whole age, as read."""
    rng = np.random.default_rng(survey.seed)
    M = survey.M
    age = np.arange(int(LAST_AGE_TIMES_M / M) + 1)
    a50 = min(1.5 / M, -np.log1p(-rng.uniform(0.3, 0.7)) / survey.K)
    selectivity = logistic(age, a50, 1.5 * a50)

    is_senescent = rng.random() < 0.5
    natural = M * (1 + is_senescent * ((age + 0.5) * M / SENESCENCE_AGE_TIMES_M) ** 4)
    Z = natural + F_OVER_M[survey.exploitation] * M * selectivity
    survival = np.exp(Z - Z.cumsum())
    recruits = rng.lognormal(0, RECRUITMENT_LOG_SD, age.size + survey.years)
    alive = survival * sum(recruits[year : year + age.size] for year in range(survey.years))

    if survey.flaw == "domed gear":
        selectivity *= 1 - logistic(age, *(a50 + x / M for x in DOME_AGES_TIMES_M))
    true = rng.choice(age, survey.n, p=alive * selectivity / (alive @ selectivity))
    read = (true * (1 + survey.ageing_cv * rng.standard_normal(survey.n))).round().astype(int)
    if survey.flaw == "hidden plus group":
        read = read.clip(max=max(2, int(np.quantile(read, 1 - SHARE_IN_PLUS_GROUP))))
    return np.bincount(read)


def scored(survey: Survey) -> dict[str, object]:
    counts = sampled_ages(survey)
    ages = AgeCounts.of(np.arange(counts.size), counts)
    sample = SampleAges(by_group={ALL_FISH: ages})
    growth = {"Linf": survey.Linf, "K": survey.K, "t0": 0.0}
    draws = xr.Dataset({name: (("chain", "draw"), [[x]]) for name, x in growth.items()})
    draws = Provenance(
        oldest_age=ages.oldest, last_age_by_group={"": last_age(screened(sample))}
    ).onto(draws)
    draws = AgesRecord(sample_ages=sample).onto(draws)
    (stock,) = split_into_stocks(Traits.read(draws), EstimatorOptions(), shipped())

    row = survey._asdict() | {
        "set aside": stock.ages.n < ages.n,
        "suspected": stock.ages.plus_age is not None,
    }
    for name, exploitation in (("unstated", None), ("stated", survey.exploitation)):
        level = pool_evidence(
            dataclasses.replace(stock, options=EstimatorOptions(exploitation=exploitation))
        )
        row[name] = np.log(level.median / survey.M)
        row[f"{name} covers"] = abs(row[name]) < 1.96 * level.log_sd
    row["Charnov"] = np.log(stock.growth_m.values.flat[0] / survey.M)
    row["oldest fish"] = np.log(5.40 / ages.oldest / survey.M)
    return row


def surveys(stocks: pd.DataFrame) -> list[Survey]:
    designs = [
        *itertools.product(F_OVER_M, SAMPLE_SIZES, (1, 10), (0, 0.1), ["none"]),
        *itertools.product(
            F_OVER_M, (300, 5000), (1, 10), [0], ["domed gear", "hidden plus group"]
        ),
    ]
    cases = itertools.product(stocks[["M", "K", "Linf_cm"]].itertuples(index=False), designs)
    return [Survey(*stock, *design, seed) for seed, (stock, design) in enumerate(cases)]


def summary(rows: pd.DataFrame) -> pd.Series:
    figures = {"samples": len(rows), "plus group suspected": rows["suspected"].mean()}
    figures["ages set aside"] = rows["set aside"].mean()
    for name in ("unstated", "stated", "Charnov", "oldest fish"):
        figures[f"{name}: RMSE"] = np.sqrt((rows[name] ** 2).mean())
        figures[f"{name}: bias"] = rows[name].mean()
        if f"{name} covers" in rows:
            figures[f"{name}: covers"] = rows[f"{name} covers"].mean()
    return pd.Series(figures)


def main(table: str) -> None:
    stocks = pd.read_csv(table).dropna(subset=["M", "K", "Linf_cm", "tmax"])
    stocks = stocks[(stocks["in_paper"] == 1) & (stocks["M"] <= 1)]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(scored, surveys(stocks), chunksize=200))
    print(f"Errors in ln M on {len(stocks)} life histories, with exploitation unstated and stated")
    sound = rows[rows["flaw"] == "none"]
    for by, part in (("flaw", rows), ("exploitation", sound), ("n", sound)):
        by_level = {level: summary(some) for level, some in part.groupby(by, sort=False)}
        print(f"\nBy {by}\n{pd.DataFrame(by_level).round(3).to_string()}")


if __name__ == "__main__":
    main(sys.argv[1])
