"""Events that say how far a job has come. The plant is the truth: the state follows them, and notes any deviation."""

from dataclasses import replace

from taktline._engine.handlers import counts, people, recounts, visits
from taktline._engine.state import lifecycle, pieces, steps, strangers
from taktline._engine.state.book import ASSUMED, UNHEARD
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.notices import Deviation
from taktline._engine.state.stages import (
    BACKLOG,
    BUSY,
    DISPATCHED,
    FINISHED,
    LEAVING,
    MOVING,
    ON_FINISH,
    ON_START,
    ON_WORK,
    QUEUED,
    READY,
    RUNNING,
)
from taktline._messages import events
from taktline._messages.events import Refusal

_REPORTS = ("job_arrived", "job_started", "job_finished")
_AtMachine = events.JobStarted | events.JobFinished | events.JobPaused | events.SetupFinished | events.JobCounted
_FIRST_UNHEARD = {MOVING: 0, QUEUED: 1, DISPATCHED: 1, RUNNING: 2}  # of _REPORTS


def arrived(floor: Floor, event: events.JobArrived) -> None:
    job = floor.job(event.job)
    station = job.station if job.stage == MOVING else None
    if station is not None and station.name == event.station and (event.visit == job.visit or event.visit is None):
        lifecycle.arrive(floor, job, station)
    else:
        station = floor.station(event.station)
        _follow(floor, job, station, event.type, visits.locate(job, station, event.type, event.visit), event.visit)
    station.reports_arrivals = True
    if floor.refusals and job.station is station:
        lifecycle.job_changed(floor, job)
    if station.outside and job in station.queue:  # rerouted too late: work begins there on arrival
        pieces.note_visit(pieces.book_of(floor, job), job, job.visit, job.step, [station.name], UNHEARD)


def started(floor: Floor, event: events.JobStarted) -> None:
    job = floor.jobs.get(event.job)
    if job is not None and (machine := _awaited_from(job, event)) is not None:
        if job.notes is not None and job.stage == DISPATCHED:
            _time_setup(floor, job, machine)
        machine.reports_starts, job.started_at = True, floor.now
        begin_processing(floor, job, machine)
        if event.person is not None:
            people.runs(floor, job, machine, event.person)
    elif job is None and (parts := parts_meant(floor, event)):
        started(floor, replace(event, job=parts[0].name, visit=parts[0].visit))
    else:
        job, machine = floor.job(event.job), floor.machine(event.machine)
        in_doubt = job.doubt is not None  # then the machine was wrongly taken to be free, and has declined nothing
        if _follow_to(floor, job, machine, event.type, event.visit):
            begin_processing(floor, job, machine, keep_dispatched=in_doubt and floor.entry_format > 1)
            job.started_at = floor.now
            if event.person is not None:
                people.runs(floor, job, machine, event.person)
        machine.reports_starts = True


def _time_setup(floor: Floor, job: Job, machine: Machine) -> None:
    """Of a job and the rest of its load, whose setup is reported to be over."""
    for each in _dispatched_with(job, machine) if machine.others else (job,):
        notes = each.take_notes()
        if notes.setup_time is None and each.decision is not None:
            notes.setup_time = max(0.0, machine.station.worked(each.decision.at, floor.now) - notes.stood_still)
        notes.is_set_up, notes.stood_still = True, 0.0


def setup_finished(floor: Floor, event: events.SetupFinished) -> None:
    """A late one changes nothing, since whatever overtook it implies it."""
    job, machine = floor.job(event.job), floor.machine(event.machine)
    machine.reports_setups = True
    if _awaited_from(job, event) and job.stage == DISPATCHED and not (job.notes and job.notes.is_set_up):
        _time_setup(floor, job, machine)
        if (task := floor.crew.tasks.get(machine)) is not None and task.person is None:
            machine.stalled_at = None
        machine.ends_at = machine.end_of(_dispatched_with(job, machine), floor.now)
        floor.stirred[machine] = None


