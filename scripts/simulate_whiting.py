"""Write the bundled southern blue whiting sample, simulated from the paper's Table 2."""

from pathlib import Path

import numpy as np
import pandas as pd

import natmort as nm

TABLE_2 = {
    "Linf": 59.573,
    "K": 0.162,
    "t0": -2.454,
    "rho": -0.180,
    "sigma": 0.011**0.5,
    "skew": -1.096,
    "nu": 14.322,
}


def whiting(round_to: float | None = 1.0, n: int = 24_942) -> pd.DataFrame:
    """Distinct ages and lengths with their counts. The age composition is an assumption."""
    ages = np.arange(1, 25)
    weights = ages**1.6 * np.exp(-0.3 * ages)
    fish = nm.simulate(
        TABLE_2, ages, n=n, weights=weights, spread="age", round_to=round_to, seed=2017
    )
    pairs = fish.table.groupby(["age", "length"], as_index=False)["count"].sum()
    return pairs.rename(columns={"length": "length_cm"}).assign(simulated="yes")


if __name__ == "__main__":
    path = Path(__file__).parents[1] / "data" / "southern_blue_whiting_simulated.csv"
    whiting().to_csv(path, index=False, float_format="%g", lineterminator="\n")
