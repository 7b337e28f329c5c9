"""A machine of the plant."""

from collections.abc import Generator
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
        self._env = plant.env
        self._last_dispatch = 0
        self._setup_draws: dict[Duration, Draw] = {}
        self._pending_setups: dict[str, float] | None = None
        self._repaired = plant.env.event()
        self._dispatched = plant.env.event()
        self._process = plant.env.process(self._run())
        if station.spec.breakdowns is not None:
            plant.env.process(self._break_down(station.spec.breakdowns))

    def _run(self) -> Story:
        env, report, station = self._env, self._plant.report, self.station
        while True:
            job, family, time = yield self._dispatched
            self._dispatched = env.event()

            if family != self.family and (setup := self._change_to(family)):
                station.setups += 1
                self._enter("setup")
                yield from self._work_for(setup)

            self._enter("processing")
            if job.started_at is None:
                job.started_at = self.since
            station.starts += 1
            station.wait += self.since - job.arrived_at
            report(JobStarted(job.name, self.name, job.visit))
            yield from self._work_for(time)

            self._enter("blocked")  # until the job is moved on
            job.finished = True
            report(JobFinished(job.name, self.name, job.visit))

    def _work_for(self, time: float) -> Story:
        """A breakdown interrupts the work, which resumes after the repair."""
        env = self._env
        while True:
            while not self.up:
                yield self._repaired
            begun = env.now
            try:
                yield simpy.Timeout(env, time)
                return
            except simpy.Interrupt:
                time = max(0.0, time - (env.now - begun))

    def _break_down(self, breakdowns: Breakdowns) -> Story:
        env, plant = self._env, self._plant
        time_to_failure = plant.streams.of(breakdowns.every, "failures", self.name)
        time_to_repair = plant.streams.of(breakdowns.repair, "repairs", self.name)
        while True:
            yield env.timeout(time_to_failure())
            self.settle()
            self.up = False
            if isinstance(self._process.target, simpy.Timeout):
                self._process.interrupt()
            plant.report(MachineDown(self.name))

            yield env.timeout(time_to_repair())
            self.settle()
            self.up = True
            repaired, self._repaired = self._repaired, env.event()
            repaired.succeed()
            plant.report(MachineUp(self.name))

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        self.job, job.machine = job, self
        self._last_dispatch = dispatch
        self._dispatched.succeed((job, family, time))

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
        setup = pending[family] if pending and family in pending else self._draw_setup(family)
        self.family = family
        return setup

    def _draw_setups(self) -> dict[str, float]:
        spec = self.station.spec
        if not (spec.setup.mean or spec.setups):
            return {}
        return {family: self._draw_setup(family) for family in self.station.families if family != self.family}

    def _draw_setup(self, family: str) -> float:
        duration = self.station.spec.setup_between(self.family, family)
        if duration.kind == "fixed":
            return duration.mean
        draw = self._setup_draws.get(duration)
        if draw is None:
            draw = self._plant.streams.of(duration, "setups", self.name, duration.kind, duration.parameters)
            self._setup_draws[duration] = draw
        return draw()

    def _enter(self, state: str) -> None:
        self.settle()
        self.state = state

    def settle(self, now: float | None = None) -> None:
        """Book the time since the last change of state."""
        if now is None:
            now = self._env.now
        if now > self.since:
            state = self.state if self.up else "down"
            self.time_in[state] += now - self.since
            if self._plant.record is not None and state != "idle":
                job = None if self.job is None else self.job.name
                self._plant.record.spans.append(Span(self.name, state, job, self.family, self.since, now))
            self.since = now
