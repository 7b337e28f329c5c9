"""Reading and writing the journal's tables, in whichever database holds them."""

import json
import secrets
import zlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from taktline._errors import InputError
from taktline._fingerprint import fingerprint
from taktline._journal.database import FORMAT, Damaged, Database, Row, Statement, insert
from taktline._journal.seen import SeenKeys
from taktline._journal.sqlite import Sqlite
from taktline._messages.wire import encode

KEPT_REJECTS = 10_000
_PAGE = 500  # entries in one query

_CAUSES = ("source", "events", "times", "shop", "start", "restored", "undecided", "missing", "recalled")
_ADD_ENTRY, _ADD_REJECT = insert("entries"), insert("rejects")
_PUT_NOTE, _PUT_SEEN, _PUT_CLOSED = (insert(table, replace=True) for table in ("notes", "seen", "closed_jobs"))


@dataclass(slots=True)
class Entry:
    """One step of the engine: a message, a start of the daemon or a change of shop, with its decisions."""

    at: float  # on the engine's clock
    source: str = ""
    events: list[dict[str, Any]] = field(default_factory=list)  # as they were sent
    times: list[float] | None = None  # of each event, where they differ from `at`
    shop: dict[str, Any] | None = None
    start: bool = False
    restored: bool = False  # with `start`: the first on a journal that was behind the plant
    undecided: bool = False  # the state of a restored backup had yet to be confirmed
    missing: list[str] = field(default_factory=list)  # dispatched in that backup, and in none of the plant's accounts
    recalled: list[Any] = field(default_factory=list)  # what its events were told of closed jobs, in order
    decisions: list[dict[str, Any]] = field(default_factory=list)
    format: int = FORMAT
    seq: int = 0  # given when it is stored
    stored_at: float = 0.0  # on the wall clock

    def encode(self) -> str:
        """The body as it is stored. `_last_stored` relies on the order of the keys."""
        causes = {key: value for key in _CAUSES if (value := getattr(self, key))}
        return encode({"at": self.at, **causes, "decisions": self.decisions, "format": self.format})


@dataclass(slots=True)
class Changes:
    """What one transaction adds."""

    entries: list[tuple[Entry, int]] = field(default_factory=list)  # each with the last decision so far
    seen: dict[bytes, None] = field(default_factory=dict)
    closed_jobs: dict[str, str] = field(default_factory=dict)  # with the outcome
    rejects: list[dict[str, Any]] = field(default_factory=list)
    notes: dict[str, Any] = field(default_factory=dict)


def new_epoch() -> int:
    """It fits the signed 32-bit integer of a PLC."""
    return 1 + secrets.randbelow(2**31 - 1)


def open_database(data: str, shop: str | None = None) -> Database:
    """`data` is a folder or a PostgreSQL URL. `shop` chooses among the journals of one database."""
    if not data.startswith(("postgresql://", "postgres://")):
        if "://" in data:
            raise InputError(f"data: must be a folder or a postgresql:// URL, not {data.partition('://')[0]}://…")
        return Sqlite(Path(data))
    try:
        from taktline._journal.postgres import Postgres
    except ImportError:
        raise InputError("data: PostgreSQL needs the extra `postgres`: pip install '.[postgres]'") from None
    return Postgres(data, shop)


