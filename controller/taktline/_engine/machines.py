"""Events that say what a machine can do, or will not."""

from itertools import chain

from taktline._engine import lifecycle, progress
from taktline._engine.notices import Deviation
from taktline._engine.state import DISPATCHED, FINISHED, LEAVING, MOVING, RUNNING, Floor, Job, Machine
from taktline._messages import events
from taktline._messages.decisions import Dispatch
from taktline._messages.events import Refusal


def ready(floor: Floor, event: events.MachineReady) -> None:
    machine = floor.machine(event.machine)
    job, family = machine.job, event.family
    machine.announced = event.setups
    if floor.unknown:
        _hear(floor, machine)
    if floor.refusals and (machine.declined or not (machine.ready or job) or family not in (None, machine.family)):
        lifecycle.machine_changed(floor, machine)
    machine.ready, machine.declined, machine.sent_away = True, False, ()
    if floor.strangers:
        progress.note_strangers(floor, f"on {machine.name}", [])
    if (machine.exit_moves or machine.reservation) and (job is None or machine.station.pipeline > 1):
        lifecycle.settle_machine(floor, machine)
    if job is not None:
        for each in machine.jobs:
            _account_for(floor, machine, each, event.after)
    if family is not None:
        machine.family = family
    lifecycle.refresh(floor, machine)


def _account_for(floor: Floor, machine: Machine, job: Job, after: int | None) -> None:
    """What it means for a job that its machine is ready."""
    if job.stage == FINISHED:
        if job.held or job.doubt:
            lifecycle.review(floor, job)
    elif job.decision is None or after == job.decision.id:
        if machine.station.pipeline == 1:
            machine.family = job.family
            lifecycle.settle_machine(floor, machine)
            progress.take_off(floor, job, machine, "is ready again", taken=True)
        elif job.stage == DISPATCHED:
            progress.begin_processing(floor, job, machine)
            machine.ready = True
    elif lifecycle.is_withdrawn(floor, job.decision):
        lifecycle.overrule(floor, job, "the machine did not take the job")
        lifecycle.enqueue(floor, job, machine.station)
    else:
        floor.to_repeat[job.decision.id] = job.decision


def unready(floor: Floor, event: events.MachineUnready) -> None:
    _become_unready(floor, floor.machine(event.machine))


def _become_unready(floor: Floor, machine: Machine) -> None:
    machine.ready, machine.declined = False, True
    lifecycle.refresh(floor, machine)


def unknown(floor: Floor, event: events.MachineUnknown) -> None:
    """It is not down: its job may well go on, and its queue is not sent elsewhere for a fault in the network."""
    machine = floor.machine(event.machine)
    floor.unknown[machine.name] = (event.reason or "it is out of touch")[:500]
    lifecycle.refresh(floor, machine)
    floor.opened[machine.station] = None


def heard(floor: Floor, event: events.MachineHeard) -> None:
    _hear(floor, floor.machine(event.machine))


def _hear(floor: Floor, machine: Machine) -> None:
    if floor.unknown.pop(machine.name, None):
        lifecycle.refresh(floor, machine)
        floor.opened[machine.station] = None


def down(floor: Floor, event: events.MachineDown) -> None:
    _set_up(floor, floor.machine(event.machine), False)


def up(floor: Floor, event: events.MachineUp) -> None:
    _set_up(floor, floor.machine(event.machine), True)


def _set_up(floor: Floor, machine: Machine, is_up: bool) -> None:
    if machine.up == is_up:
        return
    machine.up = is_up
    if is_up:
        machine.ends_at += floor.now - machine.down_at
    else:
        machine.down_at = floor.now
    service_changed(floor, machine, 0 if machine.taken_out else 1 if is_up else -1)


def service_changed(floor: Floor, machine: Machine, more_working: int) -> None:
    station = machine.station
    station.working += more_working
    lifecycle.refresh(floor, machine)
    lifecycle.machine_changed(floor, machine)
    floor.opened[station] = None  # jobs that wait for this station may now go here, or to another
    if not station.working:
        floor.movers.update((job, None) for job in station.queue if len(job.stations) > 1)


