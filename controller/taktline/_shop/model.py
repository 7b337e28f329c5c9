"""The tables of a shop file. docs/shop-file.md is their reference."""

import sys
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_serializer,
    model_validator,
)

from taktline._errors import clip, unknown
from taktline._shop.calendar import Calendar, time_zone
from taktline._shop.durations import Duration, Seconds, parse_seconds
from taktline._shop.equipment import Batch, BatchSize, Maintenance, MinRun
from taktline._shop.fields import (
    Amount,
    Count,
    Integer,
    Listed,
    Name,
    Ordinal,
    Positive,
    Section,
    Timestamp,
    TopicName,
    topic_level,
)
from taktline._shop.fitting import station_faults, step_faults
from taktline._shop.hours import Hours, default_start
from taktline._shop.steps import Links, QueueLimit, Rework, Share, link_faults, links_of
from taktline._shop.tooling import ToolList, ToolSizes

MOST_MACHINES = 100_000  # at one station
NO_TIME = Duration.parse(0)


class PolicySetting(Section):
    """A policy's name and its parameters, written as `"FIFO"` or `{ policy = "CONWIP", cards = 3 }`."""

    policy: Name
    parameters: dict[str, Any] = {}

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object, info: ValidationInfo) -> object:
        """Every other key is a parameter, which the policy itself judges."""
        if isinstance(data, str):
            return {"policy": data}
        if not isinstance(data, dict) or "policy" not in data:
            raise ValueError('must be the name of a policy, or a table such as { policy = "CONWIP", cards = 3 }')
        return {"policy": data["policy"], "parameters": {key: data[key] for key in data if key != "policy"}}

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        return {"policy": self.policy, **self.parameters}


class Policies(Section):
    release: PolicySetting = Field(default="immediate", validate_default=True)
    routing: PolicySetting = Field(default="shortest_queue", validate_default=True)
    dispatch: PolicySetting = Field(default="FIFO", validate_default=True)


class Breakdowns(Section):
    every: Duration
    repair: Duration

    @field_validator("every")
    @classmethod
    def _takes_time(cls, every: Duration) -> Duration:
        if every.mean == 0:
            raise ValueError("must be longer than 0")
        return every

    @property
    def availability(self) -> float:
        return self.every.mean / (self.every.mean + self.repair.mean)


def _short_for(key: str) -> BeforeValidator:
    """A table may be written as its main value alone."""
    return BeforeValidator(lambda value: value if isinstance(value, dict | Section) else {key: value})


class Station(Section):
    """Machines that share one queue."""

    machines: tuple[TopicName, ...] = Field(min_length=1)
    buffer: Count | None = None
    setup: Duration = NO_TIME
    setups: dict[Name, dict[Name, Duration]] = {}
    dispatch: PolicySetting | None = None
    queue: Literal["any", "in_order"] = "any"
    auto_arrive: bool = False
    auto_ready: bool = False
    breakdowns: Breakdowns | None = None
    magazine: Ordinal | None = None
    batch: Annotated[Batch, _short_for("most")] | None = None
    pipeline: Ordinal = 1
    load_time: Duration = NO_TIME
    unload_time: Duration = NO_TIME
    speed: dict[Name, Annotated[Positive, Field(ge=1e-6)]] = {}
    may_run: dict[Name, Listed[Name]] = {}
    min_run: Annotated[MinRun, _short_for("jobs")] | None = None
    calendar: Name | None = None
    unattended: bool = False
    maintenance: Listed[Maintenance] = ()

    @field_validator("setups")
    @classmethod
    def _changes_only(cls, setups: dict[str, dict[str, Duration]]) -> dict[str, dict[str, Duration]]:
        for before, row in setups.items():
            if "*" in row:
                raise ValueError(f'"*" may stand for the family before a setup, not the one after (in {before!r})')
            if row.get(before, NO_TIME).mean:
                raise ValueError(f"a setup is a change of family, so {before!r} to {before!r} must be 0")
        return setups

    def setup_between(self, before: str | None, after: str) -> Duration:
        """The changeover to family `after`; `before` is None on a machine whose family is unknown."""
        if before == after:
            return NO_TIME
        for row in (before, "*"):
            if row in self.setups and after in self.setups[row]:
                return self.setups[row][after]
        return NO_TIME if before is None else self.setup


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


