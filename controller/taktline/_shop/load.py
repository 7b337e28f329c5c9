"""The load that a shop file's arrival rates put on each station."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from taktline._shop.links import expected_visits
from taktline._shop.model import Shop, Station, Step

_BALANCING_ROUNDS = 200


@dataclass
class StationLoad:
    """Long-run means, with the work of alternative stations shared as evenly as the routes allow."""

    station: Station
    open_share: float = 1.0  # of the week
    work: float = 0.0  # seconds of processing that arrive per second
    rates: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # jobs per second, by family

    @cached_property
    def capacity(self) -> float:
        """In machines of speed 1 that never stop."""
        station, machines = self.station, float(len(self.station.machines))
        # Maintenance that falls outside the shifts costs nothing, so a station with shifts is not charged for it.
        plans = [plan for plan in station.maintenance if self.open_share == 1]
        if station.speed or plans:
            machines = sum(
                station.speed.get(name, 1.0)
                * max(1e-9, 1 - sum(plan.time.mean / plan.every for plan in plans if plan.every and plan.covers(name)))
                for name in station.machines
            )
        return machines * self.open_share * (station.breakdowns.availability if station.breakdowns else 1.0)

    @cached_property
    def rate(self) -> float:
        return sum(self.rates.values())

    @property
    def processing(self) -> float:
        """The share of capacity that processing takes: no policy does better."""
        return self.work / self.capacity

    @property
    def with_setups(self) -> float:
        """The share with setups too, if families come in random order, as under FIFO."""
        if not self.rate:
            return 0.0
        setups = sum(
            first * second * self.station.setup_between(before, after).mean
            for before, first in self.rates.items()
            for after, second in self.rates.items()
        )
        return (self.work + setups / self.rate) / self.capacity


def station_loads(shop: Shop) -> dict[str, StationLoad]:
    """The load from products with an arrival rate. Endless products and listed orders have none."""
    loads = {name: StationLoad(station, _open_share(shop, name)) for name, station in shop.stations.items()}
    demands: dict[tuple[str, ...], list[tuple[str, float, float]]] = defaultdict(list)
    for product in shop.products.values():
        if rate := product.rate:
            for step, visits in zip(product.route, expected_visits(product.route), strict=True):
                time = min(_machine_time(step, product.quantity, name, shop.stations[name]) for name in step.stations)
                demands[step.stations].append((step.family or product.family, rate * visits, rate * visits * time))
    totals = {stations: sum(work for _, _, work in steps) for stations, steps in demands.items()}
    for stations, shares in _balance(totals, loads).items():
        for name, share in zip(stations, shares, strict=True):
            for family, rate, _ in demands[stations]:
                loads[name].rates[family] += rate * share
    return loads


def _open_share(shop: Shop, station: str) -> float:
    calendar = shop.calendar_at(station)
    return 1.0 if calendar is None or shop.stations[station].unattended else calendar.share


def _machine_time(step: Step, quantity: float | None, name: str, station: Station) -> float:
    """How long a job keeps a machine from the next, at best: in a full batch, or in a full pipeline."""
    time = step.time_on(name, step.mean_time(quantity))
    # Loading is no faster on a fast machine, and counts here as it would on the slowest.
    handling = (station.load_time.mean + station.unload_time.mean) * min([1.0, *station.speed.values()])
    if station.batch is not None:
        once = step.time_on(name, step.time.mean)
        return time - once + (once + handling) * station.batch.size_of(quantity) / station.batch.limits(step.batch)[1]
    if station.pipeline > 1:
        gap = step.gap(quantity)
        return max(time if gap is None else min(step.time_on(name, gap), time), (time + handling) / station.pipeline)
    return time + handling


def _balance(totals: dict[tuple[str, ...], float], loads: dict[str, StationLoad]) -> dict[tuple[str, ...], list[float]]:
    """Pour each group's work into its least loaded stations, in turn, until the levels settle."""
    shares = {stations: [0.0] * len(stations) for stations in totals}
    for _ in range(_BALANCING_ROUNDS):
        before = dict(shares)
        for stations, total in totals.items():
            group = [loads[name] for name in stations]
            for load, share in zip(group, shares[stations], strict=True):
                load.work -= share * total
            shares[stations] = _pour(total, group)
            for load, share in zip(group, shares[stations], strict=True):
                load.work += share * total
        if all(abs(a - b) < 1e-9 for key in shares for a, b in zip(shares[key], before[key], strict=True)):
            break
    return shares


def _pour(total: float, group: list[StationLoad]) -> list[float]:
    if len(group) == 1 or not total:
        return [1 / len(group)] * len(group)
    work, capacity, level = total, 0.0, float("inf")
    for load in sorted(group, key=lambda load: load.processing):
        if load.processing < level:
            work, capacity = work + load.work, capacity + load.capacity
            level = work / capacity
    return [max(0.0, level * load.capacity - load.work) / total for load in group]
