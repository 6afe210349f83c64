"""The manual's recipe for vitalBayes, run as written, against the vignette's formulas in NumPy."""

import re
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import quiet
from snippets import section


@pytest.fixture(scope="module")
def page():
    text = section("recipes.md", "Coming from vitalBayes")
    names = {}
    with quiet():
        exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    plt.close("all")
    return SimpleNamespace(**names)


def some(m):
    """The first few draws of each variable, as columns."""
    few = m.isel(chain=0, draw=slice(40))
    return SimpleNamespace(
        **{k: x.values.reshape(40, -1) for k, x in few.items() if "draw" in x.dims}
    )


def length(p, age):
    if hasattr(p, "k_gompertz"):
        return p.Linf * np.exp(-np.log(p.Linf / p.L0) * np.exp(-p.k_gompertz * age))
    if hasattr(p, "k_logistic"):
        return p.Linf / (1 + (p.Linf / p.L0 - 1) * np.exp(-p.k_logistic * age))
    return p.Linf - (p.Linf - p.L0) * np.exp(-p.K * age)


def chen_watanabe(p, age):
    return p.K * p.Linf / length(p, age)


def two_phase(p, age):
    """As the package has it, which natmort follows from 2/3 of tmat, and below 1/3."""
    ts = 2 / 3 * p.tmat
    late = chen_watanabe(p, ts) * 2 ** ((age - ts) / (p.tmax - ts))
    weight = np.clip(2 * age / ts - 1, 0, 1) / (1 + np.exp(-6 * (age - ts) / (p.tmax - ts)))
    return (1 - weight) * chen_watanabe(p, age) + weight * late


def assert_scaled(m, raw, hazard=lambda p: -np.log(0.001)):
    """Each draw is its raw schedule times H_target / H_raw, from birth to the age at 0.99 Linf."""
    p = some(m)
    np.testing.assert_allclose(length(p, p.tmax), 0.99 * p.Linf)
    life = p.tmax * np.linspace(0, 1, 20_001)
    raw_hazard = np.trapezoid(raw(p, life), life)[:, None]
    np.testing.assert_allclose(p.M, raw(p, m["age"].values) * hazard(p) / raw_hazard, rtol=1e-5)


@pytest.mark.slow
def test_the_three_targets(page):
    assert_scaled(page.mort_p, chen_watanabe)
    assert_scaled(page.mort_then, chen_watanabe, lambda p: 4.899 * p.tmax**-0.916 * p.tmax)
    assert_scaled(page.mort_fixed, chen_watanabe, lambda p: 0.15 * p.tmax)


def test_two_phases_and_their_tables(page):
    assert_scaled(page.mort, two_phase)
    assert len(page.schedules) == len(page.parameters) * len(page.summary) == page.mort["M"].size


def test_typed_curves_and_their_equivalent_k(page):
    for m in (page.mort_vb, page.mort_gomp, page.mort_mat, page.mort_no_rate):
        assert_scaled(m, chen_watanabe)
    p = some(page.mort_gomp)
    np.testing.assert_allclose(p.K, p.k_gompertz * p.L0 * np.log(p.Linf / p.L0) / (p.Linf - p.L0))
    for p in map(some, (page.mort_mat, page.mort_no_rate)):
        np.testing.assert_allclose(p.K, np.log((p.Linf - p.L0) / (p.Linf - p.Lmat)) / p.tmat)
    draws = page.by_maturity.squeeze()
    assert np.corrcoef(draws["Lmat"], draws["tmat"])[0, 1] == pytest.approx(0.5, abs=0.05)


def test_each_method(page):
    def lorenzen(p, age):
        return (length(p, age) / p.Linf) ** p.error_beta1

    assert_scaled(page.by_method["cw_early"], chen_watanabe)
    assert_scaled(
        page.by_method["peterson_wroblewski"], lambda p, x: (length(p, x) ** 3.1) ** -0.25
    )
    assert_scaled(page.by_method["lorenzen2022_regression"], lorenzen)


def test_each_curve(page):
    for m in page.by_curve.values():
        assert_scaled(m, chen_watanabe)
    p = some(page.by_curve["logistic"])
    np.testing.assert_allclose(p.K, p.k_logistic * p.L0 / p.Linf, rtol=1e-6)


def test_single_schedules(page):
    age = page.ages
    vb = SimpleNamespace(Linf=100, L0=25, K=0.08, tmat=12, tmax=np.log(75) / 0.08)
    gompertz = SimpleNamespace(**vars(vb), k_gompertz=0.15)
    grams = 0.0001 * length(gompertz, age) ** 3.1
    share = length(gompertz, age) / 100
    np.testing.assert_allclose(page.M_cw_vb, two_phase(vb, age))
    np.testing.assert_allclose(page.M_cw_gomp[age < 4], chen_watanabe(gompertz, age[age < 4]))
    np.testing.assert_allclose(page.M_pw, 1.92 * grams**-0.25)
    np.testing.assert_allclose(page.M_lor, np.exp(0.28 - 1.3 * np.log(share) + 1.08 * np.log(0.08)))
    np.testing.assert_allclose(page.M_lor_wt, 3.69 * grams**-0.305)
    factor = -np.log(0.001) / np.trapezoid(page.M_cw_gomp, age)
    np.testing.assert_allclose(page.M_scaled, factor * page.M_cw_gomp)


def test_survivorship(page):
    np.testing.assert_allclose(page.life["survival_to_tmax"], 0.001, rtol=1e-6)
    p = some(page.mort)
    factor = p.M[:, :1] / two_phase(p, 0.5)
    youth = p.tmat * np.linspace(0, 1, 5001)
    to_maturity = np.exp(-np.trapezoid(factor * two_phase(p, youth), youth))
    np.testing.assert_allclose(some(page.life).survival_to_maturity[:, 0], to_maturity, rtol=1e-5)
