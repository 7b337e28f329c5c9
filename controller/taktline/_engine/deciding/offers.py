"""Which waiting jobs a machine may start. Dispatching, pins and `why` all ask here, and this asks the constraints."""

from collections.abc import Iterator

from taktline._engine.state import ways
from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import Floor, Job, Machine, Pin, Station
from taktline._engine.state.ranked_queue import Rank


def offered(machine: Machine, rank: Rank, bars: list[Bar]) -> list[Job]:
    """In the policy's order. `bars` gains why any are left out; if all are, the last says why."""
    station = machine.station
    if station.gates and (bar := gate(machine, pinned=False)) is not None:
        bars.append(bar)
        return []
    return _filtered(machine, station.ranked_queue.ranked(rank), bars, pinned=False)


def gate(machine: Machine, *, pinned: bool) -> Bar | None:
    for constraint in machine.station.gates:
        if not (pinned and constraint.yields_to_a_pin()) and (bar := constraint.gate(machine)) is not None:
            return bar
    return None


def bars_all(station: Station) -> Bar | None:
    for constraint in station.constraints:
        if (bar := constraint.bars_all(station)) is not None:
            return bar
    return None


def _filtered(machine: Machine, jobs: list[Job], bars: list[Bar], *, pinned: bool) -> list[Job]:
    for constraint in machine.station.constraints:
        if jobs and not (pinned and constraint.yields_to_a_pin()):
            jobs = constraint.filter(machine, jobs, bars)
    return jobs


def why_not(machine: Machine) -> Bar | None:
    """What keeps a machine from every waiting job. It runs no policy's code."""
    if (bar := gate(machine, pinned=False)) is not None:
        return bar
    bars: list[Bar] = []
    return None if _filtered(machine, list(machine.station.ranked_queue.jobs), bars, pinned=False) else bars[-1]


def obstacle(machine: Machine, job: Job) -> Bar | None:
    """What would keep a machine from this job even if it were pinned."""
    bars: list[Bar] = []
    return None if _takes_pin(machine, job, bars) or not bars else bars[-1]


def load_with(machine: Machine, first: Job) -> list[Job] | None:
    """The whole load of the job that was chosen, where a machine takes several."""
    jobs = [job for job in machine.station.ranked_queue.jobs if job.family == first.family]
    for constraint in machine.station.constraints:
        if (load := constraint.load_with(machine, first, jobs)) is not None:
            return load
        jobs = constraint.companions(machine, first, constraint.filter(machine, jobs, []))
    return None


def pinned_matches(floor: Floor, station: Station, bars: list[Bar]) -> Iterator[tuple[Job, Machine, Pin]]:
    """Pinned jobs with an idle machine each, for a caller that dispatches every pair before it takes the next."""
    for job, pin in list(floor.pins.items()):
        if job in station.ranked_queue.jobs:
            able = [each for each in station.idle if pin.machine in (None, each.name) and _takes_pin(each, job, bars)]
            if able:
                yield job, least_setup(able, job), pin


def least_setup(machines: list[Machine], job: Job) -> Machine:
    return min(machines, key=lambda each: each.setup_to(job.family))


def _takes_pin(machine: Machine, job: Job, bars: list[Bar]) -> bool:
    if (bar := gate(machine, pinned=True)) is not None:
        bars.append(bar)
        return False
    return ways.unfit(job, job.step, machine) is None and bool(_filtered(machine, [job], bars, pinned=True))
