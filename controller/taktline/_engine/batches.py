"""Which waiting jobs can share a load of a batch machine, and when that load is worth starting."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from taktline._engine.state import Job, Station
from taktline._shop.equipment import ROUNDING, Batch


@dataclass(slots=True)
class Group:
    """Jobs of one family whose steps have the same limits."""

    least: float
    most: float
    size: float = 0.0
    jobs: list[Job] = field(default_factory=list)

    def starts_by(self, batch: Batch) -> float | None:
        """When it starts even if it is too small."""
        return None if batch.max_wait is None else min(job.arrived_at for job in self.jobs) + batch.max_wait

    def is_ready(self, station: Station, batch: Batch, now: float) -> bool:
        if self.size >= self.least - ROUNDING:
            return True
        if station.buffer is not None and len(station.queue) >= station.buffer:
            return True  # the jobs that it lacks would find no place to wait
        return (time := self.starts_by(batch)) is not None and time <= now


def groups_of(batch: Batch, jobs: Iterable[Job]) -> list[Group]:
    """A job that is too large for the machine is in none."""
    groups: dict[object, Group] = {}
    by_pieces = batch.count == "pieces"
    for job in jobs:
        if (group := groups.get((job.family, job.batch))) is None:
            group = groups[job.family, job.batch] = Group(*batch.limits(job.route[job.step].batch))
        size = job.quantity if by_pieces and job.quantity is not None else 1
        if size <= group.most + ROUNDING:
            group.jobs.append(job)
            group.size += size
    return [group for group in groups.values() if group.jobs]


def fill(batch: Batch, first: Job, allowed: Iterable[Job]) -> tuple[str, ...]:
    """The load that goes with the job that a policy chose: by priority, then in order of arrival, whatever fits."""
    room = batch.limits(first.route[first.step].batch)[1] - batch.size_of(first.quantity)
    names = [first.name]
    others = [job for job in allowed if job is not first and (job.family, job.batch) == (first.family, first.batch)]
    for job in sorted(others, key=lambda job: (-job.priority, job.position, job.number)):
        if (size := batch.size_of(job.quantity)) <= room + ROUNDING:
            room -= size
            names.append(job.name)
    return tuple(names)
