"""Reports that were true when they were sent, and have crossed a decision since."""

import pytest

from rig.bench import Bench
from taktline._engine import watchdog
from taktline._readmodel import export

SAWS = """
stations = { saw = { machines = 2 }, drill = {} }
products.One.route = [{ station = "saw", time = 60 }]
products.Two.route = [{ station = "saw", time = 60 }, { station = "drill", time = 60 }]
products.Again.route = [{ station = "saw", time = 60 }, { station = "saw", time = 60 }]
"""


@pytest.fixture
def bench():
    return Bench(SAWS)


def start(bench, job, product):
    bench.tell("order_created", job=job, product=product, station="saw", step=1)
    return bench.tell("machine_ready", machine="saw-1")


@pytest.mark.parametrize("product", ["One", "Two", "Again"])
@pytest.mark.parametrize("started", [False, True])
def test_a_stale_account_of_the_job_before_changes_nothing(bench, product, started):
    start(bench, "a", product)
    bench.tell("job_finished", job="a", machine="saw-1")
    assert start(bench, "b", "One") == ["dispatch b saw-1"]
    bench.tell("machine_ready", machine="saw-2")
    if started:
        bench.tell("job_started", job="b", machine="saw-1")
    before = bench.state
    assert (bench.tell("machine_state", machine="saw-1", state="busy", job="a"), bench.state) == ([], before)


def test_a_job_that_nobody_knows_on_a_machine_does_not_free_the_one_that_is_dispatched_to_it(bench):
    start(bench, "b", "One")
    bench.tell("machine_ready", machine="saw-2")
    assert bench.tell("machine_state", machine="saw-1", state="busy", job="old") == []
    assert (bench.why("b"), bench.alarms) == ("dispatched to saw-1", {("unknown_job", "old")})


@pytest.mark.parametrize("report", [{"type": "machine_state", "state": "ready"}, {"type": "machine_ready"}])
def test_being_ready_does_not_answer_a_withdrawal(bench, report):
    start(bench, "b", "One")
    bench.tell("machine_ready", machine="saw-2")
    assert bench.tell("job_held", job="b") + bench.tell("job_resumed", job="b") == ["withdraw b saw-1"]
    bench.send({**report, "machine": "saw-1"})
    assert bench.decisions == []
    assert bench.tell("decision_rejected", decision=1) == ["dispatch b saw-2"]


def test_an_account_from_before_the_last_dispatch_is_known_by_its_after(bench):
    start(bench, "a", "One")
    bench.tell("job_finished", job="a", machine="saw-1")
    start(bench, "b", "One")
    bench.tell("job_started", job="b", machine="saw-1")
    bench.tell("machine_state", machine="saw-1", state="ready", after=1)
    assert (bench.why("b"), bench.alarms) == ("in process on saw-1", set())


def test_a_dispatch_stands_when_its_machine_turns_out_to_be_busy_still(bench):
    start(bench, "a", "One")
    bench.tell("job_started", job="a", machine="saw-1")
    bench.tell("order_created", job="b", product="One", station="saw")
    assert bench.tell("machine_state", machine="saw-1", state="ready") == ["dispatch b saw-1"]
    bench.tell("machine_ready", machine="saw-2")
    assert bench.tell("machine_state", machine="saw-1", state="busy", job="a") == []
    assert (bench.why("a"), bench.why("b"), bench.alarms) == ("in process on saw-1", "dispatched to saw-1", set())


def test_an_old_account_of_a_buffer_is_no_arrival_of_a_job_that_goes_back_into_it(bench):
    start(bench, "a", "Again")
    bench.tell("job_finished", job="a", machine="saw-1")
    bench.tell("buffer_state", station="saw", jobs=["a"])
    assert bench.why("a") == "on its way to saw"
    bench.tell("machine_ready", machine="saw-1")
    assert bench.tell("buffer_state", station="saw", jobs=["a"]) == ["dispatch a saw-1"]


@pytest.mark.parametrize("kind", ["pipeline = 2", "auto_ready = true"])
@pytest.mark.parametrize("only_polls", [False, True])
def test_nor_if_its_machine_does_not_show_when_it_has_gone_unless_the_plant_only_polls(kind, only_polls):
    step = '{ station = "s", time = 1 }'
    bench = Bench(f"[stations.s]\n{kind}\n[products.P]\nroute = [{step}, {step}]")
    account, arrival = {"type": "buffer_state", "jobs": ["a"]}, {"type": "job_arrived", "job": "a"}
    bench.tell("order_created", job="a", product="P")
    bench.send({**(account if only_polls else arrival), "station": "s"})
    bench.tell("machine_ready", machine="s-1")
    bench.tell("job_started", job="a", machine="s-1")
    bench.tell("machine_ready", machine="s-1") if "pipeline" in kind else None
    bench.tell("job_finished", job="a", machine="s-1")
    assert bench.tell("buffer_state", station="s", jobs=["a"]) == ["dispatch a s-1"] * only_polls
    assert bench.tell("job_arrived", job="a", station="s") == ["dispatch a s-1"] * (not only_polls)


