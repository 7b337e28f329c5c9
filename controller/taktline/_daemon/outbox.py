"""Publishes committed decisions, and repeats them while they are open and after a reconnection."""

import json
import time
from collections import Counter, OrderedDict
from collections.abc import Iterable, Sequence
from itertools import islice
from math import inf
from typing import Any

from taktline._daemon.reminders import Reminders
from taktline._daemon.transaction import Transaction
from taktline._engine.state.floor import Floor
from taktline._journal.journal import Journal
from taktline._messages.decisions import (
    Assign,
    Decision,
    Dispatch,
    Move,
    Withdraw,
    decision_from_data,
    decision_to_data,
)
from taktline._messages.wire import encode
from taktline._mqtt.link import BrokerLink

MOST_PER_SYNC = 1000  # decisions that are no longer open
_BURST = 500  # decisions; Mosquitto queues 1,000 for a receiver by default, and drops the rest
_PER_TURN = 250  # of those beyond a burst, ten times a second
_LONGEST_REASON = 2000  # characters
_SHORT_REASON = 100  # characters, where the broker would not take the whole


def payload_of(stored: dict[str, Any], epoch: int, longest_reason: int = _LONGEST_REASON) -> str:
    """Of a decision as the journal has it."""
    data = {**stored, "epoch": epoch, "reason": stored["reason"][:longest_reason]}
    data.pop("memory", None)
    return encode(data)


