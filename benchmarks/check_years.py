"""Coverage of growth's intervals in simulated surveys.

check_years.py clusters [SURVEYS]    fish in hauls, fitted plainly and with cluster
check_years.py drift [SURVEYS]       growth that drifts by year, with and without hauls
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import xarray as xr

import natmort as nm

TRUTH = pd.Series({"Linf": 60.0, "K": 0.25})
T0 = -0.5
HAUL_SD = np.array([0.04, 0.08])  # of ln Linf and ln K
STEP_SD = np.array([0.02, 0.04])  # the same, from each year to the next
YEARS = np.arange(2000, 2015)
YEAR_WITHOUT_FISH = 2007
QUICK = {"chains": 2, "trust_ages": True, "progress": False}


def hauls(
    rng: np.random.Generator, count: int, mean_size: int, curve: np.ndarray, haul_sd: np.ndarray
) -> pd.DataFrame:
    """Hauls differ in their size, their mix of ages, and their growth."""
    sizes = np.ceil(rng.gamma(3, mean_size / 3, count)).astype(int)
    haul = np.repeat(np.arange(count), sizes)
    age = np.minimum(rng.geometric(rng.uniform(0.15, 0.4, count)[haul]), 15)
    Linf, K = (curve * np.exp(haul_sd * rng.standard_normal((count, 2))))[haul].T
    length = Linf * -np.expm1(-K * (age - T0)) * rng.lognormal(0, 0.08, age.size)
    return pd.DataFrame({"age": age, "length_cm": length.round(), "haul": haul})


def covers(draws: xr.DataArray, truth: object) -> np.ndarray:
    low, high = draws.quantile([0.025, 0.975], ["chain", "draw"]).values
    return (low < truth) & (truth < high)


def clustered(case: tuple[int, bool, int]) -> dict[str, object]:
    count, are_alike, seed = case
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([count, seed])
    fish = hauls(rng, count, 1500 // count, TRUTH.values, HAUL_SD * are_alike)
    fit = nm.fit_growth(fish, cluster="haul", seed=seed, **QUICK)
    row = {"hauls": count, "alike": are_alike}
    for name, truth in TRUTH.items():
        wide, plain = fit.posterior[name], fit.unwidened_posterior[name]
        row |= {f"{name} plain": covers(plain, truth), f"{name} covered": covers(wide, truth)}
        row[f"{name} widening"] = float(np.log(wide).std() / np.log(plain).std())
    return row


def drifting(case: tuple[bool, int]) -> list[dict[str, object]]:
    has_hauls, seed = case
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([seed, has_hauls])
    truth = TRUTH.values * np.exp((STEP_SD * rng.standard_normal((YEARS.size, 2))).cumsum(0))
    fish = pd.concat(
        hauls(rng, 10, 15, curve, HAUL_SD * has_hauls).assign(year=year)
        for year, curve in zip(YEARS, truth, strict=True)
        if year != YEAR_WITHOUT_FISH
    )
    options = {"by": "year", "pooling": "random-walk", "cluster": "year,haul", "seed": seed}
    fit = nm.fit_growth(fish, **options, **QUICK)
    rows = []
    for how, draws in (("plain", fit.unwidened_posterior), ("cluster", fit.posterior)):
        row = {"hauls differ": has_hauls, "fit": how, "converged": fit.posterior.attrs["converged"]}
        for name, of_each_year in zip(TRUTH.index, truth.T, strict=True):
            covered = covers(draws[name], of_each_year)
            row |= {
                name: covered.mean(),
                f"{name}, no fish": covered[YEARS == YEAR_WITHOUT_FISH][0],
            }
        rows.append(row)
    return rows


def main(what: str, surveys: int) -> None:
    with ProcessPoolExecutor() as pool:
        if what == "clusters":
            cases = [
                (n, x, seed) for n in (15, 100) for x in (True, False) for seed in range(surveys)
            ]
            by_case = (
                pd.DataFrame(pool.map(clustered, cases)).astype(float).groupby(["alike", "hauls"])
            )
            table = by_case.mean().assign(**by_case.median().filter(like="widening"))
        else:
            cases = [(x, seed) for x in (False, True) for seed in range(surveys)]
            rows = pd.DataFrame(row for both in pool.map(drifting, cases) for row in both)
            table = rows.groupby(["hauls differ", "fit"]).mean()
    print(table.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    default = 200 if sys.argv[1] == "clusters" else 40
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else default)
