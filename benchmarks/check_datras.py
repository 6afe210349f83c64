"""K from a whole DATRAS download, beside least squares: check_datras.py download.zip

The last column is the SD of K in a bootstrap of hauls that also resamples the catch, over that in
one which holds the weights fixed.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

import natmort as nm
from natmort.errors import collect_warnings
from natmort.growth.stratification import effective_counts
from natmort.tables.datras import raised_counts
from natmort.tables.labels import labels
from natmort.tables.side_tables import read_catch

HAUL = ["Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"]
RESAMPLES = 200
SPECIES = {"haddock": 126437, "whiting": 126438, "herring": 126417, "cod": 126436}
SPECIES |= {"Norway pout": 126444, "plaice": 127143, "sprat": 126425, "mackerel": 127023}


def least_squares_k(fish: pd.DataFrame, weight: str) -> float:
    def curve(age: np.ndarray, Linf: float, K: float, t0: float) -> np.ndarray:
        return Linf * -np.expm1(-K * (age - t0))

    age = fish["age"] + (fish["Quarter"].astype(int) - 0.5) / 4
    start = [fish["length"].max(), 0.3, 0]
    return curve_fit(curve, age, fish["length"], start, fish[weight] ** -0.5, maxfev=9999)[0][1]


def catch_error(path: str, fish: nm.Fish) -> float:
    catch = read_catch(path, fish)
    aged = fish.aged.assign(label="")
    catch_hauls = catch[HAUL].apply(labels).agg(":".join, axis=1)
    hauls = sorted({*aged["haul"], *catch_hauls})
    rng = np.random.default_rng(1)
    estimates = []
    for _ in range(RESAMPLES):
        times = pd.Series(rng.multinomial(len(hauls), np.ones(len(hauls)) / len(hauls)), hauls)
        again = aged.assign(count=aged["count"] * aged["haul"].map(times)).query("count > 0")
        resampled = catch.assign(count=catch["count"] * catch_hauls.map(times))
        fixed = (again["raised_count"] * again["haul"].map(times)).to_numpy()
        true_ages = again.assign(age=again["age"] + again["Quarter"].astype(int) / 10)
        weights = (effective_counts(true_ages, x) for x in (fixed, raised_counts(again, resampled)))
        estimates.append([least_squares_k(again.assign(w=w.to_numpy()), "w") for w in weights])
    fixed_sd, whole_sd = np.subtract(*np.quantile(estimates, [0.84, 0.16], axis=0))
    return whole_sd / fixed_sd


def fitted_k(fish: nm.Fish, **options: object) -> str:
    posterior = nm.fit_growth(fish, seed=1, progress=False, **options).posterior
    failed = "" if posterior.attrs["converged"] else " NOT CONVERGED"
    return f"{posterior['K'].median():.3f} ({posterior['K'].std():.3f}){failed}"


def row(path: str, species: object) -> dict[str, object]:
    fish = nm.read(path, where={"ValidAphiaID": species})
    return {
        "fish": fish.n_fish,
        "plain": fitted_k(fish, design="random", caught_at=0),
        "by quarter": fitted_k(fish, design="random"),
        "and with HL": fitted_k(fish),
        "least squares": round(least_squares_k(fish.aged, "count"), 3),
        "weighted by HL": round(least_squares_k(fish.aged, "raised_count"), 3),
        "error of the catch": round(catch_error(path, fish), 2),
    }


def main(path: str) -> None:
    warnings.simplefilter("ignore")
    rows = {name: row(path, code) for name, code in SPECIES.items()}
    print(pd.DataFrame(rows).T.to_string())


if __name__ == "__main__":
    with collect_warnings(mute=True):
        main(sys.argv[1])
