"""Routing policies. A tie goes to the station that the route lists first."""

import json
from collections.abc import Sequence
from itertools import chain

from taktline import Choice, RoutingPolicy, RoutingView, StationView


def _jobs_per_machine(station: StationView) -> float:
    # A dead station is a candidate only when all are dead.
    return (station.waiting + station.on_the_way + station.in_process) / (station.working or 1)


def _work_per_machine(station: StationView) -> float:
    return (station.work + station.work_on_the_way) / (station.working or 1)


class ShortestQueue(RoutingPolicy):
    """The fewest jobs waiting, on their way and in process, per working machine."""

    name = "shortest_queue"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        station = min(stations, key=_jobs_per_machine)
        return Choice(station, "shortest queue, {:g} jobs per machine", _jobs_per_machine(station))


class LeastWork(RoutingPolicy):
    """The least processing time waiting, on its way and left in process, per working machine."""

    name = "least_work"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        station = min(stations, key=_work_per_machine)
        return Choice(station, "least work, {:g} s per machine", _work_per_machine(station))


class EarliestFinish(RoutingPolicy):
    """Where the job should be finished first: after the wait for a shift, the work ahead of it, and its own time there.

    Unlike `least_work`, it knows the step's `time_at` and the machines' speeds.
    """

    name = "earliest_finish"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        times = {station: _time_to_finish(view, station) for station in stations}
        station = min(stations, key=times.__getitem__)
        return Choice(station, "earliest finish, in {:g} s", times[station])


def _time_to_finish(view: RoutingView, station: StationView) -> float:
    speeds = [machine.speed for machine in station.machines if machine.up or not station.working]
    ahead = (station.work + station.work_on_the_way) / sum(speeds)
    return station.closed_for + ahead + view.time_at(station) / max(speeds)


class RoundRobin(RoutingPolicy):
    """Each alternative in turn, passing over one that has no place. Steps with the same alternatives share a turn."""

    name = "round_robin"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        alternatives = view.alternatives
        group = json.dumps(sorted(alternatives))
        last = view.memory.get(group)
        turn = alternatives.index(last) + 1 if last in alternatives else 0
        station = min(stations, key=lambda each: (alternatives.index(each.name) - turn) % len(alternatives))
        return Choice(station, "next in turn", remember={**view.memory, group: station.name})


class LeastSetup(RoutingPolicy):
    """The shortest changeover on any working machine, and among equals the shortest queue.

    A machine counts with the family of the job it has, and there is no changeover where a job of the same family is
    already waiting or on its way.
    """

    name = "least_setup"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        setups = {station: _setup_at(station, view.family) for station in stations}
        station = min(stations, key=lambda each: (setups[each], _jobs_per_machine(each)))
        return Choice(station, "least setup, {:g} s", setups[station])


def _setup_at(station: StationView, family: str) -> float:
    if any(job.family == family and not job.held for job in chain(station.queue, station.arriving)):
        return 0.0
    return min(
        machine.setup_to(family) if machine.job is None else machine.setup_between(machine.job.family, family)
        for machine in station.machines
        if machine.up or not station.working
    )


POLICIES: list[type[RoutingPolicy]] = [ShortestQueue, LeastWork, EarliestFinish, RoundRobin, LeastSetup]
