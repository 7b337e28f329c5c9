"""The plant: it carries out decisions, refuses impossible ones, and reports what happens."""

import sys
from functools import partial
from math import inf, nextafter
from typing import Any, Final, Protocol

import simpy
from mypy_extensions import mypyc_attr

from taktline import InputError, Shop
from taktline.internal.messages import (
    Assign,
    BufferState,
    Decision,
    Dispatch,
    Event,
    JobArrived,
    JobLeft,
    Move,
    OrderLot,
    Release,
    Tick,
    Withdraw,
)
from taktline.internal.shop import ROUNDING, Step, deadlocked_circle, family_at
from taktline_simulator._plant import lots, regrouping
from taktline_simulator._plant.assemblies import Assemblies
from taktline_simulator._plant.demand import Demand
from taktline_simulator._plant.machine import Machine
from taktline_simulator._plant.several import BatchMachine, machine_for
from taktline_simulator._plant.staff import Staff
from taktline_simulator._plant.state import ImpossibleDecision, Job, Passage, Record, Station
from taktline_simulator._plant.streams import Streams
from taktline_simulator._plant.supermarket import Supermarket
from taktline_simulator._plant.tally import Tally
from taktline_simulator._plant.waits import Waits

FOR_EVER: Final = sys.float_info.max  # but before `inf`, which is when an empty agenda has its next event


class Controller(Protocol):
    def step(self, now: float, events: list[Event]) -> list[Decision]:
        """`events` is only lent."""

    @property
    def wake_at(self) -> float | None: ...


def _is_job_shop(shop: Shop) -> bool:
    """Whether a job can wait for anything but a machine or a shift, or lose pieces."""
    routes = [*(each.route for each in shop.products.values()), *(each.route or () for each in shop.orders)]
    return (
        shop.is_staffed
        or any(station.outside for station in shop.stations.values())
        or any(product.components for product in shop.products.values())
        or any(order.needs or order.not_before for order in shop.orders)
        or any(step.piece_rework for route in routes for step in route)
    )


