"""The tables of a shop file. docs/shop-file.md is their reference."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from functools import cached_property
from typing import Annotated, Any, Literal, Self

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
from taktline._shop.durations import Duration, Seconds, parse_seconds
from taktline._shop.fields import (
    Amount,
    Count,
    Integer,
    Name,
    Ordinal,
    Positive,
    Section,
    Timestamp,
    TopicName,
    parse_timestamp,
    topic_level,
)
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


class Station(Section):
    """Identical machines that share one queue."""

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
    time: Duration
    family: Name | None = None
    tools: ToolList = ()
    slots: Count = 0

    @field_validator("stations")
    @classmethod
    def _each_once(cls, stations: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(stations))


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
        """The mean time of each step."""
        return tuple(step.time.mean for step in self.route)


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
    plugins: Annotated[tuple[str, ...], BeforeValidator(_one_or_many)] = ()
    policies: Policies = Field(default_factory=Policies)
    stations: dict[Name, Station] = Field(min_length=1)
    products: dict[Name, Product] = {}
    tools: ToolSizes = {}
    orders: tuple[Order, ...] = ()
    simulation: Simulation = Field(default_factory=Simulation)

    @field_validator("stations", mode="before")
    @classmethod
    def _name_machines(cls, stations: object) -> object:
        if not isinstance(stations, dict):
            return stations
        return {name: _with_machine_names(name, station) for name, station in stations.items()}

    @field_validator("products", mode="before")
    @classmethod
    def _name_families(cls, products: object) -> object:
        if not isinstance(products, dict):
            return products
        return {
            name: {"family": name, **table} if isinstance(table, dict) else table for name, table in products.items()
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
        for name, product in self.products.items():
            yield from (f"products.{name}.{fault}" for fault in route_faults(self, product.route))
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
        return parse_timestamp(moment) - self._start

    @cached_property
    def _start(self) -> float | None:
        if self.simulation.start is not None:
            return self.simulation.start
        return min((parse_timestamp(order.at) for order in self.orders if isinstance(order.at, datetime)), default=None)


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


class OrderFault(Exception):
    """An order, in a file or a message, does not fit the shop. `code` is the one its receipt gets."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def route_faults(shop: Shop, route: Sequence[Step]) -> Iterator[str]:
    for number, step in enumerate(route, 1):
        for station in step.stations:
            if station not in shop.stations:
                yield f"route[{number}].station: {unknown('station', station, shop.stations)}"


def route_of(
    shop: Shop, product: str | None, route: tuple[Step, ...] | None, times: Sequence[float] | None
) -> tuple[Step, ...]:
    """An order's own route, or else its product's."""
    if route is not None:
        for fault in route_faults(shop, route):
            raise OrderFault("unknown_station", fault)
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
