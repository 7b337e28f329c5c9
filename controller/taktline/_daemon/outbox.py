"""Getting committed decisions to the plant: at once, again while they are open, and again after a gap."""

import time
from collections.abc import Callable, Iterable
from itertools import islice

from taktline._connectors.contract import ContractLink
from taktline._daemon.intake import payload_of
from taktline._daemon.reminders import Reminders
from taktline._engine.state import Floor
from taktline._journal.journal import Journal
from taktline._messages.decisions import Decision, Dispatch, Move, Withdraw, decision_from_data

MOST_PER_SYNC = 1000  # decisions that are no longer open
_BURST = 500  # decisions; Mosquitto queues 1,000 for a receiver by default, and drops the rest
_BREATH = 0.2  # seconds


class Outbox:
    def __init__(self, link: ContractLink, journal: Journal, floor: Floor, *, silent: bool = False) -> None:
        self.also_to: list[Callable[[Decision], None]] = []  # other connectors; they get repeats too
        self._link = link
        self._silent = silent
        self._journal = journal
        self._floor = floor
        self._reminders = Reminders(floor)
        self._handed_over = journal.delivered  # every decision up to this has been given to the present connection

    def send_new(self, decisions: list[tuple[Decision, str]]) -> None:
        with self._link.in_one_write():
            self._publish(decisions)
        now = time.monotonic()
        for decision, _ in decisions:
            self._reminders.sent(decision, now)
        if self._link.connection is not None:
            self._handed_over = decisions[-1][0].id

    def repeat(self, decisions: Iterable[Decision]) -> None:
        self._publish((decision, payload_of(decision, self._journal.epoch)) for decision in decisions)

    def remind(self) -> None:
        self.repeat(self._reminders.due(time.monotonic()))

    def sync(self, since: int | None) -> None:
        later = () if since is None else islice(self._journal.decisions_after(since), MOST_PER_SYNC)
        self._repeat_open(map(decision_from_data, later))

    def catch_up(self) -> None:
        """After a gap, also send what the broker may never have had and no event will ever answer."""
        unsure = map(decision_from_data, self._journal.decisions_after(self._journal.delivered))
        self._repeat_open(decision for decision in unsure if not self._gets_an_answer(decision))
        self._handed_over = self._floor.last_decision

    def note_delivery(self) -> None:
        if (connection := self._link.connection) is not None:
            waiting = next((mark for mark in connection.unconfirmed.values() if mark), self._handed_over + 1)
            self._journal.delivered = max(self._journal.delivered, min(waiting - 1, self._handed_over))

    def _gets_an_answer(self, decision: Decision) -> bool:
        if isinstance(decision, Move):
            station = self._floor.stations.get(decision.to or "")
            return station is not None and not station.spec.auto_arrive
        return isinstance(decision, Dispatch) or (
            isinstance(decision, Withdraw) and decision.decision in self._floor.open
        )

    def _repeat_open(self, others: Iterable[Decision]) -> None:
        decisions = {decision.id: decision for decision in (*others, *self._reminders.all_open(time.monotonic()))}
        self.repeat(decisions[number] for number in sorted(decisions))

    def _publish(self, decisions: Iterable[tuple[Decision, str]]) -> None:
        link = self._link
        for count, (decision, payload) in enumerate(() if self._silent else decisions, 1):
            link.publish(link.topics.of(decision), payload, mark=decision.id)
            for send in self.also_to:
                send(decision)
            if count % _BURST == 0:
                link.breathe(_BREATH)
