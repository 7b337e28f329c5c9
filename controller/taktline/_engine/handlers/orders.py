"""Events from an MES or a person: orders and what happens to them."""

from collections.abc import Iterable
from math import isclose

from taktline._engine.constraints.needs import Needs
from taktline._engine.constraints.vouching import Vouching
from taktline._engine.handlers import people, progress
from taktline._engine.state import lifecycle, pieces, steps
from taktline._engine.state.floor import Card, Floor, Job, Station
from taktline._engine.state.notices import Deviation
from taktline._engine.state.stages import BACKLOG, DISPATCHED, FINISHED, LEAVING, MOVING, RUNNING
from taktline._messages import events
from taktline._messages.decisions import Dispatch
from taktline._messages.events import Refusal
from taktline._shop.fitting import step_faults
from taktline._shop.links import link_faults, links_of
from taktline._shop.model import Step
from taktline._shop.orders import OrderFault, check_steps, place_on_floor, route_fault, route_of, time_left

MOST_OPEN_JOBS = 1_000_000


def create(floor: Floor, order: events.OrderCreated) -> None:
    if order.job in floor.jobs:
        if order != floor.jobs[order.job].order:
            raise Refusal("job_exists", f"job {order.job!r} is already open with other content; send order_changed")
        _vouch_for(floor, floor.jobs[order.job])
        return
    if len(floor.jobs) >= MOST_OPEN_JOBS:
        raise _no_room()
    product, place = floor.recipes.get(order.product), None
    try:
        if product is not None and order.route is None and order.times is None:
            route = product.route
        else:
            route = route_of(floor.shop, order.product, order.route, order.times)
        if not (order.step is None and order.station is None and order.machine is None):
            place = place_on_floor(floor.shop, route, order.step, order.station, order.machine)
    except OrderFault as fault:
        raise Refusal(fault.code, str(fault)) from None

    if has_terms := not (order.needs is None and order.not_before is None and order.info is None):
        _check_terms(floor, order, route)
    due = order.due
    if due is None and product is not None and product.lead_time is not None:
        due = floor.now + product.lead_time
        if product.lead_days and floor.hours is not None:
            due = floor.hours.days_later(floor.now, product.lead_days)
    quantity = product.quantity if product and order.quantity is None else order.quantity
    if product is None or order.route is not None:
        times, links = order.times or _mean_times(route, quantity), links_of(route)
        floor.learn_route(route)
    else:
        links = product.links
        usual = links is None or quantity == product.quantity
        times = order.times or (product.times if usual else _mean_times(route, quantity))
    job = Job(
        order.job,
        order,
        order.product,
        order.family or (product.family if product else order.product or ""),
        route,
        times,
        due,
        order.priority or (product.priority if product else 0),
        order.weight or (product.weight if product else 1.0),
        quantity,
        floor.now,
        floor.count(),
        Card(),
        links,
    )
    floor.add_job(job)
    if floor.alarms.standing:
        floor.alarms.clear("unknown_job", job.name)
    if floor.books:
        floor.books.pop(job.name, None)  # an earlier order of this name may still have parts
    if place is None:
        lifecycle.begin_step(job, 0)
        lifecycle.join_backlog(floor, job)
    else:
        _put_on_floor(floor, job, place)
    if has_terms:
        _set_terms(floor, job, order)
    if floor.needed_by and job.name in floor.needed_by:
        floor.constraint(Needs).order_opened(job)


def _put_on_floor(floor: Floor, job: Job, place: tuple[int, str]) -> None:
    order, station = job.order, floor.stations[place[1]]
    lifecycle.take_card(floor, job)
    lifecycle.begin_visit(job, place[0], 1)
    lifecycle.join_queue(floor, job, station)
    if order.done and job.machine is None:
        steps.retime(job, time_left(job.time, job.quantity, order.done))
        lifecycle.review(floor, job)
    if order.machine is not None:
        progress.begin_processing(floor, job, floor.machines[order.machine])


def _check_terms(floor: Floor, event: events.OrderCreated | events.OrderChanged, route: tuple[Step, ...]) -> None:
    try:
        check_steps(route, needs=event.needs, not_before=event.not_before)
    except OrderFault as fault:
        raise Refusal(fault.code, str(fault)) from None
    if event.needs:
        floor.constraint(Needs).refuse_circle(event.job, event.needs)


