"""A plant that stands where the controller's floor says. Its clock shows 0 at the floor's present."""

from functools import partial
from itertools import chain
from math import inf

from taktline import Shop
from taktline.internal.engine import (
    BACKLOG,
    DISPATCHED,
    FINISHED,
    LEAVING,
    MOVING,
    RUNNING,
    Book,
    Floor,
    open_card,
    state,
)
from taktline.internal.messages import events
from taktline.internal.shop import NO_TIME, REAL_TIME_FROM, SETUP, WORKING_DAYS, Attendance, Duration, Order, epoch_of
from taktline.internal.whatif import Ages, is_endless
from taktline_simulator._plant import regrouping
from taktline_simulator._plant.assemblies import terms_of
from taktline_simulator._plant.machine import Machine
from taktline_simulator._plant.plant import Plant
from taktline_simulator._plant.several import BatchMachine, Subcontractor
from taktline_simulator._plant.state import Job, Lot
from taktline_simulator._plant.streams import Draw, Streams
from taktline_simulator._whatif.chance import parts_above, rest_of
from taktline_simulator._whatif.outages import Outages, outages_of
from taktline_simulator._whatif.times import Times

_FIRST_NUMBER = 10**15  # of the orders to come, which must not take the name of an open one


class _Resumed(Streams):
    """Streams of which some begin with a given value: the rest of a time that is under way."""

    def __init__(self, seed: int, run: int) -> None:
        super().__init__(seed, run)
        self.first: dict[tuple[object, ...], float] = {}

    def of(self, duration: Duration, *name: object) -> Draw:
        draw = super().of(duration, *name)
        return chain([self.first[name]], iter(draw, None)).__next__ if name in self.first else draw


