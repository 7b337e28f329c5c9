"""Circles of full stations: looking one move ahead so as not to close one, and naming one that has closed.

A machine is stuck if it holds a job, or may be given one, that could be left with nowhere to go. A station is closed to
a job if its buffer is full of jobs for stuck machines, and every machine that is fit for this job is stuck too. Both
are found by assuming that everything is stuck, and freeing whatever has a way out. Where the plant decides a job's next
step, by sampling or rework, every outcome counts.

Only taking one of the last places can close a circle, so nothing is looked at while there is room, nor while all jobs
flow one way. What one move does not show can still end in a deadlock. Then the move is made, and the circle is plain to
see and name.
"""

from collections import Counter
from collections.abc import Iterator
from operator import attrgetter
from typing import Final

from taktline._engine.state import ways
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.stages import FINISHED, MOVING
from taktline._engine.state.ways import Leg, Target, Way
from taktline._shop.deadlock import first_circle

# How far an outlook sees.
_BLOCKED: Final = 0  # only jobs that are blocked already, for an alarm
_NEAR: Final = 1  # the next station of every job
_FAR: Final = 2  # cautiously: on through single places, with whole batches, and with jobs that may stay where they are

_MARGIN: Final = 3  # places before the last from which it is cautious, since batches and jobs that stay take several
_ROOMY: Final = 2  # places of a buffer, from which the place that a release leaves is kept in the whole circle

Ways = tuple[Way, ...]
Waiting = tuple[frozenset[Machine] | None, Ways]  # a job's fit machines, and its ways from there on


