"""The live state of a shop, and the indexes that keep the cost of an event independent of its size."""

from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple, TypeVar

from taktline._engine.state.book import Archive, Book
from taktline._engine.state.constraint import Constraint
from taktline._engine.state.crew import Crew
from taktline._engine.state.notices import Alarms, Notice, Operation
from taktline._engine.state.ranked_queue import Key, Lane, RankedQueue
from taktline._engine.state.schedule import Schedule
from taktline._engine.state.stages import (
    BACKLOG,
    BUSY,
    DECLINED,
    DISPATCHED,
    FINISHED,
    LEAVING,
    READY,
    RUNNING,
    MachineStage,
    Stage,
)
from taktline._engine.state.stock import Stock
from taktline._engine.state.timers import Timers
from taktline._engine.state.views import DispatchView, JobView, MachineView, ReleaseView, StationView
from taktline._errors import unknown
from taktline._messages.decisions import Assign, Decision, Dispatch, Memory, Move, Release, Withdraw
from taktline._messages.events import OrderCreated, Refusal
from taktline._shop import model
from taktline._shop.attributes import families_of, named_fixtures, with_named
from taktline._shop.equipment import Batch
from taktline._shop.hours import Hours
from taktline._shop.links import Links
from taktline._shop.load import StationLoad, station_loads
from taktline._shop.people import Manning, manning_of

# Why the engine itself holds a job. Each is also the kind of its alarm.
Doubt = Literal["unfinished", "missing", "ambiguous"]

ENTRY_FORMAT: Final = 2
_MOST_FAMILIES: Final = 1000  # for which a station remembers the setups and fixtures that it has worked out
Rule = TypeVar("Rule", bound=Constraint)
NANOSECONDS: Final = 1e9  # work is summed in whole nanoseconds, so that a sum does not depend on the order of its terms


# The classes that every job or move makes are no dataclasses, which the compiled build makes several times more slowly.


class Origin(NamedTuple):
    """Where a job was before its open move, in case the plant rejects that."""

    stage: Stage
    step: int
    station: str | None
    machine: str | None


class Recipe:
    """What an order takes from its product. It is a copy, since a pydantic model is slow to read."""

    __slots__ = ("family", "lead_days", "lead_time", "links", "priority", "quantity", "route", "times", "weight")

    def __init__(self, product: model.Product) -> None:
        self.route, self.times, self.links = product.route, product.times, product.links
        self.family, self.quantity = product.family, product.quantity
        self.priority, self.weight = product.priority, product.weight
        self.lead_time = None if product.lead_time is None else product.lead_time.mean
        self.lead_days = 0 if product.lead_time is None else product.lead_time.working_days


@dataclass(frozen=True, slots=True)
class Stamp:
    """Who stepped in, when and why."""

    by: str
    at: float
    note: str | None

    def __str__(self) -> str:
        return f"by {self.by} ({self.note})" if self.note else f"by {self.by}"


@dataclass(frozen=True, slots=True)
class Pin:
    """A queued job is to run next, on this machine or on any."""

    machine: str | None
    stamp: Stamp


class Card:
    """A place in the shop. The parts of a split lot share one."""

    __slots__ = ("book", "jobs", "released")

    def __init__(self) -> None:
        self.jobs: dict[Job, None] = {}
        self.released = 0  # of those jobs; the card is in use while there are any
        self.book: Book | None = None

    @property
    def first(self) -> "Job":
        return next(iter(self.jobs))


class Notes:
    """What is known of a job's present visit besides its stage."""

    __slots__ = ("good", "is_set_up", "person", "scrap", "setup_time", "stood_still")

    def __init__(self) -> None:
        self.good = 0.0  # pieces so far
        self.scrap = 0.0
        self.person: str | None = None  # who last ran it
        self.is_set_up = False
        self.setup_time: float | None = 0.0  # None if there was a setup whose end was not reported
        self.stood_still = 0.0  # working time for which its setup, or else its processing, has waited for a person


