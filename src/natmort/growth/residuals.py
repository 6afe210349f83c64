"""How each fish sits against a fitted growth model."""

import pandas as pd
import xarray as xr
from scipy import special

from natmort.core.containers import groups_of
from natmort.core.draws import as_draws, each_place
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource
from natmort.errors import InputError
from natmort.growth.curves import curve_of
from natmort.growth.error_laws import Scatter


def fit_group(fit: DrawsSource, name: str) -> xr.Dataset:
    """A group of a fit, or of a result's fit."""
    groups = groups_of(getattr(fit, "fit", fit))
    if name not in groups:
        raise InputError(f"This needs a fit from fit_growth, which holds its {name}.")
    return groups[name]


def chains_of(source: DrawsSource) -> xr.Dataset:
    """The draws of a fit. For a result they are its chains, and not its copula's draws."""
    return as_draws(getattr(source, "fit", None) or source)


def observed_fish(fit: DrawsSource, group: str | None = None) -> pd.DataFrame:
    """The aged fish of a fit, or of one of its groups, as ages and lengths with counts."""
    observed = fit_group(fit, "observed_data")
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
        curve = curve_of(draws).length(medians, age)
        z = scatter.standard_error(medians, curve, age, fish["length"].to_numpy())
        share_below = scatter.law.standard_cdf(medians, z).clip(1e-15, 1 - 1e-15)
        by_group.append(fish.assign(residual=special.ndtri(share_below)))
    return pd.concat(by_group)
