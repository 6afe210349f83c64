"""The recommended M on real samples.

check_real_stocks.py known FOLDER [SUBSAMPLES]    against the M of each stock's assessment
check_real_stocks.py many FOLDER                  how often each warning and note fires
check_real_stocks.py typed then2015.csv           from typed values, against the recorded M

A folder of known M has stocks.csv, with the columns file and M. If it has no column
exploitation, the stated fishing is light.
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


def errors(case: tuple[Path, dict, int | None]) -> dict[str, object]:
    """Those in ln M, for a whole sample, or for the subsample with a seed."""
    folder, stock, seed = case
    warnings.simplefilter("ignore")
    fish = pd.read_csv(folder / stock["file"]).rename(columns={"age": "age_years"})
    if seed is not None:
        size = min(SUBSAMPLE, fish["count"].sum())
        fish["count"] = np.random.default_rng(seed).multivariate_hypergeometric(fish["count"], size)
    unstated = nm.recommend(fish, seed=seed or 0, draws_from="chains", lengths=[30], progress=False)
    fishing = stock.get("exploitation", "light")
    row = {"stock": stock["file"], "fish": "all" if seed is None else SUBSAMPLE, "fishing": fishing}
    results = {"unstated": unstated, "stated": nm.recommend(unstated, exploitation=fishing)}
    for name, result in results.items():
        recommended = result.adult_m.set_index("source").loc["recommended"]
        row[name] = np.log(recommended["median"] / stock["M"])
        row[f"{name} covers"] = recommended["low"] < stock["M"] < recommended["high"]
    medians = unstated.adult_m.set_index("source")["median"]
    return row | {"Charnov": np.log(medians.get("growth", np.nan) / stock["M"])}


def known(folder: Path, subsamples: int) -> None:
    stocks = pd.read_csv(folder / "stocks.csv").to_dict("records")
    cases = [(folder, stock, seed) for seed in [None, *range(subsamples)] for stock in stocks]
    with ProcessPoolExecutor() as pool:
        rows = pd.DataFrame(pool.map(errors, cases))
    whole = rows[rows["fish"] == "all"]
    print(whole.round(2).to_string(index=False))
    parts = {f"{fish} fish": some for fish, some in rows.groupby("fish", sort=False)}
    parts |= {f"Fishing {fishing}": some for fishing, some in whole.groupby("fishing")}
    for title, some in parts.items():
        print(f"\n{title}")
        for name in ("unstated", "stated", "Charnov"):
            error = some[name].dropna()
            covered = f", {some[f'{name} covers'].sum()} covered" if name != "Charnov" else ""
            scores = f"RMSE {np.sqrt((error**2).mean()):.3f}, bias {error.mean():+.3f}"
            print(f"  {name}: {len(error)} samples, {scores}{covered}")


def codes(path: Path) -> set[str]:
    """Those of a sample's warnings and notes, or else its refusal."""
    warnings.simplefilter("ignore")
    try:
        result = nm.recommend(path, age_unit="years", seed=1, progress=False)
    except nm.errors.InputError as refusal:
        return {f"refused: {path.name}: {refusal}"}
    found = {f"warning: {x.code}" for x in result.warnings}
    found |= {"any warning"} if found else set()
    return found | {f"note: {x.code}" for x in result.notes}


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
        known(Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 5)
    elif sys.argv[1] == "typed":
        typed(Path(sys.argv[2]))
    else:
        many(Path(sys.argv[2]))
