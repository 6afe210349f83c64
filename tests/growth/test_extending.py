"""New kinds of data, covariates, and the user's own PyMC models."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import STANDARD, cli, notes_of, quiet
from scipy import stats

import natmort as nm
from natmort.core.draws import import_arviz
from natmort.errors import InputError, NatmortWarning

PLAIN = {"errors": "lognormal", "spread": "constant"}
AS_DRAWN = {"cluster": "none", "trust_ages": True}  # the fish are independent, and their ages even


def survey(n=600, slope=0.0, haul_sd=0.0, seed=1):
    """Simulated fish whose ln Linf changes with temperature, and between 20 hauls."""
    rng = np.random.default_rng(seed)
    age, haul, temperature = rng.integers(1, 16, n), rng.integers(20, size=n), rng.normal(12, 2, n)
    effect = slope * (temperature - 12) + haul_sd * stats.norm.ppf((haul + 0.5) / 20)
    length = 60 * -np.expm1(-0.2 * (age + 0.5)) * np.exp(effect + rng.normal(0, 0.06, n))
    return pd.DataFrame({"age": age, "length_cm": length, "temp": temperature, "haul": haul})


def assert_recovers(fit, **truth):
    for name, value in truth.items():
        draws = fit.posterior[name]
        assert abs(draws.mean() - value) < 3.5 * draws.std(), name


def test_tagged_fish_can_join_the_model():
    """By Fabens's model: growth towards Linf over the years at liberty."""
    rng = np.random.default_rng(0)
    start, years = rng.uniform(20, 58, 200), rng.uniform(0.5, 4, 200)
    gain = (60 - start) * -np.expm1(-0.2 * years) + rng.normal(0, 0.5, 200)
    with quiet():
        model = nm.growth_model(survey(150).query("age < 5"), **PLAIN)
        young_alone = nm.fit_growth(model, seed=1)
        with model:
            expected = (model["Linf"] - start) * (1 - pm.math.exp(-model["K"] * years))
            pm.Normal("gain", expected, 0.5, observed=gain)
        with_tags = nm.fit_growth(model, seed=1)
    assert_recovers(with_tags, **STANDARD)
    assert with_tags.posterior["Linf"].std() < 0.1 * young_alone.posterior["Linf"].std()


@pytest.mark.slow
def test_a_covariate_and_a_random_effect_are_recovered(capsys, tmp_path):
    fish = survey(slope=0.03, haul_sd=0.08)
    fish.to_csv(tmp_path / "fish.csv", index=False)
    flags = "--covariate Linf=temp --random-effect Linf=haul --errors lognormal --seed 1".split()
    status, out, _ = cli(capsys, "run", tmp_path / "fish.csv", "--out", tmp_path / "out", *flags)
    assert status == 0 and "Linf changes with temp, and is given at its mean" in out
    fit = nm.load(tmp_path / "out").fit
    assert_recovers(fit, Linf_per_temp=0.03, Linf_by_haul_sd=0.08, **STANDARD)
    by_haul = fit.posterior["Linf_by_haul"].mean(("chain", "draw"))
    assert np.corrcoef(by_haul, stats.norm.ppf((np.arange(20) + 0.5) / 20))[0, 1] > 0.95
    assert "Linf_by_haul[19]" in (tmp_path / "out" / "growth.csv").read_text()


@pytest.mark.slow
def test_your_own_effect_goes_by_pytensor_aloud_and_ends_in_a_report(tmp_path):
    def warm_water(fish):
        X = fish[["temp", "haul"]].to_numpy() - [12, 9.5]
        return X @ pm.StudentT("beta", nu=4, sigma=0.1, shape=2)

    model = nm.growth_model(
        survey(300, slope=0.03), effects={"Linf": warm_water}, **PLAIN, **AS_DRAWN
    )
    with pytest.raises(InputError, match="tape cannot record.*'auto' or 'pytensor'"):
        nm.fit_growth(model, backend="tape")
    with notes_of("tape-stepped-aside"):
        fit = nm.fit_growth(model, seed=1, draws=400)
    assert fit.posterior.attrs["backend"] == "pytensor" and fit.posterior.attrs["converged"]
    assert_recovers(fit, **STANDARD)
    np.testing.assert_allclose(fit.posterior["beta"].mean(("chain", "draw")), [0.03, 0], atol=0.006)
    assert fit.prior["beta"].quantile(0.75) == pytest.approx(0.1 * stats.t.ppf(0.75, 4), rel=0.15)
    with quiet():
        nm.run(fit, out=tmp_path, seed=1, copula_draws=500)
    assert "warm_water (yours)" in (tmp_path / "report.html").read_text("utf-8")
    assert "tape-stepped-aside" in [caveat.code for caveat in nm.load(tmp_path).notes]
    with pytest.raises(InputError, match="saved by name only"):
        nm.run(tmp_path / "run.toml")