class CopiedPlant(Plant):
    def __init__(self, floor: Floor, ages: Ages, seed: int, run: int) -> None:
        self._floor, self._ages = floor, ages
        streams = _Resumed(seed, run)
        outages = {name: outages_of(floor, machine, ages, streams) for name, machine in floor.machines.items()}
        streams.first = {
            ("failures", name): each.fails_in for name, each in outages.items() if each.fails_in is not None
        }
        for name, product in floor.shop.products.items():
            if isinstance(product.arrivals, Duration):
                passed = floor.now - ages.last_order.get(name, floor.now if ages.begins is None else ages.begins)
                streams.first["arrivals", name] = rest_of(product.arrivals, passed, streams.chances("gap", name))
        start = floor.now + epoch_of(floor.now, floor.shop.start)
        super().__init__(
            _shop_from_now(floor, ages, outages), streams, first_number=_FIRST_NUMBER, start=start, splits_time=False
        )

        self.outbox[:] = [event for event in self.outbox if isinstance(event, events.OrderCreated)]
        if floor.is_regrouping:
            self._copy_regrouping()
        self._copy_people()
        self._copy_jobs()
        self._copy_stock()
        for name, machine in floor.machines.items():
            self._copy_machine(machine, self.machines[name], outages[name])

    def _copy_regrouping(self) -> None:
        for name, station in self._floor.stations.items():
            if name not in self.stations:
                regrouping.add_station(self, name, station.spec, self.regrouped_shop)
        for name, known in self._floor.machines.items():
            if known.joins is not None:
                self.joining[self.machines[name]] = self.stations[known.joins.name]
                self.machines[name].join(self.stations[known.station.name], self.regrouped_shop)

    def _copy_people(self) -> None:
        for name, worker in self.staff.workers.items() if self.staff else ():
            known = self._floor.crew.people[name].attendance
            left, arrived = (None if at is None else at - self._floor.now for at in (known.left, known.arrived))
            worker.attendance = Attendance(worker.attendance.hours, left, arrived)

    def _copy_stock(self) -> None:
        """A stock that has not been counted is empty."""
        for name, shelf in self.supermarket.shelves.items() if self.supermarket else ():
            known = self._floor.stocks[name]
            shelf.on_hand, shelf.backorders = known.on_hand, known.backorders
            for job in [job for card in known.lots for job in card.jobs]:
                self.jobs[job.name].for_stock = True

    # Jobs

    def _copy_jobs(self) -> None:
        floor = self._floor
        fresh = {job.product: job for job in self.jobs.values() if job.endless}
        for known in floor.jobs.values():
            job = self._copy_job(known)
            if known.stage == BACKLOG and not known.held and (spare := fresh.pop(known.product, None)):
                job.endless = True  # it is the one unreleased order that the plant keeps
                del self.jobs[spare.name]
                self.outbox[:] = [each for each in self.outbox if getattr(each, "job", None) != spare.name]
        for known in floor.jobs.values():
            if known is known.card.first and known.card.book is not None:
                self._copy_order(known.card, known.card.book)
            elif known.card.book is None:
                self.assemblies.note_order(self.jobs[known.name], None)
        for name, station in floor.stations.items():
            own = self.stations[name]
            own.queue.update((self.jobs[job.name], None) for job in [*station.queue, *station.aside])
            own.aside += len(station.aside)

    def _copy_order(self, card: state.Card, book: Book) -> None:
        parts, now = [self.jobs[part.name] for part in card.jobs], self._floor.now
        if len(book.parts) > 1:
            lot = Lot(book.name, parts, outcome="good" if book.good else None)
            lot.named = max(
                [
                    int(end)
                    for name in book.parts
                    if (end := name.removeprefix(f"{book.name}.")).isdecimal() and end != name
                ],
                default=0,
            )
            for part in parts:
                part.lot = lot
        open_orders = {
            step + 1: [
                each.book.name
                for name in names
                if (each := open_card(self._floor, name)) and each.book and name not in book.settled
            ]
            for step, names in book.needs.items()
        }
        self.assemblies.note_order(parts[0], open_orders)
        terms = terms_of(parts[0])
        terms.wanted, terms.good = book.wanted, book.good
        terms.not_before = {step + 1: date - now for step, date in book.not_before.items()}
        for part in parts:
            part.terms = terms
        if book.needs or book.not_before:
            self.is_job_shop = True

    def _copy_job(self, known: state.Job) -> Job:
        """Its ties to machines are left to the engine, which knows where a person has overruled them."""
        floor, now = self._floor, self._floor.now
        created_at = known.created_at
        if is_endless(floor.shop, known.product):
            created_at = self._ages.released.get(known.name, created_at)
        times = Times(known, self.streams, self._ages.spreads)
        job = self.jobs[known.name] = Job(
            known.name, known.product, known.lot_family, known.route, times, created_at - now,
            None if known.due is None else known.due - now, quantity=known.quantity, links=known.links,
        )  # fmt: skip
        if known.stage == BACKLOG:
            return job
        job.released_at, job.arrived_at = 0.0, known.arrived_at - now
        job.step, job.visit, job.next_step = known.step + 1, known.visit, known.next_step + 1
        job.finished, job.aside = known.stage == FINISHED, known.aside
        if known.station is not None and known.stage != LEAVING:
            job.station = self.stations[known.station.name]
        if known.stage in (MOVING, LEAVING):
            self._send_on(known, job)
        return job

    def _send_on(self, known: state.Job, job: Job) -> None:
        passed = 0.0 if known.decision is None else self._floor.now - known.decision.at
        rest = rest_of(self.shop.simulation.transport, passed, self.streams.chances("journey", job.name))
        journey = self.env.timeout(rest, job)
        self.in_transit += 1
        if job.station is None:
            journey.callbacks.append(partial(self._carry_out, job, known.outcome or "good"))
        else:
            job.station.inbound += not job.aside
            journey.callbacks.append(self._deliver)

    # Machines

    def _copy_machine(self, known: state.Machine, machine: Machine, outages: Outages) -> None:
        if isinstance(machine, Subcontractor):
            self._copy_outside(known, machine)
            return
        machine.family = known.family
        machine.promise_setups(known.announced)
        if outages.up_in is not None:
            machine.stop()  # it says so once more, which changes nothing
            if outages.up_in < inf:
                self.env.timeout(outages.up_in).callbacks.append(lambda _repair: machine.restart())
        heard, at_work = len(self.outbox), [job for job in known.jobs if job.stage != FINISHED]
        task = self._floor.crew.tasks.get(known)
        if self.staff is not None and at_work:
            person = None if task is None or task.person is None else task.person.name
            in_setup = task is not None and task.role == SETUP
            self.staff.start(machine, [self.jobs[job.name] for job in at_work], person, has_setup=in_setup)
            if known.stalled_at is not None:
                machine.stall()
        for job in known.jobs:
            if job.stage == FINISHED:
                machine.keep(self.jobs[job.name])
            elif not isinstance(machine, BatchMachine):
                self._resume(known, machine, [job])
        if at_work and isinstance(machine, BatchMachine):
            self._resume(known, machine, at_work)

        # Catching up has made it repeat what the controller has heard, and ask for work that it has since been given.
        running = {job.name for job in at_work if job.stage == RUNNING}
        self.outbox[heard:] = [each for each in self.outbox[heard:] if _is_news(each, running)]
        if known.name in self._floor.unknown:
            self.outbox.append(events.MachineHeard(known.name))
        if machine.has_room():
            if known.reservation or not (known.ready or known.declined):
                Machine.ask_for_work(machine)
        elif known.ready and at_work:
            self.outbox.append(events.MachineUnready(known.name))  # it will ask once it does have room

    def _copy_outside(self, known: state.Machine, machine: Subcontractor) -> None:
        station, now = known.station, self._floor.now
        for each in known.jobs:
            job, step, began = self.jobs[each.name], each.route[each.step], each.started_at or 0.0
            if each.stage == FINISHED:
                machine.keep(job)
            elif step.time.kind == WORKING_DAYS:
                machine.hold_until(job, station.return_of(each) - now)
            else:
                assert isinstance(job.times, Times)
                passed = station.worked(began, now)
                time = sum(parts_above(job.times.parts(each.step), passed, self.streams.chances("rest", each.name)))
                machine.hold_until(job, station.end_of(began, time) - now)

    def _resume(self, known: state.Machine, machine: Machine, load: list[state.Job]) -> None:
        """Begin the work from its start, with times that fit what has been seen of it, and skip what has passed."""
        first, station = load[0], known.station
        spell, luck = self._ages.machines[known.name].spells[first.name], self.streams.chances("rest", first.name)
        passed, setup = spell.worked, NO_TIME
        notes = first.notes
        if first.stage == DISPATCHED and notes is not None and notes.is_set_up:
            machine.family, passed = first.family, 0.0 if station.name in self._ages.reporting_starts else passed
        if first.stage == DISPATCHED and first.family != machine.family:
            announced = (known.announced or {}).get(first.family)
            setup = station.spec.setup_between(machine.family, first.family)
            setup = setup if announced is None else Duration.parse(announced)
        in_setup = first.stage == DISPATCHED and station.name in self._ages.reporting_starts

        times, setup_time = [], 0.0
        for each in load:
            step, job = each.route[each.step], self.jobs[each.name]
            assert isinstance(job.times, Times)
            pace = step.time_on(station.name, 1.0) / machine.speed  # seconds for each second of the step's time
            least = -inf if in_setup or spell.since_transfer else passed - _time_of_others(known, each, load)
            parts = [(setup, 1.0), *((duration, factor * pace) for duration, factor in job.times.parts(each.step))]
            drawn, *work = parts_above(parts, least, luck)
            setup_time, time = drawn if each is first else setup_time, sum(work)
            if station.pipeline > 1 and step.gap(each.quantity) is None and (known.ready or each is not known.jobs[-1]):
                time = min(time, passed)  # it has made way for the next
            if pace:
                job.times.drawn[each.step] = time / pace
            times.append((job, time * machine.speed))
            if spell.since_transfer:
                passed += station.spec.load_time.mean + step.resize(time, each.quantity, 0)

        if notes is not None and notes.good + notes.scrap and first.quantity and not station.shared:
            passed = times[0][1] / machine.speed * min(1.0, (notes.good + notes.scrap) / first.quantity)
        if in_setup:
            setup_time, passed = rest_of(setup, passed, luck), 0.0
        if first.stage == RUNNING:
            machine.family = first.family
        elif first.family != machine.family:
            machine.promise_setups({first.family: setup_time})
        number = 0 if first.decision is None else first.decision.id
        if isinstance(machine, BatchMachine):
            machine.load_batch(times, first.family, number)
        else:
            machine.load(times[0][0], first.family, times[0][1], number)
        machine.skip(passed)
        if first.stage == RUNNING:  # a later job in a pipeline may have changed it, and be finished by now
            machine.family = known.family or first.family


