"""Where a job may go, and which orders may enter. Routing, release and `why` all ask here."""

from functools import partial
from typing import Final

from taktline._engine.deciding import deadlock
from taktline._engine.state import lifecycle, ways
from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.ranked_queue import Lane, Rank
from taktline._engine.state.stages import FINISHED, QUEUED
from taktline._engine.state.ways import Target

EXIT: Final = -1
STAYS: Final = -2


def step_to_move_to(job: Job) -> int:
    """The step for which a job needs a station now, or EXIT, or STAYS."""
    if job.stage == FINISHED:
        if job.outcome:
            return EXIT
        if job.doubt:
            return STAYS
        if job.next_step < len(job.route):
            return job.next_step
        return STAYS if job.held else EXIT
    station = job.station
    if job.stage != QUEUED or station is None or ways.kept_in_queue(job, station) is not None:
        return STAYS
    if job.outcome:
        return EXIT
    if job.aside and station.name in job.stations:
        return STAYS
    if job.held or job.doubt or (station.name in job.stations and (station.working or len(job.stations) == 1)):
        return STAYS
    return job.step


def bars_move(floor: Floor, job: Job, to: Station | None) -> Bar | None:
    for constraint in floor.gatekeepers:
        if (bar := constraint.bars_move(job, to)) is not None:
            return bar
    return None


def destinations(floor: Floor, job: Job, step: int) -> list[Station]:
    """Those of a step's stations that can take the job."""
    targets = with_a_place(floor, job, step)
    if targets and deadlock.is_possible(floor) and not waits_aside(floor, job, step):
        targets = deadlock.safe_targets(floor, job, step, targets)
    return [station for station, _ in targets]


def waits_aside(floor: Floor, job: Job, step: int) -> bool:
    """Whether it would take no place at the stations of this step."""
    return bool(floor.gatekeepers) and lifecycle.bars_step(floor, job, step) is not None


def with_a_place(floor: Floor, job: Job, step: int) -> list[Target]:
    targets = list(ways.leg_of(floor, job, step))
    if floor.gatekeepers or job.stage == QUEUED:
        targets = _allowed(floor, job, targets)
    targets = _worth_trying(floor, targets)
    return targets if waits_aside(floor, job, step) else _with_room(job, targets)


def _allowed(floor: Floor, job: Job, targets: list[Target]) -> list[Target]:
    if job.stage == QUEUED and job.station is not None and job.station.name in job.stations:
        targets = [target for target in targets if target[0].working]  # it does not go from one dead station to another
    return [target for target in targets if bars_move(floor, job, target[0]) is None]


def _with_room(job: Job, targets: list[Target]) -> list[Target]:
    return list(filter(partial(_has_place, job), targets))


def _worth_trying(floor: Floor, targets: list[Target]) -> list[Target]:
    """Leave out dead stations unless all are dead, and likewise those whose working machines are all unknown."""
    if len(targets) < 2 or not (alive := [target for target in targets if target[0].working]):
        return targets
    return (floor.unknown and [target for target in alive if _is_in_touch(floor, target[0])]) or alive


def _is_in_touch(floor: Floor, station: Station) -> bool:
    return any(machine.in_service and machine.name not in floor.unknown for machine in station.machines)


def _has_place(job: Job, target: Target) -> bool:
    """A place is a slot of the buffer, or an idle machine that can take the job."""
    station, fit = target
    if station.buffer is None:
        return True
    machine = job.machine
    if job.held:  # it will not be dispatched
        machines = 0
    elif machine is not None and machine.station is station and machine.in_service and _is_done(machine.jobs):
        return True  # the machine takes nothing out of this buffer until its jobs have gone back in
    elif machine is not None and machine.joins is not None and _cannot_do_without(machine.joins):
        return True  # the place that the job waits for may itself be waiting for this machine
    else:
        machines = len(station.idle) if fit is None else len(fit.intersection(station.idle))
    if len(station.queue) + station.inbound < station.buffer + machines:
        return True
    return machines > 0 and _has_spare_machine(station, fit)


def _cannot_do_without(station: Station) -> bool:
    """Whether jobs there may have no machine until one joins it."""
    staying = [each for each in station.machines if each.joins is None]
    if station.spec.may_run or not staying:
        return True
    return any(all(ways.unfit(job, job.step, each) is not None for each in staying) for job in station.queue)


def _has_spare_machine(station: Station, fit: frozenset[Machine] | None) -> bool:
    """A buffer that is above its limit does not keep a job from an idle machine that none of its own jobs can use."""
    if station.inbound or station.in_order:
        return False
    idle = [machine for machine in station.idle if fit is None or machine in fit]
    jobs = [job for job in station.queue if job.held or job.doubt or job in station.ranked_queue.jobs]
    return any(all(ways.unfit(job, job.step, machine) is not None for job in jobs) for machine in idle)


def _is_done(jobs: tuple[Job, ...]) -> bool:
    return all(job.stage == FINISHED for job in jobs)


def entrances(floor: Floor, job: Job) -> list[Target]:
    """Those stations of an order's first step that have a place for it."""
    return _with_room(job, _worth_trying(floor, list(ways.leg_of(floor, job, 0))))


def has_entrance(floor: Floor, lane: Lane) -> bool:
    """Whether the orders of a lane would find a place that they may take."""
    is_unlimited = type(lane.key) is str  # the name of such a station
    return is_unlimited or _may_enter(floor, next(iter(lane.orders.jobs)))


def _may_enter(floor: Floor, job: Job) -> bool:
    return any(not deadlock.closed_by(floor, job, 0, target) for target in entrances(floor, job))


def open_lane(floor: Floor) -> Lane | None:
    for lane in floor.backlog.values():
        if has_entrance(floor, lane):
            return lane
    return None


def open_lanes(floor: Floor, rank: Rank) -> list[Lane]:
    """With their orders ranked."""
    lanes = [lane for lane in floor.backlog.values() if has_entrance(floor, lane)]
    for lane in lanes:
        lane.orders.ranked(rank)
    return lanes