class Step(Section):
    """One operation of a route. `stations` are its alternatives."""

    stations: Annotated[tuple[Name, ...], BeforeValidator(_one_or_many)] = Field(alias="station", min_length=1)
    time: Duration = NO_TIME
    family: Name | None = None
    tools: ToolList = ()
    slots: Count = 0
    time_per_piece: Duration = NO_TIME
    time_at: tuple[tuple[str, float], ...] = ()  # a table in the file; a step must be hashable
    interval: Seconds | None = None
    interval_per_piece: Seconds | None = None
    batch: Annotated[BatchSize, _short_for("most")] | None = None
    machines: Listed[Name] = ()
    same_machine_as: Ordinal | None = None
    queue_limit: Annotated[QueueLimit, _short_for("time")] | None = None
    sample: Share = 1.0
    rework: Annotated[Rework, _short_for("share")] | None = None
    scrap: Share = 0.0
    transfer: Positive | None = None

    @field_validator("stations")
    @classmethod
    def _each_once(cls, stations: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(sys.intern, stations)))  # so that a look-up need not compare letters

    @field_validator("time_at", mode="before")
    @classmethod
    def _from_table(cls, table: object) -> object:
        if not isinstance(table, dict):
            raise ValueError(f'must be a table of stations and times, such as {{ mill = "5min" }}, not {clip(table)}')
        return [(name, parse_seconds(time)) for name, time in table.items()]

    @field_serializer("time_at")
    def _as_table(self, pairs: tuple[tuple[str, float], ...]) -> dict[str, float]:
        return dict(pairs)

    @model_validator(mode="after")
    def _takes_time(self) -> Self:
        if not self.model_fields_set & {"time", "time_per_piece"}:
            raise ValueError("time: is required, unless there is a time_per_piece")
        if self.time_at and not (self.time.mean or self.time_per_piece.mean):
            raise ValueError("time_at: needs a time above 0 to stand in for")
        if self.transfer and not self.time_per_piece.mean:
            raise ValueError("transfer: needs a time_per_piece")
        return self

    @model_serializer(mode="wrap")
    def _without_defaults(self, serialize: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A route of hundreds of steps travels in messages and snapshots, so only what was written is kept."""
        written = self.model_fields_set | {"station"}
        data = {key: value for key, value in serialize(self).items() if key in written}
        return data if "time_per_piece" in data else {**data, "time": self.time.as_data()}

    @property
    def is_plain(self) -> bool:
        return self.model_fields_set <= _PLAIN_KEYS

    def mean_time(self, quantity: float | None) -> float:
        """For a job of so many pieces. A job without a quantity is one piece."""
        return self.time.mean + self.time_per_piece.mean * (1 if quantity is None else quantity)

    def resize(self, time: float, before: float | None, after: float | None) -> float:
        """What a job's `time` for this step becomes when its quantity changes."""
        if not self.time_per_piece.mean:
            return time
        mean = self.mean_time(before)
        return self.mean_time(after) * (time / mean if mean else 1.0)

    def time_on(self, station: str, time: float) -> float:
        """What a job's `time` for this step becomes at one of its stations."""
        for name, own in self.time_at:
            if name == station:
                return own * (time / (self.time.mean or self.time_per_piece.mean))
        return time

    def gap(self, quantity: float | None) -> float | None:
        """How soon after this job a pipelined machine can take the next, if the step says."""
        if self.interval is None and self.interval_per_piece is None:
            return None
        return (self.interval or 0.0) + (self.interval_per_piece or 0.0) * (1 if quantity is None else quantity)


_PLAIN_KEYS = {"stations", "time", "family", "tools", "slots"}

Route = Annotated[tuple[Step, ...], Field(min_length=1)]


def _count_or_range(value: object) -> object:
    return value if isinstance(value, list | tuple) else (value, value)


class Product(Section):
    family: Name
    route: Route
    arrivals: Duration | Literal["endless"] | None = None
    orders_per_arrival: Annotated[tuple[Ordinal, Ordinal], BeforeValidator(_count_or_range)] = (1, 1)
    lead_time: Duration | None = None
    weight: Positive = 1.0
    demand: Count | None = None
    quantity: Amount | None = None
    priority: Integer = 0

    @field_validator("orders_per_arrival")
    @classmethod
    def _rises(cls, counts: tuple[int, int]) -> tuple[int, int]:
        if not counts[0] <= counts[1] <= 100_000:
            raise ValueError("must be a count up to 100000, or [least, most]")
        return counts

    @property
    def rate(self) -> float:
        """Orders per second; 0 for a product without a time between arrivals."""
        return sum(self.orders_per_arrival) / 2 / self.arrivals.mean if isinstance(self.arrivals, Duration) else 0.0

    @field_validator("arrivals", mode="plain")
    @classmethod
    def _gap_or_endless(cls, value: object) -> object:
        if value is None or value == "endless":
            return value
        gap = Duration.parse(value)
        if gap.mean == 0:
            raise ValueError('the time between orders must be longer than 0; for unlimited demand write "endless"')
        return gap

    @field_serializer("arrivals")
    def _arrivals_as_written(self, arrivals: object) -> object:
        return arrivals.as_data() if isinstance(arrivals, Duration) else arrivals

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The mean time of each step, for the product's own quantity."""
        return tuple(step.mean_time(self.quantity) for step in self.route)

    @cached_property
    def links(self) -> Links | None:
        return links_of(self.route)


def _moment(value: object) -> float | datetime:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str) and value[4:5] == "-" and value[:4].isdigit():
        return datetime.fromisoformat(value)
    if isinstance(value, int | float) and value < 0:  # an order that was due before the start
        return -parse_seconds(-value)
    return parse_seconds(value)


