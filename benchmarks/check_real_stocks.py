"""The recommended M on real samples.

check_real_stocks.py known FOLDER [SUBSAMPLES]    against the M of each stock's assessment
check_real_stocks.py many FOLDER                  how often each warning fires
check_real_stocks.py typed then2015.csv           from typed values, against the recorded M

A folder of known M has stocks.csv, with the columns file and M.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import natmort as nm

SUBSAMPLE = 100  # fish


def errors(case: tuple[Path, float, int | None]) -> dict[str, object]:
    """Those in ln M, for a whole sample, or for the subsample with a seed."""
    path, M, seed = case
    warnings.simplefilter("ignore")
    fish = pd.read_csv(path)
    if seed is not None:
        rng = np.random.default_rng(seed)
        fish["count"] = rng.multivariate_hypergeometric(fish["count"], SUBSAMPLE)
    result = nm.run(fish, seed=seed or 0, draws_from="chains", lengths=[30], progress=False)
    by_source = result.adult_m.set_index("source")
    recommended = by_source.loc["recommended"]
    return {
        "stock": path.stem,
        "fish": "all" if seed is None else SUBSAMPLE,
        "M": M,
        "median": recommended["median"],
        "recommended": np.log(recommended["median"] / M),
        "Charnov": np.log(by_source.loc["growth", "median"] / M),
        "covered": recommended["low"] < M < recommended["high"],
    }


def known(folder: Path, subsamples: int) -> None:
    stocks = pd.read_csv(folder / "stocks.csv")
    seeds = [None, *range(subsamples)]
    cases = [(folder / x.file, x.M, seed) for seed in seeds for x in stocks.itertuples()]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(errors, cases))
    print(rows[rows["fish"] == "all"].round(3).to_string(index=False))
    for fish, some in rows.groupby("fish", sort=False):
        print(f"\n{fish} fish: {some['covered'].sum()} of {len(some)} intervals hold M")
        for name in ("recommended", "Charnov"):
            rmse = np.sqrt((some[name] ** 2).mean())
            print(f"  {name}: RMSE {rmse:.3f}, bias {some[name].mean():+.3f}")


def codes(path: Path) -> list[str]:
    """Those of the warnings from run, and then from the recommended M, or else the refusal."""
    warnings.simplefilter("ignore")
    try:
        result = nm.run(path, seed=1, progress=False)
        recommended = nm.recommend(result.fit, seed=1, draws_from="chains")
    except nm.errors.InputError as refusal:
        return [f"refused: {path.name}: {refusal}"]
    of_run = {warning.code for warning in result.warnings}
    more = {warning.code for warning in recommended.warnings} - of_run
    return [*(f"run: {code}" for code in of_run), *(f"recommend: {code}" for code in more)]


def many(folder: Path) -> None:
    paths = [path for path in sorted(folder.glob("*.csv")) if path.name != "samples.csv"]
    with ProcessPoolExecutor() as pool:
        counts = Counter(code for of_sample in pool.map(codes, paths) for code in of_sample)
    for code, count in counts.most_common():
        print(f"{count:3} of {len(paths)}  {code}")


def typed_errors(stock: dict) -> list[dict[str, object]]:
    warnings.simplefilter("ignore")
    draws = nm.published(tmax=stock["tmax"], K=stock["K"], Linf=stock["Linf_cm"], t0=0, n=1000)
    rows = []
    for estimator in ("recommended", "combined", "charnov"):
        adult = nm.m_at_age(draws, [stock["tmax"]], estimator=estimator, seed=1)["M_adult"]
        low, median, high = adult.quantile([0.025, 0.5, 0.975]).values
        rows.append(
            {
                "estimator": estimator,
                "M and tmax cite": "one paper" if stock["Mref"] == stock["tmaxRef"] else "two",
                "error": np.log(median / stock["M"]),
                "covered": low < stock["M"] < high,
            }
        )
    return rows


def typed(table: Path) -> None:
    stocks = pd.read_csv(table).dropna(subset=["M", "K", "Linf_cm", "tmax"]).query("in_paper == 1")
    with ProcessPoolExecutor() as pool:
        by_stock = pool.map(typed_errors, stocks.to_dict("records"))
    rows = pd.DataFrame(row for of_stock in by_stock for row in of_stock)
    for by in (["estimator"], ["estimator", "M and tmax cite"]):
        scores = rows.groupby(by).agg(
            stocks=("error", "size"),
            RMSE=("error", lambda error: np.sqrt((error**2).mean())),
            bias=("error", "mean"),
            covered=("covered", "mean"),
        )
        print(scores.round(3), end="\n\n")


if __name__ == "__main__":
    if sys.argv[1] == "known":
        known(Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 30)
    elif sys.argv[1] == "typed":
        typed(Path(sys.argv[2]))
    else:
        many(Path(sys.argv[2]))