def counted(floor: Floor, event: events.JobCounted) -> None:
    job, machine = floor.job(event.job), floor.machine(event.machine)
    if not _awaited_from(job, event):
        if job.stage != QUEUED or job.station is not machine.station or job.started_at is None:
            return  # it is late, unless the job has been paused here
        if event.visit not in (None, job.visit):
            return
    notes = job.take_notes()
    notes.good, notes.scrap = max(notes.good, event.good or 0.0), max(notes.scrap, event.scrap or 0.0)
    done = notes.good + notes.scrap
    if job.stage == DISPATCHED and done:
        begin_processing(floor, job, machine)
    if job.stage == RUNNING and done and job.quantity and not machine.station.shared:
        left = steps.time_on(job, job.step, machine.station) * max(0.0, 1 - done / job.quantity)
        since = machine.stalled_at or (floor.now if machine.up else machine.down_at)
        machine.ends_at = machine.station.end_of(since, left / machine.speed)


def found_running(floor: Floor, job: Job, machine: Machine) -> None:
    """An account says so. It may be older than a dispatch that the machine has yet to take."""
    if (job.machine is machine and job.stage != FINISHED) or _follow_to(floor, job, machine, "job_started", None):
        begin_processing(floor, job, machine, keep_dispatched=floor.entry_format > 1)


def finished(floor: Floor, event: events.JobFinished) -> None:
    job = floor.jobs.get(event.job)
    if job is None or (machine := _awaited_from(job, event)) is None:
        _finished_unawaited(floor, event)
        return
    next_step = _next_step(job, job.step, event)
    if job.stage == DISPATCHED:
        stage = machine.stage  # it may have asked for work earlier in this very message
        begin_processing(floor, job, machine)
        machine.stage = stage
    _end_step(floor, job, machine, next_step, event)


def _finished_unawaited(floor: Floor, event: events.JobFinished) -> None:
    if event.job not in floor.jobs and (parts := parts_meant(floor, event)):
        _finish_parts(floor, parts, event)
        return
    if event.job not in floor.jobs and (book := pieces.recall_book(floor, event.job)) is not None:
        recounts.late_finish(floor, book, floor.machine(event.machine), event)
        return
    job, machine = floor.job(event.job), floor.machine(event.machine)
    station = _station_meant(floor, job, machine, event.type)
    verdict = _locate(job, station, event.type, event.visit)
    step = job.step if verdict == visits.PRESENT else verdict
    next_step = _next_step(job, step, event) if isinstance(step, int) else 0
    # A machine that was ready too early, or that runs another job by now, is not blocked by this one.
    gone = job.doubt == "unfinished" or (machine.job is not None and machine.job.stage == RUNNING)
    if not _follow(floor, job, station, event.type, verdict, event.visit):
        if verdict != visits.AMBIGUOUS and job.card.book is not None:
            recounts.late_finish(floor, job.card.book, machine, event)
        return
    if gone:
        lifecycle.overrule(floor, job, f"the job finished on {machine.name}")
        if floor.entry_format > 1:
            machine.sent_away.append(job.name)
    else:
        begin_processing(floor, job, machine)
    _end_step(floor, job, machine, next_step, event)


def note_unheard(floor: Floor, job: Job, visit: int, step: int) -> None:
    """The job may have done this step on a machine that is not known, and its job_finished may yet come."""
    pieces.note_visit(pieces.book_of(floor, job), job, visit, step, list(job.route[step].stations), UNHEARD)


def _end_unreported_visit(floor: Floor, job: Job) -> None:
    """The job has gone on without a job_finished. A machine that had it has evidently run it."""
    if job.stage in _FIRST_UNHEARD:
        machine = job.machine or floor.machines.get(job.ran_on or "")
        if machine is None:
            note_unheard(floor, job, job.visit, job.step)
            return
        pieces.note_visit(pieces.book_of(floor, job), job, job.visit, job.step, [machine.station.name], ASSUMED)
        if floor.on_operation is not None:
            floor.on_operation(counts.operation(floor, job, machine, None))
        if floor.entry_format > 1:
            machine.sent_away.append(job.name)


