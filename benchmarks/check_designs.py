"""Bias and coverage on simulated surveys, corrected and naive: check_designs.py [SAMPLES]"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd

import natmort as nm

TRUTH = {"Linf": 60, "K": 0.25}
MODEL = {"errors": "lognormal", "spread": "constant", "trust_ages": True, "progress": False}
DESIGNS = {
    "stratified": {"design": "length-stratified"},
    "ageing error": {"ageing_cv": 0.15},
    "size limit": {"min_length": 30},
}


def survey(design: str, seed: int, scale: int = 1) -> pd.DataFrame:
    """Ages 1 to 15 under Z = 0.3, t0 = -0.5 and a log-SD of 0.1, simulated without natmort."""
    rng, ages = np.random.default_rng(seed), np.arange(1, 16)
    age = rng.choice(ages, 20_000 * scale, p=np.exp(-0.3 * ages) / np.exp(-0.3 * ages).sum())
    length = 60 * (1 - np.exp(-0.25 * (age + 0.5))) * rng.lognormal(0, 0.1, age.size)
    fish = pd.DataFrame({"age": age, "length_cm": length.round()})
    if design == "stratified":  # 20 aged in each cm
        return fish.assign(age=fish["age"].where(fish.groupby("length_cm").cumcount() < 20))
    if design == "ageing error":
        read = (age * (1 + 0.15 * rng.standard_normal(age.size))).round().clip(0)
        return fish.assign(age=read)[: 3000 * scale]
    return fish[length >= 30][: 3000 * scale]  # the limit acts before the rounding


def one(case: tuple[str, int]) -> list[dict[str, object]]:
    warnings.simplefilter("ignore")
    (design, seed), rows = case, []
    for fit, options in {"corrected": DESIGNS[design], "naive": {"design": "random"}}.items():
        draws = nm.fit_growth(survey(design, seed), seed=seed, **MODEL, **options).posterior
        row = {"design": design, "fit": fit, "converged": draws.attrs["converged"]}
        for name, value in TRUTH.items():
            low, high = draws[name].quantile([0.025, 0.975]).values
            row[f"{name} bias %"] = 100 * (float(draws[name].mean()) / value - 1)
            row[f"{name} coverage"] = low < value < high
        rows.append(row | {"seconds": draws.attrs["sampling_time"]})
    return rows


def main(samples: int) -> bool:
    with ProcessPoolExecutor() as pool:
        rows = [row for pair in pool.map(one, product(DESIGNS, range(samples))) for row in pair]
    table = pd.DataFrame(rows).groupby(["design", "fit"], sort=False).mean()
    print(table.round(3).to_string())
    corrected = table.xs("corrected", level="fit")
    unbiased = (corrected.filter(like="bias").abs() < 3).all(axis=None)
    return bool(unbiased and (corrected.filter(like="coverage") >= 0.85).all(axis=None))


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if len(sys.argv) > 1 else 40) else 1)
