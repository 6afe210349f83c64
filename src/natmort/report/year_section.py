"""The section of a report that follows growth and M through the years."""

import xarray as xr

from natmort.core.traits import SAMPLE, WEIGHT_AT_AGE
from natmort.growth.curves import curve_of
from natmort.mortality.years import with_year_axis, year_dim
from natmort.report.page import Section, Table, picture
from natmort.report.year_plots import by_year
from natmort.results.result import Result
from natmort.results.tables import mortality_table

_BAND = "Bands are 95% intervals without method error, which moves every year alike."
_AGES_SHOWN = (0.15, 0.5)  # for length, as shares of the way from the youngest age to the oldest


def year_sections(result: Result) -> list[Section]:
    m = result.at_age
    if year_dim(m) is None:
        return []
    fitted = result.provenance
    what = "Adult M" if "M_adult" in m else "M at some ages"
    band = "" if WEIGHT_AT_AGE in m else f" {_BAND}"
    pictures = [picture(by_year, f"{what} by year.{band}", m)]
    draws = with_year_axis(result.draws)
    if curve_of(draws).is_in(draws) and fitted.youngest_age is not None and fitted.oldest_age:
        span = fitted.oldest_age - fitted.youngest_age
        ages = [fitted.youngest_age + share * span for share in _AGES_SHOWN]
        ages = list(dict.fromkeys(round(age) or round(age, 2) for age in ages))
        young = _nearest(m, ages[0])
        pictures.append(picture(by_year, f"M at age {young:g} by year. {_BAND}", m, "M", young))
        pictures += [
            picture(by_year, f"Length at age {x:g} by year.", result, "length", x) for x in ages
        ]
        drifting = [name for name in ("Linf", "K") if "year" in draws[name].dims]
        pictures += [picture(by_year, f"{name} by year.", result, name) for name in drifting]
    tables = []
    if "M_adult" in m:
        extrapolated = xr.zeros_like(m["M_adult"].mean(SAMPLE), bool)
        adult = mortality_table(xr.Dataset({"M": m["M_adult"], "extrapolated": extrapolated}))
        tables.append(Table(adult.drop(columns="extrapolated"), "Adult M by year", folded=True))
    text = "M changes only with growth. It does not show changes in predation or disease."
    return [Section("By year", [text], pictures, tables)]


def _nearest(m: xr.Dataset, age: float) -> float:
    return float(m["age"][abs(m["age"] - age).argmin("age")])
