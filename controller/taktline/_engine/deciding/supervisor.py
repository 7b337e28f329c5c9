"""Putting a question to a policy, and what happens when its answer is no good."""

import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from math import isfinite
from typing import Any

from taktline._engine.state.floor import Floor, Machine
from taktline._engine.state.notices import Alarms
from taktline._engine.state.staff_views import Request
from taktline._engine.state.views import DispatchView, JobView, ReleaseView, RoutingView, StaffingView, StationView
from taktline._errors import TaktlineError, clip
from taktline._policy.base import Choice, DispatchPolicy, Policy, ReleasePolicy, RoutingPolicy, StaffingPolicy, Wait
from taktline._policy.budget import PolicyTimeout
from taktline._policy.plugins import describe_failure

FALLBACK = "fallback: "  # begins the reason of every decision that a stand-in makes

# A policy that keeps running out of time is left out for a while, or every decision would wait for its whole budget.
_MOST_OVERRUNS = 3
_RESTED_FOR = 60.0  # seconds

Question = Callable[[Any, Floor, Any], Any]
"""One of questions.py. It takes the policy, the floor, and what the question is about."""

Guard = Callable[[], AbstractContextManager[object]]
"""Wraps each call into a policy, and may interrupt it by raising PolicyTimeout."""


class IllegalAnswer(Exception):
    pass


class PolicyFailed(TaktlineError):
    """A policy raised or gave an illegal answer in a run that must not go on without it."""


class Pending(Wait):
    """A wait without a time of its own, cut short by max_wait: asked again after every message, and at `until`."""

    __slots__ = ()


def not_a_candidate(answer: object) -> IllegalAnswer:
    if isinstance(answer, Choice):
        return IllegalAnswer(f"it picked {clip(answer.pick)}, which is not one of its candidates")
    return IllegalAnswer(f"it returned {clip(answer)}, which is neither a Choice nor a Wait")


def check_wait(wait: Wait, now: float) -> Wait:
    if wait.until is not None and not (isfinite(wait.until) and wait.until > now):
        raise IllegalAnswer(f"it waits until {wait.until}, which is not a time after now ({now})")
    return wait


def describe_fault(policy: Policy, error: BaseException) -> str:
    cause = str(error) if isinstance(error, IllegalAnswer | PolicyTimeout) else describe_failure(error)
    return f"the {policy.kind} policy {policy.name} failed: {cause}"


class Supervisor:
    """Keeps a plant moving when a policy fails: a fallback of its kind answers that one question, with an alarm."""

    def __init__(self, floor: Floor, guard: Guard) -> None:
        self._floor = floor
        self._guard = guard
        self._level = floor.cards  # in use after the release policy's last sound answer
        self.alarms = Alarms(floor)
        self.fallbacks = 0
        self._overruns: dict[str, tuple[int, float]] = {}  # by policy: how many in a row, and the time of the last

    def pardon(self) -> None:
        """Start afresh, with policies that may have been mended."""
        self._overruns.clear()
        self._level = self._floor.cards
        for alarm in list(self.alarms):
            self.alarms.clear(alarm.kind, alarm.subject)

    def ask(self, policy: Any, question: Question, floor: Floor, subject: object) -> tuple[Policy, Any]:
        """Who answered `question(policy, floor, subject)`, and the answer."""
        overruns, last = self._overruns.get(policy.name, (0, 0.0)) if self._overruns else (0, 0.0)
        if overruns >= _MOST_OVERRUNS and floor.now < last + _RESTED_FOR:
            return self._stand_in(policy, question, floor, subject)
        try:
            with self._guard():
                answer = question(policy, floor, subject)
                if isinstance(answer, Choice):
                    # Settle now what the journal will need, while the policy can still be blamed.
                    remember = None if answer.remember is None else json.loads(_encode(dict(answer.remember)))
                    answer = Choice(answer.pick, str(answer), remember=remember)
            if overruns:
                del self._overruns[policy.name]
            if policy.kind == "release":
                self._level = floor.cards + isinstance(answer, Choice)
            return policy, answer
        except (Exception, SystemExit, PolicyTimeout) as error:
            if isinstance(error, PolicyTimeout):
                self._overruns[policy.name] = overruns + 1, floor.now
            text = f"{describe_fault(policy, error)}; {FALLBACKS[policy.kind].name} stands in"
            self.alarms.sound("policy", policy.name, text)
            return self._stand_in(policy, question, floor, subject)

    def _stand_in(self, policy: Policy, question: Question, floor: Floor, subject: object) -> tuple[Policy, Any]:
        fallback = _SameLevel(cards=max(1, self._level)) if policy.kind == "release" else FALLBACKS[policy.kind]
        _forget_ranks(fallback, floor, subject)
        answer = question(fallback, floor, subject)
        _forget_ranks(fallback, floor, subject)
        self.fallbacks += isinstance(answer, Choice)
        return fallback, answer


def _forget_ranks(fallback: Policy, floor: Floor, subject: object) -> None:
    """A fallback sorts by its own rank, and leaves none of that behind."""
    if isinstance(subject, Machine):
        subject.station.ranked_queue.forget_ranks()
    elif isinstance(fallback, ReleasePolicy):
        for lane in floor.backlog.values():
            lane.forget_ranks()


_encode = json.JSONEncoder(allow_nan=False).encode


class _SameLevel(ReleasePolicy):
    """An order enters only in the place of one that has left."""

    name = "same_level"

    cards: int = 1

    def choose(self, view: ReleaseView, jobs: Sequence[JobView]) -> Choice[JobView] | Wait:
        if view.cards_in_use() >= self.cards:
            return Wait("it has failed, so the shop is kept at {} released orders", self.cards)
        return Choice(jobs[0], f"{FALLBACK}the oldest order, to keep {self.cards} in the shop")


class _ShortestQueue(RoutingPolicy):
    name = "shortest_queue"

    def choose(self, view: RoutingView, stations: Sequence[StationView]) -> Choice[StationView]:
        station = min(
            stations, key=lambda each: (each.waiting + each.on_the_way + each.in_process) / (each.working or 1)
        )
        return Choice(station, f"{FALLBACK}the shortest queue")


class _Fifo(DispatchPolicy):
    name = "FIFO"

    def rank(self, job: JobView) -> float:
        return job.arrived_at

    def choose(self, view: DispatchView, jobs: Sequence[JobView]) -> Choice[JobView]:
        return Choice(jobs[0], f"{FALLBACK}first in the queue")


class _LongestWait(StaffingPolicy):
    name = "longest_wait"

    def choose(self, view: StaffingView, requests: Sequence[Request]) -> Choice[Request]:
        return Choice(min(requests, key=lambda each: (-each.job.priority, each.since)), f"{FALLBACK}the longest wait")


FALLBACKS: dict[str, Policy] = {
    policy.kind: policy for policy in (_SameLevel(), _ShortestQueue(), _Fifo(), _LongestWait())
}
