"""The least-squares analysis of Then, Hoenig, Hall and Hewitt (2015).

Cross-validation, the bootstrap and the jackknife are all refits with different weights on the
stocks, so one batch solver serves for them all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from natmort.core.seeds import stream
from natmort.estimators.catalogue import ESTIMATORS

FOLDS, REPEATS, BOOTSTRAPS = 10, 50, 5000


@dataclass(frozen=True)
class Form:
    """A formula with free coefficients a, b, ..., fitted on the scale of M or of ln M."""

    inputs: tuple[str, ...]
    start: tuple[float, ...]
    predict: Callable[..., Any]
    log: bool = False
    geometric: bool = False


def _power(c: Any, *x: Any) -> Any:
    return c[0] * np.exp(sum(b * np.log(v) for b, v in zip(c[1:], x, strict=True)))


def _log_linear(c: Any, *x: Any) -> Any:
    return _power([np.exp(c[0]), *c[1:]], *x)


FORMS = {
    "one_parameter_tmax": Form(("tmax",), (5,), lambda c, tmax: c[0] / tmax),
    "hoenig_lm": Form(("tmax",), (1.5, -1), _log_linear, log=True),
    "hoenig_gm": Form(("tmax",), (1.5, -1), _log_linear, log=True, geometric=True),
    "hoenig_nls": Form(("tmax",), (5, -1), _power),
    "one_parameter_k": Form(("K",), (1.5,), lambda c, K: c[0] * K),
    "two_parameter_k": Form(("K",), (0.1, 1.5), lambda c, K: c[0] + c[1] * K),
    "pauly_lm": Form(("K", "Linf", "T"), (0, 0.7, -0.3, 0.3), _log_linear, log=True),
    "pauly_lm_no_t": Form(("K", "Linf"), (1, 0.7, -0.3), _log_linear, log=True),
    "pauly_nls": Form(("K", "Linf", "T"), (2, 0.7, -0.3, 0.2), _power),
    "pauly_nls_no_t": Form(("K", "Linf"), (4, 0.7, -0.3), _power),
    "alverson_carney": Form(
        ("K", "tmax"), (0.38,), lambda c, K, t: 3 * K / (np.exp(c[0] * K * t) - 1)
    ),
}
TABLE_3 = (
    "one_parameter_tmax",
    "hoenig_lm",
    "hoenig_nls",
    "one_parameter_k",
    "two_parameter_k",
    "pauly_nls_no_t",
)
HISTORICAL = (
    "hoenig_fish",
    "hoenig_gm_all",
    "hoenig_gm_fish",
    "jensen_k",
    "pauly_length",
    "alverson_carney",
)


def predict(form: Form, c: np.ndarray, stocks: pd.DataFrame) -> np.ndarray:
    """M for each stock, under each row of coefficients."""
    with np.errstate(all="ignore"):
        return form.predict(
            list(c.T[..., None]), *(stocks[name].to_numpy() for name in form.inputs)
        )


def _errors(form: Form, c: np.ndarray, stocks: pd.DataFrame) -> np.ndarray:
    fitted, M = predict(form, c, stocks), stocks["M"].to_numpy()
    with np.errstate(all="ignore"):
        return np.log(fitted / M) if form.log else fitted - M


def _jacobian(form: Form, c: np.ndarray, errors: np.ndarray, stocks: pd.DataFrame) -> np.ndarray:
    steps = 1e-7 * np.eye(c.shape[1])
    return np.stack([(_errors(form, c + step, stocks) - errors) / 1e-7 for step in steps], axis=1)


def solve(form: Form, stocks: pd.DataFrame, weights: np.ndarray | None = None) -> np.ndarray:
    """Least-squares coefficients for each row of weights, by Gauss-Newton with step halving."""
    w = np.ones((1, len(stocks))) if weights is None else weights
    if form.geometric:
        x, y = (np.log(stocks[name].to_numpy()) for name in ("tmax", "M"))
        mean_x, mean_y, square_x, square_y = (w @ v / w.sum(1) for v in (x, y, x * x, y * y))
        slope = -np.sqrt((square_y - mean_y**2) / (square_x - mean_x**2))
        return np.c_[mean_y - slope * mean_x, slope]
    start = form.start if weights is None else solve(form, stocks)[0]
    c, length, active = (
        np.tile(start, (len(w), 1)).astype(float),
        np.ones(len(w)),
        np.arange(len(w)),
    )
    for _ in range(200):
        errors = _errors(form, c[active], stocks)
        slopes = _jacobian(form, c[active], errors, stocks)
        weighted = slopes * w[active, None]
        step = (np.linalg.pinv(weighted @ slopes.mT) @ (weighted @ errors[..., None]))[..., 0]
        trial = c[active] - length[active, None] * step
        before, after = ((w[active] * e**2).sum(1) for e in (errors, _errors(form, trial, stocks)))
        better = after <= before
        c[active[better]] = trial[better]
        length[active] = np.where(better, np.minimum(2 * length[active], 1), length[active] / 2)
        active = active[np.abs(step).max(1) * length[active] > 1e-5]
        if not active.size:
            break
    return c


def usable(stocks: pd.DataFrame, inputs: Any) -> pd.DataFrame:
    return stocks[(stocks.reindex(columns=list(inputs)) > 0).all(axis=1)]


def _covariance(form: Form, stocks: pd.DataFrame) -> np.ndarray:
    c = solve(form, stocks)
    errors = _errors(form, c, stocks)
    slopes = _jacobian(form, c, errors, stocks)[0]
    return (errors**2).sum() / (len(stocks) - c.size) * np.linalg.pinv(slopes @ slopes.T)


def bootstrap(form: Form, stocks: pd.DataFrame, seed: int) -> np.ndarray:
    n = len(stocks)
    return solve(
        form, stocks, stream(seed, "bootstrap").multinomial(n, np.full(n, 1 / n), BOOTSTRAPS)
    )


def _refit(name: str, stocks: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Coefficients with their model and bootstrap SEs, and 95% BCa intervals."""
    form = FORMS[name]
    c, boot = solve(form, stocks)[0], bootstrap(form, stocks, seed)
    jack = solve(form, stocks, 1 - np.eye(len(stocks)))
    gap = jack.mean(0) - jack
    acceleration, bias = (
        (gap**3).sum(0) / (6 * (gap**2).sum(0) ** 1.5),
        special.ndtri((boot < c).mean(0)),
    )
    z = bias + special.ndtri([[0.025], [0.975]])
    levels = special.ndtr(bias + z / (1 - acceleration * z))
    low, high = np.array([np.quantile(x, p) for x, p in zip(boot.T, levels.T, strict=True)]).T
    columns = {
        "model": name,
        "n": len(stocks),
        "coefficient": list("abcd"[: c.size]),
        "estimate": c,
    }
    errors = {
        "se": np.sqrt(np.diag(_covariance(form, stocks))),
        "bootstrap_se": boot.std(0, ddof=1),
    }
    return pd.DataFrame(columns | errors | {"bca_low": low, "bca_high": high})