class Job:
    __slots__ = (
        "arrived_at", "aside", "attributes", "batch", "blocked_at", "came_from", "card", "created_at", "decision",
        "doubt", "due", "family", "held", "key", "lane", "latest_start", "links", "lot_family", "machine", "machines",
        "marks", "name", "next_step", "notes", "number", "order", "outcome", "owed", "past", "position", "priority",
        "product", "quantity", "ran_on", "release", "route", "stage", "started_at", "station", "stations", "step",
        "tie", "time", "times", "view", "visit", "weight", "work",
    )  # fmt: skip

    def __init__(
        self,
        name: str,
        order: OrderCreated,
        product: str | None,
        lot_family: str,
        route: tuple[model.Step, ...],
        times: tuple[float, ...],
        due: float | None,
        priority: int,
        weight: float,
        quantity: float | None,
        created_at: float,
        number: int,
        card: Card,
        links: Links | None,
    ) -> None:
        self.name = name
        self.order = order  # as it was first given, to recognise a repeat
        self.product = product
        self.lot_family = lot_family
        self.route = route
        self.times = times
        self.due = due
        self.priority = priority
        self.weight = weight
        self.quantity = quantity
        self.created_at = created_at
        self.number = number  # breaks ties: the order of creation, and from its release on the order of release
        self.card = card
        self.links = links  # None on a plain route
        self.attributes: dict[str, str] | None = None  # its product's

        self.stage: Stage = BACKLOG
        self.step = 0  # an index into `route`; messages count from 1
        self.next_step = 0  # where a finished job goes; past the end of the route, it leaves
        self.visit = 0
        self.station: Station | None = None
        self.machine: Machine | None = None
        self.stations: tuple[str, ...] = ()  # the alternatives of this step
        self.family = ""  # at this step
        self.time = 0.0  # what is left of this step
        self.work = 0  # the same in nanoseconds
        self.arrived_at = 0.0
        self.position = 0  # the order of arrival, which is the order on a conveyor
        self.started_at: float | None = None  # this visit's job_started, or else its dispatch
        self.ran_on: str | None = None  # the machine that took it for this visit, and lost it without a finish
        self.blocked_at = 0.0

        self.held = False
        self.doubt: Doubt | None = None
        self.outcome: str | None = None  # "cancelled" or "scrap": it leaves as soon as it can
        self.decision: Move | Dispatch | None = None  # the open one
        self.release: Release | None = None  # kept while the first move is open
        self.came_from: tuple[Stage, int, str | None, str | None] | None = None  # its `origin`, which few ever read
        self.past: set[str] = set()  # the stations of its finished visits
        self.owed: tuple[tuple[str, str], ...] = ()  # (event type, station) of reports that others have overtaken
        self.aside = False  # it waits for components or a date, and takes no place at its station
        self.notes: Notes | None = None
        self.marks: dict[int, tuple[str, float]] | None = None  # the machine and end of steps that later ones refer to

        # What limits it at this step; see steps.py.
        self.machines: tuple[str, ...] = ()
        self.tie: str | None = None
        self.batch: tuple[float | None, float | None] | None = None
        self.latest_start: float | None = None

        self.view = JobView(self)
        self.key: Key = (0, 0.0, 0)  # its place in a RankedQueue, once that has ranked it
        self.lane: Lane | None = None

    @property
    def first_step_to_start(self) -> int:
        """The index of the first step that it has not been given. Past the end of the route, there is none."""
        if self.outcome or self.stage == LEAVING:
            return len(self.route)
        return self.next_step if self.stage == FINISHED else self.step + (self.stage in (DISPATCHED, RUNNING))

    @property
    def origin(self) -> Origin | None:
        return None if self.came_from is None else Origin(*self.came_from)

    @property
    def fixtures(self) -> tuple[str, ...]:
        """That it takes for its step."""
        step, station = self.route[self.step], self.station
        return step.fixtures if station is None else station.fixtures_for(step, self.family)

    def take_notes(self) -> Notes:
        if self.notes is None:
            self.notes = Notes()
        return self.notes

    def part(self, name: str, number: int) -> "Job":
        """A job that has come as far as this one, and has yet to be put anywhere."""
        part = Job(
            name, self.order, self.product, self.lot_family, self.route, self.times, self.due, self.priority,
            self.weight, self.quantity, self.created_at, number, self.card, self.links,
        )  # fmt: skip
        for field_name in _INHERITED:
            setattr(part, field_name, getattr(self, field_name))
        part.past = self.past.copy()
        return part


