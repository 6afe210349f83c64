"""Options mean the same wherever they are given, and warnings are values."""

import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import FAULTS, RELEASED, TRUTH, cli, fake_posterior, fixed, quiet, resolve, some_fish
from scipy import stats

import natmort as nm
from natmort.analysis.spec import Spec
from natmort.core.priors import parse_prior
from natmort.errors import InputError, NatmortWarning, collect_warnings

QUICK = {"seed": 1, "copula_draws": 300, "errors": "lognormal"}


def idle_in(call):
    with collect_warnings(mute=True) as caveats:
        call()
    return [caveat.setting for caveat in caveats if caveat.code == "no-effect"]


@pytest.mark.parametrize(
    "options, setting",
    [
        ({"scale_by": "points"}, "scale_by"),
        ({"weight_unit": "kg"}, "weight_unit"),
        ({"correlations": {"Linf,K": -0.9}}, "correlations"),
        ({"draws_from": "chains", "margins": "normal"}, "margins"),
        ({"frequency_counts": "unaged"}, "frequency_counts"),
        ({"equivalent_k": "birth"}, "equivalent_k"),
        ({"method_error": "off", "method_sd": 0.3}, "method_sd"),
        ({"taxon": "shark", "estimator": "charnov"}, "taxon"),
    ],
)
def test_an_option_with_no_effect_says_so(options, setting):
    assert idle_in(lambda: resolve("fish.csv", Spec(**options))) == [setting]


def test_other_options_with_no_effect():
    assert idle_in(lambda: nm.m_at_age(fixed(), [1], scale_by="points")) == ["scale_by"]
    assert idle_in(lambda: nm.published(K=0.2, k_gompertz=0.3)) == ["k_gompertz"]
    assert idle_in(lambda: nm.run(None, tmax=20, by="sex", taxon="shark")) == ["by"]
    options = {
        "yearly": True,
        "draws_from": "chains",
        "errors": "lognormal",
        "draws": 20,
        "tune": 20,
    }
    assert idle_in(lambda: nm.compare(some_fish(30), **options)) == ["draws_from", "yearly"]


@pytest.mark.parametrize("name", ["groups", "calibrated", "typed"])
def test_a_saved_spec_has_no_idle_options(name):
    assert idle_in(lambda: resolve(RELEASED / name / "run.toml", Spec())) == []


def test_whole_numbers_may_come_as_floats():
    by_float, by_int = (nm.m_at_age(fixed(9), 3.0, seed=seed)["M"] for seed in (1.0, 1))
    assert by_float.equals(by_int) and Spec(seed=1.0, draws=np.float64(50)).draws == 50
    assert nm.published(K="0.2±0.1", n=5.0, seed=1.0).sizes["draw"] == 5
    with pytest.raises(InputError, match="seed must be a whole number"):
        nm.m_at_age(fixed(), [1], seed=1.5)


@pytest.mark.parametrize(
    "change", [{"errors": "normal"}, {"curve": "gompertz"}, {"spread": "constant"}]
)
def test_a_saved_spec_under_another_model_is_a_fresh_run(run_folder, fish_file, change):
    again = resolve(run_folder / "run.toml", Spec(**change)).spec
    as_run = {"seed": 1, "copula_draws": 2000, "estimator": "charnov", "trust_ages": True}
    fresh = resolve(fish_file, Spec(**as_run, **change)).spec
    assert again.given == fresh.given


@pytest.mark.slow
def test_your_own_priors_and_ages_outlast_a_change_of_model(capsys, fish_file, tmp_path):
    with quiet():
        nm.run(
            fish_file,
            out=tmp_path,
            priors={"Linf": (50, 70)},
            ages=[2, 3],
            seed=1,
            copula_draws=300,
        )
    assert (
        cli(capsys, "run", tmp_path / "run.toml", "--errors", "normal", "--out", tmp_path)[0] == 0
    )
    saved = tomllib.loads((tmp_path / "run.toml").read_text("utf-8"))
    assert saved["ages"] == [2, 3] and saved["priors"] == {"Linf": [50, 70]}
    chosen = saved["chosen"]["priors"]
    assert chosen["scatter"]["median"] > 1 and not {"skew", "Linf"} & set(chosen)


