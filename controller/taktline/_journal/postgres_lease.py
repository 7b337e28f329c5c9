"""The lease that elects the one daemon that may write. It is a row, and runs on the database's clock."""

import secrets
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from taktline._errors import TaktlineError
from taktline._journal.database import LEASE, Row
from taktline._journal.postgres_session import Session

_PER_BYTE = 1.5e-6  # seconds of lease for a snapshot's size; a megabyte is up to 100,000 jobs
_RENEW_EVERY = 0.2
_SECOND_LOOK_AFTER = 0.1
_STUCK_AFTER = 20.0  # a daemon whose loop has not come round for this long lets its lease run out

CREATE_LEASE = (
    "CREATE TABLE IF NOT EXISTS lease (one BOOL PRIMARY KEY, holder TEXT, expires TIMESTAMPTZ NOT NULL);"
    "INSERT INTO lease VALUES (true, NULL, '-infinity') ON CONFLICT DO NOTHING"
)
_FROM_NOW = "clock_timestamp() + make_interval(secs => ?)"
_RENEW = f"UPDATE lease SET expires = CASE WHEN holder = ? THEN {_FROM_NOW} END"  # the table refuses the NULL
_BEHIND_ANY_COMMIT = "SET LOCAL lock_timeout = 0", ()
_UNLESS_LOCKED = "FOR UPDATE SKIP LOCKED"  # a row that is locked has a commit under way


class Lease:
    def __init__(self, session: Session, new_session: Callable[[], Session]) -> None:
        self.holder: str | None = None
        self.failure: TaktlineError | None = None  # that ended the renewals
        self.alive_at = 0.0  # when the daemon's loop last came round
        self._seconds = LEASE
        self._session, self._new_session = session, new_session

    @property
    def fence(self) -> tuple[str, Row]:
        """The first statement of every transaction, which fails it whole if another daemon has the lease."""
        return _RENEW, (self.holder, self._seconds)

    def fit_to_snapshot(self, size: int) -> None:
        """To load a very large shop, or collect its garbage, stops every thread for longer than the usual lease."""
        before, self._seconds = self._seconds, max(LEASE, size * _PER_BYTE)
        if self.holder is not None and self._seconds > before:
            self._session.run(self.fence, writes=True)

    def is_running(self) -> bool:
        return bool(self._session.run(("SELECT 1 FROM lease WHERE expires > clock_timestamp()", ())))

    def take(self) -> bool:
        """A lease also runs out while the database itself stalls, so its holder gets a moment to renew it."""
        expired = f"SELECT holder, expires::text FROM lease WHERE expires < clock_timestamp() {_UNLESS_LOCKED}"
        if not (found := self._session.run((expired, ()), writes=True)):
            return False
        [(earlier, expires)], holder, renewals = found, secrets.token_hex(8), self._new_session()
        second_look = time.monotonic() + _SECOND_LOOK_AFTER * (earlier is not None)
        take = f"UPDATE lease SET holder = ?, expires = {_FROM_NOW} WHERE expires::text = ? RETURNING 1"
        try:
            renewals.connect()
            time.sleep(max(0.0, second_look - time.monotonic()))
            if self._session.run((take, (holder, self._seconds, expires)), writes=True):
                self.holder, self.failure, self.alive_at = holder, None, time.monotonic()
                threading.Thread(target=self._renew, args=(renewals, holder), name="lease", daemon=True).start()
        finally:
            if self.holder is None:
                renewals.close()
        return self.holder is not None

    def _renew(self, session: Session, holder: str) -> None:
        """On a thread, so that a long recovery or snapshot does not cost the lead. A freeze stops it too."""
        try:
            with closing(session):
                while self.holder == holder:
                    if time.monotonic() < self.alive_at + _STUCK_AFTER:
                        session.run(_BEHIND_ANY_COMMIT, (_RENEW, (holder, self._seconds)), writes=True)
                    time.sleep(_RENEW_EVERY)
        except TaktlineError as error:
            if self.holder == holder:
                self.failure = error

    def release(self) -> None:
        """So that a standby need not wait. If the database has failed, the lease is left to run out."""
        holder, self.holder = self.holder, None
        if holder is not None and self.failure is None and self._session.is_open:
            release = "UPDATE lease SET holder = NULL, expires = '-infinity' WHERE holder = ?"
            with suppress(TaktlineError):
                self._session.run(("SET LOCAL lock_timeout = '1s'", ()), (release, (holder,)), writes=True)
