"""The two ways to sample a model: NUTS in natmort's coordinates, or PyMC's own choice of steps."""

import logging
import time
import warnings
from typing import Protocol

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.gradient import NullTypeGradError

from natmort.core.containers import groups_of
from natmort.core.progress import report_progress, wants_bar
from natmort.core.traits import SAMPLE
from natmort.errors import InputError
from natmort.inference import whitening
from natmort.inference.blueprint import Blueprint
from natmort.inference.coordinates import Coordinates
from natmort.inference.nuts import MOST_FOR_LOW_RANK, Run, run_nuts
from natmort.inference.options import BackendName

_log = logging.getLogger("natmort")
_MOST_UNWHITENED = 12  # variables that nutpie's own adaptation copes with quickly


class Route(Protocol):
    backend: str
    size: int  # how many numbers the sampler moves
    first_acceptance: float
    seconds: float  # spent sampling so far

    def run(self, run: Run, keep_every: int) -> tuple[xr.Dataset, xr.Dataset]:
        """Every ``keep_every``-th draw of each variable, and the statistics of all the draws."""


def route_for(blueprint: Blueprint, backend: BackendName, what: str) -> Route:
    if not blueprint.model.free_RVs:
        raise InputError("This model has no free variables, so there is nothing to fit.")
    if blueprint.model.discrete_value_vars:
        return PymcSteps(blueprint, backend, "discrete variables")
    try:
        return Nuts(blueprint, backend, what)
    except (NotImplementedError, NullTypeGradError):
        if not blueprint.is_extended:
            raise
        return PymcSteps(blueprint, backend, "parts that have no gradient")


class Nuts:
    """For any model whose density has a gradient."""

    def __init__(self, blueprint: Blueprint, backend: BackendName, what: str) -> None:
        self._coordinates = Coordinates(blueprint, backend)
        self._density = self._coordinates.log_density()
        self._start = self._coordinates.start()
        value, gradient = self._density.gradient_function()(self._start)
        if not np.isfinite(value + gradient.sum()):
            raise InputError(
                f"The {what} cannot start, because the data are impossible under the middle values "
                "of the priors. Check the priors' units and signs, or leave them at their defaults."
                + (
                    " Check too that no value in your own terms is missing."
                    if blueprint.is_extended
                    else ""
                )
            )
        self.backend = self._density.name
        self.size = self._start.size
        self.seconds = 0.0
        self._whitens = blueprint.has_useful_mode and self.size > _MOST_UNWHITENED
        self._last_points: np.ndarray | None = None
        # Middling models have curved ridges, where smaller steps cost less than a retry would.
        is_middling = _MOST_UNWHITENED < self.size <= MOST_FOR_LOW_RANK
        self.first_acceptance = 0.93 if is_middling else 0.85

    def run(self, run: Run, keep_every: int) -> tuple[xr.Dataset, xr.Dataset]:
        began = time.perf_counter()
        points, statistics = run_nuts(self._density, self._frame(), run)
        self.seconds += time.perf_counter() - began
        self._last_points = points
        return self._coordinates.expand(points[:, keep_every - 1 :: keep_every]), statistics

    def _frame(self) -> whitening.Frame:
        if not self._whitens:
            return whitening.Frame.around(self._start)
        if self._last_points is not None:
            return whitening.from_points(self._last_points)
        return whitening.at_mode(self._density.gradient_function(), self._start)


class PymcSteps:
    """``pm.sample``, which picks a method for each variable."""

    backend = "pytensor"
    first_acceptance = 0.85

    def __init__(self, blueprint: Blueprint, backend: BackendName, why: str) -> None:
        if backend == "tape":
            raise InputError(f"The tape cannot take {why}. Set `backend` to 'auto' or 'pytensor'.")
        _log.warning("This model has %s, so PyMC's own samplers take it. They are slower.", why)
        self._blueprint = blueprint
        self.seconds = 0.0
        self.size = sum(start.size for start in blueprint.starting_values("pytensor"))

    def run(self, run: Run, keep_every: int) -> tuple[xr.Dataset, xr.Dataset]:
        steps = iter(range(run.chains * (run.draws + run.tune)))

        def after_each_step(**_: object) -> None:
            if (step := next(steps)) % 100 == 0:
                report_progress(run.stage, step / (run.chains * (run.draws + run.tune)))

        began = time.perf_counter()
        flags = pytensor.config.change_flags(mode="NUMBA", numba__fastmath=False)
        with flags, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            fit = pm.sample(
                run.draws,
                tune=run.tune,
                chains=run.chains,
                cores=1,
                model=self._blueprint.model,
                initvals=dict(self._blueprint.starts),
                nuts_sampler="pymc",
                random_seed=run.seed,
                progressbar=wants_bar(),
                callback=after_each_step,
                compute_convergence_checks=False,
            )
        self.seconds += time.perf_counter() - began
        groups = groups_of(fit)
        posterior = groups["posterior"].drop_attrs()
        if (posterior.sizes["chain"], posterior.sizes["draw"]) != (run.chains, run.draws):
            raise KeyboardInterrupt  # which PyMC swallows
        diverging = groups["sample_stats"].get("diverging")
        if diverging is None:
            diverging = xr.DataArray(np.zeros((run.chains, run.draws), bool), dims=SAMPLE)
        kept = posterior.isel(draw=slice(keep_every - 1, None, keep_every))
        kept = kept.assign_coords(draw=np.arange(kept.sizes["draw"]))
        return kept, xr.Dataset({"diverging": (SAMPLE, diverging.values)})