def _set_terms(floor: Floor, job: Job, event: events.OrderCreated | events.OrderChanged) -> None:
    """Each that is given takes the place of the whole table."""
    book = pieces.book_of(floor, job)
    if event.info is not None:
        book.info = dict(event.info)
    if event.not_before is not None:
        floor.constraint(Needs).set_dates(job.card, event.not_before)
    if event.needs is not None:
        floor.constraint(Needs).set_needs(job.card, event.needs)


def jobs_meant(floor: Floor, name: str) -> list[Job]:
    """An order's name also stands for the parts that taktline has made of it."""
    card = floor.books.get(name)
    made = [] if card is None else [job for job in card.jobs if job in floor.made_parts]
    return [floor.jobs[name], *made] if name in floor.jobs else made


def _vouch_for(floor: Floor, job: Job) -> None:
    if floor.unvouched:
        floor.constraint(Vouching).vouch_for([job])


def _mean_times(route: tuple[Step, ...], quantity: float | None) -> tuple[float, ...]:
    return tuple(step.mean_time(quantity) for step in route)


def _no_room() -> Refusal:
    return Refusal("too_many_jobs", f"a shop has at most {MOST_OPEN_JOBS} open jobs", retry=True)


def change(floor: Floor, event: events.OrderChanged) -> None:
    jobs = jobs_meant(floor, event.job) or [floor.job(event.job)]
    job = jobs[0]
    _check_terms(floor, event, job.route if event.route is None else _new_route(floor, job, event.route)[1])
    quantity = None if event.quantity is None else _new_quantity(job, event)
    book = pieces.book_of(floor, job)
    if event.route is not None:
        _replace_route(floor, job, event.route)
    if quantity is not None:
        pieces.learn_quantity(book, job, quantity)
        more = 0.0 if job.outcome == "scrap" else quantity - pieces.pieces_of(job)
        book.wanted, book.added, book.cancelled = (
            book.wanted + more,
            book.added + max(0.0, more),
            book.cancelled + max(0.0, -more),
        )
        steps.set_quantity(job, quantity)
    if event.due is not None:
        book.due, book.has_due = event.due, True
    if event.priority is not None:
        book.priority = event.priority
    for each in jobs:
        each.due = each.due if event.due is None else event.due
        each.priority = each.priority if event.priority is None else event.priority
        lifecycle.job_changed(floor, each)
        lifecycle.review(floor, each)
    _set_terms(floor, job, event)
    if floor.needed_by:
        floor.constraint(Needs).pass_on_urgency(job.card)


def _new_quantity(job: Job, event: events.OrderChanged) -> float | None:
    """Once pieces have been counted, an order's quantity is no longer its job's: the job changes by as many."""
    book = job.card.book
    if book is None or not book.is_counted or event.job != book.name or event.quantity is None or job.quantity is None:
        return event.quantity
    if (quantity := job.quantity + event.quantity - book.wanted) < 0:
        raise Refusal("impossible", f"quantity: job {job.name!r} has only {job.quantity:g} pieces to take away")
    return quantity


def _new_route(floor: Floor, job: Job, remaining: tuple[Step, ...]) -> tuple[int, tuple[Step, ...]]:
    """The number of steps that are kept, and the whole route.

    What remains begins with the present step until that is dispatched, and after it from then on.
    """
    for number, step in enumerate(remaining, 1):
        _refuse_any(f"route[{number}].{fault}" for fault in step_faults(floor.shop, step, None))
    if job.stage == LEAVING:
        raise Refusal("impossible", f"job {job.name!r} is already leaving the shop; correct its place first")
    station = job.station
    if job.stage in (DISPATCHED, RUNNING):
        kept = job.step + 1
        if remaining and station is not None and station.name in remaining[0].stations:
            remaining = remaining[1:]  # the step in hand, which must not be run twice
    elif job.stage == FINISHED and job.visit:
        kept = job.step + 1
    elif remaining:
        kept = job.step
    else:
        raise Refusal("invalid", "route: must not be empty before the step is dispatched; cancel the order instead")

    _refuse_any(link_faults(job.route[:kept] + remaining))
    return kept, job.route[:kept] + remaining


