"""A machine of the plant."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import simpy

from taktline._messages.events import JobFinished, JobStarted, MachineDown, MachineReady, MachineState, MachineUp
from taktline._shop.durations import Duration
from taktline._shop.model import Breakdowns
from taktline_simulator._plant.streams import Draw
from taktline_simulator._plant.things import Job, Span, Station

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant

Story = Generator[simpy.Event, Any, None]

STATES = ("idle", "setup", "processing", "blocked", "down")


class Machine:
    def __init__(self, plant: "Plant", name: str, station: Station) -> None:
        self.name = name
        self.station = station
        self.job: Job | None = None
        self.family: str | None = None
        self.up = True
        self.state = "idle"  # what it does, or will go on doing once repaired
        self.since = 0.0
        self.time_in = dict.fromkeys(STATES, 0.0)
        self._plant = plant
        self._last_dispatch = 0
        self._setup_streams: dict[Duration, Draw] = {}
        self._draws_from: dict[str | None, list[tuple[str, Draw]]] = {}  # for each family, the setups to the others
        self._pending_setups: dict[str, float] | None = None
        self._task: Iterator[float] = iter(())
        self._timer: simpy.Timeout | None = None  # runs out when the work in hand is done
        self._work_left: float | None = None  # as of `_worked_from`
        self._worked_from = 0.0
        if station.spec.breakdowns is not None:
            plant.env.process(self._break_down(station.spec.breakdowns))

    def _run(self, job: Job, family: str, time: float) -> Iterator[float]:
        """What the machine does with a job. Each `yield` is so many seconds of work, which a breakdown suspends."""
        station = self.station
        if family != self.family and (setup := self._change_to(family)):
            station.setups += 1
            self._enter("setup")
            yield setup

        self._enter("processing")
        if job.started_at is None:
            job.started_at = self.since
        station.starts += 1
        station.wait += self.since - job.arrived_at
        self._plant.report(JobStarted(job.name, self.name, job.visit))
        yield time

        self._enter("blocked")  # until the job is moved on
        job.finished = True
        self._plant.report(JobFinished(job.name, self.name, job.visit))

    def _break_down(self, breakdowns: Breakdowns) -> Story:
        plant = self._plant
        time_to_failure = plant.streams.of(breakdowns.every, "failures", self.name)
        time_to_repair = plant.streams.of(breakdowns.repair, "repairs", self.name)
        while True:
            yield plant.env.timeout(time_to_failure())
            if self._work_left is not None and self._timer is not None:
                self._timer.callbacks.clear()
                self._work_left = max(0.0, self._work_left - (plant.now - self._worked_from))
            self.settle(plant.now)
            self.up = False
            plant.report(MachineDown(self.name))

            yield plant.env.timeout(time_to_repair())
            self.settle(plant.now)
            self.up = True
            if self._work_left is not None:
                self._work_for(self._work_left)
            plant.report(MachineUp(self.name))

    def _go_on(self, _timer: simpy.Event | None = None) -> None:
        self._work_left = next(self._task, None)
        if self._work_left is not None and self.up:
            self._work_for(self._work_left)

    def _work_for(self, time: float) -> None:
        self._worked_from = self._plant.now
        self._timer = simpy.Timeout(self._plant.env, time)
        self._timer.callbacks.append(self._go_on)

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        self.job, job.machine = job, self
        self._last_dispatch = dispatch
        self._task = self._run(job, family, time)
        self._go_on()

    def unload(self) -> None:
        self._enter("idle")
        self.job = None

    def ask_for_work(self) -> None:
        if self._pending_setups is None and self._plant.announces_setups:
            self._pending_setups = self._draw_setups()
        self._plant.report(MachineReady(self.name, self._last_dispatch, self._pending_setups or None))

    def account(self) -> MachineState:
        """Its answer to a request for state."""
        running = self.job.name if self.job is not None and self.state == "processing" else None
        if not self.up:
            return MachineState(self.name, "down", running)
        return MachineState(self.name, "ready" if self.job is None else "busy", running, None, self._last_dispatch)

    def _change_to(self, family: str) -> float:
        """The time of the setup. An announced one is kept, and the others are drawn again."""
        pending, self._pending_setups = self._pending_setups, None
        if pending and family in pending:
            setup = pending[family]
        else:
            setup = self._setup_stream(family)() if self.station.has_setups else 0.0
        self.family = family
        return setup

    def _draw_setups(self) -> dict[str, float]:
        if not self.station.has_setups:
            return {}
        draws = self._draws_from.get(self.family)
        if draws is None:
            others = [family for family in self.station.families if family != self.family]
            draws = self._draws_from[self.family] = [(family, self._setup_stream(family)) for family in others]
        return {family: draw() for family, draw in draws}

    def _setup_stream(self, family: str) -> Draw:
        """Changeovers with the same distribution share a stream."""
        duration = self.station.spec.setup_between(self.family, family)
        if duration not in self._setup_streams:
            name = "setups", self.name, duration.kind, duration.parameters
            self._setup_streams[duration] = self._plant.streams.of(duration, *name)
        return self._setup_streams[duration]

    def _enter(self, state: str) -> None:
        if self._plant.now > self.since:
            self.settle(self._plant.now)
        self.state = state

    def settle(self, now: float) -> None:
        """Book the time since the last change of state."""
        if now > self.since:
            state = self.state if self.up else "down"
            self.time_in[state] += now - self.since
            if self._plant.record is not None and state != "idle":
                job = None if self.job is None else self.job.name
                self._plant.record.spans.append(Span(self.name, state, job, self.family, self.since, now))
            self.since = now
