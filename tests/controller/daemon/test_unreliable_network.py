"""An honest plant behind a network that loses, repeats and reorders, and a daemon that keeps restarting."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig import shops
from rig.bench import Bench
from rig.invariants import Auditor
from rig.plant import Plant
from taktline._daemon.outbox import payload_of
from taktline._engine import watchdog
from taktline._messages.decisions import decision_to_data
from taktline._messages.wire import parse_message


class Network:
    def __init__(self, bench, plant, random):
        self.bench, self.plant, self.random = bench, plant, random
        self.auditor = Auditor(bench)
        self.under_way = []  # ("event" or "receipt", source, payload), or ("decision", None, payload)

    def send_again(self):
        floor = self.bench.floor
        self.under_way += [("event", source, events) for source, events in self.plant.messages().items()]
        for number in floor.open:
            self._publish(
                [
                    parse_message(
                        payload_of(decision_to_data(floor.outstanding(number)), self.bench.journal.epoch).encode()
                    )
                ]
            )

    def _publish(self, decisions):
        self.under_way += [("decision", None, decision) for decision in decisions]

    def deliver(self, loss):
        kind, source, payload = self.under_way.pop(self.random.randrange(len(self.under_way)))
        if self.random.random() < loss and not self._is_final(kind, payload):
            return
        if kind == "decision":
            self.plant.take(payload)
        elif kind == "receipt":
            self.plant.take_receipts(source, payload)
        else:
            self.under_way.append(("receipt", source, self.bench.send(payload, source)))
            self._publish(self.bench.decisions)
            self.auditor.check()

    def _is_final(self, kind, payload):
        """The exit of a cancelled job from a buffer gets no answer; only the broker's QoS stands behind it."""
        return kind == "decision" and payload.get("outcome") == "cancelled"

    def restart_daemon(self):
        self.bench.restart()
        self._publish(self.bench.decisions)


@pytest.mark.long
@settings(**shops.SEEDED, max_examples=60)
@given(shops.shops(manual=False), st.integers(0, 2**32), st.booleans())
def test_every_job_runs_exactly_once_or_a_deadlock_is_named(shop, seed, scattered):
    random, bench, plant = Random(seed), Bench(shop), Plant(shop, scattered)
    network = Network(bench, plant, random)
    for turn in range(3000):
        bench.now += 1
        chance = random.random() if turn < 300 else 1
        if chance < 0.1 and len(plant.ordered) < 8:
            plant.order(f"j{turn}", random.choice(list(shop["products"])))
        elif 0.1 < chance < 0.11:
            network.restart_daemon()
        elif 0.11 < chance < 0.13 and not scattered:
            plant.give_account()
        elif 0.13 < chance < 0.15:
            plant.break_down(random.choice(list(plant.on)))
        elif 0.15 < chance < 0.16 and plant.jobs:
            plant.cancel(random.choice(list(plant.jobs)))
        if random.random() < 0.3:
            plant.work(random)
        if not network.under_way or random.random() < 0.02:
            network.send_again()
        if network.under_way:
            network.deliver(loss=0.2)
        elif turn >= 300 and not plant.pending:
            break
    plant.give_account()
    for source, events in plant.messages().copy().items():
        plant.take_receipts(source, bench.send(events, source))

    if not any(watchdog.deadlocks(bench.floor)):
        plant.check_each_ran_exactly_once()
        assert (bench.floor.jobs, bench.floor.open, bench.floor.cards, bench.alarms) == ({}, {}, 0, set())
