"""The four questions. Each gathers the legal candidates, asks a policy, and verifies the answer."""

from collections.abc import Sequence

from taktline._engine.deciding import offers, places
from taktline._engine.deciding.supervisor import IllegalAnswer, Pending, check_wait, not_a_candidate
from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.ranked_queue import Backlog, Candidates, Lane, is_among, view_of
from taktline._engine.state.staff_views import Request
from taktline._engine.state.views import JobView, RoutingView, StaffingView, StationView
from taktline._policy.base import Choice, DispatchPolicy, ReleasePolicy, RoutingPolicy, StaffingPolicy, Wait
from taktline._policy.plugins import describe_failure

_FEW = 20  # candidates; so many are quicker to copy than to read in place


def which_order(policy: ReleasePolicy, floor: Floor, lane: Lane) -> Choice[JobView] | Wait:
    """The subject is a lane of the backlog that has an entrance."""
    backlog = Backlog(places.open_lanes, floor, policy.rank)
    if len(lane.orders.jobs) == 1 == len(floor.backlog):
        [backlog._first] = lane.orders.jobs
    answer = policy.choose(floor.release_view, backlog)
    if isinstance(answer, Choice) and isinstance(answer.pick, JobView):
        job = answer.pick._job
        if job.lane is lane or (job.lane is not None and places.has_entrance(floor, job.lane)):
            return answer
    elif isinstance(answer, Wait):
        return check_wait(answer, floor.now)
    raise not_a_candidate(answer)


def which_station(
    policy: RoutingPolicy, floor: Floor, subject: tuple[Job, int, list[Station]]
) -> Choice[StationView] | Wait:
    """The subject is the job, the step that it goes to, and the stations that have a place for it."""
    job, step, stations = subject
    answer = policy.choose(RoutingView(floor, job, step), tuple(station.view for station in stations))
    if isinstance(answer, Wait):
        return check_wait(answer, floor.now)
    if isinstance(answer, Choice) and any(answer.pick is station.view for station in stations):
        return answer
    raise not_a_candidate(answer)


def which_job(policy: DispatchPolicy, floor: Floor, machine: Machine) -> Choice[JobView] | Wait | list[Bar]:
    """If the machine has no legal job, the bars that say why."""
    station = machine.station
    if station.constraints:
        bars: list[Bar] = []
        if not (legal := offers.offered(machine, policy.rank, bars)):
            return bars
        floor.crew.offered_all = machine if len(legal) == len(station.ranked_queue.jobs) else None
    elif not (legal := station.ranked_queue.ranked(policy.rank)):
        return []
    first, deadline = legal[0], None
    if policy.max_wait is not None:
        oldest = _longest_waiting(station, legal)
        deadline = oldest.arrived_at + policy.max_wait
        if deadline <= floor.now:
            return Choice(
                oldest.view, "waited {:g} s, and max_wait is {:g} s", floor.now - oldest.arrived_at, policy.max_wait
            )

    jobs: Sequence[JobView]
    lowest, last = first.priority, legal[-1]
    if last is first:
        jobs = [first.view]
    elif last.priority == lowest and len(legal) <= _FEW:
        jobs = list(map(view_of, legal))
    else:
        if last.priority < lowest and policy.weighs_priority:
            lowest = last.priority
        jobs = Candidates(legal, lowest)
    if policy.filters:
        answer = _choose_among_filtered(policy, machine, jobs)
    else:
        answer = policy.choose(machine.dispatch_view, jobs)
    if isinstance(answer, Choice) and isinstance(answer.pick, JobView):
        job = answer.pick._job
        if job is first or (job.priority >= lowest and is_among(job, legal)):
            return answer
    elif isinstance(answer, Wait):
        until = check_wait(answer, floor.now).until
        if deadline is None or (until is not None and until <= deadline):
            return answer
        return Wait(str(answer), until=deadline) if until is not None else Pending(str(answer), until=deadline)
    raise not_a_candidate(answer)


def _longest_waiting(station: Station, legal: list[Job]) -> Job:
    """Of those with the highest priority."""
    return next(job for job in station.queue if job.priority == legal[0].priority and is_among(job, legal))


def narrowed(policy: DispatchPolicy, machine: Machine, jobs: Sequence[JobView]) -> Sequence[JobView] | Wait:
    """What the policy's filters leave of the candidates, in the same order."""
    for each in policy.filters:
        try:
            answer = each.narrow(machine.dispatch_view, tuple(jobs))
            if isinstance(answer, Wait):
                return answer
            kept = set(answer)
        except Exception as error:
            raise IllegalAnswer(f"its filter {each.name} failed: {describe_failure(error)}") from error
        if not kept.issubset(jobs):
            raise IllegalAnswer(f"its filter {each.name} returned what is not one of its candidates")
        jobs = [job for job in jobs if job in kept] or jobs
    return jobs


def choose_by(policy: DispatchPolicy, machine: Machine, jobs: Sequence[JobView]) -> Choice[JobView] | Wait:
    """For a policy that leaves a choice to another."""
    return (
        _choose_among_filtered(policy, machine, jobs) if policy.filters else policy.choose(machine.dispatch_view, jobs)
    )


def _choose_among_filtered(policy: DispatchPolicy, machine: Machine, jobs: Sequence[JobView]) -> Choice[JobView] | Wait:
    if isinstance(left := narrowed(policy, machine, jobs), Wait):
        return left
    answer = policy.choose(machine.dispatch_view, left)
    if isinstance(answer, Choice) and answer.pick not in left:
        raise not_a_candidate(answer)
    return answer


def which_request(policy: StaffingPolicy, floor: Floor, requests: list[Request]) -> Choice[Request]:
    answer: object = policy.choose(StaffingView(floor), tuple(requests))
    if isinstance(answer, Wait):
        raise IllegalAnswer("it returned a Wait, but a staffing policy must pick one of its requests")
    if isinstance(answer, Choice) and isinstance(answer.pick, Request) and answer.pick in requests:
        return answer
    raise not_a_candidate(answer)
