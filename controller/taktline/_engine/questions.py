"""The three questions. Each gathers the legal candidates, asks a policy, and verifies the answer."""

from collections.abc import Iterator
from contextlib import contextmanager

from taktline._engine import legal
from taktline._engine.asking import FALLBACKS, check_wait, not_a_candidate
from taktline._engine.lineup import Backlog, Candidates, Lineup
from taktline._engine.state import Floor, Job, Machine, Station
from taktline._engine.views import DispatchView, JobView, ReleaseView, RoutingView, StationView
from taktline._policy.base import Choice, DispatchPolicy, ReleasePolicy, RoutingPolicy, Wait


def which_order(policy: ReleasePolicy, floor: Floor) -> Choice[JobView] | Wait:
    if policy is FALLBACKS["release"]:
        with _ranked_afresh(*floor.backlog.values()):
            return _which_order(policy, floor)
    return _which_order(policy, floor)


def _which_order(policy: ReleasePolicy, floor: Floor) -> Choice[JobView] | Wait:
    jobs = Backlog(
        lambda: [
            lineup.ranked(policy.rank)
            for (entrance, _), lineup in floor.backlog.items()
            if legal.has_entrance(floor, entrance)
        ]
    )
    answer = policy.choose(ReleaseView(floor, floor.release_memory), jobs)
    if isinstance(answer, Wait):
        return check_wait(answer, floor.now)
    if isinstance(answer, Choice) and isinstance(answer.pick, JobView):
        job = answer.pick._job
        entrance = job.route[0].stations
        lineup = floor.backlog.get((entrance, job.product))
        if lineup is not None and job in lineup.jobs and legal.has_entrance(floor, entrance):
            return answer
    raise not_a_candidate(answer)


def which_station(
    policy: RoutingPolicy, floor: Floor, job: Job, step: int, stations: list[Station]
) -> Choice[StationView] | Wait:
    answer = policy.choose(RoutingView(floor, job, step), tuple(station.view for station in stations))
    if isinstance(answer, Wait):
        return check_wait(answer, floor.now)
    if isinstance(answer, Choice) and any(answer.pick is station.view for station in stations):
        return answer
    raise not_a_candidate(answer)


def which_job(policy: DispatchPolicy, floor: Floor, machine: Machine) -> Choice[JobView] | Wait | None:
    """None if the machine has no legal job."""
    if policy is FALLBACKS["dispatch"]:
        with _ranked_afresh(machine.station.lineup):
            return _which_job(policy, floor, machine)
    return _which_job(policy, floor, machine)


def _which_job(policy: DispatchPolicy, floor: Floor, machine: Machine) -> Choice[JobView] | Wait | None:
    entries = legal.dispatchable(floor, machine, policy.rank)
    if not entries:
        return None
    priority = -entries[0][0]
    deadline = None
    if policy.max_wait is not None:
        oldest = next(job for job in machine.station.queue if _is_candidate(floor, machine, job, priority))
        deadline = oldest.arrived_at + policy.max_wait
        if deadline <= floor.now:
            return Choice(
                oldest.view, "waited {:g} s, and max_wait is {:g} s", floor.now - oldest.arrived_at, policy.max_wait
            )

    answer = policy.choose(DispatchView(floor, machine), Candidates(entries))
    if isinstance(answer, Choice) and isinstance(answer.pick, JobView):
        if answer.pick is entries[0][3] or (
            len(entries) > 1 and _is_candidate(floor, machine, answer.pick._job, priority)
        ):
            return answer
    elif isinstance(answer, Wait):
        until = check_wait(answer, floor.now).until
        if deadline is None or (until is not None and until <= deadline):
            return answer
        return Wait(str(answer), until=deadline) if until is not None else Pending(str(answer), until=deadline)
    raise not_a_candidate(answer)


class Pending(Wait):
    """A wait without a time of its own, cut short by max_wait: asked again after every message, and at `until`."""

    __slots__ = ()


def _is_candidate(floor: Floor, machine: Machine, job: Job, priority: int) -> bool:
    return (
        job in machine.station.lineup.jobs
        and job.priority == priority
        and ("dispatch", machine.name) not in floor.refusals.get(job, ())
    )


@contextmanager
def _ranked_afresh(*lineups: Lineup) -> Iterator[None]:
    """A fallback sorts by its own rank, and leaves none of that behind."""
    for lineup in lineups:
        lineup.forget_ranks()
    yield
    for lineup in lineups:
        lineup.forget_ranks()
