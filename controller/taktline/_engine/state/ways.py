"""Where a job can be worked on, at its present step and at those ahead."""

from collections.abc import Collection
from typing import Final

from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.stages import FINISHED

Target = tuple[Station, frozenset[Machine] | None]  # with the machines there that are fit, unless all are
Leg = tuple[Target, ...]  # the alternatives of a step
Way = tuple[Leg, ...]  # a few steps; empty for a job that leaves the shop

_MOST_ALTERNATIVES: Final = 10_000  # that are remembered; orders may bring any


def unfit(job: Job, step: int, machine: Machine) -> Bar | None:
    for constraint in machine.station.constraints:
        if (bar := constraint.unfit(job, step, machine)) is not None:
            return bar
    return None


def kept_in_queue(job: Job, station: Station) -> Bar | None:
    for constraint in () if job.aside else station.constraints:
        if (bar := constraint.keeps_in_queue(job, station)) is not None:
            return bar
    return None


def fit_machines(job: Job, step: int, station: Station) -> frozenset[Machine] | None:
    """Those of a station that could do a step of a job, or None if all could."""
    if not station.constraints:
        return None
    fit = [machine for machine in station.machines if unfit(job, step, machine) is None]
    return None if len(fit) == len(station.machines) else frozenset(fit)


def stations_of(floor: Floor, job: Job, step: int) -> list[Station]:
    """The alternatives of a step that are on the floor. The list is shared, and must not be changed."""
    names = job.route[step].stations
    if (stations := floor.alternatives.get(names)) is None:
        if len(floor.alternatives) > _MOST_ALTERNATIVES:
            floor.alternatives.clear()
        stations = floor.alternatives[names] = [floor.stations[name] for name in names if name in floor.stations]
    return stations


def leg_of(floor: Floor, job: Job, step: int) -> Leg:
    """The stations that can do a step. A job that nothing can run goes to any, and waits there with an alarm."""
    stations = stations_of(floor, job, step)
    if len(stations) == 1 and (stations[0].buffer is None or not stations[0].constraints):
        return ((stations[0], None),)  # its machines do not matter, or are all alike
    return _leg_among(job, step, stations)


def _leg_among(job: Job, step: int, stations: list[Station]) -> Leg:
    targets = [(station, fit_machines(job, step, station)) for station in stations]
    return tuple([each for each in targets if each[1] is None or each[1]] or [(each, None) for each in stations])


def goes_one_way(floor: Floor, job: Job) -> bool:
    """Whether it can only go on to stations that come later in the shop file. Such jobs form no circle."""
    if job.station is not None and job.station.name not in job.stations:
        return False
    if job.stage == FINISHED and job.next_step < job.step + (job.station is not None):
        return False
    last = -1
    for step in range(job.step, len(job.route)):
        stations, before = stations_of(floor, job, step), last
        for station in stations:
            if station.index <= before or (station.in_order and len(stations) > 1):  # its first job may change over
                return False
            last = max(last, station.index)
        if job.links is not None and job.route[step].rework is not None:
            return False
    return True


def steps_after(job: Job, step: int) -> list[int]:
    """Where the plant may send a job once it has done this step: on, past sampled steps, or back for rework."""
    steps = [step + 1]
    if job.links is not None and step in job.links.uncertain:
        while steps[-1] < len(job.route) and job.route[steps[-1]].sample < 1:
            steps.append(steps[-1] + 1)
        if (rework := job.route[step].rework) is not None:
            steps.append(rework.to - 1 if rework.to else step)
    return steps


def ways_ahead(floor: Floor, job: Job, steps: list[int], here: Collection[str]) -> tuple[Way, ...]:
    """The ways that a job may need once it leaves `here`, if its next step is any of `steps`."""
    ways: list[Way] = []
    steps = [] if job.outcome else steps.copy()
    for step in steps:  # it grows
        if step < len(job.route):
            if any(station.name in here for station, _ in leg_of(floor, job, step)):
                steps += [later for later in steps_after(job, step) if later not in steps]
            else:
                ways.append(_way_from(floor, job, step))
    return tuple(ways)


def _is_single_place(station: Station, fit: frozenset[Machine] | None) -> bool:
    return station.buffer == 0 and station.pipeline * len(fit or station.machines) == 1


def _way_from(floor: Floor, job: Job, step: int) -> Way:
    """A single place is no room to pass in, so a way is followed through those."""
    way = []
    for index in range(step, len(job.route)):
        way.append(leg := leg_of(floor, job, index))
        if len(leg) != 1 or not _is_single_place(*leg[0]):
            break
    return tuple(way)