def machine_account(floor: Floor, event: events.MachineState) -> None:
    machine = floor.machine(event.machine)
    strangers = []
    if event.job is not None and event.state in ("busy", "down") and event.job not in machine.sent_away:
        if event.job in floor.jobs:
            progress.started(floor, events.JobStarted(event.job, machine.name))
        elif not progress.unfinished_parts(floor, machine, event.job):
            strangers.append(event.job)
            progress.clear_machine(floor, machine, f"has job {event.job}")
            machine.ready = False
    progress.note_strangers(floor, f"on {machine.name}", strangers)
    _hear(floor, machine)
    _set_up(floor, machine, event.state != "down")
    if event.state == "ready":
        ready(floor, events.MachineReady(machine.name, event.after, machine.announced, event.family))
    elif event.state == "unready":
        _become_unready(floor, machine)
    elif event.state == "busy":
        machine.ready = False
    if event.family is not None and (machine.job is None or machine.jobs[-1].stage in (RUNNING, FINISHED)):
        machine.family = event.family
    lifecycle.refresh(floor, machine)


def rejected(floor: Floor, event: events.DecisionRejected) -> None:
    if event.decision > floor.last_decision:
        raise Refusal(
            "unknown_decision", f"decision {event.decision} has not been made; the last is {floor.last_decision}"
        )
    # A plant may answer a withdrawal with the number of either decision.
    number = next((key for key, each in floor.withdrawals.items() if each.id == event.decision), event.decision)
    decision = floor.open.get(number)
    if decision is None:
        _release_rejected(floor, event)
        return  # or else overtaken by a later report, or answered before
    asked_for = lifecycle.is_withdrawn(floor, decision)
    names = (isinstance(decision, Dispatch) and decision.jobs) or (decision.job,)
    jobs = [floor.jobs[name] for name in names if name in floor.jobs and floor.jobs[name].decision is decision]
    if not asked_for:
        floor.notify(
            Deviation(decision.job, f"the plant rejected {decision.type} {number}: {event.reason or 'no reason'}")
        )

    if not jobs:  # it was open for a machine alone
        for machine in floor.machines.values():
            if machine.reservation is decision:
                lifecycle.settle_machine(floor, machine)
                lifecycle.offer(floor, machine)
            elif decision in machine.exit_moves:
                lifecycle.close_decision(floor, decision)
                machine.exit_moves = tuple(move for move in machine.exit_moves if move is not decision)
        return
    if isinstance(decision, Dispatch):
        machine, target = floor.machines[decision.machine], decision.machine
        for job in jobs:
            lifecycle.lift(floor, job)
            lifecycle.offer(floor, machine)
            lifecycle.enqueue(floor, job, machine.station)
    else:
        [job], target = jobs, decision.to or ""
        if job.stage == LEAVING:
            floor.alarms.sound(
                "rejected", job.name, f"the plant will not take job {job.name} out; resume it to try again"
            )
        lifecycle.recall(floor, job)
    if not asked_for:
        for job in jobs:
            floor.refusals.setdefault(job, set()).add((decision.type, target))


def _release_rejected(floor: Floor, event: events.DecisionRejected) -> None:
    """A release can be rejected until its job arrives: while the first move is open, or once that is rejected too."""
    entering = (floor.jobs.get(decision.job) for decision in floor.open.values())
    for job in chain(entering, floor.refusals):
        if job and job.release and job.release.id == event.decision and not job.outcome and _is_outside(job):
            text = f"the plant rejected release {event.decision} of job {job.name}: {event.reason or 'no reason'}"
            floor.notify(Deviation(job.name, text))
            floor.refusals[job] = {lifecycle.NO_RELEASE}
            floor.alarms.sound("rejected", job.name, f"{text[:500]}; resume the job to try again")
            lifecycle.unrelease(floor, job)
            return


def _is_outside(job: Job) -> bool:
    return job.visit == (1 if job.stage == MOVING else 0)
