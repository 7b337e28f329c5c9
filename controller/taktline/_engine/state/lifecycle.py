"""Every change of a job's place or a machine's readiness. It keeps the indexes true, and lists what needs a decision.

`lift` takes a job from wherever it is, and `send`, `join_queue`, `enqueue`, `mount` or `set_down` puts it somewhere
else. On the usual way its place is known, and `admit`, `arrive` and `take_up` do both halves.

A machine is idle when it is ready, up, empty, and not reserved, unknown or taken out. A dispatch uses up its readiness.
A pipelined machine need not be empty, and the jobs of a batch share one dispatch, which is open while any awaits it.
"""

from operator import attrgetter

from taktline._engine.state import pieces, steps, ways
from taktline._engine.state.book import Book
from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import NANOSECONDS, NO_JOB, Doubt, Floor, Job, Machine, Station, ignore
from taktline._engine.state.notices import JobClosed
from taktline._engine.state.ranked_queue import Lane, add_to_product, discard_from_product
from taktline._engine.state.stages import (
    BACKLOG,
    DISPATCHED,
    FINISHED,
    MOVING,
    ON_ARRIVAL,
    ON_DISPATCH,
    ON_FREEING,
    ON_MOVE,
    ON_RECALL,
    ON_RELEASE,
    ON_RETURN,
    ON_START,
    ON_UNRELEASE,
    ON_WORK,
    QUEUED,
    READY,
    Stage,
)
from taktline._messages.decisions import Decision, Dispatch, Withdraw

_REMEMBERED_ARRIVALS = 4000  # of a station, for its observed load
NO_RELEASE = ("release", "")  # among the choices that the plant rejected for a job

_position_of = attrgetter("position")

# Places


def lift(floor: Floor, job: Job) -> None:
    """Take a job from its place and close its open decision. The caller gives it a new place."""
    station, machine = job.station, job.machine
    floor.recheck_way(job)
    if job.decision is not None:
        if machine is not None and machine.others and _shares_decision(job, machine):
            withdraw(floor, job.decision, f"job {job.name} has left the batch")
        else:
            close_decision(floor, job.decision)
        job.decision = job.release = job.came_from = None
    if floor.movers or floor.blocked:
        unblock(floor, job)
    if machine is not None:
        if job.stage != FINISHED:
            machine.station.in_process -= 1
            if floor.shares:
                floor.stirred[machine] = None
        leave_machine(floor, job, machine)
    elif station is None:
        if job.stage == BACKLOG:
            _leave_backlog(floor, job)
    elif job.aside:
        job.aside = False
        station.aside.pop(job, None)
    elif job.stage == QUEUED:
        _leave_queue(floor, job, station)
    elif job.stage == MOVING:
        station.inbound -= 1
        station.inbound_work -= job.work
        if station.wanted_by:
            floor.opened[station] = None


def leave_machine(floor: Floor, job: Job, machine: Machine) -> None:
    job.machine = None
    if machine.others:
        _leave_the_others(floor, job, machine)
    else:
        machine.job = None
    machine.quiet_since = floor.now
    if machine.stage == READY:
        refresh(floor, machine)


def _leave_queue(floor: Floor, job: Job, station: Station) -> None:
    del station.queue[job]
    station.ranked_queue.discard(job)
    station.queued_work -= job.work
    if floor.pins:
        floor.pins.pop(job, None)
    if floor.waiting_for:
        floor.wake(station)
    if station.wanted_by:
        floor.opened[station] = None
    if station.in_order and station.queue and station not in floor.out_of_turn:
        review(floor, next(iter(station.queue)))


def _leave_the_others(floor: Floor, job: Job, machine: Machine) -> None:
    staying = machine.others if job is machine.job else tuple(other for other in machine.jobs if other is not job)
    machine.job, machine.others = staying[0], staying[1:]
    if machine.station.wanted_by:  # the last to leave may use the place that the machine frees
        floor.opened[machine.station] = None


def _shares_decision(job: Job, machine: Machine) -> bool:
    return any(other is not job and other.decision is job.decision for other in machine.jobs)


