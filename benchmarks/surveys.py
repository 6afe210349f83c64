"""The cost of years, designs, whole runs and a batch: surveys.py HAKE.csv POLLOCK.csv"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from check_designs import DESIGNS, survey
from speed import IMPORTS, measure, report

import natmort as nm

PLAIN = {"cluster": "none", "design": "random", "trust_ages": True}


def sampling(fish: pd.DataFrame, **options: object) -> float:
    return nm.fit_growth(fish, seed=1, **PLAIN | options).posterior.attrs["sampling_time"]


def cpu_seconds(fish: pd.DataFrame, **options: object) -> float:
    began = time.process_time()
    fit = nm.fit_growth(fish, seed=1, **PLAIN | options)
    if not fit.posterior.attrs["converged"]:
        print(f"Did not converge: {options}", flush=True)
    return time.process_time() - began


def years(pollock: pd.DataFrame) -> None:
    """In CPU seconds, which other work on the machine disturbs least."""
    pairs = [(cpu_seconds(pollock), cpu_seconds(pollock, cluster="year")) for _ in range(5)]
    plain, clustered = np.median(pairs, axis=0)
    report(f"Years as clusters over the plain fit ({plain:.1f} s)", clustered / plain, "<=", 1.3)

    pooled = cpu_seconds(pollock, by="year", pooling="partial")
    apart = sum(cpu_seconds(year) for _, year in pollock.groupby("year"))
    report(f"Pooled ({pooled:.0f} s) over the years one by one", pooled / apart, "<=", 1.5)

    sexed = pollock[pollock["sex"].isin(["F", "M"])]
    walk = cpu_seconds(sexed, by="sex,year", pooling="random-walk")
    each = sum(cpu_seconds(sex, by="year", pooling="partial") for _, sex in sexed.groupby("sex"))
    report(f"A walk by sex ({walk:.0f} s) over both sexes pooled", walk / each, "<=", 2)


def designs() -> None:
    for name, options in DESIGNS.items():
        small, large = (sampling(survey(name, 1, scale), **options) for scale in (1, 10))
        report(f"Corrected over plain: {name}", small / sampling(survey(name, 1)), "<=", 10)
        report("  ten times the fish, over that", large / small, "<=", 2)


def commands(hake: str, pollock: str, folder: Path) -> None:
    def command(*arguments: object) -> dict[str, float]:
        return measure(
            "-m", "natmort", *arguments, "--out", folder / "out", "--seed", 1, cache=folder
        )

    imports = min(measure("-c", IMPORTS, cache=folder)["wall"] for _ in range(2))
    first = command("run", hake)
    one = np.median([command("run", hake)["wall"] for _ in range(5)])
    large = command("run", pollock)
    report(f"First run over the imports ({imports:.1f} s)", first["wall"] / imports, "<=", 8)
    report("Warm run over the imports", one / imports, "<=", 2.5)
    report("The pollock's run over the hake's", large["wall"] / one, "<=", 2)
    report("The pollock's peak MB", large["peak_mb"], "<=", 1500)
    fish = nm.read(pollock).table.rename(columns={"length": "length_cm"})
    forty_years = fish["year"].isin(fish["year"].unique()[:40])
    fish[forty_years].to_csv(folder / "survey.csv", index=False)
    batch = command("batch", folder / "survey.csv", "--each", "year")
    report(f"Forty stocks over one run ({one:.1f} s)", batch["wall"] / one, "<=", 10)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sampling(survey("size limit", 1))  # loads the libraries
    years(nm.read(sys.argv[2]).table)
    designs()
    with tempfile.TemporaryDirectory() as scratch:
        commands(sys.argv[1], sys.argv[2], Path(scratch))
