"""Datasets that run over years."""

import xarray as xr

from natmort.mortality.longevity import year_dims


def year_dim(dataset: xr.Dataset) -> str | None:
    """The dim whose labels are years, as whole numbers. In a fit by year alone, it is group."""
    for dim in year_dims(dataset):
        if all(str(label).isdecimal() for label in dataset[dim].values):
            return dim
    return None


def with_year_axis(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with its years, if it has any, in order along the dim year."""
    dim = year_dim(dataset)
    if dim is None:
        return dataset
    years = [int(label) for label in dataset[dim].values]
    return (
        dataset.rename({dim: "year"} if dim != "year" else {})
        .assign_coords(year=years)
        .sortby("year")
    )


def mean_over_years(dataset: xr.Dataset) -> xr.Dataset:
    """Each draw's mean along the dim year, if there is one. A flag holds if it does in any year."""
    if "year" not in dataset.dims:
        return dataset
    means = {
        name: x.any("year") if x.dtype == bool else x.mean("year", keep_attrs=True)
        for name, x in dataset.items()
        if "year" in x.dims
    }
    return dataset.assign(means).drop_vars("year", errors="ignore")
