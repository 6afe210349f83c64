import json
import re

import numpy as np
import pytest
from helpers import ROOT, fixed, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import natmort as nm
from natmort.errors import InputError
from natmort.estimators.catalogue import ESTIMATORS

STANDARD = dict(tmax=20, Linf=60, K=0.2, t0=-0.5, tmat=4, Lmat=40, length=30, temperature=12)
STANDARD |= dict(weight=1000, GSI=0.15, body_energy=100, M_ref=0.27, L_ref=45, M_inf=0.2)
ANCHOVY = dict(tmax=3, Linf=12.93, Winf=20.79, K=0.23, t0=-1.23, lw_b=3.22, tmat=0.83, length=3)
SEAHORSE = dict(
    tmax=5.5, Linf=19.76, Winf=17.3, K=0.571, t0=-0.91, lw_b=3.276, tmat=0.49, temperature=19
)
GROWTH = dict(Linf=60, K=0.2, t0=-0.5)
SHARK = dict(Linf=100, L0=25, K=0.1, tmat=10)
# Computed by hand for the standard fish. The anchovy and seahorse are Kenchington's (2014), and
# the single inputs are from Hamel & Cope (2022) and Andrews & Mangel (2012).
REFERENCE = [
    (
        STANDARD,
        """hamel_cope_tmax 0.2700 hamel2015_tmax 0.2187 then_nls 0.31504 then_lm 0.27017
        then_1p 0.25545 hoenig_mollusc 0.28296 hoenig_cetacean 0.18744 hoenig_gm_mollusc 0.26871
        hoenig_gm_cetacean 0.23064 hewitt_hoenig 0.2110 survival_p 0.23026 dureuil_tmax 0.19351
        dureuil_p 0.20143 brey 0.18048 hamel_cope_k 0.3100 hamel2015_k 0.3506 jensen_k_emp 0.3200
        jensen2001 0.5040 then_k1 0.3384 then_k2 0.4080 then_growth 0.32934 ralston 0.4374
        frisk_k 0.22178 jensen_tmat 0.4125 charnov_berrigan 0.5000 hisano 0.36667
        frisk_tmat 0.27548 rikhter_efanov 0.40559 roff 0.48958 beverton 0.3000
        gunderson_dygert 0.2820 gunderson1997 0.2685 hamel_gsi 0.27255 charnov 0.56569
        charnov_regression 0.52004 gislason 0.52755 lorenzen2022_growth 0.57287 lorenzen_glim 0.405
        gulland 0.56569 peterson_wroblewski 0.51056 mcgurk1986_pw 0.5105 lorenzen1996 0.41032
        lorenzen1996_ocean 0.44877 mccoy_gillooly 0.53333 cw_mean 0.27018
        lorenzen2022_regression 0.57287 lorenzen1996_regression 0.44877""",
    ),
    (
        STANDARD,
        """then_gm 0.2618 then_pauly_lm 0.2705 then_pauly_lm_no_t 0.2858
        then_pauly_nls 0.2887 then_alverson_carney 0.1442 then_weighted 0.2703""",
    ),
    (
        ANCHOVY,
        """hoenig_fish 1.4196 hoenig_gm_all 1.6852 hoenig_gm_fish 1.8297 alverson_carney 2.3016
        zhang_megrey_demersal 1.1674 charnov 2.0580 gislason 2.7110""",
    ),
    (
        SEAHORSE,
        """hoenig_all 0.79131 jensen_k 0.86 pauly_length 1.1620 pauly_weight 1.3017
        zhang_megrey_pelagic 0.32844 rikhter_efanov 2.3871 rikhter_efanov_2 1.5280""",
    ),
    (
        dict(tmax=10, K=0.0683, tmat=6),
        "hamel_cope_tmax 0.54 hamel2015_tmax 0.44 jensen_k 0.10 jensen_tmat 0.275",
    ),
    (dict(weight=150), "lorenzen1996 0.70861 peterson_wroblewski 0.820"),
    (dict(weight=5840), "lorenzen1996 0.24683 peterson_wroblewski 0.328"),
    (dict(dry_weight=5840), "peterson_wroblewski 0.22"),
    (GROWTH | dict(age=1), "cw_early 0.77166 cw_original 0.77166"),
    (GROWTH | dict(age=5), "cw_early 0.29979"),
    (GROWTH | dict(age=15), "cw_original 0.21066"),
    (GROWTH | dict(age=20), "cw_original 0.21603"),
    (GROWTH | dict(age=30), "cw_original 0.33718"),
    (GROWTH | dict(age=10.08, tmax=20), "dureuil_juvenile 0.20143"),
    (GROWTH | dict(age=1, tmax=20), "dureuil_juvenile 0.6833"),
    (SHARK | dict(age=1), "cw_vitalbayes 0.31117 cw_vitalbayes_logistic 0.31117"),
    (SHARK | dict(age=10), "cw_vitalbayes 0.16037"),
    (SHARK | dict(age=30), "cw_vitalbayes 0.25010"),
]


