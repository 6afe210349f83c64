"""Keeping each visit between page loads, for its visitor alone, until it ends.

Its token is kept in the browser's own storage, and is sent only inside the page's connection.
"""

import asyncio

from natmort.app.visit import Visit
from natmort.app.work import after_current_work


class Visits:
    """Every visit that has not ended, by its token."""

    def __init__(self, idle_hours: float) -> None:
        self.idle_hours = idle_hours
        self._by_token: dict[str, Visit] = {}
        self._timers: dict[str, asyncio.TimerHandle] = {}

    def __contains__(self, visit: Visit) -> bool:
        return visit.token in self._by_token

    def resume(self, own: str, last: str) -> Visit:
        """A tab's own visit; or the browser's last, unless another tab has it; or a new one."""
        left = self._by_token.get(last)
        visit = self._by_token.get(own) or (left if left and not left.pages else Visit())
        self._by_token[visit.token] = visit
        self.touch(visit)
        return visit

    def touch(self, visit: Visit) -> None:
        """Start its idle time again."""
        if timer := self._timers.get(visit.token):
            timer.cancel()
        loop = asyncio.get_running_loop()
        self._timers[visit.token] = loop.call_later(3600 * self.idle_hours, self.end, visit)

    def end(self, visit: Visit) -> None:
        """Stop its work, and then delete its files."""
        if self._by_token.pop(visit.token, None) is None:
            return
        self._timers.pop(visit.token).cancel()
        for task in visit.tasks:
            task.drop()
        visit.files.remove()
        after_current_work(visit.files.remove)  # with any that its last job wrote
        for wake in visit.pages:
            wake.set()

    def end_all(self) -> None:
        for visit in list(self._by_token.values()):
            self.end(visit)
