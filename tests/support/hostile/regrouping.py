"""The hostile plant whose machines are regrouped while it works: stations are split and merged, and machines lent."""

from copy import deepcopy
from random import Random

from hostile.plant import Breach, Habits, Plant
from hostile.shops import random_shop
from hostile.world import WEIGHTS, World

_BY_MACHINE = ("may_run", "speed")


class RegroupedPlant(Plant):
    """A dispatch is for the station that its machine had in the shop file when it was made."""

    def __init__(self, shop, habits):
        self.specs, self.home, self.homes = {}, {}, {}  # `specs` keeps dissolved stations; `homes` is by dispatch
        self.passed = {}  # by job
        super().__init__(shop, habits)

    def install_machines(self):
        self.specs |= self.shop["stations"]
        for station, spec in self.shop["stations"].items():
            for machine in spec["machines"]:
                self.home[machine] = station
                for job in self.on.get(machine, ()):
                    self.passed.setdefault(job, set()).add(station)
                if machine not in self.on:
                    self.on[machine], self.after[machine] = [], 0
                    self.ask_for_work(machine)

    def station_of(self, machine):
        return self.home[machine]

    def station_for(self, dispatch):
        return self.homes[dispatch["id"]]

    def is_at(self, name, station):
        """A job on a machine is also at each station that this has been given to since."""
        machine = self.jobs[name].machine
        is_with_machine = machine is not None and station in (self.home[machine], *self.passed.get(name, ()))
        return is_with_machine or super().is_at(name, station)

    def _unload(self, name):
        self.passed.pop(name, None)
        super()._unload(name)

    def spec_of(self, station):
        return self.specs[station]


class RegroupedShop(World):
    def __init__(self, shop, habits, make_controller):
        for name, station in shop["stations"].items():
            station["machines"] = [f"{name}-{number + 1}" for number in range(station["machines"])]
        super().__init__(shop, habits, make_controller, RegroupedPlant)

    @classmethod
    def of_seed(cls, seed, make_controller):
        random = Random(f"regrouping {seed}")
        starts, after = random.choice([(True, True), (True, True), (True, False), (False, True)])
        return cls(random_shop(random), Habits(starts, after, polls=random.random() < 0.7), make_controller)

    @staticmethod
    def script(seed, length=400):
        weights = {**WEIGHTS, "regroup": 1.5, "edit_shop": 0, "correct": 0}
        random = Random(f"script {seed}")
        return [(each, random.randrange(10**6)) for each in random.choices(list(weights), weights.values(), k=length)]

    def _regroup(self, number):
        """Some machines of a station go to a new one, or to another whose machines report in the same way."""
        random, shop = Random(number), self.plant.shop
        stations = shop["stations"]
        name = random.choice(sorted(stations))
        source = stations[name]
        alike = [other for other in sorted(stations) if other != name and _kind(stations[other]) == _kind(source)]
        to = random.choice([*alike, f"g{len(self.plant.specs)}"])
        target = stations.setdefault(
            to, {key: each for key, each in deepcopy(source).items() if key not in _BY_MACHINE}
        )
        going = random.sample(source["machines"], random.randint(1, len(source["machines"])))
        target["machines"] = [each for each in target["machines"] if each not in source["machines"]] + going
        source["machines"] = [each for each in source["machines"] if each not in going]
        for key, machine in [(key, each) for key in _BY_MACHINE for each in going if each in source.get(key, ())]:
            target.setdefault(key, {})[machine] = source[key].pop(machine)
        if not source["machines"]:
            del stations[name]
        for product in shop["products"].values():
            product["route"] = [_regrouped(step, name, to, name in stations) for step in product["route"]]
        self.trace.append(f"{going} go from {name} to {to}")
        self.plant.install_machines()
        self.guarded(self.controller.change_shop, shop)
        self.take_decisions()

    def may_be_refused(self, event, code):
        """An account or an old arrival may name a station that has closed meanwhile."""
        is_late = code == "unknown_station" and event.get("station") not in self.plant.shop["stations"]
        return is_late or super().may_be_refused(event, code)

    def _poll_buffer(self, number):
        if self.plant.habits.polls:
            self.plant.poll_buffer(Random(number).choice(sorted(self.controller.floor.stations)))

    def take_decisions(self):
        for decision in self.controller.decisions:
            if decision["type"] == "dispatch":
                self.plant.homes[decision["id"]] = self.plant.home[decision["machine"]]
                at = self.controller.floor.jobs[decision["job"]].station.name
                if at != self.plant.home[decision["machine"]]:
                    raise Breach("regrouping", f"{decision} is at {at}, which the machine is to leave")
            elif decision["type"] == "move" and decision["to"] not in (None, *self.plant.shop["stations"]):
                raise Breach("regrouping", f"{decision} is to a station that is dissolved")
        super().take_decisions()

    def _check_empty(self):
        super()._check_empty()
        self.tell([{"type": "tick"}], "taktline")
        floor = self.controller.floor
        groups = {name: sorted(each.name for each in station.machines) for name, station in floor.stations.items()}
        if groups != {name: sorted(spec["machines"]) for name, spec in self.plant.shop["stations"].items()}:
            raise Breach("regrouping", f"the empty shop still has the stations {groups}")


def _kind(station):
    return [station.get(key) for key in ("pipeline", "batch", "auto_ready")]


def _regrouped(step, old, new, old_stays):
    if old not in step["station"]:
        return step
    return {
        **step,
        "station": list(dict.fromkeys(each for each in [*step["station"], new] if each != old or old_stays)),
    }
