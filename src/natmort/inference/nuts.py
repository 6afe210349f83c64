"""One run of nutpie's No-U-Turn sampler.

The fast route hands nutpie the tape as C functions, which rests on private parts of nutpie and
numba. If those have changed, the public route takes over: nutpie calls back into Python.
"""

import inspect
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from natmort.core.containers import groups_of, import_arviz
from natmort.core.maths import Floats
from natmort.core.progress import has_callback, report_progress, wants_bar
from natmort.core.traits import SAMPLE
from natmort.inference.backends.interface import Program, ValueAndGradient
from natmort.inference.backends.tape import Tape
from natmort.inference.whitening import Frame

if TYPE_CHECKING:
    import nutpie
    import pyarrow

_log = logging.getLogger("natmort")
MOST_FOR_LOW_RANK = 60  # beyond this many variables, adapting costs more than it saves
_SECONDS_BETWEEN_REPORTS = 0.1
# nutpie's names for its statistics, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
}


@dataclass(frozen=True)
class Run:
    """The length and care of one run. ``stage`` is what to call it in reports of progress."""

    chains: int
    draws: int
    tune: int
    acceptance: float
    seed: int
    stage: str


class _PrivatePartChanged(Exception):
    pass


def run_nuts(density: Program, frame: Frame, run: Run) -> tuple[Floats, xr.Dataset]:
    """The points by chain and draw, and the sampler's statistics."""
    import_arviz()
    if isinstance(density, Tape):
        try:
            positions, statistics = _by_c_functions(density, frame, run)
            return frame.point(positions), statistics
        except _PrivatePartChanged as change:
            _log.warning(
                "This version of nutpie or numba does not take natmort's fast route (%r), so the "
                "fit goes on by a slower one. The results are as exact.",
                change.__cause__,
            )
    positions, statistics = _by_python_functions(density, frame, run)
    return frame.point(positions), statistics


@contextmanager
def _using_private_parts() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as fault:  # there is no knowing how a later version will fail
        raise _PrivatePartChanged from fault


def _by_c_functions(tape: Tape, frame: Frame, run: Run) -> tuple[Floats, xr.Dataset]:
    with _using_private_parts():
        from natmort.inference.backends.native import for_nutpie

        model = for_nutpie(tape, run.chains, frame.centre, frame.root, frame.first_position)
        sampler = _Sampler(model, frame, run, return_raw_trace=True)
    trace = sampler.wait()
    with _using_private_parts():
        draws, statistics = trace.get_arrow_trace()
        positions = _column(draws, "point", run).reshape(run.chains, run.draws, frame.centre.size)
        columns = {ours: _column(statistics, name, run) for name, ours in _STATISTICS.items()}
    return positions, xr.Dataset({name: (SAMPLE, values) for name, values in columns.items()})


def _column(chains: Sequence["pyarrow.RecordBatch"], name: str, run: Run) -> np.ndarray:
    """One column of nutpie's raw trace, after warm-up, by chain."""
    import pyarrow

    arrays = [pyarrow.array(chain.column(name))[run.tune :] for chain in chains]
    if name == "diverging":
        # Any copy made by Arrow reserves 1 GB of address space, which a capped job may lack.
        return np.array([array.to_pylist() for array in arrays], bool)
    if name == "point":
        arrays = [array.flatten() for array in arrays]
    return np.stack([array.to_numpy(zero_copy_only=True) for array in arrays])


def _by_python_functions(density: Program, frame: Frame, run: Run) -> tuple[Floats, xr.Dataset]:
    from nutpie.compiled_pyfunc import from_pyfunc

    def make_log_density() -> ValueAndGradient:
        value_and_gradient = density.gradient_function()

        def log_density(position: Floats) -> tuple[float, Floats]:
            value, gradient = value_and_gradient(frame.point(position))
            if not np.isfinite(value + gradient.sum()):
                return -np.inf, np.zeros(position.size)  # nutpie rejects the step
            return value, gradient @ frame.root

        return log_density

    size = frame.centre.size
    model = from_pyfunc(
        size,
        make_log_density,
        make_expand_fn=lambda *seeds: lambda position: {"point": np.array(position)},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["point"],
        make_initial_point_fn=frame.first_position,
    )
    cores = None if density.runs_in_parallel else 1
    groups = groups_of(_Sampler(model, frame, run, cores=cores, save_warmup=False).wait())
    statistics = {
        ours: (SAMPLE, groups["sample_stats"][name].values) for name, ours in _STATISTICS.items()
    }
    return groups["posterior"]["point"].values, xr.Dataset(statistics)


class _Sampler:
    """nutpie, in the background. A blocking call swallows Ctrl-C, and returns half a run."""

    def __init__(self, model: object, frame: Frame, run: Run, **settings: object) -> None:
        import nutpie

        self._stage = run.stage
        self._fraction: float | None = None  # older nutpies do not say
        takes = inspect.signature(nutpie.sample).parameters
        if frame.centre.size <= MOST_FOR_LOW_RANK and "adaptation" in takes:
            settings["adaptation"] = "low_rank"
        elif frame.centre.size <= MOST_FOR_LOW_RANK:
            settings["low_rank_modified_mass_matrix"] = True
        if has_callback() and "progress_callback" in takes:
            settings["progress_callback"] = self._note_progress
        self._running = nutpie.sample(
            model,
            draws=run.draws,
            tune=run.tune,
            chains=run.chains,
            seed=run.seed,
            target_accept=run.acceptance,
            progress_bar=wants_bar(),
            blocking=False,
            **settings,
        )

    def _note_progress(self, chains: Sequence["nutpie.ChainProgress"]) -> None:
        finished = sum(chain.finished_draws for chain in chains)
        self._fraction = finished / sum(chain.total_draws for chain in chains)

    def wait(self) -> Any:
        """The trace. Ctrl-C, or anything that a progress callback raises, stops the chains."""
        try:
            while True:
                report_progress(self._stage, self._fraction)
                try:
                    return self._running.wait(timeout=_SECONDS_BETWEEN_REPORTS)
                except TimeoutError:
                    continue
        except BaseException:
            with suppress(RuntimeError, ValueError):  # if it was the chains that failed
                self._running.cancel()
            raise