class Journal:
    def __init__(self, database: Database) -> None:
        if not database.exists():
            raise InputError(
                f"{database.name}: there is no journal; "
                "name the shop file with --shop, or the daemon's data with --data"
            )
        self.database = database
        self.seen = SeenKeys(database)
        self.refresh()

    def refresh(self) -> None:
        query = self.database.query
        self.epoch: int = self.note("epoch")
        [(self.last_snapshot,)] = query("SELECT max(seq) FROM snapshots")
        if self.last_snapshot is None or self.epoch is None:
            raise self.damage("it has no snapshot or no epoch")
        last = query("SELECT seq, delivered FROM entries ORDER BY seq DESC LIMIT 1") or [(0, 0)]
        self.last_seq: int = max(last[0][0], self.last_snapshot)
        self.delivered: int = max(last[0][1], self.note("delivered") or 0)  # the broker has all decisions up to this
        self._last_reject: int = query("SELECT max(seq) FROM rejects")[0][0] or 0

    @classmethod
    def create(cls, database: Database, state: Mapping[str, Any], now: float) -> "Journal":
        notes = [("format", str(FORMAT)), ("epoch", str(new_epoch()))]
        database.create({"notes": notes, "snapshots": [(0, now, pack_snapshot(state))]})
        return cls(database)

    def upgrade(self) -> None:
        """Older entries and snapshots stay as they are, and say their own format. Older releases must keep out."""
        if self.note("format") != FORMAT:
            self.database.write([(_PUT_NOTE, [("format", str(FORMAT))])])

    def damage(self, cause: str) -> Damaged:
        return Damaged(f"{self.database.name}: is damaged ({cause}); keep it for inspection, and restore a backup")

    # Writing

    def commit(self, changes: Changes, now: float) -> None:
        entries = []
        for seq, (entry, last_decision) in enumerate(changes.entries, self.last_seq + 1):
            body = entry.encode()
            entries.append((seq, now, last_decision, self.delivered, body, zlib.crc32(body.encode())))
        statements: list[Statement] = [(_ADD_ENTRY, entries)] if entries else []
        if changes.seen:
            self.seen.note(changes.seen)
            statements.append((_PUT_SEEN, [(key, now) for key in changes.seen]))
        if changes.closed_jobs:
            statements.append((_PUT_CLOSED, [(fingerprint(job), now, how) for job, how in changes.closed_jobs.items()]))
        if changes.notes:
            statements.append((_PUT_NOTE, [(key, json.dumps(value)) for key, value in changes.notes.items()]))
        if rejects := changes.rejects[-KEPT_REJECTS:]:
            rows = [(seq, now, json.dumps(reject)) for seq, reject in enumerate(rejects, self._last_reject + 1)]
            statements += [(_ADD_REJECT, rows), ("DELETE FROM rejects WHERE seq <= ?", [(rows[-1][0] - KEPT_REJECTS,)])]
        if statements:
            self.database.write(statements)
        self.last_seq += len(entries)
        self._last_reject += len(rejects)

    def note_aside(self, key: str, value: Any) -> None:
        """Store a note from another thread."""
        self.database.write_aside([(_PUT_NOTE, [(key, json.dumps(value))])])

    def add_snapshot(self, seq: int, packed: bytes, now: float) -> None:
        """Store the state after entry `seq`. Of older snapshots the first of each hour stays, to replay from."""
        recent = self.database.query("SELECT seq, stored_at FROM snapshots ORDER BY seq DESC LIMIT 3")
        statements: list[Statement] = [(insert("snapshots", replace=True), [(seq, now, packed)])]
        if len(recent) == 3 and recent[1][1] // 3600 == recent[2][1] // 3600:
            statements.append(("DELETE FROM snapshots WHERE seq = ?", [(recent[1][0],)]))
        self.database.write(statements)
        self.database.note_snapshot_size(len(packed))
        self.last_snapshot = seq

    # Reading

    @property
    def first_snapshot(self) -> int:
        """History can be replayed from the entry after this one."""
        return int(self.database.query("SELECT min(seq) FROM snapshots")[0][0])

    def note(self, key: str) -> Any:
        rows = self.database.query("SELECT value FROM notes WHERE key = ?", (key,))
        try:
            return json.loads(rows[0][0]) if rows else None
        except (ValueError, TypeError):
            raise self.damage(f"its note {key!r} is not JSON") from None

    def has_events_after(self, at: float, *, not_from: str) -> bool:
        """On the engine's clock. It reads back from the end only that far."""
        for seq in range(self.last_seq, self.first_snapshot, -1):
            [entry] = self.entries(seq - 1, seq)
            if entry.at <= at or (entry.events and entry.source != not_from):
                return entry.at > at
        return False

    def last_shop_change(self) -> float | None:
        """When it was stored."""
        return self._last_stored('{"at":%,"shop":{%')

    def has_events(self, *types: str, not_from: str) -> bool:
        patterns = (f'%"source":%"type":"{each}"%' for each in types)
        return self._last_stored(*patterns, but_not=f'%"source":"{not_from}"%') is not None

    def _last_stored(self, *patterns: str, but_not: str = "") -> float | None:
        """When the latest entry was stored whose body is LIKE one of the patterns. It may read every entry."""
        like = " OR ".join("body LIKE ?" for _ in patterns)
        sql = f"SELECT stored_at FROM entries WHERE ({like}) AND body NOT LIKE ? ORDER BY seq DESC LIMIT 1"
        return next((float(at) for (at,) in self.database.query(sql, (*patterns, but_not))), None)

    def outcome_of(self, job: str) -> str | None:
        """How a closed job ended; None for a name that has never been closed."""
        rows = self.database.query("SELECT outcome FROM closed_jobs WHERE key = ?", (fingerprint(job),))
        return rows[0][0] if rows else None

    def rejects(self) -> list[dict[str, Any]]:
        rows = self.database.query("SELECT stored_at, body FROM rejects ORDER BY seq")
        return [{"at": stored_at, **json.loads(body)} for stored_at, body in rows]

    def snapshot(self, up_to: int) -> tuple[int, dict[str, Any]]:
        """The latest snapshot that is not past entry `up_to`, or else the earliest; and the entry that it follows."""
        rows = self.database.query("SELECT seq, body FROM snapshots WHERE seq <= ? ORDER BY seq DESC LIMIT 1", (up_to,))
        [(seq, body)] = rows or self.database.query("SELECT seq, body FROM snapshots ORDER BY seq LIMIT 1")
        try:
            self.database.note_snapshot_size(len(body))
            return seq, json.loads(zlib.decompress(body))
        except (zlib.error, ValueError, TypeError):
            raise self.damage(f"the snapshot after entry {seq} does not match its checksum") from None

    @property
    def shop_tables(self) -> dict[str, Any]:
        """The shop as of the last entry, without the cost of a recovery."""
        seq, state = self.snapshot(self.last_seq)
        shops: list[dict[str, Any]] = [state["shop"], *(entry.shop for entry in self.entries(seq) if entry.shop)]
        return shops[-1]

    def entries(self, after: int, up_to: int | None = None) -> Iterator[Entry]:
        last = self.last_seq if up_to is None else up_to
        while after < last:
            rows = self._rows("seq > ? AND seq <= ?", (after, min(last, after + _PAGE)))
            for row in rows or [(None,)]:
                after += 1
                if row[0] != after:
                    raise self.damage(f"entry {after} is missing")
                yield self._entry(row)

    def entries_mentioning(self, name: str) -> Iterator[Entry]:
        """Entries that have this text as a value somewhere, the latest first."""
        pattern = _containing(json.dumps(name))
        [(first,)] = self.database.query("SELECT min(seq) FROM entries")
        for last in range(self.last_seq, (first or 1) - 1, -20 * _PAGE):
            rows = self._rows("seq > ? AND seq <= ? AND body LIKE ? ESCAPE '!'", (last - 20 * _PAGE, last, pattern))
            yield from map(self._entry, reversed(rows))

    def entries_with(self, kind: str, name: str, up_to: int) -> Iterator[Entry]:
        """Entries up to that one which may have an event of this type about this name, the latest first."""
        like = " AND body LIKE ? ESCAPE '!'" * 2
        sql = f"SELECT seq FROM entries WHERE seq <= ?{like} ORDER BY seq DESC LIMIT 1"
        while rows := self.database.query(sql, (up_to, _containing(json.dumps(kind)), _containing(json.dumps(name)))):
            [(seq,)] = rows
            yield from self.entries(seq - 1, seq)
            up_to = seq - 1

    def last_naming(self, jobs: Collection[str], up_to: int) -> int:
        """The latest entry up to that one which may name one of these jobs, or 0. A name may be sent as a number."""
        patterns = [_containing(text) for job in jobs for text in (json.dumps(job), f'"job":{json.dumps(job)[1:-1]}')]
        like = " OR ".join("body LIKE ? ESCAPE '!'" for _ in patterns)
        sql = f"SELECT seq FROM entries WHERE seq <= ? AND ({like}) ORDER BY seq DESC LIMIT 1"
        return next((int(seq) for (seq,) in self.database.query(sql, (up_to, *patterns))), 0)

    def decisions_after(self, decision: int) -> Iterator[dict[str, Any]]:
        low, high = self.database.query("SELECT min(seq) FROM entries")[0][0] or self.last_seq + 1, self.last_seq + 1
        while low < high:  # `last_decision` only rises, so it needs no index
            middle = (low + high) // 2
            if self.database.query("SELECT 1 FROM entries WHERE seq = ? AND last_decision > ?", (middle, decision)):
                high = middle
            else:
                low = middle + 1
        return (each for entry in self.entries(low - 1) for each in entry.decisions if each["id"] > decision)

    def _rows(self, condition: str, values: Row) -> list[Row]:
        return self.database.query(
            f"SELECT seq, stored_at, body, checksum FROM entries WHERE {condition} ORDER BY seq", values
        )

    def _entry(self, row: Row) -> Entry:
        seq, stored_at, body, checksum = row
        if not isinstance(body, str) or zlib.crc32(body.encode()) != checksum:
            raise self.damage(f"entry {seq} does not match its checksum")
        return Entry(**{"format": 1, **json.loads(body)}, seq=seq, stored_at=stored_at)


def _containing(text: str) -> str:
    """A pattern for LIKE with ESCAPE '!'."""
    return "%" + text.replace("!", "!!").replace("%", "!%").replace("_", "!_") + "%"


def pack_snapshot(state: Mapping[str, Any]) -> bytes:
    return zlib.compress(encode(state).encode(), 1)
