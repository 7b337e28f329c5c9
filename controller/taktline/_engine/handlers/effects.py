"""What each decision does to the floor, whether it was just made or is read from the journal."""

from collections.abc import Callable
from typing import Any

from taktline._engine.constraints.regrouping import Regrouping
from taktline._engine.handlers import orders, stock
from taktline._engine.state import lifecycle, tasks
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.notices import Repeat
from taktline._engine.state.stages import FINISHED, ON_EXIT, ON_WORK, READY
from taktline._messages.decisions import Assign, Decision, Dispatch, Move, OrderLot, Release, Withdraw


def end_message(floor: Floor) -> None:
    """Run once the events of a message are applied.

    It rings the timers that are due, and repeats the dispatches that a ready machine has not taken.
    """
    floor.follow_machines()
    if floor.timers.times:
        _ring(floor)
    for decision in floor.to_repeat.values():
        withdrawn = lifecycle.is_withdrawn(floor, decision)
        if decision.id in floor.open and not (withdrawn and floor.entry_format == 1):
            machine = floor.machines[decision.machine]
            machine.stage = ON_WORK[machine.stage]
            if not withdrawn:
                floor.notify(Repeat(decision))
    floor.to_repeat.clear()
    if floor.out_of_turn:
        lifecycle.restore_turns(floor)


def _ring(floor: Floor) -> None:
    """Those of constraints change the floor, so their order must not depend on when they were set."""
    own: list[tuple[int, str]] = []
    for subject in floor.timers.take_due(floor.now):
        if isinstance(subject, tuple):
            own.append((subject[0], subject[1]))
        elif isinstance(subject, Station):
            floor.awake[subject] = None
        elif isinstance(subject, Machine):
            floor.awake[subject.station] = None
    for index, name in sorted(own):
        floor.constraints[index].ring(name)


def apply_release(floor: Floor, job: Job, release: Release) -> None:
    floor.last_decision = release.id
    if release.memory is not None:
        floor.release_memory = release.memory
    job.release = release
    lifecycle.admit(floor, job)


def apply_move(floor: Floor, job: Job, move: Move) -> None:
    floor.last_decision = move.id
    if move.memory is not None:
        floor.routing_memory = move.memory
    machine = job.machine
    stage, step = job.stage, job.step
    if stage != FINISHED:
        lifecycle.lift(floor, job)
    elif machine is not None:
        lifecycle.leave_machine(floor, job, machine)
        if floor.entry_format > 1 or machine.stage != READY:
            machine.sent_away.append(job.name)
        if machine.station.auto_ready:
            lifecycle.offer(floor, machine)
        if machine.joins is not None and machine.stage == READY:
            floor.constraint(Regrouping).transfer_if_free([machine])

    if move.to is not None:
        station = floor.stations[move.to]
        lifecycle.begin_visit(job, move.step - 1, move.visit)
        if station.auto_arrive:
            job.release = None
            lifecycle.join_queue(floor, job, station)
            return
        if floor.gatekeepers and move.aside:
            job.aside = True
        lifecycle.send(job, station)
    elif floor.shop.confirm_exit:
        job.stage = ON_EXIT[job.stage]
    else:
        if machine is not None and machine.stage != READY and not machine.station.auto_ready:
            # No arrival will answer this move, yet if it is lost the job sits on the machine for good.
            floor.open[move.id] = move
            machine.exit_moves += (move,)
        lifecycle.close(floor, job, move.outcome or "good")
        return
    job.decision = floor.open[move.id] = move
    job.came_from = stage, step, move.origin, None if machine is None else machine.name


def apply_dispatch(floor: Floor, job: Job, dispatch: Dispatch) -> None:
    floor.last_decision = dispatch.id
    machine = floor.machines[dispatch.machine]
    if dispatch.memory is not None:
        machine.memory = dispatch.memory
    job.decision = floor.open[dispatch.id] = dispatch
    lifecycle.take_up(floor, job, machine)
    if machine.station.simple and not (dispatch.setup or floor.shares):
        machine.ends_at = floor.now + job.time
        return
    jobs = [job]
    if dispatch.jobs is not None:
        for other in map(floor.jobs.__getitem__, dispatch.jobs[1:]):
            other.decision = dispatch
            lifecycle.take_up(floor, other, machine)
            jobs.append(other)
    if machine.station.simple:
        machine.ends_at = floor.now + dispatch.setup + job.time
    else:
        machine.ends_at = machine.end_of(jobs, floor.now, dispatch.setup)
    for each in jobs:
        if dispatch.setup or each.notes is not None:
            notes = each.take_notes()
            notes.is_set_up, notes.setup_time = False, None if dispatch.setup else notes.setup_time
    if floor.shares:
        floor.stirred[machine] = None
        floor.follow_machines()


def apply_assign(floor: Floor, assignment: Assign) -> None:
    floor.last_decision = assignment.id
    task = floor.crew.tasks[floor.machines[assignment.machine]]
    tasks.give(floor, task, floor.crew.people[assignment.person])
    task.assignment = floor.open[assignment.id] = assignment
    floor.stirred[task.machine] = None
    floor.follow_machines()


def apply_withdraw(floor: Floor, withdrawal: Withdraw) -> None:
    floor.last_decision = withdrawal.id
    floor.to_withdraw.pop(withdrawal.decision, None)
    if withdrawal.decision in floor.open:
        lifecycle.note_withdrawal(floor, withdrawal)
    elif withdrawal.product is not None:
        for job in list(floor.books[withdrawal.job].jobs):
            orders.cancel_job(floor, job, "cancelled")


_EFFECTS: dict[type[Decision], Callable[[Floor, Job, Any], None]] = {
    Release: apply_release,
    Move: apply_move,
    Dispatch: apply_dispatch,
}


def apply_decision(floor: Floor, decision: Decision) -> None:
    if isinstance(decision, Withdraw):
        apply_withdraw(floor, decision)
    elif isinstance(decision, Assign):
        apply_assign(floor, decision)
    elif isinstance(decision, OrderLot):
        stock.apply_order(floor, decision)
    else:
        job = floor.jobs[decision.job]
        lifecycle.unblock(floor, job)
        _EFFECTS[type(decision)](floor, job, decision)