def _replace_route(floor: Floor, job: Job, remaining: tuple[Step, ...]) -> None:
    kept, route = _new_route(floor, job, remaining)
    station, remaining = job.station, route[kept:]

    if job.stage == BACKLOG:
        lifecycle.lift(floor, job)
    elif job.stage == FINISHED and job.visit:
        job.next_step = kept
    job.route = route
    floor.recheck_way(job)
    job.times = job.times[:kept] + _mean_times(remaining, job.quantity)
    job.links = links_of(job.route)
    floor.learn_route(remaining)
    if kept == job.step:
        work = job.work
        lifecycle.begin_step(job, kept)
        job.work = work
        job.family = job.family if station is None else station.family_of(job, kept)
        steps.retime(job, steps.time_on(job, kept, station))
    steps.read_step(job)


def _refuse_any(faults: Iterable[str]) -> None:
    for fault in map(route_fault, faults):
        raise Refusal(fault.code, str(fault))


def hold(floor: Floor, event: events.JobHeld) -> None:
    job = floor.job(event.job)
    job.held = True
    if isinstance(job.decision, Dispatch):
        lifecycle.withdraw(floor, job.decision, "the job is held")
    lifecycle.review(floor, job)


def resume(floor: Floor, event: events.JobResumed) -> None:
    job = floor.job(event.job)
    if job.card.book is not None and job.card.book.needs and not (job.held or job.doubt):
        floor.constraint(Needs).accept_shortages(job.card)
    if job.machine in floor.crew.tasks and job.machine is not None:
        people.ask_again(floor, floor.crew.tasks[job.machine])
    job.held, job.ran_on = False, None
    _vouch_for(floor, job)
    lifecycle.end_doubt(floor, job)
    lifecycle.job_changed(floor, job)
    lifecycle.review(floor, job)


def cancel(floor: Floor, event: events.OrderCancelled) -> None:
    for job in jobs_meant(floor, event.job) or [floor.job(event.job)]:
        cancel_job(floor, job, "good" if event.completed else "cancelled")


def cancel_job(floor: Floor, job: Job, outcome: str) -> None:
    if job.stage == BACKLOG or (job.stage == FINISHED and job.visit == 0):  # it never entered the shop
        lifecycle.lift(floor, job)
        lifecycle.close(floor, job, outcome)
    elif job.stage != LEAVING:
        job.outcome = job.outcome or outcome
        if job.decision is not None:
            lifecycle.withdraw(floor, job.decision, f"the order is {'completed' if outcome == 'good' else outcome}")
        lifecycle.job_changed(floor, job)
        lifecycle.review(floor, job)


def correct(floor: Floor, event: events.JobCorrected) -> None:
    job = floor.job(event.job)
    try:
        place_on_floor(floor.shop, job.route, event.step, event.station, None)
    except OrderFault as fault:
        raise Refusal(fault.code, str(fault)) from None
    station, step = floor.stations[event.station], event.step - 1
    lifecycle.end_doubt(floor, job)
    lifecycle.job_changed(floor, job)
    same_visit = job.station is station and job.step == step and job.stage not in (FINISHED, LEAVING)
    arrived = same_visit and job.stage != MOVING
    floor.notify(Deviation(job.name, f"corrected to step {event.step} at {station.name}"))
    if not same_visit and job.stage != FINISHED and job.visit:
        progress.note_unheard(floor, job, job.visit, job.step)
    if job.stage in (RUNNING, FINISHED) and job.machine is not None and floor.entry_format > 1:
        job.machine.sent_away.append(job.name)
    if same_visit and not arrived:
        lifecycle.lift(floor, job)  # its move has been carried out
    else:
        lifecycle.overrule(floor, job, "a person corrected the job's place")
    if job.stage == BACKLOG:
        lifecycle.take_card(floor, job)
    if not same_visit:
        lifecycle.begin_visit(job, step, job.visit + 1)
    job.owed = ()
    if arrived:
        lifecycle.enqueue(floor, job, station)
    else:
        lifecycle.join_queue(floor, job, station)


