"""Sampling a model with nutpie, checking the result, and trying harder once if need be."""

import inspect
import logging
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from natmort.errors import InputError, warn, whole
from natmort.inference.containers import groups_of, import_arviz
from natmort.inference.diagnostics import Convergence
from natmort.seeds import stream

_log = logging.getLogger("natmort")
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
    tune: int = 500
    progress: bool | None = None

    def __post_init__(self) -> None:
        whole("chains", self.chains, 2)
        whole("draws", self.draws, 10)
        whole("tune", self.tune, 20)


def interactive() -> bool:
    """Whether someone is watching: standard error is a terminal, or this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


def sample(blueprint: Any, effort: Effort, seed: int, what: str) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior, with its convergence checks as attributes, and the sampler's statistics."""
    tape, start = blueprint.log_density(), blueprint.start()
    value, gradient = tape.value_and_gradient()(start)
    if not np.isfinite(value + gradient.sum()):
        raise InputError(
            f"The {what} cannot start, because the data are impossible under the middle values "
            "of the priors. Check the priors' units and signs, or leave them at their defaults."
        )
    rng, seconds = stream(seed, "sampler"), 0.0
    for attempt, (more, acceptance) in enumerate([(1, 0.85), (3, 0.98)], start=1):
        began = time.perf_counter()
        points, stats = _run(tape, start, effort, more, acceptance, int(rng.integers(2**63)))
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
    tape: Any, start: np.ndarray, effort: Effort, more: int, acceptance: float, seed: int
) -> tuple[np.ndarray, xr.Dataset]:
    import_arviz()
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    def initial_point(chain_seed: int) -> np.ndarray:
        return start + np.random.default_rng(chain_seed).uniform(-0.2, 0.2, start.size)

    compiled = from_pyfunc(
        start.size,
        tape.value_and_gradient,
        lambda *_: lambda x: {"point": np.array(x)},
        [np.dtype("float64")],
        [start.shape],
        ["point"],
        make_initial_point_fn=initial_point,
    )
    newer = "adaptation" in inspect.signature(nutpie.sample).parameters
    low_rank = {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
    with threadpool_limits(1):
        running = nutpie.sample(
            compiled,
            draws=effort.draws * more,
            tune=effort.tune * more,
            chains=effort.chains,
            seed=seed,
            target_accept=acceptance,
            save_warmup=False,
            progress_bar=interactive() if effort.progress is None else effort.progress,
            blocking=False,  # a blocking call swallows Ctrl-C and returns half a run
            **low_rank,
        )
        try:
            trace = groups_of(running.wait())
        except KeyboardInterrupt:
            running.cancel()
            raise
    stats = trace["sample_stats"][list(_STATS)].rename(_STATS)
    return trace["posterior"]["point"].values, stats.drop_attrs()
