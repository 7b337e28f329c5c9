"""The floor as plain data, and back. The keys here are part of the journal's stored format."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, astuple
from operator import attrgetter, itemgetter
from typing import Any, cast

from taktline._engine.constraints.catalogue import new_floor
from taktline._engine.constraints.fixtures import Fixtures
from taktline._engine.constraints.needs import Needs
from taktline._engine.constraints.people import People
from taktline._engine.constraints.refusals import Refusals
from taktline._engine.constraints.stocks import Stocks
from taktline._engine.constraints.vouching import Vouching
from taktline._engine.state import lifecycle, pieces, steps
from taktline._engine.state.book import book_from_data
from taktline._engine.state.crew import Task
from taktline._engine.state.floor import ENTRY_FORMAT, Card, Floor, Job, Pin, Stamp
from taktline._engine.state.notices import Alarm
from taktline._engine.state.schedule import Schedule
from taktline._engine.state.stages import (
    BACKLOG,
    BUSY,
    DECLINED,
    FINISHED,
    MOVING,
    QUEUED,
    READY,
)
from taktline._messages.decisions import Decision, Release, Withdraw, decision_from_data, decision_to_data
from taktline._messages.events import OrderCreated, SchedulePublished
from taktline._messages.wire import event_to_data, parse_event
from taktline._shop.fields import FROM_THE_PLANT
from taktline._shop.links import Links, links_of
from taktline._shop.model import Shop, Station, Step
from taktline._shop.people import Attendance, Manning

_FLOOR = ("now", "counter", "last_decision", "release_memory", "routing_memory")
_STATION = ("arrivals", "arrived_work", "first_arrival", "reports_arrivals")
_MACHINE = (
    *("stage", "up", "family", "announced", "idle_since", "ends_at", "down_at", "memory"),
    *("run_family", "run_left", "taken", "reports_starts", "reports_setups", "stalled_at", "quiet_since"),
)
_ORDER = ("name", "product", "lot_family", "due", "priority", "weight", "quantity", "created_at", "number")
_PROGRESS = (
    *("stage", "step", "next_step", "visit", "family", "time", "arrived_at", "position", "blocked_at"),
    *("held", "doubt", "outcome", "started_at", "ran_on", "aside"),
)
_NOTES = ("good", "scrap", "person", "is_set_up", "setup_time", "stood_still")


def dump(floor: Floor) -> dict[str, Any]:
    """The stored part of the state, between two messages. Equal floors give equal data."""
    data = capture(floor)
    data["shop"] = floor.shop.as_data()
    data["routes"] = [
        [step.model_dump(mode="json", by_alias=True, exclude_none=True) for step in route] for route in data["routes"]
    ]
    data["jobs"]["order"] = list(map(event_to_data, data["jobs"]["order"]))
    if floor.schedule is not None:
        data["schedule"] = {**event_to_data(floor.schedule.event), "at": floor.schedule.published_at}
    return data


def capture(floor: Floor) -> dict[str, Any]:
    """The same for a copy in this process, with no schedule. What never changes stays an object, which is quicker."""
    jobs = list(floor.jobs.values())
    routes: dict[tuple[Step, ...], int] = {}
    by_identity: dict[int, int] = {}  # most jobs share their product's route, and hashing a route is slow
    for job in jobs:
        if id(job.route) not in by_identity:
            by_identity[id(job.route)] = routes.setdefault(job.route, len(routes))
    times: dict[tuple[float, ...], int] = {}
    numbers = {
        "route": [by_identity[id(job.route)] for job in jobs],
        "times": [times.setdefault(job.times, len(times)) for job in jobs],
    }
    return {
        "format": ENTRY_FORMAT,
        **_fields(floor, _FLOOR),
        "shop": floor.shop,
        "routes": list(routes),
        "times": list(times),
        "jobs": _dump_jobs(floor, jobs) | numbers,
        "stations": {
            name: {
                **_fields(station, _STATION),
                "idle": [machine.name for machine in station.idle],
                "queue": [job.name for job in station.queue],
            }
            for name, station in floor.stations.items()
        },
        "machines": {
            name: {
                **_fields(machine, _MACHINE),
                "sent_away": list(machine.sent_away),
                "reservation": _id(machine.reservation),
                "exit_moves": [move.id for move in machine.exit_moves],
                "jobs": [job.name for job in machine.jobs],
                "split_lots": {lot: dict(parts) for lot, parts in machine.split_lots.items()},
                "taken_out": machine.taken_out and astuple(machine.taken_out),
            }
            for name, machine in floor.machines.items()
        },
        "open": [decision_to_data(decision) for _, decision in sorted(floor.open.items())],
        "withdrawals": [decision_to_data(decision) for _, decision in sorted(floor.withdrawals.items())],
        "strangers": dict(floor.strangers),
        "alarms": [asdict(alarm) for alarm in floor.alarms],
        "pins": [(job.name, pin.machine, astuple(pin.stamp)) for job, pin in floor.pins.items()],
        "unknown": dict(floor.unknown),
        "books": sorted(card.first.name for card in floor.books.values()),
        **_dump_crew(floor),
        **_dump_regrouping(floor),
        "stocks": {name: stock.as_data() for name, stock in floor.stocks.items()},
        "unvouched": [job.name for job in floor.unvouched],
        "release_paused": floor.release_paused and astuple(floor.release_paused),
        "acknowledged": [(*key, since, astuple(stamp)) for key, (since, stamp) in floor.acknowledged.items()],
    }


def _dump_jobs(floor: Floor, jobs: list[Job]) -> dict[str, list[Any]]:
    """A list for each field, which is far quicker to write and read than a table for each job."""
    names = _ORDER + _PROGRESS
    rows = list(map(attrgetter(*names), jobs))
    return {
        **{name: list(map(itemgetter(place), rows)) for place, name in enumerate(names)},
        "order": [job.order for job in jobs],
        "marks": [[(step, *mark) for step, mark in sorted(job.marks.items())] if job.marks else () for job in jobs],
        "card": [job.card.first.name for job in jobs],
        "station": [job.station and job.station.name for job in jobs],
        "machine": [job.machine and job.machine.name for job in jobs],
        "decision": [job.decision and job.decision.id for job in jobs],
        "release": [job.release and decision_to_data(job.release) for job in jobs],
        "origin": [job.came_from for job in jobs],
        "past": [sorted(job.past) if job.past else () for job in jobs],
        "owed": [job.owed for job in jobs],
        "notes": [job.notes and _fields(job.notes, _NOTES) for job in jobs],
        "book": [job.card.book.as_data() if job.card.book and job is job.card.first else None for job in jobs],
        "refusals": [[(*choice, at) for choice, at in floor.refusals.get(job, {}).items()] for job in jobs],
    }


def _dump_crew(floor: Floor) -> dict[str, Any]:
    crew = floor.crew
    return {
        "people": {name: (each.attendance.left, each.attendance.arrived) for name, each in crew.people.items()},
        "fixtures": {machine.name: dict(held) for machine, held in crew.fixtures_on.items()},
        "tasks": {
            machine.name: {
                **_fields(task, ("role", "since", "run_time")),
                "jobs": list(task.jobs),
                "manning": tuple(task.manning),
                "refused": list(task.refused),
                "person": task.person and task.person.name,
                "assignment": _id(task.assignment),
                "is_vacant": task in crew.vacancies,
            }
            for machine, task in crew.tasks.items()
        },
    }


def _dump_regrouping(floor: Floor) -> dict[str, Any]:
    """Nothing, unless machines have changed stations."""
    closing = {name: each.spec for name, each in floor.stations.items() if name not in floor.shop.stations}
    found = {
        "closing": {
            name: spec.model_dump(mode="json", exclude_unset=True, exclude_none=True) for name, spec in closing.items()
        },
        "leaving": {name: each.station.name for name, each in floor.machines.items() if each.joins is not None},
        "former": {name: each.former for name, each in floor.machines.items() if each.former is not None},
    }
    return {"regrouping": found} if any(found.values()) else {}


def _restore_regrouping(floor: Floor, data: Mapping[str, Any]) -> None:
    for name, table in data["closing"].items():
        floor.add_station(name, Station.model_validate(table))
    for name, station in data["leaving"].items():
        machine = floor.machines[name]
        machine.joins = machine.station
        machine.move_to(floor.stations[station])
    for name, former in data["former"].items():
        floor.machines[name].former = former
    floor.adopt_shop()


def _restore_crew(floor: Floor, data: Mapping[str, Any]) -> None:
    crew = floor.crew
    for name, (left, arrived) in data["people"].items():
        crew.people[name].attend(Attendance(crew.people[name].attendance.hours, left, arrived))
    for name, held in data["fixtures"].items():
        floor.constraint(Fixtures).hold(floor.machines[name], dict(held))
    for name, stored in data["tasks"].items():
        machine = floor.machines[name]
        task = Task(machine, list(stored["jobs"]), Manning(*stored["manning"]), stored["role"], stored["since"])
        task.run_time, task.refused, crew.tasks[machine] = stored["run_time"], list(stored["refused"]), task
        task.assignment = cast(Any, floor.open.get(stored["assignment"]))
        if (person := crew.people.get(stored["person"])) is not None:
            task.person, person.tasks[task] = person, None
            person.recount()
        if stored["is_vacant"]:
            crew.vacancies[task] = None
        floor.constraint(People).set_timer(machine)


def _restore_books(floor: Floor, data: Mapping[str, Any]) -> None:
    for name in data["books"]:
        card = floor.jobs[name].card
        floor.books[pieces.book_of(floor, card.first).name] = card
    for job in floor.jobs.values():
        if (book := job.card.book) is None:
            if len(job.card.jobs) > 1:  # in format 1
                pieces.book_of(floor, job)
        elif job.name in book.made:
            floor.made_parts[job] = None
        if book is not None and job is job.card.first:
            floor.constraint(Needs).watch(job.card)


def _each_job(stored: Mapping[str, list[Any]]) -> Iterable[dict[str, Any]]:
    return (dict(zip(stored, values, strict=True)) for values in zip(*stored.values(), strict=True))


def _fields(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    return dict(zip(names, attrgetter(*names)(source), strict=True))


def _id(decision: Decision | None) -> int | None:
    return None if decision is None else decision.id


def _from_format_1(data: Mapping[str, Any]) -> dict[str, Any]:
    jobs, now = data["jobs"], data["now"]
    added: dict[str, Any] = {"started_at": None, "ran_on": None, "aside": False, "notes": None, "book": None}
    jobs = {**jobs, **{key: [value] * len(jobs["name"]) for key, value in added.items()}}
    jobs["refusals"] = [[(*choice, now) for choice in refused] for refused in jobs["refusals"]]
    added = {"taken": 0, "reports_starts": False, "quiet_since": now, "split_lots": {}}
    added |= {"reports_setups": False, "stalled_at": None}
    machines = {
        name: {**added, **each, "stage": READY if each["ready"] else DECLINED if each["declined"] else BUSY}
        for name, each in data["machines"].items()
    }
    return {
        **data,
        "jobs": jobs,
        "machines": machines,
        "unvouched": [],
        "books": [],
        "people": {},
        "fixtures": {},
        "tasks": {},
        "stocks": {},
    }


def restore(data: Mapping[str, Any]) -> Floor:
    if "format" not in data:
        data = _from_format_1(data)
    floor = new_floor(Shop.model_validate(data["shop"]))
    if "regrouping" in data:
        _restore_regrouping(floor, data["regrouping"])
    _assign(floor, data, _FLOOR)
    floor.unknown = dict(data["unknown"])
    decisions: dict[int, Any] = {each["id"]: decision_from_data(each) for each in data["open"]}
    floor.open = decisions
    for each in data["withdrawals"]:
        lifecycle.note_withdrawal(floor, cast(Withdraw, decision_from_data(each)))
    floor.strangers = dict(data["strangers"])
    floor.alarms.standing = {(each["kind"], each["subject"]): Alarm(**each) for each in data["alarms"]}

    floor.machines = {name: floor.machines[name] for name in data["machines"]}
    for name, stored in data["machines"].items():
        machine = floor.machines[name]
        _assign(machine, stored, _MACHINE)
        machine.sent_away.extend(stored["sent_away"])
        machine.reservation = decisions.get(stored["reservation"])
        machine.exit_moves = tuple(decisions[number] for number in stored["exit_moves"])
        machine.split_lots = {lot: dict(parts) for lot, parts in stored["split_lots"].items()}
        machine.taken_out = stored["taken_out"] and Stamp(*stored["taken_out"])
        machine.station.working -= not machine.in_service

    routes = [tuple(Step.model_validate(step, context=FROM_THE_PLANT) for step in route) for route in data["routes"]]
    links, times = [links_of(route) for route in routes], [tuple(each) for each in data["times"]]
    for steps_of_one in routes:
        floor.learn_route(steps_of_one)
    cards: defaultdict[str, Card] = defaultdict(Card)
    for stored in _each_job(data["jobs"]):
        route = stored["route"]
        _restore_job(floor, stored, routes[route], links[route], times[stored["times"]], cards[stored["card"]])
    for name, stored in data["machines"].items():
        if jobs := [floor.jobs[job] for job in stored["jobs"]]:
            floor.machines[name].job, floor.machines[name].others = jobs[0], tuple(jobs[1:])

    for name, stored in data["stations"].items():
        station = floor.stations[name]
        _assign(station, {"reports_arrivals": False, **stored}, _STATION)  # an older snapshot lacks it
        station.idle = dict.fromkeys(floor.machines[machine] for machine in stored["idle"])
        station.queue.update((floor.jobs[job], None) for job in stored["queue"])
        station.queued_work = sum(job.work for job in station.queue)
    _restore_crew(floor, data)
    _restore_books(floor, data)
    for name, stored in data["stocks"].items():
        floor.stocks[name].restore(stored)
    floor.constraint(Stocks).find_lots()
    for job in floor.jobs.values():
        if job.stage in (BACKLOG, QUEUED) and not job.aside:
            lifecycle.review(floor, job)
    if data["unvouched"]:
        floor.constraint(Vouching).require([floor.jobs[name] for name in data["unvouched"]])
    floor.pins = {floor.jobs[job]: Pin(machine, Stamp(*stamp)) for job, machine, stamp in data["pins"]}
    floor.release_paused = data["release_paused"] and Stamp(*data["release_paused"])
    floor.acknowledged = {(kind, of): (since, Stamp(*stamp)) for kind, of, since, stamp in data["acknowledged"]}
    if "schedule" in data:
        event, at = parse_event(data["schedule"])
        floor.schedule = Schedule(cast(SchedulePublished, event), at or 0.0)
    return floor


def _restore_job(
    floor: Floor,
    stored: Mapping[str, Any],
    route: tuple[Step, ...],
    links: Links | None,
    times: tuple[float, ...],
    card: Card,
) -> None:
    order = parse_event(stored["order"])[0] if isinstance(stored["order"], dict) else stored["order"]
    assert isinstance(order, OrderCreated)
    job = Job(order=order, route=route, times=times, card=card, links=links, **{key: stored[key] for key in _ORDER})
    _assign(job, stored, _PROGRESS)
    job.stations = route[job.step].stations
    job.marks = {step: (machine, end) for step, machine, end in stored["marks"]}
    steps.read_step(job)
    lifecycle.set_time(job, job.time)
    floor.add_job(job)
    if job.stage != BACKLOG:
        lifecycle.count_released(floor, job, 1)
    job.station, job.machine = floor.stations.get(stored["station"]), floor.machines.get(stored["machine"])
    job.decision = cast(Any, floor.open.get(stored["decision"]))
    job.release = stored["release"] and cast(Release, decision_from_data(stored["release"]))
    job.came_from = stored["origin"] and tuple(stored["origin"])
    job.past, job.owed = set(stored["past"]), tuple(map(tuple, stored["owed"]))
    if stored["notes"] is not None:
        _assign(job.take_notes(), stored["notes"], _NOTES)
    if stored["book"] is not None:
        card.book = book_from_data(stored["book"])
    for kind, target, at in stored["refusals"]:
        floor.constraint(Refusals).add(job, kind, target, at)
    if job.machine is not None:
        job.machine.station.in_process += job.stage != FINISHED
    elif job.aside and job.stage == QUEUED and job.station is not None:
        job.station.aside[job] = None
    elif job.stage == MOVING and not job.aside and job.station is not None:
        job.station.inbound += 1
        job.station.inbound_work += job.work


def _assign(target: object, stored: Mapping[str, Any], names: tuple[str, ...]) -> None:
    for name in names:
        setattr(target, name, stored[name])
