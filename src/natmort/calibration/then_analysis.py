"""The least-squares analysis of Then, Hoenig, Hall and Hewitt (2015)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special, stats

from natmort.calibration.least_squares import Form, covariance, predict, solve
from natmort.core.maths import Floats
from natmort.core.seeds import stream
from natmort.estimators.catalogue import ESTIMATORS

FOLDS = 10  # as in the paper
BOOTSTRAPS = 5000  # as in the paper
REPEATS = 50  # of the cross-validation, so that its result owes little to one random split
LEAST_WITH_TEMPERATURE = 30  # stocks; with fewer, temperature is left out of the analysis


def _inverse_of_tmax(coefficients: list[Floats], tmax: Floats) -> Floats:
    """M = a / tmax."""
    (a,) = coefficients
    return a / tmax


def _proportional_to_k(coefficients: list[Floats], K: Floats) -> Floats:
    """M = a K."""
    (a,) = coefficients
    return a * K


def _linear_in_k(coefficients: list[Floats], K: Floats) -> Floats:
    """M = a + b K."""
    a, b = coefficients
    return a + b * K


def _power(coefficients: list[Floats], *inputs: Floats) -> Floats:
    """M = a x^b y^c ..., for inputs x, y, ..."""
    a, *exponents = coefficients
    return a * np.exp(sum(b * np.log(x) for b, x in zip(exponents, inputs, strict=True)))


def _log_linear(coefficients: list[Floats], *inputs: Floats) -> Floats:
    """ln M = a + b ln x + c ln y ..., for inputs x, y, ..."""
    a, *exponents = coefficients
    return _power([np.exp(a), *exponents], *inputs)


def _alverson_carney(coefficients: list[Floats], K: Floats, tmax: Floats) -> Floats:
    """M = 3 K / (exp(a K tmax) - 1)."""
    (a,) = coefficients
    return 3 * K / (np.exp(a * K * tmax) - 1)


FORMS = {
    "one_parameter_tmax": Form(("tmax",), start=(5,), predict=_inverse_of_tmax),
    "hoenig_lm": Form(("tmax",), start=(1.5, -1), predict=_log_linear, log=True),
    "hoenig_gm": Form(("tmax",), start=(1.5, -1), predict=_log_linear, log=True, geometric=True),
    "hoenig_nls": Form(("tmax",), start=(5, -1), predict=_power),
    "one_parameter_k": Form(("K",), start=(1.5,), predict=_proportional_to_k),
    "two_parameter_k": Form(("K",), start=(0.1, 1.5), predict=_linear_in_k),
    "pauly_lm": Form(("K", "Linf", "T"), start=(0, 0.7, -0.3, 0.3), predict=_log_linear, log=True),
    "pauly_lm_no_t": Form(("K", "Linf"), start=(1, 0.7, -0.3), predict=_log_linear, log=True),
    "pauly_nls": Form(("K", "Linf", "T"), start=(2, 0.7, -0.3, 0.2), predict=_power),
    "pauly_nls_no_t": Form(("K", "Linf"), start=(4, 0.7, -0.3), predict=_power),
    "alverson_carney": Form(("K", "tmax"), start=(0.38,), predict=_alverson_carney),
}
# Where the coefficient of ln T stands among those of pauly_lm, which begin with the intercept.
TEMPERATURE_COEFFICIENT = 1 + FORMS["pauly_lm"].inputs.index("T")

# The forms whose coefficients are in the paper's Table 3.
TABLE_3 = (
    "one_parameter_tmax",
    "hoenig_lm",
    "hoenig_nls",
    "one_parameter_k",
    "two_parameter_k",
    "pauly_nls_no_t",
)
# The two forms of the paper's "Weighted M", and its name in the tables.
COMPOSITE = ("hoenig_lm", "pauly_lm")
COMPOSITE_NAME = " with ".join(COMPOSITE)
# The estimators that are scored as they were first published.
HISTORICAL = (
    "hoenig_fish",
    "hoenig_gm_all",
    "hoenig_gm_fish",
    "jensen_k",
    "pauly_length",
    "alverson_carney",
)


def tables(stocks: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """Historical scores, refits, cross-validation, and the test of temperature."""
    has_temperature = len(usable(stocks, ["tmax", "K", "Linf", "T"])) >= LEAST_WITH_TEMPERATURE
    names = [name for name, form in FORMS.items() if has_temperature or "T" not in form.inputs]
    common = usable(stocks, {trait for name in names for trait in FORMS[name].inputs})

    results = {
        "historical": _historical_scores(stocks),
        "refits": _refits(stocks, common if has_temperature else None, seed),
    }
    scores = [_score(name, stocks, common, seed) for name in names]
    if has_temperature:
        scores.append(_score_of_hoenig_with_pauly(common, seed))
        results["temperature"] = _temperature_test(common, seed)
    results["cross_validation"] = pd.DataFrame(scores)
    return results


def usable(stocks: pd.DataFrame, inputs: Iterable[str]) -> pd.DataFrame:
    """The stocks that have every one of these inputs, above zero."""
    is_positive = stocks.reindex(columns=list(inputs)) > 0
    return stocks[is_positive.all(axis=1)]


def bootstrap(form: Form, stocks: pd.DataFrame, seed: int) -> Floats:
    """Coefficients for each resampling of the stocks."""
    return solve(form, stocks, _times_drawn(len(stocks), seed))


def _times_drawn(n: int, seed: int) -> np.ndarray:
    """How often each of n stocks is in each resampling."""
    return stream(seed, "bootstrap").multinomial(n, np.full(n, 1 / n), BOOTSTRAPS)


def _historical_scores(all_stocks: pd.DataFrame) -> pd.DataFrame:
    """The RMSE of M under each estimator as published."""
    rows = []
    for name in HISTORICAL:
        estimator = ESTIMATORS[name]
        stocks = usable(all_stocks, estimator.inputs)
        if len(stocks):
            inputs = {trait: stocks[trait] for trait in estimator.inputs}
            errors = estimator.function(**inputs) - stocks["M"]
            rows.append((name, len(stocks), np.sqrt(np.mean(errors**2))))
    return pd.DataFrame(rows, columns=["id", "n", "rmse"])


def _refits(stocks: pd.DataFrame, complete: pd.DataFrame | None, seed: int) -> pd.DataFrame:
    """The coefficients of Table 3, and then those of the other models of Table 1.

    As in the paper, a model with temperature is fitted to the ``complete`` stocks, which have every
    trait. It is left out if they are too few, or all have one temperature.
    """
    others = [name for name in FORMS if name not in TABLE_3]
    with_temperature = [name for name in others if "T" in FORMS[name].inputs]
    without_temperature = [name for name in others if name not in with_temperature]
    parts = [_refit(name, stocks, seed) for name in (*TABLE_3, *without_temperature)]
    if complete is not None and complete["T"].nunique() > 1:
        parts += [_refit(name, complete, seed) for name in with_temperature]
        parts.append(_refit_of_composite(complete, seed))
    return pd.concat(parts)


def _refit(name: str, all_stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Coefficients with their model and bootstrap SEs, and 95% BCa intervals."""
    form = FORMS[name]
    stocks = usable(all_stocks, form.inputs)
    estimate = solve(form, stocks)[0]
    resampled = bootstrap(form, stocks, seed)
    jackknifed = solve(form, stocks, 1 - np.eye(len(stocks)))
    low, high = _bca_interval(estimate, resampled, jackknifed)
    return pd.DataFrame(
        {
            "model": name,
            "n": len(stocks),
            "coefficient": list("abcd"[: estimate.size]),
            "estimate": estimate,
            "se": np.sqrt(np.diag(covariance(form, stocks))),
            "bootstrap_se": resampled.std(axis=0, ddof=1),
            "bca_low": low,
            "bca_high": high,
        }
    )


