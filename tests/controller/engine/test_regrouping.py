"""Machines change stations in a busy shop, each as it comes free."""

import pytest

from rig.bench import Bench, shop_from
from rig.invariants import each_job_is_in_one_place
from taktline._engine.reconfigure import obstacles
from taktline._readmodel import export
from taktline._readmodel.replay import replay


def shop(stations, a, b, **keys):
    return {
        "stations": {name: {"machines": machines, **keys} for name, machines in stations.items()},
        "products": {"a": {"route": [{"station": a, "time": 10}]}, "b": {"route": [{"station": b, "time": 10}]}},
    }


ONE_CELL = shop({"cell": ["m1", "m2"]}, "cell", "cell")
SPLIT = shop({"left": ["m1"], "right": ["m2"]}, "left", "right")


def busy(tables=ONE_CELL, jobs=("b1", "a1", "a2", "b2")):
    """m1 runs b1, and m2 runs a1. The other jobs wait."""
    bench = Bench(tables)
    for job in jobs:
        bench.tell("order_created", job=job, product=job[0])
        if bench.floor.jobs[job].stage == "moving":
            bench.tell("job_arrived", job=job, station=bench.floor.jobs[job].station.name)
    for machine, job in (("m1", "b1"), ("m2", "a1")):
        assert bench.tell("machine_ready", machine=machine) == [f"dispatch {job} {machine}"]
        bench.tell("job_started", job=job, machine=machine)
    return bench


def groups(bench):
    return {name: [each.name for each in station.machines] for name, station in bench.floor.stations.items()}


@pytest.mark.parametrize("recovery", ["none", "from the entries", "from a snapshot"])
def test_a_cell_is_split_while_both_machines_work(recovery):
    bench = busy()

    def tell(kind, **fields):
        if recovery == "from a snapshot":
            bench.save_snapshot()
        if recovery != "none":
            before = bench.state
            assert (bench.restart(), bench.state) == ([], before)
        each_job_is_in_one_place(bench.floor)
        return bench.tell(kind, **fields)

    assert bench.change_shop(SPLIT) == ["move a2 left", "move b2 right"]
    assert {each["from"] for each in bench.decisions} == {"cell"}
    assert tell("job_arrived", job="a2", station="left") == tell("job_arrived", job="b2", station="right") == []
    assert bench.why("a2") == "queued at left, waiting for m1 to come free and join it"

    assert tell("job_finished", job="b1", machine="m1") == ["move b1 good"]
    assert tell("machine_ready", machine="m1") == ["dispatch a2 m1"]
    assert groups(bench) == {"left": ["m1"], "right": [], "cell": ["m2"]}

    tell("job_finished", job="a1", machine="m2")
    assert tell("machine_ready", machine="m2") == ["dispatch b2 m2"]
    assert groups(bench) == {"left": ["m1"], "right": ["m2"]}
    tell("job_finished", job="a2", machine="m1")
    assert [row[2] for row in export.operations(bench.journal)][1:] == ["cell", "cell", "left"]
    assert replay(bench.journal).difference is None


def test_an_idle_machine_goes_at_once_and_stays_ready_or_down():
    bench = Bench(shop({"x": ["m1", "m2", "m3"], "y": ["m4"]}, "x", "y"))
    for kind, machine in (("machine_ready", "m2"), ("machine_ready", "m3"), ("machine_down", "m3")):
        bench.tell(kind, machine=machine)
    for job in ("b1", "b2"):
        bench.tell("order_created", job=job, product="b", step=1)
    assert bench.change_shop(shop({"x": ["m1"], "y": ["m2", "m3", "m4"]}, "x", "y")) == ["dispatch b1 m2"]
    assert bench.tell("machine_up", machine="m3") == ["dispatch b2 m3"]


def test_two_machines_that_need_no_machine_ready_swap_stations():
    before, after = ({"x": [one], "y": [other]} for one, other in (("m2", "m1"), ("m1", "m2")))
    bench = busy(shop(before, "x", "y", auto_ready=True))
    assert bench.change_shop(shop(after, "x", "y", auto_ready=True)) == []
    assert bench.tell("job_finished", job="b1", machine="m1") == ["move b1 good", "dispatch a2 m1"]
    assert bench.tell("job_finished", job="a1", machine="m2") == ["move a1 good", "dispatch b2 m2"]


def test_a_dissolved_station_stays_for_a_job_on_its_way_and_for_one_that_is_held():
    bench = Bench(ONE_CELL)
    bench.tell("order_created", job="held", product="a", step=1)
    bench.tell("job_held", job="held")
    bench.tell("order_created", job="coming", product="b")
    assert bench.change_shop(SPLIT) == []
    assert bench.tell("job_arrived", job="coming", station="cell") == ["move coming right"]
    assert bench.tell("job_resumed", job="held") == ["move held left"]
    bench.tell("job_arrived", job="coming", station="right")
    assert "cell" in groups(bench)  # the plant may yet reject the other move
    bench.tell("job_arrived", job="held", station="left")
    assert "cell" not in groups(bench)


