"""Richards's and Somers's curves, against their formulas, printed fits and known truth."""

import numpy as np
import pandas as pd
import pytest
from helpers import STANDARD, exported, real

import natmort as nm
from natmort.errors import InputError

PLAIN = {"errors": "lognormal", "spread": "constant"}
SEASONAL = {"Linf": 30, "K": 0.7, "t0": -0.2, "C": 1.3, "ts": 0.999}
AGES = np.arange(2, 60) / 12
pytestmark = pytest.mark.filterwarnings("ignore::natmort.errors.NatmortWarning")


def somers(age, Linf, K, t0, C, ts):
    def S(t):
        return C * K * np.sin(2 * np.pi * (t - ts)) / (2 * np.pi)

    return Linf * (1 - np.exp(-K * (age - t0) - S(age) + S(t0)))


def seasonal_fish(n=1200, seed=1, **changes):
    rng = np.random.default_rng(seed)
    age = rng.choice(AGES, n)
    length = somers(age, **SEASONAL | changes) * rng.lognormal(0, 0.07, n)
    return pd.DataFrame({"age": age, "length_cm": length})


def assert_recovers(draws, **truth):
    for name, value in truth.items():
        assert abs(draws[name].mean() - value) < 3.5 * draws[name].std(), name


@pytest.mark.parametrize(
    "site, printed",
    [
        (2, [3.59, 2.01, -0.02, 0.88, 1.95]),
        (4, [4.60, 1.05, -0.20, 0.75, 1.28]),
        (9, [4.16, 1.31, -0.21, 0.72, 0.62]),
    ],
)
def test_somers_gives_the_fits_in_table_1_of_ogle_2017(site, printed):
    fish = nm.read(real("tags/ages_mosquitofish.csv"), where={"site": site})
    fit = nm.fit_growth(fish, curve="somers", errors="normal", spread="constant", seed=1)
    assert fit.posterior.attrs["converged"]
    for name, value in zip(["Linf", "K", "t0", "ts", "C"], printed, strict=True):
        assert abs(fit.posterior[name].median() - value) < fit.posterior[name].std(), name


def test_somers_is_recovered_across_the_new_year_and_m_has_no_seasons(tmp_path):
    options = {"estimator": "charnov", "ages": [1, 1.25, 1.5, 3], "copula_draws": 500}
    nm.run(seasonal_fish(), curve="somers", seed=1, out=tmp_path / "out", **options, **PLAIN)
    result = nm.load(tmp_path / "out")
    side = round(float(result.fit.posterior["ts"].mean()))  # of the new year
    assert_recovers(result.fit.posterior, **SEASONAL | {"ts": side - 0.001})
    assert result.fit.posterior["ts"].std() < 0.05
    draws = result.draws
    published = {name: draws[name] for name in SEASONAL}
    predicted = nm.predict_length(result, AGES)["curve"]
    expected = somers(predicted["age"], **published).transpose(*predicted.dims)
    np.testing.assert_allclose(predicted, expected, rtol=1e-6)

    M = result.at_age["M_trait"]
    share = -np.expm1(-draws["K"] * (M["age"] - draws["t0_vb"]))
    np.testing.assert_allclose(M, draws["K"] * share**-1.5)
    assert "VonBert_K" in exported(
        result, tmp_path, "ss3", growth="fixed", ages=range(6), young="hold"
    )


def test_simulated_seasonal_fish_follow_the_published_formula():
    fish = nm.simulate(SEASONAL | {"sigma": 1e-9}, AGES, curve="somers", **PLAIN)
    np.testing.assert_allclose(fish.table["length"], somers(AGES, **SEASONAL), rtol=1e-6)


def test_somers_needs_the_time_of_year():
    with pytest.raises(InputError, match="month_col"):
        nm.fit_growth(nm.example(), curve="somers", caught_at=0.5)


@pytest.mark.slow
def test_somers_takes_groups_a_size_limit_and_months():
    fish = pd.concat(
        [seasonal_fish().assign(sex="F"), seasonal_fish(seed=2, C=0.5).assign(sex="M")]
    )
    months = (fish["age"] * 12).round()
    fish = fish.assign(
        age=months // 12, month=months % 12 + 1, length_cm=fish["length_cm"].round(1)
    )
    options = {"by": "sex", "month_col": "month", "min_length": 12, "trust_ages": True}
    fit = nm.fit_growth(fish.query("length_cm >= 12"), curve="somers", seed=1, **options, **PLAIN)
    assert fit.posterior.attrs["converged"]
    for sex, C in {"F": 1.3, "M": 0.5}.items():
        assert_recovers(fit.posterior.sel(group=sex), Linf=30, K=0.7, C=C)


@pytest.mark.slow
def test_a_comparison_finds_the_seasons():
    ranked = nm.compare(seasonal_fish(), curve=["vb", "richards", "somers"], seed=1, **PLAIN)
    assert ranked.table["curve"][0] == "somers" and ranked.table["weight"][0] > 0.9


@pytest.mark.parametrize(
    "b, other",
    [
        (1, {"K": 0.3, "t0": -1}),
        (0, {"k_gompertz": 0.3, "t_inflection": -1}),
        (-1, {"k_logistic": 0.3, "t_inflection": -1}),
    ],
)
def test_richards_holds_the_other_three_curves(b, other):
    def lengths(**curve):
        draws = nm.published(Linf=60, sigma=0.1, n=1, **curve)
        return nm.predict_length(draws.assign_attrs(reference_length=30, **PLAIN), [0, 1, 5, 20])[
            "curve"
        ]

    ours = lengths(k_richards=0.3, t_inflection=-1, b_richards=b)
    np.testing.assert_allclose(ours, lengths(**other), rtol=1e-6)


def test_richards_with_no_length_at_birth_gives_m_from_its_equivalent(tmp_path):
    truth = {"Linf": 60, "k_richards": 0.2, "t_inflection": -2.5, "b_richards": 1.8}
    model = {"curve": "richards", **PLAIN}
    fish = nm.simulate(truth | {"sigma": 0.05}, range(1, 20), n=1500, seed=1, round_to=0.5, **model)
    result = nm.run(fish, out=tmp_path, seed=1, estimator="charnov", copula_draws=500, **model)
    assert result.converged and "L0" not in result.fit.posterior
    assert_recovers(result.fit.posterior, **truth)
    Linf, k, origin, b = (result.draws[name] for name in truth)
    length = Linf * (1 - b * np.exp(-k * (4 - origin))) ** (1 / b)
    expected = result.draws["K"] * (result.draws["Linf_vb"] / length) ** 1.5
    np.testing.assert_allclose(result.at_age["M_trait"].sel(age=4), expected, rtol=1e-6)
    with pytest.raises(InputError, match="zero or less"):
        nm.m_at_age(result.fit, [0])


def test_a_curve_with_no_plateau_points_to_other_curves():
    fish = nm.simulate(STANDARD | {"K": 0.03, "sigma": 0.05}, range(1, 16), n=300, seed=1, **PLAIN)
    with pytest.warns(nm.errors.NatmortWarning, match="compare.*richards"):
        nm.fit_growth(fish, seed=1, **PLAIN)


def test_richards_that_starts_after_birth_is_projected_from_its_start():
    curve = {"Linf": 60, "k_richards": 0.2, "b_richards": 1, "t_inflection": 0.5, "n": 1}
    draws = nm.published(equivalent_k="projection", **curve)
    assert [draws["K"].item(), draws["t0_vb"].item()] == pytest.approx([0.2, 0.5], rel=1e-4)
    with pytest.raises(InputError, match="projection"):
        nm.published(**curve)
