"""Simulated lengths: predicted from a fit's draws, or of fish whose growth is known."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from natmort.core import limits
from natmort.core.draws import as_draws, check_size, grid
from natmort.core.from_r import USE_A_LIST, in_r
from natmort.core.maths import Floats
from natmort.core.options import checked
from natmort.core.provenance import Provenance
from natmort.core.seeds import resolve_seed, stream
from natmort.core.traits import SAMPLE, TRAITS
from natmort.core.types import DrawsSource, Points
from natmort.errors import InputError, known_options, number, whole
from natmort.growth.covariates import at_covariates
from natmort.growth.curves import CURVES, curve_at
from natmort.growth.error_laws import ERROR_LAWS, Scatter
from natmort.growth.options import CurveOptions
from natmort.tables.fish import Fish
from natmort.tables.options import ReadOptions


@checked
def predict_length(
    fit: DrawsSource,
    ages: Points,
    *,
    at: Mapping[str, float] | None = None,
    seed: int | None = None,
) -> xr.Dataset:
    """Predict the growth curve, and the length of one simulated fish, for each draw and age.

    Under the log laws the curve is the geometric mean. Summarise ``length`` by quantiles: a
    log-t law has no finite mean.

    Parameters
    ----------
    fit : fit, result or xarray.Dataset
        Draws of a growth curve and of its errors.
    ages : sequence of float
        The ages, in years.
    at : mapping, optional
        Values of the fit's covariates, such as ``{"temperature": 12}``. By default, their means.
    seed : int, optional
        The same seed gives the same fish.

    Returns
    -------
    xarray.Dataset
        ``curve`` and ``length``, by chain, draw and age, and by any groups.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> lengths = nm.predict_length(fit, [5], seed=1)
    >>> print(f"{lengths['curve'].median():.0f} cm")
    40 cm
    """
    return predict(at_covariates(as_draws(fit), at), ages, resolve_seed(seed))


def predict(draws: xr.Dataset, ages: Points, seed: int, follows_fish: bool = False) -> xr.Dataset:
    """With ``follows_fish``, a draw's fish keeps its rank at every age, so a band is smooth."""
    axis = grid("age", ages, zero=True)
    check_size(draws, axis.size, "Length at these ages")
    scatter = Scatter.of(draws)
    draws = as_draws(draws, ["sigma", *scatter.law.shape])
    if scatter.spread == "age" and (axis == 0).any():
        raise InputError("This fit has spread 'age', which is undefined at age 0. Leave it out.")
    curve = curve_at(draws, axis).transpose(*SAMPLE, ...)
    like = curve.isel(age=0, drop=True) if follows_fish else curve
    each_fish = xr.broadcast(like, *(draws[name] for name in ("sigma", *scatter.law.shape)))
    shape = dict(zip(scatter.law.shape, (x.values for x in each_fish[2:]), strict=True))
    z = scatter.law.standard_draws(shape, stream(seed, "lengths"), each_fish[0].shape)
    length = scatter.length(draws, curve, axis, each_fish[0].copy(data=z))
    predicted = xr.Dataset({"curve": curve, "length": length})
    for variable in predicted.values():
        variable.attrs = {"units": Provenance.of(draws).unit}
    return Provenance(seed=seed).onto(predicted)


