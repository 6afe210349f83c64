"""Any two routes to one question give one answer, and adult M has one meaning."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from helpers import (
    RELEASED,
    adult_m,
    adult_mean,
    charnov,
    cli,
    codes,
    fake_posterior,
    fixed,
    quiet,
    with_ages,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import natmort as nm
from natmort.errors import InputError

AGES = [2, 5, 10]
WEIGHTS = ["--weights-at-age", nm.example("simulated_weights.dat"), "--weight-unit", "kg"]
SHAPES = ["charnov", "gislason", "lorenzen_glim", "jensen_k", "recommended"]


@st.composite
def life_histories(draw):
    K = draw(st.floats(0.05, 0.8))
    traits = {"Linf": draw(st.floats(20, 200)), "K": f"{K}+-{K / 10}", "t0": -0.1 / K}
    others = {"tmax": 4 / K, "tmat": 1 / K, "direct_m": f"{K}+-{K / 4}"}
    return traits | {name: others[name] for name in draw(st.sets(st.sampled_from(list(others))))}


def split(question):
    options = {name: x for name, x in question.items() if name in ("tmax", "direct_m")}
    return {name: x for name, x in question.items() if name not in options}, options


@settings(max_examples=6)
@given(life_histories())
def test_every_route_to_the_recommended_m_gives_the_same_draws(question):
    values, options = split(question)
    options |= {"ages": AGES, "seed": 1}
    with quiet():
        first = nm.recommend(**values, **options)
        draws = nm.published(**values, seed=1)
        routes = [
            nm.run(values=values, **options).at_age,
            nm.run(**values, scale_to="recommended", **options).at_age,
            nm.m_at_age(draws, estimator="recommended", **options),
            nm.scale(first, "recommended"),
            nm.m_at_age(nm.m_at_age(draws, **options), AGES, estimator="recommended"),
        ]
    for m in routes:
        np.testing.assert_allclose(m["M"], first.at_age["M"], rtol=1e-6)


@settings(max_examples=10)
@given(life_histories(), st.sampled_from(SHAPES))
def test_any_shape_at_the_recommended_level_has_the_recommended_adult_m(question, shape):
    values, options = split(question)
    draws = nm.published(**values, n=200, seed=1)
    with quiet():
        recommended = nm.m_at_age(draws, AGES, estimator="recommended", seed=1, **options)
        scaled = nm.m_at_age(
            draws, AGES, estimator=shape, scale_to="recommended", seed=1, **options
        )
    np.testing.assert_allclose(scaled["M_adult"], recommended["M_adult"], rtol=1e-9)


@settings(max_examples=15)
@given(st.floats(0.05, 1.5), st.sampled_from([None, 2.0, 6.0]), st.sampled_from(SHAPES[:2]))
def test_scaling_m_to_its_own_adult_m_changes_nothing(K, lifetimes, shape):
    options = {"estimator": shape, "tmax": lifetimes and lifetimes / K, "method_error": "off"}
    with quiet():
        m = nm.m_at_age(fixed(K=K, t0=-0.1 / K), AGES, **options)
        again = nm.scale(m, m["M_adult"].item())
    np.testing.assert_allclose(again["M"], m["M"], rtol=1e-6)


@pytest.mark.parametrize(("tmat", "tmax"), [(4, 20), (0.2, 60), (3, None)])
def test_adult_m_is_the_mean_over_survivors_by_scipys_own_integral(tmat, tmax):
    with quiet():
        m = nm.m_at_age(fixed(tmat=tmat), AGES, tmax=tmax, method_error="off")
    assert m["M_adult"].item() == pytest.approx(adult_mean(charnov, tmat, tmax or 300), rel=1e-6)


def test_the_growth_line_of_evidence_is_charnovs_adult_m():
    result = nm.run(Linf=60, K=0.2, t0=-0.5, tmax=20, estimator="charnov", method_error="off")
    table = result.adult_m.set_index("source")["median"]
    assert table["growth"] == pytest.approx(table["this run: charnov"], rel=1e-9)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    quick = ["--draws-from", "chains", "--seed", 1]
    nm.recommend(nm.example(), out=folder, draws_from="chains", seed=1)
    return {
        "ages": [nm.example(), "--length-col", "none", "--seed", 1],
        "a spec": [folder / "run.toml"],
        "a fit": [folder / "growth.nc", *quick],
        "a result": [folder, "--exploitation", "light"],
        "typed values": ["--tmax", 20, "--linf", 60, "--k", 0.2, "--t0", -0.5, "--seed", 1],
        "weights": [*WEIGHTS, "--seed", 1],
    }


@pytest.mark.parametrize("kind", ["ages", "a spec", "a fit", "a result", "typed values", "weights"])
def test_the_three_commands_take_any_input_and_agree(capsys, inputs, kind):
    answers = []
    for command in ("recommend", "run", "estimate"):
        status, printed, errors = cli(capsys, command, *inputs[kind], "--json")
        assert status == 0, errors
        answers.append({name: json.loads(printed)[name] for name in ("adult_m", "m_at_age")})
    assert answers[0]["m_at_age"] and answers[0] == answers[1] == answers[2]


def test_recommend_gives_weights_at_age_its_level():
    weights = {"weights_at_age": WEIGHTS[1], "weight_unit": "kg"}
    result = nm.recommend(**weights, tmax=20, seed=1)
    assert result.at_age["M_adult"].mean("year").median() == pytest.approx(5.40 / 20, rel=0.01)


def test_estimate_takes_fish_and_weights_in_python_too():
    with quiet():
        of_fish = nm.estimate(nm.example(), draws_from="chains", seed=1)
        of_weights = nm.estimate(weights_at_age=WEIGHTS[1], weight_unit="kg", ages=[2, 3])
    assert "jensen_k" in of_fish["estimator"]
    assert of_weights["M"].sel(estimator="lorenzen1996").dims[-1] == "age"


def test_what_recommend_refuses_run_takes_as_it_is(capsys):
    flags = ["--linf", 60, "--k", 0.2, "--t0", -0.5, "--estimator", "charnov"]
    status, _, errors = cli(capsys, "recommend", *flags)
    assert status == 2 and "run" in errors
    assert cli(capsys, "run", *flags)[0] == 0


@pytest.mark.parametrize("more", [[], ["--scale-ages", "4,8"]])
def test_a_fixed_target_prints_no_interval(capsys, tmp_path, more):
    typed = ["--linf", 60, "--k", "0.2+-0.02", "--t0", -0.5, "--tmax", 20]
    _, printed, _ = cli(capsys, "run", *typed, "--scale-to", 0.2, *more, "--out", tmp_path)
    assert not re.search(r"\d to \d|log-SD", printed.split("\n\n")[0])
    assert "Lognormal prior" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("more", [[], ["--estimator", "charnov"], ["--combine", "correlated"]])
def test_one_analysis_prints_one_headline(capsys, tmp_path, more):
    typed = ["--linf", 60, "--k", 0.2, "--t0", -0.5, "--tmax", 20]
    _, printed, _ = cli(capsys, "estimate", *typed, *more, "--out", tmp_path)
    (headline,) = re.findall(r"([\d.]+) a year \(95%", printed)
    assert (tmp_path / "report.html").read_text("utf-8").count("</strong> a year") == 1
    in_table = pd.read_csv(tmp_path / "adult_m.csv")["median"].iloc[-1]
    assert float(headline) == pytest.approx(in_table, abs=0.005)


def test_a_result_in_a_list_keeps_its_options():
    options = {"tmax": 20, "direct_m": "0.1+-0.01", "seed": 1}
    first = nm.recommend(**options)
    joined = nm.recommend([first, nm.published(tmat=3, seed=1)])
    assert adult_m(joined) == pytest.approx(adult_m(first)) != pytest.approx(5.4 / 20, rel=0.1)


def test_a_typed_trait_joins_those_of_a_result_or_its_folder(tmp_path):
    first = nm.recommend(Linf=60, K=0.2, t0=-0.5, seed=1, out=tmp_path)
    at_once = adult_m(nm.recommend(Linf=60, K=0.2, t0=-0.5, tmat=3, seed=1))
    for earlier in (first, tmp_path, tmp_path / "run.toml"):
        assert adult_m(nm.recommend(earlier, tmat=3)) == at_once
        estimates = nm.estimate(earlier, tmat=3)["point"]
        assert estimates.sel(estimator=["jensen_k", "jensen_tmat"]).values == pytest.approx(
            [0.3, 0.55]
        )


@pytest.mark.parametrize("maturity", [{}, {"Lmat": 20}])
def test_adults_that_are_known_by_their_length_need_no_t0(maturity):
    without, with_t0 = (nm.recommend(K=0.2, Linf=60, **maturity, t0=t0) for t0 in (None, -0.5))
    assert adult_m(without) == pytest.approx(adult_m(with_t0), rel=1e-4)


def test_growth_is_evidence_beside_weights_at_age():
    typed = {"K": 0.1, "Linf": 60, "tmax": 15, "seed": 1}
    weights = {"weights_at_age": nm.example("simulated_weights.dat"), "weight_unit": "kg"}
    assert adult_m(nm.recommend(**typed, **weights)) == pytest.approx(
        adult_m(nm.recommend(**typed))
    )


@pytest.mark.parametrize(
    ("typed", "options"), [({"tmax": 20}, {"taxon": "mollusc"}), ({"gsi": 0.1}, {})]
)
def test_typed_values_and_their_draws_take_one_default(typed, options):
    direct = nm.run(**typed, **options, seed=1)
    drawn = nm.run(nm.published(**typed, seed=1), **options, seed=1)
    assert drawn.at_age["M"].median() == pytest.approx(direct.at_age["M"].median())


def test_one_sex_of_a_fit_has_its_own_m_or_says_that_its_ages_are_lost():
    ages = {"F": np.arange(1, 31).repeat(3), "M": np.arange(1, 16).repeat(3)}
    draws = with_ages(fake_posterior(200), ages)
    with quiet():
        both = nm.recommend(draws, seed=1, copula_draws=500)
        females = nm.recommend(draws.sel(group="F"), seed=1, copula_draws=500)
        unnamed = nm.recommend(draws.sel(group="F", drop=True), seed=1, copula_draws=500)
    assert adult_m(females) == pytest.approx(adult_m(both).iloc[0], rel=0.01)
    assert "ages-not-used" in codes(unnamed.warnings)


def test_recommend_takes_a_calibrated_result_and_sets_its_calibration_aside():
    typed = {"tmax": 20, "K": 0.2, "Linf": 60, "t0": -0.5, "seed": 1}
    with quiet():
        again = nm.recommend(nm.run(**typed, calibration=RELEASED / "calibration"))
    assert adult_m(again) == adult_m(nm.recommend(**typed)) and "no-effect" in codes(again.warnings)


def test_a_length_typed_again_by_its_keyword_allows_a_new_length_unit(tmp_path):
    with quiet():
        nm.recommend(Linf=600, K=0.2, seed=1, out=tmp_path)
    spec = tmp_path / "run.toml"
    with pytest.raises(InputError, match="values"):
        nm.recommend(spec, length_unit="mm")
    with quiet():
        again = nm.recommend(spec, length_unit="mm", Linf=60)
    assert again.spec.values == {"Linf": 60, "K": 0.2}
