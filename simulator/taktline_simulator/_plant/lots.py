"""What a route that is not plain does to a job: sampling, rework, scrap, ties, queue-time limits and transfers."""

from copy import copy
from typing import TYPE_CHECKING

import numpy as np

from taktline import InputError
from taktline.internal.messages import JobFinished, JobSplit, Part
from taktline.internal.shop import ROUNDING
from taktline_simulator._plant.state import Job, Lot, Station
from taktline_simulator._plant.work import Task

if TYPE_CHECKING:
    from taktline_simulator._plant.machine import Machine
    from taktline_simulator._plant.plant import Plant

_MOST_TRANSFERS = 10_000  # of one job at one step


def end_step(plant: "Plant", job: Job, machine: str) -> JobFinished:
    """Find out where a job goes from here, and say so."""
    report, route, step = JobFinished(job.name, machine, job.visit), job.route, job.route[job.step - 1]
    if job.links is not None and job.step - 1 in job.links.remembered:
        job.marks[job.step - 1] = machine, plant.now
    if step.scrap or step.rework:
        chance = _chance(plant, job)
        if chance < step.scrap:
            report.outcome, job.next_step = "scrap", len(route) + 1
            return report
        if step.rework and chance < step.scrap + step.rework.share:
            job.next_step = step.rework.to or job.step
            job.marks = {index: mark for index, mark in job.marks.items() if index < job.next_step - 1}
            report.outcome, report.next_step = "rework", job.next_step
            return report
    if (step.piece_scrap or step.piece_rework) and not _sort_pieces(plant, job, report):
        return report
    while job.next_step <= len(route) and (share := route[job.next_step - 1].sample) < 1:
        if _chance(plant, job) < share:
            break
        job.next_step = report.next_step = job.next_step + 1
    return report


def _sort_pieces(plant: "Plant", job: Job, report: JobFinished) -> bool:
    """Each piece may be scrap, or need the step again. Returns whether any is good."""
    step, pieces, station = job.route[job.step - 1], 1.0 if job.quantity is None else job.quantity, job.station
    chances = [step.piece_scrap, step.piece_rework, max(0.0, 1 - step.piece_scrap - step.piece_rework)]
    counts = np.random.default_rng(int(_chance(plant, job) * 2**53)).multinomial(int(pieces), chances)
    scrap, rework = float(counts[0]), float(counts[1])
    good = report.good = pieces - scrap - rework
    report.scrap, report.rework = scrap, rework
    if scrap and (good or rework):
        plant.tally.count_pieces(job, scrap, plant.now)
    if good and rework and station is not None:
        part = _split_off(plant, job, rework, good)
        assert job.lot is not None
        job.lot.unconfirmed.append(part)
        plant.queue_again(part, station)
    elif good or rework:
        _resize(job, good or rework)
    if not good:
        job.next_step = job.step if rework else len(job.route) + 1
        if rework:
            plant.stays[job] = None
    return good > 0


def _chance(plant: "Plant", job: Job) -> float:
    """Each job has its own luck, so that it takes the same way under any policy."""
    if job.luck is None:
        job.luck = plant.streams.chances("luck", job.name)
    return job.luck()


def is_late(job: Job, now: float) -> bool:
    """Whether to start its step now breaks a queue-time limit."""
    if job.links is None or job.step - 1 not in job.links.limits:
        return False
    after, limit = job.links.limits[job.step - 1]
    return after in job.marks and now > job.marks[after][1] + limit


def why_unfit(job: Job, machine: "Machine") -> str | None:
    """Why the job's step cannot be done on this machine."""
    step = job.route[job.step - 1]
    if step.machines and machine.name not in step.machines:
        return f"only {', '.join(step.machines)} can do step {job.step}"
    if step.same_machine_as and (mark := job.marks.get(step.same_machine_as - 1)) and mark[0] != machine.name:
        return f"it is tied to {mark[0]}"
    return None


def has_spare_machine(station: Station) -> bool:
    """A job can go straight to a free machine that none of the waiting ones can use, even past a full buffer."""
    free = [machine for machine in station.machines if machine.up and machine.has_room()]
    return any(not any(_can_use(job, machine) for job in station.queue if not job.aside) for machine in free)


def _can_use(job: Job, machine: "Machine") -> bool:
    step, batch = job.route[job.step - 1], machine.station.spec.batch
    if batch is not None and batch.size_of(job.quantity) > batch.limits(step.batch)[1] + ROUNDING:
        return False
    may_run = machine.families is None or machine.station.family_for(job, "") in machine.families
    return may_run and why_unfit(job, machine) is None


def process_with_transfers(plant: "Plant", job: Job, machine: "Machine", time: float) -> Task:
    """Hand on each transfer batch as it is done. The last is the job itself."""
    step, pieces = job.route[job.step - 1], job.quantity or 0.0
    size = step.transfer or pieces
    if pieces > size * _MOST_TRANSFERS:
        raise InputError(f"job {job.name}, step {job.step}: transfer: gives more than {_MOST_TRANSFERS} parts")
    once = step.resize(time, job.quantity, 0)
    per_piece = (time - once) / pieces
    yield once
    while pieces > size + ROUNDING:
        yield size * per_piece
        pieces -= size
        part = _split_off(plant, job, size, pieces)
        plant.outbox.append(JobSplit(job.name, (Part(job.name, pieces), Part(part.name, size)), reuse=True))
        plant.outbox.append(end_step(plant, part, machine.name))
        machine.count(size)
    yield pieces * per_piece


def _split_off(plant: "Plant", job: Job, size: float, rest: float) -> Job:
    lot = job.lot = job.lot or Lot(job.name, [job])
    part = copy(job)
    while part.name in plant.jobs or plant.demand.is_listed(part.name):
        lot.named += 1
        part.name = f"{lot.name[:180]}.{lot.named}"
    part.machine, part.finished, part.marks, part.luck, part.endless = None, True, dict(job.marks), None, False
    part.next_step = job.step + 1
    _resize(part, size)
    _resize(job, rest)
    lot.parts.append(part)
    plant.jobs[part.name] = part
    return part


def _resize(job: Job, quantity: float) -> None:
    times = zip(job.route, job.times, strict=True)
    job.times, job.quantity = [step.resize(time, job.quantity, quantity) for step, time in times], quantity


def adopt_name(plant: "Plant", name: str, order: str, quantity: float | None) -> None:
    """A live controller may name a part otherwise than the plant expects, if it has met that name before."""
    lot = next((job.lot for job in plant.jobs.values() if job.lot is not None and job.lot.name == order), None)
    if lot is not None and (part := next((each for each in lot.unconfirmed if each.quantity == quantity), None)):
        lot.unconfirmed.remove(part)
        del plant.jobs[part.name]
        part.name, plant.jobs[name] = name, part
