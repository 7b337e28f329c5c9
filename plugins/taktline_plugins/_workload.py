"""Release by workload control."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import islice
from math import inf
from typing import Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from taktline import Backlog, Choice, JobView, ReleasePolicy, ReleaseView, Seconds, Shop, StationView, Wait

_ROUNDING = 1 + 1e-9  # three jobs of 0.1 s meet a norm of 0.3 s


class WorkloadControl(ReleasePolicy):
    """Workload control: an order enters only if the load of every station on its route stays within its norm.

    A step adds to its station's load from the release until the step is finished. Orders that do not fit are passed
    over, but not at their station by one of lower priority. A step that is larger than the norm fits when the station
    has no load. Until a step is routed its work is shared evenly by the machines of its working alternatives, and it
    fits if they have room between them.
    """

    name = "WLC"

    norm: Seconds | dict[str, Seconds]
    """The most work per machine, for every station or as a table by station. In a table, "*" is the norm of each
    station that it does not name; without "*" those have no limit."""

    load: Literal["corrected", "aggregate"] = "corrected"
    """What a step adds: its time divided by its place in the route, since work for a late step is mostly still
    upstream, or all its time."""

    backlog: Literal["arrival", "due_date"] = "arrival"
    """The order in which the backlog is taken, within each priority."""

    window: int = Field(default=100, ge=1, le=1_000_000, strict=True)
    """How many orders at the head of the backlog are tried. With 1, no order is passed over."""

    max_wait: Seconds | None = None
    """Once an order has waited this long, none behind it may add to the stations that have no room for it."""

    feed_idle: bool = False
    """Release an order above the norms if a machine of its first station would otherwise have no work."""

    @field_validator("norm", mode="plain")
    @classmethod
    def _time_or_table(cls, norm: Any) -> Any:
        """A union would report a mistake once for each of its members."""
        if norm == {}:
            raise ValueError("must be a time, or a table of times by station")
        return TypeAdapter(dict[str, Seconds] if isinstance(norm, dict) else Seconds).validate_python(norm)

    def check(self, shop: Shop) -> None:
        for station in self.norm if isinstance(self.norm, dict) else ():
            if station != "*" and station not in shop.stations:
                raise ValueError(f"norm names {station!r}, which is not a station of this shop")
        for name, product in shop.products.items():
            entrance = (shop.stations[station] for station in product.route[0].stations)
            if product.arrivals == "endless" and any(station.buffer is None for station in entrance):
                norms = (max(map(self._norm_of, step.stations)) for step in product.route if step.time.mean)
                if min(norms, default=inf) == inf:
                    raise ValueError(f"norm limits no step of {name!r}, whose demand is endless")

    def rank(self, job: JobView) -> float:
        if self.backlog == "arrival":
            return 0.0
        return inf if job.due is None else job.due

    def choose(self, view: ReleaseView, jobs: Backlog) -> Choice[JobView] | Wait:
        shares = _Shares(view)
        loads = self._loads(view.released, shares)
        kept_for: dict[str, float] = {}  # of a station, the priority below which no order may add to it
        orders = list(islice(jobs, self.window))
        for job in orders:
            added = self._loads([job], shares)
            full = self._without_room(job, added, loads, shares)
            if not full and not any(job.priority < kept_for.get(name, -inf) for name in added):
                return Choice(job, "every station on its route stays within its norm")
            overdue = self.max_wait is not None and view.now - job.created_at >= self.max_wait
            for name in full:
                kept_for[name] = max(kept_for.get(name, -inf), inf if overdue else job.priority)
        for job in orders if self.feed_idle else ():
            if any(_would_idle(view.station(name)) for name in job.stations):
                return Choice(job, "its first station would have no work")
        return Wait("no order fits within the norm of {}", ", ".join(kept_for))

    def _loads(self, jobs: Iterable[JobView], shares: "_Shares") -> dict[str, float]:
        """Seconds of work by station."""
        loads: dict[str, float] = defaultdict(float)
        corrected = self.load == "corrected"
        for job in jobs:
            for number, stations, time in job.steps_to_do:
                for name, _, share in shares[stations]:
                    loads[name] += share * (time / number if corrected else time)
        return loads

    def _without_room(
        self, job: JobView, added: dict[str, float], loads: dict[str, float], shares: "_Shares"
    ) -> list[str]:
        full = []
        for _, stations, _ in job.steps_to_do:
            load = more = norm = 0.0
            for name, machines, _ in shares[stations]:
                load, more, norm = load + loads[name], more + added[name], norm + machines * self._norm_of(name)
            if load and more and load + more > norm * _ROUNDING:
                full += [name for name, _, _ in shares[stations]]
        return full

    def _norm_of(self, station: str) -> float:
        return self.norm.get(station, self.norm.get("*", inf)) if isinstance(self.norm, dict) else self.norm


class _Shares(dict[tuple[str, ...], list[tuple[str, int, float]]]):
    """For a step's alternatives, those that may get its work: the name, the machines, and their share of it."""

    def __init__(self, view: ReleaseView) -> None:
        self._view = view

    def __missing__(self, stations: tuple[str, ...]) -> list[tuple[str, int, float]]:
        view = self._view
        names = stations if len(stations) == 1 else [each for each in stations if view.station(each).working]
        machines = {name: len(view.shop.stations[name].machines) for name in names or stations}
        self[stations] = [(name, count, count / sum(machines.values())) for name, count in machines.items()]
        return self[stations]


def _would_idle(station: StationView) -> bool:
    taken = sum(machine.job is not None for machine in station.machines if machine.up)
    taken += station.on_the_way + sum(not job.held for job in station.queue)
    return taken < station.working


POLICIES: list[type[ReleasePolicy]] = [WorkloadControl]
