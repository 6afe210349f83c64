"""Lengths predicted from draws of a growth curve."""

import xarray as xr

from natmort.core.draws import as_draws
from natmort.core.from_r import takes_na
from natmort.core.grids import check_size, grid
from natmort.core.provenance import Provenance
from natmort.core.seeds import resolve_seed, stream
from natmort.core.traits import SAMPLE, share
from natmort.core.types import DrawsSource, Points
from natmort.errors import InputError, checked
from natmort.growth.curves import curve_of
from natmort.growth.error_laws import Scatter


def curve_at(draws: xr.Dataset, ages: xr.DataArray) -> xr.DataArray:
    """Each draw's length at the ages. It is an error for any of them not to be positive."""
    curve = curve_of(draws)
    if not curve.is_in(draws):
        draws = as_draws(draws, curve.parameters)
    length = curve.length(draws, ages)
    undefined = length <= 0
    if undefined.any():
        age = float(ages.where(undefined).max())
        raise InputError(
            f"At age {age:g} the growth curve gives a length of zero or less in "
            f"{share(undefined.where(ages == age).max(ages.dims))} of the draws, so neither length "
            f"nor M exists there. Use ages above {float(draws[curve.origin].max()):.3g}, the "
            "largest t0."
        )
    return length


@takes_na
@checked
def predict_length(fit: DrawsSource, ages: Points, *, seed: int | None = None) -> xr.Dataset:
    """For each draw and age, the ``curve`` and the ``length`` of one simulated fish.

    Under the log laws the curve is the geometric mean. Summarise ``length`` by quantiles: a
    log-t law has no finite mean.

    Examples
    --------
    >>> fit = nm.fit_growth(nm.example(), seed=1)
    >>> lengths = nm.predict_length(fit, [5], seed=1)
    >>> print(f"{lengths['curve'].median():.0f} cm")
    40 cm
    """
    draws = as_draws(fit)
    axis = grid("age", ages, zero=True)
    seed = resolve_seed(seed)
    check_size(draws, axis.size, "Length at these ages")
    scatter = Scatter.of(draws)
    draws = as_draws(draws, ["sigma", *scatter.law.shape])
    if scatter.spread == "age" and (axis == 0).any():
        raise InputError("This fit has spread 'age', which is undefined at age 0. Leave it out.")
    curve = curve_at(draws, axis).transpose(*SAMPLE, ...)
    each_fish = xr.broadcast(curve, *(draws[name] for name in ("sigma", *scatter.law.shape)))
    shape = dict(zip(scatter.law.shape, (x.values for x in each_fish[2:]), strict=True))
    z = scatter.law.standard_draws(shape, stream(seed, "lengths"), each_fish[0].shape)
    lengths = {
        "curve": curve,
        "length": scatter.length(draws, curve, axis, each_fish[0].copy(data=z)),
    }
    unit = Provenance.of(draws).unit
    lengths = {
        name: x.drop_attrs(deep=False).assign_attrs(units=unit) for name, x in lengths.items()
    }
    return Provenance(seed=seed).onto(xr.Dataset(lengths))
