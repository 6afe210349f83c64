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
import scipy
import xarray as xr

from natmort.core.draws import groups_of, import_arviz
from natmort.core.maths import Floats, ValueAndGradient
from natmort.core.progress import has_callback, report_progress, wants_bar
from natmort.core.traits import SAMPLE
from natmort.inference.backends import Compiled
from natmort.inference.tape import Tape

if TYPE_CHECKING:
    import nutpie
    import pyarrow

_log = logging.getLogger("natmort")
MOST_FOR_LOW_RANK = 60  # beyond this many variables, adapting costs more than it saves
# A direction is adapted to if its variance is this far from the rest. nutpie's 2 leaves in enough
# correlation to cost a fifth of the effective draws.
_LEAST_STRETCH = 1.5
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
_MODE_SEARCHES = 4  # each runs in the coordinates that the last one found
_STEP = 1e-5  # for the curvature, by differences of the gradient
_LEAST_CURVATURE = 0.3  # so that no direction is taken as wider than the priors


@dataclass(frozen=True)
class Run:
    """The length and care of one run. ``stage`` is what to call it in reports of progress."""

    chains: int
    draws: int
    tune: int
    acceptance: float
    seed: int
    stage: str


@dataclass(frozen=True)
class Whitening:
    """A linear change of coordinates, point = centre + root @ u, that gives u a covariance of 1.

    With dozens of variables, nutpie's own adaptation takes longer than the sampling, and this does
    the same job. Chains start with each u within ``reach`` of 0.
    """

    centre: Floats
    root: Floats
    reach: float = 2.0

    @classmethod
    def around(cls, start: Floats) -> "Whitening":
        """No whitening at all, for chains that set out near one point."""
        return cls(start, np.eye(start.size), reach=0.2)

    @classmethod
    def from_points(cls, points: Floats) -> "Whitening":
        """The mean of some points, and a square root of their covariance."""
        pooled = points.reshape(-1, points.shape[-1])
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(pooled.T)))
        return cls(pooled.mean(axis=0), vectors * np.sqrt(np.maximum(values, 1e-12 * values[-1])))

    def point(self, u: Floats) -> Floats:
        return self.centre + u @ self.root.T

    def first_position(self, seed: int) -> Floats:
        """The u at which a chain starts."""
        return np.random.default_rng(seed).uniform(-self.reach, self.reach, self.centre.size)


def whiten_at_mode(log_density: ValueAndGradient, start: Floats) -> Whitening:
    """Find the mode, and whiten by the curvature there, which costs one gradient a variable."""

    def loss(point: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(point)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (1e30, 0 * point)

    def loss_in(u: Floats, whitening: Whitening) -> tuple[float, Floats]:
        value, gradient = loss(whitening.point(u))
        return value, gradient @ whitening.root

    def root_at(point: Floats) -> Floats:
        here = loss(point)[1]
        steps = _STEP * np.eye(point.size)
        curvature = np.array([(loss(point + step)[1] - here) / _STEP for step in steps])
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        return vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_CURVATURE))

    whitening = Whitening.around(start)
    for _ in range(_MODE_SEARCHES):
        search = scipy.optimize.minimize(
            loss_in, 0 * start, (whitening,), "L-BFGS-B", jac=True, options={"maxiter": 60}
        )
        mode = whitening.point(search.x)
        whitening = Whitening(mode, root_at(mode))
    return whitening


class _PrivatePartChanged(Exception):
    """The installed nutpie or numba no longer has what the fast route rests on."""

    pass


def run_nuts(density: Tape | Compiled, whitening: Whitening, run: Run) -> tuple[Floats, xr.Dataset]:
    """Sample a density. Return the points by chain and draw, and the sampler's statistics."""
    import_arviz()
    if isinstance(density, Tape):
        try:
            positions, statistics = _sample_by_c_functions(density, whitening, run)
            return whitening.point(positions), statistics
        except _PrivatePartChanged as change:
            _log.warning(
                "This version of nutpie or numba does not take natmort's fast route (%r), so the "
                "fit goes on by a slower one. The results are as exact.",
                change.__cause__,
            )
    positions, statistics = _sample_by_python_functions(density, whitening, run)
    return whitening.point(positions), statistics


@contextmanager
def _using_private_parts() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as fault:  # there is no knowing how a later version will fail
        raise _PrivatePartChanged from fault


def _sample_by_c_functions(tape: Tape, whitening: Whitening, run: Run) -> tuple[Floats, xr.Dataset]:
    with _using_private_parts():
        from natmort.inference.native import compile_for_nutpie

        model = compile_for_nutpie(
            tape, run.chains, whitening.centre, whitening.root, whitening.first_position
        )
        sampler = _Sampler(model, whitening, run, return_raw_trace=True)
    trace = sampler.wait()
    with _using_private_parts():
        draws, statistics = trace.get_arrow_trace()
        positions = _column(draws, "point", run).reshape(
            run.chains, run.draws, whitening.centre.size
        )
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


def _sample_by_python_functions(
    density: Tape | Compiled, whitening: Whitening, run: Run
) -> tuple[Floats, xr.Dataset]:
    from nutpie.compiled_pyfunc import from_pyfunc

    def make_log_density() -> ValueAndGradient:
        value_and_gradient = density.gradient_function()

        def log_density(position: Floats) -> tuple[float, Floats]:
            value, gradient = value_and_gradient(whitening.point(position))
            if not np.isfinite(value + gradient.sum()):
                return -np.inf, np.zeros(position.size)  # nutpie rejects the step
            return value, gradient @ whitening.root

        return log_density

    size = whitening.centre.size
    model = from_pyfunc(
        size,
        make_log_density,
        make_expand_fn=lambda *seeds: lambda position: {"point": np.array(position)},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["point"],
        make_initial_point_fn=whitening.first_position,
    )
    cores = None if isinstance(density, Tape) else 1
    groups = groups_of(_Sampler(model, whitening, run, cores=cores, save_warmup=False).wait())
    statistics = {
        ours: (SAMPLE, groups["sample_stats"][name].values) for name, ours in _STATISTICS.items()
    }
    return groups["posterior"]["point"].values, xr.Dataset(statistics)


class _Sampler:
    """nutpie, in the background. A blocking call swallows Ctrl-C, and returns half a run."""

    def __init__(self, model: object, whitening: Whitening, run: Run, **settings: object) -> None:
        import nutpie

        self._stage = run.stage
        self._fraction: float | None = None  # older nutpies do not say
        takes = inspect.signature(nutpie.sample).parameters
        if whitening.centre.size <= MOST_FOR_LOW_RANK:
            is_newer = "adaptation" in takes
            settings |= (
                {"adaptation": "low_rank"} if is_newer else {"low_rank_modified_mass_matrix": True}
            )
            settings["mass_matrix_eigval_cutoff"] = _LEAST_STRETCH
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