class Outbox:
    def __init__(self, link: BrokerLink, journal: Journal, floor: Floor, *, silent: bool = False) -> None:
        self._link = link
        self._silent = silent
        self._journal = journal
        self._floor = floor
        self._reminders = Reminders(floor)
        self._handed_over = journal.delivered  # every decision up to this is with the present connection, or waiting
        self._stored: dict[int, dict[str, Any]] = {}  # new decisions as the journal has them, while they are sent
        self._waiting: OrderedDict[int, Decision] = OrderedDict()
        self._refused: dict[int, Decision] = {}
        self._first_in_doubt: float = inf  # of the decisions that were refused, and may be again
        self._moves: dict[str, int] = {}  # by job: a move that counts as done, and that the broker has yet to take
        self._held: dict[int, Decision] = {}  # what must not reach the plant before such a move

    def send_new(self, transaction: Transaction) -> None:
        decisions = transaction.decisions
        self._stored = {data["id"]: data for entry, _ in transaction.entries for data in entry.decisions}
        self._publish(decisions)
        self._stored = {}  # a reset of the clock may change a decision before it is repeated
        now = time.monotonic()
        for decision in decisions:
            self._reminders.sent(decision, now)
        if self._link.connection is not None:
            self._handed_over = decisions[-1].id

    def repeat(self, decisions: Iterable[Decision]) -> None:
        self._publish(list(decisions))

    def remind(self) -> None:
        """Ten times a second."""
        if not self._waiting:
            self.repeat(self._reminders.due(time.monotonic()))
        elif self._link.connection is not None:
            self._send_waiting(_PER_TURN)

    def sync(self, since: int | None) -> None:
        later = () if since is None else islice(self._journal.decisions_after(since), MOST_PER_SYNC)
        self._repeat_open(map(decision_from_data, later))

    def catch_up(self) -> None:
        """After a gap, also send what the broker may never have had and no event will ever answer."""
        for each in (self._waiting, self._refused, self._moves, self._held, self._link.refusals.marked):
            each.clear()
        self._first_in_doubt = inf
        unsure = map(decision_from_data, self._journal.decisions_after(self._journal.delivered))
        self._repeat_open(decision for decision in unsure if not self._gets_an_answer(decision))
        self._handed_over = self._floor.last_decision

    def follow_broker(self) -> None:
        """Take note of what it has refused, and send what waited for a move that it has now taken."""
        if refused := self._link.refusals.marked:
            self._refused |= {each.mark: decision_from_data(json.loads(each.payload)) for each in refused}
            self._first_in_doubt = min(self._first_in_doubt, *(each.mark for each in refused))
            refused.clear()
        if self._moves and (connection := self._link.connection) is not None:
            unconfirmed, before = set(connection.unconfirmed.values()), len(self._moves)
            self._moves = {
                job: move for job, move in self._moves.items() if move in unconfirmed or move in self._refused
            }
            if len(self._moves) < before:
                held, self._held = self._held, {}
                self._hand_over(list(held.values()))

    def retry_refused(self) -> None:
        """The earliest of each topic, as far as the plant still needs them."""
        self.follow_broker()
        if (connection := self._link.connection) is None or self._first_in_doubt == inf:
            return
        self._refused, self._held = self._still_needed(self._refused), self._still_needed(self._held)
        self._first_in_doubt = min([*self._refused, *filter(None, connection.unconfirmed.values())], default=inf)
        sent = Counter[str]()
        for number, decision in sorted(self._refused.items()):
            sent[topic := self._link.topics.of(decision)] += 1
            if sent[topic] <= _PER_TURN:
                self._hand_over([self._refused.pop(number)])

    def _still_needed(self, decisions: dict[int, Decision]) -> dict[int, Decision]:
        return {
            number: decision
            for number, decision in decisions.items()
            if number in self._floor.open or isinstance(decision, Withdraw) or not self._gets_an_answer(decision)
        }

    def note_delivery(self) -> None:
        self.follow_broker()
        if (connection := self._link.connection) is not None and not self._waiting:
            first = next(filter(None, connection.unconfirmed.values()), self._handed_over + 1)
            last = int(min(first - 1, self._first_in_doubt - 1, self._handed_over))
            self._journal.delivered = max(self._journal.delivered, last)

    def _gets_an_answer(self, decision: Decision) -> bool:
        if isinstance(decision, Move):
            station = self._floor.stations.get(decision.to or "")
            return station is not None and not station.spec.auto_arrive
        return isinstance(decision, Dispatch | Assign) or (
            isinstance(decision, Withdraw) and decision.decision in self._floor.open
        )

    def _repeat_open(self, others: Iterable[Decision]) -> None:
        decisions = {decision.id: decision for decision in (*others, *self._reminders.all_open(time.monotonic()))}
        self.repeat(decisions[number] for number in sorted(decisions))

    def _publish(self, decisions: Sequence[Decision]) -> None:
        """A burst goes at once, and the rest waits for `remind`. What comes meanwhile keeps its turn behind it."""
        if self._silent or self._link.connection is None:
            return
        if not self._waiting and len(decisions) <= _BURST:
            self._hand_over(decisions)
            return
        before = len(self._waiting)
        for decision in decisions:
            self._waiting.setdefault(decision.id, decision)
        self._send_waiting(min(len(self._waiting) - before, _BURST))  # so that a busy plant cannot lengthen the line

    def _send_waiting(self, most: int) -> None:
        self._hand_over([self._waiting.popitem(last=False)[1] for _ in range(min(most, len(self._waiting)))])

    def _hand_over(self, decisions: Sequence[Decision]) -> None:
        link, epoch = self._link, self._journal.epoch
        for decision in decisions:
            if self._moves and self._follows_a_move(decision):
                self._held[decision.id] = decision
                continue
            if type(decision) is Move and decision.to is not None and not self._gets_an_answer(decision):
                self._moves[decision.job] = decision.id
            stored = self._stored.get(decision.id) or decision_to_data(decision)
            topic, payload = link.topics.of(decision), payload_of(stored, epoch)
            if len(payload) > 4 * _SHORT_REASON and not link.fits(topic, payload):
                payload = payload_of(stored, epoch, _SHORT_REASON)
            link.publish(topic, payload, mark=decision.id)

    def _follows_a_move(self, decision: Decision) -> bool:
        """At an `auto_arrive` station a job is dispatched at once, although the broker may refuse its move there."""
        if isinstance(decision, Dispatch):
            return any(job in self._moves for job in decision.jobs or [decision.job])
        return isinstance(decision, Withdraw) and decision.decision in self._held
