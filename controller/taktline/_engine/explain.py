"""Nothing waits without a reason: the reason, in words, for any job or machine."""

from taktline._engine.constraints.people import shortage_of
from taktline._engine.constraints.regrouping import Regrouping
from taktline._engine.deciding import deadlock, offers, places
from taktline._engine.engine import Engine
from taktline._engine.state import lifecycle, ways
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.stages import BACKLOG, DISPATCHED, FINISHED, LEAVING, MOVING, RUNNING
from taktline._shop.times import format_moment


def why_job(engine: Engine, job: Job) -> str | None:
    """What a job is doing or waiting for. None would mean that the engine has overlooked it."""
    floor = engine.floor
    if job.doubt and not job.outcome:
        return f"held with an alarm: {floor.alarms.standing[job.doubt, job.name].text}"
    if job.decision is not None and lifecycle.is_withdrawn(floor, job.decision):
        what = f"start on {job.machine.name}" if job.machine and job.stage == DISPATCHED else "move"
        return f"its {what} is called off, and that has yet to be confirmed"
    if job.stage == LEAVING:
        return "on its way out; its card is free once it is reported to have left"
    if job.machine is not None and job.stage != FINISHED:
        if (lack := _lack_at(floor, job.machine)) is not None:
            return f"on {job.machine.name}, {lack}"
        if (station := job.machine.station).outside:
            back = format_moment(station.return_of(job), floor.now, floor.shop.zone, floor.shop.start)
            return f"at {station.name} until about {back}"
        doing = "dispatched to" if job.stage == DISPATCHED else "in process on"
        return f"{doing} {job.machine.name}{'' if job.machine.up else ', which is down'}"
    if job.stage == MOVING and job.station is not None:
        return f"on its way to {job.station.name}"
    if (step := places.step_to_move_to(job)) != places.STAYS:
        return _why_not_moved(engine, job, step)
    if job.held and not job.outcome:
        return "held"
    if job.stage == BACKLOG:
        if (bar := lifecycle.bars_release(floor, job)) is not None:
            return f"not released: {bar}"
        if floor.release_paused:
            return f"not released: release is paused {floor.release_paused}"
        if job.lane is not None and not places.has_entrance(floor, job.lane):
            return f"not released: {_no_place(floor, job, 0, places.entrances(floor, job))}"
        wait = engine.release_wait
        return None if wait is None else f"not released by {engine.policies.release.name}: {wait}"
    if job.aside and job.station is not None and (bar := lifecycle.bars_step(floor, job, job.step)) is not None:
        return f"set aside at {job.station.name}, {bar}"
    return None if job.station is None else _why_queued(engine, job, job.station)


def _lack_at(floor: Floor, machine: Machine) -> str | None:
    task = floor.crew.tasks.get(machine)
    if task is None or (shortage := shortage_of(floor, task)) is None:
        return None
    if (bar := offers.gate(machine, pinned=True)) is not None:
        return str(bar)
    return f"running unstaffed and {shortage}" if machine.stalled_at is None else str(shortage)


def _why_not_moved(engine: Engine, job: Job, step: int) -> str | None:
    floor = engine.floor
    if step == places.EXIT:
        bar = places.bars_move(floor, job, None)
        return None if bar is None else str(bar)
    if job in engine.waits:
        return f"not moved by {engine.policies.routing.name}: {engine.waits[job]}"
    if places.destinations(floor, job, step):
        return None
    doing = f"blocks {job.machine.name}" if job.machine else "waits for a move"
    bars = [places.bars_move(floor, job, station) for station, _ in ways.leg_of(floor, job, step)]
    reasons = [str(bar) for bar in bars if bar is not None]
    if len(reasons) < len(bars) or not bars:
        reasons.insert(0, _no_place(floor, job, step, places.with_a_place(floor, job, step)))
    return f"{doing}: {'; '.join(reasons)}"


def _no_place(floor: Floor, job: Job, step: int, with_a_place: list[ways.Target]) -> str:
    if not with_a_place:
        return f"no place at {' or '.join(job.route[step].stations)}"
    circle = deadlock.closed_by(floor, job, step, with_a_place[0])
    return f"taking the last place at {with_a_place[0][0].name} could deadlock {' and '.join(circle)}"