def begin_step(job: Job, step: int) -> None:
    """Point a lifted job at a step of its route."""
    spec = job.route[step]
    job.step = step
    job.stations = spec.stations
    job.family = spec.family or job.lot_family
    set_time(job, job.times[step])
    if job.links is not None:
        steps.read_step(job)


def fit_time(job: Job, station: Station | None) -> None:
    """Give a lifted job the time and the family of its step at this one of the alternatives."""
    if station is not None:
        job.family = station.family_of(job, job.step)
    if job.links is not None and job.route[job.step].time_at:
        set_time(job, steps.time_on(job, job.step, station))


def set_time(job: Job, time: float) -> None:
    job.time = time
    job.work = int(time * NANOSECONDS + 0.5)


def begin_visit(job: Job, step: int, visit: int) -> None:
    """End a lifted job's stay at its station, and begin the next."""
    if job.station is not None:
        job.past.add(job.station.name)
    job.visit = visit
    job.started_at = job.ran_on = job.notes = None
    begin_step(job, step)


def send(job: Job, station: Station) -> None:
    job.stage = ON_MOVE[job.stage]
    job.station = station
    if job.attributes or (job.links is not None and job.links.has_times_at):
        fit_time(job, station)
    if not job.aside:
        station.inbound += 1
        station.inbound_work += job.work


def arrive(floor: Floor, job: Job, station: Station) -> None:
    """A job on its way enters the buffer."""
    if job.decision is not None:
        close_decision(floor, job.decision)
    job.decision = job.release = job.came_from = None
    if job.aside:
        job.aside = False
    else:
        station.inbound -= 1
        station.inbound_work -= job.work
    if station.wanted_by:
        floor.opened[station] = None
    join_queue(floor, job, station)


def join_queue(floor: Floor, job: Job, station: Station) -> None:
    """Put a lifted job that has reached a station last in its buffer."""
    if job.attributes or (job.links is not None and job.links.has_times_at):
        fit_time(job, station)
    if not station.arrivals:
        station.first_arrival = floor.now
    elif station.arrivals >= _REMEMBERED_ARRIVALS:
        station.forget_half(floor.now)
    station.arrivals += 1
    station.arrived_work += job.time
    job.arrived_at = job.blocked_at = floor.now
    job.position = floor.count()
    job.stage = ON_ARRIVAL[job.stage]
    job.station = station
    station.queue[job] = None
    station.queued_work += job.work
    _line_up(floor, job, station)


def enqueue(floor: Floor, job: Job, station: Station) -> None:
    """Put a lifted job back in a buffer, where it keeps its turn."""
    job.stage, job.family = ON_RETURN[job.stage], station.family_of(job, job.step)
    job.station = station
    station.queue[job] = None
    station.queued_work += job.work
    floor.out_of_turn[station], floor.has_loose_ends = None, True
    _line_up(floor, job, station)


def restore_turns(floor: Floor) -> None:
    """Sort the queues to which jobs have returned. It is done once for a message, however many there are."""
    for station in floor.out_of_turn:
        for job in sorted(station.queue, key=_position_of):
            station.queue.move_to_end(job)
        if station.in_order and station.queue:
            review(floor, next(iter(station.queue)))
    floor.out_of_turn.clear()


def first_in_queue(floor: Floor, station: Station) -> Job:
    if station in floor.out_of_turn:
        restore_turns(floor)
    return next(iter(station.queue))


def mount(floor: Floor, job: Job, machine: Machine, stage: Stage) -> None:
    """Put a lifted job on a machine, behind any that it has."""
    job.stage = stage
    job.station = station = machine.station
    job.machine = machine
    if job.attributes and stage != FINISHED:
        job.family = station.family_of(job, job.step)
    if machine.job is None:
        machine.job = job
    else:
        machine.others += (job,)
    machine.stage = ON_WORK[machine.stage]
    if floor.entry_format == 1:
        machine.sent_away.clear()
    station.idle.pop(machine, None)
    if stage != FINISHED:
        station.in_process += 1


