"""The hostile plant finds no breach in this engine, and does find the faults of the last release."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hostile.controller import Controller
from hostile.exhaustive import explore
from hostile.job_shop import JobShop
from hostile.plant import Breach, Habits
from hostile.regrouping import RegroupedShop
from hostile.stock_shop import StockShop
from hostile.world import World, random_script, shrink
from rig.bench import stored_form
from taktline._engine import snapshot
from taktline._journal.journal import Journal
from taktline._journal.recovery import recover
from taktline._journal.sqlite import Sqlite


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 200, 25))
def test_no_job_is_doubled_or_stranded(first):
    for seed in range(first, first + 25):
        world = World.of_seed(seed, Controller)
        assert world.run(random_script(seed)) == "drained" or world.plant.habits.crowded, seed


@pytest.mark.parametrize(
    "seed",
    [
        *(231, 808, 1772, 2790, 2877, 3028, 4193, 114, 3079, 9914, 3086, 5692, 9241),
        *(100624, 103462, 200350, 208623, 302935, 304401, 306735, 306854, 308775),
        *(701263, 702177, 704457),
    ],
)
def test_nor_in_the_shops_that_once_failed(seed):
    assert World.of_seed(seed, Controller).run(random_script(seed)) == "drained"


def test_a_crowded_shop_whose_conveyor_is_headed_by_a_rerouted_job_does_not_stand_still_in_silence():
    assert World.of_seed(204006, Controller).run(random_script(204006)) in ("drained", "deadlock")


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        *((StockShop, seed) for seed in (222, 318, 761, 1088)),
        *((RegroupedShop, seed) for seed in (50236, 50574, 50764, 51868, 61963, 50576, 61154, 61781, 100623, 301244)),
        *((RegroupedShop, seed) for seed in (700705, 701036, 701674, 702403, 800632)),
        *((JobShop, seed) for seed in (50425, 302279, 701731)),
    ],
)
def test_nor_in_those_of_other_kinds(kind, seed):
    assert kind.of_seed(seed, Controller).run(kind.script(seed)) == "drained"


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 25])
@pytest.mark.parametrize("kind", [JobShop, StockShop])
def test_nor_with_people_fixtures_assemblies_and_stock(kind, first):
    outcomes = [kind.of_seed(seed, Controller).run(kind.script(seed)) for seed in range(first, first + 25)]
    assert outcomes.count("drained") >= 24


@pytest.mark.long
def test_nor_while_machines_are_regrouped():
    assert {RegroupedShop.of_seed(seed, Controller).run(RegroupedShop.script(seed)) for seed in range(20, 50)} == {
        "drained"
    }


@pytest.mark.long
def test_nor_in_any_interleaving_of_two_machines_and_two_jobs():
    assert explore(Controller, []) > 100


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("disturbance", ["poll", "poll the buffer", "hold and resume", "cancel"])
def test_nor_with_a_disturbance_at_any_moment(disturbance):
    assert explore(Controller, [disturbance], Habits(after=False)) > 1000


class Forgetful(Controller):
    """It loses every hold."""

    def restart(self):
        decisions = super().restart()
        for job in self.floor.jobs.values():
            job.held = False
        return decisions


@pytest.mark.long
def test_a_failure_shrinks_to_the_steps_that_it_needs():
    def make_world():
        return World.of_seed(3, Forgetful)

    script = [("order", 0), *[("deliver_event", 2000)] * 30, *random_script(3, 20), ("hold", 0)]
    script += [*[("deliver_event", 2000)] * 30, ("restart", 0)]
    with pytest.raises(Breach, match="restart"):
        make_world().run(script)
    shortest = [action for action, _ in shrink(make_world, script, "restart")]
    assert set(shortest) == {"order", "deliver_event", "hold", "restart"}
    assert len(shortest) < 12 < len(script) / 5


@pytest.fixture(scope="module")
def released_run(released, root, tmp_path_factory):
    """The journals of 400 hostile runs of the release, and the number of each kind of breach."""
    folder = tmp_path_factory.mktemp("journals")
    path = os.pathsep.join([released["PYTHONPATH"], str(root / "tests/support")])
    command = [sys.executable, "-m", "hostile.released", folder, "400"]
    return folder, json.loads(subprocess.check_output(command, env=released | {"PYTHONPATH": path}, cwd=folder))


@pytest.mark.slow
def test_the_checks_find_the_faults_of_the_release(released_run):
    assert {"doubled", "export", "standstill", "restart"} <= released_run[1].keys()


@pytest.mark.slow
def test_the_journals_that_the_release_wrote_meanwhile_give_the_state_that_it_had(released_run, tmp_path):
    def essence(state):
        kept = stored_form(snapshot.restore(state))
        for key in ("started_at", "ran_on", "notes", "book"):
            del kept["jobs"][key]
        del kept["books"]
        for station in kept["stations"].values():
            del station["reports_arrivals"]
        kept["jobs"]["refusals"] = [sorted(each[:2] for each in refused) for refused in kept["jobs"]["refusals"]]
        for machine in kept["machines"].values():
            del machine["taken"], machine["reports_starts"], machine["quiet_since"]
            if not machine["jobs"]:  # they mean nothing then
                del machine["ends_at"], machine["down_at"]
        return kept

    journals = sorted(released_run[0].glob("*.sqlite"))
    assert len(journals) > 350
    for path in journals:
        database = Sqlite(tmp_path)
        database.exists = lambda: True
        with closing(sqlite3.connect(path)) as database._connection:
            floor = recover(Journal(database))
        assert essence(stored_form(floor)) == essence(json.loads(path.with_suffix(".json").read_text())), path.name
