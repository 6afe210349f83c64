import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import cli, quiet, real, warns_of

import natmort as nm
from natmort.errors import InputError, NatmortWarning
from natmort.estimators import measured
from natmort.estimators.catalogue import ESTIMATORS
from natmort.mortality.level import least_variance_weights


def test_hamel_cope_alone_with_its_scales_labelled_apart():
    prior = nm.combine(nm.estimate(tmax=20, seed=1), estimators=["hamel_cope_tmax"])
    found = [float(prior[name]) for name in ("median", "mean", "log_median", "log_sd")]
    assert found == pytest.approx([0.27, 0.2833, -1.3093, 0.31], abs=5e-5)
    np.testing.assert_allclose(prior["M"].quantile([0.025, 0.975]), [0.1471, 0.4957], rtol=1e-3)


def test_no_set_of_longevity_estimators_narrows_the_prior():
    found, rng = nm.estimate(tmax=20, seed=1), np.random.default_rng(0)
    names = found["estimator"].values
    assert 0.40 < nm.combine(found)["log_sd"] < 0.45
    for size in range(2, names.size + 1):
        assert nm.combine(found, estimators=rng.permutation(names)[:size].tolist())["log_sd"] > 0.40


def test_independent_errors_weigh_by_precision():
    assert least_variance_weights(np.diag([0.31, 0.85]) ** 2)[0] == pytest.approx(0.88, abs=0.012)


def test_input_uncertainty_adds_to_method_error():
    found = nm.summary(
        nm.estimate(tmax="lognormal(20, 0.4)", estimators=["hamel_cope_tmax"], seed=1)
    )
    assert found["log_sd"][0] == pytest.approx(np.hypot(0.4, 0.31), rel=0.005)


@pytest.mark.parametrize(
    "taxon, inside, outside",
    [
        ("shark", "frisk_k", "hoenig_mollusc"),
        ("mollusc", "hoenig_mollusc", "then_lm"),
        (None, "then_lm", "frisk_k"),
    ],
)
def test_only_estimators_that_suit_the_taxon_take_part(taxon, inside, outside):
    weights = json.loads(nm.combine(nm.estimate(tmax=20, k=0.2, taxon=taxon)).attrs["weights"])
    assert inside in weights and outside not in weights


def test_an_unknown_taxon_falls_back_a_level_and_widens():
    taxa = ["Sebastes", "Sebastidae, Scorpaenidae, Novus", "Scorpaeniformes, Novidae", "teleost"]
    found = [nm.estimate(k=0.1, linf=50, taxon=x).sel(estimator="taxon_growth") for x in taxa]
    assert np.all(np.diff([x["method_sd"].item() for x in found]) > 0)
    assert found[0]["point"] < 0.7 * found[-1]["point"]  # rockfishes die slowly for their growth


def test_disagreement_is_a_warning_and_a_mixture_spans_it():
    found = nm.estimate(tmax=100, k=0.9, seed=1)
    with warns_of("evidence-disagrees"):
        prior = nm.combine(found, method="mixture", weights={"then_lm": 3, "hamel_cope_k": 1})
    assert (prior["M_trait"] > 1).mean() == pytest.approx(0.25, abs=0.015)


def test_typed_values_in_each_form():
    draws = nm.published(
        linf="600±20 mm",
        k="0.2+-0.15",
        tmax="15..25",
        tmat=[3, 4, 5],
        t0=-0.5,
        correlations={"Linf,K": -0.9},
        seed=1,
    )
    assert (draws["Linf"].mean(), draws["Linf"].std()) == pytest.approx((60, 2), rel=0.005)
    assert draws["K"].min() > 0 and draws["K"].mean() == pytest.approx(0.2, rel=0.01)
    np.testing.assert_allclose(draws["tmax"].quantile([0.025, 0.975]), [15, 25], rtol=0.002)
    assert draws["tmat"].median() == pytest.approx(60 ** (1 / 3), rel=0.001)
    assert xr.corr(np.log(draws["Linf"]), np.log(draws["K"])) == pytest.approx(-0.9, abs=0.01)
    assert nm.m_at_length(draws.drop_vars("tmax"), [30])["M"].shape == (1, 10_000, 1)


@pytest.mark.parametrize(
    "values, words",
    [
        ({"gsi": 15}, "not a percentage"),
        ({"temperature": 285.15}, "kelvin, give 12"),
        ({"k": -0.2}, "above 0"),
        ({"k": "1,5"}, "cannot be '1,5'"),
        ({"linf": "1,200.5 mm"}, "thousands"),
        ({"k": float("nan")}, "finite"),
        ({"t0": (-0.5, 0.1)}, "could be a range"),
        ({"tmxa": 20}, "Did you mean 'tmax'"),
        ({"linf": 60, "lmat": 70}, "not below Linf"),
        ({"linf": 60, "k": "0.2±0.02", "correlations": {"linf,k": -0.9}}, "both have an SD"),
    ],
)
def test_bad_values(values, words):
    with pytest.raises(InputError, match=words):
        nm.estimate(**values)


def test_a_length_in_mm_is_doubted_aloud():
    with pytest.warns(NatmortWarning, match="600 mm"):
        nm.estimate(linf=600, k=0.2)


