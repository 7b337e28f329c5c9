"""Where each job's time has gone, and when it was released and first started.

The causes are those of `time_split` in a simulation, and `held` for a job that a person or a doubt has stopped.
"""

from collections import OrderedDict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import Literal, get_args

from taktline._engine.constraints.needs import Needs
from taktline._engine.constraints.people import manning_at
from taktline._engine.state.floor import Floor, Job, Station
from taktline._engine.state.notices import JobClosed, Operation
from taktline._engine.state.stages import BACKLOG, DISPATCHED, LEAVING, MOVING, QUEUED, RUNNING
from taktline._journal.journal import Entry
from taktline._readmodel import shifts, states
from taktline._readmodel.shortages import shortage
from taktline._shop.equipment import ROUNDING
from taktline._shop.hours import Hours

Cause = Literal["work", "machine", "person", "fixture", "components", "material", "shift", "release", "move", "held"]
CAUSES: tuple[Cause, ...] = get_args(Cause)

_MOST_CLOSED = 1_000
_NAMING_NOT_ALL = ("decision_rejected", "buffer_state", "counts_corrected")  # of the jobs that they can change


@dataclass(slots=True)
class JobTime:
    """The seconds by cause from `since` on, which is the job's creation if `is_whole`."""

    since: float
    is_whole: bool = True
    released_at: float | None = None
    started_at: float | None = None
    seconds: dict[Cause, float] = field(default_factory=dict)


@dataclass(slots=True)
class _Clock:
    """It counts seconds by cause. Jobs that wait at one station for the same people and fixtures share one."""

    until: float
    cause: Cause
    hours: Hours | None = None  # outside which the cause is the shift
    material_at: float = -inf  # until which the cause is the material
    seconds: dict[Cause, float] = field(default_factory=dict)
    sharers: dict[Job, None] = field(default_factory=dict)

    def run_to(self, now: float) -> None:
        if now > self.until:
            self.seconds, self.until = self.reading(now), now

    def reading(self, now: float) -> dict[Cause, float]:
        seconds = dict(self.seconds)
        if now > self.until:
            free_at = min(max(self.until, self.material_at), now)
            worked = shifts.worked(self.hours, free_at, now)
            _add(seconds, "material", free_at - self.until)
            _add(seconds, self.cause, worked)
            _add(seconds, "shift", now - free_at - worked)
        return seconds


def _add(seconds: dict[Cause, float], cause: Cause, amount: float) -> None:
    if amount > ROUNDING:
        seconds[cause] = seconds.get(cause, 0.0) + amount


@dataclass(slots=True)
class _Account:
    """A job's `time` up to when it went on its present clock, which then showed `mark`."""

    job: Job
    time: JobTime
    was_on_floor: bool  # when it was first seen, so that its first dates are not known
    clock: _Clock
    mark: dict[Cause, float] = field(default_factory=dict)
    seen: tuple[str, str | None] = ("", None)  # its stage and doubt

    def seconds(self, now: float) -> dict[Cause, float]:
        seconds = dict(self.time.seconds)
        for cause, amount in self.clock.reading(now).items():
            _add(seconds, cause, amount - self.mark.get(cause, 0.0))
        return seconds

    def as_of(self, now: float) -> JobTime:
        return replace(self.time, seconds=self.seconds(now))