def _end_step(floor: Floor, job: Job, machine: Machine, next_step: int, event: events.JobFinished) -> None:
    if job.machine is not None:
        machine.station.in_process -= 1
        if floor.shares:
            floor.stirred[machine] = None
    book, stays = job.card.book, False
    if (
        not (event.good is None and event.scrap is None and event.rework is None and event.quantity is None)
        or event.outcome != "good"
        or (job.notes is not None and job.notes.scrap)
    ):
        book = pieces.book_of(floor, job)
    job.stage = ON_FINISH[job.stage]
    job.next_step = next_step
    job.blocked_at = floor.now
    if book is not None:
        floor.recheck_way(job)
        stays = counts.book_finish(floor, job, machine, event, book)
    elif floor.on_operation is not None:
        floor.on_operation(counts.operation(floor, job, machine, event.person))
    if job.links is not None and (job.step in job.links.remembered or job.next_step <= job.step) and not stays:
        steps.mark(floor, job, machine, job.next_step)
    if machine.others and machine.station.wanted_by:  # the others may now go back into this buffer
        floor.opened[machine.station] = None
    if floor.refusals:
        lifecycle.job_changed(floor, job)
        lifecycle.machine_changed(floor, machine)
    if stays:
        lifecycle.leave_for_good(floor, job, machine)
        lifecycle.begin_visit(job, job.step, job.visit + 1)
        lifecycle.join_queue(floor, job, machine.station)
    elif machine.stage == READY or floor.gatekeepers:
        lifecycle.review(floor, job)
    else:
        floor.movers[job] = None


def parts_meant(floor: Floor, event: events.JobStarted | events.JobFinished) -> list[Job]:
    """The jobs that a report is about, if it names a lot that has since been split on that machine."""
    machine = floor.machines.get(event.machine)
    if machine is None:
        return []
    if isinstance(event, events.JobStarted) and not _is_reserved_for(machine, event.job):
        return []  # only a start that beats the withdrawal of the lot's dispatch is news
    return [part for part in unfinished_parts(floor, machine, event.job) if event.visit in (None, part.visit)]


def _is_reserved_for(machine: Machine, lot: str) -> bool:
    return machine.reservation is not None and machine.reservation.job == lot


def unfinished_parts(floor: Floor, machine: Machine, lot: str) -> list[Job]:
    """Those that still have the step to do during which the lot was split, and have not begun it elsewhere."""
    return [
        part
        for name, visit in machine.split_lots.get(lot, {}).items()
        if (part := floor.jobs.get(name)) is not None
        and (part.visit, part.station) == (visit, machine.station)
        and (part.stage in (QUEUED, DISPATCHED) or (part.stage == RUNNING and part.machine is machine))
    ]


def _finish_parts(floor: Floor, parts: list[Job], event: events.JobFinished) -> None:
    for part in parts:
        _next_step(part, part.step, event)  # refuse before anything has changed
    for report in counts.spread(event, parts):
        finished(floor, report)


def _next_step(job: Job, step: int, event: events.JobFinished) -> int:
    if event.next_step is None:
        return step if event.outcome == "rework" else step + 1
    if event.next_step > len(job.route) + 1:  # one past the last skips all that remain
        raise Refusal("invalid", f"next_step: the route has {len(job.route)} steps, not {event.next_step}")
    if event.next_step - 1 <= step and event.outcome != "rework" and not event.rework:
        raise Refusal("impossible", f'next_step: only the outcome "rework" takes a job back to step {event.next_step}')
    return event.next_step - 1


def pauses_split_lot(floor: Floor, event: events.JobPaused) -> bool:
    """Whether it names a lot that has since been split, while the machine has a part of it or awaits it."""
    if event.job in floor.jobs or (machine := floor.machines.get(event.machine)) is None:
        return False
    return _is_reserved_for(machine, event.job) or bool(_running_parts(floor, machine, event.job))


def _running_parts(floor: Floor, machine: Machine, lot: str) -> list[Job]:
    return [part for part in unfinished_parts(floor, machine, lot) if part.stage == RUNNING]


def _pause_parts(floor: Floor, machine: Machine, event: events.JobPaused) -> None:
    if _is_reserved_for(machine, event.job):
        lifecycle.settle_machine(floor, machine)
        lifecycle.refresh(floor, machine)
    for part in _running_parts(floor, machine, event.job):  # it may have been dispatched elsewhere meanwhile
        take_off(floor, part, machine, f"paused the lot {event.job}")


