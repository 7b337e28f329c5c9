"""Stations in the order in which work flows through them."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import islice, pairwise, product

from taktline._engine.state import Floor
from taktline._shop.model import Step

_MOST_ROUTES = 500  # of single orders
_MOST_ALTERNATIVES = 50


@dataclass(frozen=True, slots=True)
class Flow:
    stages: dict[str, int]  # of each station, from 0, and in flow order
    links: list[tuple[str, str]]  # from a station to one that a route visits next


def flow_of(floor: Floor) -> Flow:
    """From the products' routes. Stations that those leave out are placed by the routes of open jobs."""
    routes = [each.route for each in floor.shop.products.values()]
    if floor.stations.keys() - {name for route in routes for step in route for name in step.stations}:
        routes += [order.route for order in floor.shop.orders[:_MOST_ROUTES] if order.route]
        routes += [job.route for job in islice(floor.jobs.values(), _MOST_ROUTES)]
    return _arrange(list(floor.stations), routes)


def _arrange(stations: list[str], routes: Iterable[tuple[Step, ...]]) -> Flow:
    """Sort by how early routes first reach a station. Links that agree with that order decide the stages."""
    links: dict[tuple[str, str], None] = {}
    depth: Counter[str] = Counter()
    visits: Counter[str] = Counter()
    for route in routes:
        first = {name: index for index in reversed(range(len(route))) for name in route[index].stations}
        depth.update(first)
        visits.update(first.keys())
        for before, after in pairwise(route):
            links.update(
                dict.fromkeys(product(before.stations[:_MOST_ALTERNATIVES], after.stations[:_MOST_ALTERNATIVES]))
            )
    known = set(stations)
    between = [(before, after) for before, after in links if before != after and before in known and after in known]
    mean_depth = {name: depth[name] / visits[name] for name in stations if visits[name]}
    feeders: dict[str, list[str]] = {name: [] for name in mean_depth}
    for feeder, fed in between:
        feeders[fed].append(feeder)
    try:
        order = list(TopologicalSorter(feeders).static_order())
    except ValueError:  # routes cross or return
        order = sorted(mean_depth, key=mean_depth.__getitem__)

    stages: dict[str, int] = {}
    for name in order:
        stages[name] = 1 + max((stages[feeder] for feeder in feeders[name] if feeder in stages), default=-1)
    unused = 1 + max(stages.values(), default=-1)
    ranked = sorted(stations, key=lambda name: stages.get(name, unused))
    return Flow({name: stages.get(name, unused) for name in ranked}, between)