def set_down(floor: Floor, job: Job, station: Station | None) -> None:
    """Leave a lifted job waiting for its move, on no machine and in no buffer."""
    job.stage = ON_RECALL[job.stage]
    job.station = station
    review(floor, job)


def admit(floor: Floor, job: Job) -> None:
    """Let an order in. It needs its first move at once."""
    _leave_backlog(floor, job)
    take_card(floor, job)
    job.stage, job.blocked_at = ON_RELEASE[job.stage], floor.now


def take_up(floor: Floor, job: Job, machine: Machine) -> None:
    """A queued job is dispatched."""
    if floor.movers or floor.blocked:
        unblock(floor, job)
    _leave_queue(floor, job, machine.station)
    mount(floor, job, machine, ON_DISPATCH[job.stage])
    job.started_at = floor.now


def take_card(floor: Floor, job: Job) -> None:
    job.number = floor.count()
    if floor.refusals and NO_RELEASE in floor.refusals.get(job, ()):  # it has turned up all the same
        del floor.refusals[job]
        floor.alarms.clear("rejected", job.name)
    count_released(floor, job, 1)
    if floor.gatekeepers:
        for constraint in floor.gatekeepers:
            constraint.job_released(job, is_undone=False)


def count_released(floor: Floor, job: Job, change: int) -> None:
    """A card is in use from the release of the first part of a lot until the last has gone."""
    card = job.card
    card.released += change
    if card.released == (1 if change > 0 else 0):
        floor.cards += change
        floor.cards_by_product[job.product] = floor.cards_by_product.get(job.product, 0) + change
        if floor.gatekeepers:
            for constraint in floor.gatekeepers:
                constraint.card_changed(card)


def close(floor: Floor, job: Job, outcome: str) -> None:
    """Forget a lifted job."""
    card = job.card
    book = card.book if floor.archive is None or card.book is not None else pieces.first_book(card)
    del floor.jobs[job.name]
    del card.jobs[job]
    if job.stage != BACKLOG:
        count_released(floor, job, -1)
    if book is not None:
        _close_in_book(floor, job, book, outcome)
    if floor.unvouched:
        floor.unvouched.pop(job, None)
    if floor.may_turn_back:
        floor.may_turn_back.pop(job, None)
    if job.doubt:
        floor.alarms.clear(job.doubt, job.name)
    if job in floor.refusals:
        del floor.refusals[job]
        floor.alarms.clear("rejected", job.name)
    job.view = NO_JOB  # the two refer to each other, which would leave every job to the garbage collector
    if floor.notify is not ignore:
        floor.notify(JobClosed(job.name, outcome, job, not card.jobs))


def _close_in_book(floor: Floor, job: Job, book: Book, outcome: str) -> None:
    card = job.card
    pieces.note_exit(book, job, outcome)
    floor.made_parts.pop(job, None)
    for constraint in floor.gatekeepers:
        constraint.job_closed(card)
    if floor.archive is not None:
        floor.archive.keep(job.name, book, is_open=bool(card.jobs))
    if card.book is not None and not card.jobs:
        if floor.books.get(book.name) is card:
            del floor.books[book.name]
        for constraint in floor.gatekeepers:
            constraint.order_closed(card)


# What may happen to a job next


def review(floor: Floor, job: Job) -> None:
    """List a job for the decision that it needs now. Call this after any change to what that depends on."""
    station = job.station
    if job.stage == QUEUED and station is not None:
        station.ranked_queue.discard(job)
        if station.wanted_by:  # an idle machine may no longer be kept for it
            floor.opened[station] = None
        if job in floor.blocked:
            floor.movers[job] = None
        if not job.aside:
            _line_up(floor, job, station)
        elif job.outcome or station.name not in job.stations:
            floor.movers[job] = None
        elif bars_step(floor, job, job.step) is None:
            lift(floor, job)
            join_queue(floor, job, station)
    elif job.stage == FINISHED:
        if floor.gatekeepers and job.machine is not None and _must_wait_here(floor, job):
            leave_for_good(floor, job, job.machine)
        if (job.held or job.doubt) and job.machine is not None and _says_it_is_empty(floor, job.machine):
            lift(floor, job)  # a job that stays put must not keep it from work
        floor.movers[job] = None
    elif job.stage == BACKLOG:
        _leave_backlog(floor, job)
        join_backlog(floor, job)


