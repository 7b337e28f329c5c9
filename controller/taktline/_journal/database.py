"""What the journal needs of a database, and the ways in which that can fail."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from taktline._engine.state.floor import ENTRY_FORMAT
from taktline._errors import InputError, TaktlineError

FORMAT = ENTRY_FORMAT
TOKEN_NOTE = "http_token"  # a secret, which no copy of the journal has
LEASE = 1.4  # seconds, at least, for which a leader holds a journal that it shares with a standby

TABLES = {
    "notes": ("key TEXT PRIMARY KEY", "value TEXT NOT NULL"),
    "entries": (
        *("seq {counter} PRIMARY KEY", "stored_at DOUBLE PRECISION NOT NULL", "last_decision BIGINT NOT NULL"),
        *("delivered BIGINT NOT NULL", "body TEXT NOT NULL", "checksum BIGINT NOT NULL"),
    ),
    "snapshots": ("seq {counter} PRIMARY KEY", "stored_at DOUBLE PRECISION NOT NULL", "body {bytes} NOT NULL"),
    "seen": ("key {bytes} PRIMARY KEY", "stored_at DOUBLE PRECISION NOT NULL"),
    "closed_jobs": ("key {bytes} PRIMARY KEY", "stored_at DOUBLE PRECISION NOT NULL", "outcome TEXT NOT NULL"),
    "rejects": ("seq {counter} PRIMARY KEY", "stored_at DOUBLE PRECISION NOT NULL", "body TEXT NOT NULL"),
}

Row = tuple[Any, ...]
Statement = tuple[str, Sequence[Row]]  # SQL with `?` for its values, and the values of each execution


class Space(NamedTuple):
    """In bytes."""

    journal: int
    free: int
    disk: int


class Damaged(TaktlineError):
    """What is stored cannot be trusted. A person must restore a backup."""


class Unavailable(TaktlineError):
    """The disk is full or the database is away. It may pass."""


class Deposed(TaktlineError):
    """Another daemon has taken the lead."""


class Database(ABC):
    name: str  # for messages; without secrets
    is_shared = False  # whether daemons on several hosts can use it
    identity: str  # the same for all daemons of one journal, and different for a copy of it

    @abstractmethod
    def exists(self) -> bool:
        """Whether there is a journal."""

    @abstractmethod
    def create(self, rows: Mapping[str, Sequence[Row]]) -> None:
        """Make the tables with these first rows, all or nothing. Only the leader calls this."""

    @abstractmethod
    def query(self, sql: str, values: Row = ()) -> list[Row]: ...

    @abstractmethod
    def write(self, statements: Sequence[Statement]) -> None:
        """One durable transaction. Raises Deposed, and writes nothing, if this process no longer leads."""

    @abstractmethod
    def reading(self) -> AbstractContextManager[None]:
        """Queries inside see one moment, whatever a daemon writes meanwhile."""

    @abstractmethod
    def try_to_lead(self) -> bool:
        """Become the only writer. False means: stand by, and try again."""

    @abstractmethod
    def keep_lead(self, *, verify: bool = False) -> None:
        """Show that the leader is alive. Raises Deposed if that is known, which `verify` finds out for certain."""

    @abstractmethod
    def has_leader(self) -> bool: ...

    def note_snapshot_size(self, size: int) -> None:  # noqa: B027 (only a lease depends on it)
        """A snapshot of so many bytes is stored, or is about to be loaded."""

    def offer_to_lead(self) -> None:  # noqa: B027 (only a shared database has standbys)
        """A standby tells a leader without a broker that it has one. The offer stands for a few seconds."""

    def has_offer_to_lead(self) -> bool:
        return False

    @abstractmethod
    def set_failing(self, failing: bool) -> None:
        """Show, without writing anything, that this daemon runs but cannot use the journal. It outlasts `close`."""

    @abstractmethod
    def has_failing_daemon(self) -> bool: ...

    @abstractmethod
    def write_aside(self, statements: Sequence[Statement]) -> None:
        """`write` for another thread, on a connection of its own."""

    def space(self) -> Space | None:
        """None where a server keeps the files."""
        return None

    @abstractmethod
    def close(self) -> None:
        """Give up the lead and the connection. The next call connects again."""

    def vouch_for(self, seq: int) -> None:  # noqa: B027 (a server does not lose what it has committed)
        """Entries up to this are committed, and the plant is about to be told."""

    def check_format(self, stored: str) -> None:
        if not stored.isdecimal():
            raise Damaged(f"{self.name}: is damaged: it has no format version")
        if int(stored) > FORMAT:
            raise InputError(
                f"{self.name}: has format {stored}, which is newer than this taktline's ({FORMAT}); "
                "it is untouched, so upgrade taktline"
            )


def insert(table: str, *, replace: bool = False) -> str:
    key, *others = (column.split()[0] for column in TABLES[table])
    sql = f"INSERT INTO {table} VALUES (?{', ?' * len(others)})"
    if replace:
        sql += f" ON CONFLICT ({key}) DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in others)}"
    return sql
