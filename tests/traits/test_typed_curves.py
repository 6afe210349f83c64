import json

import numpy as np
import pytest
from helpers import cli, exported, quiet, warns_of
from scipy import optimize

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.catalogue import lookup

ENDS = {"Linf": 100, "L0": 25}
AT_BIRTH = 0.15 * 25 * np.log(4) / 75
BY_MATURITY = np.log(75 / 28) / 12


def gompertz(age):
    return 100 * np.exp(-np.log(4) * np.exp(-0.15 * age))


@pytest.mark.parametrize(
    ("values", "K"),
    [
        ({"k_gompertz": 0.15}, AT_BIRTH),
        ({"k_logistic": 0.3}, 0.3 / 4),
        ({"k_gompertz": 0.15, "Lmat": 72, "tmat": 12}, BY_MATURITY),
        ({"k_gompertz": 0.15, "Lmat": 72, "tmat": 12, "equivalent_k": "birth"}, AT_BIRTH),
        ({"k_gompertz": 0.15, "K": 0.08, "curve": "gompertz"}, 0.08),
        ({"Lmat": 72, "tmat": 12}, BY_MATURITY),
        ({"Lmat": 72, "tmat": 12, "K": 0.1}, 0.1),
    ],
)
def test_k_is_von_bertalanffys_however_the_curve_is_typed(values, K):
    draws = nm.published(**ENDS, **values, n=5)
    np.testing.assert_allclose(draws["K"], K, rtol=1e-8)
    at_birth = nm.m_at_age(draws, [0], method_error="off")["M"]
    np.testing.assert_allclose(at_birth, K * 4**1.5, rtol=1e-8)
    point = nm.estimate(**ENDS, **values, estimators=["jensen_k"])["point"]
    assert point.item() == pytest.approx(1.5 * K)


@pytest.mark.parametrize("tmax", [30, "F=30,M=15"])
def test_a_projection_is_the_least_squares_curve_up_to_tmax(tmax):
    draws = nm.published(**ENDS, k_gompertz=0.15, tmax=tmax, equivalent_k="projection", n=2)
    age = np.linspace(0, 30, 16)
    fitted, _ = optimize.curve_fit(
        lambda x, Linf, K, t0: -Linf * np.expm1(-K * (x - t0)), age, gompertz(age), (100, 0.1, -2)
    )
    found = [draws[name].values[0, 0] for name in ("Linf_vb", "K", "t0_vb")]
    np.testing.assert_allclose(found, fitted, rtol=1e-4)


def test_a_k_at_birth_must_be_asked_for_if_fish_hatch_small():
    typed = {"Linf": 60, "k_logistic": 0.6, "t_inflection": 4, "n": 2}
    with pytest.raises(InputError, match="equivalent_k"):
        nm.published(**typed)
    with warns_of("estimator-out-of-range"):
        nm.published(**typed, equivalent_k="birth")


@pytest.mark.slow
@pytest.mark.parametrize(
    "values", [{"curve": "gompertz", "k_gompertz": 0.15, "K": 0.1}, {"Lmat": 72, "tmat": 12}]
)
def test_an_idle_projection_is_told_of_unless_it_is_a_saved_default(capsys, tmp_path, values):
    with warns_of("no-effect"):
        nm.published(**ENDS, **values, equivalent_k="projection", n=2)
    typed = {name: x for name, x in (ENDS | values).items() if name != "curve"}
    with quiet():
        nm.run(None, values=typed, curve=values.get("curve"), estimator="charnov", out=tmp_path)
    status, _, err = cli(capsys, "run", tmp_path / "run.toml", "--out", tmp_path)
    assert status == 0 and "no effect" not in err


def test_new_values_say_which_of_a_specs_they_displace(tmp_path):
    with quiet():
        nm.run(None, values={"Linf": 60, "K": 0.2, "tmat": 3}, out=tmp_path)
    with warns_of("no-effect"):
        nm.run(tmp_path / "run.toml", values={"K": 0.3, "tmat": 4})


