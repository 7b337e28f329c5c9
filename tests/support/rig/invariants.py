"""What must hold after every message. It is counted afresh from the jobs, not read from the engine's indexes."""

from collections import Counter
from math import isclose

from rig.bench import stored_form
from taktline._engine import snapshot
from taktline._engine.handlers.effects import apply_decision
from taktline._engine.state.ways import goes_one_way
from taktline._journal.recovery import apply_causes, recover
from taktline._messages.decisions import decision_from_data


class Auditor:
    """Follows a Bench through its journal, as a recovery would."""

    def __init__(self, bench):
        self.bench = bench
        self.follower = recover(bench.journal)
        self.seq = bench.journal.last_seq

    def check(self):
        bench = self.bench
        for entry in bench.journal.entries(self.seq):
            apply_causes(self.follower, entry)
            for decision in entry.decisions:
                keeps_to_the_limits(self.follower, decision)
                apply_decision(self.follower, decision_from_data(decision))
        self.seq = bench.journal.last_seq
        each_job_is_in_one_place(bench.floor)
        for name in [*bench.floor.jobs, *bench.floor.machines]:
            assert bench.why(name), f"{name} waits without a reason"
        assert not any(kind == "policy" for kind, _ in bench.alarms), bench.engine.alarms

        live = bench.state
        assert stored_form(self.follower) == live, "the recovered state differs"
        if self.seq % 5 == 0:  # and from a snapshot, which is slower
            self.follower = snapshot.restore(live)
            assert _observable(self.follower) == _observable(bench.floor), "the recovered state differs"


def _observable(floor):
    """Every plain field, whether or not a snapshot remembers to store it."""

    def plain(thing):
        names = [name for name in dir(thing) if not name.startswith("_")]
        return {name: value for name in names if isinstance(value := getattr(thing, name), str | int | float)}

    return floor.cards, [
        plain(each) for each in [*floor.jobs.values(), *floor.machines.values(), *floor.stations.values()]
    ]


def each_job_is_in_one_place(floor):
    assert floor.has_loose_ends or not floor.loose_ends(), "the engine would overlook a loose end"
    for job in floor.jobs.values() if floor.can_deadlock else ():
        assert job in floor.may_turn_back or goes_one_way(floor, job), f"{job.name} is wrongly taken to flow one way"
    assert all(floor.jobs.get(job.name) is job for job in floor.may_turn_back), "a closed job is still listed"
    places = Counter(job.name for station in floor.stations.values() for job in [*station.queue, *station.aside])
    places.update(job.name for machine in floor.machines.values() for job in machine.jobs)
    places.update(job.name for lane in floor.backlog.values() for job in lane.orders.jobs)
    assert places.keys() <= floor.jobs.keys(), "a closed job is still in a place"
    for name, job in floor.jobs.items():
        listed = job.stage in ("queued", "dispatched", "running") or job.machine is not None
        listed |= job.stage == "backlog" and not (
            job.held or job.doubt or job in floor.refusals or job in floor.unvouched or _may_wait(floor, job)
        )
        assert places[name] == listed, f"{name} is {job.stage}, and in {places[name]} places"
    for station in floor.stations.values():
        stages = Counter(job.stage for job in floor.jobs.values() if job.station is station and not job.aside)
        assert (len(station.queue), station.inbound) == (stages["queued"], stages["moving"]), "a count is wrong"
        assert station.in_process == stages["dispatched"] + stages["running"], "a count is wrong"
    assert floor.cards == len(_cards(floor)), "a card is lost"
    for card in {job.card for job in floor.jobs.values() if job.card.book is not None}:
        book, left = (
            card.book,
            [1 if job.quantity is None else job.quantity for job in card.jobs if job.outcome != "scrap"],
        )
        accounted = book.good + book.scrapped + book.missing + book.cancelled + sum(left)
        assert isclose(book.ordered + book.added, accounted, abs_tol=1e-6), f"the pieces of {book.name} do not add up"
    for person in floor.crew.people.values():
        assert sum(task.share for task in person.tasks) <= 1 + 1e-9, f"{person.name} is assigned twice"


def _may_wait(floor, job):
    book, product = job.card.book, floor.shop.products.get(job.product)
    for name, pieces in product.components.items() if product else ():
        if name in floor.stocks and floor.stocks[name].on_hand < pieces * job.quantity:
            return True
    return book is not None and job.lane is None and bool(book.needs or book.not_before.get(0, 0) > floor.now)


def _cards(floor):
    return {job.card: job.product for job in floor.jobs.values() if job.stage != "backlog"}


def keeps_to_the_limits(floor, decision):
    job = floor.jobs.get(decision["job"])
    if decision["type"] == "release" and job.card not in _cards(floor) and decision["policy"] != "engine":
        limit = floor.shop.policies.release.parameters.get("cards")
        in_use = list(_cards(floor).values())
        if isinstance(limit, dict):
            in_use, limit = [each for each in in_use if each == job.product], limit.get(job.product)
        assert limit is None or len(in_use) < limit, "a release exceeds the cards"
    elif decision["type"] == "move" and decision["to"] is not None and not decision.get("aside"):
        station = floor.stations[decision["to"]]
        there = [each for each in floor.jobs.values() if each.station is station and each.stage in ("queued", "moving")]
        there = [each for each in there if not each.aside]
        free = [each for each in station.machines if each.up and (each.jobs == (job,) or _asks_with_room(each))]
        buffer = station.spec.buffer
        if job.machine in station.machines and all(each.stage == "finished" for each in job.machine.jobs):
            return  # it goes back into the buffer that it came from
        if any(all(_is_for_another(other, each) for other in there) for each in free):
            return  # it goes straight to a machine that none of those can use
        assert buffer is None or len(there) < buffer + len(free), "a move exceeds a buffer"
    elif decision["type"] == "dispatch":
        machine = floor.machines[decision["machine"]]
        assert (_asks_with_room(machine), machine.up) == (True, True), "a dispatch to a machine that is not free"
        jobs = [floor.jobs[name] for name in decision.get("jobs", [job.name])]
        for each in jobs:
            assert (each.stage, each.station, each.held, each.outcome) == ("queued", machine.station, False, None)
            assert each.family == job.family in machine.station.spec.may_run.get(machine.name, [job.family])
            assert machine.name in (each.route[each.step].machines or [machine.name])
        batch = machine.station.spec.batch
        pieces = batch is not None and batch.count == "pieces"
        size = sum(each.quantity if pieces and each.quantity is not None else 1 for each in jobs)
        assert size <= (batch.most if batch else 1), "a dispatch overloads a machine"


def _is_for_another(job, machine):
    step, station = job.route[job.step], machine.station
    batch, allowed = station.spec.batch, station.spec.may_run.get(machine.name, [job.family])
    too_large = batch is not None and batch.size_of(job.quantity) > batch.limits(step.batch)[1]
    barred = machine.name not in (step.machines or [machine.name]) or job.tie not in (None, machine.name)
    leaving = bool(job.outcome) or station.name not in step.stations
    return job.stage == "queued" and (too_large or barred or leaving or job.family not in allowed)


def _asks_with_room(machine):
    return machine.ready and len(machine.jobs) < machine.station.spec.pipeline