_INHERITED: Final = (
    *("stage", "step", "next_step", "visit", "stations", "family", "time", "work", "arrived_at", "position"),
    *("started_at", "ran_on", "blocked_at", "held", "outcome", "owed", "marks", "machines", "tie", "batch"),
    "latest_start",
)


NO_JOB: Final = Job("", OrderCreated(""), None, "", (), (), None, 0, 1.0, None, 0.0, 0, Card(), None).view


@dataclass(slots=True, eq=False)
class Machine:
    name: str
    station: "Station"
    stage: MachineStage = BUSY
    up: bool = True
    taken_out: Stamp | None = None  # it gets no more work, whatever it reports
    job: Job | None = None
    others: tuple[Job, ...] = ()  # the rest of a batch, or the later jobs in a pipeline
    family: str | None = None
    announced: dict[str, float] | None = None  # the setups it gave with machine_ready
    idle_since: float = 0.0
    ends_at: float = 0.0  # when its job should finish
    down_at: float = 0.0
    reservation: Dispatch | None = None  # withdrawn and without a job, but not yet answered
    exit_moves: tuple[Move, ...] = ()  # open until the machine shows that the jobs have gone
    sent_away: deque[str] = field(default_factory=lambda: deque(maxlen=64))  # which a stale account may still name
    taken: int = 0  # the last dispatch that it is known to have taken
    reports_starts: bool = False
    reports_setups: bool = False
    stalled_at: float | None = None  # since when its work has waited for a person
    quiet_since: float = 0.0  # when it last lost a job, or came back into service or into touch
    split_lots: dict[str, dict[str, int]] = field(default_factory=dict)  # split while on it: each part, and its visit
    memory: Memory | None = None
    run_family: str | None = None
    run_left: int = 0  # jobs of that family, to complete its minimum run
    speed: float = 1.0
    families: frozenset[str] | None = None  # the only ones that it may run
    joins: "Station | None" = None  # its station in the shop file, while it still has work at another
    former: str | None = None  # the station that it last left, about which a late report may be
    view: MachineView = field(init=False)
    dispatch_view: DispatchView = field(init=False)

    @property
    def ready(self) -> bool:
        return self.stage == READY

    @property
    def declined(self) -> bool:
        return self.stage == DECLINED

    @property
    def in_service(self) -> bool:
        return self.up and self.taken_out is None

    def adopt(self, shop: model.Shop) -> None:
        station = shop.station_of[self.name]
        self.speed = shop.stations[station].speed.get(self.name, 1.0)
        self.families = families_of(shop, station, self.name)

    def move_to(self, station: "Station") -> None:
        """For an empty machine."""
        self.station.machines.remove(self)
        self.station.idle.pop(self, None)
        self.station.working -= self.in_service
        self.station = station
        station.machines.append(self)
        station.working += self.in_service
        station.sort_machines()

    @property
    def jobs(self) -> tuple[Job, ...]:
        return () if self.job is None else (self.job, *self.others)

    def has_room(self) -> bool:
        """Whether it is empty, or a pipeline that can take one more."""
        if self.job is None:
            return True
        if len(self.others) + 1 >= self.station.pipeline or self.job.stage == DISPATCHED:
            return False
        return not self.others or all(job.stage != DISPATCHED for job in self.others)

    def end_of(self, jobs: Sequence[Job], now: float, setup: float = 0.0) -> float:
        """When these jobs should be finished if they start together now. Their times per piece add up."""
        station, time = self.station, jobs[0].time
        if len(jobs) > 1:
            once = [job.route[job.step].resize(job.time, job.quantity, 0) for job in jobs]
            time = max(once) + sum(job.time for job in jobs) - sum(once)
        return station.end_of(now, setup + station.handling + time / self.speed)

    def setup_to(self, family: str) -> float:
        """The expected changeover in seconds."""
        if family == self.family:
            return 0.0
        if self.announced is not None and family in self.announced:
            return self.announced[family]
        return self.station.setup_between(self.family, family) if self.station.has_setups else 0.0

    def remaining(self, now: float) -> float:
        """The expected time until the job in process is finished, not counting a repair or the time off shift."""
        if self.job is None or (self.job.stage == FINISHED and all(job.stage == FINISHED for job in self.others)):
            return 0.0
        if not self.up:
            now = self.down_at
        if self.stalled_at is not None:
            now = min(now, self.stalled_at)
        if self.station.pauses is not None:
            return self.station.pauses.worked(now, self.ends_at)
        left = self.ends_at - now
        return left if left > 0 else 0.0


