"""The order of decisions: withdrawals, moves, orders for stock, releases, assignments, dispatches."""

from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import chain
from math import inf
from operator import attrgetter
from typing import Any

from mypy_extensions import mypyc_attr

from taktline._engine.constraints.people import CLAIMED, Shortage, manning_at
from taktline._engine.deciding import offers, places, questions, replenishing, staffing
from taktline._engine.deciding.supervisor import Guard, Pending, PolicyFailed, Question, Supervisor, describe_fault
from taktline._engine.handlers import effects
from taktline._engine.handlers.events import HANDLERS, follow_event
from taktline._engine.state import lifecycle, ways
from taktline._engine.state.constraint import Bar
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.notices import Alarm
from taktline._engine.state.staff_views import Request
from taktline._messages.decisions import Assign, Decision, Dispatch, Memory, Move, Release, Withdraw
from taktline._messages.events import Event
from taktline._policy.base import Choice, Policy, Wait
from taktline._policy.catalogue import PolicySet
from taktline._shop.people import SETUP

ENGINE = "engine"  # the `policy` of a decision that left no choice
PERSON = "person"  # of one that a person asked for
_ONLY_STATION = "the only station of this step"


@mypyc_attr(allow_interpreted_subclasses=True)
class Engine:
    """A floor and its policies.

    With a `guard`, a policy that fails is replaced for that decision. Without, it raises PolicyFailed: a simulation
    must not quietly measure another policy than the one it names.
    """

    def __init__(self, floor: Floor, policies: PolicySet, guard: Guard | None = None) -> None:
        self.floor = floor
        self.supervisor = None if guard is None else Supervisor(floor, guard)
        self._decisions: list[Decision] = []
        self.waits: dict[Job | Machine, Wait] = {}  # of the routing and dispatch policies
        self.release_wait: Wait | None = None  # it means nothing while the backlog is empty
        self._claiming: dict[Station, None] = {}  # stations that have claimed a person, or are barred by a claim
        self.wake_at: float | None = None  # when the first of the floor's timers runs out
        self.use(policies)

    def use(self, policies: PolicySet) -> None:
        """Switch policies, and look at everything afresh at the next `decide`."""
        floor = self.floor
        if closing := floor.stations.keys() - policies.dispatch.keys():  # they have no job to dispatch
            spare = next(iter(policies.dispatch.values()))
            policies = replace(policies, dispatch={**dict.fromkeys(closing, spare), **policies.dispatch})
        self.policies = policies
        self._routing_name = policies.routing.name
        self.waits.clear()
        self.release_wait = None
        floor.timers.keep_only(tuple)
        self.wake_at, floor.has_loose_ends = None, True
        if self.supervisor is not None:
            self.supervisor.pardon()
        floor.opened.clear()
        floor.waiting_for.clear()
        lifecycle.review_all(floor)

    def decide(self) -> list[Decision]:
        """Make every decision that the events since the last call allow."""
        return self.step(self.floor.now, [])

    def step(self, now: float, events: list[Event]) -> list[Decision]:
        """Apply one message of events that are known to be sound, and decide."""
        floor = self.floor
        floor.now = now
        for event in events:
            HANDLERS[type(event)](floor, event)
            if floor.is_coupled:
                follow_event(floor, event)
        decisions = self._decisions = []
        if floor.has_loose_ends:
            self._tidy_up()
        while True:
            made = floor.last_decision
            if floor.wary:  # any change may have lifted the danger
                floor.wary = False
                floor.movers.update(dict.fromkeys(floor.blocked))
            if floor.opened:
                self._move_in_turn()
            elif floor.movers:
                if len(floor.movers) == 1:  # no other job competes for a place
                    self._move(floor.movers.popitem()[0])
                if floor.movers or floor.opened:
                    self._move_in_turn()
            if floor.is_coupled:
                self._order_and_release()
                while floor.awake and floor.shares:
                    self._staff()
            elif floor.backlog:
                self._release()
            while floor.awake:
                if len(floor.awake) == 1:
                    self._dispatch_at(floor.awake.popitem()[0])
                else:
                    self._dispatch_in_turn()
            # A dispatch can make room for a held job, or bring one that must leave to the head of a conveyor.
            if not (decisions and (floor.movers or floor.opened or (floor.wary and floor.last_decision > made))):
                break
        if floor.has_loose_ends:
            self._finish_step()
        return decisions

    def _ask(self, policy: Any, question: Question, subject: object) -> tuple[Policy, Any]:
        """Who answered, and the answer."""
        if self.supervisor is not None:
            return self.supervisor.ask(policy, question, self.floor, subject)
        try:
            return policy, question(policy, self.floor, subject)
        except Exception as error:
            raise PolicyFailed(describe_fault(policy, error)) from error

    def _tidy_up(self) -> None:
        floor = self.floor
        effects.end_message(floor)
        if floor.to_withdraw:
            self._withdraw()
        if self.waits:
            self._end_waits()
        floor.timers.set(None, inf)  # the release policy is asked again, if there is still a backlog

    def _finish_step(self) -> None:
        floor = self.floor
        first = floor.timers.first()
        self.wake_at = first if first < inf else None
        for decision in self._decisions if floor.made_parts else ():
            if isinstance(decision, Move | Dispatch | Assign) and (job := floor.jobs.get(decision.job)) is not None:
                _label(floor, decision, job)
        floor.has_loose_ends = floor.loose_ends() or bool(self.waits)

    def _wait(self, subject: Job | Machine, wait: Wait) -> None:
        self.waits[subject], self.floor.has_loose_ends = wait, True
        self.floor.timers.set(subject, inf if wait.until is None else wait.until)

    def _end_wait(self, subject: Job | Machine) -> None:
        if self.waits.pop(subject, None) is not None:
            self.floor.timers.set(subject, inf)

    def _sleep(self, station: Station, bars: list[Bar]) -> None:
        """Look at the station again once any of these bars may have been lifted."""
        until = inf
        for bar in bars:
            if bar.until < until:
                until = bar.until
            if bar.key is not None:
                self.floor.waiting_for.setdefault(bar.key, {})[station] = None
        if until < inf or station in self.floor.timers.times:
            self.floor.timers.set(station, until)
            self.floor.has_loose_ends = True

    @property
    def alarms(self) -> list[Alarm]:
        return [*self.floor.alarms, *(self.supervisor.alarms if self.supervisor else ())]

    def _end_waits(self) -> None:
        floor = self.floor
        for subject, wait in list(self.waits.items()):
            if isinstance(subject, Machine):
                if subject not in subject.station.idle or not subject.station.ranked_queue.jobs:
                    self._end_wait(subject)
                elif wait.until is None or isinstance(wait, Pending):
                    floor.awake[subject.station] = None
            else:
                self._end_wait(subject)
                if floor.jobs.get(subject.name) is subject:
                    floor.movers[subject] = None

    def _withdraw(self) -> None:
        floor = self.floor
        for decision, reason in sorted(floor.to_withdraw.values(), key=lambda pair: pair[0].id):
            machine = decision.machine if isinstance(decision, Dispatch) else None
            withdrawal = Withdraw(
                floor.last_decision + 1, floor.now, decision.job, ENGINE, reason, None, decision.id, machine
            )
            if isinstance(decision, Assign):
                withdrawal.person = decision.person
            effects.apply_withdraw(floor, withdrawal)
            self._decisions.append(withdrawal)

    def _move_in_turn(self) -> None:
        """Offer each free place to the longest-blocked job first, places that these moves free included."""
        floor = self.floor
        line: list[tuple[float, int, Job]] = []
        in_line: set[Job] = set()
        while True:
            for station in floor.opened:
                floor.movers.update(station.wanted_by)
            floor.opened.clear()
            if not line and len(floor.movers) == 1:
                self._move(floor.movers.popitem()[0])
                continue
            joining = [(job.blocked_at, job.number, job) for job in floor.movers if job not in in_line]
            in_line.update(floor.movers)
            floor.movers.clear()
            if line:
                for entry in joining:
                    heappush(line, entry)
            elif joining:
                line = joining
                heapify(line)
            else:
                return
            job = heappop(line)[2]
            in_line.remove(job)
            self._move(job)

    def _move(self, job: Job) -> None:
        floor = self.floor
        if floor.blocked:
            lifecycle.unblock(floor, job)
        step = places.step_to_move_to(job)
        if step < 0:
            if step == places.EXIT:
                self._send_out(job)
        elif (to := floor.open_to_all.get(job.route[step].stations)) is not None:
            self._send(job, to, step, self._routing_name, _ONLY_STATION, None)
        else:
            self._route(job, step)

    def _route(self, job: Job, step: int) -> None:
        floor = self.floor
        stations = ways.stations_of(floor, job, step)
        if not (open_ones := places.destinations(floor, job, step)):
            lifecycle.block(floor, job, stations)
        elif len(stations) == 1:
            self._send(job, open_ones[0].name, step, self._routing_name, _ONLY_STATION, None)
        else:
            policy, answer = self._ask(self.policies.routing, questions.which_station, (job, step, open_ones))
            if isinstance(answer, Wait):
                self._wait(job, answer)
            else:
                self._send(job, answer.pick.name, step, policy.name, answer, answer.remember)

    def _send(self, job: Job, to: str, step: int, policy: str, reason: object, memory: Memory | None) -> None:
        floor = self.floor
        origin = None if job.station is None else job.station.name
        move = Move(
            floor.last_decision + 1, floor.now, job.name, policy, reason, memory, origin, to, step + 1, job.visit + 1
        )
        if floor.gatekeepers and places.waits_aside(floor, job, step):
            move.aside = True
        effects.apply_move(floor, job, move)
        self._decisions.append(move)

    def _send_out(self, job: Job) -> None:
        floor = self.floor
        if floor.gatekeepers and places.bars_move(floor, job, None) is not None:
            return
        reason = f"the job is {job.outcome}" if job.outcome else "its route is complete"
        move = Move(
            floor.last_decision + 1, floor.now, job.name, ENGINE, reason, None,
            None if job.station is None else job.station.name, None, job.step + 1, job.visit, job.outcome or "good",
        )  # fmt: skip
        if floor.made_parts:
            _label(floor, move, job)
        effects.apply_move(floor, job, move)
        self._decisions.append(move)

    def _order_and_release(self) -> None:
        """A release may take components from stock, for which more are then ordered."""
        while True:
            replenishing.replenish(self.floor, self._decisions)
            if self.floor.backlog:
                self._release()
            if not self.floor.restocking:
                return

    def _release(self) -> None:
        floor = self.floor
        self.release_wait = None
        if floor.has_loose_ends:
            floor.timers.set(None, inf)
        while floor.backlog and floor.release_paused is None and (lane := places.open_lane(floor)) is not None:
            if floor.pressing and self._release_pressing():
                continue
            policy, answer = self._ask(self.policies.release, questions.which_order, lane)
            if not isinstance(answer, Choice):
                self.release_wait = answer
                if answer.until is not None:
                    floor.timers.set(None, answer.until)
                    floor.has_loose_ends = True
                return
            job = answer.pick._job
            self._admit(job, policy.name, answer, answer.remember)
            if len(job.card.jobs) > 1:
                self._admit_other_parts(job, policy.name)

    def _release_pressing(self) -> bool:
        """What a released order waits for needs no free card, or the two could wait for each other."""
        floor, made = self.floor, self.floor.last_decision
        for job in sorted(floor.pressing, key=_by_number):
            if job.lane is None or not floor.is_pressing(job.card):
                del floor.pressing[job]
            elif places.has_entrance(floor, job.lane):
                self._admit(job, ENGINE, "an order in the shop needs it", None)
        return floor.last_decision > made

    def _admit_other_parts(self, job: Job, policy: str) -> None:
        for part in list(job.card.jobs):
            if part.lane is not None:
                self._admit(part, policy, f"shares the card of {job.name}", None)

    def _admit(self, job: Job, policy: str, reason: object, memory: Memory | None) -> None:
        floor = self.floor
        release = Release(floor.last_decision + 1, floor.now, job.name, policy, reason, memory)
        effects.apply_release(floor, job, release)
        self._decisions.append(release)
        self._move(job)

    def _dispatch_in_turn(self) -> None:
        stations = sorted(self.floor.awake, key=_by_index)
        self.floor.awake.clear()
        for station in stations:
            self._dispatch_at(station)

    def _staff(self) -> None:
        """Work that stands still goes first, then pinned jobs, and then whatever the staffing policy picks."""
        floor = self.floor
        floor.crew.claims.clear()
        floor.awake.update(self._claiming)
        self._claiming = {}
        while floor.crew.vacancies and (stalled := staffing.to_go_on(floor)):
            self._assign(*self._first_of(stalled))
        requests: dict[Station, list[Request]] = {}
        claimed: set[Job] = set()
        while True:
            stations = sorted(floor.awake, key=_by_name)
            floor.awake.clear()
            for station in stations:
                requests[station] = []
                self._dispatch_at(station, requests[station])
            if not (open_ones := list(chain.from_iterable(requests.values()))):
                return
            if claimed and not (open_ones := [each for each in open_ones if each._job not in claimed]):
                self._wait_behind([own[0] for own in requests.values() if own])
                return
            request = _uncontested(open_ones) or self._first_of(open_ones)[0]
            if not self._start(request):
                claimed.add(request._job)
            if floor.schedule is not None:  # a machine may have stood back for this one
                self._end_waits()
            self._review(requests, request._machine.station)

    def _review(self, requests: dict[Station, list[Request]], served: Station) -> None:
        """Ask again where the requests may have changed, unless no job can start there any more."""
        floor = self.floor
        for station, own in requests.items():
            if not own or station in floor.awake:
                continue
            if not self.waits and (bar := offers.bars_all(station)) is not None:
                own.clear()
                self._sleep(station, [bar])
            elif station is served or not all(staffing.still_stands(floor, each) for each in own):
                floor.awake[station] = None

    def _wait_behind(self, requests: list[Request]) -> None:
        """These machines would start a job for which another has claimed a person."""
        for request in requests:
            for machine in request._machine.station.idle:
                if machine not in self.waits and offers.why_not(machine) is None:
                    self._wait_for_claim(machine, f"waiting for {request._job.name} to start on another machine")

    def _first_of(self, requests: list[Request]) -> tuple[Request, str, object]:
        """With the policy that says so, and its reason."""
        if len(requests) == 1:
            return requests[0], ENGINE, "no other work waits for them"
        requests.sort(key=_by_machine)
        policy, answer = self._ask(self.policies.staffing, questions.which_request, requests)
        return answer.pick, policy.name, answer

    def _assign(self, request: Request, policy: str, reason: object) -> None:
        floor, machine, need = self.floor, request._machine, request._need
        if (person := staffing.find_person(floor, request)) is not None and need is not None:
            assignment = Assign(
                floor.last_decision + 1, floor.now, request._job.name, policy, reason, None,
                person.name, machine.name, need.role,
            )  # fmt: skip
            effects.apply_assign(floor, assignment)
            self._decisions.append(assignment)

    def _start(self, request: Request) -> bool:
        """False if it has only claimed its person."""
        floor, machine, job, need = self.floor, request._machine, request._job, request._need
        task = floor.crew.tasks.get(machine)  # of a pipeline
        person = (None if task is None else task.person) if need is None else staffing.find_person(floor, request)
        if person is None and need is not None:
            is_setter = need.role == SETUP and manning_at(job, machine.station).setter is not None
            self._wait_for_claim(machine, Shortage(floor, need, is_setter))
            return False
        memory = request._choice.remember if isinstance(request._choice, Choice) else None
        self._end_wait(machine)
        self._dispatch(job, machine, request._policy, request._choice, memory, None if person is None else person.name)
        return True

    def _wait_for_claim(self, machine: Machine, reason: object) -> None:
        """Claims are not stored. They are made afresh after every message, as a policy that waits is asked again."""
        self._wait(machine, Wait("{}", reason))
        self._claiming[machine.station] = None

    def _dispatch_at(self, station: Station, requests: list[Request] | None = None) -> None:
        """Ask for each idle machine in turn: the fastest first, and of those the longest idle.

        Given `requests`, it lists there what the machines would start, up to the first that wants another's job.
        """
        floor, configured = self.floor, self.policies.dispatch[station.name]
        bars: list[Bar] = []
        if floor.pins:
            self._dispatch_pinned(station, bars, requests)
        line = station.idle  # copied only if a machine is passed over, since a station may have hundreds
        if station.has_speeds:
            line = dict.fromkeys(sorted(line, key=_by_speed, reverse=True))
        if requests is not None and (requests or floor.crew.claims):
            line = staffing.without_work(floor, line, requests)
        while line and station.ranked_queue.jobs:
            machine = next(iter(line))
            if requests and staffing.speaks_for(floor, requests[-1], machine):
                break
            policy, answer = self._ask(configured, questions.which_job, machine)
            if (station.has_setups or machine.announced) and (twin := _twin_with_less_setup(machine, answer, line)):
                machine = twin
                policy, answer = self._ask(configured, questions.which_job, machine)
            if self.waits:
                self._end_wait(machine)
            if not isinstance(answer, Choice):
                if self._go_without(machine, answer, bars):
                    break
            elif requests is not None:
                if not staffing.add_request(requests, machine, policy.name, answer):
                    break
            else:
                self._dispatch(answer.pick._job, machine, policy.name, answer, answer.remember)
                if bars:  # the next job on a conveyor may suit a machine that was passed over
                    floor.awake[station] = None
                if line is station.idle:
                    continue
            if line is station.idle:
                line = line.copy()
            del line[machine]
        if station.constraints and (bars or floor.timers.times):
            self._sleep(station, bars)
        if self.waits and not station.ranked_queue.jobs:
            for machine in station.idle:
                self._end_wait(machine)

    def _go_without(self, machine: Machine, answer: Wait | list[Bar], bars: list[Bar]) -> bool:
        """A machine gets no job. Returns whether the station's others need not be asked."""
        if isinstance(answer, Wait):
            self._wait(machine, answer)
            return False
        bars += answer
        if self.floor.crew.claims and any(bar.key == CLAIMED for bar in answer):
            self._wait_for_claim(machine, answer[-1])
        return bool(answer) and answer[-1].for_all and not self.waits

    def _dispatch_pinned(self, station: Station, bars: list[Bar], requests: list[Request] | None) -> None:
        for job, machine, pin in offers.pinned_matches(self.floor, station, bars):
            reason = f"set to run next {pin.stamp}"
            if requests is None:
                self._end_wait(machine)
                self._dispatch(job, machine, PERSON, reason, None)
            elif machine not in self.floor.crew.claims.values():
                requests.append(staffing.to_start(machine, job, PERSON, reason))
                return

    def _dispatch(
        self, job: Job, machine: Machine, policy: str, reason: object, memory: Memory | None, person: str | None = None
    ) -> None:
        floor, station = self.floor, machine.station
        dispatch = Dispatch(
            floor.last_decision + 1, floor.now, job.name, policy, reason, memory,
            machine.name, job.family, machine.setup_to(job.family), job.step + 1, job.visit,
        )  # fmt: skip
        if station.shared and (load := offers.load_with(machine, job)) is not None:
            dispatch.jobs = tuple([each.name for each in load])
        if floor.shares:
            staffing.equip(floor, dispatch, person)
        effects.apply_dispatch(floor, job, dispatch)
        self._decisions.append(dispatch)
        if station.buffer is not None and (station.shared or station.wanted_by or floor.backlog):
            floor.wary = True  # a batch frees several places, and the machine may have been no place for a waiting job


_by_index, _by_speed = attrgetter("index"), attrgetter("speed")
_by_name, _by_number, _by_machine = attrgetter("name"), attrgetter("number"), attrgetter("_machine.name")


def _uncontested(requests: list[Request]) -> Request | None:
    """The first that is pinned, or needs neither a person nor a fixture."""
    for request in requests:
        if request._policy == PERSON or (request._need is None and not request._job.fixtures):
            return request
    return None


def _label(floor: Floor, decision: Move | Dispatch | Assign, job: Job) -> None:
    if job in floor.made_parts and job.card.book is not None:
        decision.part_of, decision.quantity = job.card.book.name, job.quantity


def _twin_with_less_setup(machine: Machine, answer: object, line: dict[Machine, None]) -> Machine | None:
    """Another idle machine that is already in the chosen job's family or, by attribute, closest to it."""
    if len(line) > 1 and isinstance(answer, Choice) and machine.setup_to(family := answer.pick.family):
        if machine.station.by_attribute:
            closest = offers.least_setup(list(line), answer.pick._job)
            return None if closest is machine else closest
        return next((other for other in line if other.family == family), None)
    return None
