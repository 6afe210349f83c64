"""Scoring and comparing fits that are made already, and predicting at a covariate."""

import copy
import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import warns_of

import natmort as nm
from natmort.core.draws import import_arviz
from natmort.errors import InputError

PLAIN = {"errors": "lognormal", "spread": "constant", "seed": 1}
pytestmark = pytest.mark.filterwarnings("ignore::natmort.errors.NatmortWarning")


@pytest.fixture(scope="module")
def fish():
    """Simulated fish whose ln Linf rises by 0.03 for each degree, and is the same in each sex."""
    rng = np.random.default_rng(1)
    age, temperature = rng.geometric(0.2, 400), rng.integers(8, 17, 400)
    error = 0.03 * (temperature - 12) + rng.normal(0, 0.06, 400)
    length = (60 * -np.expm1(-0.2 * (age + 0.5)) * np.exp(error)).round()
    sex = rng.choice(["F", "M"], 400)
    return pd.DataFrame({"age": age, "length_cm": length, "temperature": temperature, "sex": sex})


@pytest.fixture(scope="module")
def plain(fish):
    return nm.fit_growth(fish, **PLAIN)


@pytest.fixture(scope="module")
def warm(fish):
    return nm.fit_growth(fish, covariates={"Linf": "temperature"}, **PLAIN)


def by_arviz(fit):
    theirs = import_arviz().loo(fit, reff=1.0)
    return getattr(theirs, "elpd", None) or theirs.elpd_loo


@pytest.mark.slow
def test_a_fit_that_avoided_the_tape_is_scored_without_it(fish, plain, monkeypatch):
    on_the_tape = nm.loo(plain)["elpd_loo"]
    fit = nm.fit_growth(fish, backend="pytensor", **PLAIN)
    monkeypatch.setattr("natmort.inference.backends.Tape", lambda *_: pytest.fail("on the tape"))
    assert nm.loo(fit)["elpd_loo"] == pytest.approx(on_the_tape, abs=1)


def test_loo_is_that_of_arviz_however_the_fit_is_held(fish, warm, tmp_path):
    options = {"covariates": {"Linf": "temperature"}, **PLAIN}
    each = nm.fit_growth(fish, per_fish=True, **options)
    expected = pytest.approx(by_arviz(each), abs=0.01)
    nm.run(fish, out=tmp_path / "out", copula_draws=200, **options)
    held = [warm, each, copy.deepcopy(warm), pickle.loads(pickle.dumps(each))]
    for fit in (*held, nm.load(tmp_path / "out"), nm.load(tmp_path / "out").fit):
        assert nm.loo(fit)["elpd_loo"] == expected
    assert nm.loo(warm, pointwise=True)["length"].tolist() == fish["length_cm"].tolist()

    nm.save(warm, tmp_path / "fit.nc")
    alone = nm.load(tmp_path / "fit.nc")
    with pytest.raises(InputError, match="growth_model"):
        nm.loo(alone)
    del options["seed"]
    assert nm.loo(alone, model=nm.growth_model(fish, **options))["elpd_loo"] == expected
    with pytest.raises(InputError, match="other fish"):
        nm.loo(alone, model=nm.growth_model(fish[1:], **options))
    with pytest.raises(InputError, match="other fish"):
        nm.loo(alone, model=nm.growth_model(fish.assign(age=fish["age"] + 1), **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"by": "sex", "pooling": "partial"},
        {"ageing_cv": 0.08, "min_length": 15},
        {"cluster": "temperature", "bin_width": 1},
        {"by": "year", "pooling": "random-walk"},
    ],
)
def test_loo_of_a_design_is_that_of_arviz(fish, options, tmp_path):
    fish = fish.assign(year=2000 + fish["temperature"]).query("year != 2011 and length_cm >= 15")
    nm.run(fish, out=tmp_path, copula_draws=200, **options, **PLAIN)
    expected = by_arviz(nm.fit_growth(fish, per_fish=True, **options, **PLAIN))
    assert nm.loo(nm.load(tmp_path))["elpd_loo"] == pytest.approx(expected, abs=0.05)


