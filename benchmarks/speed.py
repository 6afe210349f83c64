"""natmort against JAGS and stock PyMC, and against its own speed targets: speed.py HAKE.csv

Every measurement runs in a fresh process, one at a time, on the default growth model. It needs
``jags`` on the PATH and an otherwise idle Linux or macOS machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from natmort.workflows.reproduction import simulated_whiting

CONTENDERS = Path(__file__).with_name("contenders.py")
IMPORTS = "import pymc, nutpie, arviz, matplotlib.pyplot" + ", copulae" * bool(find_spec("copulae"))


def measure(*arguments: Any, cache: Path) -> dict[str, Any]:
    """A Python process's wall time, peak memory, and any JSON that it prints last."""
    flags = f"base_compiledir={cache / 'pytensor'}"
    environment = os.environ | {"NATMORT_CACHE": str(cache / "natmort"), "PYTENSOR_FLAGS": flags}
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        log.seek(0)
        lines = log.read().splitlines()
    if status:
        raise RuntimeError("\n".join(lines))
    printed = [json.loads(line) for line in lines if line.startswith("{")]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"wall": wall, "peak_mb": megabytes, **(printed[-1] if printed else {})}


def report(name: str, value: float, sign: str, target: float) -> None:
    met = value >= target if sign == ">=" else value <= target
    print(f"{name:45} {value:8.3g}  {sign} {target:<5} {'met' if met else 'MISSED'}", flush=True)


def write_samples(folder: Path) -> dict[str, Path]:
    """Simulated whiting, one row a fish."""
    sizes = {
        "rounded": (24_942, 1.0),
        "unrounded": (24_942, None),
        "million": (1_000_000, 1.0),
        "largest": (5_000_000, 1.0),
        "25k": (25_000, None),
        "250k": (250_000, None),
    }
    for name, (n, round_to) in sizes.items():
        pairs = simulated_whiting(n, round_to)
        fish = pairs.loc[pairs.index.repeat(pairs["count"]), ["age", "length_cm"]]
        fish.to_csv(folder / f"{name}.csv", index=False)
    return {name: folder / f"{name}.csv" for name in sizes}


def main(hake: Path, folder: Path) -> None:
    with ProcessPoolExecutor(1) as pool:  # apart, since each child inherits our peak memory
        files = pool.submit(write_samples, folder).result() | {"hake": hake}
    rows: dict[tuple[str, str], dict[str, Any]] = {}

    def contend(who: str, sample: str, cold: bool = False) -> dict[str, Any]:
        first = measure(CONTENDERS, who, files[sample], cache=folder / who)
        row = measure(CONTENDERS, who, files[sample], cache=folder / who) if cold else first
        row |= {"cold": first["wall"] if cold else None, "ess_per_s": row["ess"] / row["sampling"]}
        rows[sample, who] = row
        print(sample, who, row, file=sys.stderr, flush=True)
        return row

    def command(sample: str) -> dict[str, Any]:
        arguments = ["-m", "natmort", "run", files[sample], "--out", folder / "out", "--seed", 1]
        return measure(*arguments, cache=folder / "command")

    _, whiting, million = map(command, ["hake", "rounded", "million"])  # the first warms the cache
    ours, stock = (contend(who, "rounded", cold=True) for who in ("natmort", "C"))
    ours_unrounded, stock_unrounded = (contend(who, "unrounded") for who in ("natmort", "C"))
    refit, stock_hake = contend("refit", "hake"), contend("C", "hake")
    small, large = contend("natmort", "25k"), contend("natmort", "250k")
    largest = measure("-m", "natmort", "inspect", files["largest"], cache=folder)
    contend("A", "rounded")
    contend("B", "rounded", cold=True)

    columns = ["draws", "ess", "sampling", "ess_per_s", "cold", "wall", "peak_mb"]
    print(pd.DataFrame(rows).T[columns].astype(float).to_string(float_format="{:.4g}".format))
    targets = [
        ("Rounded: ESS/s over C's", ours["ess_per_s"] / stock["ess_per_s"], ">=", 4),
        ("Unrounded", ours_unrounded["ess_per_s"] / stock_unrounded["ess_per_s"], ">=", 10),
        ("A later fit, whole, over C's sampling", refit["fit"] / stock_hake["sampling"], "<=", 0.3),
        ("The same, sampling only", refit["sampling"] / stock_hake["sampling"], "<=", 0.3),
        ("Compilations in that later fit", refit["compilations"], "<=", 0),
        ("A million fish over the whiting", million["wall"] / whiting["wall"], "<=", 2),
        ("A million fish, peak MB", million["peak_mb"], "<=", 1500),
        (
            f"5 million rows read in {largest['wall']:.0f} s, peak MB",
            largest["peak_mb"],
            "<=",
            1000,
        ),
        ("250,000 unrounded over 25,000", large["sampling"] / small["sampling"], "<=", 12),
        (
            "Copula draws and M over C's sampling",
            refit["copula"] / stock_hake["sampling"],
            "<=",
            0.1,
        ),
    ]
    for target in targets:
        report(*target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