Moment = Annotated[float | datetime, BeforeValidator(_moment)]


class Order(Section):
    """An order that the emulator creates: the fields of `order_created`, and when."""

    job: Name
    product: Name | None = None
    route: Route | None = None
    family: Name | None = None
    at: Moment = 0.0
    due: Moment | None = None
    priority: Integer = 0
    weight: Positive | None = None
    quantity: Amount | None = None
    times: tuple[Seconds, ...] | None = None
    step: Ordinal | None = None
    station: Name | None = None
    machine: Name | None = None
    reuse: bool = False


class Simulation(Section):
    horizon: Seconds | None = None
    warmup: Seconds = 0.0
    transport: Duration = NO_TIME
    announce: Annotated[tuple[Literal["times", "setups"], ...], BeforeValidator(_one_or_many)] = ()
    start: Timestamp | None = None

    @model_validator(mode="after")
    def _leaves_time_to_measure(self) -> Self:
        if self.horizon is not None and self.horizon <= self.warmup:
            raise ValueError(f"the horizon ({self.horizon:g} s) must be longer than the warmup ({self.warmup:g} s)")
        return self


class Shop(Section):
    """A validated shop file."""

    name: TopicName
    confirm_exit: bool = False
    timezone: str = "UTC"
    calendar: Name | None = None
    calendars: dict[Name, Calendar] = {}
    plugins: Annotated[tuple[str, ...], BeforeValidator(_one_or_many)] = ()
    policies: Policies = Field(default_factory=Policies)
    stations: dict[Name, Station] = Field(min_length=1)
    products: dict[Name, Product] = {}
    tools: ToolSizes = {}
    orders: tuple[Order, ...] = ()
    simulation: Simulation = Field(default_factory=Simulation)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        return time_zone(name).key

    @field_validator("simulation", mode="before")
    @classmethod
    def _starts_in_local_time(cls, table: object, info: ValidationInfo) -> object:
        if not isinstance(table, dict) or "timezone" not in info.data:
            return table
        try:
            start = _moment(table.get("start"))
        except ValueError:
            return table  # the field itself says what is wrong
        if isinstance(start, datetime) and start.tzinfo is None:
            return {**table, "start": start.replace(tzinfo=time_zone(info.data["timezone"]))}
        return table

    @field_validator("stations", mode="before")
    @classmethod
    def _name_machines(cls, stations: object) -> object:
        if not isinstance(stations, dict):
            return stations
        return {sys.intern(str(name)): _with_machine_names(name, station) for name, station in stations.items()}

    @field_validator("products", mode="before")
    @classmethod
    def _name_families(cls, products: object) -> object:
        if not isinstance(products, dict):
            return products
        return {
            name: _with_borrowed_route(name, {"family": name, **table}, products) if isinstance(table, dict) else table
            for name, table in products.items()
        }

    @field_validator("products")
    @classmethod
    def _share_routes(cls, products: dict[str, Product]) -> dict[str, Product]:
        """A long route is held once, however many products have it."""
        routes: dict[Route, Route] = {}
        return {
            name: each.model_copy(update={"route": routes.setdefault(each.route, each.route)})
            for name, each in products.items()
        }

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("\n".join(faults))
        return self

    @cached_property
    def station_of(self) -> dict[str, str]:
        """The station of each machine."""
        return {machine: name for name, station in self.stations.items() for machine in station.machines}

    def dispatch_at(self, station: str) -> PolicySetting:
        """The station's own dispatch policy, or else the shop's."""
        return self.stations[station].dispatch or self.policies.dispatch

    @property
    def zone(self) -> ZoneInfo:
        return time_zone(self.timezone)

    def calendar_at(self, station: str) -> Calendar | None:
        """The station's own calendar, or else the shop's. None if it works round the clock."""
        return self.calendars.get(self.stations[station].calendar or self.calendar or "")

    def hours_at(self, station: str, start: float | None = None) -> Hours | None:
        """`start` is the epoch time at which a simulated clock shows 0, if not the shop file's."""
        calendar = self.calendar_at(station)
        return None if calendar is None else Hours(calendar, self.zone, self.start if start is None else start)

    @property
    def start(self) -> float:
        """The start of the simulation, in epoch seconds."""
        return default_start(self.zone) if self._start is None else self._start

    @property
    def has_start(self) -> bool:
        return self._start is not None

    def epoch(self, moment: datetime) -> float:
        """Epoch seconds. A time without an offset is in the plant's zone."""
        return (moment if moment.tzinfo else moment.replace(tzinfo=self.zone)).timestamp()

    def window(self, plan: Maintenance) -> tuple[float, float]:
        """When maintenance at a fixed time begins and should end, in epoch seconds."""
        assert plan.at is not None
        return self.epoch(plan.at), self.epoch(plan.at) + plan.time.mean

    def as_data(self) -> dict[str, Any]:
        """The shop as plain tables, which `Shop.model_validate` reads back."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)

    def _faults(self) -> Iterator[str]:
        machines: dict[str, str] = {}
        for name, station in self.stations.items():
            for machine in station.machines:
                if machine in machines:
                    yield f"stations.{name}.machines: {machine!r} is already a machine of {machines[machine]!r}"
                machines[machine] = name
            yield from (f"stations.{name}.{fault}" for fault in station_faults(self, station))
        if self.calendar is not None and self.calendar not in self.calendars:
            yield f"calendar: {unknown('calendar', self.calendar, self.calendars)}"
        for name, product in self.products.items():
            yield from (f"products.{name}.{fault}" for fault in route_faults(self, product.route, product.family))
        jobs: dict[str, int] = {}
        for number, order in enumerate(self.orders, 1):
            if jobs.setdefault(order.job, number) != number:
                yield f"orders[{number}].job: {order.job!r} is already the name of order {jobs[order.job]}"
            try:
                route = route_of(self, order.product, order.route, order.times)
                place_on_floor(self, route, order.step, order.station, order.machine)
                if self.since_start(order.at) < 0:
                    raise OrderFault("invalid", "at: lies before the start of the simulation")
                self.since_start(order.due or 0.0)
            except OrderFault as fault:
                yield f"orders[{number}].{fault}"

    def since_start(self, moment: float | datetime) -> float:
        """An order's `at` or `due` in seconds from the start of the simulation."""
        if not isinstance(moment, datetime):
            return moment
        if self._start is None:
            raise OrderFault("invalid", "due: a date needs simulation.start, or orders whose `at` is a date")
        return self.epoch(moment) - self._start

    @cached_property
    def _start(self) -> float | None:
        if self.simulation.start is not None:
            return self.simulation.start
        return min((self.epoch(order.at) for order in self.orders if isinstance(order.at, datetime)), default=None)


