"""Calibrations on simulated stocks, against the truth and against fits made without natmort."""

import json
from string import ascii_lowercase

import numpy as np
import pandas as pd
import pytest
from helpers import fixed, warns_of
from scipy import optimize, stats

import natmort as nm
from natmort.calibration import then_analysis
from natmort.cli import main
from natmort.errors import InputError
from natmort.estimators import measured

pytestmark = pytest.mark.slow

N = 96
ORDER_EFFECTS = np.linspace(-0.4, 0.4, 12)


def simulated_stocks():
    """ln M = 1 + 0.7 ln K - 0.3 ln Linf + the order's effect + Normal(0, 0.25).

    tmax is 5 / M with a log-SD of 0.2, and temperature has no effect.
    """
    rng = np.random.default_rng(1)
    row = np.arange(N)
    K, Linf = rng.lognormal(np.log(0.25), 0.6, N), rng.lognormal(np.log(50), 0.6, N)
    level = 1 + ORDER_EFFECTS[row // 8]
    M = np.exp(level) * K**0.7 * Linf**-0.3 * rng.lognormal(0, 0.25, N)
    columns = {"M": M, "tmax": 5 / M * rng.lognormal(0, 0.2, N), "K": K, "Linf": Linf}
    return pd.DataFrame(columns | {"T": rng.uniform(4, 28, N)}).assign(
        order=[f"{ascii_lowercase[i // 8]}formes" for i in row],
        family=[f"{'ab'[i // 4 % 2]}idae" for i in row],
        genus=[f"{'ab'[i // 2 % 2]}us" for i in row],
        species=[f"s{i}" for i in row],
    )


STOCKS = simulated_stocks()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What the command writes. One more stock is marked to be left out."""
    folder = tmp_path_factory.mktemp("calibration")
    table = pd.concat([STOCKS.assign(in_paper=1), STOCKS.head(1).assign(M=90, in_paper=0)])
    table.rename(columns={"Linf": "Linf_cm", "T": "Temp"}).to_csv(folder / "s.csv", index=False)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as exit:
        patch.setattr(then_analysis, "BOOTSTRAPS", 2000)
        main(["calibrate", str(folder / "s.csv"), "--seed", "1", "--out", str(folder / "out")])
    assert exit.value.code == 0
    return folder / "out"


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0)


def log_linear(*traits):
    """The coefficients of ln M, their SEs, the fitted M, and each stock's leverage."""
    X = np.column_stack([np.ones(N), np.log(STOCKS[list(traits)])])
    coefficients, (squares,), *_ = np.linalg.lstsq(X, np.log(STOCKS["M"]))
    inverse = np.linalg.inv(X.T @ X)
    se = np.sqrt(squares / (N - X.shape[1]) * np.diag(inverse))
    return coefficients, se, np.exp(X @ coefficients), np.diag(X @ inverse @ X.T)


@pytest.mark.parametrize(
    "model, traits",
    [("hoenig_lm", "tmax"), ("pauly_lm_no_t", "K Linf"), ("pauly_lm", "K Linf T")],
)
def test_a_log_linear_refit_is_ordinary_least_squares(folder, model, traits):
    coefficients, se, fitted, leverage = log_linear(*traits.split())
    rows = table(folder, "refits").loc[model]
    assert (rows["n"] == N).all()
    np.testing.assert_allclose(rows["estimate"], coefficients, atol=1e-4)
    np.testing.assert_allclose(rows["se"], se, rtol=1e-3)

    M, scores = STOCKS["M"], table(folder, "cross_validation").loc[model]
    assert scores["r_squared"] == pytest.approx(np.corrcoef(M, fitted)[0, 1] ** 2, rel=1e-3)
    assert scores["mad"] == pytest.approx(np.abs(M - fitted).mean(), rel=1e-3)
    left_out = M * (fitted / M) ** (1 / (1 - leverage))  # ten folds come close to this
    assert scores["cvpe"] == pytest.approx(np.sqrt(np.mean((M - left_out) ** 2)), rel=0.01)
    assert scores["cvpe"] > 1.01 * np.sqrt(np.mean((M - fitted) ** 2))


@pytest.mark.parametrize(
    "model, formula, start",
    [
        ("one_parameter_tmax", lambda x, a: a / x["tmax"], [4]),
        ("hoenig_nls", lambda x, a, b: a * x["tmax"] ** b, [4, -1]),
        ("one_parameter_k", lambda x, a: a * x["K"], [1]),
        ("two_parameter_k", lambda x, a, b: a + b * x["K"], [0, 1]),
        ("pauly_nls_no_t", lambda x, a, b, c: a * x["K"] ** b * x["Linf"] ** c, [1, 1, 0]),
        (
            "pauly_nls",
            lambda x, a, b, c, d: a * x["K"] ** b * x["Linf"] ** c * x["T"] ** d,
            [1, 1, 0, 0],
        ),
        ("alverson_carney", lambda x, a: 3 * x["K"] / np.expm1(a * x["K"] * x["tmax"]), [0.3]),
    ],
)
def test_a_non_linear_refit_is_scipys(folder, model, formula, start):
    coefficients, covariance = optimize.curve_fit(
        lambda _, *c: formula(STOCKS, *c), np.arange(N), STOCKS["M"], start, ftol=1e-13
    )
    rows = table(folder, "refits").loc[[model]]
    np.testing.assert_allclose(rows["estimate"], coefficients, atol=2e-4)
    np.testing.assert_allclose(rows["se"], np.sqrt(np.diag(covariance)), rtol=2e-3)


def test_the_geometric_refit_and_the_weight_of_the_composite(folder):
    refits = table(folder, "refits")["estimate"]
    x, y = np.log(STOCKS["tmax"]), np.log(STOCKS["M"])
    slope = -y.std() / x.std()
    np.testing.assert_allclose(refits["hoenig_gm"], [y.mean() - slope * x.mean(), slope], 1e-5)
    hoenig, pauly = (STOCKS["M"] - log_linear(*x)[2] for x in (["tmax"], ["K", "Linf", "T"]))
    weight = pauly @ pauly / (pauly @ pauly + hoenig @ hoenig)
    assert refits["hoenig_lm with pauly_lm"] == pytest.approx(weight, rel=1e-4)


def test_the_bootstrap_and_its_bca_interval_are_scipys(folder):
    theirs = stats.bootstrap(
        (STOCKS["M"].to_numpy(), STOCKS["K"].to_numpy()),
        lambda M, K, axis: (M * K).sum(axis) / (K * K).sum(axis),
        paired=True,
        n_resamples=20_000,
        random_state=1,
    )
    ours = table(folder, "refits").loc["one_parameter_k"]
    assert ours["bootstrap_se"] == pytest.approx(theirs.standard_error, rel=0.04)
    assert (ours["bca_low"], ours["bca_high"]) == pytest.approx(
        tuple(theirs.confidence_interval), abs=0.15 * theirs.standard_error
    )


def test_temperature_is_tested_by_walds_statistic(folder):
    coefficients, se, *_ = log_linear("K", "Linf", "T")
    z = coefficients[3] / se[3]
    found = pd.read_csv(folder / "temperature.csv").iloc[0]
    assert list(found[:3]) == pytest.approx(
        [coefficients[3], z**2, 2 * stats.norm.sf(abs(z))], 1e-3
    )
    assert found["bootstrap_share_below_0"] == pytest.approx(stats.norm.sf(z), abs=0.05)


def test_one_temperature_for_all_gives_no_coefficient_of_temperature(monkeypatch):
    monkeypatch.setattr(then_analysis, "BOOTSTRAPS", 100)
    few = STOCKS.head(40).assign(T=12.0)
    models = set(then_analysis.refit_models(few, seed=1)["model"])
    assert "pauly_lm_no_t" in models and not {"pauly_lm", "pauly_nls"} & models


def test_each_estimators_error_is_that_of_its_formula(folder):
    M, K = STOCKS["M"], STOCKS["K"]
    a, b = np.log(5.4 / STOCKS["tmax"] / M), np.log(1.5 * K / M)
    errors = table(folder, "errors")
    for name, error in {"hamel_cope_tmax": a, "jensen_k": b}.items():
        rmse = np.sqrt(np.mean(error**2))
        assert list(errors.loc[name]) == pytest.approx([N, error.mean(), rmse], rel=1e-4)
        assert measured.measured_errors(folder)["errors"][name] == pytest.approx(rmse, abs=5e-4)
    correlation = table(folder, "correlations").loc["hamel_cope_tmax", "jensen_k"]
    assert correlation == pytest.approx(a @ b / np.sqrt((a @ a) * (b @ b)), abs=1e-4)
    historical = table(folder, "historical").loc["jensen_k", "rmse"]
    assert historical == pytest.approx(np.sqrt(np.mean((1.5 * K - M) ** 2)), rel=1e-4)


@pytest.mark.parametrize(
    "name, traits", [("longevity", "tmax"), ("growth", "K Linf"), ("both", "tmax K Linf")]
)
def test_a_bayesian_regression_lands_on_least_squares(folder, name, traits):
    coefficients, se, *_ = log_linear(*traits.split())
    rows = table(folder, "calibration").loc[[f"{name}_{x}" for x in ["intercept", *traits.split()]]]
    np.testing.assert_allclose((rows["mean"] - coefficients) / se, 0, atol=0.15)
    np.testing.assert_allclose(rows["sd"], se, rtol=0.1)


def test_the_taxon_model_recovers_the_simulated_truth(folder):
    found = table(folder, "calibration")
    for name, value in {"taxon_K": 0.7, "taxon_Linf": -0.3, "sigma_stock": 0.25}.items():
        assert abs(found["mean"][name] - value) < 3 * found["sd"][name] < 0.2, name
    for taxon, effect in {"aformes": -0.4, "lformes": 0.4}.items():
        m = nm.m_at_age(fixed(), [5], estimator="taxon_growth", taxon=taxon, calibration=folder)
        truth = np.exp(1 + effect) * 0.2**0.7 * 60**-0.3
        assert np.log(m["M_trait"].item() / truth) == pytest.approx(0, abs=0.25)


def test_predictions_for_species_that_were_left_out_have_the_simulated_error(folder):
    scores = table(folder, "leave_one_out")
    assert scores["coverage"].between(0.9, 0.99).all() and (scores["n"] == N).all()
    by_taxon = 0.25 * np.sqrt(1 + 1 / 7)  # with the order's effect taken from seven other stocks
    assert scores["rmse"]["taxon_growth"] == pytest.approx(by_taxon, rel=0.15)
    best = (0.2**-2 + by_taxon**-2) ** -0.5  # two independent errors, weighed by their precision
    assert scores["rmse"]["combined"] == pytest.approx(best, rel=0.2)


def test_the_files_record_their_command_and_the_stock_that_was_left_out(folder):
    assert len(list(folder.glob("then[1-4].p[nd][gf]"))) == 8
    command = json.loads((folder / "measured.json").read_text())["command"]
    assert command == "natmort calibrate s.csv --seed 1 --out DIR"
    fit = nm.load(folder)
    np.testing.assert_allclose(fit.observed_data["M"], STOCKS["M"])
    assert "s.csv, for an in_paper other than 1: 1 of the rows" in fit.posterior.attrs["warnings"]


def test_a_table_by_length_gives_its_coefficients_and_splits_its_error():
    rng = np.random.default_rng(1)
    stock = np.arange(40).repeat(5)
    share, K = rng.uniform(0.1, 1, 200), rng.uniform(0.1, 1, 40)[stock]
    error = rng.normal(0, 0.4, 40)[stock] + rng.normal(0, 0.3, 200)
    M = np.exp(0.2 - 1.4 * np.log(share) + 0.9 * np.log(K) + error)
    stocks = pd.DataFrame(
        {"M": [*M, None], "L_cm": [*(50 * share), 9], "Linf_cm": 50, "K": [*K, 1]}
    )
    with warns_of("stocks-left-out"):
        posterior = nm.calibrate(stocks, seed=1).posterior

    X = np.column_stack([np.ones(200), np.log(share), np.log(K)])
    betas, (squares,), *_ = np.linalg.lstsq(X, np.log(M))
    for i, beta in enumerate(betas):
        assert posterior[f"beta{i}"].mean() == pytest.approx(beta, abs=0.01)
    assert posterior["sigma_eta"].mean() == pytest.approx(np.sqrt(squares / 197), rel=0.02)
    for name, value in {"sigma_stock": 0.4, "sigma_within": 0.3}.items():
        assert abs(posterior[name].mean() - value) < 3 * posterior[name].std() < 0.2, name


def test_a_calibration_by_longevity_is_used_or_refused(folder):
    with pytest.raises(InputError, match="calibration"):
        nm.recommend(tmax=20, calibration=folder)
    result = nm.run(None, tmax=20, calibration=folder, seed=1)
    assert result.as_dict()["estimator"] == "combined"
    assert result.at_age["M"].median() == pytest.approx(5 / 20, rel=0.05)
