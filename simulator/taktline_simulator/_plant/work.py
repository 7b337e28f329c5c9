"""Work that takes time, and stands still while its machine is down or off shift."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from simpy import Event, Timeout
from simpy.events import NORMAL

from taktline.internal.shop import Hours

if TYPE_CHECKING:
    from taktline_simulator._plant.machine import Machine
    from taktline_simulator._plant.plant import Plant

Task = Iterator[float]  # each value is so many seconds of work


class Work:
    """Carries out one task at a time."""

    __slots__ = ("_hours", "_machine", "_plant", "_since", "_spare", "_task", "_timer", "left")

    def __init__(self, plant: "Plant", machine: "Machine") -> None:
        self._plant = plant
        self._machine = machine
        self._hours = machine.station.pauses
        self._task: Task = iter(())
        self._timer: Event | None = None  # runs out when the work in hand is done
        self._spare: Event | None = None  # one that has run out, and is cheaper to set again than a new one
        self._since = 0.0
        self.left: float | None = None  # of the work in hand, as of `_since`

    def begin(self, task: Task) -> None:
        self._task = task
        self._go_on(self._spare)

    def _go_on(self, spent: Event | None) -> None:
        self._spare = spent
        self._timer = self.left = None  # first, since the task may stop or restart its own machine
        left = self.left = next(self._task, None)
        if left is not None and self._machine.may_work:
            self._set_timer(left)

    def resume(self) -> None:
        if self.left is not None and self._timer is None:
            self._set_timer(self.left)

    def _set_timer(self, work: float) -> None:
        plant = self._plant
        self._since = plant.now
        delay = work if self._hours is None else self._with_pauses(work, self._hours)
        if (timer := self._spare) is None:
            timer = Timeout(plant.env, delay)
        else:
            plant.env.schedule(timer, NORMAL, delay)
        timer.callbacks, self._timer, self._spare = [self._go_on], timer, None

    def _with_pauses(self, work: float, hours: Hours) -> float:
        return self._plant.delay_until(hours.end_of(self._plant.now, work))

    @property
    def is_ending(self) -> bool:
        """Whether the work in hand is done at this instant."""
        if self.left is None or self._timer is None:
            return False
        now = self._plant.now
        return self.left - (now - self._since if self._hours is None else self._hours.worked(self._since, now)) < 1e-3

    def suspend(self) -> None:
        if self.left is not None and self._timer is not None:
            now = self._plant.now
            self._timer.callbacks.clear()
            self._timer = None
            done = now - self._since if self._hours is None else self._hours.worked(self._since, now)
            self.left = max(0.0, self.left - done)

    def skip(self, seconds: float) -> None:
        """Count so much of the task as done."""
        self.suspend()
        while self.left is not None and seconds > self.left:
            seconds -= self.left
            self.left = next(self._task, None)
        if self.left is not None:
            self.left -= seconds
            if self._machine.may_work:
                self.resume()
