"""The models of Then et al. (2015) whose coefficients are natmort's refit."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from helpers import cli, fixed, quiet, real, warns_of
from scipy import optimize

import natmort as nm
from natmort.calibration import then_analysis
from natmort.estimators.catalogue import ESTIMATORS, lookup
from natmort.estimators.correlations import loadings
from natmort.estimators.measured import shipped
from natmort.mortality.level import least_variance_weights

FORM_OF = {
    "then_gm": "hoenig_gm",
    "then_pauly_lm": "pauly_lm",
    "then_pauly_lm_no_t": "pauly_lm_no_t",
    "then_pauly_nls": "pauly_nls",
    "then_alverson_carney": "alverson_carney",
}
REFITS = [*FORM_OF, "then_weighted"]
FISH = dict(tmax=15, K=0.2, Linf=60, temperature=12)


@pytest.fixture(scope="module")
def stocks():
    table = pd.read_csv(real("mortality/then2015.csv")).query("in_paper == 1")
    return table.rename(columns={"Linf_cm": "Linf", "Temp": "T"})[["M", "tmax", "K", "Linf", "T"]]


@pytest.fixture(scope="module")
def refits(stocks):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(then_analysis, "BOOTSTRAPS", 200)
        return then_analysis.refit_models(stocks, seed=1).set_index("model")


def estimates(name, stocks):
    estimator = lookup(name)
    return estimator.function(**{trait: stocks[trait] for trait in estimator.inputs})


def log_errors(name, stocks):
    return np.log(stocks["M"] / estimates(name, stocks))


def log_linear(stocks, traits):
    X = np.column_stack([np.ones(len(stocks)), np.log(stocks[traits])])
    coefficients = np.linalg.lstsq(X, np.log(stocks["M"]))[0]
    return coefficients, np.exp(X @ coefficients)


def geometric(stocks):
    x = np.log(stocks["tmax"])
    y = np.log(stocks["M"])
    slope = np.sign(x.corr(y)) * y.std() / x.std()
    intercept = y.mean() - slope * x.mean()
    return [intercept, slope], np.exp(intercept + slope * x)


def non_linear(stocks, formula, start):
    fit = optimize.least_squares(lambda c: formula(stocks, *c) - stocks["M"], start, ftol=1e-14)
    return fit.x, formula(stocks, *fit.x)


def pauly(x, a, b, c, d):
    return a * x["K"] ** b * x["Linf"] ** c * x["T"] ** d


def alverson_carney(x, a):
    return 3 * x["K"] / (np.exp(a * x["K"] * x["tmax"]) - 1)


@pytest.mark.parametrize(
    "name, needs, n, fit",
    [
        ("then_gm", ["tmax"], 226, geometric),
        ("then_pauly_lm", None, 215, lambda x: log_linear(x, ["K", "Linf", "T"])),
        ("then_pauly_lm_no_t", ["K", "Linf"], 218, lambda x: log_linear(x, ["K", "Linf"])),
        ("then_pauly_nls", None, 215, lambda x: non_linear(x, pauly, [1, 1, 0, 0])),
        ("then_alverson_carney", None, 215, lambda x: non_linear(x, alverson_carney, [0.3])),
    ],
)
def test_an_independent_fit_gives_the_estimator_and_the_table(stocks, refits, name, needs, n, fit):
    used = stocks.dropna(subset=needs)
    coefficients, fitted = fit(used)
    rows = refits.loc[[FORM_OF[name]]]
    assert len(used) == n and (rows["n"] == n).all()  # as in the paper's Table 2
    np.testing.assert_allclose(rows["estimate"], coefficients, atol=1e-4)
    np.testing.assert_allclose(estimates(name, used), fitted, rtol=2e-3)


@pytest.mark.parametrize(
    "name, r_squared, mad",
    [
        ("then_gm", 0.88, 0.24),
        ("then_pauly_lm", 0.51, 0.34),
        ("then_pauly_lm_no_t", 0.49, 0.35),
        ("then_pauly_nls", 0.53, 0.35),
        ("then_alverson_carney", 0.81, 0.26),
        ("then_weighted", 0.86, 0.19),
    ],
)
def test_table_2_of_the_paper(stocks, name, r_squared, mad):
    used = stocks.dropna(subset=["tmax", *lookup(name).inputs] if "no_t" not in name else "K")
    M = estimates(name, used)
    assert M.corr(used["M"]) ** 2 == pytest.approx(r_squared, abs=0.006)
    assert (M - used["M"]).abs().mean() == pytest.approx(mad, abs=0.006)


def test_the_figures_in_the_papers_text(stocks, refits):
    complete = stocks.dropna()
    assert round(refits.loc["pauly_lm", "estimate"].iloc[3], 3) == 0.196
    residual_se = np.sqrt((log_errors("then_pauly_lm", complete) ** 2).sum() / (215 - 4))
    assert round(residual_se, 2) == 0.83
    hoenig = complete["M"] - log_linear(complete, ["tmax"])[1]
    pauly = complete["M"] - log_linear(complete, ["K", "Linf", "T"])[1]
    assert round(hoenig.corr(pauly) ** 2, 3) == 0.003
    weight = refits.loc["hoenig_lm with pauly_lm"]
    assert weight["estimate"] == pytest.approx(pauly @ pauly / (pauly @ pauly + hoenig @ hoenig))
    assert weight["bca_low"] < round(weight["estimate"], 2) == 0.77 < weight["bca_high"]


@pytest.mark.parametrize("name", REFITS)
def test_the_error_and_its_correlation_are_those_of_the_stocks(stocks, name):
    own = log_errors(name, stocks.dropna())
    assert round(np.sqrt(np.mean(own**2)), 3) == lookup(name).log_sd
    assert lookup(name).correlations
    for other, correlation in lookup(name).correlations.items():
        kin = log_errors(other, stocks.dropna())
        assert round(own @ kin / np.sqrt((own @ own) * (kin @ kin)), 3) == correlation


def test_no_pair_claims_a_precision_that_the_stocks_deny(stocks):
    names = [*REFITS, "then_lm", "then_nls", "then_growth", "pauly_length", "alverson_carney"]
    errors = pd.DataFrame({name: log_errors(name, stocks.dropna()) for name in names})
    for pair in map(list, itertools.combinations(names, 2)):
        sd = np.sqrt((errors[pair] ** 2).mean()).to_numpy()
        scaled = loadings([lookup(name) for name in pair], shipped()) * sd[:, None]
        weights = least_variance_weights(scaled @ scaled.T)
        actual = np.sqrt(np.mean((errors[pair] @ weights) ** 2))
        assert np.linalg.norm(weights @ scaled) > 0.97 * actual, pair


@pytest.mark.parametrize("method", ["correlated", "mixture"])
def test_they_are_listed_but_move_no_default(monkeypatch, method):
    with_them = nm.estimate(**FISH, seed=1)
    assert not with_them["in_prior"].sel(estimator=REFITS).any()
    others = [name for name in ESTIMATORS if name not in REFITS]
    monkeypatch.setattr("natmort.mortality.estimates.ESTIMATORS", others)
    without = nm.estimate(**FISH, seed=1)
    assert with_them["M"].drop_sel(estimator=REFITS).equals(without["M"])
    priors = [nm.combine(x, method=method)["M"] for x in (with_them, without)]
    np.testing.assert_allclose(*priors, rtol=1e-12)


@pytest.mark.parametrize("name", REFITS)
def test_each_can_be_named(capsys, name):
    point = nm.estimate(**FISH)["point"].sel(estimator=name).item()
    flags = ["--tmax", 15, "--k", 0.2, "--linf", 60, "--temperature", 12]
    status, out, _ = cli(capsys, "estimate", *flags, "--estimators", name, "--json")
    prior = json.loads(out)["combined"]
    assert status == 0
    assert (prior["median"], prior["log_sd"]) == pytest.approx((point, lookup(name).log_sd))
    m = nm.m_at_age(fixed(temperature=12), [5], estimator=name, tmax=15)
    assert m["M_trait"].median() == pytest.approx(point)


@pytest.mark.parametrize(
    "name, change",
    [
        ("then_pauly_lm", {"temperature": 2}),
        ("then_pauly_nls", {"temperature": 2}),
        ("then_weighted", {"temperature": 2}),
        ("then_alverson_carney", {"tmax": 33}),
    ],
)
def test_they_have_the_limits_of_their_kin(name, change):
    outside = nm.estimate(**FISH | change, estimators=[name])
    assert outside["broken_down"]
    with warns_of("estimator-out-of-range"):
        nm.combine(outside)


def test_the_geometric_refit_keeps_its_weight_to_the_oldest_stock():
    with quiet():
        assert not nm.estimate(tmax=200, estimators=["then_gm"])["extrapolated"]


def test_a_calibration_that_lacks_the_nearest_kin_falls_back_on_the_basis():
    figures = {"errors": {"hamel_cope_tmax": 0.4, "hamel_cope_k": 0.9}, "correlations": np.eye(2)}
    kin, refit = loadings([lookup("hamel_cope_k"), lookup("then_alverson_carney")], figures)
    assert kin @ refit == pytest.approx(0.95)