class JobTimes:
    """It looks again only at the jobs that an entry can have changed, so its cost does not grow with the shop."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._open: dict[str, _Account] = {}
        self._closed: OrderedDict[str, JobTime] = OrderedDict()
        self._on = {machine: machine.jobs for machine in floor.machines.values()}
        self._shared: dict[tuple[Station, Hashable], _Clock] = {}  # in a shop with people or fixtures
        self._aside: dict[Job, None] = {}  # they join their queue when a date comes, which no event names them for
        for job in floor.jobs.values():
            time, clock = JobTime(floor.now, is_whole=False), _Clock(floor.now, "release")
            self._open[job.name] = _Account(job, time, job.stage != BACKLOG, clock)
        self._review(floor.jobs.values())

    def of(self, name: str, now: float) -> JobTime | None:
        """None for a job that closed long ago. A part has the past of the lot that it came from."""
        return self._open[name].as_of(now) if name in self._open else self._closed.get(name)

    def note(self, entry: Entry, operations: list[Operation], closed: list[JobClosed]) -> None:
        """Call it once the entry is applied, with what that finished and closed."""
        jobs = dict.fromkeys([*self._changed(entry, closed), *(each.last_state for each in closed)])
        for job in jobs:
            if job.name not in self._open or self._open[job.name].job is not job:
                self._open[job.name] = self._new_account(job)
        for each in operations:
            if (account := self._open.get(each.job)) and account.time.started_at is None and not account.was_on_floor:
                account.time.started_at = None if each.corrects else each.start
        if entry.shop is not None:
            self._shared.clear()
        self._review(jobs)
        self._review_queues()
        for name in (each.job for each in closed):
            self._closed.pop(name, None)
            self._closed[name] = self._open[name].time
            if name not in self._floor.jobs:
                del self._open[name]
        while len(self._closed) > max(_MOST_CLOSED, len(closed)):
            self._closed.popitem(last=False)

    def _new_account(self, job: Job) -> _Account:
        now, book = self._floor.now, job.card.book
        for name in book.parts if book else ():
            if (lot := self._open.get(name)) is not None and lot.job.card is job.card:
                return _Account(job, lot.as_of(now), lot.was_on_floor, _Clock(now, "release"))
        has_begun = job.order.step is not None and job.order.step > 1
        return _Account(job, JobTime(job.created_at), has_begun, _Clock(job.created_at, "release"))

    def _changed(self, entry: Entry, closed: list[JobClosed]) -> Iterator[Job]:
        floor = self._floor
        if entry.shop is not None or entry.restored or entry.missing:
            yield from floor.jobs.values()
        machines, cards = set(floor.crew.changed), {each.last_state.card: None for each in closed}
        for message in (*entry.events, *entry.decisions):
            if (job := floor.jobs.get(str(message.get("job")))) is not None:
                cards[job.card] = None
            if (machine := floor.machines.get(str(message.get("machine")))) is not None:
                machines.add(machine)
        if any(event["type"] in _NAMING_NOT_ALL for event in entry.events):
            yield from self._misplaced()
        for machine in machines:
            had, self._on[machine] = self._on.get(machine, ()), machine.jobs
            yield from (job for job in (*had, *machine.jobs) if floor.jobs.get(job.name) is job)
        yield from (job for card in cards for job in card.jobs)
        for book in (each.last_state.card.book for each in closed):
            for name in book.parts if book else ():
                yield from (job for parent in floor.needed_by.get(name, ()) for job in parent.jobs)
        yield from (job for stock in floor.stocks.values() for job in stock.wanted_by)
        yield from (job for job in self._aside if not job.aside)

    def _misplaced(self) -> Iterator[Job]:
        for name, job in self._floor.jobs.items():
            account = self._open.get(name)
            if account is None or account.clock.cause == "components" or account.seen != (job.stage, job.doubt):
                yield job

    def _review(self, jobs: Iterable[Job]) -> None:
        floor = self._floor
        for job in jobs:
            account = self._open[job.name]
            account.time.seconds = account.seconds(floor.now)
            account.clock.sharers.pop(job, None)
            self._aside.pop(job, None)
            if floor.jobs.get(job.name) is job:
                account.clock = self._clock_for(job)
                account.mark = account.clock.seconds
            account.seen = job.stage, job.doubt
            if not account.was_on_floor:
                if job.stage == BACKLOG:
                    account.time.released_at = None  # the plant may have rejected its release
                elif account.time.released_at is None:
                    account.time.released_at = floor.now
                if job.stage == RUNNING and account.time.started_at is None:
                    account.time.started_at = job.started_at

    def _clock_for(self, job: Job) -> _Clock:
        floor, station, machine, book, now = self._floor, job.station, job.machine, job.card.book, self._floor.now
        if job.stage in (DISPATCHED, RUNNING) and station is not None and machine is not None:
            is_stalled = machine.stalled_at is not None
            hours = None if station.outside else station.hours if is_stalled else station.pauses
            return _Clock(now, "machine" if not machine.up else "person" if is_stalled else "work", hours)
        if job.held or job.doubt:
            return _Clock(now, "held")
        if job.stage in (MOVING, LEAVING):
            return _Clock(now, "move")
        step = states.step_in_hand(job)
        if book is not None and floor.constraint(Needs).unmet(book, step):
            return _Clock(now, "components")
        material_at = -inf if book is None else book.not_before.get(step, -inf)
        if job.stage == BACKLOG:
            is_short = any(each.wanted_by.get(job, 0.0) > each.on_hand + ROUNDING for each in floor.stocks.values())
            return _Clock(now, "components" if is_short else "release", None, material_at)
        if job.stage != QUEUED or station is None:
            return _Clock(now, "move", None, material_at)
        if job.aside:
            self._aside[job] = None
        if job.aside or not floor.shares:
            return _Clock(now, "machine", station.hours, material_at)
        needs = manning_at(job, station), job.fixtures, job.family if station.has_setups else None
        clock = self._shared.setdefault((station, needs), _Clock(now, "machine", station.hours))
        clock.run_to(now)
        clock.sharers[job] = None
        return clock

    def _review_queues(self) -> None:
        for key, clock in list(self._shared.items()):
            if not clock.sharers:
                del self._shared[key]
                continue
            station = key[0]
            idle = next(each for each in station.machines if each in station.idle) if station.idle else None
            cause: Cause = (idle and shortage(self._floor, next(iter(clock.sharers)), idle)) or "machine"
            if cause != clock.cause:
                clock.run_to(self._floor.now)
                clock.cause = cause
