"""The plant's people and fixtures. It knows nothing of the engine's, and refuses what they cannot do."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Final

import simpy

from taktline.internal.messages import Assign, Dispatch, SetupFinished
from taktline.internal.shop import ROUNDING, RUN, SETUP, Attendance, Manning, fixtures_at, manning_of
from taktline_simulator._plant.state import Job, Station

if TYPE_CHECKING:
    from taktline_simulator._plant.machine import Machine
    from taktline_simulator._plant.plant import Plant

_MOMENT: Final = 1e-3  # seconds by which two clocks may disagree about the end of a shift


class Worker:
    def __init__(self, name: str, skills: tuple[str, ...], attendance: Attendance) -> None:
        self.name = name
        self.skills = skills
        self.attendance = attendance
        self.duties: dict[Duty, None] = {}
        self.busy = 0.0  # seconds since the warm-up, each weighed by the share that was taken
        self._since = 0.0

    @property
    def load(self) -> float:
        return sum([duty.share for duty in self.duties])

    def is_there(self, now: float) -> bool:
        return self.attendance.stretch(now)[0] <= now

    def settle(self, now: float) -> None:
        self.busy += (now - self._since) * self.load
        self._since = now

    def time_there(self, start: float, end: float) -> float:
        total = 0.0
        while start < end:
            begin, start = self.attendance.stretch(start)
            total += max(0.0, min(start, end) - begin)
        return total


class Duty:
    """Setting up or running one machine."""

    def __init__(self, machine: "Machine", manning: Manning, role: str) -> None:
        self.machine = machine
        self.manning = manning
        self.role = role
        self.worker: Worker | None = None
        self.until = inf  # when the worker must go
        self.timer: simpy.Event | None = None

    @property
    def share(self) -> float:
        return 1.0 if self.role == SETUP else self.manning.attention

    @property
    def skill(self) -> str | None:
        return (self.manning.setter or self.manning.operator) if self.role == SETUP else self.manning.operator


class Staff:
    def __init__(self, plant: "Plant") -> None:
        self._plant = plant
        shop = plant.shop
        hours = shop.hours_of_people(plant.start)
        self.workers = {name: Worker(name, each.skills, Attendance(hours[name])) for name, each in shop.people.items()}
        self.duties: dict[Machine, Duty] = {}
        self.in_use: Counter[str] = Counter()
        self.keeps_own_time = False  # the controller's clock is not the plant's, so people come back unasked
        self._holding: dict[Job, tuple[str, ...]] = {}

    def is_free(self, fixture: str) -> bool:
        return self.in_use[fixture] < self._plant.shop.fixture_counts.get(fixture, 0)

    def fixtures_of(self, job: Job, station: Station) -> tuple[str, ...]:
        step = job.spec
        return () if step is None else fixtures_at(self._plant.shop, station.name, step, station.family_for(job, ""))

    def skill_lacking(self, job: Job, machine: "Machine") -> str | None:
        """That of the person whom a job would need first, if nobody is to be had."""
        family = machine.station.family_for(job, job.family)
        has_setup = machine.station.spec.setup_between(machine.family, family).mean > 0
        duty = Duty(machine, manning_of(job.spec, machine.station.spec), SETUP if has_setup else RUN)
        able = (self.workers[name] for name in self._plant.shop.skills.get(duty.skill or "", ()))
        is_met = any(each.load + duty.share <= 1 + ROUNDING and each.is_there(self._plant.now) for each in able)
        return None if is_met else duty.skill

    # Decisions

    def why_not_start(self, dispatch: Dispatch, machine: "Machine", jobs: list[Job]) -> str | None:
        wanted = Counter([name for job in jobs for name in self.fixtures_of(job, machine.station)])
        for name, count in wanted.items():
            if self.in_use[name] + count > self._plant.shop.fixture_counts[name]:
                return f"no fixture {name} is free"
            if self._plant.shop.fixtures[name].stays_mounted and (cause := self._why_mounted(dispatch, name)):
                return cause
        if jobs[0].spec is None and dispatch.person is None:
            return None
        if (ahead := self.duties.get(machine)) is not None:  # in a pipeline
            return None if ahead.worker is not None or self.keeps_own_time else f"nobody is at {machine.name}"
        duty = self._duty_for(machine, jobs[0], dispatch.setup > 0)
        return None if duty.skill is None else self._why_not(dispatch.person, duty)

    def _why_mounted(self, dispatch: Dispatch, fixture: str) -> str | None:
        """Why a fixture cannot be had from the shelf, or from the machine that the dispatch names."""
        donor = (dispatch.taken_from or {}).get(fixture)
        keepers = [
            each.name
            for each in self._plant.machines.values()
            if fixture in each.station.spec.values_in(each.family)
            and each.name != dispatch.machine
            and (each.name != donor or each.is_working)
        ]
        is_taken = len(keepers) >= self._plant.shop.fixture_counts[fixture] and self._plant.is_synchronous
        return f"the fixture {fixture} is mounted on {keepers[0]}" if is_taken else None

    def take_mounted(self, dispatch: Dispatch) -> None:
        for fixture, name in (dispatch.taken_from or {}).items():
            if name in self._plant.machines:
                self._plant.machines[name].give_up(fixture)

    def _why_not(self, name: str | None, duty: Duty) -> str | None:
        now, worker = self._plant.now, self.workers.get(name or "")
        if worker is None or duty.skill not in worker.skills:
            return f"it needs someone with the skill {duty.skill}, and names {name or 'nobody'}"
        if self.keeps_own_time:
            return None
        if not (worker.is_there(now + _MOMENT) or worker.is_there(now - _MOMENT) or not self._plant.is_synchronous):
            return f"{name} is not there"
        others = [each for each in worker.duties if each is not duty and each.until > now + _MOMENT]
        if sum([each.share for each in others]) + duty.share > 1 + ROUNDING:
            return f"{name} is busy at {others[0].machine.name}"
        return None

    def _duty_for(self, machine: "Machine", job: Job, has_setup: bool) -> Duty:
        return Duty(machine, manning_of(job.spec, machine.station.spec), SETUP if has_setup else RUN)

    def start(self, machine: "Machine", jobs: list[Job], person: str | None, *, has_setup: bool) -> None:
        """Without a person, the work goes on unstaffed."""
        for job in jobs:
            self._holding[job] = self.fixtures_of(job, machine.station)
            self.in_use.update(self._holding[job])
        duty = self._duty_for(machine, jobs[0], has_setup)
        if duty.skill is not None and machine not in self.duties:
            self.duties[machine] = duty
            if person in self.workers:
                self._give(duty, self.workers[person or ""])

    def assign(self, assignment: Assign) -> str | None:
        """Why it cannot be done, or None once it is."""
        machine = self._plant.machines.get(assignment.machine)
        duty = None if machine is None else self.duties.get(machine)
        if duty is None or duty.role != assignment.role:  # a live controller may not have heard of its end
            return f"{assignment.machine} needs nobody for a {assignment.role}" if self._plant.is_synchronous else None
        if (cause := self._why_not(assignment.person, duty)) is None:
            self._give(duty, self.workers[assignment.person])
        return cause

    # The work

    def end_setup(self, machine: "Machine", job: Job) -> bool:
        """Returns whether the machine must now wait for an operator."""
        duty = self.duties.get(machine)
        if duty is None or duty.role != SETUP:
            return False
        self._plant.outbox.append(SetupFinished(job.name, machine.name, job.visit))
        worker = duty.worker
        self._take_away(duty)
        duty.role = RUN
        if duty.skill is None:
            del self.duties[machine]
            machine.go_on()
        elif worker is None or duty.manning.setter is not None:
            machine.stall()
        else:
            self._give(duty, worker)
        return machine.is_stalled

    def finish(self, machine: "Machine", job: Job) -> None:
        self.in_use.subtract(self._holding.pop(job, ()))
        if not machine.is_working and (duty := self.duties.pop(machine, None)) is not None:
            self._take_away(duty)
            machine.go_on()

    def _give(self, duty: Duty, worker: Worker) -> None:
        now, pauses = self._plant.now, duty.machine.station.pauses
        self._take_away(duty)
        worker.settle(now)
        duty.worker, worker.duties[duty] = worker, None
        begin, duty.until = worker.attendance.stretch(now + _MOMENT)
        if begin > now + _MOMENT:
            duty.until = now
        elif pauses is not None:
            opens, closes = pauses.stretch(now + _MOMENT)
            duty.until = now if opens > now + _MOMENT else min(duty.until, closes)
        if duty.until < inf:
            self._at(duty.until, self._leave, duty, worker)
        duty.machine.go_on()

    def _at(self, time: float, action: Callable[[Duty, Worker], None], duty: Duty, worker: Worker) -> None:
        timer = duty.timer = self._plant.timeout_at(time)
        timer.callbacks.append(partial(_ring, duty, worker, action))

    def _leave(self, duty: Duty, worker: Worker) -> None:
        if not duty.machine.station.spec.unattended:
            duty.machine.stall()
        back = worker.attendance.stretch(self._plant.now + _MOMENT)[0]
        if (pauses := duty.machine.station.pauses) is not None and back < inf:
            back = pauses.stretch(back)[0]
        self._take_away(duty)
        if self.keeps_own_time and back < inf:
            self._at(back, self._give, duty, worker)

    def _take_away(self, duty: Duty) -> None:
        duty.timer = None
        if (worker := duty.worker) is not None:
            worker.settle(self._plant.now)
            duty.worker = None
            del worker.duties[duty]


def _ring(duty: Duty, worker: Worker, action: Callable[[Duty, Worker], None], timer: simpy.Event) -> None:
    if timer is duty.timer:
        action(duty, worker)
