"""A mapping inside the daemon. Its connections exist only during a term, so a standby says nothing to any PLC."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from threading import Event, Thread
from typing import Any

import structlog

from taktline._daemon.daemon import Daemon, NotLeading
from taktline._daemon.intake import Batch
from taktline._daemon.term import Term
from taktline._errors import InputError
from taktline._messages.decisions import Decision
from taktline._messages.events import DecisionRejected
from taktline._shop.files import load_shop
from taktline._shop.model import Shop
from taktline._tags.line import News
from taktline._tags.mapping import TagMapping, load_mapping
from taktline._tags.output import Role
from taktline._tags.panel import ALARMS, SWEEP_EVERY, Panel, Told
from taktline._tags.switchboard import Switchboard

log = structlog.get_logger()

SOURCE = "tags"
_SETTLED_AFTER = 0.5  # seconds without a change to the file


def attach(daemon: Daemon, path: Path) -> None:
    """Have every term of a daemon talk to the PLCs of this mapping file."""
    last_good: list[TagMapping] = []
    try:
        shop = load_shop(daemon.shop_file.path)
    except InputError:
        pass  # the daemon says so itself, or goes on with the shop in its journal
    else:
        last_good.append(load_mapping(path, shop))  # so that a standby does not learn of a bad file as it takes over
    daemon.on_term.append(lambda term: _Bridge(daemon, term, path, last_good).start())


class _Bridge:
    """All but `_pace` runs in the daemon's thread."""

    def __init__(self, daemon: Daemon, term: Term, path: Path, last_good: list[TagMapping]) -> None:
        self._daemon = daemon
        self._term = term
        self._path = path
        self._last_good = last_good
        self._role: Role = "observe" if term.settings.observe else "control"
        self._board: Switchboard | None = None
        self._mapping: TagMapping | None = None
        self._shop: Shop | None = None  # that the file was last read with
        self._read_as = self._seen_as = self._look()
        self._seen_at = 0.0
        self._stirred = Event()
        self._ended = False

    def start(self) -> None:
        term = self._term
        term.before_commit.append(self._before_commit)
        term.on_commit.append(lambda _batch: self._send_writes())
        term.on_end.append(self._end)
        first_turn = self._daemon.call(self._turn)  # before any message: until it is heard, no machine gets work
        first_turn.add_done_callback(lambda _: Thread(target=self._pace, name="tags", daemon=True).start())

    def _end(self) -> None:
        self._ended = True
        self._stirred.set()
        if self._board is not None:
            self._board.close()

    def _pace(self) -> None:
        due_at = 0.0
        while not self._ended:
            self._stirred.wait(due_at - time.monotonic())
            self._stirred.clear()
            try:
                due_at = self._daemon.call(self._turn).result()
            except NotLeading:
                return
            except Exception:
                log.exception("the tags met a fault in taktline")
                due_at = time.monotonic() + 4 * SWEEP_EVERY

    def _turn(self, term: Term) -> float:
        """Returns when the next turn is due."""
        if self._ended or term is not self._term or self._board is None:
            return 0.0
        board = self._board
        board.panel.unconfirmed = term.intake.unconfirmed
        swept = board.turn(self._submit)
        if board.panel.writes:
            term.journal.database.keep_lead(verify=True)  # a repeat stores nothing, so no commit would find us deposed
        if swept and self._file_has_changed():
            self._shop = None
        term.commit()
        if swept:
            self._sound_alarms(self._board.panel)
        return self._board.panel.due_at()

    def _submit(self, told: list[Told]) -> Sequence[str | None]:
        receipts = self._daemon.take(self._term, SOURCE, [event for _, event, _ in told])
        for _, event, _ in told:
            if event["type"] in ("machine_unknown", "machine_heard"):
                log.info(event["type"].replace("_", " "), **{key: event[key] for key in event if key != "type"})
        each = receipts if isinstance(receipts, list) else [receipts] * len(told)
        return [receipt.get("error") for receipt in each]

    def _before_commit(self, batch: Batch) -> None:
        notes, floor = batch.changes.notes, self._term.floor
        decisions: list[Decision] = [decision for decision, _ in batch.decisions]
        if floor.shop is not self._shop and self._follow_file(notes):
            by_id = {decision.id: decision for decision in (*floor.open.values(), *decisions)}
            decisions = [by_id[number] for number in sorted(by_id)]
        assert self._board is not None
        panel = self._board.panel
        rejected = [event.decision for _, event in batch.events if type(event) is DecisionRejected]
        if decisions or rejected:
            panel.route(decisions, rejected, time.monotonic())
        notes.update(panel.take_notes())

    def _send_writes(self) -> None:
        if self._board is not None:
            self._board.send_writes()

    def _sound_alarms(self, panel: Panel) -> None:
        findings = list(panel.findings(time.monotonic()))
        self._term.alarms.replace(ALARMS, findings)
        for finding in findings:
            self._term.alarms.sound(*finding)  # its text may have changed

    # The file

    def _look(self) -> object:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_size, stat.st_mtime_ns

    def _file_has_changed(self) -> bool:
        if (looks := self._look()) != self._seen_as:
            self._seen_as, self._seen_at = looks, time.monotonic()
        return looks != self._read_as and time.monotonic() >= self._seen_at + _SETTLED_AFTER

    def _follow_file(self, notes: dict[str, Any]) -> bool:
        """Read the file with the present shop. Returns whether that has given a new panel."""
        term = self._term
        shop = self._shop = term.floor.shop
        self._read_as = self._look()
        try:
            mapping = load_mapping(self._path, shop)
            term.alarms.clear("mapping_file", shop.name)
        except InputError as error:
            if not self._last_good:
                raise
            cause = "; ".join(str(error).splitlines())
            term.alarms.sound("mapping_file", shop.name, f"the mapping is refused, and the last one goes on: {cause}")
            mapping = _still_in(shop, self._last_good[0])
        if mapping == self._mapping:
            return False
        if self._board is not None:
            notes.update(self._board.panel.take_notes())
            self._board.close()
        self._mapping, self._last_good[:] = mapping, [mapping]

        def recall(key: str) -> Any:
            return notes.get(key) or term.journal.note(key)

        panel = Panel(mapping, self._role, term.floor, time.monotonic(), term.journal.epoch, recall)
        self._board = Switchboard(mapping, panel, shop.name, term.settings, self._role, self._stirred)
        self._board.on_news = _log_news
        self._stirred.set()
        log.info("mapping applied", units=len(mapping.units), connections=[each.name for each in mapping.connections])
        return True


def _still_in(shop: Shop, mapping: TagMapping) -> TagMapping:
    names: dict[str, Collection[str]] = {"machine": shop.station_of, "buffer": shop.stations}
    return replace(mapping, units=[unit for unit in mapping.units if unit.name in names.get(unit.kind, [unit.name])])


def _log_news(news: News) -> None:
    if news.kind == "connected":
        log.info("connected", connection=news.connection)
    elif news.kind == "lost":
        log.warning("no connection; trying again", connection=news.connection, cause=news.cause)
