"""All that bears on one level of M, gathered from the draws and the options."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from natmort.ages.counts import AgeCounts, AgesRecord
from natmort.core.draws import each_place, selected_group, zeros_for
from natmort.core.maths import Floats
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.estimators.catalogue import lookup
from natmort.estimators.inputs import Inputs
from natmort.estimators.measured import Measured
from natmort.estimators.taxa import TAXON_GROWTH, Taxon, for_taxon, parse_taxon
from natmort.growth.curves import curve_of
from natmort.mortality.adult_ages import last_adult_age, mean_over_adults
from natmort.mortality.longevity import (
    GIVEN,
    ages_of,
    level_dims,
    oldest_fish,
    source_of_tmax,
    year_dims,
)
from natmort.mortality.options import EstimatorOptions
from natmort.mortality.recommended.direct import DirectEstimate, direct_estimates, groups_served
from natmort.traits.tmax import Rule, rule_in

_SAME_TMAX = 1.05  # as a ratio, which allows for the noise of draws


@dataclass(frozen=True)
class Stock:
    """A stock, or one group of it. Arrays have a value for each draw, and None is unknown."""

    at: dict[str, str]  # its place in the draws, such as {"group": "F"}
    ages: AgeCounts | None = None
    oldest: float | None = None
    are_ages_trusted: bool = False
    rule: Rule | None = None  # by which an age is taken from the sample, in place of t1000
    exploitation: str | None = None
    has_upper_limit: bool = False
    share_of_linf_reached: float | None = None  # by the oldest fish
    tmax: Floats | None = None  # as typed
    tmax_by_year: tuple[float, float] | None = None  # the least and the most, if they differ
    is_tmax_borrowed: bool = False
    growth_m: Floats | None = None
    growth_estimator: str = ""
    tmat: Floats | None = None
    direct: tuple[DirectEstimate, ...] = ()
    is_elasmobranch: bool = False
    is_fish: bool = True


def last_age_of_level(draws: xr.Dataset) -> xr.DataArray | None:
    last = last_adult_age(draws)
    return None if last is None else last.max([x for x in year_dims(draws) if x in last.dims])


def stocks_in(draws: xr.Dataset, options: EstimatorOptions, measured: Measured) -> Iterator[Stock]:
    taxon = parse_taxon(options.taxon, measured)
    growth_estimator, growth_m = _m_from_growth(draws, taxon, measured)
    oldest = oldest_fish(draws)
    if oldest is not None:
        oldest = oldest.max([dim for dim in year_dims(draws) if dim in oldest.dims])
    by_draw = {
        "tmax": draws["tmax"] if source_of_tmax(draws) == GIVEN else None,
        "growth_m": growth_m,
        "tmat": draws.get("tmat"),
        "oldest": oldest,
        "share": _share_of_linf_at(oldest, draws),
    }
    sample = AgesRecord.of(draws).sample_ages
    rule = rule_in(options.tmax)
    groups = _groups_with_a_level(draws)
    years = [str(year) for dim in year_dims(draws) for year in draws[dim].values]
    direct = groups_served(direct_estimates(options.direct_m), groups, years)

    for at, place in each_place(draws, level_dims(draws)):
        values = {name: _of_one_level(x, draws, place) for name, x in by_draw.items()}
        group = at.get("group") or selected_group(draws)
        ages = ages_of(draws, group)
        yield Stock(
            at=at,
            ages=ages,
            oldest=ages.oldest if ages else _median(values["oldest"]),
            are_ages_trusted=sample is not None and sample.is_trusted,
            rule=None if rule is None or rule.kind == "curve" else rule,
            exploitation=options.exploitation,
            has_upper_limit=sample is not None and sample.has_upper_limit,
            share_of_linf_reached=_median(values["share"]),
            tmax=values["tmax"],
            tmax_by_year=_range_over_years(by_draw["tmax"], draws, place),
            is_tmax_borrowed=options.tmax_from_other_stock,
            growth_m=values["growth_m"],
            growth_estimator=growth_estimator,
            tmat=values["tmat"],
            direct=tuple(x for x, served in direct if not served or group in served),
            is_elasmobranch="elasmobranch" in taxon.groups,
            is_fish=bool(taxon.groups & {"teleost", "elasmobranch"}),
        )


def _m_from_growth(
    draws: xr.Dataset, taxon: Taxon, measured: Measured
) -> tuple[str, xr.DataArray | None]:
    """The estimator that growth speaks through, and its adult M.

    That of related stocks needs a real Linf. Without one, Charnov's formula serves.
    """
    if "K" not in draws:
        return "", None
    if taxon.given and "Linf" in draws and not Inputs(draws).are_in_file_units:
        estimator = for_taxon(lookup(TAXON_GROWTH.id, measured), taxon, measured)
        return estimator.id, estimator.evaluate(Inputs(draws))
    charnov = lookup("charnov")
    if "Linf" not in draws:  # it cancels from L / Linf
        draws = draws.drop_vars("Lmat", errors="ignore").assign(Linf=xr.ones_like(draws["K"]))

    def M_at(**at: xr.DataArray) -> xr.DataArray:
        return charnov.evaluate(Inputs(draws, False, **at))

    last = last_age_of_level(draws) if curve_of(draws).is_in(draws) else None
    try:
        return charnov.id, mean_over_adults(M_at, draws, last)
    except InputError:  # some draws have no length at the first adult age
        return charnov.id, mean_over_adults(M_at, draws, None)


def _share_of_linf_at(age: xr.DataArray | None, draws: xr.Dataset) -> xr.DataArray | None:
    curve = curve_of(draws)
    if age is None or not curve.is_in(draws):
        return None
    return curve.length(draws, age) / draws["Linf"]


def _of_one_level(
    values: xr.DataArray | None, draws: xr.Dataset, place: dict[str, int]
) -> Floats | None:
    """A value for each draw. Over years it is their mean."""
    if values is None:
        return None
    everywhere = zeros_for(draws) + values
    return everywhere.isel(place).mean(year_dims(draws)).transpose(*SAMPLE).values.ravel()


def _range_over_years(
    values: xr.DataArray | None, draws: xr.Dataset, place: dict[str, int]
) -> tuple[float, float] | None:
    if values is None or not set(year_dims(draws)) & set(values.dims):
        return None
    by_year = values.isel(place, missing_dims="ignore").median(SAMPLE)
    least, most = float(by_year.min()), float(by_year.max())
    return (least, most) if most > _SAME_TMAX * least else None


def _median(values: Floats | None) -> float | None:
    return None if values is None else float(np.median(values))


def _groups_with_a_level(draws: xr.Dataset) -> list[str]:
    """The draws' groups, and any of the same fit that were left out of them. Years have none."""
    if "group" not in draws.coords or "group" in year_dims(draws):
        return []
    sample = AgesRecord.of(draws).sample_ages
    groups = [*map(str, np.atleast_1d(draws["group"].values)), *(sample.by_group if sample else ())]
    return list(dict.fromkeys(filter(None, groups)))