class _Crowd:
    """The jobs at a station. A slot is a machine, or one place in a pipeline; None stands for an empty one."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.slots: list[tuple[Machine, Ways | None]] = []
        self.waiting: list[Waiting] = []
        self.head: Ways | None = None  # of a job that is first on the conveyor, and must be moved elsewhere
        self.stuck = set(station.machines)
        self.trapped: list[Way] = []  # of the jobs that keep those stuck

    def all_ways(self) -> list[Way]:
        """Of the jobs that are on its machines, or may be next."""
        mounted = [*(way for _, each in self.slots for way in each or ()), *(self.head or ())]
        takes_more = len(self.waiting) > (self.station.buffer or 0) or any(each is None for _, each in self.slots)
        return mounted + [way for _, each in self.waiting for way in each] * takes_more


class _Outlook:
    """Which stations are stuck."""

    def __init__(self, floor: Floor, sight: int) -> None:
        self._floor = floor
        self._certain = sight == _BLOCKED
        self._follows_ways = sight == _FAR
        self._mover: Job | None = None
        self._expected: dict[Station, list[Waiting]] = {}  # besides those that have been sent there
        self._passing: Counter[Leg] = Counter()
        self._needed: set[Machine] = set()  # by jobs that cannot use every machine of a station
        self.crowds: dict[Station, _Crowd] = {}

    def suppose(self, job: Job, step: int, target: Target) -> None:
        """The job has gone to this station."""
        self._mover = job
        station, fit = target
        waiting = self._waiting(job, step, station, fit)
        if self._follows_ways:
            self._expect_batches(job, step, station)
            if job.station is None:  # a release leaves a place for what cannot be foreseen, such as a split
                self._expected.setdefault(station, []).append(waiting)
            self._expect_displaced(job, step, station)
        self._explore([station], station, waiting)
        if self._needed:  # now it knows which machines it would be worst to fill
            self.crowds, self._passing = {}, Counter()
            self._explore([station], station, waiting)

    def _expect_batches(self, mover: Job, step: int, entered: Station) -> None:
        """A batch frees its machine only once all of its jobs have found places."""
        for station in self._floor.stations.values():
            if station.batch is None or station.buffer is None:
                continue
            loads = [[(job, job.step) for job in machine.jobs if job is not mover] for machine in station.machines]
            if not all(loads):  # those that wait may form one
                waiting = [(job, job.step) for job in [*station.queue, *self._inbound(station)] if job is not mover]
                loads.append((waiting + [(mover, step)] * (station is entered))[: int(station.batch.most)])
            for job, at in [each for load in loads for each in load[1:]]:
                self._expect(job, at, station)

    def _expect_displaced(self, mover: Job, step: int, entered: Station) -> None:
        """Where more jobs are due than have places, the first must go on to their next stations."""
        for station, brought in {entered: 0, **{each: len(jobs) for each, jobs in self._expected.items()}}.items():
            fit = self._fewest_fit(mover, step, station) if station is entered else None
            if station is entered and mover.station is None and (station.buffer or 0) < _ROOMY:
                brought -= 1  # in a tight circle, that spare place would halve the work in it
            if station.buffer is None or not (brought or fit):
                continue
            mounted = [job for machine in station.machines for job in machine.jobs]
            there = [job for job in [*mounted, *station.queue, *self._inbound(station)] if job is not mover]
            jobs = [(job, job.step) for job in there if fit is None or self._is_bound_to(fit, job, station)]
            jobs += [(mover, step)] * (station is entered)
            too_many = len(jobs) + brought - station.buffer - station.pipeline * len(fit or station.machines)
            for job, at in jobs[: max(0, too_many)]:
                self._expect(job, at, station)

    def _is_bound_to(self, machines: frozenset[Machine], job: Job, station: Station) -> bool:
        fit = self._fewest_fit(job, job.step, station)
        return job.machine in machines or machines.issuperset(fit or station.machines)

    def _fewest_fit(self, job: Job, step: int, station: Station) -> frozenset[Machine] | None:
        return self._waiting(job, step, station, ways.fit_machines(job, step, station))[0]

    def _expect(self, job: Job, step: int, station: Station) -> None:
        """At the stations to which it goes when it leaves this one."""
        later = job.next_step if job.stage == FINISHED and job is not self._mover else step + 1
        while self._leads_to(job, later, station):
            later += 1
        if later < len(job.route) and not job.outcome:
            for other, fit in ways.leg_of(self._floor, job, later):
                self._expected.setdefault(other, []).append(self._waiting(job, later, other, fit))

    def _waiting(self, job: Job, step: int, station: Station, fit: frozenset[Machine] | None) -> Waiting:
        """Cautiously, it waits for the fewest machines that any of its next steps at this station allows."""
        later = step + 1
        while self._follows_ways and later < len(job.route) and station.name in job.route[later].stations:
            if (narrower := ways.fit_machines(job, later, station)) and len(narrower) < len(fit or station.machines):
                fit = narrower
            later += 1
        return fit or None, self._ways_after(job, step, station)

    def survey(self, stations: list[Station]) -> None:
        self._explore(stations, None, None)

    def _explore(self, stations: list[Station], entered: Station | None, newcomer: Waiting | None) -> None:
        reached = set(stations)
        for station in stations:  # it grows
            crowd = self._crowd_at(station, newcomer if station is entered else None)
            if crowd is not None and self._settle(crowd, assume=True):
                self.crowds[station] = crowd
                for way in crowd.all_ways():
                    self._passing.update(way[:-1])
                    if self._follows_ways:
                        self._needed.update(machine for leg in way for _, fit in leg for machine in fit or ())
                    new = [each for leg in way for each, _ in leg if each not in reached]
                    reached.update(new)
                    stations += dict.fromkeys(new)
        changed = True
        while changed:
            changed = False
            for crowd in list(self.crowds.values()):
                before = len(crowd.stuck)
                if not self._settle(crowd, assume=False):
                    del self.crowds[crowd.station]
                changed = changed or len(crowd.stuck) < before or crowd.station not in self.crowds

    def _crowd_at(self, station: Station, newcomer: Waiting | None) -> _Crowd | None:
        """None if it has room to spare."""
        expected = self._expected.get(station, [])
        present = len(station.queue) + station.inbound + (newcomer is not None) + len(expected)
        if station.buffer is None or (present < station.buffer and not self._any_stays(station)):
            return None
        crowd, unmounted = _Crowd(station), [*station.queue, *self._inbound(station)]
        for machine in station.machines:
            held: list[Ways] = []
            for job in machine.jobs:
                if job is self._mover:
                    continue
                if not self._certain and self._stays(job, station):
                    crowd.waiting.append((self._fit_next(job, station), self._ways_of(job, station)))
                else:
                    held.append(self._ways_of(job, station))
                    if self._follows_ways and self._may_stay(job, station):
                        crowd.waiting.append(self._waiting(job, job.step, station, None))
            if station.batch is not None and held:
                held = [tuple(way for each in held for way in each)]
            crowd.slots += [(machine, each) for each in held]
            crowd.slots += [(machine, None)] * (station.pipeline - len(held))
        for job in unmounted:
            if job is not self._mover:
                crowd.waiting.append((self._fewest_fit(job, job.step, station), self._ways_of(job, station)))
        first = next(iter(station.queue), None)
        if station.in_order and first in self._floor.blocked and first is not None and first is not self._mover:
            crowd.head = ((ways.leg_of(self._floor, first, first.step),),)
        if newcomer is not None:
            crowd.waiting.append(newcomer)
        crowd.waiting += expected
        return crowd

    def _settle(self, crowd: _Crowd, *, assume: bool) -> bool:
        """Work out which machines are stuck, if every other station is as last found, or as `assume`d: closed.

        Returns whether the station is closed to any job.
        """
        station, waiting, free = crowd.station, crowd.waiting.copy(), set[Machine]()
        crowd.trapped = []
        for machine, held in crowd.slots:
            is_overbooked = self._follows_ways and len(waiting) > (station.buffer or 0)
            if held is not None and is_overbooked and not self._trap(held, assume):
                held = None  # the place that its job leaves is spoken for
            if held is None and not self._certain:
                takers = [each for each in waiting if _is_for(each, machine) and self._trap(each[1], assume)]
                if takers:
                    waiting.remove(taken := min(takers, key=_choices))
                    held = taken[1]
                elif machine in self._needed:  # a job may take this one instead of another
                    rivals = (each[1] for each in crowd.waiting if _is_for(each, machine))
                    held = next((each for each in rivals if self._trap(each, assume)), None)
            if held is not None and (way := self._trap(held, assume)):
                crowd.trapped.append(way)
            else:
                free.add(machine)
        if crowd.head is not None and (way := self._trap(crowd.head, assume)):
            crowd.trapped.append(way)
            free.clear()
        crowd.stuck = crowd.stuck - free
        staying = sum(crowd.stuck.issuperset(fit or station.machines) for fit, _ in waiting)
        if station.in_order and waiting and crowd.stuck.issuperset(waiting[0][0] or station.machines):
            crowd.stuck, staying = set(station.machines), len(waiting)  # none of them gets past the first
        return bool(crowd.stuck) and staying >= (station.buffer or 0)

    def _trap(self, possible: Ways, assume: bool) -> Way:
        """One of a job's ways that is closed, or ()."""
        for way in possible:
            for leg in way:
                if assume or (leg and all(self._is_closed(target) for target in leg)):
                    return way
                if not self._follows_ways or self._passing[leg] < 2:  # no other job needs this place
                    break
        return ()

    def _is_closed(self, target: Target) -> bool:
        station, fit = target
        return station in self.crowds and self.crowds[station].stuck.issuperset(fit or station.machines)

    def _ways_of(self, job: Job, station: Station) -> Ways:
        floor = self._floor
        if self._certain:
            return (
                ((ways.leg_of(floor, job, job.next_step),),) if job.stage == FINISHED and job in floor.blocked else ()
            )
        if job.stage == FINISHED:
            return ways.ways_ahead(floor, job, [job.next_step], [station.name])
        return self._ways_after(job, job.step, station)

    def _ways_after(self, job: Job, step: int, station: Station) -> Ways:
        return ways.ways_ahead(self._floor, job, ways.steps_after(job, step), [station.name])

    def _any_stays(self, station: Station) -> bool:
        return any(self._stays(job, station) for machine in station.machines for job in machine.jobs)

    def _stays(self, job: Job, station: Station) -> bool:
        """Whether a job on a machine is sure to go back into the same buffer."""
        steps = [job.next_step] if job.stage == FINISHED else ways.steps_after(job, job.step)
        return not job.outcome and len(steps) == 1 and self._leads_to(job, steps[0], station)

    def _leads_to(self, job: Job, step: int, station: Station) -> bool:
        return step < len(job.route) and any(each is station for each, _ in ways.leg_of(self._floor, job, step))

    def _may_stay(self, job: Job, station: Station) -> bool:
        """Whether rework, or the lack of it, can send a job on a machine back into the same buffer."""
        steps = [] if job.stage == FINISHED or job.outcome else ways.steps_after(job, job.step)
        return any(step < len(job.route) and station.name in job.route[step].stations for step in steps)

    def _fit_next(self, job: Job, station: Station) -> frozenset[Machine] | None:
        step = job.next_step if job.stage == FINISHED else job.step + 1
        return self._fewest_fit(job, step, station)

    def _inbound(self, station: Station) -> list[Job]:
        if not station.inbound:
            return []
        moved = [self._floor.jobs.get(each.job) for each in self._floor.open.values() if each.type == "move"]
        return [
            job for job in moved if job is not None and job.stage == MOVING and job.station is station and not job.aside
        ]

    def waits_for(self) -> dict[str, list[str]]:
        """For each stuck station, the stuck ones that its jobs need."""
        return {
            station.name: [each.name for way in crowd.trapped for leg in way for each, _ in leg if each in self.crowds]
            for station, crowd in self.crowds.items()
        }


