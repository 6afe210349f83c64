"""Sampling a model, checking the result, and trying harder if need be."""

import itertools
import logging
import time
import warnings

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pytensor.gradient import NullTypeGradError

from natmort.core.draws import groups_of
from natmort.core.progress import report_progress, wants_bar
from natmort.core.provenance import Provenance
from natmort.core.seeds import stream
from natmort.core.traits import SAMPLE
from natmort.errors import InputError, warn
from natmort.inference.diagnostics import Convergence
from natmort.inference.model import Coordinates, ModelBuilder
from natmort.inference.nuts import MOST_FOR_LOW_RANK, Run, Whitening, run_nuts, whiten_at_mode
from natmort.inference.options import BackendName, Effort

_log = logging.getLogger("natmort")
# A further try takes steps small enough for this acceptance rate. After divergences alone it is
# as long as the first. Otherwise, or if that fails too, it is this many times as long.
_RETRY_ACCEPTANCE = 0.98
_RETRY_LENGTH = 3
_MOST_UNWHITENED = 12  # variables that nutpie's own adaptation copes with quickly


def sample(
    builder: ModelBuilder, effort: Effort, seed: int, what: str
) -> tuple[xr.Dataset, xr.Dataset]:
    """Sample a model. Return its posterior, marked with how it went, and the sampler's statistics.

    A run that fails its checks is tried again with more care. ``what`` names the fit in messages.
    """
    report_progress(f"Preparing the {what}")
    sampler = choose_sampler(builder, effort.backend, what)
    effort.check_size(sampler.size, what)
    free = [variable.name for variable in builder.model.free_RVs]
    rng = stream(seed, "sampler")
    length, acceptance, stage = 1, sampler.first_acceptance, f"Sampling the {what}"
    began = time.perf_counter()
    for attempt in itertools.count(1):
        run_seed = int(rng.integers(2**63))
        run = Run(
            effort.chains, effort.draws * length, effort.tune * length, acceptance, run_seed, stage
        )
        # A longer run is thinned, so that a fit always has the number of draws asked for.
        posterior, statistics = sampler.run(run, keep_every=length)
        check = Convergence.of(posterior, int(statistics["diverging"].sum()), free)
        if not check.problems or length == _RETRY_LENGTH:
            break
        length = 1 if attempt == 1 and check.has_mixed else _RETRY_LENGTH
        acceptance, stage = _RETRY_ACCEPTANCE, f"Sampling the {what} again"
        _log.info(
            "The checks failed, so sampling again%s in smaller steps.",
            ", for longer," * (length > 1),
        )
    if check.problems:
        warn(
            "not-converged",
            f"The {what} did not converge, even on a stronger try: "
            f"{'; '.join(check.problems)}. Do not rely on these numbers. Check the data for "
            "slips. A growth fit may also need informative priors, a simpler model, or more "
            "`draws` and `tune`.",
        )
    report_progress(stage, 1.0)
    seconds = time.perf_counter() - began
    how = Provenance(attempts=attempt, sampling_time=seconds, backend=sampler.backend, seed=seed)
    statistics = _thin_statistics(statistics, length).assign_coords(
        posterior[["chain", "draw"]].coords
    )
    return how.onto(check.record().onto(posterior)), statistics


def _thin_statistics(statistics: xr.Dataset, keep_every: int) -> xr.Dataset:
    """The statistics of the draws that were kept. A divergence between them stays marked."""
    diverging = statistics["diverging"].rolling(draw=keep_every, min_periods=1).max() > 0
    return statistics.assign(diverging=diverging).isel(draw=slice(keep_every - 1, None, keep_every))


def choose_sampler(builder: ModelBuilder, backend: BackendName, what: str) -> "Nuts | PymcSteps":
    """Take NUTS if the density has a gradient, and otherwise PyMC's own choice of steps."""
    if not builder.model.free_RVs:
        raise InputError("This model has no free variables, so there is nothing to fit.")
    if builder.model.discrete_value_vars:
        return PymcSteps(builder, backend, "discrete variables")
    try:
        return Nuts(builder, backend, what)
    except (NotImplementedError, NullTypeGradError):
        if not builder.is_extended:
            raise
        return PymcSteps(builder, backend, "parts that have no gradient")


class Nuts:
    """nutpie's No-U-Turn sampler, in natmort's coordinates. ``size`` is their number."""

    def __init__(self, builder: ModelBuilder, backend: BackendName, what: str) -> None:
        self._coordinates = Coordinates(builder, backend)
        self._density = self._coordinates.log_density()
        self._start = self._coordinates.start()
        value, gradient = self._density.gradient_function()(self._start)
        if not np.isfinite(value + gradient.sum()):
            of_own_terms = " Check too that no value in your own terms is missing."
            raise InputError(
                f"The {what} cannot start, because the data are impossible under the middle values "
                "of the priors. Check the priors' units and signs, or leave them at their defaults."
                + (of_own_terms if builder.is_extended else "")
            )
        self.backend = self._density.name
        self.size = self._start.size
        self._whitens = builder.has_useful_mode and self.size > _MOST_UNWHITENED
        self._last_points: np.ndarray | None = None
        # Middling models have curved ridges, where smaller steps cost less than a retry would.
        is_middling = _MOST_UNWHITENED < self.size <= MOST_FOR_LOW_RANK
        self.first_acceptance = 0.93 if is_middling or builder.has_curved_ridge else 0.85

    def run(self, run: Run, keep_every: int) -> tuple[xr.Dataset, xr.Dataset]:
        """Return every ``keep_every``-th draw of each variable, and the statistics of all draws."""
        points, statistics = run_nuts(self._density, self._whitening(), run)
        self._last_points = points
        return self._coordinates.expand(points[:, keep_every - 1 :: keep_every]), statistics

    def _whitening(self) -> Whitening:
        if not self._whitens:
            return Whitening.around(self._start)
        if self._last_points is not None:
            return Whitening.from_points(self._last_points)
        return whiten_at_mode(self._density.gradient_function(), self._start)


class PymcSteps:
    """``pm.sample``, which picks a method for each variable."""

    backend = "pytensor"
    first_acceptance = 0.85

    def __init__(self, builder: ModelBuilder, backend: BackendName, why: str) -> None:
        if backend == "tape":
            raise InputError(f"The tape cannot take {why}. Set `backend` to 'auto' or 'pytensor'.")
        _log.warning("This model has %s, so PyMC's own samplers take it. They are slower.", why)
        self._builder = builder
        self.size = sum(start.size for start in builder.starting_values("pytensor"))

    def run(self, run: Run, keep_every: int) -> tuple[xr.Dataset, xr.Dataset]:
        """Return every ``keep_every``-th draw of each variable, and the statistics of all draws."""
        steps = iter(range(run.chains * (run.draws + run.tune)))

        def after_each_step(**_: object) -> None:
            if (step := next(steps)) % 100 == 0:
                report_progress(run.stage, step / (run.chains * (run.draws + run.tune)))

        flags = pytensor.config.change_flags(mode="NUMBA", numba__fastmath=False)
        with flags, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            fit = pm.sample(
                run.draws,
                tune=run.tune,
                chains=run.chains,
                cores=1,
                model=self._builder.model,
                initvals=dict(self._builder.starts),
                nuts_sampler="pymc",
                random_seed=run.seed,
                progressbar=wants_bar(),
                callback=after_each_step,
                compute_convergence_checks=False,
            )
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
