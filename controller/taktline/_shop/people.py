"""People: their skills, when they are there, and whom a step needs."""

from functools import lru_cache
from math import inf
from typing import TYPE_CHECKING, NamedTuple

from pydantic import Field

from taktline._shop.calendar import Days
from taktline._shop.fields import Count, Listed, Name, Section
from taktline._shop.hours import Hours

if TYPE_CHECKING:
    from taktline._shop.stations import Station
    from taktline._shop.steps import Step

SETUP, RUN = "setup", "run"  # the roles of a person at a machine


class Person(Section):
    skills: Listed[Name] = Field(min_length=1)
    calendar: Name | None = None
    absent: Days = ()


class Fixture(Section):
    count: Count = 1
    stays_mounted: bool = False


class Reasons(Section):
    """What an operator can choose from."""

    scrap: Listed[Name] = ()
    pause: Listed[Name] = ()
    down: Listed[Name] = ()


class Need(NamedTuple):
    """So much of one person."""

    role: str
    skill: str
    share: float


class Manning(NamedTuple):
    """The skills that a step needs at a station."""

    operator: str | None
    attention: float
    setter: str | None

    def need(self, role: str) -> Need | None:
        return _need(self, role)


@lru_cache(maxsize=4096)
def _need(manning: Manning, role: str) -> Need | None:
    skill = (manning.setter or manning.operator) if role == SETUP else manning.operator
    return None if skill is None else Need(role, skill, 1.0 if role == SETUP else manning.attention)


def manning_of(step: "Step | None", station: "Station") -> Manning:
    """What a step gives takes the place of its station's."""
    if step is None or station.outside:
        return Manning(station.operator, station.attention, station.setter)
    return Manning(
        step.operator or station.operator, step.attention or station.attention, step.setter or station.setter
    )


class PersonHours(NamedTuple):
    """Each is None for someone who works round the clock."""

    planned: Hours | None
    usual: Hours | None  # as if they were never absent


def _stretch(hours: Hours | None, now: float) -> tuple[float, float]:
    return (now, inf) if hours is None or now == inf else hours.stretch(now)


class Attendance:
    """When a person is there: by their calendar, unless they have signed on or off."""

    def __init__(self, hours: PersonHours, left: float | None = None, arrived: float | None = None) -> None:
        self.hours = hours
        self.left = left  # when they signed off, if that was the last that was heard
        self.arrived = arrived
        self._away_until = self._early_until = self._here_until = -inf
        if left is not None:
            self._away_until = inf if hours.planned is None else hours.planned.start_of_next_shift(left)
        if arrived is not None:
            self._early_until = _stretch(hours.usual, arrived)[0]
            self._here_until = inf if hours.usual is None else hours.usual.end_of_shift(arrived)

    def stretch(self, now: float) -> tuple[float, float]:
        """The time there that `now` lies in, cut to begin at `now`, or else the next."""
        if now < self._here_until:
            begin, end = _stretch(self.hours.usual, now)
            return now if now < self._early_until else begin, end
        return _stretch(self.hours.planned, max(now, self._away_until))