def _is_for(waiting: Waiting, machine: Machine) -> bool:
    return waiting[0] is None or machine in waiting[0]


def _choices(waiting: Waiting) -> float:
    return float("inf") if waiting[0] is None else len(waiting[0])


def is_possible(floor: Floor) -> bool:
    """Whether the buffers and the routes of the open jobs allow a circle at all."""
    while floor.may_turn_back:
        job = floor.may_turn_back.popitem()[0]
        if not ways.goes_one_way(floor, job):
            floor.may_turn_back[job] = None
            return True
    return False


def closed_by(floor: Floor, job: Job, step: int, target: Target, sight: int = _FAR) -> list[str]:
    """The stations that would be stuck if a job went to this one."""
    station = target[0]
    if station.buffer is None or station is job.station or not is_possible(floor):
        return []
    if len(station.queue) + station.inbound + 1 + (_MARGIN if sight == _FAR else 0) < station.buffer:
        return []
    outlook = _Outlook(floor, sight)
    outlook.suppose(job, step, target)
    waits_for = outlook.waits_for()
    if len(waits_for) < 2 or not any(station.name in names for names in waits_for.values()):
        return []
    floor.wary = True
    return list(waits_for)


def safe_targets(floor: Floor, job: Job, step: int, targets: list[Target]) -> list[Target]:
    """Leave out the places that would close a circle, unless waiting cannot help either."""
    can_stay = job.stage != FINISHED and job.station is not None and job.station.name in job.stations
    for sight in (_FAR, _NEAR):  # if caution leaves no job a move, those go first that are not sure to close one
        circles = [closed_by(floor, job, step, target, sight) for target in targets]
        safe = [target for target, circle in zip(targets, circles, strict=True) if not circle]
        if safe or can_stay or _can_change(floor, [name for circle in circles for name in circle], sight):
            return safe
    return targets


