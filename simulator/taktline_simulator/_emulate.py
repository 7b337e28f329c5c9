"""The plant against a daemon: in lockstep, or paced by the wall clock."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from taktline import InputError, Shop, TaktlineError
from taktline.internal.messages import Decision, DecisionRejected, Event, Tick
from taktline_simulator._plant.plant import FOR_EVER, Plant
from taktline_simulator._plant.state import ImpossibleDecision, Record
from taktline_simulator._plant.streams import Streams
from taktline_simulator._real_machines import RealMachines
from taktline_simulator._remote import Remote
from taktline_simulator._result import Result, end_warmup, measure
from taktline_simulator._run import run_in_lockstep
from taktline_simulator._trouble import Deadlock, Growth, check_deadlock

_HESITATION = (
    0.25  # seconds; so long a paced plant waits for an answer, so that a high speed does not outrun the daemon
)


@dataclass
class _Lockstep:
    remote: Remote
    patience: float

    def step(self, now: float, events: Sequence[Event]) -> list[Decision]:
        remote = self.remote
        remote.send(now, events)
        remote.require(lambda: remote.caught_up, self.patience)
        if remote.refusals:
            raise TaktlineError(f"{remote.refusals[0]}. Do the daemon and the emulator read the same shop file?")
        return remote.decisions()

    @property
    def wake_at(self) -> float | None:
        return self.remote.wake_at


def emulate_in_lockstep(
    shop: Shop, remote: Remote, *, seed: int, jobs: int | None, patience: float, record: Record | None = None
) -> Result:
    remote.meet(patience)
    if remote.status.get("clock") != "events":
        raise InputError("--lockstep needs a daemon that runs with --clock events")
    if remote.last_decision:
        raise InputError("--lockstep begins at time 0, so it needs a daemon with a fresh --data folder")
    return run_in_lockstep(Plant(shop, Streams(seed, 0), most_orders=jobs, record=record), _Lockstep(remote, patience))


def paced_start(shop: Shop, *, follows_events: bool) -> float:
    """The epoch time at which a paced run begins. Only a daemon that goes by our events can follow to another date."""
    if shop.simulation.start is None:
        return time.time()
    if not follows_events:
        raise InputError(
            "simulation.start: a run at --speed begins now. To begin at that date, start the daemon with "
            "--clock events and fresh --data, and without a mapping; or remove the start"
        )
    return shop.start


class PacedRun:
    """The plant goes on at its own pace, whether or not the daemon is there, as a real one does."""

    def __init__(
        self,
        shop: Shop,
        remote: Remote,
        *,
        seed: int,
        jobs: int | None,
        speed: float,
        patience: float,
        record: Record | None = None,
        resumed: Callable[[], tuple[Plant, float, int]] | None = None,
        real: Collection[str] = (),
    ) -> None:
        """`resumed` gives a plant that stands where the daemon does, the time there, and the last decision in it."""
        remote.meet(patience)
        if resumed is None:
            follows_events = remote.status.get("clock") == "events" and not remote.last_decision
            remote.origin = paced_start(shop, follows_events=follows_events)
            # A daemon with a history may still know jobs of an earlier run, which were numbered below its decisions.
            self.plant = Plant(
                shop,
                Streams(seed, 0),
                synchronous=False,
                most_orders=jobs,
                first_number=remote.last_decision + 1,
                record=record,
                start=remote.origin,
            )
        else:
            self.plant, remote.origin, remote.taken = resumed()
        self.on_decision: Callable[[Decision], None] = lambda decision: None
        self.on_problem: Callable[[str], None] = lambda problem: None
        self.before_decisions: Callable[[], None] = lambda: None
        self.problems = 0
        self.tells_the_time = False  # between events too, for people who act on a daemon that goes by our clock
        if self.plant.staff is not None:
            self.plant.staff.keeps_own_time = remote.status.get("clock") != "events"
        self._real = RealMachines(self.plant, real)
        self._remote = remote
        self._speed = speed
        self._patience = patience
        self._growth = Growth(self.plant)
        self._began = self._in_touch_at = self._checked_at = self._active_at = time.monotonic()

    def run(self) -> Result:
        settings = self.plant.shop.simulation
        if settings.warmup and self._run_until(settings.warmup):
            end_warmup(self.plant, settings.warmup)
        self._run_until(FOR_EVER if settings.horizon is None else settings.horizon)
        self._remote.require(lambda: not self._remote.unanswered, self._patience)
        check_deadlock(self.plant)
        return self.result()

    def result(self) -> Result:
        return measure(self.plant, self.plant.now, self._growth.overload())

    def _run_until(self, end: float) -> bool:
        """False if the orders ran out first."""
        plant, remote = self.plant, self._remote
        while not plant.done:
            until = min(end, (time.monotonic() - self._began) * self._speed)
            if events := plant.advance(until):
                was_caught_up = remote.caught_up
                remote.send(plant.now, self._real.without_theirs(events))
                remote.wait_until(lambda: remote.caught_up, _HESITATION if was_caught_up else 0.0)
            else:
                plant.pass_time(until)
                if until == end:
                    return True
                known = remote.last_decision
                pause = min(0.05, (min(end, plant.env.peek()) - until) / self._speed)
                remote.wait_until(lambda known=known: remote.last_decision > known, pause)  # type: ignore[misc]
            self._obey()
            if time.monotonic() > self._checked_at + 0.5:
                self._check()
        return False

    def _obey(self) -> None:
        plant, remote = self.plant, self._remote
        decisions = remote.decisions()
        if decisions or remote.state_requested:
            self.before_decisions()
        for decision in decisions:
            self._active_at = time.monotonic()
            try:
                if not self._real.take(decision):
                    plant.take([decision])
                self.on_decision(decision)
            except ImpossibleDecision as error:
                remote.refusals.append(str(error))
                plant.outbox.append(DecisionRejected(decision.id, str(error)))
        while remote.refusals:
            self.problems += 1
            self.on_problem(remote.refusals.pop(0))
        if remote.status.get("clock") == "events":
            plant.tick_at(remote.wake_at if remote.wake_at is None else remote.wake_at + 1e-6)  # past any rounding
        if remote.state_requested:
            remote.state_requested = False
            plant.give_account()
        if remote.caught_up:
            self._in_touch_at = time.monotonic()

    def _check(self) -> None:
        plant, remote = self.plant, self._remote
        now = self._checked_at = time.monotonic()
        self._growth.sample()
        if now > self._in_touch_at + self._patience:
            remote.require(lambda: remote.caught_up, 2.0)
        at_work = plant.at_work or self._real.have_work
        if not remote.caught_up or plant.has_news or at_work or not plant.demand.exhausted:
            self._active_at = now
        if remote.caught_up and not plant.has_news:
            check_deadlock(plant)
        if now > self._active_at + self._patience:
            name = next(iter(plant.jobs))
            raise Deadlock(f"standstill: {len(plant.jobs)} jobs remain and nothing moves; ask `taktline why {name}`")
        if self.tells_the_time and remote.caught_up and not plant.has_news:
            remote.send(plant.now, [Tick()])
