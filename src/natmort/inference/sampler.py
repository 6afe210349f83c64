"""Sampling a model with nutpie, checking the result, and trying harder once if need be."""

import inspect
import logging
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from natmort.core import limits
from natmort.core.containers import import_arviz
from natmort.core.draws import SAMPLE
from natmort.core.seeds import stream
from natmort.errors import InputError, warn, whole
from natmort.inference import whitening
from natmort.inference.diagnostics import Convergence

_log = logging.getLogger("natmort")
_MOST_UNWHITENED = 12
_MOST_FOR_LOW_RANK = 60  # beyond this many variables, adapting costs more than it saves
_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
}


@dataclass(frozen=True)
class Effort:
    """How much to sample. ``progress=None`` shows a bar on a terminal or in a notebook."""

    chains: int = 4
    draws: int = 1000
    tune: int = 400
    progress: bool | None = None

    def __post_init__(self) -> None:
        limits.CHAINS.check(whole("chains", self.chains, 2), "chains")
        limits.STEPS.check(whole("draws", self.draws, 10), "draws")
        limits.STEPS.check(whole("tune", self.tune, 20), "tune")
        limits.DRAWS.check(self.chains * self.draws, "chains × draws")

    def check_size(self, variables: int, what: str) -> None:
        """Refuse a run whose draws could not be held in memory."""
        steps = self.chains * (self.draws + self.tune)
        limits.STORED_STEPS.check(steps * variables, f"The {what}, with {variables:,} variables,")


def interactive() -> bool:
    """Whether someone is watching: standard error is a terminal, or this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


def sample(blueprint: Any, effort: Effort, seed: int, what: str) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior, with its convergence checks as attributes, and the sampler's statistics."""
    tape, start = blueprint.log_density(), blueprint.start()
    effort.check_size(start.size, what)
    value, gradient = tape.value_and_gradient(start)
    if not np.isfinite(value + gradient.sum()):
        raise InputError(
            f"The {what} cannot start, because the data are impossible under the middle values "
            "of the priors. Check the priors' units and signs, or leave them at their defaults."
        )
    rng, began = stream(seed, "sampler"), time.perf_counter()
    whiten = blueprint.has_useful_mode and start.size > _MOST_UNWHITENED
    frame = whitening.at_mode(tape, start) if whiten else (start, np.eye(start.size))
    seconds = time.perf_counter() - began
    # Middling models have curved ridges, where smaller steps cost less than a retry would.
    first = 0.93 if _MOST_UNWHITENED < start.size <= _MOST_FOR_LOW_RANK else 0.85
    for attempt, (more, acceptance) in enumerate([(1, first), (3, 0.98)], start=1):
        began = time.perf_counter()
        points, stats = _run(
            tape, frame, whiten, effort, more, acceptance, int(rng.integers(2**63))
        )
        seconds += time.perf_counter() - began
        divergences = int(stats["diverging"].sum())
        # A longer run is thinned, so that a fit always has the number of draws asked for.
        stats["diverging"] = stats["diverging"].rolling(draw=more, min_periods=1).max() > 0
        kept = slice(more - 1, None, more)
        posterior = blueprint.expand(points[:, kept])
        stats = stats.isel(draw=kept).assign_coords(draw=posterior["draw"])
        check = Convergence.of(posterior, divergences)
        if not check.problems:
            break
        if attempt == 1:
            frame = whitening.from_points(points) if whiten else frame
            _log.info("The first try fell short, so sampling again for longer, in smaller steps.")
    else:
        warn(
            f"The {what} did not converge, even on a stronger second try: "
            f"{'; '.join(check.problems)}. Do not rely on these numbers. Check the data for "
            "slips, give informative priors, choose a simpler model, or raise draws and tune."
        )
    posterior.attrs.update(check.attrs(), attempts=attempt, sampling_time=seconds, seed=seed)
    return posterior, stats


def _run(
    tape: Any, frame: Any, whitened: bool, effort: Effort, more: int, acceptance: float, seed: int
) -> tuple[np.ndarray, xr.Dataset]:
    import_arviz()
    import nutpie
    import pyarrow

    from natmort.inference.backends.native import for_nutpie

    (centre, root), reach = frame, 2.0 if whitened else 0.2

    def initial_point(chain_seed: int) -> np.ndarray:
        return np.random.default_rng(chain_seed).uniform(-reach, reach, centre.size)

    newer = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    if centre.size > _MOST_FOR_LOW_RANK:
        low_rank = {}
    running = nutpie.sample(
        for_nutpie(tape, effort.chains, centre, root, initial_point),
        draws=effort.draws * more,
        tune=effort.tune * more,
        chains=effort.chains,
        seed=seed,
        target_accept=acceptance,
        progress_bar=interactive() if effort.progress is None else effort.progress,
        return_raw_trace=True,
        blocking=False,  # a blocking call swallows Ctrl-C and returns half a run
        **low_rank,
    )
    try:
        draws, statistics = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise

    def column(chains: Any, name: str) -> np.ndarray:
        arrays = [pyarrow.array(chain.column(name))[effort.tune * more :] for chain in chains]
        if name == "diverging":
            # Any copy made by Arrow reserves 1 GB of address space, which a capped job may lack.
            return np.array([array.to_pylist() for array in arrays], bool)
        flat = [array.flatten() if name == "point" else array for array in arrays]
        return np.stack([array.to_numpy(zero_copy_only=True) for array in flat])

    stats = {ours: (SAMPLE, column(statistics, theirs)) for theirs, ours in _STATS.items()}
    return centre + column(draws, "point").reshape(
        effort.chains, -1, centre.size
    ) @ root.T, xr.Dataset(stats)