def _says_it_is_empty(floor: Floor, machine: Machine) -> bool:
    return machine.stage == READY and (machine.station.pipeline == 1 or floor.entry_format == 1)


def review_all(floor: Floor) -> None:
    """Have the engine look at everything afresh, and rank it anew."""
    floor.awake, floor.restocking = dict.fromkeys(floor.stations.values()), dict.fromkeys(floor.stocks.values())
    for lane in floor.backlog.values():
        lane.forget_ranks()
    for station in floor.stations.values():
        station.ranked_queue.forget_ranks()
    floor.movers.update((job, None) for job in floor.jobs.values() if job.stage in (QUEUED, FINISHED))


def _line_up(floor: Floor, job: Job, station: Station) -> None:
    """List a queued job for a dispatch if it may have one here, and for a move if it may need one."""
    if floor.waiting_for:
        floor.wake(station)
    if floor.unvouched:
        floor.unvouched.pop(job, None)
    if floor.gatekeepers and _passes_queue(floor, job, station):
        return
    if not (job.held or job.doubt or job.outcome) and station.name in job.stations:
        station.ranked_queue.add(job)
        if station.wanted_fixtures is not None:
            station.wanted_fixtures.add(job.fixtures)
        if station.idle:
            floor.awake[station] = None
        if station.working or len(job.stations) == 1:
            return
    floor.movers[job] = None


def _passes_queue(floor: Floor, job: Job, station: Station) -> bool:
    """A job starts at once at an outside station, and goes aside at any other if it may not begin its step."""
    if station.name not in job.stations:
        return False
    if station.outside:
        lift(floor, job)
        machine = station.machines[0]
        mount(floor, job, machine, ON_START[job.stage])
        job.started_at = floor.now if job.started_at is None else job.started_at
        machine.ends_at = max(machine.ends_at, station.return_of(job))
    elif not job.outcome and bars_step(floor, job, job.step) is not None:
        lift(floor, job)
        job.aside, station.aside[job] = True, None
    return station.outside or job.aside


def _must_wait_here(floor: Floor, job: Job) -> bool:
    """It cannot wait aside at its next station, since that is outside."""
    if job.outcome or job.next_step >= len(job.route) or not (job.held or bars_step(floor, job, job.next_step)):
        return False
    return all(floor.stations[name].outside for name in job.route[job.next_step].stations if name in floor.stations)


def leave_for_good(floor: Floor, job: Job, machine: Machine) -> None:
    """A finished job is taken off its machine without a move."""
    lift(floor, job)
    machine.sent_away.append(job.name)
    if machine.station.auto_ready:
        offer(floor, machine)


def bars_step(floor: Floor, job: Job, step: int) -> Bar | None:
    for constraint in floor.gatekeepers:
        if (bar := constraint.bars_step(job, step)) is not None:
            return bar
    return None


def join_backlog(floor: Floor, job: Job) -> None:
    """List an order for release, unless something bars that."""
    if job.held or job.doubt or (floor.gatekeepers and bars_release(floor, job) is not None):
        return
    key = floor.open_to_all.get(job.stations) or _way_in(floor, job)
    if (lane := floor.backlog.get(key)) is None:
        lane = floor.backlog[key] = floor.spare_lane or Lane(key)
        lane.key, floor.spare_lane = key, None
    job.lane = lane
    if floor.needed_by and floor.is_pressing(job.card):
        floor.pressing[job] = None
    lane.orders.add(job)
    if lane.products is not None:
        add_to_product(lane.products, job)


def bars_release(floor: Floor, job: Job) -> Bar | None:
    for constraint in floor.gatekeepers:
        if (bar := constraint.bars_release(job)) is not None:
            return bar
    return None


