"""The cost of pooling, designs, whole runs and a batch: surveys.py HAKE.csv POLLOCK.csv"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
from check_designs import DESIGNS, survey
from speed import measure, report

import natmort as nm

IMPORTS = "import pymc, nutpie, arviz, copulae, matplotlib.pyplot"


def sampling(fish: pd.DataFrame, **options: object) -> float:
    return nm.fit_growth(fish, seed=1, **options).posterior.attrs["sampling_time"]


def main(hake: str, pollock: str, folder: Path) -> None:
    warnings.simplefilter("ignore")
    fish = nm.read(pollock)
    sampling(survey("size limit", 1))  # loads the libraries
    began = time.perf_counter()
    pooled = nm.fit_growth(fish, by="year", pooling="partial", seed=1).posterior.attrs
    together = time.perf_counter() - began
    print(f"Pooled by year in {together:.0f} s: converged {pooled['converged']}", flush=True)
    years = [year for _, year in fish.table.groupby("year")]
    for year in years:
        nm.fit_growth(year, seed=1)
    apart = time.perf_counter() - began - together
    report("Pooled over the years one by one", together / apart, "<=", 1.5)

    for name, options in DESIGNS.items():
        small, large = (sampling(survey(name, 1, scale), **options) for scale in (1, 10))
        report(f"Corrected over plain: {name}", small / sampling(survey(name, 1)), "<=", 10)
        report("  ten times the fish, over that", large / small, "<=", 2)

    def command(*arguments: object) -> dict[str, float]:
        return measure(
            "-m", "natmort", *arguments, "--out", folder / "out", "--seed", 1, cache=folder
        )

    imports = min(measure("-c", IMPORTS, cache=folder)["wall"] for _ in range(2))
    first, *warm = (command("run", hake) for _ in range(3))
    one, large = min(x["wall"] for x in warm), command("run", pollock)
    report(f"First run over the imports ({imports:.1f} s)", first["wall"] / imports, "<=", 8)
    report("Warm run over the imports", one / imports, "<=", 2.5)
    report("The pollock's run over the hake's", large["wall"] / one, "<=", 2)
    report("The pollock's peak MB", large["peak_mb"], "<=", 1500)
    pd.concat(years[:40]).rename(columns={"length": "length_cm"}).to_csv(
        folder / "survey.csv", index=False
    )
    batch = command("batch", folder / "survey.csv", "--each", "year")
    report(f"Forty stocks over one run ({one:.1f} s)", batch["wall"] / one, "<=", 10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], Path(scratch))
