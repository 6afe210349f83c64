import numpy as np
import pytest
from helpers import fake_posterior, fixed, quiet, real, some_fish

import natmort as nm
from natmort.errors import InputError, NatmortWarning


@pytest.fixture(scope="module")
def fish():
    table, rng = (
        some_fish(1000).table.rename(columns={"length": "length_cm"}),
        np.random.default_rng(0),
    )
    L = table["length_cm"]
    return table.assign(
        mature=(rng.uniform(size=L.size) < 1 / (1 + 19 ** (-(L - 36) / 8))).astype(int),
        weight_kg=0.008 * L**3.1 * rng.lognormal(0, 0.1, L.size) / 1000,
        total_mm=10.7 * L * rng.lognormal(0, 0.01, L.size),
        sex=rng.choice(["F", "M"], L.size),
    )


def assert_recovers(fit, **truth):
    for name, value in truth.items():
        draws, sample = fit.posterior[name], ("chain", "draw")
        assert (abs(draws.mean(sample) - value) < 3 * draws.std(sample)).all(), name


@pytest.mark.parametrize("by", [None, "sex"])
def test_simulated_truth_is_recovered(fish, by):
    assert_recovers(nm.fit_maturity(fish, by=by, seed=1), Lmat=36, Lmat_width=8)
    fit = nm.fit_length_weight(fish, weight_col="weight_kg", total_col="total_mm", by=by, seed=1)
    assert_recovers(fit, lw_a=0.008, lw_b=3.1, lw_sigma=0.1, total_ratio=1.07)


def test_a_run_joins_the_traits_and_can_take_k_from_maturity(fish):
    options = {"curve": "gompertz", "equivalent_k": "maturity", "weight_col": "weight_kg"}
    with quiet():
        draws = nm.run(
            fish, seed=1, copula_draws=500, errors="lognormal", chains=2, **options
        ).draws
    gap = np.log((draws["Linf"] - draws["L0"]) / (draws["Linf"] - draws["Lmat"]))
    np.testing.assert_allclose(draws["K"], gap / draws["tmat"])
    assert draws["lw_b"].median() == pytest.approx(3.1, abs=0.03)


def test_the_silky_shark_matures_at_the_published_age():
    fit = nm.fit_maturity(real("fish/silky_shark_female.csv"), seed=1)
    assert_recovers(fit, tmat=13.95, tmat_width=16.53 - 13.95)


def test_the_sheephead_bound_matches_quadrature():
    bound = nm.fit_asymptote(real("fish/sheephead_lengths.csv"), seed=1).posterior["Lmax"]
    assert bound.mean() == pytest.approx(70.21, abs=0.08)
    assert list(bound.quantile([0.025, 0.975])) == pytest.approx([68.91, 72.16], abs=0.25)


def test_the_hake_fix_no_bound_and_linf_is_a_choice():
    with pytest.warns(NatmortWarning) as caught:
        fit = nm.fit_asymptote(real("fish/hake_chile.csv"), as_linf=True, seed=1)
    said = " ".join(str(w.message) for w in caught)
    assert "do not fix an upper bound" in said and "raises M" in said and "Linf" in fit.posterior


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda t: t.assign(mature=0), "immature by the column 'mature' in group 'F'"),
        (
            lambda t: t.assign(mature=t["mature"] + 2),
            "mature is '[23]' .*, but maturity must be 0 or 1",
        ),
        (lambda t: t.assign(mature=1 - t["mature"]), "falls with length"),
        (lambda t: t.drop(columns="mature"), "no maturity column"),
    ],
)
def test_bad_maturity(fish, change, words):
    with pytest.raises(InputError, match=words):
        nm.fit_maturity(change(fish), by="sex")


def test_weight_needs_a_unit(fish):
    with pytest.raises(InputError, match="unit of 'weight'"):
        nm.fit_length_weight(fish.rename(columns={"weight_kg": "weight"}))


def test_lmat_above_linf_is_refused_when_draws_join():
    with pytest.raises(InputError, match=r"Lmat \(70\) is not below Linf"):
        nm.fit_copula([fake_posterior(), fixed(Lmat=70)[["Lmat"]]])
