"""Doing a visitor's work on another thread, so that the page never freezes.

PyTensor, matplotlib and Python's warnings keep global state, so only one piece of work runs at a
time. Each gives up its turn whenever it reports progress, which a fit does ten times a second while
its chains run on threads of their own. So a long fit holds up nobody.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from natmort.app.form import Form
from natmort.core.paths import confined_to
from natmort.core.progress import Progress, watched_by
from natmort.errors import Cancelled, InputError, collect_warnings

Value = TypeVar("Value")

_log = logging.getLogger("natmort")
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

    def __init__(self, work: Callable[[], Value], folder: Path, doing: str = "Working") -> None:
        self.progress = Progress(doing)
        self._is_cancelled = False
        self.future = _threads.submit(self._run, work, folder)

    def cancel(self) -> None:
        """It stops when it next reports progress."""
        self._is_cancelled = True

    def _run(self, work: Callable[[], Value], folder: Path) -> Value:
        _turn.acquire()
        try:
            with confined_to(folder), watched_by(self._watch), collect_warnings(mute=True):
                self._watch(self.progress)
                return work()
        except (InputError, MemoryError, Cancelled):
            raise
        except Exception:  # its traceback goes to whoever runs the server, and never to the page
            _log.exception("The app's work failed.")
            raise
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
class Outcome(Generic[Value]):
    """What a job returned or raised, the inputs that it worked from, and their form."""

    value: Value
    inputs: object
    form: Form


class Task(Generic[Value]):
    """One kind of work, which is done once for each set of inputs that it is given.

    ``done`` is its last success, which a failure leaves as it is, and ``before`` the one before.
    """

    def __init__(self, folder: Path, doing: str) -> None:
        self.done: Outcome[Value] | None = None
        self.before: Outcome[Value] | None = None
        self.failed: Outcome[BaseException] | None = None
        self.running: Outcome[Job[Value]] | None = None
        self._folder = folder
        self._doing = doing

    def value(self, inputs: object) -> Value | None:
        """What it made, if that was from these inputs."""
        return self.done.value if self.done and self.done.inputs == inputs else None

    def error(self, inputs: object) -> Exception | None:
        """Why it failed or stopped, if that was with these inputs."""
        error = self.failed.value if self.failed and self.failed.inputs == inputs else None
        return error if isinstance(error, Exception) else None

    def want(self, inputs: object, form: Form, work: Callable[[], Value]) -> None:
        """Start the work, unless these inputs have been tried. Work on any others is dropped."""
        if self.running and self.running.inputs != inputs:
            self.drop()
        is_tried = any(x and x.inputs == inputs for x in (self.done, self.failed, self.running))
        if inputs is not None and not is_tried:
            self.running = Outcome(Job(work, self._folder, self._doing), inputs, form)

    def collect(self) -> Outcome[Value] | None:
        """Take the outcome of a job that has ended. Return it, if it is a success."""
        ran = self.running
        if ran is None or not ran.value.future.done():
            return None
        self.running = None
        if error := ran.value.future.exception():
            self.failed = Outcome(error, ran.inputs, ran.form)
            return None
        return self.succeed(ran.value.future.result(), ran.inputs, ran.form)

    def succeed(self, value: Value, inputs: object, form: Form) -> Outcome[Value]:
        """Record a success, whether of a job or of work that was done elsewhere."""
        self.before, self.done = self.done, Outcome(value, inputs, form)
        return self.done

    def cancel(self) -> None:
        """Stop, and do not start again on the same inputs."""
        if self.running:
            self.failed = Outcome(Cancelled(), self.running.inputs, self.running.form)
        self.drop()

    def drop(self) -> None:
        if self.running:
            self.running.value.cancel()
        self.running = None


def after_current_work(action: Callable[[], object]) -> Future[object]:
    """Do something once each job that was cancelled has had its turn, and so has stopped."""
    return Job(action, Path()).future
