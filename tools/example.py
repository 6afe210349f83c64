"""Simulate the bundled example, a survey of a stock whose M is known: python tools/example.py"""

from pathlib import Path

import pandas as pd

import natmort as nm

FILE = Path(__file__).parents[1] / "data" / "example_simulated.csv"
SEXES = {
    "F": {"Linf": 62, "K": 0.20, "M": 0.22, "seed": 1},
    "M": {"Linf": 52, "K": 0.26, "M": 0.27, "seed": 3},
}
STOCK = {"t0": -0.5, "tmat": 4, "steepness": 0.8, "F": 0.1, "selectivity": (30, 38), "runs": 1}
FISH_OF_EACH_SEX = 600
YEARS_SURVEYED = 5


def example() -> pd.DataFrame:
    samples = []
    for sex, own in SEXES.items():
        population = nm.simulate_population(**STOCK, **own)
        fish = nm.survey(
            population, n=FISH_OF_EACH_SEX, last_years=YEARS_SURVEYED, seed=own["seed"]
        )
        measured = fish.table[["age", "length"]].round().astype(int)
        samples.append(measured.rename(columns={"length": "length_cm"}).assign(sex=sex))
    return pd.concat(samples).sample(frac=1, random_state=1).assign(simulated="yes")


if __name__ == "__main__":
    example().to_csv(FILE, index=False, lineterminator="\n")
