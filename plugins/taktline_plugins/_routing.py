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


POLICIES: list[type[RoutingPolicy]] = [ShortestQueue, LeastWork, RoundRobin, LeastSetup]
