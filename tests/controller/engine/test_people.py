from datetime import UTC, datetime

import pytest

from rig.bench import Bench, shop_from
from rig.invariants import Auditor
from taktline import InputError
from taktline._engine import watchdog
from taktline._readmodel import export, replay

HOUR = 3600
MONDAY = datetime(2027, 2, 8, tzinfo=UTC).timestamp()
CALENDARS = {"early": {"shifts": "Mon-Fri 06:00-14:00"}, "late": {"shifts": "Mon-Fri 14:00-22:00"}}


@pytest.fixture
def open_shop():
    benches = []

    def make(people, stations, at=10, **more):
        stations = {name: {"auto_arrive": True, **keys} for name, keys in stations.items()}
        people = {name: each if isinstance(each, dict) else {"skills": each} for name, each in people.items()}
        tables = {"people": people, "stations": stations, "calendars": CALENDARS, **more}
        bench = Bench(tables)
        bench.now, bench.tables = MONDAY + at * HOUR, tables
        bench.send([{"type": "machine_ready", "machine": name, "family": "old"} for name in bench.floor.machines])
        benches.append((bench, Auditor(bench)))
        return bench

    yield make
    for bench, auditor in benches:
        auditor.check()
        assert replay.replay(bench.journal).difference is None


def order(job, station, family="old", due=None, priority=0, **step):
    route = [{"station": station, "time": "2h", **step}]
    return {"type": "order_created", "job": job, "family": family, "due": due, "priority": priority, "route": route}


def staffed(shop):
    return [
        (each["type"], each["job"], each.get("person"))
        for each in shop.decisions
        if each["type"] in ("dispatch", "assign")
    ]


def tick(shop):
    """At the time that the engine asks for, which is returned in hours."""
    shop.now = shop.engine.wake_at
    shop.tell("tick")
    return (shop.now - MONDAY) / HOUR


def test_a_setter_hands_over_to_an_operator(open_shop):
    cnc = {"machines": 2, "operator": "milling", "setter": "setting", "setup": "40min"}
    shop = open_shop({"E03": "setting", "E07": "milling"}, {"cnc": cnc})
    shop.send([order("a", "cnc", "new"), order("b", "cnc", "other")])
    assert staffed(shop) == [("dispatch", "a", "E03")]
    assert shop.why("b") == "queued at cnc, waiting for a setter; E03 is at cnc-1 until about 10:40"
    shop.now += 30 * 60
    shop.tell("setup_finished", job="a", machine="cnc-1")
    assert staffed(shop) == [("assign", "a", "E07"), ("dispatch", "b", "E03")]
    shop.tell("job_started", job="a", machine="cnc-1")
    shop.tell("setup_finished", job="b", machine="cnc-2")
    assert shop.why("b") == "on cnc-2, waiting for an operator (milling); E07 is at cnc-1 until about 12:30"
    shop.tell("job_finished", job="a", machine="cnc-1")
    assert staffed(shop) == [("assign", "b", "E07")]
    assert [row[10:15] for row in export.operations(shop.journal)][1] == (1, 0, "E07", None, 1800)


def test_a_setup_that_is_not_reported_ends_at_its_expected_time(open_shop):
    shop = open_shop(
        {"S": "setting", "O": "milling"}, {"cnc": {"operator": "milling", "setter": "setting", "setup": "30min"}}
    )
    shop.send(order("a", "cnc", "new"))
    shop.save_snapshot()
    shop.restart()
    assert (tick(shop), staffed(shop)) == (10.5, [("assign", "a", "O")])


def test_a_start_with_no_operator_free_runs_unstaffed(open_shop):
    cnc = {"machines": 2, "operator": "milling", "setter": "setting", "setup": 60}
    shop = open_shop({"S": "setting", "O": "milling"}, {"cnc": cnc})
    shop.send([order("a", "cnc"), order("b", "cnc", "new")])
    shop.tell("job_started", job="b", machine="cnc-2")
    assert shop.deviations == ["runs unstaffed on cnc-2: nobody with milling is free"]


