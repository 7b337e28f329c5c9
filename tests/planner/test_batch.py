import pytest

from taktline import InputError, Shop
from taktline_planner import Verification, plan_batch

FIRST_STAGE = {0: (10.6, 4.2), 1: (12.1, 3.1), 4: (14.8, 2.2), 8: (17.1, 1.8)}
WHOLE_LINE = {
    (1, 1): (22.4, 2.9),
    (4, 1): (24.9, 2.1),
    (8, 1): (27.1, 1.8),
    (4, 2): (39.3, 1.6),
    (8, 2): (40.6, 1.5),
    (4, 4): (64.5, 1.3),
    (8, 4): (65.3, 1.3),
}


@pytest.fixture
def tables(example):
    return example("batch-stage")


@pytest.mark.parametrize("families", FIRST_STAGE)
def test_the_first_stage_has_the_published_minimum(tables, families):
    best = plan_batch(Shop.model_validate(tables), families=families).first_stage
    assert (best.flow_time, best.size) == pytest.approx(FIRST_STAGE[families], abs=0.1)


@pytest.mark.parametrize(("families", "machines"), WHOLE_LINE)
def test_the_whole_line_has_the_published_minimum(tables, families, machines):
    best = plan_batch(Shop.model_validate(tables), families=families, downstream=machines).whole_line
    assert (best.flow_time, best.size) == pytest.approx(WHOLE_LINE[families, machines], abs=0.1)


def test_the_parameters_are_read_from_the_shop_in_any_unit(tables):
    for product in tables["products"].values():
        for time in (product["arrivals"], *(step["time"] for step in product["route"])):
            time["exponential"] *= 60
    tables["stations"]["batch"]["setup"]["exponential"] *= 60
    best = plan_batch(Shop.model_validate(tables)).whole_line
    assert (best.flow_time / 60, best.size) == pytest.approx(WHOLE_LINE[4, 2], abs=0.1)


def one_stage(setups, gaps, time):
    products = {
        name: {"arrivals": {"exponential": gap}, "route": [{"station": "s", "time": time}]}
        for name, gap in gaps.items()
    }
    return Shop.model_validate({"name": "x", "stations": {"s": setups}, "products": products})


def test_batches_of_one_with_fixed_times_are_an_md1_queue():
    plan = plan_batch(one_stage({"setups": {"a": {"b": 2}, "b": {"a": 2}}}, {"a": 30, "b": 60}, 8))
    assert plan.curve[0].first_stage == pytest.approx(10 + 0.5 * 10 / (2 * (1 - 0.5)))


def test_long_setups_need_large_batches_and_the_emulator_is_near_the_model():
    shop = one_stage({"setup": 4}, dict.fromkeys("abcdefgh", 16), {"exponential": 1})
    plan = plan_batch(shop, verify=Verification(jobs=3000, replications=1))
    assert plan.curve[0].size == 5  # four jobs and a setup take exactly the time in which four arrive
    [best] = (each for each in plan.curve if each.size == plan.size)
    assert best.emulated_first_stage.mean == pytest.approx(best.first_stage, rel=0.15)
    assert plan.shop.dispatch_at("s").parameters["size"] == plan.size


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("stations", "batch", "machines"), 2, "first stage is one machine"),
        (("stations", "batch", "setup"), 0, "has no `setup`"),
        (("products", "f1", "arrivals"), 2, "batch is overloaded"),
        (("products", "f1", "arrivals"), "endless", "needs a time between orders"),
        (
            ("products", "f1", "route"),
            [{"station": "batch", "time": 1}, {"station": "m1", "time": 3}],
            "m1 is overloaded",
        ),
        (("products", "f1", "route"), [{"station": "batch", "time": 1}] * 3, "has 3 steps"),
        (("products", "f2", "route"), [{"station": "m1", "time": 1}], "must visit batch first"),
    ],
)
def test_a_refusal_names_its_cause(tables, path, value, cause):
    tables[path[0]][path[1]][path[2]] = value
    with pytest.raises(InputError, match=cause):
        plan_batch(Shop.model_validate(tables))
