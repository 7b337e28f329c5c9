"""What a job's quantity and its earlier steps mean for the step that it is at. Plain routes never come here."""

from taktline._engine.notices import Deviation
from taktline._engine.state import MOVING, NANOSECONDS, QUEUED, Floor, Job, Machine, Station
from taktline._shop.durations import format_seconds


def read_step(job: Job) -> None:
    """Work out what limits the job at its present step."""
    job.machines = ()
    job.tie = job.batch = job.latest_start = None
    if job.links is None or job.step not in job.links.restricted:
        return
    step = job.route[job.step]
    job.machines, job.tie = step.machines, tie_at(job, job.step)
    job.batch = None if step.batch is None else (step.batch.least, step.batch.most)
    if job.marks:
        for after, before, limit in job.links.limits.get(job.step, ()):
            if after in job.marks:
                latest = job.marks[after][1] + limit - sum(job.times[job.step : before])
                job.latest_start = latest if job.latest_start is None else min(latest, job.latest_start)


def machines_at(job: Job, station: Station) -> tuple[str, ...]:
    """The only machines that may do the job's step. A tie to a machine that is not at the station is void."""
    allowed = job.machines or station.spec.machines
    if job.tie is None or job.tie not in station.names:
        return allowed
    return (job.tie,) if not job.machines or job.tie in allowed else ()


def tie_at(job: Job, step: int) -> str | None:
    """The machine that must do this step. A step that was skipped, or done before the job was known, ties nothing."""
    if not job.marks or (earlier := job.route[step].same_machine_as) is None or earlier - 1 not in job.marks:
        return None
    return job.marks[earlier - 1][0]


def mark(floor: Floor, job: Job, machine: Machine, next_step: int) -> None:
    """The job has ended its step on this machine. The parts of a lot share their marks, so those are never changed."""
    if job.links is not None and job.step in job.links.remembered:
        job.marks = {**(job.marks or {}), job.step: (machine.name, floor.now)}
    if job.marks and next_step <= job.step:
        job.marks = {step: each for step, each in job.marks.items() if step < next_step}
        read_step(job)


def deadline(job: Job) -> float | None:
    """When the queue-time limit that ends at the job's present step runs out."""
    if job.links is not None and job.marks:
        for after, before, limit in job.links.limits.get(job.step, ()):
            if before == job.step and after in job.marks:
                return job.marks[after][1] + limit
    return None


def note_late_start(floor: Floor, job: Job) -> None:
    if (due := deadline(job)) is not None and floor.now > due:
        late = format_seconds(floor.now - due)
        floor.notify(Deviation(job.name, f"started step {job.step + 1} {late} after its queue-time limit"))


def time_on(job: Job, step: int, station: Station | None) -> float:
    time = job.times[step]
    return time if job.links is None or station is None else job.route[step].time_on(station.name, time)


def retime(job: Job, time: float) -> None:
    """Change what is left of the step of a job that stays where it is."""
    work = int(time * NANOSECONDS + 0.5)
    if job.station is not None and job.stage == QUEUED:
        job.station.queued_work += work - job.work
    elif job.station is not None and job.stage == MOVING:
        job.station.inbound_work += work - job.work
    job.time, job.work = time, work


def set_quantity(job: Job, quantity: float) -> None:
    """Each time changes as the step's mean does."""
    before, job.quantity = job.quantity, quantity
    if job.links is not None and quantity != before:
        job.times = tuple(step.resize(time, before, quantity) for step, time in zip(job.route, job.times, strict=True))
        retime(job, job.route[job.step].resize(job.time, before, quantity))
        read_step(job)
