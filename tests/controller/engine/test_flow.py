"""The order of decisions in a tidy plant, in cases worked by hand from the contract."""

from rig.bench import Bench

LINE = """
policies.release = {{ policy = "CONWIP", cards = {cards} }}
confirm_exit = {confirm_exit}
stations = {{ a = {{ {a} }}, b = {{ {b} }} }}
products.AB.route = [{{ station = "a", time = 10 }}, {{ station = "b", time = 10 }}]
products.AA.route = [{{ station = "a", time = 10 }}, {{ station = "a", time = 10 }}]
products.B.route = [{{ station = "b", time = 10 }}]
"""


def line(a="", b="", cards=9, confirm_exit="false"):
    return Bench(LINE.format(a=a, b=b, cards=cards, confirm_exit=confirm_exit))


def place(bench, job, product="AB", **where):
    return bench.tell("order_created", job=job, product=product, **where)


def test_no_machine_is_dispatched_without_machine_ready_and_readiness_survives_a_breakdown():
    bench = line()
    assert place(bench, "j", station="a") == []
    bench.tell("machine_down", machine="a-1")
    assert bench.tell("machine_ready", machine="a-1") == []
    assert bench.tell("machine_up", machine="a-1") == ["dispatch j a-1"]


def test_machine_unready_takes_readiness_back():
    bench = line()
    bench.tell("machine_ready", machine="a-1")
    bench.tell("machine_unready", machine="a-1")
    assert place(bench, "j", station="a") == []


def test_a_free_place_goes_to_the_longest_blocked_job_before_a_new_release():
    bench = line(a="machines = 2", b="buffer = 0")
    place(bench, "late", machine="a-1")
    place(bench, "early", machine="a-2")
    assert place(bench, "new", "B") == []
    for bench.now, job, machine in ((1, "early", "a-2"), (2, "late", "a-1")):
        assert bench.tell("job_finished", job=job, machine=machine) == []
    assert bench.tell("machine_ready", machine="b-1") == ["move early b"]
    assert bench.why("late") == "blocks a-1: no place at b"


def test_a_job_on_its_way_holds_a_place_and_a_machine_that_is_down_is_none():
    bench = line(b="buffer = 1")
    bench.send([{"type": kind, "machine": "b-1"} for kind in ("machine_ready", "machine_down")])
    assert [place(bench, job, "B") for job in ("j1", "j2")] == [["release j1", "move j1 b"], []]
    assert bench.tell("machine_up", machine="b-1") == ["release j2", "move j2 b"]


def test_a_job_may_use_the_place_that_its_own_machine_frees():
    bench = line(a="buffer = 0")
    place(bench, "j", "AA", step=1, machine="a-1")
    assert bench.tell("job_finished", job="j", machine="a-1") == ["move j a"]
    assert (bench.decisions[0]["step"], bench.decisions[0]["visit"]) == (2, 2)


def test_the_setup_of_a_dispatch_follows_the_matrix_and_what_the_machine_announces():
    def setup(station, **ready):
        bench = line(b=station)
        place(bench, "j", "B", station="b")
        bench.tell("machine_ready", machine="b-1", **ready)
        return bench.decisions[0]["setup"]

    matrix = "setup = 5, setups = { x = { B = 7 } }"
    assert [setup(matrix), *(setup(matrix, family=family) for family in "Bxy")] == [0, 0, 7, 5]
    assert setup(matrix, family="x", setups={"B": 2}) == 2
    assert setup('setups = { "*" = { B = 3 } }') == 3


def test_on_a_conveyor_only_the_first_job_can_be_taken():
    bench = line(a='queue = "in_order"')
    place(bench, "first", station="a")
    place(bench, "hot", station="a", priority=5)
    bench.tell("job_held", job="first")
    assert bench.tell("machine_ready", machine="a-1") == []
    assert bench.tell("order_cancelled", job="first") == ["move first cancelled", "dispatch hot a-1"]


def test_a_manual_station_needs_only_job_finished():
    bench = line(b="auto_arrive = true, auto_ready = true")
    bench.tell("machine_ready", machine="b-1")
    assert place(bench, "j1", "B") == ["release j1", "move j1 b", "dispatch j1 b-1"]
    place(bench, "j2", "B")
    assert bench.tell("job_finished", job="j1", machine="b-1") == ["move j1 good", "dispatch j2 b-1"]


def test_with_confirm_exit_the_card_is_free_at_job_left():
    bench = line(cards=1, confirm_exit="true")
    place(bench, "j1", "B", machine="b-1")
    place(bench, "j2", "B")
    assert bench.tell("job_finished", job="j1", machine="b-1") == ["move j1 good"]
    assert bench.tell("job_left", job="j1") == ["release j2", "move j2 b"]


