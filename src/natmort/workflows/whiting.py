"""The southern blue whiting of López Quintero et al. (2017): its figures, and simulated fish."""

import numpy as np
import pandas as pd

from natmort.growth.simulation import simulate

# Posterior means and SDs. The paper prints -t0, and calls skew lambda.
TABLE_2 = {
    "Linf": (59.573, 0.090),
    "K": (0.162, 0.001),
    "t0": (-2.454, 0.042),
    "rho": (-0.180, 0.009),
    "sigma2": (0.011, 0.001),
    "skew": (-1.096, 0.053),
    "nu": (14.322, 1.047),
}


def simulated_whiting(n: int = 24_942, round_to: float | None = 1.0) -> pd.DataFrame:
    """Fish simulated from Table 2, with counts. The defaults give the bundled sample."""
    truth = {name: mean for name, (mean, _) in TABLE_2.items()}
    truth["sigma"] = truth.pop("sigma2") ** 0.5
    ages = np.arange(1, 25)
    weights = ages**1.6 * np.exp(-0.3 * ages)
    fish = simulate(truth, ages, n=n, weights=weights, spread="age", round_to=round_to, seed=2017)
    pairs = fish.table.groupby(["age", "length"], as_index=False)["count"].sum()
    return pairs.rename(columns={"length": "length_cm"}).assign(simulated="yes")
