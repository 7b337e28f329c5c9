"""SimPy's clock, with two short cuts for what happens several times to every job."""

from collections.abc import Callable
from heapq import heappush

import simpy
from simpy.events import NORMAL


class Clock(simpy.Environment):
    def __init__(self) -> None:
        super().__init__(0.0)
        self.agenda = self._queue  # a heap; `agenda[0][0]` is `peek()` without the call


class Timer(simpy.Event):
    """A timeout that can be started again once it has run out."""

    def __init__(self, clock: Clock, action: Callable[[simpy.Event], None]) -> None:
        self.env, self._actions = clock, [action]
        self.callbacks, self._ok, self._value = None, True, None  # type: ignore[assignment]

    def start(self, delay: float) -> None:
        env = self.env
        self.callbacks = self._actions
        heappush(env._queue, (env._now + delay, NORMAL, next(env._eid), self))

    @property
    def is_running(self) -> bool:
        return bool(self.callbacks)

    def cancel(self) -> None:
        """For good: it stays on the agenda, and must not be started again."""
        self._actions.clear()
