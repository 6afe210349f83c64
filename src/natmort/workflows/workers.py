"""Running many jobs, on local processes or a Dask cluster, and hearing of each as it ends."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from natmort.errors import InputError

Jobs = Mapping[str, tuple[object, ...]]
MOST_WORKERS = 61  # Windows cannot wait on more processes than this


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, however it ends."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    gc.set_threshold(100_000)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def locally(
    function: Callable[..., object], jobs: Jobs, workers: int | None
) -> Iterator[tuple[str, Any]]:
    """Each job's key, with its result or its exception."""
    size = min(workers or os.cpu_count() or 1, len(jobs), MOST_WORKERS)
    pool = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _start_worker)
    lost = {}
    try:
        futures = {pool.submit(function, *arguments): key for key, arguments in jobs.items()}
        for future in as_completed(list(futures)):
            key = futures.pop(future)
            if isinstance(future.exception(), BrokenProcessPool) and len(jobs) > 1:
                lost[key] = jobs[key]
            else:
                yield key, future.exception() or future.result()
    finally:
        for process in list(pool._processes.values()):
            process.terminate()
        pool.shutdown(cancel_futures=True)
    # A process that dies takes the pool with it. Halving finds the job at fault, if there is one.
    keys = list(lost)
    for half in filter(None, (keys[: len(keys) // 2], keys[len(keys) // 2 :])):
        yield from locally(function, {key: lost[key] for key in half}, workers)


def on_cluster(
    function: Callable[..., object], jobs: Jobs, address: str
) -> Iterator[tuple[str, Any]]:
    """The same on a Dask cluster, which itself gives a lost worker's jobs to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install natmort with its "cluster" extra.'
        ) from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(function, *x, pure=False): key for key, x in jobs.items()}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # whatever became of one job, the others go on
                outcome = error
            yield futures.pop(future), outcome
            future.release()
