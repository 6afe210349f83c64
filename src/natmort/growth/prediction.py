"""Lengths from a growth curve: predicted from draws, or simulated from known values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.draws import SAMPLE, TRAITS, as_draws, check_size, grid, share
from natmort.core.seeds import resolve_seed, stream
from natmort.errors import InputError, checked, choose, known_options, number, whole
from natmort.growth.curves import CURVES, curve_of
from natmort.growth.error_laws import ERROR_LAWS, SPREADS
from natmort.tables.fish import Fish


def curve_at(draws: xr.Dataset, ages: xr.DataArray) -> xr.DataArray:
    """Each draw's length at the ages. It is an error for any of them not to be positive."""
    curve = curve_of(draws)
    draws = as_draws(draws, ["Linf", curve.rate, curve.origin])
    length = curve.length(draws, ages)
    undefined = length <= 0
    if undefined.any():
        age = float(ages.where(undefined).max())
        raise InputError(
            f"At age {age:g} the growth curve gives a length of zero or less in "
            f"{share(undefined.where(ages == age).max(ages.dims))} of the draws, so neither length "
            f"nor M exists there. Use ages above {float(draws['t0'].max()):.3g}, the largest t0."
        )
    return length


@checked
def predict_length(fit: Any, ages: Any, *, seed: int | None = None) -> xr.Dataset:
    """For each draw and age, the ``curve`` and the ``length`` of one simulated fish, in cm.

    Under the log laws the curve is the geometric mean. Summarise ``length`` by quantiles: a
    log-t law has no finite mean.
    """
    draws, axis, seed = as_draws(fit), grid("age", ages, zero=True), resolve_seed(seed)
    check_size(draws, axis.size, "Length at these ages")
    law, spread = error_model(draws)
    draws = as_draws(draws, ["sigma", *law.shape])
    if spread == "age" and (axis == 0).any():
        raise InputError("This fit has spread 'age', which is undefined at age 0. Leave it out.")
    curve = curve_at(draws, axis).transpose(*SAMPLE, ...)
    loc, scale = law.place(draws, curve, axis, spread, draws.attrs["reference_length"])
    shape = {name: draws[name].broadcast_like(curve).values for name in law.shape}
    z = curve.copy(data=law.standard_draws(shape, stream(seed, "lengths"), curve.shape))
    with np.errstate(over="ignore"):
        length = np.exp(loc + scale * z) if law.log else loc + scale * z
    found = {"curve": curve, "length": length}
    return xr.Dataset(
        {name: x.drop_attrs(deep=False).assign_attrs(units="cm") for name, x in found.items()},
        attrs={"seed": seed},
    )


def error_model(draws: xr.Dataset) -> tuple[Any, str]:
    """The error law and spread of a fit."""
    if not {"errors", "spread", "reference_length"} <= set(draws.attrs):
        raise InputError(
            "These draws do not say how fish scatter about the curve. Use a fit from fit_growth, "
            "or set the attributes errors, spread and reference_length."
        )
    return ERROR_LAWS[draws.attrs["errors"]], draws.attrs["spread"]


@checked
def simulate(
    truth: Mapping[str, float],
    ages: Any,
    *,
    n: int | None = None,
    weights: Any = None,
    curve: str = "vb",
    errors: str = "log-skew-t",
    spread: str = "length",
    reference_length: float | None = None,
    round_to: float | None = None,
    seed: int | None = None,
) -> Fish:
    """Simulate fish from known parameters, named as in a fit.

    There is one fish for each entry of ``ages``; or, with ``n``, that many fish whose ages are
    drawn from ``ages`` in proportion to ``weights``. ``round_to`` rounds lengths, in cm.
    ``reference_length`` is where s equals sigma under spread "length". By default it is the
    geometric mean of the curve over the fish.
    """
    shape = CURVES[choose("curve", curve, CURVES)]
    law = ERROR_LAWS[choose("errors", errors, ERROR_LAWS)]
    names = ["Linf", shape.rate, shape.origin, "sigma", *law.shape]
    names += ["rho"] * (choose("spread", spread, SPREADS) != "constant")
    known_options("The truth of this model", truth, names)
    p = {name: number(name, truth.get(name)) for name in names}
    for name, value in p.items():
        if value <= TRAITS[name][1]:
            raise InputError(f"{name} must be above {TRAITS[name][1]:g}, not {value:g}.")
    rng = stream(resolve_seed(seed), "simulated fish")
    if isinstance(ages, range):  # before it is written out
        limits.FISH.check(len(ages[: 10**15]), "ages")
    age = np.asarray(list(ages), float)
    if n is not None:
        limits.FISH.check(whole("n", n), "n")
        chance = np.ones_like(age) if weights is None else np.asarray(weights, float)
        if chance.shape != age.shape or not (chance >= 0).all() or not chance.sum() > 0:
            raise InputError("weights must hold one number of 0 or more for each age.")
        age = rng.choice(age, n, p=chance / chance.sum())
    elif weights is not None:
        raise InputError("weights need n, the number of fish to draw.")
    mean = shape.length(p, age)
    if not age.size or not ((mean > 0) & (age > 0 if spread == "age" else age >= 0)).all():
        raise InputError("Ages must lie above t0, and be 0 or more (above 0 for spread 'age').")
    loc, scale = law.place(p, mean, age, spread, reference_length or np.exp(np.log(mean).mean()))
    y = loc + scale * law.standard_draws(p, rng, age.shape)
    length = np.exp(y) if law.log else y
    if round_to is not None:
        length = np.round(length / number("round_to", round_to, positive=True)) * round_to
    length = length.round(9)  # as the reader does, so that saved fish read back the same
    if (length <= 0).any():
        raise InputError(
            f"{int((length <= 0).sum())} simulated lengths are 0 or less. Use a smaller sigma, "
            "finer rounding or older fish."
        )
    table = pd.DataFrame({"age": age, "length": length, "count": 1}, index=range(1, age.size + 1))
    return Fish(table, "a simulation", simulated=True)
