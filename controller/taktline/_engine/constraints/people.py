"""People: a job starts only with a person who has its skill, and nobody is given more than 1 in all."""

from collections.abc import Iterator
from math import inf
from typing import Final

from taktline._engine.state import tasks
from taktline._engine.state.constraint import Bar, Constraint, Finding
from taktline._engine.state.crew import Person, Task
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.notices import Deviation
from taktline._engine.state.stages import DISPATCHED, RUNNING
from taktline._messages.decisions import Dispatch
from taktline._shop.model import Step
from taktline._shop.people import RUN, SETUP, Attendance, Manning, Need, manning_of
from taktline._shop.staff_load import why_impossible
from taktline._shop.times import format_moment

CLAIMED: Final = "claimed"  # the key of a bar that stands only because another machine has claimed the person
_MOST_NAMED: Final = 3


def manning_at(job: Job, station: Station) -> Manning:
    step = job.route[job.step]
    return manning_of(step, station.spec) if _has_own_people(step) else station.manning


def _has_own_people(step: Step) -> bool:
    return bool(step.operator or step.setter or step.attention)


def first_need(job: Job, machine: Machine) -> Need | None:
    """Whom a dispatch needs. A job that follows another into a pipeline has that one's operator."""
    manning = manning_at(job, machine.station)
    if machine.job is not None and tasks.in_hand(machine):
        return None
    return manning.need(SETUP if machine.setup_to(job.family) else RUN)


class Shortage:
    """What is lacking, and where those people are. It is put into words only when read."""

    def __init__(self, floor: Floor, need: Need, is_setter: bool) -> None:
        self._floor, self._need, self._is_setter = floor, need, is_setter

    def __str__(self) -> str:
        now, who = self._floor.now, "a setter" if self._is_setter else f"an operator ({self._need.skill})"
        people = sorted(self._floor.crew.skilled.get(self._need.skill, ()), key=lambda each: not each.is_present(now))
        people = [each for each in people if each.is_present(now)] or sorted(people, key=self._next_arrival)[:1]
        return "; ".join(
            [f"waiting for {who}", *(whereabouts(self._floor, each, now) for each in people[:_MOST_NAMED])]
        )

    def _next_arrival(self, person: Person) -> float:
        return person.next_arrival(self._floor.now)


def shortage_of(floor: Floor, task: Task) -> Shortage | None:
    need = task.need
    if need is None or task not in floor.crew.vacancies:
        return None
    return Shortage(floor, need, task.role == SETUP and task.manning.setter is not None)


def whereabouts(floor: Floor, person: Person, now: float) -> str:
    name = person.name

    def clock(at: float) -> str:
        return format_moment(at, now, floor.shop.zone, floor.shop.start)

    if not person.is_present(now):
        comes = person.next_arrival(now)
        return f"{name} is away until {clock(comes)}" if comes < inf else f"{name} has signed off"
    if not person.tasks:
        return f"{name} is free"
    until = min(task.machine.station.end_of(now, _time_left(task, now)) for task in person.tasks)
    return f"{name} is at {' and '.join(sorted(task.machine.name for task in person.tasks))} until about {clock(until)}"


def _time_left(task: Task, now: float) -> float:
    hands_over = task.role == SETUP and task.manning.setter is not None
    return max(0.0, task.machine.remaining(now) - (task.run_time if hands_over else 0.0))


