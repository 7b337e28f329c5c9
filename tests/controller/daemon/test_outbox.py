import json
from types import SimpleNamespace

from rig.bench import Bench
from taktline._daemon.outbox import Outbox
from taktline._messages.topics import Topics


def test_a_decision_that_is_repeated_after_a_reset_of_the_clock_has_the_corrected_time():
    bench = Bench({"stations": {"saw": {}}, "products": {"p": {"route": [{"station": "saw", "time": 5}]}}})
    times = []
    link = SimpleNamespace(
        connection=object(),
        topics=Topics("taktline", "shop"),
        publish=lambda _topic, payload, mark: times.append(json.loads(payload)["at"]),
    )
    outbox = Outbox(link, bench.journal, bench.floor)
    bench.now = 5000.0
    bench.intake.receive("erp", b'{"type": "order_created", "job": "a", "product": "p"}')
    outbox.send_new(bench.intake.take_transaction())
    bench.now = 1000.0
    bench.tell("clock_reset")
    outbox.repeat(bench.floor.open.values())
    assert times == [5000, 5000, 1000]
