"""The people of a shop, what each is doing, and the fixtures that are in use."""

from math import inf
from operator import attrgetter
from typing import TYPE_CHECKING

from taktline._messages.decisions import Assign
from taktline._shop.equipment import ROUNDING
from taktline._shop.people import Attendance, Manning, Need

if TYPE_CHECKING:
    from taktline._engine.state.floor import Machine


_share_of = attrgetter("share")


class Person:
    def __init__(self, name: str, skills: tuple[str, ...], attendance: Attendance) -> None:
        self.name = name
        self.skills = skills
        self.tasks: dict[Task, None] = {}
        self.free = 1.0  # the share of them that no task takes
        self.attend(attendance)

    def attend(self, attendance: Attendance) -> None:
        self.attendance = attendance
        self._asked_at, self._comes, self._goes, self._returns = inf, inf, inf, inf

    def _look_up(self, now: float) -> None:
        """Calendars are slow, so it keeps the stretch in hand and the start of the next."""
        self._asked_at = now
        self._comes, self._goes = self.attendance.stretch(now)
        self._returns = self.attendance.stretch(self._goes)[0]

    def is_present(self, now: float) -> bool:
        if not self._asked_at <= now < self._goes:
            self._look_up(now)
        return self._comes <= now

    def present_until(self, now: float) -> float:
        return self._goes if self.is_present(now) else now

    def next_arrival(self, now: float) -> float:
        return self._returns if self.is_present(now) else self._comes

    def recount(self) -> None:
        self.free = 1.0 - sum(map(_share_of, self.tasks))


class Task:
    """The setup or the running of what a machine has in hand. `jobs` are their names."""

    def __init__(self, machine: "Machine", jobs: list[str], manning: Manning, role: str, since: float) -> None:
        self.machine = machine
        self.jobs = jobs
        self.redefine(manning, role)
        self.since = since  # when it last lacked a person
        self.person: Person | None = None
        self.assignment: Assign | None = None  # unless the dispatch named the person
        self.refused: list[str] = []  # people whose assignment the plant rejected
        self.run_time = 0.0  # the work that is left once the setup is over

    def redefine(self, manning: Manning, role: str) -> None:
        self.manning, self.role, self.need = manning, role, manning.need(role)
        self.share = 0.0 if self.need is None else self.need.share


class Crew:
    def __init__(self) -> None:
        self.people: dict[str, Person] = {}
        self.skilled: dict[str, list[Person]] = {}  # the fewest skills first, and then by name
        self.tasks: dict[Machine, Task] = {}
        self.vacancies: dict[Task, None] = {}
        self.claims: dict[Person, Machine] = {}  # people who take no new work until that machine has had them
        self.offered_all: Machine | None = None  # the machine last asked, if it could choose among all waiting jobs
        self.fixtures_on: dict[Machine, dict[str, int]] = {}
        self.fixture_users: dict[str, dict[Machine, int]] = {}
        self.free_fixtures: dict[str, int] = {}
        self.changed: dict[Machine, None] = {}  # whose work has stopped or gone on; its reader clears it

    def first_lacking(self, fixtures: tuple[str, ...]) -> str | None:
        for name in fixtures:
            if self.free_fixtures.get(name, 0) <= 0:
                return name
        return None

    def first_free(self, need: Need, now: float, but_not: list[str] | None = None) -> Person | None:
        for person in self.skilled.get(need.skill, ()):
            if person.free >= need.share - ROUNDING and self._may_be_asked(person, now, but_not):
                return person
        return None

    def has_anyone(self, skill: str, now: float) -> bool:
        """Whether there is a `most_free`. The last in line is the last to be given work, so it begins there."""
        for person in reversed(self.skilled.get(skill, [])):
            if person.free > ROUNDING and self._may_be_asked(person, now, None):
                return True
        return False

    def most_free(self, skill: str, now: float, but_not: list[str] | None = None) -> Person | None:
        """Someone who has anything to spare. Work that needs more of them than that can claim them."""
        best = None
        for person in self.skilled.get(skill, ()):
            if person.free > (0.0 if best is None else best.free) + ROUNDING and self._may_be_asked(
                person, now, but_not
            ):
                best = person
        return best

    def _may_be_asked(self, person: Person, now: float, but_not: list[str] | None) -> bool:
        return person not in self.claims and not (but_not and person.name in but_not) and person.is_present(now)

    def next_arrival(self, skill: str, now: float) -> float:
        return min([person.next_arrival(now) for person in self.skilled.get(skill, ())], default=inf)
