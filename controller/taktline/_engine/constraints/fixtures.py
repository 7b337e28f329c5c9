"""Fixtures: each job takes one of each that its step names, from its dispatch until the step ends."""

from typing import Final

from taktline._engine.constraints.mounts import Mounts
from taktline._engine.state import tasks
from taktline._engine.state.constraint import Bar, Constraint
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.lifecycle import is_withdrawn
from taktline._engine.state.notices import Deviation
from taktline._shop.times import format_moment

_MOST_NAMED: Final = 3


class Whereabouts:
    """Of a fixture. It is put into words only when read."""

    def __init__(self, floor: Floor, name: str) -> None:
        self._floor, self._name = floor, name

    def __str__(self) -> str:
        floor, now = self._floor, self._floor.now
        users = sorted(floor.crew.fixture_users.get(self._name, ()), key=lambda each: each.name)
        if not users:
            if mounted := floor.constraint(Mounts).holders().get(self._name):
                return f"it is mounted on {' and '.join(each.name for each in mounted[:_MOST_NAMED])}"
            return "it is free" if floor.shop.fixture_counts.get(self._name) else "there is none"
        until = min(each.station.end_of(now, each.remaining(now)) for each in users)
        places = " and ".join(each.name for each in users[:_MOST_NAMED])
        return f"it is on {places} until about {format_moment(until, now, floor.shop.zone, floor.shop.start)}"


class Fixtures(Constraint):
    def __init__(self, floor: Floor) -> None:
        super().__init__(floor)
        self._bars: dict[tuple[str, bool], Bar] = {}

    def applies_to(self, station: Station) -> bool:
        return bool(self.floor.shop.fixtures) and not station.outside

    def unfit(self, job: Job, step: int, machine: Machine) -> Bar | None:
        station = machine.station
        for name in station.fixtures_for(job.route[step], station.family_of(job, step)):
            if not self.floor.shop.fixture_counts.get(name):
                return Bar("it needs the fixture {}, and there is none", (name,))
        return None

    def filter(self, machine: Machine, jobs: list[Job], bars: list[Bar]) -> list[Job]:
        station = machine.station
        for fixtures in _wanted_at(station):
            if self.floor.crew.first_lacking(fixtures) is not None:
                break
        else:
            return jobs
        if (bar := self.bars_all(station)) is not None:
            bars.append(bar)
            return []
        equipped, lacking = self._sort_out(station, jobs)
        for_all = not equipped and len(jobs) == len(station.ranked_queue.jobs)
        bars += [self._waiting_for(name, for_all=for_all) for name in reversed(lacking)]
        return equipped

    def bars_all(self, station: Station) -> Bar | None:
        """If its waiting jobs all want the same fixtures, and one of those is lacking."""
        wanted = _wanted_at(station)
        name = self.floor.crew.first_lacking(next(iter(wanted))) if len(wanted) == 1 else None
        return None if name is None else self._waiting_for(name, for_all=True)

    def _waiting_for(self, name: str, *, for_all: bool) -> Bar:
        if (bar := self._bars.get((name, for_all))) is None:
            values = name, Whereabouts(self.floor, name)
            bar = self._bars[name, for_all] = Bar("waiting for the fixture {}; {}", values, ("fixture", name))
            bar.for_all = for_all
        return bar

    def _sort_out(self, station: Station, jobs: list[Job]) -> tuple[list[Job], dict[str, None]]:
        """The jobs whose fixtures are free, and what the others lack."""
        equipped, wanted = [], set()
        lacking: dict[str, None] = {}
        step, missing = None, None
        for job in jobs:
            if station.by_attribute or job.route[job.step] is not step:  # neighbours are often of one product
                step = job.route[job.step]
                wanted.add(fixtures := job.fixtures)
                missing = self.floor.crew.first_lacking(fixtures)
            if missing is None:
                equipped.append(job)
            else:
                lacking[missing] = None
        if len(jobs) == len(station.ranked_queue.jobs):
            station.wanted_fixtures = wanted
        return equipped, lacking

    def companions(self, machine: Machine, first: Job, jobs: list[Job]) -> list[Job]:
        taken: dict[str, int] = {}
        kept = []
        for job in sorted(jobs, key=lambda each: (each is not first, -each.priority, each.position)):
            if all(taken.get(name, 0) < self.floor.crew.free_fixtures.get(name, 0) for name in job.fixtures):
                _count(taken, job)
                kept.append(job)
        return kept

    def limits_load(self, jobs: list[Job]) -> bool:
        wanted: dict[str, int] = {}
        for job in jobs:
            _count(wanted, job)
        return any(count >= self.floor.shop.fixture_counts.get(name, 0) for name, count in wanted.items())

    def follow(self, machine: Machine) -> None:
        floor, jobs = self.floor, tasks.in_hand(machine)
        held: dict[str, int] = {}
        for job in jobs:
            _count(held, job)
        before = floor.crew.fixtures_on.get(machine, {})
        if before and (machine.reservation or _is_called_off(floor, jobs)):
            held |= {name: max(count, held.get(name, 0)) for name, count in before.items()}
        if held != before:
            self.hold(machine, held)
            for name, count in held.items():
                if jobs and count > before.get(name, 0) and floor.crew.free_fixtures[name] < 0:
                    floor.notify(Deviation(jobs[0].name, f"runs on {machine.name}, though no fixture {name} is free"))

    def hold(self, machine: Machine, held: dict[str, int]) -> None:
        floor, crew = self.floor, self.floor.crew
        for name, count in crew.fixtures_on.pop(machine, {}).items():
            del crew.fixture_users[name][machine]
            crew.free_fixtures[name] += count
            floor.wake(("fixture", name))
        for name, count in held.items():
            crew.fixture_users.setdefault(name, {})[machine] = count
            crew.free_fixtures[name] = crew.free_fixtures.get(name, 0) - count
        if held:
            crew.fixtures_on[machine] = held

    def adopt(self) -> None:
        floor, crew = self.floor, self.floor.crew
        held, self._bars = crew.fixtures_on, {}
        crew.fixtures_on, crew.fixture_users, crew.free_fixtures = {}, {}, dict(floor.shop.fixture_counts)
        for station in floor.stations.values():
            station.wanted_fixtures = None
        for machine in floor.machines.values():
            if self.applies_to(machine.station):
                self.hold(machine, held.get(machine, {}))
                self.follow(machine)


def _wanted_at(station: Station) -> set[tuple[str, ...]]:
    """It spares most questions a look at every job."""
    wanted, queue = station.wanted_fixtures, station.ranked_queue.jobs
    if wanted is None or len(wanted) > len(queue):
        wanted = station.wanted_fixtures = {job.fixtures for job in queue}
    return wanted


def _is_called_off(floor: Floor, jobs: list[Job]) -> bool:
    return bool(jobs) and any(job.decision and is_withdrawn(floor, job.decision) for job in jobs)


def _count(counts: dict[str, int], job: Job) -> None:
    for name in job.fixtures:
        counts[name] = counts.get(name, 0) + 1
