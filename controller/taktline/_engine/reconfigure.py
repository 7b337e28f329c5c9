"""Putting a new shop file into effect on a floor that is full of work."""

from collections.abc import Iterator

from taktline._engine.constraints.regrouping import Regrouping
from taktline._engine.regrouped_routes import follow_regrouping, successors
from taktline._engine.state import lifecycle, strangers
from taktline._engine.state.floor import Floor, Job, Machine, Station, has_room_for_a_circle
from taktline._engine.state.stages import BACKLOG, DISPATCHED, FINISHED, LEAVING, QUEUED
from taktline._shop.model import Shop
from taktline._shop.setups import REMOVED, family_from


def obstacles(floor: Floor, shop: Shop) -> Iterator[str]:
    """Why the floor cannot take this shop now."""
    if shop.name != floor.shop.name:
        yield f"name: the journal belongs to {floor.shop.name!r}; give {shop.name!r} a data folder of its own"
    for name, machine in floor.machines.items():
        work = machine.job.name if machine.job else machine.reservation and machine.reservation.job
        if work and not _carries_on(floor, machine, shop):
            yield f"stations.{machine.station.name}: machine {name!r} cannot be removed while it holds job {work!r}"
    for name, station in floor.stations.items():
        is_used = station.queue or station.aside or station.inbound or any(each.job for each in station.machines)
        if is_used and name in shop.stations and shop.stations[name].outside != station.outside:
            yield f"stations.{name}.outside: cannot change while it has jobs"
    yield from _still_needed(floor, shop)
    if removed := floor.stations.keys() - shop.stations.keys() - _closing(floor, shop):
        needed: dict[str, str] = {}
        for job in floor.jobs.values():
            if job.station is not None and job.station.name in removed and job.stage != LEAVING:
                needed[job.station.name] = f"it holds job {job.name!r}"
            for step in job.route[_first_step_ahead(job) :]:
                if removed.issuperset(step.stations):
                    needed.setdefault(step.stations[0], f"job {job.name!r} has yet to visit it")
        for name, reason in needed.items():
            yield f"stations.{name}: cannot be removed while {reason}"


def _carries_on(floor: Floor, machine: Machine, shop: Shop) -> bool:
    """Whether it keeps its state in the new shop. In format 1, a machine at another station was a new one."""
    station = shop.station_of.get(machine.name)
    if station is None or station == machine.station.name:
        return station is not None
    return floor.entry_format > 1 and not (machine.station.outside or shop.stations[station].outside)


def _closing(floor: Floor, shop: Shop) -> set[str]:
    """The stations that the new shop lacks, and that stay on the floor until their jobs and machines have gone."""
    already = floor.stations.keys() - floor.shop.stations.keys() - shop.stations.keys()
    return already | successors(floor.shop, shop).keys() if floor.entry_format > 1 else set()


def _still_needed(floor: Floor, shop: Shop) -> Iterator[str]:
    """Open jobs keep their own routes."""
    skills, fixtures = floor.shop.skills.keys() - shop.skills.keys(), floor.shop.fixtures.keys() - shop.fixtures.keys()
    products = floor.attributes.keys() - shop.attributes.keys()
    for job in floor.jobs.values() if skills or fixtures or products else ():
        for step in job.route[_first_step_ahead(job) :]:
            if job.product in products and any(
                shop.stations[at].setup_by for at in step.stations if at in shop.stations
            ):
                products.remove(job.product)
                yield f"products.{job.product}: cannot be removed while job {job.name!r} needs its attributes"
            for name in sorted(skills & {step.operator, step.setter}):
                skills.remove(name)
                yield f"people: someone must have the skill {name!r} while job {job.name!r} needs it"
            for name in sorted(fixtures.intersection(step.fixtures)):
                fixtures.remove(name)
                yield f"fixtures.{name}: cannot be removed while job {job.name!r} needs it; its count may be 0"


def _first_step_ahead(job: Job) -> int:
    return job.next_step if job.stage in (FINISHED, LEAVING) else job.step