@pytest.mark.slow
def test_tables_and_fits_in_memory_are_saved_beside_the_spec(tmp_path):
    fish = (
        pd.read_csv(FAULTS / "autumn.csv")
        .head(200)
        .assign(fork_length_cm=lambda x: x["length_cm"] - 1)
    )
    ages = np.arange(fish["age"].min(), fish["age"].max() + 1)
    options = {
        "length_col": "length_cm",
        "ageing_matrix": pd.DataFrame(0.9 * np.eye(ages.size) + 0.1 / ages.size, ages, ages),
        "selectivity": pd.DataFrame({"length_mm": [0, 200, 900], "selectivity": [0.5, 1, 1]}),
        "calibration": nm.load(RELEASED / "calibration"),
        "tmax": stats.lognorm(0.1, scale=20),
    }
    with quiet():
        options["maturity"] = nm.fit_maturity(fish.drop(columns="fork_length_cm"), seed=1)
        first = nm.run(fish, draws=100, tune=100, **options, **QUICK)
        (tmp_path / "fish.csv").write_text("mine")
        nm.save(first, tmp_path)
        again = nm.run(tmp_path / "run.toml")
    assert (tmp_path / "fish.csv").read_text() == "mine"
    np.testing.assert_allclose(
        again.at_age["M"].median("draw"), first.at_age["M"].median("draw"), rtol=0.03
    )
    assert {path.name for path in again.spec.paths.values()} == {
        "fish_2.csv", "ageing_matrix.csv", "selectivity.csv", "maturity.nc", "own_calibration.nc"
    }  # fmt: skip


def test_your_own_function_is_saved_by_name_only(fit, fish_file, tmp_path):
    def inverse_length(L):
        return 12 / L

    options = {"estimator": inverse_length, "method_sd": 0.4}
    with quiet():
        first = nm.run(fish_file, out=tmp_path, **options, **QUICK)
        assert nm.load(tmp_path).at_age["M"].equals(first.at_age["M"])
        with pytest.raises(InputError, match="inverse_length, which is saved by name only"):
            nm.run(tmp_path / "run.toml")
        again = nm.run(tmp_path / "run.toml", estimator=inverse_length)
    assert again.at_age["M"].equals(first.at_age["M"])
    assert resolve(tmp_path / "run.toml", Spec(estimator="charnov")).spec.method_sd is None


def test_a_fit_gives_what_its_fish_give(result):
    again = nm.run(result.fit, estimator="charnov", seed=1, copula_draws=2000)
    assert again.at_age["M"].equals(result.at_age["M"])
    with pytest.raises(InputError, match="too late for curve"):
        nm.run(result.fit, curve="gompertz")


def test_a_fit_that_was_cut_short_is_checked_again(fit):
    with pytest.warns(NatmortWarning, match="did not converge"):
        assert nm.run(fit.isel(draw=slice(15)), draws_from="chains").converged is False


def test_run_takes_a_list_of_fits_and_scale_takes_a_result(fit):
    result = nm.run([nm.published(tmax=20), fit], copula_draws=200, seed=1)
    M = nm.scale(result, "hamel_cope_tmax", scale_ages=5)["M_trait"].sel(age=5)
    assert result.converged and M.median() == pytest.approx(0.27)


