"""How time and memory grow with the shop, the queue and the length of a run."""

import subprocess
import sys
import tomllib
from functools import partial
from random import Random

from figures import Figure, cpu_time_in_turns
from large_shop import EagerPlant, shop_text

from taktline import Shop
from taktline._engine.constraints.catalogue import new_floor
from taktline._engine.deciding import questions
from taktline._engine.engine import Engine
from taktline._messages.decisions import decision_to_data
from taktline._messages.events import MachineReady, OrderCreated
from taktline._messages.wire import parse_event
from taktline._policy.catalogue import configure
from taktline_simulator._study.cases import cases

_EVENTS = 4000  # in a turn

_PEAK_MEMORY = """
import sys
from taktline_simulator import simulate
from taktline_simulator._study.cases import cases
simulate(cases()[16].shop("MASP_HY_N", True, float(sys.argv[1])))
print(int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0]) / 1024)
"""  # getrusage would report the peak of the parent process


def _engine_of(shop):
    return Engine(new_floor(shop), configure(shop))


def _replayer(machines, jobs, dispatch, rounds):
    """A task that feeds a full shop's engine the next events. They are recorded first, so only the engine is timed."""
    shop = Shop.model_validate(tomllib.loads(shop_text(machines, dispatch)))
    plant, recorder, engine = EagerPlant(machines, jobs), _engine_of(shop), _engine_of(shop)
    messages = []
    while len(messages) <= _EVENTS * (rounds + 1):
        message = [parse_event(data)[0] for data in ([plant.next_event()] if messages else plant.opening)]
        for decision in recorder.step(float(len(messages)), message):
            plant.take(decision_to_data(decision))
        messages.append((float(len(messages)), message))
    for now, message in messages[: _EVENTS + 1]:
        engine.step(now, message)
    firsts = iter(range(_EVENTS + 1, len(messages), _EVENTS))

    def replay():
        first = next(firsts)
        for now, message in messages[first : first + _EVENTS]:
            engine.step(now, message)
        return _EVENTS

    return replay


def _cost_of_an_event(effort):
    rounds = max(1, round(7 * effort))
    for what, beside, dispatch, small, large, most in [
        ("1,000 machines and 10,000 jobs", "a tenth of both", "FIFO", (100, 1000), (1000, 10_000), 1.2),
        ("FIFO, queues of 10,000", "queues of 1,000", "FIFO", (50, 5000), (50, 50_000), 1.5),
        ("SPT, queues of 10,000", "queues of 1,000", "SPT", (50, 5000), (50, 50_000), 1.5),
    ]:
        costs = cpu_time_in_turns([_replayer(*size, dispatch, rounds) for size in (large, small)], rounds)
        yield Figure(f"Cost of an event, {what}", beside, *(1e6 * cost for cost in costs), "µs", at_most=most)


def _decider(rule, waiting):
    """A task that has a rule choose afresh among 8 families, with work at each of the 4 machines downstream."""
    engine, draw = _engine_of(cases()[26].shop(rule)), Random(1).expovariate
    orders = [
        OrderCreated(f"j{number}", f"f{number % 8 + 1}", (draw(1), draw(0.25)), step=step, station=station)
        for number, (step, station) in enumerate(
            [(2, f"m{each % 4 + 1}") for each in range(8)] + [(1, "batch")] * waiting
        )
    ]
    engine.step(0.0, [*orders, MachineReady("m1-1")])
    machine = engine.floor.machines["batch-1"]
    machine.family, machine.announced = "f1", {f"f{number}": draw(8) for number in range(2, 9)}
    ask = partial(questions.which_job, engine.policies.dispatch["batch"], engine.floor, machine)
    ask()  # sorts the queue
    return lambda: len([ask() for _ in range(20_000 // (waiting + 20))])


def _time_of_a_decision(effort):
    for waiting in (10, 100, 1000):
        costs = cpu_time_in_turns([_decider(rule, waiting) for rule in ("MASP_HY_N", "FIFO")], 9 * effort)
        yield Figure(f"One MASP_HY_N decision, {waiting:,} waiting", "FIFO", *(1000 * cost for cost in costs), "ms")


def _memory(effort):
    peaks = [
        float(subprocess.check_output([sys.executable, "-c", _PEAK_MEMORY, str(horizon * effort)]))
        for horizon in (150_000, 15_000)
    ]
    yield Figure("Memory of `simulate` after 10× the jobs", "the shorter run", *peaks, "MB", at_most=1.2)


def measure(effort):
    for part in (_cost_of_an_event, _time_of_a_decision, _memory):
        yield from part(effort)