def reconfigure(floor: Floor, shop: Shop) -> None:
    """Switch to a shop that has no `obstacles`. A new policy starts afresh.

    Open jobs keep their own routes, except where machines change stations.
    """
    closing = _closing(floor, shop)
    old, floor.shop = floor.shop, shop
    if old.policies.release.policy.casefold() != shop.policies.release.policy.casefold():
        floor.release_memory = None
    if old.policies.routing.policy.casefold() != shop.policies.routing.policy.casefold():
        floor.routing_memory = None

    for name, machine in list(floor.machines.items()):
        station = machine.station
        if not _carries_on(floor, machine, shop):
            lifecycle.settle_machine(floor, machine)
            del floor.machines[name]
            floor.unknown.pop(name, None)
            station.machines.remove(machine)
            station.idle.pop(machine, None)
            station.working -= machine.in_service
        elif old.dispatch_at(station.name).policy.casefold() != shop.dispatch_at(station.name).policy.casefold():
            machine.memory = None

    _rename_families(floor, shop)
    before, floor.stations = floor.stations, {}
    for index, (name, spec) in enumerate(shop.stations.items()):
        station = floor.stations[name] = before.get(name) or floor.add_station(name, spec)
        station.adopt(shop)
        station.index = index
        for machine_name in spec.machines:
            if machine_name not in floor.machines:
                floor.add_machine(machine_name, station)
        for machine in station.machines:
            if machine.job is not None:  # its pipeline may be longer or shorter now
                lifecycle.refresh(floor, machine)
    for name in sorted(closing):
        _keep_open(floor, before[name])
    for name, machine in floor.machines.items():
        home = floor.stations[shop.station_of[name]]
        machine.joins = None if home is machine.station else home
    floor.alternatives.clear()
    if floor.entry_format > 1:
        follow_regrouping(floor, old)
        strangers.forget_removed_places(floor)
    if before.keys() - floor.stations.keys():
        for job in floor.jobs.values():
            _drop_removed_alternatives(floor, job)
    floor.can_deadlock = has_room_for_a_circle(shop)
    floor.adopt_shop()
    floor.backlog.clear()  # its lanes depend on the buffers and the machines
    for job in floor.jobs.values():
        if job.stage == BACKLOG:
            job.lane = None
            lifecycle.review(floor, job)
        elif job.stage == QUEUED and job.station is not None and _is_wrongly_listed(job, job.station):
            lifecycle.review(floor, job)
    if floor.is_regrouping:
        floor.constraint(Regrouping).advance()


def _is_wrongly_listed(job: Job, station: Station) -> bool:
    """Its step may have lost this station, or gained it."""
    return station.name not in job.stations or not (job.aside or job in station.ranked_queue.jobs)


def _keep_open(floor: Floor, station: Station) -> None:
    """A closing station asks for no skill that nobody has any more."""
    gone = [key for key in ("operator", "setter") if getattr(station.spec, key) not in (None, *floor.shop.skills)]
    station.spec = station.spec.model_copy(update=dict.fromkeys(gone))
    station.index, floor.stations[station.name] = len(floor.stations), station
    station.adopt(floor.shop)


def _rename_families(floor: Floor, shop: Shop) -> None:
    """Attributes may have changed, and those that a station is set up by. What a machine has in hand stays as it is."""
    for job in floor.jobs.values() if floor.attributes or shop.attributes else ():
        job.attributes, station = shop.attributes.get(job.product), job.station
        if station is None or (spec := shop.stations.get(station.name)) is None:
            continue
        if job.machine is None or list(spec.setup_by) != list(station.spec.setup_by):
            job.family = spec.family_for(job.attributes or {}, job.route[job.step].family or job.lot_family)
    for machine in floor.machines.values():
        old, new = machine.station.spec, shop.stations.get(machine.station.name, machine.station.spec)
        if list(old.setup_by) != list(new.setup_by):
            values = dict(zip(old.setup_by, old.values_in(machine.family), strict=False))
            machine.family = family_from(values.get(name, REMOVED) for name in new.setup_by) if values else None
            machine.family, machine.announced = machine.family or None, None
            if machine.job is not None and machine.job.stage != DISPATCHED:
                machine.family = machine.job.family


def _drop_removed_alternatives(floor: Floor, job: Job) -> None:
    if job.station is not None and job.station.name not in floor.stations:
        job.station = None  # only a job that is leaving
    route = list(job.route)
    for index, step in enumerate(route):
        kept = tuple(name for name in step.stations if name in floor.stations)
        if kept and kept != step.stations:
            route[index] = step.model_copy(update={"stations": kept})
    job.route, job.stations = tuple(route), route[job.step].stations
    if job.stage != BACKLOG:
        lifecycle.review(floor, job)