def test_named_nodes_take_more_data():
    model = nm.growth_model(survey(100), **PLAIN, **AS_DRAWN)
    with model:
        pm.Normal("at_birth", model.length_at(0.0), 0.01, observed=6.5)
        pm.Deterministic("first_row", model["expected_length"][0])
        pm.Deterministic("constant", pm.math.constant(1.0))
    posterior = nm.fit_growth(model, seed=1).posterior
    assert posterior["L0"].mean() == pytest.approx(6.5, abs=0.01) and posterior.attrs["converged"]
    wanted = posterior["Linf"] * -np.expm1(
        -posterior["K"] * (model.rows["age"][0] - posterior["t0"])
    )
    np.testing.assert_allclose(posterior["first_row"], wanted)
    assert "at_birth" in posterior.attrs["own_model"]


def own_model(discrete=False):
    fish = survey(200)
    with pm.Model() as model:
        Linf, K = pm.LogNormal("Linf", 4, 0.5), pm.LogNormal("K", -1.5, 0.5)
        t0 = pm.Deterministic("t0", -pm.Poisson("weeks", 26) / 52 if discrete else 0 * K - 0.5)
        curve = Linf * (1 - pm.math.exp(-K * (fish["age"].to_numpy() - t0)))
        pm.LogNormal("y", pm.math.log(curve), 0.06, observed=fish["length_cm"].to_numpy())
    return model


def test_a_model_that_is_all_yours_is_fitted_and_nothing_is_assumed_of_it(tmp_path):
    result = nm.run(own_model(), out=tmp_path, seed=1, copula_draws=500)
    assert_recovers(result.fit, Linf=60, K=0.2)
    provenance = nm.load(tmp_path).provenance
    assert provenance.converged and (provenance.curve, provenance.age_clock) == (None, None)
    with pytest.warns(NatmortWarning, match="whether their ages are whole or true"):
        nm.export.write(tmp_path, to="json", out=tmp_path / "m.json", ages=[2, 3])


@pytest.mark.slow
def test_a_discrete_variable_goes_by_pymcs_own_samplers():
    with quiet():
        fit = nm.fit_growth(own_model(discrete=True), seed=1, chains=2, draws=800)
    assert fit.posterior["weeks"].dtype.kind == "i"
    assert_recovers(fit, Linf=60, K=0.2, weeks=26)


def test_a_fit_for_each_fish_serves_arviz():
    fish = survey(200).round().assign(sex=["F", "M", "F", "M", ""] * 40)
    with quiet():
        fit = nm.fit_growth(fish, by="sex", vary="Linf", per_fish=True, seed=1, **PLAIN, **AS_DRAWN)
    observed, posterior = fit.observed_data, fit.posterior
    np.testing.assert_array_equal(observed["length"], fish["length_cm"])
    np.testing.assert_array_equal(observed["row"], np.arange(1, 201))
    assert observed.sizes["pair"] == 200 and (observed["count"] == 1).all()
    female = int(np.flatnonzero(observed["label"] == "F")[0])
    curve = posterior["Linf"].sel(group="F") * -np.expm1(
        -posterior["K"] * (observed["age"][female] - posterior["t0"])
    )
    wanted = stats.lognorm(posterior["sigma"], scale=curve).logpdf(observed["length"][female])
    np.testing.assert_allclose(fit.log_likelihood["length"][..., female], wanted)
    below = (fit.posterior_predictive["length"] < observed["length"]).mean(("chain", "draw"))
    assert stats.kstest(below, "uniform").pvalue > 0.01

    az = import_arviz()
    loo = az.loo(fit)
    assert 3 < (loo.p_loo if hasattr(loo, "p_loo") else loo.p) < 8
    assert (getattr(az, "plot_ppc", None) or az.plot_ppc_dist)(fit) is not None


@pytest.mark.parametrize(
    "options, words",
    [
        ({"covariates": {"Lmat": "temp"}}, "cannot be 'Lmat'"),
        ({"covariates": {"K": "tmp"}}, "Did you mean 'temp'"),
        ({"covariates": {"K": "gaps"}}, "every fish needs its covariates"),
        ({"random_effects": {"K": "gaps"}}, "every fish needs a label"),
        ({"effects": {"K": lambda fish: np.zeros(3)}}, "one number for each of the 50 rows"),
        ({"effects": {"K": "temp"}}, "use covariates"),
    ],
)
def test_bad_effects(options, words):
    with pytest.raises(InputError, match=words):
        nm.growth_model(survey(50).assign(gaps=[None, *range(49)]), **options, **AS_DRAWN)


def test_options_of_the_model_come_too_late_for_a_built_one():
    for function in (nm.fit_growth, nm.run):
        with pytest.raises(InputError, match="built already"):
            function(nm.growth_model(survey(50), **AS_DRAWN), curve="gompertz")
