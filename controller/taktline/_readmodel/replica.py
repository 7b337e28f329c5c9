"""A copy of the daemon's floor, kept by applying the journal. It never decides."""

import time
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from itertools import chain

from taktline._engine import snapshot
from taktline._engine.deciding.supervisor import FALLBACKS
from taktline._engine.engine import Engine
from taktline._engine.state.notices import JobClosed, Notice, Operation
from taktline._errors import InputError
from taktline._journal.journal import Entry, Journal
from taktline._journal.recovery import apply_entry
from taktline._policy.base import Wait
from taktline._policy.catalogue import PolicySet
from taktline._readmodel.adherence import Adherence
from taktline._readmodel.ages import Timekeeper
from taktline._readmodel.history import History
from taktline._readmodel.job_times import JobTimes
from taktline._readmodel.reports.ledger import Ledger
from taktline._readmodel.reports.periods import Slots
from taktline._readmodel.scratch import scratch_engine
from taktline._shop.model import Shop
from taktline._shop.policies import KINDS


class Replica:
    """It begins at the latest snapshot that is not past entry `up_to`.

    One that is given `slots` reads the past for a report, and keeps only its history and its ledger.
    """

    def __init__(self, journal: Journal, up_to: int, slots: Slots | None = None) -> None:
        self.seq, state = journal.snapshot(up_to)
        self.floor = snapshot.restore(state)
        self.history = History(self.floor)
        self.timekeeper = Timekeeper(self.floor)
        self.adherence = Adherence(self.floor)
        self.job_times = JobTimes(self.floor)
        self.ledger = Ledger(journal, self.history, self.seq, slots)
        self._is_for_a_report = slots is not None
        self._finished: list[Operation] = []
        self._closed: list[JobClosed] = []
        self.floor.notify, self.floor.on_operation = self._notice, self._finished.append
        self.policy_trouble: str | None = None
        self.overran: dict[str, str] = {}  # stations whose policy took too long to score, and is not asked again
        self._journal = journal
        self._engine: tuple[Shop, Engine] | None = None

    def _notice(self, notice: Notice) -> None:
        if isinstance(notice, JobClosed):
            self.history.job_closed(notice)
            self._closed.append(notice)
        self.ledger.notice(notice)

    def advance(self, up_to: int, seconds: float) -> bool:
        """Apply entries for at most so long. Returns whether it has reached `up_to`."""
        deadline = time.monotonic() + seconds
        for entry in self._journal.entries(self.seq, up_to):
            self._apply(entry)
            if time.monotonic() > deadline:
                break
        return self.seq >= up_to

    def _apply(self, entry: Entry) -> None:
        floor = self.floor
        self.ledger.before(entry)
        if entry.at < floor.now:  # after a clock_reset, what was noted is in the future
            apply_entry(floor, entry)
            self.history, self.timekeeper, self.job_times = History(floor), Timekeeper(floor), JobTimes(floor)
        else:
            self.history.before(entry)
            apply_entry(floor, entry)
            self.history.after(entry)
            if not self._is_for_a_report:
                self.timekeeper.note(entry.events, entry.decisions)
                self.adherence.note(self._finished, chain(entry.events, entry.decisions))
                self.job_times.note(entry, self._finished, self._closed)
        self.ledger.after(entry, self._finished, self.history)
        for gathered in (self._finished, self._closed, floor.crew.changed):
            gathered.clear()
        self.seq = entry.seq

    @property
    def engine(self) -> Engine:
        """For reasons and scores alone. Its policies are built when first needed, and again for a new shop."""
        shop = self.floor.shop
        if self._engine is None or self._engine[0] is not shop:
            self._engine = shop, self._new_engine()
        return self._engine[1]

    def _new_engine(self) -> Engine:
        self.policy_trouble, self.overran = None, {}
        try:
            return scratch_engine(self.floor)
        except InputError as error:  # from an installed plugin; the shop's own files have stand-ins
            self.policy_trouble = f"the policies cannot be loaded for scoring: {error}"
        release, routing, dispatch, staffing = (FALLBACKS[kind] for kind in KINDS)
        policies = PolicySet(release, routing, dict.fromkeys(self.floor.stations, dispatch), staffing)  # type: ignore[arg-type]
        return Engine(self.floor, policies, nullcontext)

    def learn_waits(self, waits: Iterable[Sequence[str]]) -> None:
        """Take the daemon's word for what its policies are waiting for, which is not journaled."""
        floor, known = self.floor, self.engine.waits
        known.clear()
        self.engine.release_wait = None
        for kind, name, reason in waits:
            if kind == "release":
                self.engine.release_wait = Wait(reason)
            elif (subject := floor.jobs.get(name) if kind == "job" else floor.machines.get(name)) is not None:
                known[subject] = Wait(reason)
