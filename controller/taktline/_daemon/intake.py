"""Turns a message into receipts, decisions and a journal entry, and makes sure that each event counts once."""

import json
from collections.abc import Callable
from typing import Any

from taktline._daemon import repeats
from taktline._daemon.behind import BEHIND, RESTORED, Marks, accounts_needed
from taktline._daemon.clock import Clock
from taktline._daemon.syncing import Syncing
from taktline._daemon.transaction import Transaction
from taktline._drift.stopwatch import Stopwatch
from taktline._engine.engine import Engine
from taktline._engine.handlers.events import apply_event
from taktline._engine.handlers.interventions import doubt_orders
from taktline._engine.handlers.orders import jobs_meant
from taktline._engine.handlers.progress import flag_missing, parts_meant, pauses_split_lot
from taktline._engine.handlers.recounts import awaited_visit
from taktline._engine.reconfigure import reconfigure
from taktline._engine.state.floor import Job
from taktline._engine.state.lifecycle import restore_turns
from taktline._engine.state.notices import JobClosed, Notice, PartMade
from taktline._engine.state.pieces import recall_book
from taktline._engine.state.stages import DISPATCHED, MOVING
from taktline._errors import suggesting
from taktline._journal import order_contents
from taktline._journal.archive import LiveArchive
from taktline._journal.journal import Entry, Journal
from taktline._journal.seen import event_key
from taktline._messages import events
from taktline._messages.decisions import decision_to_data
from taktline._messages.events import Event, Refusal, Sync
from taktline._messages.meaning import Interpreter
from taktline._messages.wire import label, parse_event, parse_message
from taktline._policy.catalogue import PolicySet
from taktline._shop.fields import LONGEST_NAME
from taktline._shop.model import Shop

_REFUSALS_WITH_A_HINT = 20  # of one transaction
_ABOUT_A_JOB = (events.JobEvent, events.JobPinned, events.JobUnpinned)
_LISTINGS = (events.ExportListed.type, events.OrderListed.type)
_KEPT_OF_A_REJECT = 4096  # characters

_canonical = json.JSONEncoder(separators=(",", ":"), sort_keys=True).encode

Receipt = dict[str, Any]


