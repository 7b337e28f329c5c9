"""Finds the waits that only a person can end. It reads the floor alone, so a restart changes no alarm.

It only raises alarms. Giving a job to another machine could run it twice, so that is left to a person.
"""

from collections.abc import Iterator

from taktline._engine.deciding import deadlock
from taktline._engine.explain import why_unfit
from taktline._engine.state import lifecycle, steps
from taktline._engine.state.constraint import Finding
from taktline._engine.state.floor import Floor, Machine, Station
from taktline._engine.state.stages import BUSY, DISPATCHED, FINISHED, MOVING, QUEUED, RUNNING
from taktline._messages.decisions import Decision, Dispatch, Move
from taktline._shop.durations import format_seconds

KINDS = (
    *("silent", "not_started", "not_arrived", "unanswered", "queue_limit", "unfit", "batch", "refused", "unvouched"),
    *("needs", "unstaffed", "not_back", "stock", "uncounted"),
)


def overdue(floor: Floor, now: float, patience: float) -> Iterator[Finding]:
    """Late is twice the expected time, and then the patience."""
    yield from _open_decisions(floor, now, patience)
    yield from _silent_machines(floor, now, patience)
    yield from _waiting_jobs(floor, now)
    for constraint in floor.constraints:
        yield from constraint.findings(now, patience)


def _open_decisions(floor: Floor, now: float, patience: float) -> Iterator[Finding]:
    for number, decision in floor.open.items():
        if now <= decision.at + patience:
            continue
        job, tag = f"job {decision.job}", f"(decision {number})"
        if withdrawal := floor.withdrawals.get(number):
            if now > max(withdrawal.at, _may_run_until(floor, decision)) + patience:
                what = "move" if isinstance(decision, Move) else "start"
                yield (
                    "unanswered",
                    decision.job,
                    f"the {what} of {job} is called off, and nobody has confirmed that {tag}",
                )
        elif isinstance(decision, Dispatch):
            machine = floor.machines[decision.machine]
            time = machine.job.time if machine.job else 0.0
            expected = decision.setup + (0 if machine.reports_starts else time)
            began = machine.ends_at - decision.setup - time  # moved by repairs
            if machine.up and machine.stalled_at is None and now > max(began, decision.at) + 2 * expected + patience:
                yield "not_started", machine.name, f"{machine.name} has not started {job} {tag}"
        elif (
            isinstance(decision, Move)
            and decision.job in floor.jobs
            and now > decision.at + 2 * floor.shop.simulation.transport.mean + patience
        ):
            yield "not_arrived", decision.job, f"{job} has not reached {decision.to or 'the exit'} {tag}"


def _may_run_until(floor: Floor, decision: Decision) -> float:
    """A machine that reports no starts may be running a withdrawn job, and then only its finish can answer."""
    if not isinstance(decision, Dispatch):
        return decision.at
    machine = floor.machines[decision.machine]
    if machine.reports_starts or machine.job is None:
        return decision.at
    return machine.ends_at + decision.setup + machine.job.time


def _waiting_jobs(floor: Floor, now: float) -> Iterator[Finding]:
    for job in floor.jobs.values():
        waits = job.latest_start is not None and job.stage in (MOVING, QUEUED, DISPATCHED) and not job.outcome
        if waits and (due := steps.deadline(job)) is not None and now > due:
            yield "queue_limit", job.name, f"job {job.name} is past the queue-time limit of step {job.step + 1}"
    for station in floor.stations.values():
        for job in station.ranked_queue.jobs if station.constraints else ():
            if cause := why_unfit(job, station):
                yield "unfit", job.name, f"job {job.name} is at {station.name}, where {cause}"


def _silent_machines(floor: Floor, now: float, patience: float) -> Iterator[Finding]:
    for name, machine in floor.machines.items():
        if not machine.up or name in floor.unknown or machine.stalled_at is not None or machine.station.outside:
            continue
        job, station = next((each for each in machine.jobs if each.stage == RUNNING), None), machine.station
        if job is not None and now > machine.ends_at + job.time + patience:
            yield (
                "silent",
                name,
                f"{name} has not finished job {job.name}, which should take {format_seconds(job.time)}",
            )
        could_ask = machine.has_room() and all(each.stage == FINISHED for each in machine.jobs)
        is_mute = could_ask and machine.stage == BUSY and not (machine.taken_out or machine.reservation)
        if is_mute and now > max(machine.quiet_since, _wanted_since(floor, station, now)) + patience:
            state = "is empty" if machine.job is None else "has room"
            text = f"{name} {state} and has not reported ready, while jobs wait{_left_on(floor, machine)}"
            yield "silent", name, text


def _left_on(floor: Floor, machine: Machine) -> str:
    """A job that may not go outside yet gets no move."""
    job = lifecycle.last_set_down(floor, machine)
    return "" if job is None else f"; take job {job.name} off it, if that is still there"


def _wanted_since(floor: Floor, station: Station, now: float) -> float:
    """Since when a job has waited for a machine of the station: in its buffer, or for lack of a place there."""
    first = next((job.arrived_at for job in station.queue if job in station.ranked_queue.jobs), None)
    if first is not None or station.buffer is None:
        return now if first is None else first
    entering = [
        job for lane in floor.backlog.values() if station.name in (job := next(iter(lane.orders.jobs))).stations
    ]
    if station.has_free_slot():
        entering = []
    return min([*(job.blocked_at for job in station.wanted_by), *(job.created_at for job in entering)], default=now)


def deadlocks(floor: Floor) -> Iterator[Finding]:
    for circle in deadlock.circles(floor):
        machines = [machine for name in circle[:-1] for machine in floor.stations[name].machines]
        held = ", ".join([f"{machine.job.name} on {machine.name}" for machine in machines if machine.job][:8])
        text = f"deadlock: {' → '.join(circle)} ({held}); enlarge a buffer, or move and correct a job"
        yield "deadlock", min(circle), text
