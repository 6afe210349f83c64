"""Growth and M against year."""

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from natmort.core.draws import as_draws, each_group
from natmort.core.provenance import Provenance
from natmort.core.traits import SAMPLE
from natmort.core.types import DrawsSource
from natmort.errors import InputError, checked, choose
from natmort.growth.prediction import curve_at
from natmort.growth.residuals import chains_of
from natmort.mortality.packing import m_dataset_in
from natmort.mortality.years import with_year_axis, year_dim
from natmort.report import style

_AGES_DRAWN = 4


@checked
def by_year(
    source: DrawsSource, quantity: str = "M", age: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """One quantity against year: "M" or "length" at an ``age``, or a trait such as "K".

    With no age, M is that of adults; or if there is none, that of a few ages. The bands are 95%
    intervals. That of M leaves out method error, which moves every year alike. Open circles mark
    years with no fish.

    Examples
    --------
    >>> result = nm.run(None, weights_at_age=nm.example("simulated_weights.dat"), weight_unit="kg")
    >>> ax = nm.plots.by_year(result, "M", age=2)
    """
    dataset = m_dataset_in(source) if quantity == "M" else chains_of(source)
    if dataset is None or year_dim(dataset) is None:
        raise InputError(
            "This plot needs a result by year: from `by` with a column of years, or from "
            "`weights_at_age`. For M, give the result and not its fit."
        )
    lines, label = _lines(with_year_axis(dataset), quantity, age)
    ax = style.axis(ax, "Year", label)
    with_fish = Provenance.of(dataset).years_with_fish
    groups = list(lines["group"].values) if "group" in lines.dims else []
    series = [(group, name, x) for group, part in each_group(lines) for name, x in part.items()]
    for i, (group, name, values) in enumerate(series):
        words = [group and style.group_label(group, groups), str(name) if len(lines) > 1 else None]
        low, median, high = values.quantile([0.025, 0.5, 0.975], SAMPLE)
        years, colour = values["year"], style.colour(i)
        key = style.literal(", ".join(filter(None, words))) or None
        ax.plot(years, median, style.dashes(i), color=colour, label=key)
        ax.fill_between(years, low, high, color=colour, alpha=0.15, linewidth=0)
        if with_fish is not None:
            is_filled = ~np.isin(years, with_fish)
            ax.plot(years[is_filled], median[is_filled], "o", ms=4, mfc="white", mec=colour)
    if with_fish is not None and not np.isin(lines["year"], with_fish).all():
        ax.plot([], [], "o", ms=4, mfc="white", mec=style.GREY, label="A year with no fish")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return style.legend(ax)


def _lines(dataset: xr.Dataset, quantity: str, age: float | None) -> tuple[xr.Dataset, str]:
    """A variable for each line of a group, and the label of their axis."""
    if quantity == "M":
        return _lines_of_m(dataset, age)
    if quantity == "length":
        if age is None:
            raise InputError("Length by year needs an age.")
        length = curve_at(dataset, xr.DataArray(float(age)))
        unit = Provenance.of(dataset).unit
        return xr.Dataset({"length": length}), f"Length at age {age:g} ({unit})"
    values = as_draws(dataset, [quantity])[quantity]
    if "year" not in values.dims:
        raise InputError(f"{quantity} is the same in every year of this fit.")
    return xr.Dataset({quantity: values}), style.label(quantity, dataset)


def _lines_of_m(m: xr.Dataset, age: float | None) -> tuple[xr.Dataset, str]:
    if age is None and "M_adult" in m:
        # Dividing by each draw's mean over the years takes out what moves them all alike.
        mean = m["M_adult"].mean("year")
        adult = m["M_adult"] / mean * mean.median(SAMPLE)
        return xr.Dataset({"adults": adult}), f"Adult {style.M_LABEL}"
    if "age" not in m.dims:
        raise InputError("This plot needs M at age, from m_at_age or a result.")
    ages = m["age"].values.tolist()
    if age is not None:
        at_age = m["M_trait"].sel(age=choose("age", float(age), ages), drop=True)
        return xr.Dataset({"M": at_age}), f"{style.M_LABEL} at age {age:g}"
    some = np.unique(np.linspace(0, len(ages) - 1, _AGES_DRAWN).round().astype(int))
    lines = {f"age {ages[i]:g}": m["M_trait"].isel(age=i, drop=True) for i in some}
    return xr.Dataset(lines), style.M_LABEL