@pytest.mark.parametrize("unattended", [False, True])
def test_the_next_shift_takes_over_before_any_new_job(open_shop, unattended):
    people = {"E": {"skills": "weld", "calendar": "early"}, "L": {"skills": "weld", "calendar": "late"}}
    shop = open_shop(people, {"bay": {"machines": 2, "operator": "weld", "unattended": unattended}}, at=13)
    shop.send(order("a", "bay"))
    shop.send(order("urgent", "bay", priority=9))
    assert tick(shop) == 14
    assert staffed(shop) == [("dispatch", "urgent", "L") if unattended else ("assign", "a", "L")]


def test_work_stands_still_overnight_and_over_an_absence_without_an_alarm(open_shop):
    shop = open_shop(
        {"E": {"skills": "weld", "calendar": "early", "absent": ["2027-02-09"]}}, {"bay": {"operator": "weld"}}, at=13
    )
    shop.send(order("a", "bay"))
    shop.tell("job_started", job="a", machine="bay-1")
    assert tick(shop) == 14
    assert shop.why("a") == "on bay-1, waiting for an operator (weld); E is away until 2027-02-10 06:00"
    assert not list(watchdog.overdue(shop.floor, shop.now + 30 * HOUR, 300))
    assert (tick(shop), shop.floor.machines["bay-1"].ends_at) == (54, MONDAY + 55 * HOUR)


def test_one_person_tends_two_machines_and_is_kept_for_work_that_needs_all_of_them(open_shop):
    stations = {"cnc": {"machines": 3, "operator": "any", "attention": 0.5}, "bench": {"operator": "any"}}
    shop = open_shop({"E": "any"}, stations)
    shop.send([order(name, "cnc") for name in "abc"])
    assert staffed(shop) == [("dispatch", "a", "E"), ("dispatch", "b", "E")]
    shop.send(order("urgent", "bench", priority=1))
    shop.tell("job_finished", job="a", machine="cnc-1")
    assert staffed(shop) == []
    assert "E is at cnc-2" in shop.why("urgent")
    assert shop.restart() == []
    shop.tell("job_finished", job="b", machine="cnc-2")
    assert staffed(shop) == [("dispatch", "urgent", "E")]


@pytest.mark.parametrize("names", ["xy", "yx"])
@pytest.mark.parametrize(("policy", "first"), [("most_urgent", "soon"), ("longest_queue", "one")])
def test_the_staffing_policy_decides_and_not_the_order_of_stations(open_shop, names, policy, first):
    shop = open_shop({"E": "any"}, {name: {"operator": "any"} for name in names}, policies={"staffing": policy})
    shop.send([order("one", "x"), order("two", "x"), order("soon", "y", due=MONDAY + 20 * HOUR)])
    assert staffed(shop) == [("dispatch", first, "E")]


def test_the_person_with_the_fewest_skills_goes(open_shop):
    shop = open_shop({"A": ["saw", "weld"], "C": "saw", "B": "saw"}, {"saw": {"operator": "saw"}})
    shop.send(order("a", "saw"))
    assert staffed(shop) == [("dispatch", "a", "B")]


def test_signing_off_lasts_until_the_next_shift_and_signing_on_until_its_end(open_shop):
    shop = open_shop({"E": {"skills": "weld", "calendar": "early"}}, {"bay": {"operator": "weld"}})
    shop.tell("person_left", person="E")
    shop.send(order("a", "bay", time="20h"))
    assert (staffed(shop), shop.engine.wake_at) == ([], MONDAY + 30 * HOUR)
    shop.now = MONDAY + 29 * HOUR
    shop.tell("person_arrived", person="E")
    assert (staffed(shop), shop.engine.wake_at) == ([("dispatch", "a", "E")], MONDAY + 38 * HOUR)
    assert shop.send({"type": "person_left", "person": "F"})["code"] == "unknown_person"


def test_a_rejected_assignment_goes_to_another_and_then_to_an_alarm(open_shop):
    shop = open_shop({"A": "weld", "B": "weld", "C": "weld"}, {"bay": {"operator": "weld"}})
    shop.send(order("a", "bay"))
    shop.tell("person_left", person="A")
    for name in "BC":
        assert staffed(shop) == [("assign", "a", name)]
        shop.tell("decision_rejected", decision=shop.decisions[0]["id"])
    assert [each[:2] for each in watchdog.overdue(shop.floor, shop.now + 400, 300)] == [("unstaffed", "bay-1")]
    assert shop.tell("job_resumed", job="a") == ["assign a bay-1"]


