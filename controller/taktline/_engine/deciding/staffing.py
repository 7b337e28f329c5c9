"""The machines that compete for people and fixtures. The engine serves one at a time, and then looks again."""

from taktline._engine.constraints.mounts import Mounts
from taktline._engine.constraints.people import first_need
from taktline._engine.deciding import offers
from taktline._engine.state import tasks
from taktline._engine.state.crew import Person
from taktline._engine.state.floor import Floor, Job, Machine
from taktline._engine.state.staff_views import Request
from taktline._engine.state.views import JobView
from taktline._messages.decisions import Dispatch
from taktline._policy.base import Choice
from taktline._shop.people import SETUP


def to_start(machine: Machine, job: Job, policy: str, choice: object) -> Request:
    request = Request(machine, job, first_need(job, machine), job.arrived_at)
    request._policy, request._choice = policy, choice
    return request


def add_request(requests: list[Request], machine: Machine, policy: str, choice: Choice[JobView]) -> bool:
    """False if another machine has asked for that job."""
    job = choice.pick._job
    for request in requests:
        if request._job is job:
            return False
    requests.append(to_start(machine, job, policy, choice))
    return True


def without_work(floor: Floor, idle: dict[Machine, None], requests: list[Request]) -> dict[Machine, None]:
    """Those that have neither claimed a person nor made a request."""
    taken = [*floor.crew.claims.values(), *(each._machine for each in requests)]
    return {each: None for each in idle if each not in taken}


def equip(floor: Floor, dispatch: Dispatch, person: str | None) -> None:
    """Name in a dispatch the person and the fixtures that it takes."""
    machine = floor.machines[dispatch.machine]
    fixtures = [name for job in dispatch.jobs or (dispatch.job,) for name in floor.jobs[job].fixtures]
    dispatch.person, dispatch.fixtures = person, tuple(fixtures) or None
    if machine.station.by_attribute and dispatch.fixtures:
        dispatch.taken_from = floor.constraint(Mounts).donors(machine, dispatch.fixtures) or None


def to_go_on(floor: Floor) -> list[Request]:
    """Work in hand that lacks a person, and for which there is one to have or to claim."""
    crew, requests = floor.crew, []
    anyone: dict[str, bool] = {}
    for task in crew.vacancies:
        if (need := task.need) is None or task.machine in crew.claims.values():
            continue
        if need.skill not in anyone:
            anyone[need.skill] = crew.has_anyone(need.skill, floor.now)
        if (
            anyone[need.skill]
            and not tasks.is_closed(floor, task)
            and crew.most_free(need.skill, floor.now, task.refused)
        ):
            requests.append(Request(task.machine, tasks.in_hand(task.machine)[0], need, task.since))
    return requests


def speaks_for(floor: Floor, request: Request, other: Machine) -> bool:
    """Whether the request names the best of all waiting jobs, on a machine just like this other one."""
    machine = request._machine
    return (
        floor.crew.offered_all is machine
        and isinstance(request._choice, Choice)  # and not a pin
        and not (floor.crew.claims or floor.schedule)
        and (machine.family, machine.speed, machine.announced, machine.memory, machine.job)
        == (other.family, other.speed, other.announced, other.memory, other.job)
    )


def still_stands(floor: Floor, request: Request) -> bool:
    crew, need = floor.crew, request._need
    if crew.first_lacking(request._job.fixtures) is not None:
        return False
    if need is not None and not crew.has_anyone(need.skill, floor.now):
        return False
    return not request._machine.station.by_attribute or offers.obstacle(request._machine, request._job) is None


def find_person(floor: Floor, request: Request) -> Person | None:
    """Whoever can take it now. If nobody has enough to spare, the one who has most is claimed for it."""
    crew, need, task = floor.crew, request._need, floor.crew.tasks.get(request._machine)
    assert need is not None
    refused = None if task is None else task.refused
    person = (floor.schedule and _planned_person(floor, request, refused)) or crew.first_free(need, floor.now, refused)
    if person is None and (claimed := crew.most_free(need.skill, floor.now, refused)) is not None:
        crew.claims[claimed] = request._machine
    return person


def _planned_person(floor: Floor, request: Request, refused: list[str] | None) -> Person | None:
    """Whom the schedule names, if the station follows it and they can take the work."""
    schedule, job, need = floor.schedule, request._job, request._need
    if schedule is None or need is None or not floor.follows_schedule(request._machine.station.name):
        return None
    if (planned := schedule.operation(job.name, job.step + 1)) is None:
        return None
    name = (planned.setter or planned.person) if need.role == SETUP else planned.person
    others = [each.name for each in floor.crew.skilled.get(need.skill, ()) if each.name != name]
    return floor.crew.first_free(need, floor.now, others + (refused or []))


def person_to_start(floor: Floor, machine: Machine, job: Job) -> Person | None:
    """Whom a dispatch would take or claim now."""
    request, crew = to_start(machine, job, "", None), floor.crew
    if (need := request._need) is None:
        return None
    found = _planned_person(floor, request, None) or crew.first_free(need, floor.now)
    return found or crew.most_free(need.skill, floor.now)
