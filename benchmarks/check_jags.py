"""Fit one file with natmort and with JAGS, and compare the means: check_jags.py FISH.csv"""

import sys

import jags
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import natmort as nm


def main(path: str) -> bool:
    fit = nm.fit_growth(path, seed=1, draws=5000)
    fish = fit.observed_data["length"].to_dataframe()
    fish = fish.assign(age=fit.observed_data["age"], count=fit.observed_data["count"])
    theirs = jags.sample(fish, nm.growth_model(path).priors, chains=2, burn=5000, draws=100_000)
    rows = []
    for name, other in theirs.items():
        ours = fit.posterior[name].values
        error = np.hypot(*(array_stats.mcse(x, method="mean") for x in (ours, other)))
        gap = (ours.mean() - other.mean()) / error
        rows.append((name, ours.mean(), other.mean(), ours.std(), other.std(), error, gap))
    columns = ["parameter", "natmort", "jags", "natmort_sd", "jags_sd", "mc_error", "gap_in_errors"]
    table = pd.DataFrame(rows, columns=columns)
    print(table.to_string(index=False, float_format="{:.4g}".format))
    return bool(table["gap_in_errors"].abs().max() < 3)


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1]) else 1)
