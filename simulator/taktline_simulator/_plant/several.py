"""Machines that hold several jobs: ovens, which run them together, and pipelines, which overlap them."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from taktline.internal.messages import MachineUnready
from taktline_simulator._plant.machine import Machine
from taktline_simulator._plant.state import Job, Station
from taktline_simulator._plant.work import Task, Work

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant


class _Holder(Machine):
    __slots__ = ("_jobs",)

    def __init__(self, plant: "Plant", name: str, station: Station) -> None:
        self._jobs: list[Job] = []
        super().__init__(plant, name, station)

    @property
    def jobs(self) -> Sequence[Job]:
        return self._jobs

    def _hold(self, job: Job, dispatch: int) -> None:
        self._jobs.append(job)
        self.job, job.machine = self._jobs[0], self
        self._last_dispatch = dispatch

    def keep(self, job: Job) -> None:
        self._hold(job, self._last_dispatch)

    def _let_go(self, job: Job) -> None:
        self._jobs.remove(job)
        self.job = self._jobs[0] if self._jobs else None


class BatchMachine(_Holder):
    __slots__ = ()

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        self.load_batch([(job, time)], family, dispatch)

    def load_batch(self, load: list[tuple[Job, float]], family: str, dispatch: int) -> None:
        for job, _ in load:
            self._hold(job, dispatch)
        self._works[0].begin(self._run_batch(load, family))

    def _run_batch(self, load: list[tuple[Job, float]], family: str) -> Task:
        if family != self.family and (setup := self._set_up(family)):
            yield setup
        if self._plant.staff is not None and self._plant.staff.end_setup(self, load[0][0]):
            yield 0.0
        for job, _ in load:
            self._start(job)
        yield self._handling() + _time_together(load) / self.speed
        self._enter("blocked", self._plant.now)
        for job, _ in load:
            self._finish(job)

    def unload(self, job: Job) -> None:
        self._let_go(job)
        if not self._jobs:
            self._enter("idle", self._plant.now)

    def ask_for_work(self) -> None:
        if not self._jobs:
            super().ask_for_work()


def _time_together(load: list[tuple[Job, float]]) -> float:
    """The longest of the times that are spent once, and all that are per piece.

    Of random times, the longest is the one with the longest mean: a batch is one draw, and not the worst of several.
    """
    per_piece, candidates = 0.0, []
    for job, time in load:
        step = job.spec
        once = time if step is None else step.resize(time, job.quantity, 0)
        per_piece += time - once
        candidates.append((once if step is None or step.time.kind == "fixed" else step.time.mean, once))
    return max(candidates, key=lambda candidate: candidate[0])[1] + per_piece


class PipelinedMachine(_Holder):
    """It is busy, and counts as processing, for as long as it cannot take another job."""

    __slots__ = ("_depth", "_entry_is_free", "_has_asked")

    def __init__(self, plant: "Plant", name: str, station: Station) -> None:
        self._depth = station.spec.pipeline
        self._entry_is_free = True
        self._has_asked = False
        super().__init__(plant, name, station)

    def has_room(self) -> bool:
        return self._entry_is_free and len(self._jobs) < self._depth

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        self._hold(job, dispatch)
        self._entry_is_free = self._has_asked = False
        for work in self._works:
            if work.left is None:
                break
        else:
            self._works.append(work := Work(self._plant, self))
        work.begin(self._run(job, family, time))

    def _run(self, job: Job, family: str, time: float) -> Task:
        if family != self.family and (setup := self._set_up(family)):
            yield setup
        if self._plant.staff is not None and self._plant.staff.end_setup(self, job):
            yield 0.0
        self._start(job)
        whole, step = self._handling() + time / self.speed, job.spec
        if step is not None and (gap := step.gap(job.quantity)) is not None:
            time = step.time_on(self.station.name, gap) if step.time_at else gap
        interval = min(whole, time / self.speed)
        yield interval
        self._entry_is_free = True
        self.ask_for_work()
        yield whole - interval
        self._finish(job)
        if self._entry_is_free and not self.has_room():
            self._enter("blocked", self._plant.now)

    def unload(self, job: Job) -> None:
        self._let_go(job)

    def ask_for_work(self) -> None:
        if self.has_room():
            self._enter("idle", self._plant.now)
            if not self._has_asked and not (self._upkeep and self._upkeep.due and self.is_working):
                self._has_asked = True
                super().ask_for_work()

    def keep(self, job: Job) -> None:
        super().keep(job)
        self._has_asked = self._has_asked and self.has_room()

    def take_no_more(self) -> None:
        if self._has_asked:
            self._has_asked = False
            self._plant.outbox.append(MachineUnready(self.name))

    def restart(self) -> None:
        super().restart()
        self.ask_for_work()

    def _is_ready(self) -> bool:
        return self._has_asked


class Subcontractor(_Holder):
    """An outside station. It takes any number of jobs, each on arrival, and reports only that they are back."""

    __slots__ = ()

    def has_room(self) -> bool:
        return True

    def load(self, job: Job, family: str, time: float, dispatch: int = 0) -> None:
        station, now, step = self.station, self._plant.now, job.spec
        self.hold_until(
            job, now + time if step is None else step.end_outside(station.hours, station.spec.unattended, now, time)
        )

    def hold_until(self, job: Job, end: float) -> None:
        self._enter("processing", self._plant.now)
        self._hold(job, 0)
        self.station.starts += 1
        job.started_at = self._plant.now if job.started_at is None else job.started_at
        self._plant.timeout_at(end).callbacks.append(partial(self._return, job))

    def _return(self, job: Job, _timer: object) -> None:
        self._finish(job)

    def unload(self, job: Job) -> None:
        self._let_go(job)
        if not self._jobs:
            self._enter("idle", self._plant.now)

    def ask_for_work(self) -> None:
        """It never does."""


def machine_for(plant: "Plant", name: str, station: Station) -> Machine:
    if station.outside:
        return Subcontractor(plant, name, station)
    kind = BatchMachine if station.spec.batch else PipelinedMachine if station.spec.pipeline > 1 else Machine
    return kind(plant, name, station)