def test_draws_from_elsewhere_are_checked_or_said_to_be_unchecked(tmp_path):
    draws = fake_posterior(300)
    assert nm.run(draws, copula_draws=200).converged
    with pytest.warns(NatmortWarning, match="did not converge"):
        apart = nm.run(draws.assign(K=draws["K"] * (1 + 0.1 * draws["chain"])), draws_from="chains")
    assert apart.converged is False
    with pytest.warns(NatmortWarning, match="cannot tell whether"):
        nm.run(draws.isel(chain=[0]), out=tmp_path, copula_draws=200)
    assert nm.load(tmp_path).converged is None
    assert "not known whether" in (tmp_path / "report.html").read_text("utf-8")


def test_a_fit_is_never_saved_over_its_own_fish(fit, tmp_path):
    (tmp_path / "fish.csv").write_text("age,length_cm\n")
    for thing in (fit, nm.m_at_age(fit, [1]), nm.fit_copula(fit)):
        with pytest.raises(InputError, match="an input"):
            nm.save(thing, tmp_path / "fish.csv")


def test_warnings_have_codes_and_each_place_spells_settings_its_own_way(
    capsys, fish_file, tmp_path
):
    flags = ["--estimator", "charnov", "--tmax", 90, "--json", "--seed", 1]
    status, out, err = cli(capsys, "run", fish_file, "--out", tmp_path, *flags)
    printed = json.loads(out)
    (warning,) = printed["warnings"]
    assert (warning["code"], warning["setting"]) == ("adult-m-disagrees", "scale_to")
    assert "set --scale-to" in err and "set scale_to" in warning["text"]
    result = nm.load(tmp_path)
    (caveat,) = pickle.loads(pickle.dumps(result.warnings))
    assert status == 0 and caveat.as_dict() == warning and caveat == warning["text"]
    pd.testing.assert_frame_equal(pd.DataFrame(printed["m_at_age"]), nm.summary(result.at_age))


def test_warnings_travel_from_the_fit_to_m():
    with quiet():
        fit = nm.fit_growth(nm.simulate(TRUTH, [1, 2, 3, 4], n=400, seed=1), seed=1)
        result = nm.run(fit, copula_draws=200)
    assert "linf-beyond-data" in [caveat.code for caveat in result.provenance.warnings]
    assert "linf-beyond-data" in [caveat.code for caveat in result.warnings]
    assert {caveat.code for caveat in nm.load(RELEASED / "groups").warnings} == {"other"}


@pytest.mark.parametrize(
    "law",
    [
        pm.StudentT.dist(4, mu=3, sigma=2),
        pm.HalfNormal.dist(2),
        pm.HalfStudentT.dist(3, 2),
        pm.TruncatedNormal.dist(1, 2, lower=0),
        pm.Weibull.dist(2, 3),
        pm.InverseGamma.dist(3, 2),
        pm.Beta.dist(2, 3),
        pm.HalfCauchy.dist(2),
        pm.Cauchy.dist(1, 2),
        pm.Laplace.dist(1, 2),
        pm.Logistic.dist(1, 2),
        pm.Triangular.dist(0, 3, 1),
        pm.Exponential.dist(2),
    ],
    ids=lambda law: type(law.owner.op).__name__,
)
def test_a_prior_from_pymc_is_that_distribution_and_can_be_saved(law):
    prior = parse_prior("x", law)
    points = prior.quantile([0.1, 0.5, 0.9])
    slope = (prior.uncut.cdf(points + 1e-6) - prior.uncut.cdf(points - 1e-6)) / 2e-6
    np.testing.assert_allclose(np.exp(pm.logp(law, points).eval(mode="FAST_COMPILE")), slope, 1e-4)
    assert parse_prior("x", json.loads(json.dumps(prior.as_dict()))) == prior


def test_priors_from_preliz_and_scipy():
    assert parse_prior("x", stats.t(4, 3, 2)).values == pytest.approx((4, 3, 2))
    assert parse_prior("x", stats.halfnorm(scale=2)).values == pytest.approx((2,))
    preliz = pytest.importorskip("preliz", reason="PreliZ is installed from Python 3.12 up")
    assert parse_prior("K", preliz.Gamma(15, 100), 0).values == pytest.approx((15, 100))