def _way_in(floor: Floor, job: Job) -> object:
    """All that decides whether an order finds a place."""
    if len(job.stations) == 1 and floor.stations[job.stations[0]].buffer is None:
        return job.stations[0]
    leg, later = ways.leg_of(floor, job, 0), ways.steps_after(job, 0)
    return leg, tuple([ways.ways_ahead(floor, job, later, [station.name]) for station, _ in leg if floor.can_deadlock])


def _leave_backlog(floor: Floor, job: Job) -> None:
    if (lane := job.lane) is not None:
        job.lane = None
        lane.orders.discard(job)
        if lane.products is not None:
            discard_from_product(lane.products, job)
        if not lane.orders.jobs:
            floor.spare_lane = floor.backlog.pop(lane.key)


def block(floor: Floor, job: Job, stations: list[Station]) -> None:
    """Have a job looked at again when one of these stations gains a place."""
    floor.blocked[job] = stations
    for station in stations:
        station.wanted_by[job] = None


def unblock(floor: Floor, job: Job) -> None:
    floor.movers.pop(job, None)
    for station in floor.blocked.pop(job, ()):
        del station.wanted_by[job]


def cast_doubt(floor: Floor, job: Job, doubt: Doubt, text: str) -> None:
    """Hold a job with an alarm, because the plant's reports leave its state unclear."""
    if job.doubt != "ambiguous":  # that one stands until a person ends it
        if job.doubt and job.doubt != doubt:
            floor.alarms.clear(job.doubt, job.name)
        job.doubt = doubt
        floor.alarms.sound(doubt, job.name, text)
    if job.stage == DISPATCHED and job.decision is not None:
        withdraw(floor, job.decision, "the job is held with an alarm")
    review(floor, job)


def end_doubt(floor: Floor, job: Job) -> None:
    if job.doubt:
        floor.alarms.clear(job.doubt, job.name)
        job.doubt = None


def job_changed(floor: Floor, job: Job) -> None:
    """Choices that the plant rejected for this job may be made again."""
    if floor.refusals.pop(job, None):
        floor.alarms.clear("rejected", job.name)
        review(floor, job)


# Machines


def refresh(floor: Floor, machine: Machine) -> None:
    """List a machine as idle or not. Call this after any change to what that depends on."""
    station = machine.station
    if floor.waiting_for:
        floor.wake(machine)
    if (
        not (machine.stage == READY and machine.up and (machine.job is None or machine.has_room()))
        or machine.reservation
        or machine.taken_out
        or machine.name in floor.unknown
    ):
        station.idle.pop(machine, None)
        return
    if machine not in station.idle:
        station.idle[machine] = None
        machine.idle_since = floor.now
    if station.ranked_queue.jobs:
        floor.awake[station] = None
    if station.wanted_by:
        floor.opened[station] = None


def offer(floor: Floor, machine: Machine) -> None:
    """A machine is ready without saying so: it never took its dispatch, or its station is `auto_ready`."""
    if machine.job is None or machine.station.pipeline > 1:  # else the rest of its batch is still there
        machine.stage = ON_FREEING[machine.stage]
    if machine.exit_moves and machine.station.pipeline > 1 and floor.entry_format > 1:
        settle_exits(floor, machine)  # it has room, so it will not say machine_ready when those jobs go
    refresh(floor, machine)


def machine_changed(floor: Floor, machine: Machine) -> None:
    """Choices that the plant rejected for this machine, or moves to its station, may be made again."""
    targets = {("dispatch", machine.name), ("move", machine.station.name)}
    for job, refused in list(floor.refusals.items()):
        if lifted := targets & refused.keys():
            for choice in lifted:
                del refused[choice]
            if not refused:
                del floor.refusals[job]
                floor.alarms.clear("rejected", job.name)
            review(floor, job)


def settle_exits(floor: Floor, machine: Machine) -> None:
    for move in machine.exit_moves:
        close_decision(floor, move)
    machine.exit_moves = ()


def settle_machine(floor: Floor, machine: Machine) -> None:
    """A machine has shown that it is past its last job, which answers what was still open for it."""
    settle_exits(floor, machine)
    if machine.reservation is not None:
        close_decision(floor, machine.reservation)
        machine.reservation = None
        if floor.shares:
            floor.stirred[machine] = None


