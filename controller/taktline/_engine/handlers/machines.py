"""Events that say what a machine can do, or will not."""

from itertools import chain

from taktline._engine.constraints.refusals import Refusals
from taktline._engine.handlers import people, progress
from taktline._engine.state import lifecycle, strangers
from taktline._engine.state.floor import Floor, Job, Machine
from taktline._engine.state.notices import Deviation
from taktline._engine.state.stages import (
    BUSY,
    DISPATCHED,
    FINISHED,
    LEAVING,
    MOVING,
    ON_ASKING,
    ON_DECLINING,
    ON_WORK,
    RUNNING,
)
from taktline._messages import events
from taktline._messages.decisions import Assign, Dispatch
from taktline._messages.events import Refusal


def ready(floor: Floor, event: events.MachineReady) -> None:
    machine = floor.machine(event.machine)
    job, family = machine.job, event.family
    if job is not None and machine.station.outside:
        return
    if event.reports_setups:
        machine.reports_setups = True
    if floor.unknown:
        _hear(floor, machine)
    if job is not None and job.stage == RUNNING and _predates(floor, machine, event.after):
        return
    machine.announced = event.setups
    if floor.refusals and (machine.declined or not (machine.ready or job) or family not in (None, machine.family)):
        lifecycle.machine_changed(floor, machine)
    machine.stage = ON_ASKING[machine.stage]
    if floor.entry_format == 1:
        machine.sent_away.clear()
    if floor.strangers:
        strangers.note(floor, strangers.on_machine(machine.name), [])
    if (machine.exit_moves or machine.reservation) and _is_past_its_exits(floor, machine):
        lifecycle.settle_exits(floor, machine)
        if machine.reservation and (floor.entry_format == 1 or event.after == machine.reservation.id):
            lifecycle.settle_machine(floor, machine)
    if job is not None:
        for each in machine.jobs:
            _account_for(floor, machine, each, event.after)
    if family is not None:
        _hear_family(floor, machine, family)
    lifecycle.refresh(floor, machine)


def _is_past_its_exits(floor: Floor, machine: Machine) -> bool:
    """If it is ready now. The last job of a batch may have gone on before its move was decided."""
    if machine.job is None or machine.station.pipeline > 1:
        return True
    return floor.entry_format > 1 and all(job.stage == FINISHED for job in machine.jobs)


def _hear_family(floor: Floor, machine: Machine, family: str) -> None:
    if floor.shares and family != machine.family:
        floor.stirred[machine] = None  # a fixture may have come or gone
    machine.family = family


def _predates(floor: Floor, machine: Machine, after: int | None) -> bool:
    """Whether a report was made before the machine took its last dispatch. After a PLC's restart, `after` is 0."""
    return after is not None and 0 < after < machine.taken and floor.entry_format > 1


def _account_for(floor: Floor, machine: Machine, job: Job, after: int | None) -> None:
    """What it means for a job that its machine is ready."""
    decision = job.decision
    if job.stage == FINISHED:
        if job.held or job.doubt:
            lifecycle.review(floor, job)
    elif not isinstance(decision, Dispatch) or after == decision.id:
        if machine.station.pipeline == 1:
            machine.family = job.family
            lifecycle.settle_machine(floor, machine)
            progress.take_off(floor, job, machine, "is ready again", taken=True)
        elif job.stage == DISPATCHED:
            progress.begin_processing(floor, job, machine)
            machine.stage = ON_ASKING[machine.stage]
    elif floor.entry_format == 1 and lifecycle.is_withdrawn(floor, decision):
        lifecycle.overrule(floor, job, "the machine did not take the job")
        lifecycle.enqueue(floor, job, machine.station)
    else:  # it may have spoken before it saw the dispatch, so this answers no withdrawal either
        floor.to_repeat[decision.id], floor.has_loose_ends = decision, True


def unready(floor: Floor, event: events.MachineUnready) -> None:
    _become_unready(floor, floor.machine(event.machine))


def _become_unready(floor: Floor, machine: Machine) -> None:
    machine.stage = ON_DECLINING[machine.stage]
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
        machine.quiet_since = floor.now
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
        machine.ends_at += max(0.0, (machine.stalled_at or floor.now) - machine.down_at)
    else:
        machine.down_at = floor.now
    if floor.shares:
        floor.stirred[machine] = None
    service_changed(floor, machine, 0 if machine.taken_out else 1 if is_up else -1)


def service_changed(floor: Floor, machine: Machine, more_working: int) -> None:
    station = machine.station
    station.working += more_working
    machine.quiet_since = floor.now
    lifecycle.refresh(floor, machine)
    lifecycle.machine_changed(floor, machine)
    floor.opened[station] = None  # jobs that wait for this station may now go here, or to another
    if not station.working:
        floor.movers.update((job, None) for job in station.queue if len(job.stations) > 1)