def test_work_on_the_floor_is_taken_above_the_limits_and_the_shop_drains_to_them():
    bench = line(b="buffer = 1", cards=2)
    for job in ("j1", "j2", "j3"):
        place(bench, job, "B", station="b")
    assert place(bench, "new") == []
    assert bench.tell("job_finished", job="j1", machine="b-1") == ["move j1 good"]
    assert "release new" in bench.tell("job_finished", job="j2", machine="b-1")


def test_rework_repeats_the_step_as_a_new_visit_or_goes_back_and_scrap_leaves():
    bench = line()
    place(bench, "j", machine="b-1")
    for fields, expected in (({}, ("b", 2, 2)), ({"next_step": 1}, ("a", 1, 3))):
        bench.tell("job_finished", job="j", machine="b-1", outcome="rework", visit=expected[2] - 1, **fields)
        assert tuple(map(bench.decisions[0].get, ("to", "step", "visit"))) == expected
    assert bench.tell("job_finished", job="j", machine="a-1", outcome="scrap") == ["move j scrap"]


def test_the_remainder_of_a_paused_lot_goes_back_to_the_queue():
    bench = line()
    place(bench, "j", machine="a-1", quantity=10)
    assert bench.tell("job_paused", job="j", machine="a-1", done=6) == []
    assert bench.floor.jobs["j"].view.time == 4
    assert bench.tell("machine_ready", machine="a-1") == ["dispatch j a-1"]
    assert bench.decisions[0]["visit"] == 1


def test_the_parts_of_a_split_lot_share_its_card():
    bench = line(cards=1)
    place(bench, "lot", "B", station="b", quantity=10)
    place(bench, "next", "B")
    bench.tell("job_split", job="lot", into=[{"job": "p1", "quantity": 4}, {"job": "p2", "quantity": 6}])
    assert bench.tell("job_finished", job="p1", machine="b-1") == ["move p1 good"]
    assert bench.tell("job_finished", job="p2", machine="b-1") == ["move p2 good", "release next", "move next b"]


def test_a_changed_order_is_ranked_anew_and_follows_its_new_route():
    bench = line()
    place(bench, "j1", station="a")
    place(bench, "j2", station="a")
    bench.tell("order_changed", job="j2", priority=1)
    assert bench.tell("machine_ready", machine="a-1") == ["dispatch j2 a-1"]
    assert bench.tell("order_changed", job="j1", route=[{"station": "b", "time": 1}]) == ["move j1 b"]


def test_a_committed_batch_and_a_sequence_continue_after_a_restart():
    shop = """
    policies.release = { policy = "CONWIP", cards = 1, sequence = ["B", "A", "C"] }
    stations.s = { dispatch = { policy = "FCFAM", switch = "AVE" }, setup = 1 }
    products.A.route = [{ station = "s", time = 1 }]
    products.B.route = [{ station = "s", time = 1 }]
    products.C.route = [{ station = "s", time = 1 }]
    """
    bench = Bench(shop)
    bench.send([{"type": "order_created", "job": name.lower(), "product": name} for name in "CAB"])
    assert bench.in_brief()[0] == "release b"
    bench.restart()
    assert "release a" in bench.tell("job_finished", job="b", machine="s-1")

    bench, taken = Bench(shop), []
    for bench.now, job in enumerate(["a1", "b1", "a2"]):
        bench.tell("order_created", job=job, product=job[0].upper(), station="s")
    for turn in range(4):
        bench.tell("machine_ready", machine="s-1")
        taken.append(bench.decisions[0]["job"])
        bench.now += 1
        if turn == 0:
            bench.tell("order_created", job="a3", product="A", station="s")
        bench.tell("job_finished", job=taken[-1], machine="s-1")
        bench.restart()
    assert taken == ["a1", "a2", "b1", "a3"]  # the batch was the two that waited when it began


def test_a_periodic_release_asks_for_no_tick_once_its_backlog_is_cancelled():
    policy = {"policy": "LUMS-COR", "norm": 1, "period": 100}
    route = [{"station": "saw", "time": 50}]
    bench = Bench({"stations": {"saw": {}}, "products": {"p": {"route": route}}, "policies": {"release": policy}})
    bench.now = 10.0
    orders = [{"type": "order_created", "job": job, "product": "p", "due": 1000} for job in "ab"]
    assert bench.send(orders)[-1]["wake_at"] == 100
    assert "periodic release" in bench.why("b")
    assert "wake_at" not in bench.send({"type": "order_cancelled", "job": "b"})
