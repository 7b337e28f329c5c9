"""Finite buffers on crossing routes."""

from itertools import product

import pytest

from rig.bench import Bench, shop_from
from taktline._engine import watchdog
from taktline._engine.deciding import deadlock
from taktline_simulator import Deadlock, simulate


def crossing(routes, buffer, machines=1):
    """`routes` such as "ab ba": a letter is a station."""
    return {
        "stations": {name: {"buffer": buffer, "machines": machines} for name in sorted(set(routes) - {" "})},
        "products": {
            route: {
                "arrivals": {"exponential": 9 / machines},
                "route": [{"station": name, "time": {"exponential": 2}} for name in route],
            }
            for route in routes.split()
        },
        "simulation": {"horizon": 2000, "transport": 0.1},
    }


@pytest.mark.long
@pytest.mark.parametrize(
    ("routes", "buffer", "machines"),
    list(product(["ab ba", "ab bc ca", "abc cba", "aba", "abcd dcba"], [0, 1, 2], [1, 2])),
)
def test_crossing_routes_keep_moving(routes, buffer, machines):
    assert simulate(shop_from(crossing(routes, buffer, machines))).jobs_finished > 100


def test_the_release_that_would_close_a_circle_waits_and_says_why():
    bench = Bench(crossing("ab ba", buffer=0))
    bench.send([{"type": "machine_ready", "machine": name} for name in ("a-1", "b-1")])
    assert bench.tell("order_created", job="east", product="ab") == ["release east", "move east a"]
    assert bench.tell("order_created", job="west", product="ba") == []
    assert bench.why("west") == "not released: taking the last place at b could deadlock b and a"
    bench.tell("job_arrived", job="east", station="a")
    assert bench.tell("job_finished", job="east", machine="a-1") == ["move east b"]


def test_a_last_place_is_taken_where_no_circle_can_close():
    bench = Bench(crossing("ab b", buffer=0))
    bench.send([{"type": "machine_ready", "machine": name} for name in ("a-1", "b-1")])
    bench.tell("order_created", job="east", product="ab")
    assert bench.tell("order_created", job="out", product="b") == ["release out", "move out b"]


def test_a_deadlock_that_was_already_on_the_floor_is_named_and_a_larger_buffer_ends_it():
    bench = Bench(crossing("ab ba", buffer=0))
    for job, machine in (("ab", "a-1"), ("ba", "b-1")):
        bench.tell("order_created", job=job, product=job, machine=machine)
        assert not any(watchdog.deadlocks(bench.floor))
        bench.tell("job_finished", job=job, machine=machine)
    [(_, _, text)] = watchdog.deadlocks(bench.floor)
    assert "a → b → a" in text
    assert bench.change_shop(crossing("ab ba", buffer=1)) == ["move ab b", "move ba a"]


def test_the_emulator_reports_a_deadlock_while_orders_still_arrive():
    shop = crossing("ab ba", buffer=0)
    shop["orders"] = [{"job": name, "product": name, "machine": f"{name[0]}-1"} for name in ("ab", "ba")]
    with pytest.raises(Deadlock, match=r"a → b → a|b → a → b"):
        simulate(shop_from(shop))


def line_with_a_job_at_each_station():
    """`first` runs at b, and `second` is about to be ordered for a."""
    bench = Bench(crossing("ab", buffer=0))
    bench.send([{"type": "machine_ready", "machine": name} for name in ("a-1", "b-1")])
    bench.tell("order_created", job="first", product="ab")
    for station in "ab":
        bench.tell("job_arrived", job="first", station=station)
        bench.tell("job_started", job="first", machine=f"{station}-1")
        if station == "a":
            bench.tell("job_finished", job="first", machine="a-1")
    bench.tell("machine_ready", machine="a-1")
    return bench


def test_a_line_that_flows_one_way_fills_its_last_place():
    bench = line_with_a_job_at_each_station()
    assert bench.tell("order_created", job="second", product="ab") == ["release second", "move second a"]
    assert not deadlock.is_possible(bench.floor)


def test_a_job_that_is_rerouted_against_the_flow_is_reckoned_with():
    bench = line_with_a_job_at_each_station()
    bench.tell("order_changed", job="first", route=[{"station": "a", "time": 1}])
    assert bench.tell("order_created", job="second", product="ab") == []
    assert bench.why("second") == "not released: taking the last place at a could deadlock a and b"


def test_a_job_that_is_sent_back_for_rework_is_reckoned_with_until_it_has_gone_back():
    bench = line_with_a_job_at_each_station()
    bench.tell("machine_unready", machine="a-1")
    assert bench.tell("job_finished", job="first", machine="b-1", outcome="rework", next_step=1) == []
    assert deadlock.is_possible(bench.floor)
    assert bench.tell("machine_ready", machine="a-1") == ["move first a"]
    assert not deadlock.is_possible(bench.floor)


@pytest.mark.parametrize("routes", ["abcd", "ac bc cd", "abd acd"])
@pytest.mark.parametrize("buffer", [0, 2])
def test_looking_ahead_would_change_nothing_where_all_jobs_flow_one_way(monkeypatch, routes, buffer):
    shop = shop_from(crossing(routes, buffer))
    without = simulate(shop, horizon=600, operations=True)
    monkeypatch.setattr(deadlock, "is_possible", lambda floor: True)
    assert simulate(shop, horizon=600, operations=True) == without