@checked
def simulate(
    truth: Mapping[str, float],
    ages: Iterable[float],
    *,
    n: int | None = None,
    weights: Sequence[float] | Floats | None = None,
    curve: str = "vb",
    errors: str = "log-skew-t",
    spread: str = "length",
    reference_length: float | None = None,
    round_to: float | None = None,
    seed: int | None = None,
) -> Fish:
    """Simulate fish from known parameters of growth.

    Parameters
    ----------
    truth : mapping
        The value of each parameter, named as in a fit.
    ages : iterable of float
        The age of each fish; or, with ``n``, the ages to draw from.
    n : int, optional
        The number of fish to draw.
    weights : sequence of float, optional
        With ``n``, the relative chance of each age.
    curve, errors, spread : str
        The model, as in ``fit_growth``.
    reference_length : float, optional
        The length at which the scale of the errors is sigma, under spread "length". By default it
        is the geometric mean of the curve over the fish.
    round_to : float, optional
        Round lengths to this step, in cm.
    seed : int, optional
        The same seed gives the same fish.

    Returns
    -------
    Fish
        The fish, as ``read`` would give them.

    Examples
    --------
    >>> truth = {"Linf": 60, "K": 0.2, "t0": -0.5, "sigma": 0.1}
    >>> fish = nm.simulate(truth, range(1, 16), n=500, errors="lognormal", spread="constant")
    >>> fish.n_fish, fish.simulated
    (500, True)
    """
    model = CurveOptions(
        curve=curve, errors=errors, spread=spread, reference_length=reference_length
    )
    values = _read_truth(truth, model)
    rng = stream(resolve_seed(seed), "simulated fish")
    age = _draw_ages(ages, n, weights, rng)
    expected = CURVES[model.curve].length(values, age)
    is_defined = (expected > 0) & (age > 0 if model.spread == "age" else age >= 0)
    if not age.size or not is_defined.all():
        raise InputError("Ages must lie above t0, and be 0 or more (above 0 for spread 'age').")

    law = ERROR_LAWS[model.errors]
    scatter = Scatter(law, model.spread, reference_length or np.exp(np.log(expected).mean()))
    length = scatter.length(values, expected, age, law.standard_draws(values, rng, age.shape))
    if round_to is not None:
        length = np.round(length / number("round_to", round_to, positive=True)) * round_to
    length = length.round(9)  # as the reader does, so that saved fish read back the same
    if (length <= 0).any():
        raise InputError(
            f"{int((length <= 0).sum())} simulated lengths are 0 or less. Use a smaller sigma, "
            "finer rounding or older fish."
        )
    table = pd.DataFrame({"age": age, "length": length, "count": 1}, index=range(1, age.size + 1))
    return Fish(table, "a simulation", simulated=True, options=ReadOptions(trust_ages=True))


def _read_truth(truth: Mapping[str, float], model: CurveOptions) -> dict[str, float]:
    """Return the true parameters, if they are those of this model and within their limits."""
    if not hasattr(truth, "keys"):
        raise InputError(f"truth must map each parameter to its value.{in_r(USE_A_LIST)}")
    names = [model.parameter_name(part) for part in model.parts]
    curve = CURVES[model.curve]
    if curve.seasons:
        names = [x for x in names if x not in curve.parameters[2:]] + [*curve.seasons.published]
    known_options("The truth of this model", truth, names)
    values = {name: number(name, truth.get(name)) for name in names}
    for name, value in values.items():
        if name in TRAITS and value <= TRAITS[name].above:
            raise InputError(f"{name} must be above {TRAITS[name].above:g}, not {value:g}.")
    return values | (curve.seasons.from_published(values) if curve.seasons else {})


def _draw_ages(
    ages: Iterable[float],
    n: int | None,
    weights: Sequence[float] | Floats | None,
    rng: np.random.Generator,
) -> Floats:
    """The age of each fish: the ages as given, or n draws from them."""
    if isinstance(ages, range):  # before it is written out
        limits.FISH.check(len(ages[: 10**15]), "ages")
    age = np.asarray(list(ages), float)
    if n is None:
        if weights is not None:
            raise InputError("weights need n, the number of fish to draw.")
        return age
    n = whole("n", n)
    limits.FISH.check(n, "n")
    chance = np.ones_like(age) if weights is None else np.asarray(weights, float)
    if chance.shape != age.shape or not (chance >= 0).all() or not chance.sum() > 0:
        raise InputError("weights must hold one number of 0 or more for each age.")
    return rng.choice(age, n, p=chance / chance.sum())
