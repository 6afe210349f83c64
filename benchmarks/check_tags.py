"""Tagging studies on simulated fish: check_tags.py KIND [RUNS]

The kind is returns, telemetry, increments, agreement or stocks.
The bias is the mean of a fit's median over the truth, less 1. The RMSE is of its log. "covers" is
the share of 95% intervals that hold the truth. Each simulation has a seed of its own.
"""

import logging
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from check_recommended import F_OVER_M, Survey, sampled_ages

import natmort as nm

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import tagged_fish

M = 0.2
REPORTING = "logitnormal(0.6, 0.25)"
# Growth is fitted in short chains, with no second try, so that 2,400 fits take under an hour.
SHORT = {"chains": 2, "draws": 200, "tune": 150}
CASES = {
    "returns": {
        "plain": {},
        "shedding of 0.1, stated": {"shedding": 0.1},
        "F doubled in the year of release": {"mixing": 2},
        "a third as many let go as harvested": {"let_go": 0.1},
    },
    "telemetry": {
        "corpses are found": {"p_dead": 0.8},
        "corpses are hard to find": {"p_dead": 0.2},
        "reward tags": {"reported": 0.9},
    },
    "increments": {
        "own Linf; lognormal ages": ("Linf", "none"),
        "own Linf; the gear selects releases": ("Linf", "releases"),
        "passing differences; lognormal ages": ("passing", "none"),
        "passing differences; the gear selects releases": ("passing", "releases"),
        "own K": ("K", "none"),
        "the gear also misses large recaptures": ("Linf", "also recaptures"),
    },
    "stocks": {"fishing not stated": False, "fishing stated": True},
}
CASES["agreement"] = CASES["increments"]


def scored(name: str, draws: object, truth: float) -> dict[str, float]:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return {f"{name} error": np.log(median / truth), f"{name} covers": low < truth < high}


def fit_returns(rng: np.random.Generator, seed: int, shedding: float = 0, **study: float) -> object:
    """The true reporting rate is drawn from what the analyst states."""
    reported = 1 / (1 + np.exp(-rng.normal(np.log(0.6 / 0.4), 0.25)))
    tags = tagged_fish.single_tags(rng, reported=reported, shedding=shedding, **study)
    table = tagged_fish.long_table(tags)
    return nm.fit_tags(table, reporting=REPORTING, tag_survival=1, shedding=shedding, seed=seed)


def returns(rng: np.random.Generator, seed: int, case: dict[str, float]) -> dict[str, float]:
    posterior = fit_returns(rng, seed, M=M, **case).posterior
    return scored("M", posterior["M"], M) | {"converged": posterior.attrs["converged"]}


def telemetry(rng: np.random.Generator, seed: int, case: dict[str, float]) -> dict[str, float]:
    design = {"reporting": case["reported"]} if "reported" in case else {"corpses_found": True}
    fish = tagged_fish.histories(rng, M=M, **case)
    posterior = nm.fit_telemetry(fish, searches_per_year=4, **design, seed=seed).posterior
    return scored("M", posterior["M"], M) | {"converged": posterior.attrs["converged"]}


def increments(rng: np.random.Generator, seed: int, case: tuple[str, str]) -> dict[str, float]:
    growth = tagged_fish.Growth(case[0])
    tags, aged = growth.increments(rng, gear=case[1]), growth.aged_fish(rng)
    with mock.patch("natmort.inference.sampler._RETRY_LENGTH", 1):
        alone = nm.fit_growth(increments=tags, **SHORT, seed=seed)
        both = nm.fit_growth(aged, increments=tags, errors="lognormal", **SHORT, seed=seed)
    fits = {x: alone[x] for x in ("grotag", "conditional")}
    fits |= {"pool": alone.posterior, "with ages": both.posterior}
    row = {}
    for name, draws in fits.items():
        row |= scored(name, draws["K"], growth.K)
    return row


def agreement(rng: np.random.Generator, seed: int, case: tuple[str, str]) -> dict[str, float]:
    """The test of the tags against the ages takes no draws, so the fewest are asked for."""
    growth = tagged_fish.Growth(case[0])
    tags, aged = growth.increments(rng, gear=case[1]), growth.aged_fish(rng)
    with mock.patch("natmort.inference.sampler._RETRY_LENGTH", 1):
        fit = nm.fit_growth(aged, increments=tags, errors="lognormal", chains=2, draws=10, tune=20)
    return {"said to disagree": "evidence-disagrees" in fit.posterior.attrs["warnings"]}


def stocks(rng: np.random.Generator, seed: int, is_stated: bool) -> dict[str, float]:
    """M is from 0.1 to 0.5, and F from half of M to twice it. The tags and ages share both."""
    true_m = np.exp(rng.uniform(np.log(0.1), np.log(0.5)))
    fishing = rng.choice(["light", "moderate", "heavy"])
    counts = sampled_ages(Survey(true_m, true_m / 1.5, 100, fishing, 1000, 5, 0, "none", seed))
    ages = pd.DataFrame({"age": np.arange(counts.size), "count": counts}).query("count > 0")
    tags = fit_returns(rng, seed, M=true_m, F=F_OVER_M[fishing] * true_m)
    options = {"exploitation": fishing if is_stated else None, "ages": [5], "seed": seed}
    row = {}
    for name, direct in (("ages alone", None), ("with tags", tags)):
        result = nm.recommend(ages, count_col="count", direct_m=direct, **options)
        row |= scored(name, result.at_age["M"], true_m)
    return row


def simulate(kind: str, case: str, seed: int) -> dict[str, object]:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    study = {x.__name__: x for x in (returns, telemetry, increments, agreement, stocks)}[kind]
    return {"case": case} | study(np.random.default_rng([2027, seed]), seed, CASES[kind][case])


def summary(rows: pd.DataFrame) -> pd.Series:
    figures = {}
    for name, values in rows.astype(float).items():
        if name.endswith(" error"):
            figures[name.replace("error", "bias")] = np.expm1(values).mean()
            figures[name.replace("error", "log bias")] = values.mean()
            figures[name.replace("error", "RMSE")] = np.sqrt((values**2).mean())
        else:
            figures[name] = values.mean()
    return pd.Series(figures)


def main(kind: str, runs: str = "200") -> None:
    cases = [case for case in CASES[kind] for _ in range(int(runs))]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(simulate, [kind] * len(cases), cases, range(len(cases))))
    print(f"{kind}: {runs} simulations of each case")
    print(
        rows.groupby("case", sort=False).apply(summary, include_groups=False).round(3).to_string()
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