def test_an_order_with_its_own_route_may_go_to_any_station_that_got_the_machines():
    bench = Bench(ONE_CELL)
    bench.tell("order_created", job="own", route=[{"station": "cell", "time": 5}], step=1)
    bench.tell("order_created", job="tied", route=[{"station": "cell", "time": 5, "machines": ["m2"]}], step=1)
    assert bench.change_shop(SPLIT) == ["move own left", "move tied right"]
    assert bench.floor.jobs["own"].stations == ("left", "right")


def test_a_machine_is_not_kept_from_its_new_station_by_a_job_that_waits_for_that_station():
    def tables(stations, first, second):
        route = [{"station": first, "time": 1}, {"station": second, "time": 1}]
        return {**shop(stations, first, first, buffer=0), "products": {"a": {"route": route}}}

    bench = Bench(tables({"cell": ["m1", "m2"]}, "cell", "cell"))
    bench.tell("order_created", job="j", product="a", step=1, machine="m2")
    bench.change_shop(tables({"left": ["m1"], "right": ["m2"]}, "left", "right"))
    assert bench.tell("job_finished", job="j", machine="m2") == ["move j right"]
    bench.tell("job_arrived", job="j", station="right")
    assert bench.tell("machine_ready", machine="m2") == ["dispatch j m2"]


def test_a_pipeline_takes_no_new_job_until_it_is_empty():
    bench = busy(shop({"x": ["m1", "m2"], "y": ["m3"]}, "x", "x", pipeline=2))
    bench.change_shop(shop({"x": ["m2"], "y": ["m1", "m3"]}, "x", "x", pipeline=2))
    assert bench.tell("machine_ready", machine="m1") == []
    assert bench.why("m1") == "takes no new job: it joins y once it is empty"
    bench.tell("job_finished", job="b1", machine="m1")
    assert groups(bench) == {"x": ["m2"], "y": ["m1", "m3"]}


def test_saving_the_old_file_again_calls_the_regrouping_off():
    bench = busy()
    bench.change_shop(SPLIT)
    bench.tell("job_arrived", job="a2", station="left")
    assert bench.change_shop(ONE_CELL) == ["move a2 cell"]
    assert bench.tell("job_arrived", job="b2", station="right") == ["move b2 cell"]
    for job in ("a2", "b2"):
        bench.tell("job_arrived", job=job, station="cell")
    assert groups(bench) == {"cell": ["m1", "m2"]}


def test_a_finish_that_was_overtaken_is_not_taken_for_one_at_the_new_station():
    def tables(stations):
        route = [{"station": "x", "time": 1}, {"station": "y", "time": 1}]
        return {**shop(stations, "x", "y", auto_ready=True), "products": {"a": {"route": route}}}

    bench = Bench(tables({"x": ["m1", "m2"], "y": ["m3"]}))
    bench.tell("order_created", job="j", product="a", step=1, machine="m1")
    bench.tell("job_held", job="j")
    bench.change_shop(tables({"x": ["m2"], "y": ["m1", "m3"]}))
    bench.tell("job_arrived", job="j", station="y")
    bench.tell("job_finished", job="j", machine="m1")
    assert (groups(bench)["y"], bench.floor.jobs["j"].stage) == (["m1", "m3"], "queued")


def test_a_machine_that_holds_a_job_still_cannot_be_removed():
    wanted = shop_from(shop({"left": ["m1"]}, "left", "left"))
    assert list(obstacles(busy().floor, wanted)) == [
        "stations.cell: machine 'm2' cannot be removed while it holds job 'a1'"
    ]


def test_a_machine_that_may_still_have_an_unfinished_job_stays_until_that_is_known():
    bench = busy(jobs=("b1", "a1"))
    bench.change_shop(SPLIT)
    bench.tell("machine_state", machine="m1", state="ready")
    assert bench.why("m1") == "takes no new job: it joins left once the alarm of job b1 has ended"
    bench.tell("job_paused", job="b1", machine="m1")
    assert (groups(bench)["left"], bench.why("b1")) == (["m1"], "on its way to right")


def test_the_alarm_for_a_job_without_an_order_ends_with_its_station_or_machine():
    bench = busy(jobs=("b1", "a1"))
    bench.change_shop(SPLIT)
    bench.tell("buffer_state", station="cell", jobs=["stray"])
    assert bench.alarms == {("unknown_job", "stray")}
    for machine, job in (("m1", "b1"), ("m2", "a1")):
        bench.tell("job_finished", job=job, machine=machine)
        bench.tell("machine_ready", machine=machine)
    assert bench.alarms == set()
    bench.tell("machine_state", machine="m2", state="busy", job="other")
    assert bench.alarms == {("unknown_job", "other")}
    bench.change_shop(shop({"left": ["m1"]}, "left", "left"))
    assert bench.alarms == set()