def paused(floor: Floor, event: events.JobPaused) -> None:
    if pauses_split_lot(floor, event):
        _pause_parts(floor, floor.machine(event.machine), event)
        return
    job, machine = floor.job(event.job), floor.machine(event.machine)
    if event.done is not None and job.quantity is not None and event.done > job.quantity:
        raise Refusal("impossible", f"done: job {job.name!r} has {job.quantity:g} pieces, not {event.done:g}")
    if not (_awaited_from(job, event) or _follow_to(floor, job, machine, event.type, event.visit)):
        return
    if job.machine not in (None, machine):
        return  # an echo: the remainder has since been given to another machine
    remaining = job.time
    if event.done is not None and job.quantity:
        remaining = steps.time_on(job, job.step, machine.station) * (1 - event.done / job.quantity)
    elif job.stage == RUNNING:
        remaining = min(job.time, machine.remaining(floor.now) * machine.speed)
    if job.machine is not None:
        machine.family = job.family
    lifecycle.lift(floor, job)
    if floor.entry_format > 1:
        machine.sent_away.append(job.name)
    lifecycle.set_time(job, remaining)
    lifecycle.enqueue(floor, job, machine.station)


def left(floor: Floor, event: events.JobLeft) -> None:
    job = floor.job(event.job)
    if job.stage == BACKLOG:
        raise Refusal("impossible", f"job {job.name!r} has not been released, so it cannot leave; cancel the order")
    if job.stage != LEAVING:
        floor.notify(Deviation(job.name, f"left the shop at step {job.step + 1} before its exit was decided"))
    if not job.outcome:  # else it may have been taken off its machine unfinished
        _end_unreported_visit(floor, job)
    _take_along(floor, job)
    lifecycle.close(floor, job, job.outcome or "good")


def buffer_account(floor: Floor, event: events.BufferState) -> None:
    station = floor.station(event.station)
    if station.outside:
        return
    strangers.note(floor, strangers.in_buffer(station.name), [name for name in event.jobs if name not in floor.jobs])
    for job in filter(None, map(floor.jobs.get, event.jobs)):
        if job.stage == MOVING and job.station is station:
            if floor.entry_format == 1 or not _may_still_be_on_machine(floor, job, station):
                lifecycle.arrive(floor, job, station)
        elif job.origin is None or job.origin.station != station.name:  # else it has yet to be taken away
            try:
                verdict = visits.locate(job, station, event.type, None)
            except Refusal as refusal:
                lifecycle.cast_doubt(floor, job, "ambiguous", f"{refusal}, yet the job is in its buffer")
                continue
            if verdict != visits.PRESENT or job.station is not station or job.doubt == "missing":
                _follow(floor, job, station, event.type, verdict, None)
    lifecycle.restore_turns(floor)
    listed = {name: index for index, name in enumerate(event.jobs)}
    for job in list(station.queue):
        if job.name not in listed and not job.doubt:
            lifecycle.cast_doubt(floor, job, "missing", f"job {job.name} is not in the buffer of {station.name}")
    if station.in_order and station.queue:
        for job in sorted(station.queue, key=lambda job: listed.get(job.name, len(listed))):
            job.position = floor.count()
            station.queue.move_to_end(job)
        lifecycle.review(floor, next(iter(station.queue)))


def _may_still_be_on_machine(floor: Floor, job: Job, station: Station) -> bool:
    """A job that goes back into the buffer that it came from is in the older accounts of that buffer too.

    A machine that holds several jobs, or never asks for work, does not show when one has gone. Then only job_arrived
    counts, unless the station has never sent that.
    """
    machine = None if job.origin is None else floor.machines.get(job.origin.machine or "")
    if machine is None or machine.station is not station:
        return False
    is_silent = station.shared or station.auto_ready
    return (machine.job is None and machine.stage == BUSY) or (is_silent and station.reports_arrivals)