def split(floor: Floor, event: events.JobSplit) -> None:
    """The parts stand where the lot stood. One that keeps the lot's name also keeps its machine and open decision."""
    lot = floor.job(event.job)
    quantities = {part.job: part.quantity for part in event.into}
    _check_split(floor, lot, event, quantities)
    survives, book = lot.name in quantities, pieces.book_of(floor, lot)
    pieces.learn_quantity(book, lot, sum(quantities.values(), 0.0))
    book.parts |= dict.fromkeys(quantities)
    if lot.stage == MOVING and not survives:
        decision = lot.decision
        assert decision is not None
        lifecycle.recall(floor, lot)
        floor.take_back(decision, "the lot is split")

    parts = [_part_of(floor, lot, name, quantity) for name, quantity in quantities.items() if name != lot.name]
    if lot.station is not None:
        _note_parts(floor, lot, lot.station, parts, survives)
    if survives:
        steps.set_quantity(lot, quantities[lot.name])
        lifecycle.review(floor, lot)
        return
    machine, stage, decision = lot.machine, lot.stage, lot.decision
    withdrawal = floor.withdrawals.get(decision.id) if decision else None
    lifecycle.lift(floor, lot)
    if machine is not None and isinstance(decision, Dispatch):
        if decision.id not in floor.open:  # else the rest of its batch still holds the machine
            machine.reservation = floor.open[decision.id] = decision
        if withdrawal is not None:
            lifecycle.note_withdrawal(floor, withdrawal)
        lifecycle.withdraw(floor, decision, "the lot is split")
        lifecycle.refresh(floor, machine)
    elif machine is not None:
        # The first part is the one in process; the last is the one that blocks the machine until all have gone.
        heir, readiness = parts[0 if stage == RUNNING else -1], machine.stage
        lifecycle.lift(floor, heir)
        lifecycle.mount(floor, heir, machine, stage)
        machine.stage = readiness
        heir.notes = lot.notes
        lifecycle.refresh(floor, machine)
        lifecycle.review(floor, heir)
    lifecycle.close(floor, lot, "split")


def _note_parts(floor: Floor, lot: Job, station: Station, parts: list[Job], survives: bool) -> None:
    """The split may have overtaken reports from the lot's machine, which still call it by its old name."""
    visits = {part.name: part.visit for part in parts}
    for machine in station.machines:
        for name, earlier in list(machine.split_lots.items()):
            if lot.name in earlier and earlier[lot.name] == lot.visit:
                earlier.update(visits)
            if not progress.unfinished_parts(floor, machine, name):
                del machine.split_lots[name]
    if lot.machine is not None and lot.stage != FINISHED and not survives:
        lot.machine.split_lots[lot.name] = visits


def _check_split(floor: Floor, lot: Job, event: events.JobSplit, quantities: dict[str, float]) -> None:
    if lot.stage == LEAVING:
        raise Refusal("impossible", f"job {lot.name!r} is already leaving the shop")
    if len(quantities) < len(event.into):
        raise Refusal("invalid", "into: names a part twice")
    for name in quantities:
        if name != lot.name and name in floor.jobs:
            raise Refusal("job_exists", f"into: job {name!r} is already open")
    total = sum(quantities.values(), 0.0)
    if lot.quantity is not None and not isclose(total, lot.quantity):
        raise Refusal("impossible", f"into: the parts add up to {total:g}, but job {lot.name!r} has {lot.quantity:g}")
    if len(floor.jobs) + len(quantities) > MOST_OPEN_JOBS:
        raise _no_room()


def _part_of(floor: Floor, lot: Job, name: str, quantity: float) -> Job:
    part = lot.part(name, floor.count())
    steps.set_quantity(part, quantity)
    part.order = events.OrderCreated(name, lot.product, quantity=quantity)
    floor.add_job(part)
    if lot in floor.unvouched:
        floor.unvouched[part] = None
    if lot.stage != BACKLOG:
        lifecycle.count_released(floor, part, 1)
    if lot.stage == BACKLOG:
        lifecycle.review(floor, part)
    elif lot.stage == MOVING and lot.origin is not None:  # it needs a move of its own
        part.visit, part.next_step = lot.visit - 1, lot.step
        lifecycle.begin_step(part, min(lot.origin.step, len(lot.route) - 1))
        lifecycle.set_down(floor, part, floor.stations.get(lot.origin.station or ""))
    elif lot.stage == FINISHED or lot.station is None:
        lifecycle.set_down(floor, part, lot.station)
    else:
        lifecycle.enqueue(floor, part, lot.station)
    if lot.doubt:
        lifecycle.cast_doubt(
            floor, part, lot.doubt, f"job {name} is a part of {lot.name}, which was held with an alarm"
        )
    return part
