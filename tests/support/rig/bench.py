"""The daemon's core without its network: messages in, receipts and decisions out, and a journal in memory."""

import json
import sqlite3
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

from taktline._daemon.intake import Intake
from taktline._daemon.outbox import payload_of
from taktline._engine import snapshot
from taktline._engine.constraints.catalogue import new_floor
from taktline._engine.engine import Engine
from taktline._engine.explain import why_job, why_machine
from taktline._engine.state.notices import Deviation, Repeat
from taktline._journal.database import TABLES, insert
from taktline._journal.journal import Journal, pack_snapshot
from taktline._journal.recovery import recover
from taktline._journal.sqlite import Sqlite
from taktline._messages.decisions import decision_to_data
from taktline._policy.catalogue import configure
from taktline._shop.files import build_shop, parse_toml


class InMemory(Sqlite):
    def __init__(self):
        super().__init__(Path("memory"))
        self._connection = sqlite3.connect(":memory:", isolation_level=None)

    def exists(self):
        return True

    def create(self, rows):
        for table, columns in TABLES.items():
            self.query(f"CREATE TABLE {table} ({', '.join(columns).format(counter='INTEGER', bytes='BLOB')})")
            self._connection.executemany(insert(table), rows.get(table, ()))


def shop_from(source):
    """TOML text or tables. The name may be left out."""
    tables = parse_toml(source, Path("shop.toml")) if isinstance(source, str) else source
    return build_shop({"name": "shop", **tables}, "shop.toml")


class Bench:
    def __init__(self, shop):
        self.now = 0.0
        self.journal = Journal.create(InMemory(), snapshot.dump(new_floor(shop_from(shop))), 0.0)
        self.decisions, self.repeats, self.deviations = [], [], []  # of the last message
        self.restart()

    def restart(self):
        self.floor = recover(self.journal)
        self.engine = Engine(self.floor, configure(self.floor.shop), nullcontext)
        self.intake = Intake(self.journal, self.engine, SimpleNamespace(now=lambda: self.now, reset=lambda: self.now))
        self.intake.start()
        return self._commit()

    def save_snapshot(self):
        self.journal.add_snapshot(self.journal.last_seq, pack_snapshot(snapshot.dump(self.floor)), self.now)

    def change_shop(self, shop):
        shop = shop_from(shop)
        self.intake.change_shop(shop, configure(shop))
        return self._commit()

    def send(self, message, source="plc"):
        """Returns the receipt, or a list of them."""
        receipt = self.intake.receive(source, message if isinstance(message, bytes) else json.dumps(message).encode())
        self._commit()
        return receipt

    def tell(self, kind, **fields):
        """One event that must be accepted. Returns its decisions in brief, such as "move j1 saw"."""
        receipt = self.send({"type": kind, **fields})
        assert receipt["ok"], receipt
        return self.in_brief()

    def in_brief(self):
        return [
            " ".join(filter(None, map(each.get, ("type", "job", "to", "machine", "outcome"))))
            for each in self.decisions
        ]

    def _commit(self):
        transaction = self.intake.take_transaction()
        self.journal.commit(transaction, self.now)
        self.decisions = [
            json.loads(payload_of(decision_to_data(each), self.journal.epoch)) for each in transaction.decisions
        ]
        self.repeats = [notice.decision.id for notice in transaction.notices if isinstance(notice, Repeat)]
        self.deviations = [notice.text for notice in transaction.notices if isinstance(notice, Deviation)]
        return self.in_brief()

    @property
    def state(self):
        return stored_form(self.floor)

    @property
    def alarms(self):
        return {(alarm.kind, alarm.subject) for alarm in self.engine.alarms}

    def why(self, name):
        floor = self.floor
        if name in floor.jobs:
            return why_job(self.engine, floor.jobs[name])
        return why_machine(self.engine, floor.machines[name])


def stored_form(floor):
    return json.loads(json.dumps(snapshot.dump(floor)))