def flag_missing(floor: Floor, names: list[str]) -> None:
    """Hold dispatched jobs that are neither in their buffer nor known to be on their machine. They may well be done.

    One that was on its way into the shop goes back to the backlog, until someone vouches for it.
    """
    for job in map(floor.jobs.__getitem__, names):
        if (machine := job.machine) is None:
            lifecycle.unrelease(floor, job)
            continue
        take_off(floor, job, machine, "does not have it")
        text = f"job {job.name} is neither in the buffer of {machine.station.name} nor reported on {machine.name}"
        lifecycle.cast_doubt(floor, job, "missing", text)


def begin_processing(floor: Floor, job: Job, machine: Machine, keep_dispatched: bool = False) -> None:
    """A job that is at the machine's station is being processed on that machine."""
    jobs: tuple[Job, ...] = (job,)
    if job.machine is not machine:
        _start_elsewhere(floor, job, machine, keep_dispatched)
    elif job.stage == RUNNING:
        return
    else:
        assert job.decision is not None
        machine.taken = job.decision.id
        lifecycle.close_decision(floor, job.decision)
        if machine.others:  # the start of one job of a batch is the start of all
            jobs = _dispatched_with(job, machine)
        machine.stage = ON_WORK[machine.stage]
    for each in jobs:
        each.stage, each.decision = ON_START[each.stage], None
        if each.latest_start is not None:
            steps.note_late_start(floor, each)
    if machine.station.simple:
        machine.ends_at = floor.now + job.time
    else:
        machine.ends_at = machine.end_of(jobs, floor.now)
    if machine.station.constraints:
        for constraint in machine.station.constraints:
            constraint.started(machine, jobs)
    if floor.shares:
        floor.stirred[machine] = None
    if machine.family != job.family:
        machine.family, machine.announced = job.family, None
    machine.down_at = floor.now


def _start_elsewhere(floor: Floor, job: Job, machine: Machine, keep_dispatched: bool) -> None:
    """Put a job on a machine to which it was not dispatched."""
    if job.aside:
        floor.notify(Deviation(job.name, f"started on {machine.name} before its components or material had come"))
    elif job.decision is not None or machine.job is not None:
        floor.notify(Deviation(job.name, f"started on {machine.name}, where it was not dispatched"))
    lifecycle.overrule(floor, job, f"the job started on {machine.name}")
    make_room(floor, machine, f"started job {job.name}", keep_dispatched=keep_dispatched)
    lifecycle.mount(floor, job, machine, ON_START[job.stage])
    if machine.others and not machine.station.shared:  # it goes before the one that awaits its turn
        machine.job, machine.others = job, machine.jobs[:-1]


def _dispatched_with(job: Job, machine: Machine) -> tuple[Job, ...]:
    return tuple(each for each in machine.jobs if each.decision is job.decision)


def make_room(floor: Floor, machine: Machine, evidence: str, *, keep_dispatched: bool, all_jobs: bool = False) -> None:
    """A machine has a job that was not dispatched to it, and so lacks those that we thought.

    The job joins a batch, and enters a pipeline in place of the one awaited. With `keep_dispatched`, an open dispatch
    stands: the machine may yet take it, so its job must go to no other.
    """
    if keep_dispatched:
        lifecycle.settle_exits(floor, machine)
    else:
        lifecycle.settle_machine(floor, machine)
    station = machine.station
    for job in machine.jobs:
        displaced = all_jobs or not station.shared or job.stage == (DISPATCHED if station.pipeline > 1 else FINISHED)
        if displaced and not (keep_dispatched and job.stage == DISPATCHED):
            take_off(floor, job, machine, evidence)


def take_off(floor: Floor, job: Job, machine: Machine, evidence: str, *, taken: bool = False) -> None:
    """`taken` says that the machine did take up the job's dispatch."""
    stage = job.stage
    if taken and job.decision is not None:
        machine.taken = job.decision.id
    lifecycle.lift(floor, job)
    if stage == FINISHED:
        lifecycle.set_down(floor, job, machine.station)
        return
    lifecycle.enqueue(floor, job, machine.station)
    if taken or stage == RUNNING:
        note_unheard(floor, job, job.visit, job.step)
    if (taken or stage == RUNNING) and not job.outcome:
        job.ran_on = machine.name
        text = f"{machine.name} {evidence} without finishing job {job.name}; resume, correct or cancel the job"
        lifecycle.cast_doubt(floor, job, "unfinished", text)