class People(Constraint):
    def __init__(self, floor: Floor) -> None:
        super().__init__(floor)
        self._varied: set[str] = set()  # stations at which some step has people of its own

    def applies_to(self, station: Station) -> bool:
        return bool(self.floor.shop.people) and not station.outside

    def is_needed_by(self, step: Step) -> bool:
        if _has_own_people(step):
            self._varied.update(step.stations)
        return False

    # Starting

    def filter(self, machine: Machine, jobs: list[Job], bars: list[Bar]) -> list[Job]:
        station = machine.station
        if machine.job is not None and (others := tasks.in_hand(machine)):
            return self._followers(machine, others[0], jobs, bars)
        usual = station.manning
        if station.name not in self._varied and (usual.setter is None or not (station.has_setups or machine.announced)):
            if (bar := self._bar(usual, RUN)) is None:  # the same skill serves every job
                return jobs
            bar.for_all = station.pipeline == 1 and usual.setter is None
            bars.append(bar)
            return []
        found: dict[tuple[Manning, str], Bar | None] = {}
        staffed = []
        for job in jobs:
            manning = manning_at(job, station) if station.name in self._varied else usual
            key = manning, SETUP if machine.setup_to(job.family) else RUN
            if key not in found:
                found[key] = self._bar(*key)
            if found[key] is None:
                staffed.append(job)
        bars += [bar for bar in reversed(found.values()) if bar is not None]
        return staffed

    def _bar(self, manning: Manning, role: str) -> Bar | None:
        floor, need = self.floor, manning.need(role)
        if need is None or floor.crew.has_anyone(need.skill, floor.now):
            return None
        is_claimed = bool(floor.crew.claims) and any(need.skill in each.skills for each in floor.crew.claims)
        shortage = Shortage(floor, need, role == SETUP and manning.setter is not None)
        until = floor.crew.next_arrival(need.skill, floor.now)
        return Bar("{}", (shortage,), CLAIMED if is_claimed else ("skill", need.skill), floor.now, until)

    def _followers(self, machine: Machine, ahead: Job, jobs: list[Job], bars: list[Bar]) -> list[Job]:
        """A pipeline has one operator. A job that needs anyone else waits until it is empty."""
        manning, task = manning_at(ahead, machine.station), self.floor.crew.tasks.get(machine)
        alike = [
            job
            for job in (jobs if task is None or task.person is not None else [])
            if manning_at(job, machine.station) == manning
            and not (machine.setup_to(job.family) and manning.need(SETUP) is not None)
        ]
        if len(alike) < len(jobs):
            bars.append(Bar("waiting for a person who can take the next job", key=machine))
        return alike

    def companions(self, machine: Machine, first: Job, jobs: list[Job]) -> list[Job]:
        manning = manning_at(first, machine.station)
        return [job for job in jobs if manning_at(job, machine.station) == manning]

    # Following the work

    def follow(self, machine: Machine) -> None:
        floor, jobs = self.floor, tasks.in_hand(machine)
        task, names = floor.crew.tasks.get(machine), [job.name for job in jobs]
        floor.wake(machine)
        if task is not None and not jobs and machine.reservation is not None:
            floor.crew.vacancies.pop(task, None)  # its person stays until the plant has answered the withdrawal
        elif task is not None and jobs and _goes_on(task, names):
            task.jobs = names
            if task.role == SETUP and (all(job.stage == RUNNING for job in jobs) or _is_set_up(jobs[0])):
                self._end_setup(task, jobs[0])
            elif task.role == RUN and task.person is not None:
                for job in jobs:
                    job.take_notes().person = job.take_notes().person or task.person.name
        else:
            if task is not None:
                tasks.end(floor, task)
            if jobs:
                self._begin(machine, jobs)
        self.set_timer(machine)

    def _begin(self, machine: Machine, jobs: list[Job]) -> None:
        floor, first = self.floor, jobs[-1]
        dispatch = first.decision if first.stage == DISPATCHED and isinstance(first.decision, Dispatch) else None
        role = SETUP if dispatch is not None and dispatch.setup and not _is_set_up(first) else RUN
        task = Task(machine, [job.name for job in jobs], manning_at(first, machine.station), role, floor.now)
        if task.need is None:
            return
        floor.crew.tasks[machine] = task
        if dispatch is not None and role == SETUP:
            task.run_time = max(0.0, machine.remaining(floor.now) - dispatch.setup)
        if dispatch is not None and dispatch.person in floor.crew.people:
            tasks.give(floor, task, floor.crew.people[dispatch.person or ""])
        else:
            tasks.vacate(floor, task, None, stands_still=False)
            self._note_if_unstaffed(task, first)

    def _end_setup(self, task: Task, job: Job) -> None:
        tasks.end_setup(self.floor, task, has_started=job.stage == RUNNING)
        self._note_if_unstaffed(task, job)

    def _note_if_unstaffed(self, task: Task, job: Job) -> None:
        floor, need = self.floor, task.need
        lacks = task in floor.crew.vacancies and job.stage == RUNNING and not (job.notes and job.notes.person)
        if lacks and need is not None and floor.crew.first_free(need, floor.now) is None:
            floor.notify(
                Deviation(job.name, f"runs unstaffed on {task.machine.name}: nobody with {need.skill} is free")
            )

    def started(self, machine: Machine, jobs: tuple[Job, ...]) -> None:
        """The plant is the truth: work that starts does not stand still."""
        if machine.stalled_at is not None:
            machine.stalled_at = None
            task = self.floor.crew.tasks.get(machine)
            if task is not None and task.role == RUN:
                self._note_if_unstaffed(task, jobs[0])

    # Time

    def set_timer(self, machine: Machine) -> None:
        floor, task, time = self.floor, self.floor.crew.tasks.get(machine), inf
        if task is not None and task.need is not None:
            now, hours = floor.now, machine.station.hours
            opens, closes = (now, inf) if hours is None else hours.stretch(now)
            if task.person is not None:
                closes = inf if machine.station.pauses is None else closes if opens <= now else now
                time = min(task.person.present_until(now), closes)
            elif task in floor.crew.vacancies:
                time = opens if opens > now else floor.crew.next_arrival(task.need.skill, now)
            time = min(time, tasks.setup_ends_at(floor, task))
        floor.set_timer(self, machine.name, time)

    def ring(self, name: str) -> None:
        floor, machine = self.floor, self.floor.machines.get(name)
        if machine is None or (task := floor.crew.tasks.get(machine)) is None:
            return
        if tasks.setup_ends_at(floor, task) <= floor.now:
            for job in tasks.in_hand(machine):
                job.take_notes().is_set_up = True
            tasks.end_setup(floor, task, has_started=False)
        if (person := task.person) is not None:
            if not person.is_present(floor.now):
                self._leave(task, f"{person.name} is no longer there")
            elif machine.station.pauses is not None and tasks.is_closed(floor, task):
                self._leave(task, f"{machine.station.name} is off shift")
        floor.awake[machine.station] = None
        self.set_timer(machine)

    def _leave(self, task: Task, reason: str) -> None:
        if task.machine.station.spec.unattended or not tasks.in_hand(task.machine):
            tasks.take_away(self.floor, task, reason)
        else:
            tasks.vacate(self.floor, task, reason)

    # A new shop file

    def adopt(self) -> None:
        floor, crew, shop = self.floor, self.floor.crew, self.floor.shop
        before, crew.people, crew.claims = crew.people, {}, {}
        for name, hours in shop.hours_of_people().items():
            person = crew.people[name] = before.get(name) or Person(name, (), Attendance(hours))
            person.skills = shop.people[name].skills
            person.attend(Attendance(hours, person.attendance.left, person.attendance.arrived))
        crew.skilled = {skill: [crew.people[name] for name in names] for skill, names in shop.skills.items()}
        for task in list(crew.tasks.values()):
            self._review(task)
        for machine in floor.machines.values():
            if self.applies_to(machine.station):
                self.follow(machine)

    def _review(self, task: Task) -> None:
        floor, machine, jobs = self.floor, task.machine, tasks.in_hand(task.machine)
        if jobs:
            task.redefine(manning_at(jobs[-1], machine.station), task.role)
        need, person = task.need, task.person
        if need is None or floor.machines.get(machine.name) is not machine or not self.applies_to(machine.station):
            tasks.go_on(floor, machine)
            tasks.end(floor, task)
        elif person is not None:
            person.recount()
            if person not in floor.crew.skilled.get(need.skill, ()) or person.free < -1e-9:
                self._leave(task, f"the shop file no longer lets {person.name} do it")

    def findings(self, now: float, patience: float) -> Iterator[Finding]:
        floor = self.floor
        for task in floor.crew.vacancies:
            need, name = task.need, task.machine.name
            if need is not None and now > task.since + patience and self._nobody_comes(need.skill, task.refused):
                text = f"job {task.jobs[0]} on {name} needs someone with the skill {need.skill}, and nobody will come"
                yield "unstaffed", name, f"{text}; sign someone on, or resume the job to ask again those who declined"
        for station in floor.stations.values() if floor.shares else ():
            for job in station.ranked_queue.jobs if station.idle else ():
                if cause := self._why_never(job, next(iter(station.idle))):
                    yield "unstaffed", station.name, f"job {job.name} waits at {station.name}: {cause}"
                    break

    def _why_never(self, job: Job, machine: Machine) -> str | None:
        need, floor = first_need(job, machine), self.floor
        if need is None or floor.crew.has_anyone(need.skill, floor.now):
            return None
        if self._nobody_comes(need.skill, []):
            return f"everyone with the skill {need.skill} has signed off"
        return why_impossible(floor.shop, job.route[job.step], [machine.station.name], job.product)

    def _nobody_comes(self, skill: str, but_not: list[str]) -> bool:
        people = [each for each in self.floor.crew.skilled.get(skill, ()) if each.name not in but_not]
        return all(each.attendance.stretch(self.floor.now)[0] == inf for each in people)


def _is_set_up(job: Job) -> bool:
    return job.notes is not None and job.notes.is_set_up


def _goes_on(task: Task, names: list[str]) -> bool:
    """Whether these are the task's jobs, or parts of one."""
    parts = [part for lot in task.jobs for part in task.machine.split_lots.get(lot, ())]
    return not set(names).isdisjoint([*task.jobs, *parts])
