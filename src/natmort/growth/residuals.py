"""How each fish sits against a fitted growth model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from natmort.core.containers import groups_of
from natmort.core.draws import as_draws, each_group
from natmort.errors import InputError
from natmort.growth.curves import curve_of
from natmort.growth.prediction import error_model


def fit_group(fit: Any, name: str) -> Any:
    """A group of a fit, or of a result's fit."""
    groups = groups_of(getattr(fit, "fit", fit))
    if name not in groups:
        raise InputError(f"This needs a fit from fit_growth, which holds its {name}.")
    return groups[name]


def chains_of(source: Any) -> Any:
    """The draws of a fit. For a result they are its chains, and not its copula's draws."""
    return as_draws(getattr(source, "fit", None) or source)


def observed_fish(fit: Any, group: str | None = None) -> pd.DataFrame:
    """The aged fish of a fit, or of one of its groups, as ages and lengths with counts."""
    observed = fit_group(fit, "observed_data")
    if "count" not in observed or "age" not in observed:
        raise InputError("This needs a fit from fit_growth, which holds its ages and counts.")
    fish = observed.to_dataframe().dropna(subset="age")
    return fish if group is None else fish[fish["label"] == group]


def residuals(fit: Any) -> pd.DataFrame:
    """Quantile residuals at the posterior median: standard normal if the model is right."""
    draws = chains_of(fit)
    law, spread = error_model(draws)
    parts = []
    for group, own in each_group(draws):
        p = {name: float(x.median()) for name, x in own.items()}
        fish = observed_fish(fit, group)
        age, length = fish["age"].to_numpy(), fish["length"].to_numpy()
        curve = curve_of(draws).length(p, age)
        loc, scale = law.place(p, curve, age, spread, draws.attrs["reference_length"])
        below = law.standard_cdf(p, ((np.log(length) if law.log else length) - loc) / scale)
        parts.append(fish.assign(residual=special.ndtri(below.clip(1e-15, 1 - 1e-15))))
    return pd.concat(parts)