def why_unfit(job: Job, station: Station) -> str | None:
    """Why no machine of its station can ever run a job, and what to do about it."""
    if not station.constraints or any(ways.unfit(job, job.step, each) is None for each in station.machines):
        return None
    if _awaited(station):
        return None
    return f"{ways.unfit(job, job.step, station.machines[0])}; change the order or correct its place"


def _awaited(station: Station) -> list[str]:
    """The machines that have yet to join it."""
    here = {machine.name for machine in station.machines}
    return [name for name in station.spec.machines if name not in here]


def _why_queued(engine: Engine, job: Job, station: Station) -> str | None:
    if (bar := ways.kept_in_queue(job, station)) is not None:
        return str(bar)
    if cause := why_unfit(job, station):
        return f"queued at {station.name}, where {cause}"
    fit = [machine for machine in station.machines if ways.unfit(job, job.step, machine) is None]
    idle = [machine for machine in station.idle if machine in fit]
    if not fit and (awaited := _awaited(station)):
        return f"queued at {station.name}, waiting for {' or '.join(awaited[:8])} to come free and join it"
    if not idle and len(fit) < len(station.machines):
        names = " or ".join(machine.name for machine in fit[:8])
        return f"queued at {station.name} for {names}, {'to which it is tied' if job.tie else 'as no other may run it'}"
    if not idle:
        absent = "down or taken out" if any(machine.taken_out for machine in station.machines) else "down"
        cause = "no machine is free" if station.working else f"every machine is {absent}"
        if all(machine.name in engine.floor.unknown for machine in station.machines):
            cause = "every machine is unknown"
        pin = engine.floor.pins.get(job)
        return f"queued at {station.name}, where {cause}{f'; set to run next {pin.stamp}' if pin else ''}"
    if engine.floor.shares and all(bars := [offers.obstacle(machine, job) for machine in idle]):
        return f"queued at {station.name}, {bars[0]}"
    reasons = [why_machine(engine, machine) for machine in idle]
    return None if None in reasons else f"queued at {station.name}; {idle[0].name} is {reasons[0]}"


def why_machine(engine: Engine, machine: Machine) -> str | None:
    """What a machine is doing or waiting for. None would mean that it idles beside legal work."""
    floor, station, job = engine.floor, machine.station, machine.job
    if machine.name in floor.unknown:
        return f"unknown: {floor.unknown[machine.name]}{f'; last known to have {job.name}' if job else ''}"
    if not machine.up:
        return "down"
    if station.outside:
        return f"outside, with {len(machine.jobs)} jobs"
    if job is not None and (lack := _lack_at(floor, machine)) is not None:
        return f"has {job.name}, {lack}"
    if job is not None and machine not in station.idle:
        job = min(machine.jobs, key=lambda each: (DISPATCHED, RUNNING, FINISHED).index(each.stage))
        if job.stage == RUNNING:
            return f"processing {', '.join(each.name for each in machine.jobs if each.stage == RUNNING)}"
        return f"{'blocked by' if job.stage == FINISHED else 'waiting to start'} {job.name}: {why_job(engine, job)}"
    if machine.reservation is not None:
        return f"reserved: the start of {machine.reservation.job} is called off, and that has yet to be confirmed"
    if machine.taken_out:
        return f"taken out {machine.taken_out}"
    if not machine.ready:
        return "not ready: it said machine_unready" if machine.declined else "not ready: waiting for machine_ready"
    if (joining := floor.constraint(Regrouping).gate(machine)) is not None:
        return f"takes no new job: {joining}"
    if not station.queue:
        return "idle: no job is waiting"
    if machine in engine.waits and floor.shares and str(engine.waits[machine]).startswith("waiting for "):
        return f"idle: {engine.waits[machine]}"
    if machine in engine.waits:
        return f"idle by choice of {engine.policies.dispatch[station.name].name}: {engine.waits[machine]}"
    first = lifecycle.first_in_queue(floor, station)
    if not station.ranked_queue.jobs or (station.in_order and first not in station.ranked_queue.jobs):
        return f"idle: {first.name} and any behind it are held or must be moved elsewhere"
    bar = offers.why_not(machine)
    return None if bar is None else f"idle: {bar}"
