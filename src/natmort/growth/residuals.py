"""How the fish sit against a fitted curve, and the least-squares curve to set beside it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from scipy import special

from natmort.core.draws import as_draws, each_place, groups_of
from natmort.core.maths import Floats
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource
from natmort.errors import InputError
from natmort.growth.curves import VON_BERTALANFFY, identify_curve
from natmort.growth.error_laws import Scatter

PARAMETERS = ("Linf", "K", "t0")


def read_fit_group(fit: DrawsSource, name: str) -> xr.Dataset:
    """Return one of ArviZ's groups, such as ``observed_data``, from a fit or a result's fit."""
    groups = groups_of(getattr(fit, "fit", fit))
    if name not in groups:
        raise InputError(f"This needs a fit from fit_growth, which holds its {name}.")
    return groups[name]


def chains_of(source: DrawsSource) -> xr.Dataset:
    """The draws of a fit. For a result they are its chains, and not its copula's draws."""
    return as_draws(getattr(source, "fit", None) or source)


def observed_fish(fit: DrawsSource, group: str | None = None) -> pd.DataFrame:
    """The aged fish of a fit, or of one of its groups, as ages and lengths with counts."""
    observed = read_fit_group(fit, "observed_data")
    if "count" not in observed or "age" not in observed:
        raise InputError("This needs a fit from fit_growth, which holds its ages and counts.")
    fish = observed.to_dataframe().dropna(subset="age")
    return fish if group is None else fish[fish["label"] == group]


def residuals(fit: DrawsSource) -> pd.DataFrame:
    """Quantile residuals at the posterior median: standard normal if the model is right."""
    draws = chains_of(fit)
    scatter = Scatter.of(draws)
    by_group = []
    every_fish = observed_fish(fit)
    keys = {"group": "label"} if "group" in draws.dims else {}
    keys |= {"year": "year"} if "year" in every_fish else {}
    of_every_curve = draws.median(SAMPLE)
    for at, place in each_place(draws, list(keys)):
        medians = {name: float(x.median()) for name, x in of_every_curve.isel(place).items()}
        fish = every_fish
        for dim, key in keys.items():
            fish = fish[fish[key] == (int(at[dim]) if dim == "year" else at[dim])]
        if fish.empty:
            continue
        age = fish["age"].to_numpy()
        curve = identify_curve(draws).length(medians, age)
        z = scatter.standardise(medians, curve, age, fish["length"].to_numpy())
        share_below = scatter.law.standard_cdf(medians, z).clip(1e-15, 1 - 1e-15)
        by_group.append(fish.assign(residual=special.ndtri(share_below)))
    return pd.concat(by_group)


class LeastSquares(NamedTuple):
    """Estimates and their standard errors, in the order of ``PARAMETERS``."""

    estimates: Floats
    standard_errors: Floats


def length_at(age: Floats, parameters: Floats) -> Floats:
    """Von Bertalanffy's length at some ages, for a vector of Linf, K and t0."""
    return VON_BERTALANFFY.length(dict(zip(PARAMETERS, parameters, strict=True)), age)


def least_squares(fish: pd.DataFrame, start: Floats) -> LeastSquares | None:
    """Fit von Bertalanffy's curve by ordinary least squares, as most assessment documents do.

    ``fish`` has ages and lengths with counts. If they do not fix a curve, return None.
    """
    age, length, count = (fish[name].to_numpy(float) for name in ("age", "length", "count"))
    if np.unique(age).size < len(PARAMETERS) or count.sum() <= len(PARAMETERS):
        return None

    def errors(parameters: Floats) -> Floats:
        return np.sqrt(count) * (length - length_at(age, parameters))

    with np.errstate(over="ignore", invalid="ignore"):
        fit = scipy.optimize.least_squares(errors, start, x_scale="jac", ftol=1e-12, xtol=1e-12)
    if not fit.success or np.linalg.matrix_rank(fit.jac) < len(PARAMETERS):
        return None
    variance = np.sum(fit.fun**2) / (count.sum() - len(PARAMETERS))
    inverse = np.linalg.pinv(fit.jac)
    return LeastSquares(fit.x, np.sqrt(variance * np.diag(inverse @ inverse.T)))