def _can_change(floor: Floor, names: list[str], sight: int) -> bool:
    """Whether anything can still happen at these stations, or at those that they wait for."""
    names = list(dict.fromkeys(names))
    for name in names:  # it grows
        station = floor.stations[name]
        if station.inbound or any(_has_work(machine) for machine in station.machines):
            return True
        for job in [job for machine in station.machines for job in machine.jobs]:
            if job.stage != FINISHED or job.outcome or job.next_step >= len(job.route):
                return True
            for target in ways.leg_of(floor, job, job.next_step):
                obstacles = (
                    [target[0].name] if _is_full(target) else closed_by(floor, job, job.next_step, target, sight)
                )
                if target[0] is station or not obstacles:
                    return True
                names += [each for each in obstacles if each not in names]
    return False


def _has_work(machine: Machine) -> bool:
    station = machine.station
    jobs = list(station.queue)[:1] if station.in_order else station.queue
    return machine.has_room() and any(
        station.name in job.stations and ways.unfit(job, job.step, machine) is None for job in jobs
    )


def _is_full(target: Target) -> bool:
    """A machine that is down or not ready counts as a place here, since it will be one again."""
    station, fit = target
    empty = sum(machine.has_room() for machine in fit or station.machines)
    return station.buffer is not None and len(station.queue) + station.inbound >= station.buffer + empty


def circles(floor: Floor) -> Iterator[list[str]]:
    """The deadlocks that have happened: stations that each wait for the next, with the first again at the end."""
    outlook = _Outlook(floor, _BLOCKED)
    stations = {job.station for job in floor.blocked if job.station is not None}
    outlook.survey(sorted(stations, key=attrgetter("index")))  # so that a restart names a circle in the same way
    waits_for = outlook.waits_for()
    while circle := first_circle(waits_for):
        yield circle
        for name in circle:
            waits_for.pop(name, None)
