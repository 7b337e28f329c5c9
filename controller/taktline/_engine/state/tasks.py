"""Giving a task to a person and taking it away again. A machine's work stands still while its task lacks someone."""

from math import inf

from taktline._engine.state import lifecycle
from taktline._engine.state.crew import Person, Task
from taktline._engine.state.floor import Floor, Job, Machine
from taktline._engine.state.stages import DISPATCHED, RUNNING
from taktline._shop.people import RUN, SETUP

_AT_WORK = DISPATCHED, RUNNING


def in_hand(machine: Machine) -> list[Job]:
    if machine.others:
        return [job for job in machine.jobs if job.stage in _AT_WORK]
    return [machine.job] if machine.job is not None and machine.job.stage in _AT_WORK else []


def give(floor: Floor, task: Task, person: Person) -> None:
    take_away(floor, task, None)
    task.person = person
    person.tasks[task] = None
    person.recount()
    floor.crew.vacancies.pop(task, None)
    if task.role == RUN:
        for job in in_hand(task.machine):
            job.take_notes().person = person.name
    go_on(floor, task.machine)


def take_away(floor: Floor, task: Task, reason: str | None) -> None:
    """With a reason, the plant is told that the assignment is void."""
    if (assignment := task.assignment) is not None:
        task.assignment = None
        lifecycle.close_decision(floor, assignment)
        if reason is not None:
            floor.take_back(assignment, reason)
    if (person := task.person) is not None:
        task.person = None
        del person.tasks[task]
        has_more_time(floor, person)


def has_more_time(floor: Floor, person: Person) -> None:
    person.recount()
    for skill in person.skills:
        floor.wake(("skill", skill))
    if floor.crew.vacancies:  # any station that is awake has them all looked at
        floor.awake[next(iter(floor.crew.vacancies)).machine.station] = None


def vacate(floor: Floor, task: Task, reason: str | None, *, stands_still: bool = True) -> None:
    take_away(floor, task, reason)
    task.since = floor.now
    floor.crew.vacancies[task] = None
    floor.awake[task.machine.station] = None
    if stands_still and task.machine.stalled_at is None:
        task.machine.stalled_at = floor.now
        floor.crew.changed[task.machine] = None


def end(floor: Floor, task: Task) -> None:
    take_away(floor, task, None)
    floor.crew.vacancies.pop(task, None)
    del floor.crew.tasks[task.machine]
    task.machine.stalled_at = None
    floor.crew.changed[task.machine] = None


def go_on(floor: Floor, machine: Machine) -> None:
    """The time that it stood still is added to its expected end, and is no part of a measured time."""
    if (since := machine.stalled_at) is None:
        return
    machine.stalled_at = None
    floor.crew.changed[machine] = None
    station, until = machine.station, floor.now if machine.up else max(since, machine.down_at)
    machine.ends_at = station.end_of(until, station.worked(since, machine.ends_at))
    for job in in_hand(machine):
        job.take_notes().stood_still += station.worked(since, floor.now)


def end_setup(floor: Floor, task: Task, *, has_started: bool) -> None:
    """An operator who did the setup stays. A setter goes."""
    task.redefine(task.manning, RUN)
    task.refused, person = [], task.person
    if task.need is None:
        end(floor, task)
    elif person is None or task.manning.setter is not None:
        vacate(floor, task, None, stands_still=not has_started)
    else:
        give(floor, task, person)


def is_closed(floor: Floor, task: Task) -> bool:
    """Whether its station is off shift."""
    hours = task.machine.station.hours
    return hours is not None and hours.stretch(floor.now)[0] > floor.now


def setup_ends_at(floor: Floor, task: Task) -> float:
    """When a setup is taken to be over at a machine that will not say so. `inf` at any other."""
    machine = task.machine
    if task.role != SETUP or machine.reports_starts or machine.reports_setups:
        return inf
    if not machine.up or machine.stalled_at is not None:
        return inf
    left = machine.remaining(floor.now) - task.run_time
    return machine.station.end_of(floor.now, left) if left > 1e-3 else floor.now
