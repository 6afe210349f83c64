"""Von Bertalanffy's curve by ordinary least squares, as most assessment documents fit it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from natmort.core.maths import Floats

PARAMETERS = ("Linf", "K", "t0")


class LeastSquares(NamedTuple):
    """Estimates and their standard errors, in the order of ``PARAMETERS``."""

    estimates: Floats
    standard_errors: Floats


def length_at(age: Floats, parameters: Floats) -> Floats:
    Linf, K, t0 = parameters
    return Linf * -np.expm1(-K * (age - t0))


def least_squares(fish: pd.DataFrame, start: Floats) -> LeastSquares | None:
    """The fit to ages and lengths with counts; or None if the fish do not fix one."""
    age, length, count = (fish[name].to_numpy(float) for name in ("age", "length", "count"))
    if np.unique(age).size < len(PARAMETERS) or count.sum() <= len(PARAMETERS):
        return None

    def residuals(parameters: Floats) -> Floats:
        return np.sqrt(count) * (length - length_at(age, parameters))

    with np.errstate(over="ignore", invalid="ignore"):
        fit = optimize.least_squares(residuals, start, x_scale="jac", ftol=1e-12, xtol=1e-12)
    if not fit.success or np.linalg.matrix_rank(fit.jac) < len(PARAMETERS):
        return None
    variance = np.sum(fit.fun**2) / (count.sum() - len(PARAMETERS))
    inverse = np.linalg.pinv(fit.jac)
    return LeastSquares(fit.x, np.sqrt(variance * np.diag(inverse @ inverse.T)))
