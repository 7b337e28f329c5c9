"""Running a plant in lockstep with a controller, which is the engine itself or a daemon across a broker."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from taktline import InputError, Shop
from taktline.internal.engine import Engine, Operation, PolicyObject, configure, new_floor, why_job, with_policies
from taktline.internal.shop import PolicyChoice, format_seconds
from taktline_simulator._lookahead import with_scheduler
from taktline_simulator._operations import as_dict
from taktline_simulator._plant.plant import FOR_EVER, Controller, Plant
from taktline_simulator._plant.state import Record
from taktline_simulator._plant.streams import Streams
from taktline_simulator._result import Result, average, end_warmup, measure
from taktline_simulator._trouble import Deadlock, Growth, check_deadlock, check_runnable

AnyPolicy = PolicyChoice | PolicyObject

_MESSAGES_PER_CHECK = 128  # and one more for each machine, since a check looks at them all
_CHECKS_TO_STANDSTILL = 50


def simulate(
    shop: Shop,
    *,
    seed: int = 1,
    replications: int = 1,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    release: AnyPolicy | None = None,
    routing: AnyPolicy | None = None,
    dispatch: AnyPolicy | Iterable[AnyPolicy] | None = None,
    staffing: AnyPolicy | None = None,
    operations: bool = False,
) -> Result:
    """Run the shop against the engine, and return the mean of the replications; each is in `runs`.

    A policy is written as on the command line (`"CONWIP:cards=3"`, `"press=MASP"`) or as a table, or it is an
    object of a policy class. `operations` also lists every finished operation in the result. Raises Deadlock.
    """
    if replications < 1:
        raise InputError(f"replications: must be at least 1, not {replications}")
    shop = with_policies(
        shop, release=release, routing=routing, dispatch=dispatch, staffing=staffing, horizon=horizon, warmup=warmup
    )
    return average([run_once(shop, seed, replication, operations=operations) for replication in range(replications)])


def run_once(
    shop: Shop, seed: int = 1, replication: int = 0, record: Record | None = None, *, operations: bool = False
) -> Result:
    engine = Engine(new_floor(shop), configure(shop))
    check_runnable(shop)
    done: list[Operation] = []
    if operations:
        engine.floor.on_operation = done.append
    result = run_in_lockstep(Plant(shop, Streams(seed, replication), record=record), engine)
    result.operations.extend(map(as_dict, done))
    return result


def run_with(shop: Shop, controller: Controller, seed: int) -> Result:
    check_runnable(shop)
    return run_in_lockstep(Plant(shop, Streams(seed, 0)), controller)


def trace_stock(shop: Shop, seed: int, replication: int) -> tuple[Result, dict[str, list[tuple[float, float, float]]]]:
    """A run, and for each change of each stock: the net stock before it, how long that lasted, and what was asked."""
    engine = Engine(new_floor(shop), configure(shop))
    check_runnable(shop)
    plant = Plant(shop, Streams(seed, replication), splits_time=False)
    shelves = plant.supermarket.shelves if plant.supermarket else {}
    for shelf in shelves.values():
        shelf.trace = []
    return run_in_lockstep(plant, engine), {name: shelf.trace or [] for name, shelf in shelves.items()}


def run_in_lockstep(plant: Plant, controller: Controller) -> Result:
    with _collecting_seldom():
        return run_to_the_end(plant, controller)


def run_to_the_end(plant: Plant, controller: Controller) -> Result:
    """It leaves the garbage collector as it is, so the caller may pause it halfway."""
    settings = plant.shop.simulation
    growth = Growth(plant)
    if isinstance(controller, Engine):
        controller = with_scheduler(controller, plant.streams)
    if settings.warmup:
        if not _run_until(plant, controller, settings.warmup, growth):
            return measure(plant, plant.now, growth.overload())
        if plant.done:
            raise InputError(
                f"{plant.shop.name}: simulation.warmup: the last order is finished at "
                f"{format_seconds(plant.tally.last_exit)}, so nothing is left to measure"
            )
        end_warmup(plant, settings.warmup)
    completed = _run_until(plant, controller, FOR_EVER if settings.horizon is None else settings.horizon, growth)
    end = settings.horizon if completed and settings.horizon is not None else plant.now
    return measure(plant, plant.now if plant.done else end, growth.overload())


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A run leaves next to no cyclic garbage, and in a large shop the search for it costs a twentieth of the time."""
    thresholds = gc.get_threshold()
    gc.set_threshold(thresholds[0] and max(thresholds[0], 50_000), *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _run_until(plant: Plant, controller: Controller, until: float, growth: Growth) -> bool:
    """False if the run was given up as overloaded."""
    idle_checks = 0
    while (decided := _exchange(plant, controller, until, _MESSAGES_PER_CHECK + len(plant.machines))) is not None:
        check_deadlock(plant)
        growth.sample()
        if growth.is_hopeless():
            return False
        # Breakdowns keep the clock going in a shop that has stopped.
        idle_checks = 0 if decided or not plant.demand.exhausted or plant.at_work else idle_checks + 1
        if idle_checks == _CHECKS_TO_STANDSTILL:
            raise _standstill(plant, controller)
    check_deadlock(plant)
    if plant.jobs and plant.env.peek() > FOR_EVER:
        raise _standstill(plant, controller)
    return True


def _exchange(plant: Plant, controller: Controller, until: float, messages: int) -> bool | None:
    """Pass so many messages and finish that instant. Says whether anything was decided, or None if the run ended."""
    decided = plant.converse(controller, until, messages)
    while decided is not None and plant.has_news:
        more = plant.converse(controller, until, 1)
        decided = None if more is None else decided or more
    return decided


def _standstill(plant: Plant, controller: Controller) -> Deadlock:
    message = f"standstill by {format_seconds(plant.now)}: {len(plant.jobs)} jobs remain and nothing moves"
    job = max(plant.jobs.values(), key=lambda job: job.released_at is not None)
    if isinstance(engine := getattr(controller, "engine", controller), Engine):
        message += f". Job {job.name}: {why_job(engine, engine.floor.jobs[job.name])}"
    return Deadlock(message)