@pytest.mark.parametrize("next_is_dispatched", [False, True])
def test_a_job_whose_move_is_rejected_still_blocks_a_machine_that_never_asks_for_work(next_is_dispatched):
    step = '{ station = "s", time = 1 }'
    bench = Bench(f"[stations.s]\nauto_ready = true\nbuffer = 1\n[products.P]\nroute = [{step}, {step}]")
    bench.tell("order_created", job="a", product="P", step=1, machine="s-1")
    other = {"type": "order_created", "job": "b", "product": "P", "step": 1, "station": "s"}
    bench.send(other) if next_is_dispatched else None
    bench.tell("job_finished", job="a", machine="s-1")
    for decision in sorted(bench.floor.open):
        bench.tell("decision_rejected", decision=decision)
    bench.send(other)
    assert bench.why("s-1").startswith("blocked by a")
    assert bench.tell("job_resumed", job="a")[0] == "move a s"


@pytest.mark.parametrize("start_is_heard", [False, True])
def test_a_pause_that_names_a_lot_which_has_since_been_split_frees_the_machine(start_is_heard):
    bench = Bench('[stations.s]\npipeline = 2\n[products.P]\nquantity = 2\nroute = [{ station = "s", time = 1 }]')
    bench.tell("order_created", job="lot", product="P", step=1, station="s")
    bench.tell("machine_ready", machine="s-1")
    bench.tell("job_split", job="lot", into=[{"job": "a", "quantity": 1}, {"job": "b", "quantity": 1}])
    bench.tell("job_started", job="lot", machine="s-1") if start_is_heard else None
    bench.tell("job_paused", job="lot", machine="s-1")
    assert (bench.floor.open, [job.stage for job in bench.floor.jobs.values()]) == ({}, ["queued", "queued"])
    assert bench.alarms == ({("unfinished", "a")} if start_is_heard else set())
    assert bench.tell("machine_ready", machine="s-1") == [f"dispatch {'b' if start_is_heard else 'a'} s-1"]


FINISH = {"type": "job_finished", "job": "a", "machine": "saw-1"}
ARRIVAL = {"type": "job_arrived", "job": "a", "station": "drill"}


@pytest.mark.parametrize("messages", [[ARRIVAL, FINISH], [[FINISH, ARRIVAL]], [[ARRIVAL, FINISH]], [FINISH, FINISH]])
@pytest.mark.parametrize("dispatched", [False, True])
def test_an_operation_is_exported_once_in_whatever_order_its_reports_come(bench, messages, dispatched):
    start(bench, "a", "Two") if dispatched else bench.tell("order_created", job="a", product="Two", station="saw")
    for message in messages:
        bench.send(message)
    assert [row[:5] for row in export.operations(bench.journal)][1:] == [("a", "Two", "saw", "saw-1", 1)]


@pytest.mark.parametrize("sequel", ["reject", "split"])
def test_a_route_may_be_shortened_while_its_job_goes_back_for_rework(bench, sequel):
    bench.tell("order_created", job="a", product="Two", step=2, machine="drill-1", quantity=2)
    assert bench.tell("job_finished", job="a", machine="drill-1", outcome="rework", next_step=1) == ["move a saw"]
    bench.tell("order_changed", job="a", route=[{"station": "saw", "time": 5}])
    if sequel == "reject":
        bench.tell("decision_rejected", decision=1)
        assert bench.tell("job_resumed", job="a") == ["move a saw"]
    else:
        decisions = bench.tell("job_split", job="a", into=[{"job": name, "quantity": 1} for name in "xy"])
        assert decisions == ["withdraw a", "move x saw", "move y saw"]


def test_a_pin_for_a_job_that_has_left_is_not_to_be_sent_again(bench):
    start(bench, "a", "One")
    bench.tell("job_finished", job="a", machine="saw-1")
    assert {"code": "job_closed", "retry": False}.items() <= bench.send({"type": "job_pinned", "job": "a"}).items()


def alarms_at(bench, now):
    return {(kind, subject) for kind, subject, _ in watchdog.overdue(bench.floor, now, 300)}


def test_a_rejected_dispatch_that_leaves_a_job_waiting_is_an_alarm_until_the_job_is_resumed(bench):
    start(bench, "a", "One")
    bench.tell("decision_rejected", decision=1)
    bench.tell("machine_ready", machine="saw-1")
    assert ("refused", "a") in alarms_at(bench, 301) - alarms_at(bench, 299)
    assert bench.tell("job_resumed", job="a") == ["dispatch a saw-1"]


def test_the_alarm_for_an_ignored_dispatch_stands_through_a_restart(bench):
    start(bench, "a", "One")
    bench.tell("job_started", job="a", machine="saw-1")
    bench.tell("job_finished", job="a", machine="saw-1")
    start(bench, "b", "One")
    bench.save_snapshot()
    bench.restart()
    assert alarms_at(bench, 301) == {("not_started", "saw-1")}
