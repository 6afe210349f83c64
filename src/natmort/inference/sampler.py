"""Sampling a model, checking the result, and trying harder if need be."""

import itertools
import logging

import xarray as xr

from natmort.core.progress import report_progress
from natmort.core.provenance import Provenance
from natmort.core.seeds import stream
from natmort.errors import warn
from natmort.inference.blueprint import Blueprint
from natmort.inference.diagnostics import Convergence
from natmort.inference.nuts import Run
from natmort.inference.options import Effort
from natmort.inference.routes import route_for

_log = logging.getLogger("natmort")
# A further try takes steps small enough for this acceptance rate. After divergences alone it is
# as long as the first. Otherwise, or if that fails too, it is this many times as long.
_RETRY_ACCEPTANCE = 0.98
_RETRY_LENGTH = 3


def sample(
    blueprint: Blueprint, effort: Effort, seed: int, what: str
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior, with the record of how it was sampled; and the sampler's statistics."""
    report_progress(f"Preparing the {what}")
    route = route_for(blueprint, effort.backend, what)
    effort.check_size(route.size, what)
    free = [variable.name for variable in blueprint.model.free_RVs]
    rng = stream(seed, "sampler")
    length, acceptance, stage = 1, route.first_acceptance, f"Sampling the {what}"
    for attempt in itertools.count(1):
        run_seed = int(rng.integers(2**63))
        run = Run(
            effort.chains, effort.draws * length, effort.tune * length, acceptance, run_seed, stage
        )
        # A longer run is thinned, so that a fit always has the number of draws asked for.
        posterior, statistics = route.run(run, keep_every=length)
        check = Convergence.of(posterior, int(statistics["diverging"].sum()), free)
        if not check.problems or length == _RETRY_LENGTH:
            break
        length = 1 if attempt == 1 and check.has_mixed else _RETRY_LENGTH
        acceptance, stage = _RETRY_ACCEPTANCE, f"Sampling the {what} again"
        _log.info(
            "That fell short, so sampling again%s in smaller steps.", ", for longer," * (length > 1)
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
    how = Provenance(
        attempts=attempt, sampling_time=route.seconds, backend=route.backend, seed=seed
    )
    statistics = _thinned(statistics, length).assign_coords(posterior[["chain", "draw"]].coords)
    return how.onto(check.record().onto(posterior)), statistics


def _thinned(statistics: xr.Dataset, keep_every: int) -> xr.Dataset:
    """The statistics of the draws that were kept. A divergence between them stays marked."""
    diverging = statistics["diverging"].rolling(draw=keep_every, min_periods=1).max() > 0
    return statistics.assign(diverging=diverging).isel(draw=slice(keep_every - 1, None, keep_every))