def test_a_fixture_is_held_until_the_plant_has_answered_a_withdrawal(open_shop):
    shop = open_shop({}, {"x": {}, "y": {}}, fixtures={"vice": 1})
    shop.send([order("a", "x", fixtures="vice"), order("b", "y", fixtures="vice")])
    dispatch = shop.decisions[-1]
    assert (staffed(shop), dispatch["fixtures"]) == ([("dispatch", "a", None)], ["vice"])
    assert shop.why("b") == "queued at y, waiting for the fixture vice; it is on x-1 until about 12:00"
    assert shop.tell("job_held", job="a") == ["withdraw a x-1"]
    assert shop.tell("decision_rejected", decision=dispatch["id"]) == ["dispatch b y-1"]


def test_a_load_that_fixtures_limit_starts_below_its_least(open_shop):
    shop = open_shop({}, {"oven": {"batch": {"least": 3, "most": 4}}}, fixtures={"rack": 2})
    shop.send([order(name, "oven", fixtures="rack") for name in "ab"])
    assert (shop.decisions[-1]["jobs"], shop.decisions[-1]["fixtures"]) == (["a", "b"], ["rack", "rack"])


def test_a_new_shop_file_gives_the_work_of_someone_who_is_gone_to_another(open_shop):
    shop = open_shop({"A": "weld"}, {"bay": {"operator": "weld"}})
    shop.send(order("a", "bay"))
    assert shop.change_shop({**shop.tables, "people": {"B": {"skills": "weld"}}}) == ["assign a bay-1"]


@pytest.mark.parametrize(
    ("tables", "error"),
    [
        ({"stations": {"a": {"operator": "weldng"}}}, "stations.a.operator: unknown skill 'weldng'.*welding"),
        (
            {"products": {"P": {"route": [{"station": "a", "time": 1, "fixtures": "jig"}]}}},
            r"route\[1\].fixtures: unknown",
        ),
        ({"fixtures": {"jig": -1}}, "fixtures.jig"),
        ({"stations": {"a": {"attention": 1.5}}}, "stations.a.attention"),
        ({"people": {"E": {"skills": "x", "calendar": "night"}}}, "people.E.calendar: unknown calendar"),
    ],
)
def test_a_slip_in_the_shop_file_is_named(tables, error):
    with pytest.raises(InputError, match=error):
        shop_from({"stations": {"a": {}}, "people": {"E": {"skills": "welding"}}, **tables})


def ran_and_finished(shop, job, machine):
    shop.send({"type": "job_started", "job": job, "machine": machine})
    return shop.tell("job_finished", job=job, machine=machine)


def test_a_job_with_other_fixtures_passes_a_queue_that_waits_for_one(open_shop):
    shop = open_shop({}, {"x": {"machines": 3}}, fixtures={"vice": 1, "jig": 1})
    shop.send([order(name, "x", fixtures="vice") for name in "abc"])
    assert staffed(shop) == [("dispatch", "a", None)]
    shop.send(order("d", "x", fixtures="jig"))
    assert staffed(shop) == [("dispatch", "d", None)]
    assert shop.tell("order_changed", job="c", route=order("c", "x")["route"]) == ["dispatch c x-3"]


def test_a_station_that_loses_a_fixture_to_another_gets_it_the_next_time(open_shop):
    shop = open_shop({}, {"x": {"machines": 2}, "y": {"machines": 2}}, fixtures={"vice": 1})
    shop.send(order("a", "x", fixtures="vice"))
    shop.send([order("b", "x", fixtures="vice"), order("c", "y", priority=1, fixtures="vice")])
    assert ran_and_finished(shop, "a", "x-1") == ["move a good", "dispatch c y-1"]
    assert ran_and_finished(shop, "c", "y-1") == ["move c good", "dispatch b x-2"]


def test_an_urgent_job_that_only_the_second_machine_may_run_gets_the_only_person(open_shop):
    station = {"machines": 2, "operator": "weld", "may_run": {"x-1": ["old"]}}
    shop = open_shop({"A": "weld"}, {"x": station})
    shop.send([order("usual", "x"), order("urgent", "x", family="new", priority=1)])
    assert staffed(shop) == [("dispatch", "urgent", "A")]