def _awaited_from(job: Job, event: _AtMachine) -> Machine | None:
    """The job's machine, if this is a report that was awaited from it."""
    machine = job.machine
    if machine is None or machine.name != event.machine or job.stage == FINISHED:
        return None
    return machine if event.visit == job.visit or event.visit is None else None


def _station_meant(floor: Floor, job: Job, machine: Machine, kind: str) -> Station:
    """A machine's report may have been made before it changed stations."""
    if machine.former is None or job.machine is machine or (former := floor.stations.get(machine.former)) is None:
        return machine.station
    is_owed = job.name in machine.sent_away and (kind, former.name) in job.owed
    return former if is_owed or (job.ran_on == machine.name and job.station is former) else machine.station


def _locate(job: Job, station: Station, kind: str, visit: int | None) -> visits.Verdict:
    verdict = visits.locate(job, station, kind, visit)
    if verdict == visits.AMBIGUOUS and job.doubt == "unfinished" and job.station is station and visit is None:
        return visits.PRESENT  # the very report whose absence raised the doubt
    return verdict


def _follow_to(floor: Floor, job: Job, machine: Machine, kind: str, visit: int | None) -> bool:
    station = _station_meant(floor, job, machine, kind)
    return _follow(floor, job, station, kind, _locate(job, station, kind, visit), visit)


def _follow(floor: Floor, job: Job, station: Station, kind: str, verdict: visits.Verdict, visit: int | None) -> bool:
    """Bring a job to the station where a report places it. False if the report is not about its present visit."""
    if verdict == visits.OWED:
        index = job.owed.index((kind, station.name))
        job.owed = job.owed[:index] + job.owed[index + 1 :]
        return False
    if verdict == visits.PAST:
        return False
    if verdict == visits.AMBIGUOUS:
        text = (
            f"{kind} at {station.name} fits more than one visit of job {job.name}, or none; resume or correct the job"
        )
        lifecycle.cast_doubt(floor, job, "ambiguous", text)
        return False

    if job.doubt == "missing" or (job.doubt == "unfinished" and (kind != "job_arrived" or verdict != visits.PRESENT)):
        lifecycle.end_doubt(floor, job)
        lifecycle.review(floor, job)
    if isinstance(verdict, int):
        floor.notify(
            Deviation(job.name, f"turned up at step {verdict + 1}, at {station.name}, before it was sent there")
        )
        if job.station is not None and job.stage in _FIRST_UNHEARD:
            job.owed += tuple((report, job.station.name) for report in _REPORTS[_FIRST_UNHEARD[job.stage] :])
        skipped = verdict - (job.step + 1 if job.stage in _FIRST_UNHEARD else job.next_step)
        _end_unreported_visit(floor, job)
        _take_along(floor, job)
        for each in range(skipped):
            note_unheard(floor, job, job.visit + 1 + each, verdict - skipped + each)
        if job.stage == BACKLOG:
            lifecycle.take_card(floor, job)
        lifecycle.begin_visit(job, verdict, visit or job.visit + 1 + skipped)
    elif job.station is not station:
        floor.notify(Deviation(job.name, f"is at {station.name}, not at the alternative it was sent to"))
        if job.stage == MOVING:
            lifecycle.lift(floor, job)
        else:
            lifecycle.overrule(floor, job, f"the job is at {station.name}")
    elif job.stage == MOVING:
        lifecycle.lift(floor, job)
    else:
        return True
    if kind in ("job_started", "job_finished") and not station.auto_arrive:
        job.owed += (("job_arrived", station.name),)
    lifecycle.join_queue(floor, job, station)
    return True


def _take_along(floor: Floor, job: Job) -> None:
    """Lift a job that has gone further."""
    machine = job.machine
    if machine is not None and job.stage != FINISHED:
        if job.stage == DISPATCHED:
            stage = machine.stage  # it may have asked for work earlier in this very message
            begin_processing(floor, job, machine)  # and with it the rest of its batch
            machine.stage = stage
        steps.mark(floor, job, machine, job.step + 1)
    lifecycle.lift(floor, job)
    if machine is not None:
        machine.family = job.family
        if machine.station.auto_ready:
            lifecycle.offer(floor, machine)