def _refit_of_composite(stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The weight p, with its bootstrap SE and 95% BCa interval. It has no model SE."""
    n = len(stocks)
    estimate = _composite_weight(stocks, np.ones((1, n)))[0]
    resampled = _composite_weight(stocks, _times_drawn(n, seed))
    jackknifed = _composite_weight(stocks, 1 - np.eye(n))
    low, high = _bca_interval(estimate, resampled, jackknifed)
    return pd.DataFrame(
        {
            "model": COMPOSITE_NAME,
            "n": n,
            "coefficient": "p",
            "estimate": estimate,
            "se": np.nan,
            "bootstrap_se": resampled.std(axis=0, ddof=1),
            "bca_low": low,
            "bca_high": high,
        }
    )


def _composite_weight(stocks: pd.DataFrame, weights: np.ndarray) -> Floats:
    """p = Var2 / (Var1 + Var2), in M = p M1 + (1 - p) M2, for each row of weights on the stocks.

    The paper does not define Var. Ours is the mean squared residual on the scale of M, which gives
    its 0.77.
    """

    def variance(name: str) -> Floats:
        fitted = predict(FORMS[name], solve(FORMS[name], stocks, weights), stocks)
        squares = (fitted - stocks["M"].to_numpy()) ** 2
        return np.average(squares, axis=1, weights=weights, keepdims=True)

    first, second = map(variance, COMPOSITE)
    return second / (first + second)


def _bca_interval(estimate: Floats, resampled: Floats, jackknifed: Floats) -> tuple[Floats, Floats]:
    """Each coefficient's 95% bias-corrected and accelerated interval.

    ndtr is the standard normal's distribution function, and ndtri is its inverse. An end is NaN
    where it is undefined, as when every resampled value lies on one side of the estimate.
    """
    bias = special.ndtri((resampled < estimate).mean(axis=0))
    influence = jackknifed.mean(axis=0) - jackknifed
    acceleration = (influence**3).sum(axis=0) / (6 * (influence**2).sum(axis=0) ** 1.5)

    def end(level: float) -> Floats:
        z = bias + special.ndtri(level)
        with np.errstate(invalid="ignore"):
            adjusted_levels = special.ndtr(bias + z / (1 - acceleration * z))
        ends = np.full(estimate.size, np.nan)
        for i in np.flatnonzero(np.isfinite(adjusted_levels)):
            ends[i] = np.quantile(resampled[:, i], adjusted_levels[i])
        return ends

    return end(0.025), end(0.975)


def _score(
    name: str, all_stocks: pd.DataFrame, common: pd.DataFrame, seed: int
) -> dict[str, str | float]:
    """How a form predicts: on the stocks common to every form, and on all that it can use."""
    form = FORMS[name]
    stocks = usable(all_stocks, form.inputs)
    fitted = predict(form, solve(form, stocks), stocks)[0]
    return {
        "model": name,
        "n_common": len(common),
        "cvpe_common": _cvpe([name], common, seed),
        "n": len(stocks),
        "cvpe": _cvpe([name], stocks, seed),
        **_measures_of_fit(fitted, stocks),
    }


def _score_of_hoenig_with_pauly(common: pd.DataFrame, seed: int) -> dict[str, str | float]:
    cvpe = _cvpe(list(COMPOSITE), common, seed)
    p = _composite_weight(common, np.ones((1, len(common)))).item()
    hoenig, pauly = (predict(FORMS[x], solve(FORMS[x], common), common)[0] for x in COMPOSITE)
    return {
        "model": COMPOSITE_NAME,
        "n_common": len(common),
        "cvpe_common": cvpe,
        "n": len(common),
        "cvpe": cvpe,
        **_measures_of_fit(p * hoenig + (1 - p) * pauly, common),
    }


def _measures_of_fit(fitted: Floats, stocks: pd.DataFrame) -> dict[str, float]:
    """The squared correlation of fitted with recorded M, and their mean absolute difference."""
    return {
        "r_squared": np.corrcoef(fitted, stocks["M"])[0, 1] ** 2,
        "mad": np.abs(fitted - stocks["M"]).mean(),
    }


def _cvpe(names: list[str], stocks: pd.DataFrame, seed: int) -> float:
    """The cross-validation prediction error: the RMSE of M, pooled over folds.

    It is averaged over repeats. Several forms are combined with weights inverse to their residual
    variances.
    """
    n = len(stocks)
    held_out = _held_out(n, seed)
    predictions = []
    for name in names:
        coefficients = solve(FORMS[name], stocks, weights=1.0 - held_out)
        predictions.append(predict(FORMS[name], coefficients, stocks))
    errors = np.array(predictions) - stocks["M"].to_numpy()  # by form, fit and stock

    weights = 1 / (errors**2 * ~held_out).sum(axis=-1, keepdims=True)
    combined_errors = (errors * weights).sum(axis=0) / weights.sum(axis=0)
    squares_by_repeat = (combined_errors**2 * held_out).reshape(REPEATS, -1).sum(axis=1)
    return float(np.sqrt(squares_by_repeat / n).mean())


def _held_out(n: int, seed: int) -> np.ndarray:
    """Which of n stocks each fit leaves out. There is a fit for each fold of each repeat."""
    rng = stream(seed, "folds")
    rows = []
    for _ in range(REPEATS):
        fold_of_stock = rng.permutation(n) % FOLDS
        rows += [fold_of_stock == fold for fold in range(FOLDS)]
    return np.array(rows)


def _temperature_test(stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Whether Pauly's equation needs temperature, by Wald's test and by the bootstrap."""
    form = FORMS["pauly_lm"]
    coefficient = solve(form, stocks)[0, TEMPERATURE_COEFFICIENT]
    variance = np.diag(covariance(form, stocks))[TEMPERATURE_COEFFICIENT]
    chi_square = coefficient**2 / variance
    resampled = bootstrap(form, stocks, seed)[:, TEMPERATURE_COEFFICIENT]
    row = {
        "coefficient": coefficient,
        "chi_square": chi_square,
        "p": stats.chi2.sf(chi_square, df=1),
        "bootstrap_share_below_0": (resampled < 0).mean(),
    }
    return pd.DataFrame([row])
