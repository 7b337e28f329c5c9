"""One run from now, under one choice."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf
from statistics import fmean
from typing import Any

from taktline import Shop
from taktline.internal.engine import Engine, Floor, apply_event, configure, reconfigure, snapshot
from taktline.internal.messages import Event, JobResumed, MachinePutBack, OrderCreated, Tick
from taktline.internal.shop import epoch_of
from taktline.internal.whatif import LONGEST_HORIZON, Ages
from taktline_simulator._lookahead import with_scheduler
from taktline_simulator._plant.plant import Controller, Plant
from taktline_simulator._plant.state import Job
from taktline_simulator._plant.tally import Tally
from taktline_simulator._whatif.copy import CopiedPlant
from taktline_simulator._whatif.unknowable import left_to_people
from taktline_simulator._whatif.waiting import Waiting

_SCHEDULING_EFFORT = 0.1  # of that in a simulation, since a forecast takes many runs
_MESSAGES_A_SECOND = 1000  # of the time limit


class Moment:
    """What the controller knows at one time. `floor` is for reading; each run gets its own."""

    def __init__(self, state: Mapping[str, Any], ages: Ages) -> None:
        self.floor, self.ages = snapshot.restore(state), ages
        routes = {
            number: job.route for number, job in zip(state["jobs"]["route"], self.floor.jobs.values(), strict=True)
        }
        # With these already validated, a large shop is restored several times faster.
        self._state = {**state, "shop": self.floor.shop, "routes": [routes[number] for number in sorted(routes)]}
        self._state.pop("schedule", None)
        self.left_to_people = left_to_people(self.floor, ages)

    def fresh_floor(self) -> Floor:
        floor = snapshot.restore(self._state)
        floor.schedule = self.floor.schedule
        return floor


@dataclass(frozen=True)
class Change:
    """A choice, as the engine takes it."""

    shop: Shop | None = None
    event: Event | None = None
    back: tuple[str, float] | None = None  # a machine that is put back, and in how many seconds
    orders: tuple[Event, ...] = ()  # new ones


@dataclass(frozen=True)
class Run:
    figures: dict[str, float | None]
    left_at: dict[str, float]  # the orders that left, on the plant's clock
    deadlock: list[str]


class Exits(Tally):
    """Every order that leaves, from `since` on."""

    def __init__(self, since: float = 0.0) -> None:
        super().__init__(since)
        self.orders: list[tuple[Job, float, str]] = []
        self.left_at: dict[str, float] = {}

    def count_exit(self, job: Job, now: float, outcome: str) -> None:
        self.orders.append((job, now, outcome))
        self.left_at.setdefault(job.name, now)  # a later lot may get the same name


class Play:
    """A run that can be stopped and taken further. Its times count from the moment."""

    def __init__(self, moment: Moment, change: Change, seed: int, number: int, explained: Iterable[str] = ()) -> None:
        """`explained` are the orders whose waiting is booked."""
        floor = self._floor = moment.fresh_floor()
        for order in change.orders:
            apply_event(floor, order, floor.now)
        plant = self.plant = CopiedPlant(floor, moment.ages, seed, number)
        # The present, rounded as the plant's calendars have it. Both must see a shift end at the same instant.
        self._origin = plant.start - epoch_of(floor.now, floor.shop.start)
        self.exits = plant.tally = Exits()
        if change.shop is not None:
            reconfigure(floor, change.shop)
        if change.event is not None:
            apply_event(floor, change.event, floor.now)
        if change.back is not None:
            machine, after = change.back
            plant.env.timeout(after).callbacks.append(
                lambda _time: plant.outbox.append(MachinePutBack(machine=machine))
            )
        self._engine = self._controller_of(floor)
        self._left_alone = moment.left_to_people
        self.waiting = Waiting(plant, moment.floor, explained)
        self.end = 0.0  # how far it has been played
        self._messages = 0
        self._decide(plant.advance(0.0) or [Tick()])

    def _controller_of(self, floor: Floor) -> Controller:
        return with_scheduler(Engine(floor, configure(floor.shop)), self.plant.streams, _SCHEDULING_EFFORT)

    def go_to(self, time: float) -> None:
        while self._step(time):
            pass

    def wait_for(self, orders: Iterable[str], most_messages: float, until: float = LONGEST_HORIZON) -> None:
        """Go on until these have left, or the whole run has taken so many messages."""
        for name in orders:
            while name not in self.exits.left_at:
                if self._messages >= most_messages or not self._step(until):
                    return

    def _step(self, until: float) -> bool:
        """Play the next instant that has events, if there is one by then."""
        events = self.plant.advance(until)
        self.end = max(self.end, self.plant.now if events else until)
        if events:
            self._decide(events)
        return bool(events)

    def _decide(self, events: list[Event]) -> None:
        plant, engine, origin = self.plant, self._engine, self._origin
        if self._left_alone:  # the plant resumes an order whose component is short, which would also end its hold
            events = [each for each in events if type(each) is not JobResumed or each.job not in self._left_alone]
        now = max(self._floor.now, origin + plant.now)
        for event in events:
            if type(event) is OrderCreated:
                event.due = None if event.due is None else event.due + origin
                event.not_before = event.not_before and {step: at + origin for step, at in event.not_before.items()}
            elif type(event) is Tick and plant.now and engine.wake_at is not None:
                now = max(now, engine.wake_at)  # whichever way the two clocks round
        plant.take(engine.step(now, events))
        plant.tick_at(None if engine.wake_at is None else engine.wake_at - origin)
        self._messages += 1
        self.waiting.look()


def message_limit(time_limit: float) -> float:
    """After which a run stops waiting for an order. It is a count, so that a question always gets the same answer."""
    return _MESSAGES_A_SECOND * max(10.0, time_limit)


def play(moment: Moment, change: Change, horizon: float, seed: int, number: int) -> Run:
    run = Play(moment, change, seed, number)
    run.go_to(horizon)
    return measure(run.plant, run.exits, horizon)


def measure(plant: Plant, exits: Exits, end: float) -> Run:
    """The figures from `exits.since` to `end`. A split order counts once, and an endless one from its release."""
    start = exits.since
    still_open = {job.lot or job: job for job in plant.jobs.values() if not job.endless or job.released_at is not None}
    orders = [*exits.orders, *((job, inf, "good") for job in still_open.values())]
    flow_times = [left - job.created_at for job, left, outcome in exits.orders if outcome == "good"]
    dated = [(job.due, left) for job, left, outcome in orders if job.due is not None and outcome == "good"]
    for machine in plant.machines.values():
        machine.settle(end)
    figures = {
        "finished": len(flow_times),
        "late": sum(min(left, end) > due + 1e-6 for due, left in dated),
        "mean_open": sum(min(left, end) - max(job.created_at, start) for job, left, _ in orders) / (end - start),
        "mean_flow_time": fmean(flow_times) if flow_times else None,
        "setup_time": sum(machine.time_in["setup"] for machine in plant.machines.values()),
    }
    if plant.supermarket is not None:
        figures["short"] = sum(each.asked - each.served for each in plant.supermarket.shelves.values())
    return Run(figures, exits.left_at, plant.deadlock())
