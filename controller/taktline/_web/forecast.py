"""Whether a job will be late: the work that it has left, plus the waits that it can expect."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from taktline._engine.state import BACKLOG, MOVING, QUEUED, Job, Station
from taktline._shop.hours import Hours
from taktline._web import states
from taktline._web.history import History

RECENT = 8 * 3600.0  # seconds over which live figures are taken
_FURTHEST_SHIFT = 90 * 86400.0  # seconds of work, beyond which the calendar is ignored

Verdict = Literal["on_time", "at_risk", "will_be_late", "late", "no_due_date"]


@dataclass(slots=True)
class Outlook:
    """`late` is past due. `will_be_late` misses it even without waiting, and `at_risk` with the usual waits."""

    verdict: Verdict
    earliest: float
    expected: float


class _Rest(NamedTuple):
    """From one step to the end of a route."""

    work: float  # with the moves
    wait: float
    hours: Hours | None  # of the first of these stations that keeps any


class Forecast:
    """For one moment. It keeps what the jobs of one station or route have in common."""

    def __init__(self, history: History, now: float) -> None:
        self._history, self._floor, self._now = history, history.floor, now
        self._waits: dict[str, float] = {}
        self._ahead: dict[Station | None, dict[Job, float]] = {}
        self._rest: dict[tuple[int, int], list[_Rest]] = {}

    def outlook(self, job: Job) -> Outlook:
        now, step = self._now, states.step_in_hand(job)
        rest = self._rest_of(job)
        if job.outcome or step >= len(job.route):
            work = wait = 0.0
        elif job.machine is not None and step == job.step:
            work, wait, _ = rest[step + 1]
            work += job.machine.remaining(now)
        elif job.stage in (QUEUED, MOVING) and job.station is not None:
            work, wait, _ = rest[step + 1]
            work, wait = work + job.time, wait + self._wait_at(job.station, job)
        else:
            work, wait, _ = rest[step]
            wait += self._wait_for_release(job) if job.stage == BACKLOG else 0.0
        earliest, expected = now + work, now + work + wait
        if 0 < work + wait < _FURTHEST_SHIFT and (hours := rest[step].hours) is not None:
            expected = hours.end_of(now, work + wait)
        if job.due is None or job.outcome:
            return Outlook("no_due_date", earliest, expected)
        if job.due < now:
            return Outlook("late", earliest, expected)
        at_risk = job.due < expected or job.held or job.doubt
        return Outlook(
            "will_be_late" if job.due < earliest else "at_risk" if at_risk else "on_time", earliest, expected
        )

    def _rest_of(self, job: Job) -> list[_Rest]:
        key = id(job.route), id(job.times)
        if key not in self._rest:
            stations, move = self._floor.stations, self._floor.shop.simulation.transport.mean
            rest = [_Rest(0.0, 0.0, None)]
            for index in reversed(range(len(job.route))):
                (work, wait, hours), names = rest[-1], job.route[index].stations
                if (station := stations.get(names[0])) is not None:
                    work, hours = work + station.handling, station.hours or hours
                rest.append(_Rest(work + move + job.times[index], wait + min(map(self._usual_wait, names)), hours))
            self._rest[key] = rest[::-1]
        return self._rest[key]

    def _usual_wait(self, name: str) -> float:
        """The recent mean, or the work that stands there now if that is more."""
        if name not in self._waits:
            station, now = self._floor.stations.get(name), self._now
            recent = station and self._history.mean_wait(name, now - RECENT, now)
            standing = station.queued_work / 1e9 / (station.working or 1) / _load_of(station) if station else 0.0
            self._waits[name] = max(recent or 0.0, standing)
        return self._waits[name]

    def _wait_at(self, station: Station, job: Job) -> float:
        """Until a machine is free and the jobs that came earlier, or have a higher priority, are done."""
        if station not in self._ahead:
            ahead = self._ahead[station] = {}
            machines = [machine for machine in station.machines if machine.in_service] or station.machines
            remaining = [machine.remaining(self._now) for machine in machines]
            soonest, work, load = min(remaining), sum(remaining), _load_of(station)
            for place, each in enumerate(sorted(station.queue, key=lambda each: -each.priority)):
                ahead[each] = max(soonest, work / len(machines)) if place else soonest
                work += 0.0 if each.held else each.time / load
        return self._ahead[station].get(job, self._usual_wait(station.name))

    def _wait_for_release(self, job: Job) -> float:
        """One order enters for each that leaves, at the recent rate."""
        if None not in self._ahead:
            history, now = self._history, self._now
            start = max(now - RECENT, now if history.begins is None else history.begins)
            finished = history.finished.between(start, now)
            gap = (now - start) / finished if finished else 0.0
            backlog = (each for each in self._floor.jobs.values() if each.stage == BACKLOG and not each.held)
            ranked = sorted(backlog, key=lambda each: -each.priority)
            self._ahead[None] = {each: place * gap for place, each in enumerate(ranked, 1)}
        return self._ahead[None].get(job, 0.0)


def _load_of(station: Station) -> float:
    """About how many of its jobs a machine works on at once."""
    batch, job = station.spec.batch, next(iter(station.queue), None)
    if batch is None or job is None:
        return station.pipeline
    return max(
        1.0, min(len(station.queue), batch.limits(job.route[job.step].batch)[1] / (batch.size_of(job.quantity) or 1))
    )