# Open decisions


def close_decision(floor: Floor, decision: Decision) -> None:
    del floor.open[decision.id]
    if floor.withdrawals and (withdrawal := floor.withdrawals.pop(decision.id, None)):
        del floor.withdrawn_by[withdrawal.id]
    if floor.to_withdraw:
        floor.to_withdraw.pop(decision.id, None)


def withdraw(floor: Floor, decision: Decision, reason: str) -> None:
    """Take back an open decision. That frees nothing until the plant answers."""
    if not is_withdrawn(floor, decision):
        floor.take_back(floor.open[decision.id], reason)


def note_withdrawal(floor: Floor, withdrawal: Withdraw) -> None:
    floor.withdrawals[withdrawal.decision], floor.withdrawn_by[withdrawal.id] = withdrawal, withdrawal.decision


def is_withdrawn(floor: Floor, decision: Decision) -> bool:
    return decision.id in floor.withdrawals or decision.id in floor.to_withdraw


def overrule(floor: Floor, job: Job, reason: str) -> None:
    """Lift a job that is not where its open decision needs it. The decision is void, and its receiver is told so."""
    decision, machine = job.decision, job.machine
    untold = decision is not None and decision.id not in floor.withdrawals
    lift(floor, job)
    if decision is not None and untold:
        floor.take_back(decision, reason)
    if machine is not None and (isinstance(decision, Dispatch) or machine.station.auto_ready):
        offer(floor, machine)


def unrelease(floor: Floor, job: Job) -> None:
    """Put a job that never entered the shop back in the backlog, and free its card."""
    overrule(floor, job, "its release was rejected")
    job.stage, job.station, job.release = ON_UNRELEASE[job.stage], None, None
    job.visit = job.next_step = 0
    begin_step(job, 0)
    count_released(floor, job, -1)
    for constraint in floor.gatekeepers:
        constraint.job_released(job, is_undone=True)
    review(floor, job)


def recall(floor: Floor, job: Job) -> None:
    """Put a job back where it was before its open move."""
    origin, step, outcome_known = job.origin, job.step, job.stage != MOVING
    assert origin is not None
    release = job.release
    lift(floor, job)
    job.release = release  # it goes with the next first move, and the plant may yet reject it
    if not outcome_known:  # an exit does not begin a visit
        job.visit -= 1
        job.next_step = step
        begin_step(job, min(origin.step, len(job.route) - 1))  # the route may have been shortened since
    station = floor.stations.get(origin.station or "")
    machine = floor.machines.get(origin.machine or "")
    if machine is not None and machine.former is not None and machine.station is not station:
        machine = None
    job.station = station
    fit_time(job, station)
    if station is not None and origin.stage == QUEUED:
        enqueue(floor, job, station)
    elif machine is not None and may_still_hold(floor, machine):
        put_back_on(floor, job, machine)
    else:
        set_down(floor, job, station)


def is_set_down_at(machine: Machine, job: Job) -> bool:
    is_set_down = job.stage == FINISHED and job.machine is None
    return is_set_down and job.station is not None and job.station.name in (machine.station.name, machine.former)


def last_set_down(floor: Floor, machine: Machine) -> Job | None:
    """The job that last left a machine, if it is still without a move."""
    job = floor.jobs.get(machine.sent_away[-1]) if machine.sent_away else None
    return job if job is not None and is_set_down_at(machine, job) else None


def may_still_hold(floor: Floor, machine: Machine) -> bool:
    """Whether its last job can still lie on it. With `auto_ready` it was only taken to be ready."""
    has_asked = machine.ready and not (machine.station.auto_ready and floor.entry_format > 1)
    return machine.job is None and machine.reservation is None and not has_asked


def put_back_on(floor: Floor, job: Job, machine: Machine) -> None:
    """A lifted job that has finished blocks its machine again."""
    mount(floor, job, machine, ON_RECALL[job.stage])
    if floor.shares:  # it can spare a mounted fixture
        floor.stirred[machine] = None
    review(floor, job)