@dataclass(slots=True, eq=False)
class Station:
    name: str
    spec: model.Station
    index: int = 0  # its place in the shop file
    machines: list[Machine] = field(default_factory=list)
    working: int = 0  # machines that are in service
    idle: dict[Machine, None] = field(default_factory=dict)  # ready, in service and empty; the longest idle first
    queue: OrderedDict[Job, None] = field(default_factory=OrderedDict)  # in order of arrival, held jobs included
    ranked_queue: RankedQueue = field(default_factory=RankedQueue)  # those of the queue that may be dispatched
    aside: dict[Job, None] = field(default_factory=dict)  # here, but not in the queue
    constraints: tuple[Constraint, ...] = ()  # in the order of Floor.constraints
    gates: tuple[Constraint, ...] = ()  # those of them that have one
    wanted_fixtures: set[tuple[str, ...]] | None = None  # by its ranked jobs, and perhaps former ones; None if unknown
    inbound: int = 0
    in_process: int = 0
    queued_work: int = 0
    inbound_work: int = 0
    wanted_by: dict[Job, None] = field(default_factory=dict)  # jobs that wait for a place here
    arrivals: int = 0
    arrived_work: float = 0.0
    first_arrival: float = 0.0
    reports_arrivals: bool = False
    view: StationView = field(init=False)
    shop: model.Shop = field(init=False)
    manning: Manning = field(init=False)  # of a step that names no people of its own

    # Copies from `spec` for what every event reads, because an attribute of a pydantic model is several times slower.
    buffer: int | None = None
    in_order: bool = False
    auto_arrive: bool = False
    auto_ready: bool = False
    outside: bool = False
    has_setups: bool = False
    by_attribute: bool = False
    named: dict[str | None, tuple[str, ...]] = field(default_factory=dict)
    usual_setup: float = 0.0
    setups_from: dict[str | None, dict[str, float]] = field(default_factory=dict)
    setups_from_any: dict[str, float] = field(default_factory=dict)
    pipeline: int = 1
    batch: Batch | None = None
    has_speeds: bool = False
    shared: bool = False  # a machine can hold several jobs
    handling: float = 0.0  # loading and unloading
    hours: Hours | None = None
    pauses: Hours | None = None  # the same, unless work goes on after hours
    simple: bool = True  # a job takes its own time, whatever the machine

    def sort_machines(self) -> None:
        """As in the shop file, and then by name, so that a restart finds the same order."""
        places = {name: place for place, name in enumerate(self.spec.machines)}
        self.machines.sort(key=lambda machine: (places.get(machine.name, len(places)), machine.name))

    def adopt(self, shop: model.Shop) -> None:
        for machine in self.machines:
            machine.adopt(shop)
        if self.name not in shop.stations:  # it is closing, and keeps its own keys
            shop = shop.model_copy(update={"stations": {**shop.stations, self.name: self.spec}})
        spec = self.spec = shop.stations[self.name]
        self.has_setups, self.by_attribute = spec.has_setups, bool(spec.setup_by)
        self.shop, self.named, self.manning = shop, {}, manning_of(None, spec)
        means = {before: {after: time.mean for after, time in row.items()} for before, row in spec.setups.items()}
        self.usual_setup, self.setups_from_any = spec.setup.mean, means.get("*", {})
        self.setups_from = {before: self.setups_from_any | row for before, row in means.items()}
        self.pipeline, self.shared = spec.pipeline, spec.pipeline > 1 or spec.batch is not None or spec.outside
        self.batch, self.has_speeds = spec.batch, bool(spec.speed)
        self.handling = spec.load_time.mean + spec.unload_time.mean
        self.hours = shop.hours_at(self.name)
        self.pauses = None if spec.unattended else self.hours
        self.simple = not (self.batch or self.pauses or self.handling or spec.speed)
        self.buffer, self.in_order = spec.buffer, spec.queue == "in_order"
        self.auto_arrive, self.auto_ready = spec.auto_arrive, spec.auto_ready or spec.outside
        self.outside = spec.outside

    def end_of(self, now: float, work: float) -> float:
        return now + work if self.pauses is None else self.pauses.end_of(now, work)

    def worked(self, start: float, stop: float) -> float:
        return max(0.0, stop - start) if self.pauses is None else self.pauses.worked(start, stop)

    def return_of(self, job: Job) -> float:
        """When a job should be back from this outside station."""
        return job.route[job.step].end_outside(self.hours, self.spec.unattended, job.started_at or 0.0, job.time)

    def setup_between(self, before: str | None, after: str) -> float:
        """The same as in `spec`, on plain numbers."""
        if before == after:
            return 0.0
        if self.by_attribute:
            return self._setup_by_attribute(before, after)
        setup = self.setups_from.get(before, self.setups_from_any).get(after)
        return setup if setup is not None else 0.0 if before is None else self.usual_setup

    def _setup_by_attribute(self, before: str | None, after: str) -> float:
        if len(self.setups_from) > _MOST_FAMILIES:
            self.setups_from.clear()
        row = self.setups_from.setdefault(before, {})
        if after not in row:
            row[after] = self.spec.setup_between(before, after).mean
        return row[after]

    def family_of(self, job: Job, step: int) -> str:
        usual = job.route[step].family or job.lot_family
        return usual if job.attributes is None else self.spec.family_for(job.attributes, usual)

    def fixtures_for(self, step: model.Step, family: str) -> tuple[str, ...]:
        return with_named(step, self.named_by(family)) if self.by_attribute else step.fixtures

    def named_by(self, family: str | None) -> tuple[str, ...]:
        """The fixtures among a family's values."""
        if (named := self.named.get(family)) is None:
            if len(self.named) > _MOST_FAMILIES:
                self.named.clear()
            named = self.named[family] = named_fixtures(self.shop, self.name, family)
        return named

    def forget_half(self, now: float) -> None:
        """Keep the observed rates, but let them count for half, so that they follow a change in the plant."""
        self.arrivals //= 2
        self.arrived_work /= 2
        self.first_arrival += (now - self.first_arrival) / 2

    def has_free_slot(self) -> bool:
        return self.buffer is None or len(self.queue) + self.inbound < self.buffer


