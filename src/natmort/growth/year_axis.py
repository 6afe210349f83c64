"""A model has one flat list of groups. Where they are series by year, its draws get both axes."""

from collections.abc import Sized

import xarray as xr

from natmort.growth.grouping import Grouping

SERIES = "series"  # a model's dim for what differs between series, but not between years


def with_year_axis(draws: xr.Dataset, grouping: Grouping) -> xr.Dataset:
    """The draws with the dim year, and with the dim group if there are series."""
    if not grouping.years:
        return draws
    labels: dict[str, Sized] = {"group": grouping.series} if grouping.series else {}
    labels["year"] = grouping.years
    variables = {}
    for name, variable in draws.items():
        dims = ["group" if dim == SERIES else dim for dim in variable.dims]
        values = variable.values
        if "group" in variable.dims:
            axis = variable.dims.index("group")
            sizes = [len(x) for x in labels.values()]
            values = values.reshape(*values.shape[:axis], *sizes, *values.shape[axis + 1 :])
            dims[axis : axis + 1] = labels
        variables[name] = xr.Variable(dims, values, variable.attrs)
    coords = {dim: draws[dim].values for dim in draws.coords if dim not in ("group", SERIES)}
    return xr.Dataset(variables, coords | labels, draws.attrs)