class Intake:
    """`clock` gives the time of a message; without one, each event's own `at` does."""

    def __init__(self, journal: Journal, engine: Engine, clock: Clock | None) -> None:
        self.journal = journal
        self.engine = engine
        self.transaction = Transaction()
        self.unconfirmed: set[str] = set(journal.note("unconfirmed") or ())
        self._unlisted: set[str] = set(journal.note("unlisted") or ())  # dispatched, and not in their buffer's account
        self.stopwatch: Stopwatch | None = None
        self.marks = Marks(journal, engine.floor)
        self.repeats = repeats.Repeats(engine.floor, journal.note(repeats.NOTE) or ())
        self.behind: str | None = None  # the evidence; once it is committed, this leadership must end
        self._archive = engine.floor.archive = LiveArchive(journal, lambda: self.transaction)
        self._outcome_of = self._archive.look_up
        self._new_parts: list[str] = []
        self._interpreter = Interpreter(engine.floor.jobs, self._outcome_of)
        self._syncing = Syncing(engine.floor, journal, lambda: self.transaction, self._interpreter)
        self._clock = clock
        engine.floor.notify = self._notice

    def take_transaction(self) -> Transaction:
        transaction, self.transaction = self.transaction, Transaction()
        return transaction

    def _notice(self, notice: Notice) -> None:
        self.transaction.notices.append(notice)
        if isinstance(notice, JobClosed):
            self.transaction.closed_jobs[notice.job] = notice.outcome
        elif isinstance(notice, PartMade):
            self._new_parts.append(notice.job)

    def find_behind(self, evidence: str | None) -> None:
        if evidence is not None and self.behind is None:
            self.behind = self.transaction.notes[BEHIND] = evidence

    # Steps of the engine

    def start(self) -> None:
        self._set_clock()
        if restored := bool(self.journal.note(RESTORED)):
            doubt_orders(self.engine.floor)
            self.transaction.notes[RESTORED] = False
        self._decide(Entry(self.engine.floor.now, start=True, restored=restored))

    def reset_clock(self, source: str) -> None:
        """Before `start`, so that nothing is decided by the wrong clock."""
        assert self._clock is not None
        floor = self.engine.floor
        apply_event(floor, events.ClockReset(), self._clock.reset())
        entry = Entry(floor.now, source, [{"type": events.ClockReset.type}], undecided=True)
        self.transaction.entries.append((entry, floor.last_decision))

    def change_shop(self, shop: Shop, policies: PolicySet) -> None:
        self._set_clock()
        before = set(accounts_needed(self.engine.floor))
        reconfigure(self.engine.floor, shop)
        if self.unconfirmed:  # the plant cannot account for what the shop no longer has
            after = set(accounts_needed(self.engine.floor))
            self.unconfirmed &= after
            self.unconfirmed |= after - before
            self._note_unconfirmed()
        self.engine.use(policies)
        self._decide(Entry(self.engine.floor.now, shop=shop.as_data()))

    def receive(self, source: str, payload: bytes) -> Receipt | list[Receipt]:
        """Apply a message's events, each on its own, then decide. An array gets an array."""
        try:
            if len(source) > LONGEST_NAME:
                raise Refusal("too_large", f"the name of a source has at most {LONGEST_NAME} characters")
            message = parse_message(payload)
        except Refusal as refusal:
            return self.refuse(source, payload, refusal)

        floor = self.engine.floor
        now = None if self._clock is None else self._clock.now()
        receipts: list[Receipt] = []
        applied: list[Any] = []
        times: list[float] = []

        def apply(data: Any, text: str = "", event_id: str | float | None = None) -> None:
            nonlocal now
            answered = len(self._archive.answers)
            try:
                stored = self._take(source, data, text, event_id, now)
            except Refusal:
                del self._archive.answers[answered:]
                raise
            if stored:
                applied.append(stored)
                times.append(floor.now)
                now = None if now is None else floor.now  # a clock_reset has taken it back

        for data in message if isinstance(message, list) else [message]:
            receipt: Receipt = {"id": label(data, "id"), "boot": label(data, "boot"), "ok": True}
            text = _canonical(data)
            hurry = suggesting.set(False) if len(self.transaction.rejects) >= _REFUSALS_WITH_A_HINT else None
            try:
                if isinstance(data, dict) and data.get("type") in _LISTINGS:
                    receipt.update(self._take_listing(source, data, apply))
                else:
                    apply(data, text, receipt["id"])
            except Refusal as refusal:
                receipt.update(self._keep_reject(source, text, refusal))
            finally:
                if hurry is not None:
                    suggesting.reset(hurry)
            if self._new_parts:
                receipt["parts"], self._new_parts = self._new_parts, []
            receipts.append(receipt)
        if applied:
            self._decide(Entry(floor.now, source, applied, None if times[0] == floor.now else times))
        standing = self._standing()
        for receipt in receipts:
            receipt.update(standing)
        return receipts if isinstance(message, list) else receipts[0]

    def refuse(self, source: str, payload: bytes, refusal: Refusal) -> Receipt:
        """Refuse a message as a whole."""
        text = payload[:_KEPT_OF_A_REJECT].decode(errors="backslashreplace")
        return {"id": None, "boot": None, **self._keep_reject(source, text, refusal), **self._standing()}

    def _set_clock(self) -> None:
        if self._clock is not None:
            self.engine.floor.now = max(self.engine.floor.now, self._clock.now())

    def _decide(self, entry: Entry) -> None:
        """Decide on what the entry brings, and add it to the transaction."""
        entry.undecided = bool(self.unconfirmed or self.behind)
        if entry.undecided:
            restore_turns(self.engine.floor)
        else:
            if self._unlisted:
                entry.missing = self._flag_unlisted()
            decisions = self.engine.decide()
            entry.decisions = [decision_to_data(decision) for decision in decisions]
            self.transaction.decisions += decisions
        entry.recalled, self._archive.answers = self._archive.answers, []
        self.transaction.entries.append((entry, self.engine.floor.last_decision))

    def _flag_unlisted(self) -> list[str]:
        """Sent again under the new epoch, the dispatch of a job that was done since the backup would be a new one."""
        floor = self.engine.floor
        names = sorted(name for name in self._unlisted if name in floor.jobs and _is_unanswered(floor.jobs[name]))
        flag_missing(floor, names)
        floor.follow_machines()
        self._unlisted.clear()
        self.transaction.notes["unlisted"] = []
        return names

    def _standing(self) -> Receipt:
        standing: Receipt = {"last_decision": self.engine.floor.last_decision, "epoch": self.journal.epoch}
        if (wake_at := self.engine.wake_at) is not None:
            standing["wake_at"] = wake_at
        return standing

    # One event

    def _take(self, source: str, data: Any, text: str, event_id: str | float | None, now: float | None) -> Any:
        """The event as the journal is to hold it. None if it changes nothing, being a repeat or about a closed job."""
        transaction, floor = self.transaction, self.engine.floor
        meant = self._interpreter.as_meant(data, floor.shop, floor.now if now is None else now)
        event, at = parse_event(meant)
        self.find_behind(self.marks.evidence_in_event(event, transaction.notes))
        if isinstance(event, Sync):
            transaction.syncs.append(event)  # even a repeat: its sender is still waiting
        key = None if event_id is None else event_key(source, event_id, text)
        is_repeat = key is not None and (key in transaction.seen or key in self.journal.seen)
        if is_repeat and not self.repeats.may_be_news(source, data, event, transaction.notes):
            return None
        if isinstance(event, events.OrderCreated):
            self._refuse_other_order(event)
        applies = not isinstance(event, _ABOUT_A_JOB) or self._concerns_open_job(event)
        if applies:
            at = max(floor.now, now if now is not None else floor.now if at is None else at)
            if type(event) is events.ClockReset and self._clock is not None:
                at = self._clock.reset()
            if self.stopwatch is not None:
                self.stopwatch.see(event, at)
            apply_event(floor, event, at)
            transaction.events.append((source, event))
            if isinstance(event, events.OrderCreated | events.OrderChanged):
                self._remember_order(source, event)
            if self.unconfirmed:
                self._confirm(event)
        if key is not None:
            transaction.seen[key] = None
        return meant if applies else None

    def _take_listing(self, source: str, data: dict[str, Any], apply: Callable[[Any], None]) -> Receipt:
        """It changes nothing the second time, so its id need not be remembered."""
        floor = self.engine.floor
        listing, _ = parse_event(self._interpreter.as_meant(data, floor.shop, floor.now))
        if isinstance(listing, events.OrderListed):
            return self._syncing.order(source, listing, apply)
        assert isinstance(listing, events.ExportListed)
        if self._clock is None and not (floor.now or listing.dry_run):
            floor.now = floor.shop.start  # an export has dates, which a clock that counts from 0 would misread
        return self._syncing.export(source, listing, apply)

    def _refuse_other_order(self, order: events.OrderCreated) -> None:
        job = self.engine.floor.jobs.get(order.job)
        outcome = None if job or order.reuse else self._outcome_of(order.job)
        if outcome is None and (job is None or job.order == order):
            return
        found = order_contents.difference(self.journal, self.transaction, order.job, order.product, order.quantity)
        if found and outcome:
            text = (
                f'job {order.job!r} is closed ({outcome}), and had {found}; choose another name, or add "reuse": true'
            )
            raise Refusal("job_closed", text, differs=True)
        if found:
            raise Refusal("job_exists", f"job {order.job!r} is already open, with {found}", differs=True)
        self._refuse_closed_name(order.job)

    def _concerns_open_job(self, event: events.JobEvent | events.JobPinned | events.JobUnpinned) -> bool:
        if isinstance(event, events.JobSplit) and not event.reuse:
            for part in event.into:
                self._refuse_closed_name(part.job)
        if event.job in self.engine.floor.jobs:
            return True
        if isinstance(event, events.OrderCreated):
            return True
        outcome = self._outcome_of(event.job)
        if outcome is None:
            return True  # the engine says that it is unknown
        if isinstance(event, events.JobStarted | events.JobFinished) and parts_meant(self.engine.floor, event):
            return True
        if isinstance(event, events.JobPaused) and pauses_split_lot(self.engine.floor, event):
            return True
        if isinstance(event, events.JobFinished) and self._is_awaited(event):
            return True
        if isinstance(event, events.OrderCancelled | events.OrderChanged) and jobs_meant(self.engine.floor, event.job):
            return True
        if isinstance(event, events.Progress) or (
            isinstance(event, events.OrderCancelled) and outcome == ("good" if event.completed else "cancelled")
        ):
            return False
        raise Refusal("job_closed", f"job {event.job!r} is closed ({outcome})")

    def _is_awaited(self, event: events.JobFinished) -> bool:
        """Whether it is the first finish of a visit of a closed job."""
        floor, answered = self.engine.floor, len(self._archive.answers)
        book, machine = recall_book(floor, event.job), floor.machines.get(event.machine)
        del self._archive.answers[answered:]
        return book is not None and machine is not None and awaited_visit(book, machine, event) is not None

    def _remember_order(self, source: str, event: events.OrderCreated | events.OrderChanged) -> None:
        if (job := self.engine.floor.jobs.get(event.job)) is None:
            return
        if job.order is event or (isinstance(event, events.OrderChanged) and event.quantity is not None):
            maker = source if job.order is event else order_contents.source_of(self.journal, self.transaction, job.name)
            order_contents.remember(self.transaction, job.name, job.product, event.quantity, maker)

    def _refuse_closed_name(self, job: str) -> None:
        if job not in self.engine.floor.jobs and (outcome := self._outcome_of(job)):
            raise Refusal("job_closed", f'job {job!r} is closed ({outcome}); add "reuse": true to use its name again')

    def _keep_reject(self, source: str, text: str, refusal: Refusal) -> Receipt:
        error = str(refusal)[:1000]
        reject = {
            "source": source[:LONGEST_NAME],
            "code": refusal.code,
            "error": error,
            "message": text[:_KEPT_OF_A_REJECT],
        }
        self.transaction.rejects.append(reject)
        differs = {"differs": True} if refusal.differs else {}
        return {"ok": False, "error": error, "code": refusal.code, "retry": refusal.retry, **differs}

    def _confirm(self, event: Event) -> None:
        if isinstance(event, events.BufferState):
            self.unconfirmed.discard(f"{event.type} {event.station}")
            station = self.engine.floor.stations[event.station]
            self._unlisted.update(
                job.name for machine in station.machines for job in machine.jobs if job.stage == DISPATCHED
            )
            self._unlisted.update(job.name for job in self.engine.floor.unvouched if job.station is station)
            self._unlisted.difference_update(event.jobs)
            self.transaction.notes["unlisted"] = sorted(self._unlisted)
        elif isinstance(event, events.MachineState):
            self.unconfirmed.discard(f"{event.type} {event.machine}")
        elif event.type == "state_confirmed":
            self.unconfirmed.clear()
            jobs = self.engine.floor.jobs
            self._unlisted = {name for name in self._unlisted if name in jobs and jobs[name].stage == DISPATCHED}
            self.transaction.notes["unlisted"] = sorted(self._unlisted)
        else:
            return
        self._note_unconfirmed()

    def _note_unconfirmed(self) -> None:
        self.transaction.notes["unconfirmed"] = sorted(self.unconfirmed)
        if not self.unconfirmed:
            self.transaction.syncs.append(Sync())


def _is_unanswered(job: Job) -> bool:
    return job.stage == DISPATCHED or (job.stage == MOVING and job.release is not None)
