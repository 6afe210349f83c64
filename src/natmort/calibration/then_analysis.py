"""The least-squares analysis of Then, Hoenig, Hall and Hewitt (2015)."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy

from natmort.core.maths import Floats
from natmort.core.seeds import stream
from natmort.estimators.catalogue import ESTIMATORS

FOLDS = 10  # as in the paper
BOOTSTRAPS = 5000  # as in the paper
REPEATS = 50  # of the cross-validation, so that its result owes little to one random split
_LEAST_WITH_TEMPERATURE = 30  # stocks; with fewer, temperature is left out of the analysis

# A NumPy array with a record for each stock. It is indexed like a DataFrame, but far faster.
Stocks = np.ndarray


@dataclass(frozen=True)
class Model:
    """A formula for M with free coefficients a, b, ..., and how the paper fits it.

    ``formula`` takes the stocks and then the coefficients. The ``method`` is "nls", least squares
    on the scale of M from the guess ``start``; "lm", a regression of ln M on the logs of the
    ``inputs``; or "gm", the geometric-mean regression of those logs.
    """

    inputs: tuple[str, ...]
    formula: Callable[..., Floats]
    method: Literal["nls", "lm", "gm"] = "nls"
    start: tuple[float, ...] = ()

    def fit(self, stocks: Stocks) -> Floats:
        """The coefficients that fit these stocks best."""
        if self.method == "lm":
            return np.linalg.lstsq(_design_matrix(stocks, self.inputs), np.log(stocks["M"]))[0]
        if self.method == "gm":
            x, y = np.log(stocks[self.inputs[0]]), np.log(stocks["M"])
            slope = -y.std() / x.std()
            return np.array([y.mean() - slope * x.mean(), slope])

        def errors(coefficients: Floats) -> Floats:
            return self.formula(stocks, *coefficients) - stocks["M"]

        with np.errstate(all="ignore"):  # a trial step may overflow, and is then not taken
            return scipy.optimize.leastsq(errors, self.start, ftol=1e-12)[0]

    def predict(self, training: Stocks, stocks: Stocks) -> Floats:
        """M for some stocks, from the fit to the ``training`` ones."""
        return self.formula(stocks, *self.fit(training))

    def standard_errors(self, stocks: Stocks) -> Floats:
        """The coefficients' SEs. A geometric-mean regression takes those of the ordinary one."""
        scale: Callable[[Floats], Floats] = np.asarray if self.method == "nls" else np.log
        _, covariance = scipy.optimize.curve_fit(
            lambda _, *coefficients: scale(self.formula(stocks, *coefficients)),
            xdata=np.arange(len(stocks)),
            ydata=scale(stocks["M"]),
            p0=self.fit(stocks),
        )
        return np.sqrt(np.diag(covariance))


def _design_matrix(stocks: Stocks, inputs: Iterable[str]) -> Floats:
    """A column of ones, and then the log of each input."""
    return np.column_stack([np.ones(len(stocks)), *(np.log(stocks[name]) for name in inputs)])


def _log_linear(*inputs: str, method: Literal["lm", "gm"] = "lm") -> Model:
    """ln M = a + b ln x + c ln y ..., for inputs x, y, ..."""

    def formula(stocks: Stocks, *coefficients: float) -> Floats:
        return np.exp(_design_matrix(stocks, inputs) @ coefficients)

    return Model(inputs, formula, method)


# The paper's Table 1. In each formula, x holds the stocks.
MODELS = {
    "one_parameter_tmax": Model(("tmax",), lambda x, a: a / x["tmax"], start=(5,)),
    "hoenig_lm": _log_linear("tmax"),
    "hoenig_gm": _log_linear("tmax", method="gm"),
    "hoenig_nls": Model(("tmax",), lambda x, a, b: a * x["tmax"] ** b, start=(5, -1)),
    "one_parameter_k": Model(("K",), lambda x, a: a * x["K"], start=(1.5,)),
    "two_parameter_k": Model(("K",), lambda x, a, b: a + b * x["K"], start=(0.1, 1.5)),
    "pauly_lm": _log_linear("K", "Linf", "T"),
    "pauly_lm_no_t": _log_linear("K", "Linf"),
    "pauly_nls": Model(
        ("K", "Linf", "T"),
        lambda x, a, b, c, d: a * x["K"] ** b * x["Linf"] ** c * x["T"] ** d,
        start=(2, 0.7, -0.3, 0.2),
    ),
    "pauly_nls_no_t": Model(
        ("K", "Linf"), lambda x, a, b, c: a * x["K"] ** b * x["Linf"] ** c, start=(4, 0.7, -0.3)
    ),
    "alverson_carney": Model(
        ("K", "tmax"), lambda x, a: 3 * x["K"] / np.expm1(a * x["K"] * x["tmax"]), start=(0.38,)
    ),
}
# The models whose coefficients are in the paper's Table 3.
_TABLE_3 = (
    "one_parameter_tmax",
    "hoenig_lm",
    "hoenig_nls",
    "one_parameter_k",
    "two_parameter_k",
    "pauly_nls_no_t",
)
# The paper's "Weighted M": M = p hoenig_lm + (1 - p) pauly_lm.
_WEIGHTED = "hoenig_lm with pauly_lm"
# The estimators that are scored as they were first published.
_HISTORICAL = (
    "hoenig_fish",
    "hoenig_gm_all",
    "hoenig_gm_fish",
    "jensen_k",
    "pauly_length",
    "alverson_carney",
)


