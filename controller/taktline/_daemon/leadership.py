"""The daemon while it is the leader: from recovery until it stops, its journal fails or it loses the lease."""

import time
from collections.abc import Callable, Iterable
from dataclasses import asdict
from math import inf
from typing import Any

import structlog

from taktline._daemon import performance, precedence
from taktline._daemon.alarms import AlarmBoard
from taktline._daemon.behind import RESTORED, Behind, begin_epoch_if_behind
from taktline._daemon.broker_watch import BrokerWatch
from taktline._daemon.clock import Clock
from taktline._daemon.garbage import Collector, collector_paused
from taktline._daemon.intake import Intake
from taktline._daemon.learning import Learning
from taktline._daemon.outbox import Outbox, payload_of
from taktline._daemon.overlong import Overlong
from taktline._daemon.plant_sources import PlantSources
from taktline._daemon.shop_file import Configuration
from taktline._daemon.snapshots import Snapshots
from taktline._daemon.transaction import Participant, Transaction
from taktline._engine import snapshot, watchdog
from taktline._engine.constraints.catalogue import new_floor
from taktline._engine.engine import Engine
from taktline._engine.reconfigure import obstacles
from taktline._engine.state.constraint import Finding
from taktline._engine.state.notices import Alarm, AlarmCleared, Deviation, JobClosed, Repeat
from taktline._errors import InputError
from taktline._journal import order_contents
from taktline._journal.database import Database
from taktline._journal.journal import Changes, Entry, Journal
from taktline._journal.recovery import recover
from taktline._journal.upkeep import Retention
from taktline._messages.decisions import decision_to_data
from taktline._messages.wire import encode
from taktline._mqtt.link import BrokerLink
from taktline._policy.budget import Budget
from taktline._policy.loading import surviving_policies
from taktline._settings import Settings
from taktline._shop.durations import format_seconds

log = structlog.get_logger()

SOURCE = "taktline"  # of the daemon's own events
_LOGGED_REJECTS = 20  # of one transaction
_CATCHING_UP = 2.0  # seconds after connecting, in which a message may be an old one
_MARK_EVERY = 0.1  # seconds, while the journal grows
_ASK_AGAIN_EVERY = 10.0  # seconds, while the state is unconfirmed


