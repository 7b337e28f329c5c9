"""Whether a job will be late: the work that it has left, plus the waits that it can expect."""

from dataclasses import dataclass
from typing import Literal

from taktline._engine.state import BACKLOG, MOVING, QUEUED, Job, Station
from taktline._web import states
from taktline._web.history import History

RECENT = 8 * 3600.0  # seconds over which live figures are taken

Verdict = Literal["on_time", "at_risk", "will_be_late", "late", "no_due_date"]


@dataclass(slots=True)
class Outlook:
    """`late` is past due. `will_be_late` misses it even without waiting, and `at_risk` with the usual waits."""

    verdict: Verdict
    earliest: float
    expected: float


class Forecast:
    """For one moment. It keeps what the jobs of one station or route have in common."""

    def __init__(self, history: History, now: float) -> None:
        self._history, self._floor, self._now = history, history.floor, now
        self._waits: dict[str, float] = {}
        self._ahead: dict[Station | None, dict[Job, float]] = {}
        self._rest: dict[tuple[int, int], list[tuple[float, float]]] = {}

    def outlook(self, job: Job) -> Outlook:
        now, step = self._now, states.step_in_hand(job)
        rest = self._rest_of(job)
        if job.outcome or step >= len(job.route):
            work = wait = 0.0
        elif job.machine is not None and step == job.step:
            work, wait = rest[step + 1]
            work += job.machine.remaining(now)
        elif job.stage in (QUEUED, MOVING) and job.station is not None:
            work, wait = rest[step + 1]
            work, wait = work + job.time, wait + self._wait_at(job.station, job)
        else:
            work, wait = rest[step]
            wait += self._wait_for_release(job) if job.stage == BACKLOG else 0.0
        earliest, expected = now + work, now + work + wait
        if job.due is None or job.outcome:
            return Outlook("no_due_date", earliest, expected)
        if job.due < now:
            return Outlook("late", earliest, expected)
        at_risk = job.due < expected or job.held or job.doubt
        return Outlook(
            "will_be_late" if job.due < earliest else "at_risk" if at_risk else "on_time", earliest, expected
        )

    def _rest_of(self, job: Job) -> list[tuple[float, float]]:
        """The work and the waiting from each step to the end. A move counts as work."""
        key = id(job.route), id(job.times)
        if key not in self._rest:
            move, rest = self._floor.shop.simulation.transport.mean, [(0.0, 0.0)]
            for step, time in zip(reversed(job.route), reversed(job.times), strict=True):
                work, wait = rest[-1]
                rest.append((work + move + time, wait + min(map(self._usual_wait, step.stations))))
            self._rest[key] = rest[::-1]
        return self._rest[key]

    def _usual_wait(self, name: str) -> float:
        """The recent mean, or the work that stands there now if that is more."""
        if name not in self._waits:
            station, now = self._floor.stations.get(name), self._now
            recent = station and self._history.mean_wait(name, now - RECENT, now)
            standing = station.queued_work / 1e9 / (station.working or 1) if station else 0.0
            self._waits[name] = max(recent or 0.0, standing)
        return self._waits[name]

    def _wait_at(self, station: Station, job: Job) -> float:
        """Until a machine is free and the jobs that came earlier, or have a higher priority, are done."""
        if station not in self._ahead:
            ahead = self._ahead[station] = {}
            machines = [machine for machine in station.machines if machine.up] or station.machines
            remaining = [machine.remaining(self._now) for machine in machines]
            soonest, work = min(remaining), sum(remaining)
            for place, each in enumerate(sorted(station.queue, key=lambda each: -each.priority)):
                ahead[each] = max(soonest, work / len(machines)) if place else soonest
                work += 0.0 if each.held else each.time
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
