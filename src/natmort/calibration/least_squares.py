"""Least-squares fits of a formula for M, under many sets of weights at once.

Cross-validation, the bootstrap and the jackknife are all refits with different weights on the
stocks, so one batch solver serves for them all. The first axis of each array runs over the fits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from natmort.core.maths import Floats

_DIFFERENCE_STEP = 1e-7  # for derivatives: near the square root of a double's precision
_TOLERANCE = 1e-5  # a fit is done when no coefficient would move by more than this
_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Form:
    """A formula with free coefficients a, b, ..., fitted on the scale of M or of ln M.

    ``predict`` takes the list of coefficients, and then the ``inputs``. ``start`` is a first guess
    at the coefficients. A ``geometric`` form is a geometric-mean regression of ln M on ln tmax.
    """

    inputs: tuple[str, ...]
    start: tuple[float, ...]
    predict: Callable[..., Floats]
    log: bool = False
    geometric: bool = False


def predict(form: Form, coefficients: Floats, stocks: pd.DataFrame) -> Floats:
    """M by fit and stock, from coefficients with a row for each fit."""
    columns = [coefficient[:, np.newaxis] for coefficient in coefficients.T]
    inputs = [stocks[name].to_numpy() for name in form.inputs]
    with np.errstate(all="ignore"):
        return form.predict(columns, *inputs)


def solve(form: Form, stocks: pd.DataFrame, weights: np.ndarray | None = None) -> Floats:
    """Coefficients for each row of weights. With no weights, there is one plain fit."""
    if weights is None:
        weights = np.ones((1, len(stocks)))
        start = np.array(form.start, float)
    else:
        start = solve(form, stocks)[0]
    if form.geometric:
        return _geometric_mean_regression(stocks, weights)
    return _gauss_newton(form, stocks, weights, start)


def covariance(form: Form, stocks: pd.DataFrame) -> Floats:
    """The covariance of the plain fit's coefficients: the residual variance times (J'J)⁻¹.

    A geometric-mean regression takes that of the ordinary one, whose slope has the same SE.
    """
    form = replace(form, geometric=False)
    coefficients = solve(form, stocks)
    errors = _errors(form, coefficients, stocks)
    slopes = _jacobian(form, coefficients, errors, stocks)[0]
    residual_variance = (errors**2).sum() / (len(stocks) - coefficients.size)
    return residual_variance * np.linalg.pinv(slopes @ slopes.T)


def _geometric_mean_regression(stocks: pd.DataFrame, weights: np.ndarray) -> Floats:
    """The line through the means of x = ln tmax and y = ln M, with slope -SD(y) / SD(x)."""
    x = np.log(stocks["tmax"].to_numpy())
    y = np.log(stocks["M"].to_numpy())

    def mean(values: Floats) -> Floats:
        return weights @ values / weights.sum(axis=1)

    variance_x = mean(x * x) - mean(x) ** 2
    variance_y = mean(y * y) - mean(y) ** 2
    slope = -np.sqrt(variance_y / variance_x)
    intercept = mean(y) - slope * mean(x)
    return np.column_stack([intercept, slope])


def _gauss_newton(form: Form, stocks: pd.DataFrame, weights: np.ndarray, start: Floats) -> Floats:
    """A step that makes a fit worse is not taken, and the next one is half as long."""
    fit_count = len(weights)
    coefficients = np.tile(start, (fit_count, 1))
    step_share = np.ones(fit_count)
    active = np.arange(fit_count)  # the fits that are not yet done
    for _ in range(_MOST_ITERATIONS):
        current = coefficients[active]
        weight = weights[active]
        share = step_share[active]

        # The full step is (J'WJ)⁻¹ J'We.
        errors = _errors(form, current, stocks)
        slopes = _jacobian(form, current, errors, stocks)
        weighted_slopes = slopes * weight[:, np.newaxis]
        gradient = weighted_slopes @ errors[..., np.newaxis]
        step = (np.linalg.pinv(weighted_slopes @ slopes.mT) @ gradient).squeeze(axis=-1)

        trial = current - share[:, np.newaxis] * step
        squares_before = (weight * errors**2).sum(axis=1)
        squares_after = (weight * _errors(form, trial, stocks) ** 2).sum(axis=1)
        is_better = squares_after <= squares_before
        coefficients[active[is_better]] = trial[is_better]
        step_share[active] = np.where(is_better, np.minimum(2 * share, 1), share / 2)

        largest_move = np.abs(step).max(axis=1) * step_share[active]
        active = active[largest_move > _TOLERANCE]
        if not active.size:
            break
    return coefficients


def _errors(form: Form, coefficients: Floats, stocks: pd.DataFrame) -> Floats:
    """Fitted minus recorded, by fit and stock, on the form's own scale."""
    fitted = predict(form, coefficients, stocks)
    recorded = stocks["M"].to_numpy()
    with np.errstate(all="ignore"):
        return np.log(fitted / recorded) if form.log else fitted - recorded


def _jacobian(form: Form, coefficients: Floats, errors: Floats, stocks: pd.DataFrame) -> Floats:
    """The derivatives of the errors, by fit, coefficient and stock."""
    slopes = []
    for nudge in _DIFFERENCE_STEP * np.eye(coefficients.shape[1]):
        nudged_errors = _errors(form, coefficients + nudge, stocks)
        slopes.append((nudged_errors - errors) / _DIFFERENCE_STEP)
    return np.stack(slopes, axis=1)