class Leadership:
    def __init__(
        self,
        settings: Settings,
        database: Database,
        wanted: Configuration | None,
        *,
        session: bool,
        unstored: Iterable[Alarm] = (),
    ) -> None:
        """Recover. `wanted` is the shop file; without it the shop in the journal goes on.

        `unstored` are alarms that an earlier leadership published when it could no longer write to the journal.
        """
        self.settings = settings
        self.file: Configuration | None = None  # that gave the present shop
        self.journal = journal = _open_journal(database, wanted)
        tail: list[Entry] = []
        with collector_paused():
            self.floor = floor = recover(journal, each=tail.append)
        if wanted is not None and wanted.shop.name != floor.shop.name:
            raise InputError(f"{database.name}: {next(obstacles(floor, wanted.shop))}")
        _keep_to_one_role(journal, settings.observe)
        journal.upgrade()
        begin_epoch_if_behind(journal, floor)
        order_contents.catch_up(journal)

        self._file_is_outdated = wanted is not None and precedence.is_outdated(journal, floor.shop, wanted)
        fits = wanted is not None and not self._file_is_outdated and not any(obstacles(floor, wanted.shop))
        policies = wanted.policies if wanted and fits else surviving_policies(floor.shop)
        budget = Budget(settings.policy_budget, run_on=True)
        self.engine = Engine(floor, policies, lambda: budget)
        self._wall = Clock(floor.now if settings.clock == "wall" else 0.0)
        self.intake = Intake(journal, self.engine, self._wall if settings.clock == "wall" else None)
        identity = f"{journal.note('session') or journal.epoch}:{database.identity}"
        self.link = link = BrokerLink(settings, floor.shop.name, journal.epoch, identity, session=session)
        self._sources = PlantSources(journal)
        link.status.update(plant=self._sources.real, timezone=floor.shop.timezone)
        self.outbox = Outbox(link, journal, floor, silent=settings.observe)
        earlier = [*(Alarm(**each) for each in journal.note("alarms") or ()), *unstored]
        self.alarms = AlarmBoard(floor.alarms, earlier, self.now, lambda text: link.publish(link.topics.alarms, text))
        self.broker_watch = BrokerWatch(settings, link, self.alarms, self.now, self._retry_refused)
        self._performance = performance.Performance(floor, journal.note(performance.NOTE))
        self._stood = {(alarm.kind, alarm.subject) for alarm in earlier}  # at the last look
        self._learning = Learning(journal, floor, self.alarms, commands=not settings.observe)
        self.intake.stopwatch = self._learning.stopwatch
        self._retention = Retention(journal, _history_limit(journal, settings.keep))
        self.snapshots = Snapshots(journal, floor, sum(len(entry.events) + len(entry.decisions) for entry in tail))
        self._noted_delivery = journal.delivered
        self._collector = Collector()
        self._asked_at = self._marked_at = 0.0
        self._marked_entry = -1
        self.overlong = Overlong(journal)
        self.participants: list[Participant] = [self.overlong]

    def now(self) -> float:
        return self._wall.now() if self.settings.clock == "wall" else self.floor.now

    def begin(self, wanted: Configuration | None, services: Iterable[Callable[["Leadership"], Participant]]) -> None:
        self.participants += (join(self) for join in services)
        if wanted is not None and self._file_is_outdated:
            text = "is older than the shop in the journal, which goes on; copy the former leader's file here"
            self.alarms.sound("shop_file", self.floor.shop.name, f"{wanted.path} {text}, or save this one to apply it")
            wanted = None
        if wanted is not None and wanted.shop.as_data() == self.floor.shop.as_data():
            self.file, wanted = wanted, None
        self._undo_wrong_clock()
        if wanted is None or self.journal.note(RESTORED):
            self.intake.start()
            self.commit()
        if wanted is not None and not self.change_shop(wanted):
            self.intake.start()
            self.commit()
        self._look_for_trouble()
        self._collector.step()

    def _undo_wrong_clock(self) -> None:
        """The journal is ahead of the system clock. If the plant said nothing in that time, nothing depends on it."""
        is_ahead = self.settings.clock == "wall" and self._wall.disagreement() < 0
        if is_ahead and not self.journal.has_events_after(time.time(), not_from=SOURCE):
            self.intake.reset_clock(SOURCE)

    def change_shop(self, wanted: Configuration) -> bool:
        if reasons := list(obstacles(self.floor, wanted.shop)):
            self.refuse_shop("\n".join(reasons[:20]))
            return False
        known = set(self.floor.machines.values())
        self.intake.transaction.notes.update(precedence.notes_on_change(self.journal, self.floor.shop, wanted))
        self.intake.change_shop(wanted.shop, wanted.policies)
        self._learning.follow(wanted.shop)
        self.commit()
        self.file = wanted
        if self.link.status["timezone"] != wanted.shop.timezone:
            self.link.status["timezone"] = wanted.shop.timezone
            self.link.announce()
        if not known.issuperset(self.floor.machines.values()):  # what a new machine said until now was refused
            self._ask_for_state()
        self.alarms.clear("shop_file", self.floor.shop.name)
        policies = wanted.policies
        dispatch = sorted({policy.name for policy in policies.dispatch.values()})
        log.info("shop file applied", release=policies.release.name, routing=policies.routing.name, dispatch=dispatch)
        return True

    def refuse_shop(self, cause: str) -> None:
        text = f"the shop file is refused, and the previous one keeps running: {'; '.join(cause.splitlines())}"
        self.alarms.sound("shop_file", self.floor.shop.name, text)

    def connect(self) -> bool:
        """It does not wait for the broker, so call it until it returns True."""
        if self.link.wants_to_connect:
            self.journal.database.keep_lead(verify=True)  # or a leader that wakes would take its successor's session
            self.link.begin_connecting()
        if not self.link.finish_connecting():
            return False
        assert self.link.connection is not None
        self.intake.find_behind(self.intake.marks.evidence_in_mark(self.link.mark))
        if self.intake.behind:
            self.commit()
            self.end_if_behind()
        self._marked_entry, self._marked_at = -1, 0.0
        self._leave_mark()
        if not self.intake.unconfirmed:
            self.outbox.catch_up()
        if self.settings.clock == "wall":
            self._learning.stopwatch.resume(self.now() + _CATCHING_UP)
        self.link.announce()
        if (alarm := self.link.alarm_at_farewell) is not None:
            self.alarms.recall(alarm)
        self.broker_watch.step()
        self.alarms.repeat()
        self._ask_for_state()
        floor = self.floor
        log.info(
            "online",
            broker=str(self.settings.broker),
            mqtt=self.link.connection.version,
            shop=floor.shop.name,
            epoch=self.journal.epoch,
            jobs=len(floor.jobs),
        )
        return True

    def _retry_refused(self, refused: list[str]) -> None:
        """What is sent is the present state, since the refused message may be out of date."""
        topics = self.link.topics
        self.outbox.retry_refused()
        if topics.mark in refused:
            self._marked_entry = -1
        if topics.status in refused:
            self.link.announce()
        if topics.alarms in refused:
            self.alarms.repeat()
        if topics.state_requests in refused:
            self._ask_for_state()

    def end_if_behind(self) -> None:
        if self.intake.behind:
            raise Behind(self.intake.behind)

    def _leave_mark(self, every: float = _MARK_EVERY) -> None:
        if self.journal.last_seq != self._marked_entry and (now := time.monotonic()) >= self._marked_at + every:
            self._marked_entry, self._marked_at = self.journal.last_seq, now
            if not self.settings.observe:
                self.link.publish(self.link.topics.mark, encode(self.intake.marks.own()), retain=True)

    def _ask_for_state(self) -> None:
        self._asked_at = time.monotonic()
        self.link.publish(self.link.topics.state_requests, f'{{"epoch":{self.journal.epoch}}}')

    def commit(self) -> None:
        """Store what the intake has gathered, and only then tell anyone."""
        transaction = self.intake.take_transaction()
        for participant in self.participants:
            participant.prepare(transaction)
        plant_is_new = self._sources.hear(transaction.events, transaction.notes)
        self.outbox.note_delivery()
        self.journal.commit(transaction, self._wall.now())
        if plant_is_new:
            self.link.status["plant"] = self._sources.real
            self.link.announce()
        if transaction.decisions and not self.intake.behind:
            self._leave_mark()
            self.outbox.send_new(transaction)
        if transaction.entries:  # before any receipt, and after the decisions, which need not wait for it
            self.journal.database.vouch_for(self.journal.last_seq)
        if self.intake.behind:
            return
        self.snapshots.unsaved += len(transaction.events) + len(transaction.decisions)
        if transaction.notices or transaction.rejects:
            self._report(transaction)
        if transaction.syncs and not self.intake.unconfirmed:
            self.outbox.sync(min((sync.since for sync in transaction.syncs if sync.since is not None), default=None))
        if self.settings.observe or self.settings.log_level == "debug":
            say, would = (log.info, "would ") if self.settings.observe else (log.debug, "")
            for decision in transaction.decisions:
                say(would + decision.type, decision=payload_of(decision_to_data(decision), self.journal.epoch))
        for participant in self.participants:
            participant.committed(transaction)

    def _report(self, transaction: Transaction) -> None:
        for notice in transaction.notices:
            match notice:
                case JobClosed(job, outcome):
                    log.debug("job closed", job=job, outcome=outcome)
                    self._performance.count(notice)
                case Alarm():
                    self.alarms.add(notice)
                case AlarmCleared(alarm):
                    self.alarms.clear(alarm.kind, alarm.subject)
                case Deviation(job, text):
                    log.warning("deviation", job=job, text=text)
                case Repeat(decision) if (
                    not self.intake.unconfirmed and self.floor.outstanding(decision.id) is decision
                ):
                    self.outbox.repeat([decision])
        for reject in transaction.rejects[:_LOGGED_REJECTS]:
            log.warning("event refused", source=reject["source"], code=reject["code"], error=reject["error"])

    def tick(self) -> float:
        """Wake a waiting policy if its time has come. Returns the seconds until one wants that."""
        wake_at = self.engine.wake_at
        if wake_at is None or self.settings.clock != "wall":
            return float("inf")
        if (left := wake_at - self.now()) > 0:
            return left
        self.intake.receive(SOURCE, b'{"type":"tick"}')
        self.commit()
        return 0.0

    def frequent_upkeep(self) -> None:
        """Ten times a second."""
        self.journal.database.keep_lead()
        self.broker_watch.step()
        self._leave_mark()
        self._learning.digest()
        notes: dict[str, Any] = {}
        self.alarms.replace(["repeated_id"], list(self.intake.repeats.findings(notes)))
        self.journal.commit(Changes(notes=notes), self._wall.now())
        self.alarms.replace(["deadlock"], watchdog.deadlocks(self.floor))
        if not self.intake.unconfirmed:
            self.outbox.remind()
            self.snapshots.step(self._wall.now())
        self.alarms.replace(["unconfirmed"], self._unconfirmed())
        for participant in self.participants:
            participant.upkeep()
        if self.alarms.changed:
            self._note_health()

    def slow_upkeep(self) -> None:
        """Once a second."""
        self._look_for_trouble()
        shortage = self._retention.shortage(self._wall.now())
        self.alarms.replace(["disk"], [("disk", self.floor.shop.name, shortage)] if shortage else [])
        if self.intake.unconfirmed and time.monotonic() > self._asked_at + _ASK_AGAIN_EVERY:
            self._ask_for_state()
        self._learning.step(self._wall.now())
        if self.link.connection is not None:
            self.alarms.tell_ends()
        self._retention.step(self._wall.now())
        self._collector.step()
        self.outbox.note_delivery()
        if self.journal.delivered != self._noted_delivery or self._performance.changed:
            self._note_health()

    def _look_for_trouble(self) -> None:
        if not self.settings.observe:  # a plant that hears no decision is not late with one
            overdue = watchdog.overdue(self.floor, self.now(), self.settings.patience)
            self.alarms.replace(watchdog.KINDS, self.broker_watch.without_false_blame(overdue))
        self.alarms.replace(performance.KINDS, self._performance.findings(self.now(), self._stood))
        self._stood = set(self.alarms.standing)
        ahead = self._wall.disagreement() if self.settings.clock == "wall" else 0.0
        text = f"the system clock has jumped {format_seconds(abs(ahead))} "
        text += "forward" if ahead > 0 else "back; if it is right now, run `taktline act reset-clock`"
        self.alarms.replace(["clock"], [("clock", self.floor.shop.name, text)] if ahead else [])

    def _unconfirmed(self) -> list[Finding]:
        if not self.intake.unconfirmed:
            return []
        evidence = self.journal.note("unconfirmed_because")
        cause = f"the journal was behind the plant ({evidence})" if evidence else "this is a restored backup"
        text = f"{cause}: nothing is decided until the plant reports its state, or a person confirms it"
        return [("unconfirmed", self.floor.shop.name, text)]

    def _note_health(self) -> None:
        alarms = [asdict(alarm) for alarm in self.alarms.standing.values()]
        notes = {"alarms": alarms, "delivered": self.journal.delivered}
        if self._performance.changed:
            notes[performance.NOTE] = self._performance.as_note()
        self.journal.commit(Changes(notes=notes), self._wall.now())
        self.alarms.changed, self._noted_delivery = False, self.journal.delivered

    def stop(self) -> None:
        """Leave everything so that the next start has nothing to replay and nothing needless to send."""
        self._leave_mark(every=0.0)
        self.link.settle()
        self.outbox.note_delivery()
        for participant in self.participants:
            participant.stop()
        self._learning.step(self._wall.now(), most=None)
        self._note_health()
        if not self.intake.unconfirmed:
            self.snapshots.save_now(self._wall.now())


def _keep_to_one_role(journal: Journal, observe: bool) -> None:
    """The decisions of an observer were never sent, and those of a controller must not be swallowed."""
    if observe == bool(journal.note("observing")):
        return
    if journal.last_seq:
        kept = "without" if observe else "with"
        raise InputError(f"{journal.database.name}: was kept {kept} --observe, so this run needs other --data")
    journal.commit(Changes(notes={"observing": observe}), time.time())


def _history_limit(journal: Journal, given: float | None) -> float:
    """A limit is remembered, so that one start without it neither ends nor shortens it."""
    known: float = inf if (note := journal.note("keep")) is None else note
    keep = known if given is None else given
    if keep != known:
        journal.commit(Changes(notes={"keep": None if keep == inf else keep}), time.time())
    if keep < inf:
        log.info("history is limited: what is older is deleted", keep=format_seconds(keep))
    return keep


def _open_journal(database: Database, wanted: Configuration | None) -> Journal:
    if wanted is None or database.exists():
        return Journal(database)
    return Journal.create(database, snapshot.dump(new_floor(wanted.shop)), time.time())
