"""Doing a visitor's work on another thread, so that the page never freezes.

PyTensor, matplotlib and Python's warnings keep global state, so only one piece of work runs at a
time. Each gives up its turn whenever it reports progress, which a fit does ten times a second while
its chains run on threads of their own. So a long fit holds up nobody.
"""

import asyncio
import logging
import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from shiny import reactive

from natmort.core.paths import confined_to
from natmort.core.progress import Progress, watched_by
from natmort.errors import Cancelled, InputError, collect_warnings

Inputs = TypeVar("Inputs")
Value = TypeVar("Value")

_log = logging.getLogger("natmort")
_SECONDS_BETWEEN_REPORTS = 0.2
_threads = ThreadPoolExecutor(max_workers=64, thread_name_prefix="natmort")


class _FairLock:
    """A lock that is handed on in the order in which it was asked for."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[Hashable] = deque()

    def acquire(self) -> None:
        with self._changed:
            self._queue.append(me := threading.get_ident())
            self._changed.wait_for(lambda: self._queue[0] == me)

    def release(self) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify_all()


_turn = _FairLock()


class Job(Generic[Value]):
    """One piece of work, which can read no file outside a folder."""

    def __init__(self, work: Callable[[], Value], folder: Path) -> None:
        self.progress = Progress("Waiting for the sampler")
        self._is_cancelled = False
        self.future = _threads.submit(self._run, work, folder)

    def cancel(self) -> None:
        """It stops when it next reports progress."""
        self._is_cancelled = True

    def _run(self, work: Callable[[], Value], folder: Path) -> Value:
        _turn.acquire()
        try:
            with confined_to(folder), watched_by(self._watch), collect_warnings(mute=True):
                self._watch(Progress("Working"))
                return work()
        finally:
            _turn.release()

    def _watch(self, progress: Progress) -> None:
        """Note the progress, let any other job take a turn, and stop if cancelled."""
        self.progress = progress
        _turn.release()
        _turn.acquire()
        if self._is_cancelled:
            raise Cancelled


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Inputs, Value]):
    """What a job returned or raised, and what it worked from."""

    inputs: Inputs
    value: Value


class Task(Generic[Inputs, Value]):
    """One kind of work for one visitor. Starting it again cancels the job before.

    ``done`` is its last success, which a failure leaves as it is. ``progress`` is None at rest.
    ``on_success`` is told of each new outcome, just before that takes the place of the last.
    """

    def __init__(self, folder: Path) -> None:
        self.done: reactive.Value[Outcome[Inputs, Value] | None] = reactive.Value(None)
        self.failed: reactive.Value[Outcome[Inputs, Exception] | None] = reactive.Value(None)
        self.progress: reactive.Value[Progress | None] = reactive.Value(None)
        self.on_success: Callable[[Outcome[Inputs, Value]], object] = lambda outcome: None
        self._folder = folder
        self._job: Job[Value] | None = None
        self._followers: set[asyncio.Task[None]] = set()

    def start(self, inputs: Inputs, work: Callable[[], Value]) -> None:
        self.cancel()
        self._job = Job(work, self._folder)
        self.progress.set(Progress("Working"))
        follower = asyncio.create_task(self._follow(inputs, self._job))
        self._followers.add(follower)
        follower.add_done_callback(self._followers.discard)

    def succeed(self, inputs: Inputs, value: Value) -> None:
        """Record a success, whether of a job or of work that was done elsewhere."""
        outcome = Outcome(inputs, value)
        with reactive.isolate():
            self.on_success(outcome)
        self.done.set(outcome)

    def _fail(self, inputs: Inputs, error: Exception) -> None:
        """The traceback of a bug goes to whoever runs the server, and never to the page."""
        if not isinstance(error, InputError | MemoryError):
            _log.error("The app's work failed.", exc_info=error)
        self.failed.set(Outcome(inputs, error))

    def cancel(self) -> None:
        self._stop_job()
        self.failed.set(None)
        self.progress.set(None)

    async def close(self) -> None:
        """Stop, and wait until none of its jobs is still using the visit's files."""
        self._stop_job()
        await asyncio.gather(*self._followers, return_exceptions=True)

    def _stop_job(self) -> None:
        if self._job is not None:
            self._job.cancel()
            self._job = None

    async def _follow(self, inputs: Inputs, job: Job[Value]) -> None:
        """Pass a job's progress and outcome to Shiny, unless it has been stopped or replaced."""
        future = asyncio.wrap_future(job.future)
        is_over = False
        while not is_over:
            await asyncio.wait([future], timeout=_SECONDS_BETWEEN_REPORTS)
            async with reactive.lock():
                is_over = future.done()
                error = future.exception() if is_over else None
                if job is not self._job:
                    continue
                self.progress.set(None if is_over else job.progress)
                if isinstance(error, Exception):
                    self._fail(inputs, error)
                elif is_over:
                    self.succeed(inputs, future.result())
                await reactive.flush()
