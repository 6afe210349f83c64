import pandas as pd
import pytest
from helpers import TRUTH, codes, real, some_fish

import natmort as nm
from natmort.errors import collect_warnings

CONFLICT = "prior-conflicts-with-data"
QUICK = {"errors": "lognormal", "chains": 2}


def warnings_of(fish, **options):
    with collect_warnings(mute=True) as warnings:
        nm.fit_growth(fish, seed=1, **options)
    return {warning.code: warning for warning in warnings if codes([warning])}


@pytest.mark.parametrize(
    "name, prior",
    [
        ("Linf", "normal(40, 1)"),
        ("Linf", "normal(40, 0.1)"),
        ("Linf", "uniform(30, 50)"),
        ("K", (0.4, 0.6)),
        ("t0", "normal(-3, 0.1)"),
        ("L0", (20, 25)),
    ],
)
def test_a_prior_that_the_data_contradict_is_named(name, prior):
    warnings = warnings_of(some_fish(), priors={name: prior}, **QUICK)
    assert f"the prior on {name}," in warnings[CONFLICT]
    assert not any("rests on its prior" in text for text in warnings.values())


@pytest.mark.parametrize(
    "priors",
    [{}, {"Linf": (55, 65)}, {"Linf": "uniform(58, 10000)"}, {"sigma": "halfnormal(50)"}],
)
def test_a_sound_or_vague_prior_is_no_conflict(priors):
    assert not warnings_of(some_fish(), priors=priors, **QUICK)


def test_a_conflict_names_its_group():
    males = nm.simulate(TRUTH | {"Linf": 40}, range(1, 21), n=200, seed=2)
    fish = pd.concat([some_fish().aged.assign(sex="F"), males.aged.assign(sex="M")])
    fish = fish[["age", "length", "count", "sex"]].rename(columns={"length": "length_cm"})
    warnings = warnings_of(fish, by="sex", priors={"Linf": (57, 63)}, **QUICK)
    assert warnings[CONFLICT].startswith("Males:")


@pytest.mark.parametrize("curve", ["vb", "gompertz"])
def test_a_few_nearly_grown_fish_leave_k_and_t0_in_doubt(curve):
    truth = TRUTH | {"K": 0.12, "t0": -7}
    with collect_warnings(mute=True) as warnings:
        nm.fit_growth(nm.simulate(truth, range(1, 9), n=40, seed=1), curve=curve, seed=1)
    doubted = {text.split()[0] for text in warnings if text.code == "k-poorly-known"}
    assert {"K", "t0"} <= doubted


def test_a_shark_may_be_born_large():
    shark = TRUTH | {"Linf": 100, "K": 0.15, "t0": -4, "sigma": 0.04}
    assert "k-poorly-known" not in warnings_of(
        nm.simulate(shark, range(11), n=400, seed=1), **QUICK
    )


@pytest.mark.slow
def test_a_real_shark_gets_no_warning():
    assert not warnings_of(real("many/shark_aus_blacktip.csv"))
