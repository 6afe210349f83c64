"""A fit's groups with one entry for each fish, as ArviZ's LOO and predictive plots need."""

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.maths import Floats, Wholes
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.errors import warn
from natmort.growth.model import GrowthModel
from natmort.growth.terms.layout import Layout
from natmort.inference.options import BackendName, Effort


def check_size(model: GrowthModel, effort: Effort) -> None:
    values = effort.chains * effort.draws * int(model.setup.rows["count"].sum())
    limits.PER_FISH.check(values, "`per_fish`")


def groups_per_fish(
    model: GrowthModel, posterior: xr.Dataset, seed: int, backend: BackendName
) -> dict[str, xr.Dataset]:
    """The fish, the log-likelihood of each, and a simulated length for each."""
    rows = model.setup.row_of_each_fish()
    row_of_fish = rows.to_numpy()
    in_the_table = rows.index.to_numpy(str if rows.index.dtype == object else int)
    observed = model.setup.observed().isel(pair=row_of_fish)
    observed = observed.assign_coords(pair=np.arange(rows.size), row=("pair", in_the_table))
    observed["count"] = xr.ones_like(observed["count"])
    observed = observed.set_coords([name for name in observed if name != "length"])  # for ArviZ
    coords = {**posterior[list(SAMPLE)].coords, "pair": observed["pair"].values}

    def as_group(values: Floats) -> xr.Dataset:
        return xr.Dataset({"length": ((*SAMPLE, "pair"), values)}, coords)

    wanted = [model.lengths.pointwise, *model.lengths.by_state]
    pointwise, *by_state = model.blueprint.evaluate(wanted, posterior, backend)
    groups = {"observed_data": observed, "log_likelihood": as_group(pointwise[..., row_of_fish])}
    if model.setup.design.corrects:
        warn(
            "no-predictive-draws",
            "With a sampling design, `per_fish` gives the log-likelihood but no simulated lengths. "
            "For those of the whole stock, use predict_length.",
        )
        return groups
    rng = stream(seed, "predictive")
    state = _drawn_states(model.lengths.layout, row_of_fish, pointwise.shape[:2], rng)
    location, scale, *shape = (
        np.take_along_axis(x, state, axis=-1) if x.ndim > 2 else x[..., None] for x in by_state
    )
    law = model.setup.scatter.law
    z = law.standard_draws(dict(zip(law.shape, shape, strict=True)), rng, state.shape)
    y = location + scale * z
    return groups | {"posterior_predictive": as_group(np.exp(y) if law.log else y)}


def _drawn_states(
    layout: Layout, row_of_fish: Wholes, draws: tuple[int, ...], rng: np.random.Generator
) -> Wholes:
    """Each fish's state in each draw. An unsexed fish takes each sex by its chance."""
    # Each row's weights sum to 1, so row r owns the stretch from r to r + 1 of their running sum.
    running_sum = np.exp(layout.rows.log_weight).cumsum()
    place = row_of_fish + rng.uniform(1e-6, 1 - 1e-6, (*draws, row_of_fish.size))
    return layout.row_state[np.searchsorted(running_sum, place)]