def test_a_copula_keeps_a_typed_curve_and_its_k():
    for own in ({}, {"K": "0.08±0.005"}):
        typed = {"curve": "gompertz", "Linf": 100, "L0": "25±2", "k_gompertz": "0.15±0.02"}
        draws = nm.published(**typed, **own, n=2000, seed=1)
        with quiet():
            copies = nm.fit_copula(draws).sample(2000, seed=1)
        before, after = (nm.m_at_age(x, [1, 9])["M_trait"].median("draw") for x in (draws, copies))
        np.testing.assert_allclose(after, before, rtol=0.02)


def test_draws_that_give_no_k_are_replaced_aloud():
    typed = {"Linf": "100±10", "L0": 25, "Lmat": "80±4", "tmat": "12±1", "seed": 1}
    with warns_of("inputs-disagree", "correlation-not-given"):
        draws = nm.published(**typed)
    assert (draws["Lmat"] < draws["Linf"]).all() and draws.sizes["draw"] == 10_000


def test_a_k_from_maturity_only_restates_it_and_stays_out_of_the_prior():
    typed = {"Linf": 100, "Lmat": 72, "tmat": 12, "seed": 1}
    with quiet():
        estimates = nm.estimate(**typed, L0=25)
        assert not estimates["in_prior"].sel(estimator="hamel_cope_k")
        in_prior = estimates["estimator"].values[estimates["in_prior"].values]
        assert len(in_prior) > 1 and not any("K" in lookup(name).inputs for name in in_prior)


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        ({"curve": "gompertz", "K": 0.15}, "needs k_gompertz. K is always von Bertalanffy's"),
        ({"curve": "gompertz", "k_logistic": 0.1}, "has no k_logistic"),
        ({"k_gompertz": 0.15, "L0": None, "t0": -1}, "has no t0"),
        ({"k_gompertz": 0.15, "t_inflection": 2}, "Give only one"),
        ({"curve": "gompertz", "k_gompertz": 0.15, "L0": None}, "L0 or t_inflection"),
        ({"k_gompertz": 0.15, "equivalent_k": "maturity"}, "needs Lmat and tmat"),
        ({"K": 0.1, "Lmat": 70, "tmat": 9, "equivalent_k": "maturity"}, "Leave out one"),
        ({"Lmat": 20, "tmat": 9}, "not between L0 and Linf in 100%"),
        ({"k_gompertz": 0.15, "L0": 120}, "not below Linf"),
        ({"curve": "vb", "k_gompertz": 0.15}, "Type K in its place"),
        ({"curve": "schnute"}, "cannot be"),
        ({"curve": "richards", "k_richards": 0.2}, "needs b_richards"),
        ({"curve": "somers", "K": 0.2}, "seasons"),
    ],
)
def test_a_curve_that_cannot_be_made_names_its_cure(values, cure):
    with pytest.raises(InputError, match=cure):
        nm.published(**ENDS | values)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--curve", "gompertz", "--equivalent-k", "birth"]])
def test_the_command_says_how_k_was_found_and_its_spec_repeats_it(capsys, tmp_path, flags):
    typed = ["--linf", 100, "--l0", 25, "--value", "k_gompertz=0.15", "--estimator", "cw_early"]
    status, out, err = cli(capsys, "estimate", *typed, *flags, "--out", tmp_path)
    assert status == 0 and "growth rate at birth" in " ".join(out.split()) and "warning" not in err
    again = json.loads(cli(capsys, "run", tmp_path / "run.toml", "--out", tmp_path, "--json")[1])
    at_five = again["m_at_age"][5]["median"]
    assert at_five == pytest.approx(AT_BIRTH * 100 / gompertz(5), rel=1e-3)
    report = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert "Growth followed a Gompertz curve" in report
    assert "VonBert_K" in exported(
        nm.load(tmp_path), tmp_path, "ss3", m="keep", growth="fixed", cv=0.1
    )


def test_a_spec_whose_curve_is_not_that_of_its_rate_is_refused(tmp_path):
    spec = tmp_path / "typed.toml"
    spec.write_text('curve = "vb"\n[values]\nLinf = 100\nL0 = 25\nk_gompertz = 0.15\ntmax = 30\n')
    with pytest.raises(InputError, match="set curve to gompertz"):
        nm.run(spec, seed=1)
