"""The time and memory of fits to tagged fish: tag_speed.py HAKE.csv FOLDER_OF_TAG_DATA

Each time is that of a whole later fit in one process, the median of three seeds.
"""

import functools
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import natmort as nm
from natmort.core.types import Fit

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import tagged_fish


def real_fits(folder: Path) -> dict[str, Callable[..., Fit]]:
    tags = functools.partial(functools.partial, nm.fit_tags, tag_survival=1, shedding=0)
    telemetry = functools.partial(functools.partial, nm.fit_telemetry)
    raw = {x: folder / f"telemetry_kootenay_{x}.csv" for x in ("fish", "detections", "recaptures")}
    growth = functools.partial(functools.partial, nm.fit_growth)
    skipjack = folder / "increments_skipjack.csv"
    return {
        "lake trout returns": tags(folder / "returns_lake_trout.csv", reporting="0.18+-0.04"),
        "striped bass returns": tags(
            folder / "returns_striped_bass.csv", reporting="0.43+-0.06", m_changes=2000
        ),
        "striped bass telemetry": telemetry(
            folder / "telemetry_striped_bass.csv", searches_per_year=13, corpses_found=True
        ),
        "Kootenay telemetry": telemetry(
            raw.pop("fish"), **raw, reporting=1, where={"species": "Rainbow Trout"}
        ),
        **{x.stem: growth(increments=x) for x in sorted(folder.glob("increments_*.csv"))},
        "skipjack ages and tags": growth(folder / "ages_skipjack.csv", increments=skipjack),
    }


def timed(fit: Callable[..., Fit]) -> tuple[float, bool]:
    seconds, converged = [], []
    for seed in (1, 2, 3):
        began = time.perf_counter()
        converged.append(fit(seed=seed).posterior.attrs["converged"])
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), all(converged)


def write_large_tables(folder: Path) -> None:
    """100,000 tags; and a million detections of 500 fish, each at a second of its own."""
    rng = np.random.default_rng(1)
    start = pd.Timestamp("2015-01-01")
    tags = tagged_fish.single_tags(rng, released=20_000, release_at=(0, 0.2)).drop(columns="let_go")
    dates = (tags - 2015).apply(lambda x: start + pd.to_timedelta(x * 365.25, "D"))
    dates.add_suffix("_date").to_csv(folder / "tags.csv", index_label="tag", date_format="%F")
    fish = pd.DataFrame({"fish": [f"A69-1601-{n}" for n in range(500)], "date_release": start})
    fish.assign(battery_days=1100).to_csv(folder / "fish.csv", index=False)
    life = np.minimum(rng.exponential(2, 500), 3)
    heard = rng.choice(500, 1_000_000, p=life / life.sum())
    when = start + pd.to_timedelta((rng.random(heard.size) * life[heard] * 3.15e7).round(), "s")
    detections = {"fish": fish["fish"].to_numpy()[heard], "date": when}
    receiver = rng.integers(100_000, 100_030, heard.size)
    pd.DataFrame(detections | {"receiver": receiver}).to_csv(folder / "heard.csv", index=False)


def peak_memory(folder: Path, command: str) -> str:
    began = time.perf_counter()
    words = [sys.executable, "-m", "natmort", *command.split(), "--out", "out"]
    process = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return f"{usage.ru_maxrss / 1024:.0f} MB, {time.perf_counter() - began:.0f} s"


def main(hake: str, folder: str) -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        write_large_tables(Path(scratch))
        for command in (
            "tags tags.csv --reporting 0.6 --tag-survival 1 --shedding 0",
            "telemetry fish.csv --detections heard.csv",
        ):
            print(f"{command}: {peak_memory(Path(scratch), command)}")
    of_hake, _ = timed(functools.partial(nm.fit_growth, hake))
    print(f"The hake: {of_hake:.2f} s")
    for name, fit in real_fits(Path(folder)).items():
        seconds, converged = timed(fit)
        print(f"{name}: {seconds / of_hake:.1f} times the hake's; all converged: {converged}")


if __name__ == "__main__":
    main(*sys.argv[1:])