def tables(stocks: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """Historical scores, refits, cross-validation, and the test of temperature."""
    results = {"historical": _score_historical(stocks), "refits": refit_models(stocks, seed)}
    if has_temperature(stocks):
        results["temperature"] = _test_temperature(complete_stocks(stocks), seed)
    results["cross_validation"] = _score_models(stocks, seed)
    return results


def usable(stocks: pd.DataFrame, inputs: Iterable[str]) -> Stocks:
    """M and these inputs, for the stocks in which every one is above zero."""
    columns = stocks.reindex(columns=["M", *inputs]).astype(float)
    return np.asarray(columns[(columns > 0).all(axis=1)].to_records(index=False))


def has_temperature(stocks: pd.DataFrame) -> bool:
    """Whether enough stocks have every trait and a temperature, and these are not all the same."""
    T = usable(stocks, ["tmax", "K", "Linf", "T"])["T"]
    return T.size >= _LEAST_WITH_TEMPERATURE and bool(T.min() < T.max())


def complete_stocks(stocks: pd.DataFrame) -> Stocks:
    """The stocks that every model in the analysis can use."""
    traits = ["tmax", "K", "Linf"]
    return usable(stocks, [*traits, "T"] if has_temperature(stocks) else traits)


def _score_historical(all_stocks: pd.DataFrame) -> pd.DataFrame:
    """The RMSE of M under each estimator as published."""
    rows = []
    for name in _HISTORICAL:
        estimator = ESTIMATORS[name]
        stocks = usable(all_stocks, estimator.inputs)
        if len(stocks):
            inputs = {trait: stocks[trait] for trait in estimator.inputs}
            errors = estimator.function(**inputs) - stocks["M"]
            rows.append((name, len(stocks), np.sqrt(np.mean(errors**2))))
    return pd.DataFrame(rows, columns=["id", "n", "rmse"])


def refit_models(all_stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The coefficients of Table 3, and then those of the other models of Table 1.

    As in the paper, a model with temperature is fitted to the stocks that have every trait, and
    any other to all that it can use.
    """
    names = [*_TABLE_3, "hoenig_gm", "pauly_lm_no_t", "alverson_carney"]
    stocks_by_model = {name: usable(all_stocks, MODELS[name].inputs) for name in names}
    complete = complete_stocks(all_stocks)
    if has_temperature(all_stocks):
        stocks_by_model |= {"pauly_lm": complete, "pauly_nls": complete}

    parts = []
    for name, stocks in stocks_by_model.items():
        se = MODELS[name].standard_errors(stocks)
        parts.append(_tabulate_fit(name, "abcd"[: se.size], MODELS[name].fit, se, stocks, seed))
    if has_temperature(all_stocks):
        parts.append(_tabulate_fit(_WEIGHTED, "p", _fit_weight, np.nan, complete, seed))
    return pd.concat(parts)


def _tabulate_fit(
    name: str,
    letters: str,
    fit: Callable[[Stocks], Floats],
    se: Floats | float,
    stocks: Stocks,
    seed: int,
) -> pd.DataFrame:
    """A row for each coefficient, with its model and bootstrap SEs, and its 95% BCa interval."""
    resampled = _bootstrap(fit, stocks, seed)
    return pd.DataFrame(
        {
            "model": name,
            "n": len(stocks),
            "coefficient": list(letters),
            "estimate": fit(stocks),
            "se": se,
            "bootstrap_se": resampled.standard_error,
            "bca_low": resampled.confidence_interval.low,
            "bca_high": resampled.confidence_interval.high,
        }
    )


def _bootstrap(fit: Callable[[Stocks], Floats], stocks: Stocks, seed: int) -> Any:
    """SciPy's BCa bootstrap of a fit's coefficients, by resampling the stocks."""
    with warnings.catch_warnings(action="ignore"):  # an interval that is undefined is left as NaN
        return scipy.stats.bootstrap(
            (np.arange(len(stocks)),),
            lambda rows: fit(stocks[rows]),
            n_resamples=BOOTSTRAPS,
            rng=stream(seed, "bootstrap"),
        )


def _fit_weight(stocks: Stocks) -> Floats:
    """p = Var2 / (Var1 + Var2), the weight of hoenig_lm beside pauly_lm.

    The paper does not define Var. Ours is the mean squared residual on the scale of M, which gives
    its 0.77.
    """
    hoenig = np.mean((MODELS["hoenig_lm"].predict(stocks, stocks) - stocks["M"]) ** 2)
    pauly = np.mean((MODELS["pauly_lm"].predict(stocks, stocks) - stocks["M"]) ** 2)
    return np.array([pauly / (hoenig + pauly)])


def _predict_weighted(training: Stocks, stocks: Stocks) -> Floats:
    """M = p hoenig_lm + (1 - p) pauly_lm, all three fitted to the ``training`` stocks."""
    p = _fit_weight(training)
    hoenig = MODELS["hoenig_lm"].predict(training, stocks)
    pauly = MODELS["pauly_lm"].predict(training, stocks)
    return p * hoenig + (1 - p) * pauly


def _score_models(all_stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """How each model predicts: on the stocks common to every model, and on all that it can use.

    r_squared is the squared correlation of fitted with recorded M, and mad is their mean absolute
    difference.
    """
    common = complete_stocks(all_stocks)

    def score(name: str, predict: Callable[..., Floats], stocks: Stocks) -> dict[str, object]:
        fitted = predict(stocks, stocks)
        return {
            "model": name,
            "n_common": len(common),
            "cvpe_common": _cross_validate(predict, common, seed),
            "n": len(stocks),
            "cvpe": _cross_validate(predict, stocks, seed),
            "r_squared": np.corrcoef(fitted, stocks["M"])[0, 1] ** 2,
            "mad": np.abs(fitted - stocks["M"]).mean(),
        }

    rows = [
        score(name, model.predict, usable(all_stocks, model.inputs))
        for name, model in MODELS.items()
        if "T" not in model.inputs or has_temperature(all_stocks)
    ]
    if has_temperature(all_stocks):
        rows.append(score(_WEIGHTED, _predict_weighted, common))
    return pd.DataFrame(rows)


def _cross_validate(predict: Callable[..., Floats], stocks: Stocks, seed: int) -> float:
    """The paper's CVPE: the RMSE of M when each fold is predicted from the others.

    It is averaged over repeats.
    """
    rng = stream(seed, "folds")
    rmse = []
    for _ in range(REPEATS):
        folds = rng.permutation(len(stocks)) % FOLDS
        predicted = np.empty(len(stocks))
        for fold in range(FOLDS):
            held_out = folds == fold
            predicted[held_out] = predict(stocks[~held_out], stocks[held_out])
        rmse.append(np.sqrt(np.mean((predicted - stocks["M"]) ** 2)))
    return float(np.mean(rmse))


def bootstrap_temperature(stocks: Stocks, seed: int) -> tuple[float, Floats]:
    """The coefficient of ln T, which is the last of pauly_lm; and its value in each resampling."""
    fit = MODELS["pauly_lm"].fit
    return fit(stocks)[-1], _bootstrap(fit, stocks, seed).bootstrap_distribution[-1]


def _test_temperature(stocks: Stocks, seed: int) -> pd.DataFrame:
    """Whether Pauly's equation needs temperature, by Wald's test and by the bootstrap."""
    coefficient, resampled = bootstrap_temperature(stocks, seed)
    chi_square = (coefficient / MODELS["pauly_lm"].standard_errors(stocks)[-1]) ** 2
    row = {
        "coefficient": coefficient,
        "chi_square": chi_square,
        "p": scipy.stats.chi2.sf(chi_square, df=1),
        "bootstrap_share_below_0": (resampled < 0).mean(),
    }
    return pd.DataFrame([row])