@pytest.mark.parametrize("inputs, text", REFERENCE, ids=range(len(REFERENCE)))
def test_reference_values_to_their_printed_precision(inputs, text):
    wanted = dict(zip(text.split()[::2], text.split()[1::2], strict=True))
    found = nm.estimate(nm.published(n=2, **inputs), estimators=list(wanted))["point"]
    for name, value in wanted.items():
        assert f"{found.sel(estimator=name).item():.{len(value) - 2}f}" == value, name


def test_every_estimator_has_a_reference_an_error_and_a_line_in_the_manual():
    referenced = {word for _, text in REFERENCE for word in text.split()[::2]}
    table = nm.estimators.table().set_index("id")
    assert set(table.index) - referenced == {"taxon_growth"}
    assert (table["log_sd"] > 0.3).all() and (table[["formula", "citation", "inputs"]] != "").all(
        axis=None
    )
    manual = (ROOT / "docs" / "estimators.md").read_text("utf-8")
    for name, row in table.iterrows():
        assert (
            f"| `{name}` | {row['formula']} |" in manual
            and f"| {row['log_sd']:g}, {row['error_source']} |" in manual
        )


def test_the_formula_that_is_shown_is_the_one_that_is_computed():
    values = dict(tmax=20, Linf=60, K=0.2, t0=-0.5, tmat=4, Lmat=40, L=30, T=12, GSI=0.15)
    values |= dict(W=900, W_dry=150, Winf=2000, body_energy=100, M_ref=0.27, L_ref=45, M_inf=0.2)
    in_words = {"then_weighted", "taxon_growth", "dureuil_juvenile", "cw_original", "cw_mean"}
    in_words |= {"cw_vitalbayes", "cw_vitalbayes_logistic"}
    for name in ESTIMATORS.keys() - in_words:
        estimator = ESTIMATORS[name]
        formula, _, defaults = estimator.formula.partition("; ")
        code = formula.split(",")[0].replace("^", "**").replace("·", "*")
        code = re.sub(r"(?<=[\w)]) (?=[\w(])", " * ", code)
        known = {"exp": np.exp, "ln": np.log} | values | eval(f"dict({defaults})")
        given = {x: values[x] for x in estimator.inputs if x in values}
        assert eval(code, known) == pytest.approx(estimator.function(**given), rel=1e-12), name


@pytest.mark.parametrize(
    "name", ["cw_vitalbayes", "cw_vitalbayes_logistic", "cw_original", "dureuil_juvenile"]
)
def test_two_phase_forms_are_continuous_and_integrate_exactly(name):
    draws, options = fixed(tmat=6, tmax=20), {"estimator": name, "method_error": "off", "tmax": 20}
    age = np.linspace(1, 20, 19_001)
    with quiet():
        M = nm.m_at_age(draws, age, **options)["M"].values.ravel()
        scaled = nm.m_at_age(draws, age, scale_to=0.3, scale_ages=(1, 20), **options)["M"]
    assert np.abs(np.diff(np.log(M))).max() < 1e-3
    assert integrate.simpson(scaled.values.ravel(), x=age) / 19 == pytest.approx(0.3, abs=1e-7)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.floats(0.01, 3), st.floats(-3, 1), st.floats(0.3, 60), st.floats(0, 80))
def test_no_estimator_is_ever_silently_impossible(K, t0, tmat, age):
    with quiet():
        found = nm.estimate(
            fixed(K=K, t0=t0, tmat=tmat, age=age, tmax=20, temperature=0, lw_a=0.01, lw_b=3)
        )
    assert np.isfinite(found["M"]).all() and (found["M"] > 0).all()
    assert {*found["estimator"].values, *json.loads(found.attrs["skipped"])} == set(ESTIMATORS)


@pytest.mark.parametrize(
    "inputs, name, words",
    [
        (GROWTH, "pauly_length", "pauly_length needs temperature"),
        (dict(tmat=30), "rikhter_efanov", "rikhter_efanov gives an M that is negative.*tmat 30"),
        (GROWTH | dict(age=40), "cw_original", "cw_original gives an M that is negative"),
        (GROWTH | dict(t0=0.2, age=4), "cw_original", "undefined"),
    ],
)
def test_a_missing_or_bad_input_is_an_error_alone_and_skipped_in_a_table(inputs, name, words):
    with pytest.raises(InputError, match=words):
        nm.estimate(estimators=[name], **inputs)
    assert name in json.loads(nm.estimate(**inputs).attrs["skipped"])


def test_total_length_reaches_the_estimators_that_need_it():
    plain, converted = (
        nm.estimate(fixed(length=30, **x))["point"] for x in ({}, {"total_ratio": 1.1})
    )
    ratio = (converted / plain).sel(estimator=["then_growth", "charnov"])
    np.testing.assert_allclose(ratio, [1.1**-0.33, 1])


def test_you_can_add_your_own(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "mine", None)
    nm.estimators.register("mine", lambda tmax: 6 / tmax, log_sd=0.5, basis="longevity")
    found = nm.estimate(tmax=20)
    assert found["point"].sel(estimator="mine") == 0.3 and nm.combine(found)["log_sd"] > 0.4
    with pytest.raises(InputError, match="taken"):
        nm.estimators.register("charnov", lambda K: K, log_sd=0.5)
