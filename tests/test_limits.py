"""Every size has a limit, and passing it is refused before memory is spent."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from helpers import RELEASED, ROOT, TRUTH, cli, fixed, quiet

import natmort as nm
from natmort.core import limits
from natmort.errors import InputError

FISH = RELEASED / "groups" / "fish.csv"
TYPED = RELEASED / "typed"
LONG_NAME = "x" * 300
HUGE = 10**12


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["run", FISH, "--draws", 10**9], "limit is 100,000"),
        (["compare", FISH, "--tune", 10**9], "limit is 100,000"),
        (["batch", FISH, "--each", "sex", "--draws", 10**9], "limit is 100,000"),
        (["run", FISH, "--tmax", 10**6], "limit is 1,000"),
        (["estimate", "--tmax", "1e300"], "limit is 1,000"),
        (["run", FISH, "--lengths", "10:60:0.005"], "limit is 100,000,000"),
        (["run", FISH, "--ages", "1:1e18"], "limit is 100,000"),
        (["run", FISH, "--ages", "1,5000"], "limit is 1,000"),
        (["run", FISH, "--lengths", "1:999", "--draws", 99999, "--draws-from", "chains"], "values"),
        (["export", TYPED, "--to", "json", "--ages", "1:2000"], "limit is 500"),
        (["export", TYPED, "--to", "flr", "--ages", "1:9", "--years", "198:2025"], "limit is 500"),
        (["export", TYPED, "--to", "flr", "--ages", "1:400", "--years", "1600:2025"], "rows"),
        (["run", LONG_NAME], "no file"),
        (["run", f"{LONG_NAME}.toml"], "no file"),
        (["export", LONG_NAME, "--to", "json"], "no file"),
    ],
)
def test_commands(capsys, tmp_path, arguments, words):
    status, _, err = cli(capsys, *arguments, "--out", tmp_path / "out")
    assert status == 2 and words in err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("out", [LONG_NAME, f"new/{LONG_NAME}", f"{LONG_NAME}.json"])
def test_a_name_that_is_too_long(capsys, tmp_path, out):
    for arguments in (["run", FISH], ["export", TYPED, "--to", "json", "--ages", "1:3"]):
        status, _, err = cli(capsys, *arguments, "--out", tmp_path / out)
        assert status == 2 and "Cannot write" in err and not list(tmp_path.iterdir())


def many_groups(n):
    return pd.DataFrame(
        {"age": 1 + np.arange(n) % 5, "length_cm": 10 + np.arange(n), "haul": range(n)}
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: nm.fit_growth(FISH, chains=1000),
        lambda: nm.run(FISH, copula_draws=HUGE),
        lambda: nm.run(FISH, ages=range(HUGE)),
        lambda: nm.published(K="0.2±0.02", n=HUGE),
        lambda: nm.simulate(TRUTH, [1, 2], n=HUGE),
        lambda: nm.simulate(TRUTH, range(1, HUGE)),
        lambda: nm.m_at_length(fixed(), range(1, HUGE)),
        lambda: nm.m_at_length(fixed(100_000), range(1, 2000)),
        lambda: nm.m_at_age(fixed(tmax=1e9)),
        lambda: nm.predict_length(fixed(200_000), range(1, 1000)),
        lambda: nm.survivorship(fixed(), last_age=1e9),
        lambda: nm.survivorship(fixed(100_000), last_age=900),
        lambda: nm.survivorship(fixed(), last_age=9, cohort=10**30),
        lambda: nm.export.write(TYPED, to="sam", out="x", ages=[1], years=range(HUGE)),
        lambda: nm.growth_model(many_groups(300), by="haul"),
        lambda: nm.growth_model(many_groups(9).assign(count=HUGE), per_fish=True),
        lambda: nm.growth_model(
            many_groups(9).replace({"age": {4: 9999}}).rename(columns={"age": "age_years"}),
            trust_ages=True,
        ),
    ],
)
def test_functions(call):
    with pytest.raises(InputError, match="natmort's limit is"), quiet():
        call()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_a_whole_run_fits_under_a_cap_of_2500_mb(fish_file, tmp_path):
    code = (
        "import os, resource; resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000,) * 2)\n"
        "os.sched_setaffinity(0, list(os.sched_getaffinity(0))[:2])  # each thread reserves some\n"
        "from natmort.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "run", fish_file, "--out", tmp_path, "--seed", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs" / "results.md").read_text("utf-8")
    stated = [x for x in vars(limits).values() if isinstance(x, limits.Limit)]
    assert [x.what for x in stated if f"{x.most:,} {x.what}" not in manual] == []
