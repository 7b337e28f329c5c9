"""Where the plant's orders come from: streams of arrivals, endless products, the shop file's list, and stock."""

from collections.abc import Sequence
from math import inf
from typing import TYPE_CHECKING

import simpy

from taktline import InputError
from taktline.internal.messages import OrderCreated, OrderLot
from taktline.internal.shop import (
    Duration,
    Order,
    Product,
    Step,
    Timetable,
    component_names,
    component_orders,
    links_of,
    place_on_floor,
    route_of,
    time_left,
)
from taktline_simulator._plant.assemblies import terms_of
from taktline_simulator._plant.state import Job, Story
from taktline_simulator._plant.streams import Draw, Streams

if TYPE_CHECKING:
    from taktline_simulator._plant.plant import Plant

_MOST_AT_ONE_INSTANT = 20_000  # orders of endless products


class _Times:
    """Draws the times of a route. A random time per piece is drawn once for the whole job."""

    def __init__(self, route: Sequence[Step], streams: Streams, *name: object) -> None:
        self._per_job = [streams.of(step.time, *name, index) for index, step in enumerate(route)]
        self._per_piece: list[tuple[int, Draw]] = [
            (index, streams.of(step.time_per_piece, *name, index, "per piece"))
            for index, step in enumerate(route)
            if step.time_per_piece.mean
        ]

    def draw(self, quantity: float | None) -> tuple[float, ...]:
        times = []
        for draw in self._per_job:
            times.append(draw())
        for index, draw in self._per_piece:
            times[index] += draw() * (1 if quantity is None else quantity)
        return tuple(times)


class _Source:
    """What it takes to make up an order of one product."""

    def __init__(self, name: str, product: Product, plant: "Plant", first_number: int) -> None:
        streams = plant.streams
        self.product, self.family, self.route = name, product.family, product.route
        self.endless = product.arrivals == "endless"
        self.prefix, self.next_number = f"{name[:180]}-", first_number
        self.quantity, self.links = product.quantity, product.links
        self.weight, self.has_components = product.weight, bool(product.components)
        self.times = _Times(product.route, streams, "times", name)
        self.lead_time = (
            None if product.lead_time is None else _lead_times(plant, product.lead_time, "lead times", name)
        )


def _lead_times(plant: "Plant", lead_time: Duration, *name: object) -> Draw:
    if not (days := lead_time.working_days):
        return plant.streams.of(lead_time, *name)
    hours = plant.shop.own_hours(plant.start)
    return lambda: hours.days_later(plant.now, days) - plant.now


