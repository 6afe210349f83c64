"""Simulation-based calibration of the default model: check_calibration.py [DATA_SETS]

Each data set takes its truth from the priors, which are the defaults for a typical fish, held
fixed. If the inference is right, the truth's rank among the posterior draws is uniform.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import special, stats

import natmort as nm
from natmort.errors import InputError

PRIORS = {
    "Linf": "lognormal(60, 0.5)",
    "K": "lognormal(0.2, 1)",
    "youngest_share": "logitnormal(0.25, 1)",
    "scatter": "lognormal(0.1, 1)",
}
REFERENCE_LENGTH = 40.0
COVERED = ("Linf", "K", "t0", "M at 30 cm", "M at age 3")


def draw_truth(rng: np.random.Generator) -> dict[str, float]:
    """One draw of the priors, written without natmort's own prior code."""
    K, skew = rng.lognormal(np.log(0.2), 1), rng.normal(0, 2)
    share = special.expit(rng.normal(special.logit(0.25), 1))
    return {
        "Linf": rng.lognormal(np.log(60), 0.5),
        "K": K,
        "t0": 1 + np.log(1 - share) / K,
        "sigma": rng.lognormal(np.log(0.1), 1) / np.sqrt(1 - 2 / np.pi * skew**2 / (1 + skew**2)),
        "rho": rng.normal(),
        "skew": skew,
        "nu": 2 + rng.gamma(2, 10),
    }


def one(seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    n = round(np.exp(rng.uniform(np.log(50), np.log(2000))))
    weights = np.exp(-0.2 * np.arange(15))
    ages = [1, *rng.choice(np.arange(1, 16), n - 1, p=weights / weights.sum())]
    while True:  # a rule that looks only at the data leaves the ranks uniform
        truth = draw_truth(rng)
        try:
            fish = nm.simulate(
                truth, ages, reference_length=REFERENCE_LENGTH, seed=int(rng.integers(2**31))
            )
        except InputError:
            continue
        if fish.table["length"].between(0.01, 1e4).all():
            break
    fit = nm.fit_growth(
        fish, priors=PRIORS, reference_length=REFERENCE_LENGTH, seed=seed, draws=500, progress=False
    )
    draws = {name: fit.posterior[name] for name in truth}
    draws["M at 30 cm"] = nm.m_at_length(fit, [30])["M_trait"]
    draws["M at age 3"] = nm.m_at_age(fit, [3])["M_trait"]
    truth["M at 30 cm"] = truth["K"] * (truth["Linf"] / 30) ** 1.5
    truth["M at age 3"] = truth["K"] * (1 - np.exp(-truth["K"] * (3 - truth["t0"]))) ** -1.5
    ranks = {name: float((draws[name] < value).mean()) for name, value in truth.items()}
    return ranks | {"converged": fit.posterior.attrs["converged"]}


def main(count: int) -> bool:
    with ProcessPoolExecutor() as pool:
        ranks = pd.DataFrame(pool.map(one, range(count)))
    print(f"{int(ranks.pop('converged').sum())} of {count} fits converged; all are counted.")
    table = pd.DataFrame(
        {
            "coverage": ranks.apply(lambda r: r.between(0.025, 0.975).mean()),
            "uniform_p": ranks.apply(lambda r: stats.chisquare(np.histogram(r, 20, (0, 1))[0])[1]),
        }
    )
    print(table.round(3).to_string())
    uniform = table["uniform_p"].min() > 0.05 / len(table)
    return bool(uniform and table["coverage"][list(COVERED)].between(0.92, 0.98).all())


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if len(sys.argv) > 1 else 500) else 1)