def _time_of_others(machine: state.Machine, job: state.Job, load: list[state.Job]) -> float:
    """What a load is expected to take besides one job's own time: handling, and the pieces of the others."""
    others = [each for each in load if each is not job]
    pieces = sum(each.time - each.route[each.step].resize(each.time, each.quantity, 0) for each in others)
    return machine.station.handling + pieces / machine.speed


def _is_news(event: events.Event, running: set[str]) -> bool:
    if isinstance(event, events.JobStarted):
        return event.job not in running
    return not isinstance(event, events.MachineReady)


def _shop_from_now(floor: Floor, ages: Ages, outages: dict[str, Outages]) -> Shop:
    """The shop with its list of orders and its maintenance counted from the present."""
    shop, stations = floor.shop, dict(floor.shop.stations)
    for name, spec in stations.items():
        if spec.maintenance:
            plans = tuple(plan for machine in spec.machines for plan in outages[machine].maintenance)
            stations[name] = spec.model_copy(update={"maintenance": plans})
    return shop.model_copy(update={"stations": stations, "orders": tuple(orders_to_come(floor, ages))})


def orders_to_come(floor: Floor, ages: Ages) -> list[Order]:
    """Those of the shop file's list that lie ahead, if the plant follows it."""
    shop, began = floor.shop, ages.list_began
    if began is None and floor.now < REAL_TIME_FROM:
        began = 0.0
    if began is None:
        return []
    shift, orders = began - floor.now, []
    arrives = {order.job: shop.since_start(order.at) for order in shop.orders}
    for order in shop.orders:
        at = shop.since_start(order.at)
        if at > ages.listed_up_to and at + shift > 0 and order.job not in floor.jobs:
            due = None if order.due is None else shop.since_start(order.due) + shift
            dates = order.not_before and {step: shop.since_start(at) + shift for step, at in order.not_before.items()}
            needs = order.needs and {
                step: tuple(name for name in names if open_card(floor, name) or arrives[name] + shift > 0)
                for step, names in order.needs.items()
            }
            orders.append(order.model_copy(update={"at": at + shift, "due": due, "not_before": dates, "needs": needs}))
    return orders