def test_loo_of_your_own_model_has_its_closed_form():
    """Without one value, a normal mean predicts it with the variance 1 + 1 / (n - 1)."""
    y = np.random.default_rng(0).normal(size=50)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean", 0, 100), 1, observed=y)
    variance = 1 + 1 / 49
    exact = -((y - (y.sum() - y) / 49) ** 2) / (2 * variance) - np.log(2 * np.pi * variance) / 2
    score = nm.loo(nm.fit_growth(model, seed=1))
    assert score["elpd_loo"] == pytest.approx(exact.sum(), abs=0.1) and score["n"] == 50


def test_fits_with_other_groups_and_covariates_are_ranked_together(fish, plain, warm, tmp_path):
    by_sex = nm.fit_growth(fish, by="sex", draws=1500, **PLAIN)
    nm.compare({"plain": plain, "by sex": by_sex, "warm": warm}, seed=1, out=tmp_path)
    ranked = nm.load(tmp_path)
    table = ranked.table.set_index("model")
    assert table["rank"]["warm"] == 1 and table["weight"]["warm"] > 0.9
    assert table["elpd_loo"]["by sex"] == pytest.approx(nm.loo(by_sex)["elpd_loo"])
    each = [nm.loo(fit, pointwise=True)["elpd"] for fit in (warm, plain)]
    assert table["dse"]["plain"] == pytest.approx((each[0] - each[1]).std(ddof=0) * 400**0.5)
    assert list(ranked.by_model["model"]) == ["warm", "plain"]
    assert len(nm.compare([plain, warm]).fits) == 2


def test_fits_of_different_things_are_not_compared(fish, plain):
    for others, why in [
        ([nm.fit_growth(fish[1:], **PLAIN)], "same 400 fish"),
        ([nm.fit_growth(fish, bin_width=2, **PLAIN)], "bin_width"),
        ([], "two or more"),
    ]:
        with pytest.raises(InputError, match=why):
            nm.compare([plain, *others])


def test_length_and_m_are_given_at_a_covariate(fish, warm):
    draws = warm.posterior
    Linf = draws["Linf"] * np.exp(draws["Linf_per_temperature"] * (15 - fish["temperature"].mean()))
    at = {"temperature": 15}
    length = nm.predict_length(warm, [4], at=at)["curve"].squeeze("age")
    np.testing.assert_allclose(length, Linf * -np.expm1(-draws["K"] * (4 - draws["t0"])))
    assert length.median() == pytest.approx(60 * np.exp(0.09) * -np.expm1(-0.9), rel=0.02)

    m = nm.m_at_length(warm, [30], at=at, seed=1)
    expected = draws["K"] * (Linf / 30) ** 1.5
    np.testing.assert_allclose(m["M_trait"].squeeze("length"), expected)
    again = nm.m_at_length(m, [30], method_error="off")  # which must not move it twice
    np.testing.assert_allclose(again["M"].squeeze("length"), expected)
    assert "temperature is 15" in repr(nm.run(warm, at=at, estimator="charnov", seed=1))


def test_a_covariate_that_is_unknown_or_beyond_the_fish_is_named(plain, warm):
    with pytest.raises(InputError, match="covariates"):
        nm.predict_length(plain, [4], at={"temperature": 12})
    with pytest.raises(InputError, match="temperature"):
        nm.predict_length(warm, [4], at={"temp": 12})
    with warns_of("extrapolated"):
        nm.predict_length(warm, [4], at={"temperature": 30})


def test_the_fit_holds_each_rows_covariate(fish, warm):
    rows = (
        warm.observed_data["length"]
        .to_dataframe()
        .assign(temperature=warm.constant_data["temperature"], count=warm.observed_data["count"])
    )
    keys = ["length_cm", "temperature"]
    held = rows.groupby(["length", "temperature"])["count"].sum()
    assert held.to_dict() == fish.groupby(keys).size().to_dict()


def test_results_bring_their_options_for_m_to_a_comparison(plain, warm):
    first, second = (nm.recommend(fit, tmax=12, seed=1) for fit in (plain, warm))
    by_model = nm.compare([second, first]).table["adult_M"]
    np.testing.assert_allclose(by_model, first.adult_m["median"].iloc[-1], rtol=0.05)
    with pytest.raises(InputError, match="differ in tmax"):
        nm.compare([first, nm.recommend(warm)])
