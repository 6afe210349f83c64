"""How long the everyday commands take: waiting.py HAKE.csv [OTHER_CHECKOUT]

Each is set against importing the libraries. They take turns, so that a busy spell on the machine
slows them all alike. With another checkout of natmort, the two are compared in the effective draws
a second of a whole fit.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from speed import IMPORTS, measure, report

ROUNDS = 7
EXPORT = "export {0}/out --overwrite --ages 0:15 --caught-at 0.5 --out {0}/"
# Each command, and the most that it should take, over the imports.
COMMANDS = {
    "recommend {1} --exploitation light --seed 1 --out {0}/out": 1.4,
    "recommend --tmax 20": 0.35,
    EXPORT + "ss3 --to ss3": 0.45,
    EXPORT + "csv --to csv": 0.45,
    "--help": 0.1,
    "recommend --help": 0.1,
}
FITS = """
import json, sys, time
import natmort as nm

fish = nm.read(sys.argv[1])
rates = []
for seed in range(9):
    began = time.perf_counter()
    fit = nm.fit_growth(fish, seed=seed, progress=False)
    rates.append(fit.posterior.attrs["ess_bulk"] / (time.perf_counter() - began))
print(json.dumps(rates[1:]))
"""


def commands(hake: str, folder: Path) -> None:
    def one_round() -> list[float]:
        words = [[word.format(folder, hake) for word in command.split()] for command in COMMANDS]
        runs = [["-c", IMPORTS], *(["-m", "natmort", *x] for x in words)]
        return [measure(*run, cache=folder)["wall"] for run in runs]

    one_round()  # which compiles
    imports, *seconds = np.median([one_round() for _ in range(ROUNDS)], axis=0)
    print(f"The imports take {imports:.2f} s")
    for (command, most), taken in zip(COMMANDS.items(), seconds, strict=True):
        name = command.format(".", "HAKE").replace(EXPORT.format("."), "export ")[:34]
        report(f"{name} ({taken:.2f} s)", taken / imports, "<=", most)


def effective_draws(hake: str, other: Path) -> None:
    def rates(checkout: Path) -> list[float]:
        environment = os.environ | {"PYTHONPATH": str(checkout / "src")}
        command = [sys.executable, "-c", FITS, hake]
        return json.loads(subprocess.run(command, env=environment, capture_output=True).stdout)

    turns = [[rates(x) for x in (Path(__file__).parents[1], other)] for _ in range(3)]
    ours, theirs = np.median(turns, axis=(0, 2))
    report(f"ESS/s of a fit ({ours:,.0f}) over the other's", ours / theirs, ">=", 1.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        commands(sys.argv[1], Path(scratch))
    if len(sys.argv) > 2:
        effective_draws(sys.argv[1], Path(sys.argv[2]))
