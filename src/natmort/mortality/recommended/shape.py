"""Draws of the recommended M at every size: M = a factor · L^b, with the recommended level."""

import dataclasses

import numpy as np
import xarray as xr

from natmort.core.draws import each_place, zeros_for
from natmort.core.seeds import even_normal, stream
from natmort.core.traits import SAMPLE
from natmort.estimators.length_formulas import LENGTH_EXPONENT, LENGTH_EXPONENT_SD
from natmort.mortality.adult_ages import ADULT_SHARES_OF_LINF, MAtAgeOrLength, first_adult_age
from natmort.mortality.longevity import M_TIMES_TMAX, level_dims, year_dims
from natmort.mortality.method_error import ErrorRecord
from natmort.mortality.recommended.advice import Advice
from natmort.mortality.recommended.stock import last_age_of_level
from natmort.mortality.record import Recommendation
from natmort.mortality.schedule import DrawnLevel, Schedule

GROUP_CORRELATION = 0.8  # between the errors of two groups' levels. It is assumed.
_NODES = 24  # for a mean over survivors, which is then exact to about 1e-5


def draw_level(
    draws: xr.Dataset, advice: Advice, seed: int, log_sd: float | None = None
) -> DrawnLevel:
    """``log_sd`` replaces the level's own error."""
    template = zeros_for(draws).isel(dict.fromkeys(year_dims(draws), 0), drop=True)
    n = draws.sizes["chain"] * draws.sizes["draw"]
    log_m = np.column_stack([np.broadcast_to(level.log_m, n) for level in advice.levels])
    sd = np.array([log_sd or level.error_sd for level in advice.levels])
    z = _correlated_scores(n, len(advice.levels), stream(seed, "recommended level"))
    return DrawnLevel(
        template.copy(data=np.exp(log_m).reshape(template.shape)),
        template.copy(data=np.exp(log_m + sd * z).reshape(template.shape)),
    )


def _correlated_scores(n: int, groups: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal scores, spread evenly in each group."""
    common = np.sqrt(GROUP_CORRELATION) * rng.standard_normal((n, 1))
    own = np.sqrt(1 - GROUP_CORRELATION) * rng.standard_normal((n, groups))
    ranks = (common + own).argsort(0).argsort(0)
    return np.sort(even_normal(n, rng))[ranks]


def with_drawn_exponent(schedule: Schedule) -> Schedule:
    level = schedule.error["level"]
    z = even_normal(level.size, stream(schedule.seed, "recommended shape")).reshape(level.shape)
    exponent = level.copy(data=LENGTH_EXPONENT + LENGTH_EXPONENT_SD * z)
    error = schedule.error.assign(length_exponent=ErrorRecord(mean=LENGTH_EXPONENT).onto(exponent))
    if "adult_share" in schedule.estimator.inputs and "Linf" in schedule.draws:
        typical = ErrorRecord(mean=float(_adult_share(xr.DataArray(LENGTH_EXPONENT))))
        error["adult_share"] = typical.onto(_adult_share(exponent))
    return dataclasses.replace(schedule, error=error)


def _adult_share(exponent: xr.DataArray) -> xr.DataArray:
    """The L / Linf at which a power of length equals its mean over the lengths of adults."""
    return (ADULT_SHARES_OF_LINF**exponent).mean("step") ** (1 / exponent)


def at_the_recommended_level(schedule: Schedule, advice: Advice) -> Schedule:
    """Scale each draw so that its mean over adult ages, weighted by survivors, is its level."""
    options = schedule.options
    draws = schedule.draws
    level = draw_level(draws, advice, schedule.seed, options.method_sd)
    if options.method_error == "off":
        level = DrawnLevel(level.trait, level.trait)
    ages = _adult_ages(schedule.growth, level) if schedule.estimator.varies else None

    # Years share one factor, so that M follows their sizes at age.
    unscaled_trait = _mean_of_survivors(schedule.trait, level.trait, ages)
    unscaled = _mean_of_survivors(schedule.mortality, level.drawn, ages)
    factor = level.drawn / unscaled.mean(year_dims(draws))
    error = schedule.error.assign(
        trait_factor=level.trait / unscaled_trait.mean(year_dims(draws)),
        factor=factor,
        adult_m=factor * unscaled,
    )
    records = advice.records if ages is None else _with_adult_ages(advice, draws, ages)
    return dataclasses.replace(
        schedule,
        error=error.transpose(*SAMPLE, ...),
        record=schedule.record.model_copy(update={"recommended": records}),
    )


def _adult_ages(draws: xr.Dataset, level: DrawnLevel) -> xr.Dataset:
    """Each draw's first, and the last. With no oldest age, that is the tmax the level implies."""
    last = last_age_of_level(draws)
    if last is None:
        last = M_TIMES_TMAX / level.trait.median(SAMPLE)
    first = first_adult_age(draws, last)
    assert first is not None  # there is a growth curve
    return xr.Dataset({"first": zeros_for(draws) + first, "last": last})


def _mean_of_survivors(
    M_at: MAtAgeOrLength, level: xr.DataArray, ages: xr.Dataset | None
) -> xr.DataArray:
    """The mean of M from the first age to the last, weighted by exp(-level · (age - first)).

    That is its plain mean over the quantiles of the survivors' ages.
    """
    if ages is None:
        return M_at(age=xr.DataArray(1.0))
    places, weights = (
        xr.DataArray(x, dims="node") for x in np.polynomial.legendre.leggauss(_NODES)
    )
    share_dead_by_last = -np.expm1(-level * (ages["last"] - ages["first"]))
    age = ages["first"] - np.log1p(-share_dead_by_last * (1 + places) / 2) / level
    return (M_at(age=age) * weights / 2).sum("node", skipna=False)


def _with_adult_ages(advice: Advice, draws: xr.Dataset, ages: xr.Dataset) -> list[Recommendation]:
    typical = ages.median([*SAMPLE, *year_dims(draws)])
    records = []
    for record, (_, place) in zip(
        advice.records, each_place(draws, level_dims(draws)), strict=True
    ):
        first, last = (float(x) for x in typical.isel(place, missing_dims="ignore").values())
        records.append(record.model_copy(update={"adult_ages": (first, last)}))
    return records