@pytest.mark.slow
def test_the_command_prints_json_and_loads_no_pymc(tmp_path):
    arguments = [
        "estimate",
        "--tmax",
        "20",
        "--k",
        "0.2±0.02",
        "--t0",
        "-0.5",
        "--combine",
        "correlated",
        "--json",
        "--out",
        "o",
    ]
    check = "finally: assert 'pymc' not in sys.modules"
    code = f"import sys\nfrom natmort.cli import main\ntry: main({arguments!a})\n{check}"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    rows = {row["id"]: row for row in found["estimates"]}
    assert (
        rows["hamel_cope_k"]["point"] == pytest.approx(0.31)
        and rows["hamel_cope_k"]["log_sd"] > 0.85
    )
    assert {"id": "pauly_length", "why": "needs Linf, temperature."} in found["skipped"]
    M = nm.load(tmp_path / "o").at_age["M"]
    assert M.median() == pytest.approx(found["combined"]["median"], rel=0.005)
    assert np.log(M).std() == pytest.approx(found["combined"]["log_sd"], rel=0.01)
    assert nm.run(tmp_path / "o" / "run.toml").at_age["M"].equals(M)


def test_typed_values_give_a_scaled_schedule(capsys, tmp_path):
    values = ["--tmax", 20, "--k", 0.2, "--linf", 60, "--t0", -0.5, "--estimator", "charnov"]
    scaling = ["--scale-to", "hamel_cope_tmax", "--scale-ages", 5, "--out", tmp_path]
    assert cli(capsys, "estimate", *values, *scaling)[0] == 0
    table = pd.read_csv(tmp_path / "m_at_age.csv").set_index("age")["median"]
    assert table[5] == pytest.approx(0.27, rel=1e-3) and table[1] > 1


@pytest.mark.slow
def test_then_2015_is_reproduced_and_the_shipped_figures_are_its_own(capsys, tmp_path):
    assert (
        cli(capsys, "calibrate", real("mortality/then2015.csv"), "--seed", 1, "--out", tmp_path)[0]
        == 0
    )
    printed = "5.109 1.717 -1.01 4.899 -0.916 1.692 0.098 1.55 4.118 0.73 -0.33".split()
    refits = pd.read_csv(tmp_path / "refits.csv")
    for ours, theirs in zip(refits["estimate"][: len(printed)], printed, strict=True):
        assert f"{ours:.{len(theirs.split('.')[1])}f}" == theirs
    assert list(refits.iloc[3][["se", "bootstrap_se", "bca_low", "bca_high"]]) == pytest.approx(
        [0.11, 0.33, 4.37, 5.65], abs=0.04
    )
    assert list(refits["model"][len(printed) :].unique()) == [
        "hoenig_gm",
        "pauly_lm_no_t",
        "alverson_carney",
        "pauly_lm",
        "pauly_nls",
        "hoenig_lm with pauly_lm",
    ]
    errors = pd.read_csv(tmp_path / "errors.csv").set_index("id")["log_sd"]
    for estimator in ESTIMATORS.values():
        if estimator.error_source == "refitted":
            assert errors[estimator.id] == pytest.approx(estimator.log_sd, abs=5e-4)
    cvpe = pd.read_csv(tmp_path / "cross_validation.csv").set_index("model")["cvpe"]
    assert list(cvpe[["hoenig_nls", "pauly_nls_no_t"]]) == pytest.approx([0.32, 0.60], abs=0.02)
    assert list(
        pd.read_csv(tmp_path / "temperature.csv").iloc[0][["coefficient", "p"]]
    ) == pytest.approx([0.196, 0.09], abs=0.005)
    left_out = pd.read_csv(tmp_path / "leave_one_out.csv").set_index("predictor")
    assert left_out["coverage"].between(0.92, 0.98).all()
    assert left_out["rmse"]["combined"] <= 0.445 and left_out["rmse"]["taxon_growth"] <= 0.75
    by_size = left_out.loc["size and family"]
    assert by_size["n"] == 218 and by_size["rmse"] <= 0.82 and by_size["coverage"] >= 0.93
    fitted = measured.measured_errors(tmp_path)["size"]
    assert fitted["Linf"] == pytest.approx(measured.shipped()["size"]["Linf"], abs=0.01)
    assert measured.measured_errors(tmp_path)["errors"] == pytest.approx(
        measured.shipped()["errors"], abs=0.005
    )
    assert {e.id for e in ESTIMATORS.values() if e.error_source == "measured"} <= set(
        measured.shipped()["errors"]
    )
    assert len(list(tmp_path.glob("then[1-4].png"))) == 4


def test_a_derived_tmax_does_not_narrow_the_prior(capsys):
    status, out, _ = cli(
        capsys, "estimate", "--k", 0.2, "--linf", 60, "--t0", -0.5, "--tmax", "curve", "--json"
    )
    assert status == 0 and json.loads(out)["combined"]["log_sd"] > 0.8


def test_a_new_tmax_gives_a_new_combined_prior():
    first = nm.m_at_age(nm.published(tmax=20, n=100), [1], estimator="combined")
    assert nm.m_at_age(first, [1], tmax=100)["M_trait"].median() < 0.06


def test_a_prior_from_one_size_says_so():
    with pytest.warns(NatmortWarning, match="M at the size or age given"):
        nm.combine(nm.estimate(weight=100))


def test_a_new_tmax_reaches_the_prior_in_a_results_draws():
    draws = nm.run(None, tmax=20, seed=1).draws
    found = nm.m_at_age(draws, [1], estimator="combined", tmax=100)
    assert found["M_trait"].median() < 0.06


def test_a_chosen_prior_is_not_replaced_by_the_default_one():
    result = nm.run(None, values={"K": 0.2}, tmax=20, estimators=["hamel_cope_tmax"], seed=1)
    with quiet():
        again = nm.m_at_age(result, [1], tmax=100)
    assert again["M_trait"].median() == pytest.approx(5.4 / 100)
    other = nm.m_at_age(result, [1], estimator="hamel_cope_tmax", tmax=100)
    assert other["M_trait"].median() == pytest.approx(5.4 / 100)
