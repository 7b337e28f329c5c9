"""The load that a shop file's arrival rates put on each station."""

from collections import defaultdict
from dataclasses import dataclass, field

from taktline._shop.model import Shop, Station

_BALANCING_ROUNDS = 200


@dataclass(slots=True)
class StationLoad:
    """Long-run means, with the work of alternative stations shared as evenly as the routes allow."""

    station: Station
    work: float = 0.0  # seconds of processing that arrive per second
    rates: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # jobs per second, by family

    @property
    def capacity(self) -> float:
        breakdowns = self.station.breakdowns
        return len(self.station.machines) * (breakdowns.availability if breakdowns else 1.0)

    @property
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
    loads = {name: StationLoad(station) for name, station in shop.stations.items()}
    demands: dict[tuple[str, ...], list[tuple[str, float, float]]] = defaultdict(list)
    for product in shop.products.values():
        if rate := product.rate:
            for step in product.route:
                demands[step.stations].append((step.family or product.family, rate, rate * step.time.mean))
    totals = {stations: sum(work for _, _, work in steps) for stations, steps in demands.items()}
    for stations, shares in _balance(totals, loads).items():
        for name, share in zip(stations, shares, strict=True):
            for family, rate, _ in demands[stations]:
                loads[name].rates[family] += rate * share
    return loads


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
