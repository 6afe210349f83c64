"""Scores of estimators against a simulated population, checked by plain formulas."""

import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from helpers import adult_mean, warns_of

import natmort as nm
from natmort.errors import InputError, NatmortWarning

TELEOST = {"Linf": 60, "K": 0.2, "t0": -0.5, "tmat": 4, "M": 0.25, "steepness": 0.8}


def teleost(**changes):
    return nm.simulate_population(**TELEOST | {"runs": 6, "seed": 1} | changes)


@pytest.fixture(scope="module")
def shark():
    return nm.simulate_population(runs=4, seed=1)


@pytest.fixture(scope="module")
def scores(shark):
    return nm.score_estimators(shark, tmax=16, seed=1)


def test_scores_follow_their_definitions(shark, scores):
    true = shark["true_M"].values
    M = 0.13 * (310 / shark["length"].values) ** 1.5
    error = np.log(M / true)
    adults = np.exp(true - true.cumsum()) * shark["maturity"].values
    true_adult = adults @ true / adults.sum()
    adult = adult_mean(lambda age: 0.13 * (1 - np.exp(-0.13 * (age + 1.77))) ** -1.5, 5, 16)
    adult_error = np.log(adult / true_adult)
    row = nm.summary(scores).set_index("estimator").loc["charnov"]
    assert row["bias"] == pytest.approx(error.mean())
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert row["adult_bias"] == pytest.approx(adult_error)
    assert row["adult_rmse"] == pytest.approx(abs(adult_error))
    assert row["true_adult_M"] == pytest.approx(true_adult)


def test_coverage_is_the_share_of_ages_within_the_interval(shark, scores):
    holds = abs(np.log(5.40 / 16 / shark["true_M"].values)) < 1.96 * 0.31
    row = nm.summary(scores).set_index("estimator").loc["hamel_cope_tmax"]
    assert 0 < row["coverage"] == holds.mean() < 1


@pytest.mark.parametrize("name", ["recommended", "lorenzen1996", "cw_vitalbayes", "then_nls"])
def test_it_scores_the_m_that_a_user_would_get(scores, name):
    known = nm.published(Linf=310, K=0.13, t0=-1.77, tmat=5, lw_a=8.04e-4, lw_b=3.2319, tmax=16)
    M = nm.m_at_age(known, range(1, 17), estimator=name, seed=2)["M"]
    expected = M.quantile([0.025, 0.5, 0.975], ("chain", "draw"))
    scored = scores.sel(estimator=name, run=0)[["low", "estimated_M", "high"]].to_dataarray()
    np.testing.assert_allclose(scored, expected, rtol=0.08 if name == "recommended" else 0.01)


def test_what_cannot_run_is_listed_or_else_refused(shark, scores):
    skipped = json.loads(scores.attrs["skipped"])
    assert "temperature" in skipped["pauly_length"]
    assert skipped["hoenig_mollusc"] == "is for mollusc"
    everything = {*nm.estimators.table()["id"], "recommended"}
    assert {*skipped, *scores["estimator"].values} == everything
    with pytest.raises(InputError, match="needs temperature"):
        nm.score_estimators(shark, ["pauly_length"])


def test_a_temperature_lets_paulys_formula_be_scored(shark):
    scores = nm.score_estimators(shark, ["pauly_length"], temperature=15, seed=1)
    pauly = 10**-0.0066 * 310**-0.279 * 0.13**0.6543 * 15**0.4634
    np.testing.assert_allclose(scores["estimated_M"], pauly, rtol=1e-3)
    with pytest.raises(InputError, match="kelvin"):
        nm.score_estimators(shark, temperature=288)


def test_tmax_is_the_oldest_fish_of_each_run_s_survey():
    population = teleost()
    design = {"n": 300, "ageing_cv": 0.1, "selectivity": (20, 30), "last_years": 2, "seed": 3}
    scores = nm.score_estimators(population, "hamel_cope_tmax", **design)
    oldest = np.array([nm.survey(population, run=i, **design).table["age"].max() for i in range(6)])
    assert len(set(oldest)) > 1
    np.testing.assert_allclose(scores["tmax"], oldest)
    np.testing.assert_allclose(scores["estimated_adult_M"][0], 5.40 / oldest)


def test_rare_old_ages_are_not_scored():
    scores = nm.score_estimators(teleost(), "jensen_k")
    assert scores["age"][-1] == 4 + int(np.log(1000) / 0.25)


def test_fishing_and_a_dome_raise_the_recommended_m_and_stating_the_fishing_helps():
    def bias(population, **options):
        scores = nm.score_estimators(population, "recommended", seed=1, **options)
        return nm.summary(scores)["adult_bias"].item()

    fished = teleost(F=0.5, selectivity=(30, 38))
    unfished = bias(teleost(), tmax="p99.9")
    assert bias(teleost(), tmax="p99.9", selectivity=(10, 15, 35, 42)) > unfished + 0.1
    unstated = bias(fished)
    assert unstated > unfished + 0.4
    assert abs(bias(fished, exploitation="heavy")) < unstated - 0.2


def test_a_warning_is_given_once_with_its_count():
    many_grow_old = nm.simulate_population(like="blue_shark", M=0.1, runs=4, seed=1)
    with warns_of("inputs-disagree") as texts:
        nm.score_estimators(many_grow_old, "recommended", n=20_000, tmax=12, seed=1)
    assert len(texts) == 1 and "4 of 4" in texts[0]


def test_an_idle_option_is_said(shark):
    with pytest.warns(NatmortWarning, match="exploitation"):
        nm.score_estimators(shark, "jensen_k", exploitation="heavy")


def test_a_selection_is_scored_afresh(scores):
    row = nm.summary(scores.sel(estimator="jensen_k", age=1, run=2))
    assert row["bias"].item() == pytest.approx(np.log(0.195 / scores["true_M"][0].item()))


def test_one_run_can_be_scored(shark):
    scores = nm.score_estimators(shark.sel(run=2, year=50), "jensen_k")
    assert scores["run"].values.tolist() == [2]


def test_scores_are_saved_whole(scores, tmp_path):
    nm.save(scores, tmp_path / "scores.nc")
    assert nm.summary(nm.load(tmp_path / "scores.nc")).equals(nm.summary(scores))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": []}, "one or more ids"),
        ({"estimators": lambda K: K}, "register"),
        ({"estimators": ["charnof"]}, "Did you mean 'charnov'"),
        ({"surveys": 5}, "simulate more runs"),
        ({"surveys": 0}, "whole number"),
        ({"tmax": "16±2"}, "a number of years"),
        ({"tmax": -1}, "tmax"),
        ({"exploitation": "some"}, "exploitation"),
        ({"run": 1}, "no option 'run'"),
    ],
)
def test_bad_options_are_refused(shark, options, message):
    with pytest.raises(InputError, match=message):
        nm.score_estimators(shark, **options)


def test_only_a_whole_population_is_scored(shark):
    with pytest.raises(InputError, match="not a population"):
        nm.score_estimators(xr.Dataset())
    for part in (shark.sel(age=slice(5, None)), shark.sel(age=[1, 16]), shark.drop_vars("true_M")):
        with pytest.raises(InputError, match="lost some"):
            nm.score_estimators(part)


@pytest.mark.slow
def test_scoring_does_not_load_pymc():
    code = (
        "import sys, natmort as nm;"
        "nm.summary(nm.score_estimators(nm.simulate_population(runs=1), tmax=16));"
        "assert 'pymc' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