def _with_machine_names(name: str, table: object) -> object:
    if not isinstance(table, dict) or isinstance(count := table.get("machines", 1), list | tuple):
        return table
    if isinstance(count, bool) or not isinstance(count, int) or not 1 <= count <= MOST_MACHINES:
        raise ValueError(f"{name}.machines must be a count from 1 to {MOST_MACHINES} or a list, not {clip(count)}")
    try:
        topic_level(str(name))
    except ValueError as error:
        raise ValueError(f"{error}; rename the station, or list its machines by name") from None
    return {**table, "machines": [f"{name}-{number}" for number in range(1, count + 1)]}


def _with_borrowed_route(name: str, table: dict[str, Any], products: dict[str, Any]) -> dict[str, Any]:
    """`route = "P"` is the route of product P."""
    if not isinstance(lender := table.get("route"), str):
        return table
    owners = {key: each for key, each in products.items() if isinstance(each, dict)}
    routes = {key: each["route"] for key, each in owners.items() if isinstance(each.get("route"), list | tuple)}
    if lender not in routes:
        raise ValueError(
            f"{name}.route must list steps or name a product that does: {unknown('product', lender, routes)}"
        )
    return {**table, "route": routes[lender]}


class OrderFault(Exception):
    """An order, in a file or a message, does not fit the shop. `code` is the one its receipt gets."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def route_faults(shop: Shop, route: Sequence[Step], family: str | None = None) -> Iterator[str]:
    for number, step in enumerate(route, 1):
        yield from (f"route[{number}].{fault}" for fault in step_faults(shop, step, family))
    yield from link_faults(route)


def route_fault(fault: str) -> OrderFault:
    return OrderFault("unknown_station" if "].station: " in fault else "invalid", fault)


def route_of(
    shop: Shop, product: str | None, route: tuple[Step, ...] | None, times: Sequence[float] | None
) -> tuple[Step, ...]:
    """An order's own route, or else its product's."""
    if route is not None:
        for fault in route_faults(shop, route):
            raise route_fault(fault)
    elif product is None:
        raise OrderFault("invalid", "product: an order needs a product or a route")
    elif product in shop.products:
        route = shop.products[product].route
    else:
        raise OrderFault("unknown_product", f"product: {unknown('product', product, shop.products)}")
    if times is not None and len(times) != len(route):
        raise OrderFault("invalid", f"times: has {len(times)} values for a route of {len(route)} steps")
    return route


def place_on_floor(
    shop: Shop, route: Sequence[Step], step: int | None, station: str | None, machine: str | None
) -> tuple[int, str] | None:
    """The index of the step and the station at which an order already stands, or None if it awaits release."""
    if machine is not None:
        if machine not in shop.station_of:
            raise OrderFault("unknown_machine", f"machine: {unknown('machine', machine, shop.station_of)}")
        if station not in (None, shop.station_of[machine]):
            raise OrderFault("invalid", f"machine: {machine!r} is not a machine of {station!r}")
        station = shop.station_of[machine]
    if step is not None and step > len(route):
        raise OrderFault("invalid", f"step: the route has {len(route)} steps, not {step}")
    if station is None:
        if step is None:
            return None
        if len(route[step - 1].stations) > 1:
            raise OrderFault("invalid", f"station: step {step} has alternatives, so say at which one the job is")
        return step - 1, route[step - 1].stations[0]
    if station not in shop.stations:
        raise OrderFault("unknown_station", f"station: {unknown('station', station, shop.stations)}")
    steps = [index for index, each in enumerate(route) if station in each.stations and step in (None, index + 1)]
    if not steps:
        raise OrderFault("off_route", f"station: {station!r} is not on {f'step {step} of ' if step else ''}the route")
    if len(steps) > 1:
        raise OrderFault("invalid", f"step: the route passes {station!r} {len(steps)} times, so say which step it is")
    return steps[0], station