class Demand:
    def __init__(self, plant: "Plant", most_orders: int | None, first_number: int) -> None:
        self.created = 0
        self._plant = plant
        self._most = inf if most_orders is None else most_orders
        self._announces_times = "times" in plant.shop.simulation.announce
        shop = plant.shop
        self._listed = {order.job for order in shop.orders}
        self._placed: set[str] = set()
        self._listed_to_come = len(shop.orders)
        self._flowing = any(product.arrivals is not None for product in shop.products.values())
        self._instant = (0.0, 0)  # a time, and how many endless orders it has seen
        self._sources = {name: _Source(name, each, plant, first_number) for name, each in shop.products.items()}

    def begin(self) -> None:
        plant = self._plant
        listed = sorted(plant.shop.orders, key=lambda order: plant.shop.since_start(order.at))
        at_once = sum(plant.shop.since_start(order.at) == 0 for order in listed)
        for order in listed[:at_once]:
            self._place(order)
        plant.env.process(self._follow_list(listed[at_once:]))
        for name, product in plant.shop.products.items():
            if isinstance(product.arrivals, Duration | Timetable):
                plant.env.process(self._arrive(name, product, product.arrivals))
            elif product.arrivals == "endless":
                self._order(self._sources[name])

    @property
    def exhausted(self) -> bool:
        return self.created >= self._most or not (self._flowing or self._listed_to_come)

    def replace(self, job: Job) -> None:
        """Keep one unreleased order of an endless product."""
        now = self._plant.now
        self._instant = now, self._instant[1] + 1 if self._instant[0] == now else 1
        if self._instant[1] > _MOST_AT_ONE_INSTANT:
            raise InputError(
                f'products.{job.product}.arrivals: "endless" needs a card or buffer limit, and steps that take time; '
                f"{_MOST_AT_ONE_INSTANT} orders were released at one instant"
            )
        assert job.product is not None
        self._order(self._sources[job.product])

    def time_of_stranger(self, station: str, family: str, step: int) -> float:
        """The time of a job that someone else ordered: that of the most similar step in the shop file."""
        offers = [
            ((each.family or product.family) == family, index + 1 == step, self._sources[name], index)
            for name, product in self._plant.shop.products.items()
            for index, each in enumerate(product.route)
            if station in each.stations
        ]
        if not offers:
            return 0.0
        _, _, source, index = max(offers, key=lambda offer: offer[:2])
        return source.route[index].time_on(station, source.times.draw(source.quantity)[index])

    def is_listed(self, job: str) -> bool:
        return job in self._listed

    def is_placed(self, job: str) -> bool:
        return job in self._placed

    def _arrive(self, name: str, product: Product, arrivals: Duration | Timetable) -> Story:
        plant, streams, source = self._plant, self._plant.streams, self._sources[name]
        env, supermarket = plant.env, None if product.stock is None else plant.supermarket
        gap = streams.of(arrivals, "arrivals", name) if isinstance(arrivals, Duration) else self._gaps(arrivals)
        count, draw = (
            streams.counts(product.orders_per_arrival, "counts", name),
            streams.counts(product.draw, "draws", name),
        )
        while self.created < self._most:
            yield simpy.Timeout(env, gap())
            left = count()
            while left:
                left -= 1
                if supermarket is None:
                    self._order(source)
                elif pieces := draw():
                    supermarket.serve(name, float(pieces))

    def _gaps(self, timetable: Timetable) -> Draw:
        plant, last = self._plant, self._plant.start - 1e-3

        def gap() -> float:
            nonlocal last
            last = plant.shop.next_arrival(timetable, last)
            return plant.delay_until(last - plant.start)

        return gap

    def make_lot(self, order: OrderLot) -> None:
        """The controller has ordered it, or one of its components."""
        plant, source = self._plant, self._sources.get(order.product)
        if source is None or order.job in plant.jobs:
            return
        job = plant.jobs[order.job] = Job(
            order.job, order.product, source.family, source.route, source.times.draw(order.quantity), plant.now, None,
            False, order.quantity, source.links,
        )  # fmt: skip
        job.weight = source.weight
        self.created += 1
        if order.component_of is not None:
            terms_of(job)
        elif plant.supermarket is not None:
            job.for_stock = order.product in plant.supermarket.shelves
            job.due = None if source.lead_time is None else plant.now + source.lead_time()
        if order.needs:
            plant.assemblies.note_order(job, {1: [name for name in order.needs if name in plant.jobs]})

    def _order(self, source: _Source) -> None:
        if self.created >= self._most:
            return
        plant = self._plant
        while True:
            name = f"{source.prefix}{source.next_number}"
            source.next_number += 1
            if name not in self._listed and name not in plant.jobs:
                break
        now = plant.now
        times = source.times.draw(source.quantity)
        due = None if source.lead_time is None else now + source.lead_time()
        job = plant.jobs[name] = Job(
            name, source.product, source.family, source.route, times, now, due, source.endless, source.quantity,
            source.links,
        )  # fmt: skip
        job.weight = source.weight
        self.created += 1
        plant.outbox.append(order := OrderCreated(name, source.product, times if self._announces_times else None, due))
        if source.has_components:
            self._order_components(job, order)

    def _order_components(self, job: Job, order: OrderCreated) -> None:
        """They have no due dates of their own."""
        plant, product = self._plant, job.product or ""
        order.needs = plant.assemblies.note_order(job, {1: component_names(plant.shop, job.name, product)})
        for each in component_orders(plant.shop, job.name, product, job.quantity):
            if each.job in plant.jobs or each.job in self._listed:
                raise InputError(f"orders: {each.job!r} is also the name of a component of {job.name!r}; rename it")
            source = self._sources[each.product]
            times = source.times.draw(each.quantity)
            part = plant.jobs[each.job] = Job(
                each.job, each.product, source.family, source.route, times, plant.now, None, False, each.quantity,
                source.links,
            )  # fmt: skip
            self.created += 1
            announced = times if self._announces_times else None
            needs = plant.assemblies.note_order(part, {1: each.needs} if each.needs else None)
            plant.outbox.append(OrderCreated(each.job, each.product, announced, quantity=each.quantity, needs=needs))

    def _follow_list(self, orders: Sequence[Order]) -> Story:
        plant = self._plant
        for order in orders:
            if (at := plant.shop.since_start(order.at)) > plant.now:
                yield plant.timeout_at(at)
            self._place(order)

    def _place(self, order: Order) -> None:
        self._listed_to_come -= 1
        if self.created >= self._most:
            return
        plant, shop, now = self._plant, self._plant.shop, self._plant.now
        product = shop.products.get(order.product or "")
        route = route_of(shop, order.product, order.route, order.times)
        quantity = product.quantity if product and order.quantity is None else order.quantity
        if order.route is None and (source := self._sources.get(order.product or "")):
            times, links = order.times or source.times.draw(quantity), source.links
        else:
            times = order.times or _Times(route, plant.streams, "times of", order.job).draw(quantity)
            links = links_of(route)
        due = None if order.due is None else shop.since_start(order.due)
        if due is None and product is not None and product.lead_time is not None:
            due = now + _lead_times(plant, product.lead_time, "lead time of", order.job)()
        family = order.family or (product.family if product else order.product or "")
        job = plant.jobs[order.job] = Job(
            order.job, order.product, family, route, times, now, due, False, quantity, links
        )
        self.created += 1
        announced = times if self._announces_times else order.times
        created = OrderCreated(
            *(order.job, order.product, announced, due, order.route, order.family, order.priority, order.weight),
            *(order.quantity, order.step, order.station, order.machine, order.reuse),
        )
        job.weight = order.weight or (product.weight if product else 1.0)
        self._placed.add(order.job)
        created.needs, created.info = plant.assemblies.note_order(job, order.needs), order.info
        if order.not_before is not None:
            created.not_before = {step: shop.since_start(date) for step, date in order.not_before.items()}
            terms_of(job).not_before = dict(created.not_before)
        plant.outbox.append(created)
        is_new = order.needs is None and order.route is None and not (order.step or order.station or order.machine)
        if product is not None and product.components and is_new:
            self._order_components(job, created)
        if place := place_on_floor(shop, route, order.step, order.station, order.machine):
            created.done = order.done
            job.times = [
                time_left(time, quantity, order.done) if index == place[0] else time for index, time in enumerate(times)
            ]
            plant.put_on_floor(job, place[0] + 1, place[1], order.machine)
