"""Doing a visitor's work on another thread, so that the page never freezes.

PyTensor, matplotlib and Python's warnings keep global state, so only one piece of work runs at a
time. Each gives up its turn whenever it reports progress, which a fit does ten times a second while
its chains run on threads of their own. So a long fit holds up nobody.
"""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from shiny import reactive

from natmort.app.problems import log_if_unforeseen
from natmort.core.confinement import confined_to
from natmort.core.progress import Progress, watched_by
from natmort.errors import Cancelled, collect_warnings

Subject = TypeVar("Subject")
Made = TypeVar("Made")

_SECONDS_BETWEEN_REPORTS = 0.2
_threads = ThreadPoolExecutor(max_workers=64, thread_name_prefix="natmort")


class _Turns:
    """A lock that is handed on in the order in which it was asked for."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[Hashable] = deque()

    def take(self) -> None:
        with self._changed:
            self._queue.append(me := threading.get_ident())
            self._changed.wait_for(lambda: self._queue[0] == me)

    def give_up(self) -> None:
        with self._changed:
            self._queue.popleft()
            self._changed.notify_all()


_turns = _Turns()


class Running(Generic[Made]):
    """One piece of work, which can read no file outside a folder."""

    def __init__(self, work: Callable[[], Made], folder: Path) -> None:
        self.progress = Progress("Waiting for the sampler")
        self._is_cancelled = False
        self.future = _threads.submit(self._run, work, folder)

    def cancel(self) -> None:
        """It stops when it next reports progress."""
        self._is_cancelled = True

    def _run(self, work: Callable[[], Made], folder: Path) -> Made:
        _turns.take()
        try:
            with confined_to(folder), watched_by(self._watch), collect_warnings(mute=True):
                self._watch(Progress("Working"))
                return work()
        finally:
            _turns.give_up()

    def _watch(self, progress: Progress) -> None:
        self.progress = progress
        _turns.give_up()
        _turns.take()
        if self._is_cancelled:
            raise Cancelled


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Subject, Made]):
    """Something that was made, and what it was made from."""

    subject: Subject
    made: Made


class Task(Generic[Subject, Made]):
    """One kind of work for one visitor. Starting it again cancels the run before.

    ``done`` is its last success, which a failure leaves as it is. ``progress`` is None at rest.
    ``on_success`` is told of each new outcome, just before that takes the place of the last.
    """

    def __init__(self, folder: Path) -> None:
        self.done: reactive.Value[Outcome[Subject, Made] | None] = reactive.Value(None)
        self.failed: reactive.Value[Outcome[Subject, Exception] | None] = reactive.Value(None)
        self.progress: reactive.Value[Progress | None] = reactive.Value(None)
        self.on_success: Callable[[Outcome[Subject, Made]], None] = lambda outcome: None
        self._folder = folder
        self._running: Running[Made] | None = None
        self._followers: set[asyncio.Task[None]] = set()

    def start(self, subject: Subject, work: Callable[[], Made]) -> None:
        self.cancel()
        self._running = Running(work, self._folder)
        self.progress.set(Progress("Working"))
        follower = asyncio.create_task(self._follow(subject, self._running))
        self._followers.add(follower)
        follower.add_done_callback(self._followers.discard)

    def succeed(self, subject: Subject, made: Made) -> None:
        outcome = Outcome(subject, made)
        with reactive.isolate():
            self.on_success(outcome)
        self.done.set(outcome)

    def cancel(self) -> None:
        self.abandon()
        self.failed.set(None)
        self.progress.set(None)

    def abandon(self) -> None:
        if self._running is not None:
            self._running.cancel()
            self._running = None

    async def finished(self) -> None:
        """Wait until none of its runs is still using the visit's files."""
        await asyncio.gather(*self._followers, return_exceptions=True)

    async def _follow(self, subject: Subject, running: Running[Made]) -> None:
        future = asyncio.wrap_future(running.future)
        is_over = False
        while not is_over:
            await asyncio.wait([future], timeout=_SECONDS_BETWEEN_REPORTS)
            async with reactive.lock():
                is_over = future.done()
                error = future.exception() if is_over else None
                if running is not self._running:
                    continue
                self.progress.set(None if is_over else running.progress)
                if isinstance(error, Exception):
                    log_if_unforeseen(error)
                    self.failed.set(Outcome(subject, error))
                elif is_over:
                    self.succeed(subject, future.result())
                await reactive.flush()