def ignore(notice: Notice) -> None:
    """For a floor that nobody listens to."""


def has_room_for_a_circle(shop: model.Shop) -> bool:
    """Orders may bring any route, so two finite buffers are all that a deadlock needs."""
    return sum(station.buffer is not None for station in shop.stations.values()) > 1


class Floor:
    """Everything the controller knows. snapshot.py lists the part of it that is stored; the rest is derived."""

    # Without slots, CPython reads an object of more than 30 attributes by a slower way.
    __slots__ = (
        "_by_kind", "_loads", "_needed", "acknowledged", "alarms", "alternatives", "archive", "attributes", "awake",
        "backlog", "blocked", "books", "can_deadlock", "cards", "cards_by_product", "constraints", "counter", "crew",
        "entry_format", "gatekeepers", "has_loose_ends", "hours", "is_coupled", "is_regrouping", "jobs",
        "last_decision", "machines", "made_parts", "may_turn_back", "movers", "needed_by", "notify", "now",
        "on_operation", "open", "open_to_all", "opened", "out_of_turn", "pins", "pressing", "recipes", "refusals",
        "release_memory", "release_paused", "release_view", "restocking", "routing_memory", "schedule", "shares",
        "shop", "spare_lane", "stations", "stirred", "stocks", "strangers", "timers", "to_repeat", "to_withdraw",
        "unknown", "unvouched", "waiting_for", "wary", "withdrawals", "withdrawn_by",
    )  # fmt: skip

    def __init__(self, shop: model.Shop, constraints: Sequence[Callable[["Floor"], Constraint]]) -> None:
        """Use `new_floor` of constraints/catalogue.py."""
        self.entry_format = ENTRY_FORMAT  # while an older entry is applied, handlers do what its release did
        self.shop = shop
        self.now = 0.0
        self.jobs: dict[str, Job] = {}
        self.stations: dict[str, Station] = {}
        self.machines: dict[str, Machine] = {}
        self.counter = 0  # for Job.number and Job.position
        self.last_decision = 0
        self.open: dict[int, Move | Dispatch | Assign] = {}
        self.withdrawals: dict[int, Withdraw] = {}  # by the open decision that each takes back
        self.withdrawn_by: dict[int, int] = {}  # the number of that decision, by the number of its withdrawal
        self.refusals: dict[Job, dict[tuple[str, str], float]] = {}  # (decision type, target) that the plant rejected
        self.unvouched: dict[Job, None] = {}  # orders of a restored backup, which may have been made since
        self.pins: dict[Job, Pin] = {}
        self.unknown: dict[str, str] = {}  # the machines that are out of touch, and why
        self.release_paused: Stamp | None = None
        self.acknowledged: dict[tuple[str, str], tuple[float, Stamp]] = {}  # by kind and subject, with their `since`
        self.strangers: dict[str, list[str]] = {}  # jobs without an order, by where the plant last reported them
        self.release_memory: Memory | None = None
        self.routing_memory: Memory | None = None
        self.books: dict[str, Card] = {}  # of the open orders that have one, by the order's name
        self.made_parts: dict[Job, None] = {}  # those that taktline has named
        self.needed_by: dict[str, dict[Card, None]] = {}
        self.stocks: dict[str, Stock] = {}
        self.schedule: Schedule | None = None
        self.crew = Crew()
        self.shares = False  # people or fixtures
        self.is_coupled = False  # that, stock or a regrouping: an event can reach beyond its job and machine
        self.is_regrouping = False  # machines have yet to change stations, or stations to close
        self.timers = Timers()  # of policies that wait, of stations that are barred, and of constraints
        self.archive: Archive | None = None
        self.notify: Callable[[Notice], Any] = ignore
        self.on_operation: Callable[[Operation], Any] | None = None
        self.alarms = Alarms(self)
        self.release_view = ReleaseView(self)
        self._loads: tuple[model.Shop, dict[str, StationLoad]] | None = None

        self.backlog: dict[object, Lane] = {}  # orders that may be released
        self.spare_lane: Lane | None = None  # the last to run empty, since most orders are released at once
        self.cards = 0
        self.cards_by_product: dict[str | None, int] = {}

        # What events have woken since the engine last decided.
        self.has_loose_ends = True  # whoever adds to `loose_ends` sets it, so that a usual message checks one thing
        self.to_withdraw: dict[int, tuple[Move | Dispatch | Assign, str]] = {}  # with the reason
        self.to_repeat: dict[int, Dispatch] = {}
        self.movers: dict[Job, None] = {}  # jobs that may need a move
        self.opened: dict[Station, None] = {}  # stations that may have a place for a job that waits for one
        self.awake: dict[Station, None] = {}  # stations that may have a job and a machine to match
        self.pressing: dict[Job, None] = {}  # orders in the backlog that a released one may need
        self.restocking: dict[Stock, None] = {}  # stocks that may need a lot, or have one too many
        self.stirred: dict[Machine, None] = {}  # machines whose people and fixtures may have to change
        self.out_of_turn: dict[Station, None] = {}  # stations to whose queue a job has returned
        self.waiting_for: dict[object, dict[Station, None]] = {}  # the stations that each key of a Bar wakes
        self.blocked: dict[Job, list[Station]] = {}  # jobs that found no place, and where they want one
        self.wary = False  # a move or release was held back lest it deadlock, or a dispatch may have made room for one
        self.can_deadlock = has_room_for_a_circle(shop)
        self.may_turn_back: dict[Job, None] = {}  # if it can: the jobs that are not known to flow one way
        self.alternatives: dict[tuple[str, ...], list[Station]] = {}  # by their names; cleared when stations change

        for name, spec in shop.stations.items():
            station = self.add_station(name, spec)
            for machine in spec.machines:
                self.add_machine(machine, station)
        self.constraints = tuple(make(self) for make in constraints)
        self._by_kind: dict[type, Any] = {type(each): each for each in self.constraints}
        self.gatekeepers: tuple[Constraint, ...] = ()  # those that are asked about every release and move
        self.open_to_all: dict[tuple[str, ...], str] = {}  # see `_list_open_stations`
        self._needed: set[tuple[Constraint, str]] = set()  # at these stations, whatever the shop file says of them
        self.recipes: dict[str | None, Recipe] = {}
        self.attributes = shop.attributes
        self.hours: Hours | None = None  # the shop's own, if a lead time goes by them
        self.adopt_shop()

    def adopt_shop(self) -> None:
        """After a change of the shop."""
        self.alternatives.clear()
        self.may_turn_back = dict.fromkeys(self.jobs.values() if self.can_deadlock else ())
        for station in self.stations.values():
            self._bind(station)
        self.recipes = {name: Recipe(product) for name, product in self.shop.products.items()}
        for product in self.shop.products.values():
            self.learn_route(product.route)
        self.shares, self.attributes = self.shop.is_staffed, self.shop.attributes
        self.hours = self.shop.own_hours() if any(each.lead_days for each in self.recipes.values()) else None
        for constraint in self.constraints:
            constraint.adopt()
        self.is_coupled = self.shares or bool(self.stocks) or self.is_regrouping
        self._list_open_stations()

    def _list_open_stations(self) -> None:
        """A move to a step's only station needs no judging if that has no limit and no constraint is asked about it."""
        names = () if self.gatekeepers else self.shop.stations
        self.open_to_all = {(name,): name for name in names if self.stations[name].buffer is None}

    def is_scheduled(self, station: str) -> bool:
        return self.shop.dispatch_at(station).policy.casefold() == "scheduled"

    def follows_schedule(self, station: str) -> bool:
        return self.schedule is not None and self.schedule.event.follow and self.is_scheduled(station)

    def set_timer(self, constraint: Constraint, name: str, time: float) -> None:
        """Have `ring` called then. `inf` takes the timer away."""
        self.timers.set((self.constraints.index(constraint), name), time)
        self.has_loose_ends = True

    def take_back(self, decision: Move | Dispatch | Assign, reason: str) -> None:
        """Have the engine withdraw a decision."""
        self.to_withdraw[decision.id], self.has_loose_ends = (decision, reason), True

    def loose_ends(self) -> bool:
        """Whether there is anything to see to before or after deciding."""
        return bool(self.timers.times or self.to_withdraw or self.to_repeat or self.out_of_turn or self.made_parts)

    def follow_machines(self) -> None:
        """After each event, and each decision that sets a machine to work."""
        while self.stirred:
            machine = next(iter(self.stirred))
            del self.stirred[machine]
            for constraint in machine.station.constraints:
                constraint.follow(machine)

    def parents_of(self, card: Card) -> list[tuple[Card, int]]:
        """The open orders that wait for this one, each with the index of the step that does."""
        book = card.book
        names = [] if book is None or not self.needed_by else [each for each in book.parts if each in self.needed_by]
        return [
            (parent, step)
            for name in names
            for parent in self.needed_by[name]
            if parent.book is not None and parent.jobs and name not in parent.book.settled
            for step, needs in parent.book.needs.items()
            if name in needs
        ]

    def is_pressing(self, card: Card) -> bool:
        """Whether a released order waits for this one, however indirectly."""
        line, seen = [card], {card}
        for each in line:  # it grows
            for parent, _ in self.parents_of(each):
                if parent.released:
                    return True
                if parent not in seen:
                    seen.add(parent)
                    line.append(parent)
        return False

    def learn_route(self, route: Sequence[model.Step]) -> None:
        for step in route:
            if not step.is_plain:
                for constraint in self.constraints:
                    if constraint.is_needed_by(step):
                        self.apply_at(constraint, step.stations)

    def apply_at(self, constraint: Constraint, stations: Sequence[str]) -> None:
        for name in stations:
            if (constraint, name) not in self._needed:
                self._needed.add((constraint, name))
                if name in self.stations:
                    self._bind(self.stations[name])

    def _bind(self, station: Station) -> None:
        station.constraints = tuple(
            each for each in self.constraints if each.applies_to(station) or (each, station.name) in self._needed
        )
        station.gates = tuple(each for each in station.constraints if type(each).gate is not Constraint.gate)

    def keep_gate(self, constraint: Constraint) -> None:
        if constraint not in self.gatekeepers:
            self.gatekeepers = tuple(
                [each for each in self.constraints if each in self.gatekeepers or each is constraint]
            )
            self._list_open_stations()

    def constraint(self, kind: type[Rule]) -> Rule:
        found: Rule = self._by_kind[kind]
        return found

    def wake(self, key: object) -> None:
        """Something has happened that may lift the bars with this key."""
        if key in self.waiting_for:
            self.awake.update(self.waiting_for.pop(key))

    def add_station(self, name: str, spec: model.Station) -> Station:
        self.alternatives.clear()
        station = self.stations[name] = Station(name, spec, len(self.stations))
        station.adopt(self.shop)
        station.view = StationView(self, station)
        return station

    def add_machine(self, name: str, station: Station) -> None:
        machine = self.machines[name] = Machine(name, station)
        machine.view, machine.dispatch_view = MachineView(machine), DispatchView(self, machine)
        machine.adopt(self.shop)
        station.machines.append(machine)
        station.working += 1

    def add_job(self, job: Job) -> None:
        job.card.jobs[job] = None
        self.jobs[job.name] = job
        self.recheck_way(job)
        if self.attributes:
            job.attributes = self.attributes.get(job.product)

    def recheck_way(self, job: Job) -> None:
        """A job is new, has left the usual way, or has a new route."""
        if self.can_deadlock:
            self.may_turn_back[job] = None

    def count(self) -> int:
        self.counter += 1
        return self.counter

    @property
    def loads(self) -> dict[str, StationLoad]:
        if self._loads is None or self._loads[0] is not self.shop:
            self._loads = self.shop, station_loads(self.shop)
        return self._loads[1]

    def job(self, name: str) -> Job:
        try:
            return self.jobs[name]
        except KeyError:
            # Its order may be on the way from another source.
            raise Refusal("unknown_job", f"unknown job {name!r}", retry=True) from None

    def machine(self, name: str) -> Machine:
        try:
            return self.machines[name]
        except KeyError:
            raise Refusal("unknown_machine", unknown("machine", name, self.machines)) from None

    def station(self, name: str) -> Station:
        try:
            return self.stations[name]
        except KeyError:
            raise Refusal("unknown_station", unknown("station", name, self.stations)) from None

    def outstanding(self, decision_id: int) -> Decision | None:
        """What to send again for an open decision: itself, or its withdrawal."""
        return self.withdrawals.get(decision_id) or self.open.get(decision_id)
