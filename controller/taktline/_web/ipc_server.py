"""The daemon's answers to the web server's requests. Whatever runs on the daemon's own thread is short."""

import time
from bisect import bisect_left
from collections.abc import Mapping
from concurrent.futures import Future
from functools import partial
from itertools import islice
from typing import Any

from taktline._actions.facts import difference, of_counts, what_changed
from taktline._daemon.daemon import Daemon, NotLeading
from taktline._daemon.intake import Receipt
from taktline._daemon.leadership import Leadership
from taktline._daemon.transaction import Participant, Transaction
from taktline._engine.engine import Engine
from taktline._engine.state.floor import Job
from taktline._errors import InputError
from taktline._files.saving import save
from taktline._messages.topics import CONTROL_ROOM
from taktline._readmodel.orders import book_of, reported_counts
from taktline._web.ipc_client import LATENCY_BOUNDS

_MOST_WAITS = 2000


class IpcServer(Participant):
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._counts = {"events": 0, "decisions": 0, "rejects": 0, "fallbacks": 0}
        self._latencies = [0] * (len(LATENCY_BOUNDS) + 1)
        self._latency_sum = 0.0
        self._engine: Engine | None = None
        self._earlier_fallbacks = 0
        daemon.services.append(self._join)

    def _join(self, leader: Leadership) -> Participant:
        self._engine, self._earlier_fallbacks = leader.engine, self._counts["fallbacks"]
        return self

    def committed(self, transaction: Transaction) -> None:
        counts, supervisor = self._counts, self._engine and self._engine.supervisor
        counts["events"] += len(transaction.events)
        counts["decisions"] += len(transaction.decisions)
        counts["rejects"] += len(transaction.rejects)
        counts["fallbacks"] = self._earlier_fallbacks + (supervisor.fallbacks if supervisor else 0)
        if transaction.messages:
            seconds = time.perf_counter() - transaction.began
            self._latencies[bisect_left(LATENCY_BOUNDS, seconds)] += transaction.messages
            self._latency_sum += seconds * transaction.messages

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Answer a request, on the launcher's thread. One that cannot start by its deadline is never run."""
        patience = request["deadline"] - time.monotonic()
        reply: dict[str, Any] = {"trouble": "stalled", "text": "the daemon does not answer"}
        if patience > 0:
            future = self._begin(request)
            try:
                reply = {"result": _result(future, patience)}
            except NotLeading as error:
                reply = {"trouble": "not_leading", "text": str(error)}
            except TimeoutError:
                pass
            except Exception as error:
                reply = {"trouble": "refused", "text": str(error)}
        meter = {**self._counts, "latencies": self._latencies, "latency_sum": self._latency_sum}
        return {**reply, "meter": meter}

    def _begin(self, request: Mapping[str, Any]) -> Future[Any]:
        return self._daemon.call(_heartbeat if request["ask"] == "heartbeat" else partial(self._act, request))

    def _act(self, request: Mapping[str, Any], leader: Leadership) -> Receipt:
        """No message comes between the checks and the action, and its key is stored with it or not at all."""
        if request["key"] and bytes.fromhex(request["key"]) in leader.journal.seen:
            return {"ok": True, "repeated": True}
        return self._rewrite(request, leader) if request["ask"] == "rewrite" else self._submit(request, leader)

    def _submit(self, request: Mapping[str, Any], leader: Leadership) -> Receipt:
        event, expected = request["event"], request["expected"]
        if changed := what_changed(leader.floor, event, expected) or _counts_changed(leader, event, expected):
            return {"ok": False, "code": "moved_on", "error": changed}
        receipts = self._take(leader, [request["event"]])
        if receipts[0]["ok"]:
            receipts += self._take(leader, request["further"]) if request["further"] else []
            _remember(request, leader)
        leader.commit()
        return next((receipt for receipt in receipts if not receipt["ok"]), receipts[0])

    def _take(self, leader: Leadership, events: list[dict[str, Any]]) -> list[Receipt]:
        receipts = self._daemon.take(leader, CONTROL_ROOM, events)
        return receipts if isinstance(receipts, list) else [receipts]

    def _rewrite(self, request: Mapping[str, Any], leader: Leadership) -> Receipt:
        """Save the shop file, and commit the new shop together with who changed it."""
        shop_file = self._daemon.shop_file
        before, after = request["before"].encode("latin-1"), request["after"].encode("latin-1")
        if shop_file.path.read_bytes() != before:
            raise InputError(f"{shop_file.path}: was saved by someone else just now; try again")
        save(shop_file.path, after)
        try:
            place = request["place"]
            wanted = shop_file.read(leader.floor.shop.with_policy(place, request["setting"]) if place else None)
        except InputError:
            save(shop_file.path, before)
            raise
        [receipt] = self._take(leader, [request["event"]])
        _remember(request, leader)
        leader.intake.transaction.notes.update(request["notes"])
        self._daemon.adopt(leader, wanted)
        return receipt


def _counts_changed(leader: Leadership, event: Mapping[str, Any], expected: Mapping[str, str]) -> str | None:
    """The counts of a closed job are in the journal, and not on the floor."""
    book = book_of(leader.journal, leader.floor, event["job"]) if event["type"] == "counts_corrected" else None
    counts = book and reported_counts(book, event["job"]).get(event["visit"])
    return difference(event["job"], of_counts(counts), expected) if counts else None


def _remember(request: Mapping[str, Any], leader: Leadership) -> None:
    if request["key"]:
        leader.intake.transaction.seen[bytes.fromhex(request["key"])] = None


def _result(future: Future[Any], patience: float) -> Any:
    try:
        return future.result(patience)
    except TimeoutError:
        if future.cancel():
            raise
        return future.result()


def _heartbeat(leader: Leadership) -> dict[str, Any]:
    """The daemon's state that is not in the journal, as of entry `seq`."""
    waits = [
        ("job" if isinstance(subject, Job) else "machine", subject.name, str(wait))
        for subject, wait in islice(leader.engine.waits.items(), _MOST_WAITS)
    ]
    if leader.engine.release_wait is not None and leader.floor.backlog:
        waits.append(("release", "", str(leader.engine.release_wait)))
    return {
        "seq": leader.journal.last_seq,
        "now": leader.now(),
        "wall_clock": leader.settings.clock == "wall",
        "connected": leader.link.connection is not None,
        "unconfirmed": bool(leader.intake.unconfirmed),
        "text_in_effect": leader.file and leader.file.fingerprint,
        "waits": waits,
    }