@mypyc_attr(allow_interpreted_subclasses=True)
class Plant:
    """A shop in SimPy.

    A `synchronous` controller has heard every event before it decides, and is the only source of change, so it is held
    to every limit. A live one may decide on news that is a moment old, and may have orders from elsewhere.
    """

    def __init__(
        self,
        shop: Shop,
        streams: Streams,
        *,
        synchronous: bool = True,
        most_orders: int | None = None,
        first_number: int = 1,
        record: Record | None = None,
        start: float | None = None,
        splits_time: bool = True,
    ) -> None:
        self.shop = shop
        self.start = shop.start if start is None else start  # the date at time 0, in epoch seconds
        self.streams = streams
        self.record = record
        self._confirms_exit = shop.confirm_exit
        self.env = simpy.Environment(0.0)
        self.now = 0.0  # SimPy's, as a plain attribute; only `advance` and `pass_time` move the clock
        self.jobs: dict[str, Job] = {}
        self.in_transit = 0
        self.tally = Tally()
        self.is_synchronous = synchronous
        self.outbox: list[Event] = []  # what it has yet to report
        self.alarm: float | None = None  # when the next tick is due
        self._transport = streams.of(shop.simulation.transport, "transport")
        self._has_transport = bool(shop.simulation.transport.mean)

        self.staff = Staff(self) if shop.is_staffed else None
        self.assemblies = Assemblies(self)
        self.is_job_shop = _is_job_shop(shop)
        self.waits = Waits(self) if self.is_job_shop and splits_time else None
        self.supermarket = Supermarket(self) if any(each.stock for each in shop.products.values()) else None
        self.stays: dict[Job, None] = {}  # just finished, with nothing but rework
        self.stations = {
            name: Station(name, spec, shop.hours_at(name, self.start)) for name, spec in shop.stations.items()
        }
        self.machines: dict[str, Machine] = {}
        self.joining: dict[Machine, Station] = {}  # machines that `regrouped_shop` gives to another station
        self.regrouped_shop = shop
        self.knows_routes = True  # until the shop file is regrouped while it runs
        for station in self.stations.values():
            station.machines = [machine_for(self, name, station) for name in station.spec.machines]
            self.machines.update((machine.name, machine) for machine in station.machines)
        self._list_families()
        self.demand = Demand(self, most_orders, first_number)
        if self.supermarket is not None:
            self.supermarket.give_account()
        self.demand.begin()
        for machine in self.machines.values():
            if machine.job is None:
                machine.ask_for_work()

    def _list_families(self) -> None:
        shop = self.shop
        routes: list[tuple[str | None, str, tuple[Step, ...]]]
        routes = [(name, product.family, product.route) for name, product in shop.products.items()]
        for order in shop.orders:
            product = shop.products.get(order.product or "")
            family = order.family or (product.family if product else order.product)
            if family and (order.route or order.family):
                routes.append((order.product, family, order.route or (product.route if product else ())))
        for owner, family, route in routes:
            for step in route:
                for name in step.stations:
                    self.stations[name].families[family_at(shop, name, owner, step.family or family)] = None
        for name, station in self.stations.items():
            for owner in shop.attributes if station.spec.setup_by else ():
                station.family_of[owner] = family_at(shop, name, owner, "")

    # Time

    def advance(self, until: float) -> list[Event]:
        """All events of the next instant that has any, or none if nothing happens by `until`."""
        self._run_to_news(min(until, FOR_EVER))
        events = self.outbox.copy()
        self.outbox.clear()
        return events

    def _run_to_news(self, until: float) -> None:
        env, outbox = self.env, self.outbox
        while (time := env.peek()) == self.now or (not outbox and time <= until):
            if self.waits is not None:
                self.waits.settle(time)
            self.now = time
            env.step()

    def converse(self, controller: Controller, until: float, messages: int) -> bool | None:
        """Pass so many messages to a controller and obey it. Whether it decided anything, or None if the run ended."""
        outbox, decided, peek = self.outbox, False, self.env.peek
        for _ in range(messages):
            if not outbox or peek() == self.now:
                if not (outbox or self.jobs) and self.demand.exhausted:
                    return None
                self._run_to_news(until)
                if not outbox:
                    return None
            decisions = controller.step(self.now, outbox)
            outbox.clear()
            if decisions:
                self.take(decisions)
                decided = True
            if controller.wake_at is not self.alarm:
                self.tick_at(controller.wake_at)
        return decided

    def pass_time(self, until: float) -> None:
        """Move the clock on to a time before which `advance` has found nothing."""
        if self.waits is not None:
            self.waits.settle(until)
        timeout = self.timeout_at(until)
        while not timeout.processed:  # `env.run` would leave an event behind, which would count as news
            self.env.step()
        self.now = self.env.now

    @property
    def has_news(self) -> bool:
        """Whether the present instant has more to report."""
        return bool(self.outbox) or self.env.peek() == self.now

    def timeout_at(self, time: float) -> simpy.Timeout:
        return self.env.timeout(self.delay_until(time))

    def delay_until(self, time: float) -> float:
        """One that does not end before `time`, however the subtraction rounds."""
        now = self.now
        delay = max(0.0, time - now)
        while now + delay < time:
            delay = nextafter(delay, inf)
        return delay

    def tick_at(self, time: float | None) -> None:
        """Send a tick then, in place of the one asked for before."""
        if time != self.alarm:
            self.alarm = time
            if time is not None:
                self.timeout_at(time).callbacks.append(partial(self._tick, time))

    def _tick(self, time: float, _timeout: simpy.Event) -> None:
        if time == self.alarm:
            self.alarm = None
            self.outbox.append(Tick())

    # Decisions

    def take(self, decisions: list[Decision]) -> None:
        """Carry out decisions. Raises ImpossibleDecision, with the plant as it was before that one."""
        for decision in decisions:
            if type(decision) is Move:
                self._move(decision)
            elif type(decision) is Dispatch:
                self._dispatch(decision)
            elif type(decision) is Release:
                self._release(decision)
            else:
                self._take_other(decision)
            if self.record is not None:
                self.record.decisions.append(decision)

    def _take_other(self, decision: Decision) -> None:
        if type(decision) is OrderLot:
            self.demand.make_lot(decision)
        elif type(decision) is Withdraw:  # any other comes too late, since every decision is taken up at once
            if decision.product is not None and (job := self.jobs.get(decision.job)) and job.released_at is None:
                del self.jobs[job.name]
        elif type(decision) is Assign and self.staff is not None and (cause := self.staff.assign(decision)):
            raise self._refusal(decision, cause)

    def _refusal(self, decision: Decision, cause: str) -> ImpossibleDecision:
        return ImpossibleDecision(
            f"at {self.now:g} s the plant cannot do {decision.type} {decision.id} of job {decision.job}: {cause}"
        )

    def _release(self, release: Release) -> None:
        job = self.jobs.get(release.job)
        if job is None:
            if self.is_synchronous:
                raise self._refusal(release, "there is no such order")
            job = self.jobs[release.job] = Job(release.job, None, "", (), (), self.now, None)
        if job.released_at is not None:
            raise self._refusal(release, "it is already released")
        if job.terms is not None and self.is_synchronous and (cause := job.waits_for(1, self.now)):
            raise self._refusal(release, f"it lacks its {cause}")
        if self.supermarket is not None:
            if self.is_synchronous and (component := self.supermarket.lacks(job)):
                raise self._refusal(release, f"the stock of {component} is too low")
            self.supermarket.hand_out(job)
        job.released_at = self.now
        if job.endless:
            job.created_at = job.released_at
            self.demand.replace(job)

    def _move(self, move: Move) -> None:
        if move.part_of is not None:
            self._learn_name(move.job, move.part_of, move.quantity)
        job = self.jobs.get(move.job)
        if job is None or job.released_at is None:
            raise self._refusal(move, "it is not in the shop")
        origin, machine = job.station, job.machine
        if move.origin != (origin and origin.name):
            raise self._refusal(move, f"it is not at {move.origin}")
        if job.finished:
            due_step = job.next_step
        elif origin is None or job in origin.queue:
            due_step = job.step or job.next_step
        else:
            raise self._refusal(move, "it is in process or on its way")
        if move.to is None:
            destination = None
            if due_step <= len(job.route) and self.is_synchronous and move.outcome == "good":
                raise self._refusal(move, f"it has yet to do step {due_step}")
        elif (destination := self.stations.get(move.to)) is None:
            raise self._refusal(move, f"there is no station {move.to}")
        elif self.is_synchronous:
            if move.step != due_step or due_step > len(job.route) or move.to not in job.route[due_step - 1].stations:
                raise self._refusal(move, f"step {move.step} at {move.to} is not next on its route")
            if destination.buffer is not None and origin is not destination and destination.is_full():
                if not (
                    job.waits_for(move.step, self.now - 2e-3)
                    or lots.has_spare_machine(destination)
                    or regrouping.finds_place(self, machine, destination)
                ):
                    raise self._refusal(move, f"{move.to} has no place")
            elif destination.outside and (cause := job.waits_for(move.step, self.now)):
                raise self._refusal(move, f"it lacks its {cause}")

        if machine is not None:
            machine.unload(job)
            job.machine = None
            if not (machine.station.auto_ready and self.is_synchronous):
                machine.ask_for_work()
        elif origin is not None and not job.finished:
            self._leave_queue(job, origin)
        job.finished = False
        job.station = destination
        if destination is None:
            if self._confirms_exit:
                self._take_to_exit(job, move.outcome or "good")
            else:
                self._leave(job, move.outcome or "good")
            return
        job.step, job.visit = move.step, move.visit
        if self._has_transport and not destination.auto_arrive and (time := self._transport()):
            job.aside = move.aside is True
            destination.inbound += not job.aside
            self.in_transit += 1
            simpy.Timeout(self.env, time, job).callbacks.append(self._deliver)
        else:
            self._arrive(job, destination)

    def _dispatch(self, dispatch: Dispatch) -> None:
        if dispatch.part_of is not None:
            self._learn_name(dispatch.job, dispatch.part_of, dispatch.quantity)
        job = self.jobs.get(dispatch.job)
        machine = self.machines.get(dispatch.machine)
        if machine is None:
            raise self._refusal(dispatch, f"there is no machine {dispatch.machine}")
        if job is None or not (job in machine.station.queue or regrouping.can_reach(self, machine, job)):
            raise self._refusal(dispatch, f"it is not in the buffer of {machine.station.name}")
        station = machine.station
        if machine.job is not None and not machine.has_room():
            raise self._refusal(dispatch, f"{machine.name} holds job {machine.job.name}")
        if not machine.up and self.is_synchronous:
            raise self._refusal(dispatch, f"{machine.name} is down")
        if station.in_order and not job.aside and job is not next(each for each in station.queue if not each.aside):
            raise self._refusal(dispatch, f"it is not first on the conveyor of {station.name}")
        if station.has_rules or dispatch.jobs is not None or self.is_job_shop:
            jobs = self._check_load(dispatch, machine)
            if self.staff is not None:
                self.staff.take_mounted(dispatch)
                self.staff.start(machine, jobs, dispatch.person, has_setup=dispatch.setup > 0)
            if isinstance(machine, BatchMachine):
                self._load_batch(dispatch, machine, jobs)
                return
        elif job.links is not None and job.step - 1 in job.links.restricted and (cause := lots.why_unfit(job, machine)):
            raise self._refusal(dispatch, cause)
        self._leave_queue(job, station)
        family, time = self._work_of(job, station, dispatch)
        machine.load(job, family, time, dispatch.id)

    def _load_batch(self, dispatch: Dispatch, machine: BatchMachine, jobs: list[Job]) -> None:
        for job in jobs:
            self._leave_queue(job, machine.station)
        load = [(job, self._work_of(job, machine.station, dispatch)[1]) for job in jobs]
        machine.load_batch(load, dispatch.family, dispatch.id)

    def _work_of(self, job: Job, station: Station, dispatch: Dispatch) -> tuple[str, float]:
        """The family and the time of a job's step."""
        index = job.step - 1
        if index >= len(job.route):
            return dispatch.family, self.demand.time_of_stranger(station.name, dispatch.family, job.step)
        step, time = job.route[index], job.times[index]
        if job.links is not None and job.links.has_times_at:
            time = step.time_on(station.name, time)
        return station.family_for(job, "") if station.family_of else step.family or job.family, time

    def _check_load(self, dispatch: Dispatch, machine: Machine) -> list[Job]:
        """The jobs of a dispatch, if the machine can run them together now."""
        station, batch, names = machine.station, machine.station.spec.batch, dispatch.jobs or (dispatch.job,)
        if self.is_synchronous and station.hours and station.hours.stretch(self.now - 1e-3)[0] > self.now + 1e-3:
            raise self._refusal(dispatch, f"{machine.name} is off shift")
        jobs = [job for name in dict.fromkeys(names) if (job := self.jobs.get(name)) and job in station.queue]
        if len(jobs) < len(names):
            raise self._refusal(dispatch, f"not all of its batch is in the buffer of {station.name}")
        families = {station.family_for(job, dispatch.family) for job in jobs}
        if len(families) > 1:
            raise self._refusal(dispatch, "its batch has more than one family")
        if machine.families is not None and not families.issubset(machine.families):
            raise self._refusal(dispatch, f"{machine.name} may not run family {families.pop()}")
        for job in jobs:
            if job.links is not None and (cause := lots.why_unfit(job, machine)):
                raise self._refusal(dispatch, cause)
            if job.terms is not None and (cause := job.waits_for(job.step, self.now)):
                raise self._refusal(dispatch, f"job {job.name} lacks its {cause}")
        if self.staff is not None and (cause := self.staff.why_not_start(dispatch, machine, jobs)):
            raise self._refusal(dispatch, cause)
        size = sum(batch.size_of(job.quantity) for job in jobs) if batch else len(jobs)
        if (
            size
            > (min(batch.limits(job.spec.batch if job.spec else None)[1] for job in jobs) if batch else 1) + ROUNDING
        ):
            raise self._refusal(dispatch, f"a load of {size:g} is too much for {machine.name}")
        return jobs

    def _learn_name(self, name: str, order: str, quantity: float | None) -> None:
        if (job := self.jobs.get(name)) is None:
            lots.adopt_name(self, name, order, quantity)
        elif job.lot is not None and job in job.lot.unconfirmed:
            job.lot.unconfirmed.remove(job)

    # Jobs

    def clear_away(self, job: Job, machine: Machine) -> None:
        """A job is finished. It leaves its machine by itself if it must be done again, or may not go outside yet."""
        if self.staff is not None:
            self.staff.finish(machine, job)
        stays = job in self.stays
        ahead = job.route[job.next_step - 1].stations if job.waits_for(job.next_step, self.now) else ()
        if stays or (ahead and all(self.stations[name].outside for name in ahead)):
            machine.unload(job)
            job.machine = None
            machine.ask_for_work()
        if stays:
            del self.stays[job]
            self.queue_again(job, machine.station)

    def queue_again(self, job: Job, station: Station) -> None:
        job.finished, job.visit = False, job.visit + 1
        self._enter(job, station)

    def put_on_floor(self, job: Job, step: int, station_name: str, machine_name: str | None) -> None:
        """Place an order that is already under way."""
        station = job.station = self.stations[station_name]
        job.step, job.visit = step, 1
        job.released_at = job.arrived_at = self.now
        if machine_name is None or station.outside:
            self._enter(job, station)
            return
        machine = self.machines[machine_name]
        if machine.job is not None:
            raise InputError(f"orders: job {job.name!r} starts on {machine_name}, which holds {machine.job.name!r}")
        machine.family = station.family_for(job, "")
        if self.staff is not None:
            self.staff.start(machine, [job], None, has_setup=False)
        machine.load(job, machine.family, job.route[step - 1].time_on(station_name, job.times[step - 1]))

    def _deliver(self, journey: simpy.Event) -> None:
        job: Any = journey.value
        self.in_transit -= 1
        job.station.inbound -= not job.aside
        job.aside = False
        self._arrive(job, job.station)

    def _arrive(self, job: Job, station: Station) -> None:
        if not self.is_job_shop:
            station.queue[job] = None
            job.arrived_at = self.now
        else:
            self._enter(job, station)
        if not (station.auto_arrive and self.is_synchronous):
            self.outbox.append(JobArrived(job.name, station.name, job.visit))

    def _enter(self, job: Job, station: Station) -> None:
        job.arrived_at = self.now
        if station.outside:
            step = job.spec
            time = (
                self.demand.time_of_stranger(station.name, job.family, job.step)
                if step is None
                else step.time_on(station.name, job.times[job.step - 1])
            )
            station.machines[0].load(job, job.family, time)
        else:
            station.queue[job] = None
            job.aside = job.waits_for(job.step, self.now - 2e-3) is not None
            station.aside += job.aside

    def _leave_queue(self, job: Job, station: Station) -> None:
        del station.queue[job]
        if job.aside:
            job.aside = False
            station.aside -= 1
        since = self.tally.since
        station.queue_time += self.now - (job.arrived_at if job.arrived_at > since else since)

    def _take_to_exit(self, job: Job, outcome: str) -> None:
        self.in_transit += 1
        simpy.Timeout(self.env, self._transport()).callbacks.append(partial(self._carry_out, job, outcome))

    def _carry_out(self, job: Job, outcome: str, _journey: simpy.Event) -> None:
        self.in_transit -= 1
        self.outbox.append(JobLeft(job.name))
        self._leave(job, outcome)

    def _leave(self, job: Job, outcome: str) -> None:
        now = self.now
        del self.jobs[job.name]
        if job.terms is not None and outcome == "good":
            job.terms.good += 1.0 if job.quantity is None else job.quantity
        if job.quantity is not None:
            self.tally.count_pieces(job, job.quantity, now)
            if job.for_stock and outcome == "good" and self.supermarket is not None:
                self.supermarket.shelves[job.product or ""].put(now, job.quantity)
        if (lot := job.lot) is not None:
            lot.parts.remove(job)
            outcome = lot.outcome = "good" if lot.outcome == "good" else outcome
            if lot.parts:
                return
            job.name = lot.name
        if job.terms is not None:
            self.assemblies.note_exit(job.name, job.terms)
        self.tally.count_exit(job, now, outcome)
        if self.record is not None:
            released, started = job.released_at or 0.0, now if job.started_at is None else job.started_at
            self.record.passages.append(Passage(job.name, job.product, job.created_at, released, started, now, outcome))

    # State

    @property
    def done(self) -> bool:
        return not self.jobs and self.demand.exhausted and not self.outbox

    @property
    def at_work(self) -> bool:
        """Whether any job will get further without a decision."""
        if self.in_transit or self.alarm is not None:
            return True
        return any(machine.is_working for machine in self.machines.values())

    def give_account(self) -> None:
        """Answer a request for state."""
        inside = [station for station in self.stations.values() if not station.outside]
        for station in inside:
            if station.queue or station.name in self.regrouped_shop.stations:
                self.outbox.append(BufferState(station.name, tuple(job.name for job in station.queue)))
        for machine in [machine for station in inside for machine in station.machines]:
            self.outbox.append(machine.account())
        if self.supermarket is not None:
            self.supermarket.give_account()

    def deadlock(self) -> list[str]:
        """A circle of full stations whose finished jobs all wait for one another, or []."""
        waits_for = {}
        for station in self.stations.values():
            if not station.is_full() or not self.knows_routes:
                continue
            jobs = [job for machine in station.machines for job in machine.jobs]
            stuck = all(job.finished and job.next_step <= len(job.route) for job in jobs)
            if stuck and not any(machine.has_room() for machine in station.machines):
                wanted = {name: None for job in jobs for name in job.route[job.next_step - 1].stations}
                alternatives = [job.route[job.step - 1].stations for job in station.queue if job.route]
                if not (station.spec.breakdowns or station.spec.maintenance) or all(
                    len(each) == 1 for each in alternatives
                ):
                    waits_for[station.name] = wanted
        return deadlocked_circle(waits_for) if waits_for else []
