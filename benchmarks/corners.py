"""Slow corners: corners.py HAKE.csv FOLDER SABLEFISH.csv

Every sample in the folder, every pair of options on 200 simulated fish, a stratified sample with no
unaged fish, and 9,000 simulated fish with decimal ages are each fitted once. Each time is in CPU
seconds, and is set against the hake's.
"""

import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import natmort as nm
from natmort.errors import InputError

Options = dict[str, Any]
MOST = 15  # times the hake's fit
SIZE_LIMIT = 19.5
PLAIN = {"cluster": "none", "design": "random", "trust_ages": True}
CHOICES: dict[str, list[Options]] = {
    "curve": [{"curve": "gompertz"}, {"curve": "logistic"}],
    "errors": [{"errors": law} for law in ("log-t", "lognormal", "normal")],
    "spread": [{"spread": "age"}, {"spread": "constant"}],
    "groups": [
        {"by": "sex"},
        {"by": "sex", "pooling": "partial"},
        {"by": "year", "pooling": "random-walk"},
    ],
    "effects": [{"covariates": {"Linf": "depth"}}, {"random_effects": {"K": "haul"}}],
    "cluster": [{"cluster": "haul"}],
    "bins": [{"bin_width": 1.0}],
    "selection": [{"min_length": SIZE_LIMIT}, {"selectivity": [20.0, 30.0]}],
    "ageing": [{"ageing_cv": 0.1}],
    "design": [{"design": "length-stratified"}],
}


def two_hundred_fish(is_stratified: bool) -> pd.DataFrame:
    """Aged fish above the size limit, with ten times as many unaged if the design needs them."""
    rng = np.random.default_rng(1)
    age = np.minimum(rng.geometric(0.25, 4000), 15)
    length = (60 * (1 - np.exp(-0.25 * (age + 0.5))) * rng.lognormal(0, 0.1, age.size)).round()
    haul = rng.integers(12, size=age.size)
    fish = pd.DataFrame({"age": age, "length_cm": length, "haul": haul, "year": 2010 + haul // 2})
    fish = fish.assign(sex=rng.choice(["F", "M"], age.size), depth=100 + 20 * (haul % 5))
    fish = fish[fish["length_cm"] > SIZE_LIMIT].reset_index(drop=True)
    return fish.assign(age=fish["age"].where(fish.index < 200))[: 2200 if is_stratified else 200]


def with_decimal_ages(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    age = rng.uniform(0.5, 15, n)
    length = 60 * (1 - np.exp(-0.25 * (age + 0.5))) * rng.lognormal(0, 0.1, n)
    return pd.DataFrame({"age": age.round(4), "length_cm": length.round(1)})


def pairs() -> Iterator[Options]:
    for first, second in itertools.combinations(CHOICES.values(), 2):
        for one, other in itertools.product(first, second):
            yield one | other


def timed(name: str, fish: object, **options: Any) -> dict[str, object]:
    began = time.process_time()
    try:
        fit = nm.fit_growth(fish, seed=1, progress=False, **PLAIN | options)
    except InputError as refusal:
        return {"name": name, "refused": str(refusal)}
    record = fit.posterior.attrs
    row = {"name": name, "seconds": time.process_time() - began, "tries": record["attempts"]}
    row |= {"converged": bool(record["converged"]), "steps": float(fit.sample_stats.n_steps.mean())}
    print(row, file=sys.stderr, flush=True)
    return row


def report(title: str, rows: list[dict[str, object]], hake: float) -> None:
    table = pd.DataFrame(rows).sort_values("seconds", ascending=False)
    table["over_hake"] = table["seconds"] / hake
    print(
        f"{title}: {len(table)} fits, median {table['over_hake'].median():.1f} times the hake's; "
        f"{(table['over_hake'] > MOST).sum()} over {MOST}; {(table['tries'] > 1).sum()} tried "
        f"twice; {table['converged'].eq(False).sum()} did not converge"
    )
    shown = table.head(max(5, (table["over_hake"] > MOST).sum()))
    print(shown.to_string(index=False, float_format="{:.1f}".format), flush=True)


def main(hake_file: Path, folder: Path, sablefish: Path) -> None:
    warnings.simplefilter("ignore")
    hake = float(np.median([timed("hake", nm.read(hake_file))["seconds"] for _ in range(5)]))
    print(f"The hake's fit takes {hake:.2f} CPU seconds")
    samples = [path for path in sorted(folder.glob("*.csv")) if path.name != "samples.csv"]
    report("Samples", [timed(path.stem, nm.read(path, age_unit="years")) for path in samples], hake)
    rows = [timed(str(x), two_hundred_fish("design" in x), **x) for x in pairs()]
    report("Pairs of options", rows, hake)
    large = [
        timed("stratified, with no unaged fish", nm.read(sablefish), design="length-stratified"),
        timed("9,000 decimal ages", with_decimal_ages(9000)),
    ]
    report("Large samples", large, hake)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