def _cvpe(names: list[str], stocks: pd.DataFrame, seed: int) -> float:
    """The RMSE of M, pooled over folds and averaged over repeats.

    Several models are averaged, with weights inverse to their residual variances.
    """
    n, rng = len(stocks), stream(seed, "folds")
    fold = np.array([rng.permutation(n) % FOLDS for _ in range(REPEATS)])
    held = (fold[:, None] == np.arange(FOLDS)[:, None]).reshape(-1, n)
    errors = np.array(
        [predict(FORMS[x], solve(FORMS[x], stocks, 1.0 - held), stocks) for x in names]
    )
    errors -= stocks["M"].to_numpy()
    weight = 1 / (errors**2 * ~held).sum(-1, keepdims=True)
    mixed = (errors * weight).sum(0) / weight.sum(0)
    return float(np.sqrt((mixed**2 * held).reshape(REPEATS, -1).sum(1) / n).mean())


def tables(stocks: pd.DataFrame, seed: int) -> dict[str, pd.DataFrame]:
    """Historical scores, refits, cross-validation, and the test of temperature."""
    has_t = len(usable(stocks, ["tmax", "K", "Linf", "T"])) >= 30
    forms = {name: form for name, form in FORMS.items() if has_t or "T" not in form.inputs}
    common = usable(stocks, {x for form in forms.values() for x in form.inputs})
    historical, scores = [], []
    for name in HISTORICAL:
        own = usable(stocks, ESTIMATORS[name].inputs)
        if len(own):
            errors = (
                ESTIMATORS[name].function(*(own[x] for x in ESTIMATORS[name].inputs)) - own["M"]
            )
            historical.append((name, len(own), np.sqrt(np.mean(errors**2))))
    for name, form in forms.items():
        own = usable(stocks, form.inputs)
        fitted = predict(form, solve(form, own), own)[0]
        fit = np.corrcoef(fitted, own["M"])[0, 1] ** 2, np.abs(fitted - own["M"]).mean()
        scores.append(
            (
                name,
                len(common),
                _cvpe([name], common, seed),
                len(own),
                _cvpe([name], own, seed),
                *fit,
            )
        )
    found = {
        "historical": pd.DataFrame(historical, columns=["id", "n", "rmse"]),
        "refits": pd.concat(
            _refit(name, usable(stocks, FORMS[name].inputs), seed) for name in TABLE_3
        ),
    }
    if has_t:
        both = _cvpe(["hoenig_lm", "pauly_lm"], common, seed)
        scores.append(
            ("hoenig_lm with pauly_lm", len(common), both, len(common), both, np.nan, np.nan)
        )
        form = FORMS["pauly_lm"]
        slope = solve(form, common)[0, 3]
        wald, negative = (
            slope**2 / _covariance(form, common)[3, 3],
            bootstrap(form, common, seed)[:, 3] < 0,
        )
        row = {"coefficient": slope, "chi_square": wald, "p": stats.chi2.sf(wald, 1)}
        found["temperature"] = pd.DataFrame([row | {"bootstrap_share_below_0": negative.mean()}])
    columns = ["model", "n_common", "cvpe_common", "n", "cvpe", "r_squared", "mad"]
    return found | {"cross_validation": pd.DataFrame(scores, columns=columns)}