def machine_account(floor: Floor, event: events.MachineState) -> None:
    machine = floor.machine(event.machine)
    if machine.station.outside:
        return
    job = event.job if event.state in ("busy", "down") else None
    has_left = job is not None and _has_left(floor, machine, job, event.after)
    moved_on = floor.entry_format > 1 and (machine.job is not None or machine.ready)
    if has_left and (named := floor.jobs.get(job or "")) is not None and _still_blocks(floor, machine, named):
        lifecycle.mount(floor, named, machine, FINISHED)
        lifecycle.review(floor, named)
    if _predates(floor, machine, event.after) or (has_left and moved_on):
        _hear(floor, machine)
        return
    without_order = []
    if job is not None and not has_left:
        if job in floor.jobs:
            progress.found_running(floor, floor.jobs[job], machine)
        elif not progress.unfinished_parts(floor, machine, job):
            without_order.append(job)
            progress.make_room(floor, machine, f"has job {job}", keep_dispatched=floor.entry_format > 1, all_jobs=True)
            machine.stage = ON_WORK[machine.stage]
    strangers.note(floor, strangers.on_machine(machine.name), without_order)
    _hear(floor, machine)
    _set_up(floor, machine, event.state != "down")
    if event.state == "ready":
        ready(floor, events.MachineReady(machine.name, event.after, machine.announced, event.family))
    elif event.state == "unready":
        _become_unready(floor, machine)
    elif event.state == "busy":
        machine.stage = ON_WORK[machine.stage]
    if event.family is not None and (machine.job is None or machine.jobs[-1].stage in (RUNNING, FINISHED)):
        _hear_family(floor, machine, event.family)
    lifecycle.refresh(floor, machine)


def _still_blocks(floor: Floor, machine: Machine, job: Job) -> bool:
    """A finished job was taken to be off the machine. Its account is believed unless it has asked for work.

    Even then it is, if the machine has rejected that work.
    """
    if floor.entry_format == 1 or not lifecycle.is_set_down_at(machine, job):
        return False
    has_not_asked = machine.job is None and machine.stage == BUSY and machine.reservation is None
    return has_not_asked or any(("dispatch", machine.name) in each for each in floor.refusals.values())


def _has_left(floor: Floor, machine: Machine, name: str, after: int | None) -> bool:
    """Whether an account is about an earlier stay of this job on the machine."""
    if name not in machine.sent_away:
        return False
    job = floor.jobs.get(name)
    if job is None or job.machine is not machine or floor.entry_format == 1:
        return True
    return job.decision is not None and after != job.decision.id


def rejected(floor: Floor, event: events.DecisionRejected) -> None:
    if event.decision > floor.last_decision:
        raise Refusal(
            "unknown_decision", f"decision {event.decision} has not been made; the last is {floor.last_decision}"
        )
    # A plant may answer a withdrawal with the number of either decision.
    number = floor.withdrawn_by.get(event.decision, event.decision)
    decision = floor.open.get(number)
    if decision is None:
        _release_rejected(floor, event)
        return  # or else overtaken by a later report, or answered before
    if isinstance(decision, Assign):
        people.assignment_rejected(floor, decision, event.reason)
        return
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
        if machine.station.auto_ready and floor.entry_format > 1 and not asked_for:
            _block_with_last_job(floor, machine)
    else:
        [job], target = jobs, decision.to or ""
        if job.stage == LEAVING:
            floor.alarms.sound(
                "rejected", job.name, f"the plant will not take job {job.name} out; resume it to try again"
            )
        lifecycle.recall(floor, job)
    if not asked_for:
        for job in jobs:
            floor.constraint(Refusals).add(job, decision.type, target, floor.now)


def _block_with_last_job(floor: Floor, machine: Machine) -> None:
    """The move of that job was rejected too, after the machine had been given the next."""
    job = lifecycle.last_set_down(floor, machine)
    if job is not None and not job.held and lifecycle.may_still_hold(floor, machine):
        lifecycle.put_back_on(floor, job, machine)


def _release_rejected(floor: Floor, event: events.DecisionRejected) -> None:
    """A release can be rejected until its job arrives: while the first move is open, or once that is rejected too."""
    first_move = floor.open.get(event.decision + 1)  # unless it had to wait, or was made again
    moves = [first_move] if first_move and _enters_by(floor, first_move.job, event.decision) else floor.open.values()
    for job in chain((floor.jobs.get(move.job) for move in moves), floor.refusals):
        if job and job.release and job.release.id == event.decision and not job.outcome and _is_outside(job):
            text = f"the plant rejected release {event.decision} of job {job.name}: {event.reason or 'no reason'}"
            floor.notify(Deviation(job.name, text))
            floor.refusals.pop(job, None)
            floor.constraint(Refusals).add(job, *lifecycle.NO_RELEASE, floor.now)
            floor.alarms.sound("rejected", job.name, f"{text[:500]}; resume the job to try again")
            lifecycle.unrelease(floor, job)
            return


def _enters_by(floor: Floor, name: str, release: int) -> bool:
    job = floor.jobs.get(name)
    return job is not None and job.release is not None and job.release.id == release


def _is_outside(job: Job) -> bool:
    return job.visit == (1 if job.stage == MOVING else 0)
