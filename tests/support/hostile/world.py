"""The plant, a network that delays, repeats and loses messages, and the checks after each step.

A script is a list of (action, number). The number chooses among whatever the action could apply to, so any part of a
script is a script too, which is what lets a failure shrink.
"""

import json
from collections import Counter
from random import Random

from hostile import people
from hostile.plant import Breach, Habits, Plant
from hostile.shops import random_shop

_LONG_AFTER = 3 * 86400
_MOST_ROUNDS = 3000
_MOST_CURES = 100
_EXPECTED_REFUSALS = {
    "job_closed": {"order_cancelled", "job_held", "job_resumed", "job_pinned", "order_changed", "job_split"},
    "impossible": {"job_pinned", "order_changed", "job_split"},
    "invalid": {"order_changed"},
}
WEIGHTS = {
    "deliver_event": 30,
    "deliver_decision": 22,
    "obey": 22,
    "arrive": 10,
    "finish": 10,
    "order": 5,
    "wait": 4,
    "repeat_event": 2,
    "lose_decision": 2,
    "resend": 2,
    "poll_machine": 2,
    "poll_buffer": 1.5,
    "restart": 0.8,
    **dict.fromkeys(("hold", "resume", "reject", "break_down", "repair", "pin"), 0.6),
    **dict.fromkeys(("cancel", "split", "correct", "reroute", "pause", "restart_plc", "take_out", "edit_shop"), 0.3),
}


def random_script(seed, length=400):
    random = Random(f"script {seed}")
    return [(action, random.randrange(10**6)) for action in random.choices(list(WEIGHTS), WEIGHTS.values(), k=length)]


class World:
    script = staticmethod(random_script)

    def __init__(self, shop, habits, make_controller, make_plant=Plant):
        self.plant, self.controller = make_plant(shop, habits), make_controller(shop)
        self.under_way, self.sent = [], []  # decisions on the network, and messages that may come again
        self.lost = []  # which the plant asks for with `sync` only when it is told to look into an alarm, or at the end
        self.dispatches = {}  # the latest of each job
        self.orders = 0
        self.held, self.taken_out = set(), set()
        self.trace = []

    @classmethod
    def of_seed(cls, seed, make_controller):
        random = Random(seed)
        shop = random_shop(random)
        stops = [[name for step in each["route"] for name in step["station"]] for each in shop["products"].values()]
        passes_twice = any(len(set(names)) < len(names) for names in stops)
        starts, after = random.choice([(True, True), (True, True), (True, False), (False, True)])
        visits = passes_twice or random.random() < 0.7
        polls, runs_ahead, crowded = (random.random() < chance for chance in (0.7, 0.2, 0.15))
        world = cls(shop, Habits(starts, after, visits, polls, runs_ahead, crowded), make_controller)
        if crowded:
            people.crowd(world, random)
        return world

    def run(self, script):
        """Returns "drained" or "deadlock". Raises Breach."""
        for action, number in script:
            self.act(action, number)
        outcome = self.settle()
        self.check_history()
        return outcome

    def act(self, action, number):
        own = getattr(self, f"_{action}", None)
        own(number) if own else getattr(people, action)(self, Random(number))

    # The network

    def _deliver_event(self, number):
        if (source := _pick(sorted(self.plant.outbox), number)) is not None:
            self.deliver(source, 1 + number // 1000 % 3)

    def deliver(self, source, most):
        waiting = self.plant.outbox[source]
        message = waiting[:most]
        receipts = self.tell(message, source)
        taken = next((index for index, receipt in enumerate(receipts) if receipt.get("retry")), len(message))
        for event, receipt in zip(message, receipts, strict=True):
            if not (receipt["ok"] or receipt["retry"] or self.may_be_refused(event, receipt["code"])):
                raise Breach("refused", f"{event} got {receipt}")
        self.sent.append((source, [event for event, receipt in zip(message, receipts, strict=True) if receipt["ok"]]))
        del waiting[:taken]
        if not waiting:
            del self.plant.outbox[source]

    def may_be_refused(self, event, code):
        return event["type"] in _EXPECTED_REFUSALS.get(code, ())

    def tell(self, message, source):
        self.trace.append(f"{self.controller.now:g} {source}: {json.dumps(message)}")
        receipts = self.guarded(self.controller.send, message, source)
        for event, receipt in zip(message, receipts, strict=True):
            people.heard(self, event, receipt)
        self.take_decisions()
        return receipts

    def guarded(self, call, *arguments):
        try:
            return call(*arguments)
        except Exception as error:
            raise Breach("internal", repr(error)) from error

    def take_decisions(self):
        for decision in self.controller.decisions:
            shown = {key: value for key, value in decision.items() if key not in ("at", "policy", "reason", "epoch")}
            self.trace.append(f"    {json.dumps(shown)}")
            if decision["type"] == "dispatch":
                self._check_not_doubled(decision)
            self.under_way.append(decision)
        self.check_state()

    def _repeat_event(self, number):
        source, message = _pick(self.sent, number) or (None, None)
        if message:
            before = self.controller.journal.last_seq
            self.guarded(self.controller.send, message, source)
            if self.controller.journal.last_seq != before:
                raise Breach("repeat", f"{message} was applied twice")

    def _deliver_decision(self, number):
        if self.under_way:
            self.plant.receive(self.under_way.pop(number % len(self.under_way)))

    def _lose_decision(self, number):
        """Only one that is sent again. The broker's QoS stands behind the others."""
        still_open = {each["id"] for each in self.controller.open_decisions()}
        if (decision := _pick([each for each in self.under_way if each["id"] in still_open], number)) is not None:
            self.under_way.remove(decision)
            self.lost.append(decision)

    def _resend(self, _number=0):
        self.under_way += [each for each in self.controller.open_decisions() if each not in self.under_way]

    # The plant and the clock

    def obeyable(self):
        return [number for number, decision in sorted(self.plant.inbox.items()) if self.plant.can_obey(decision)]

    def _obey(self, number):
        if (decision := _pick(self.obeyable(), number)) is not None:
            self.trace.append(f"        plant obeys {decision}")
            self.plant.obey(decision)

    def _arrive(self, number):
        if (job := _pick(self.plant.moving(), number)) is not None:
            self.plant.arrive(job)

    def _finish(self, number):
        if (job := _pick(self.plant.running(), number)) is not None:
            self.plant.finish(job, Random(number))

    def _wait(self, number):
        self.pass_time(self.controller.now + 1 + number % 20)

    def pass_time(self, until):
        for _ in range(_MOST_ROUNDS):
            wake_at = self.controller.engine.wake_at
            if wake_at is None or wake_at > until:
                break
            self.controller.now = max(self.controller.now, wake_at)
            self.tell([{"type": "tick"}], "taktline")
        self.controller.now = until

    def _restart(self, number):
        controller = self.controller
        self.tell([{"type": "tick"}], "taktline")
        if number % 2:
            controller.save_snapshot()
        moments = [controller.now + later for later in (0, 305, _LONG_AFTER)]
        before = controller.state, [controller.findings(moment) for moment in moments]
        self.trace.append("restart")
        asked_again = controller.kept_idle_until_a_time()
        if decisions := self.guarded(controller.restart):
            if controller.decisions[0].get("machine") not in asked_again:
                raise Breach("restart", f"it decides {decisions}, which it could have done before")
            self.take_decisions()
            return
        if (controller.state, [controller.findings(moment) for moment in moments]) != before:
            raise Breach("restart", "it changes the state or the alarms")

    # Checks

    def _check_not_doubled(self, dispatch):
        for name in dispatch.get("jobs") or [dispatch["job"]]:
            earlier, job = self.dispatches.get(name), self.plant.jobs.get(name)
            self.dispatches[name] = dispatch["id"], self.controller.floor.jobs[name].visit
            if earlier is None or earlier[1] != self.dispatches[name][1]:
                continue
            if earlier[0] not in self.plant.answered or (job is not None and job.dispatch == earlier[0]):
                raise Breach("doubled", f"{dispatch}, while dispatch {earlier[0]} of that visit stands")

    def check_state(self):
        controller = self.controller
        try:
            controller.check_indexes(controller.floor)
        except AssertionError as error:
            raise Breach("leak", str(error)) from error
        for name in [*controller.floor.jobs, *controller.floor.machines]:
            if not self.guarded(controller.why, name):
                raise Breach("no reason", f"{name} waits without a reason")
        if any(kind == "policy" for kind, _ in controller.alarms):
            raise Breach("internal", str(controller.engine.alarms))

    def check_history(self):
        difference, rows = self.guarded(self.controller.history)
        if difference is not None or not self.controller.recovers_alike():
            raise Breach("replay", str(difference))
        if Counter(rows) != self.plant.operations:
            missing, extra = self.plant.operations - Counter(rows), Counter(rows) - self.plant.operations
            raise Breach("export", f"it lacks {dict(missing)}, and adds {dict(extra)}")

    # The end

    def come_to_rest(self):
        """With a network that works, and no more bad luck."""
        plant, last_work = self.plant, self.controller.now
        for _ in range(_MOST_ROUNDS):
            self._resend()
            if plant.running():
                last_work = self.controller.now
            while self.under_way:
                self._deliver_decision(0)
            if plant.outbox:
                for source in sorted(plant.outbox):
                    self.deliver(source, 100)
            elif self.obeyable():
                self._obey(0)
            elif plant.moving():
                self._arrive(0)
            elif plant.running():
                plant.finish(plant.running()[0])
            elif (wake_at := self.controller.engine.wake_at) is not None and self.controller.floor.jobs:
                if self.controller.now > last_work + _LONG_AFTER and self.alarms_at_rest():
                    return  # only the shifts go on changing
                self.pass_time(max(wake_at, self.controller.now))
            else:
                return
        raise Breach("livelock", "the shop never comes to rest")

    def settle(self):
        """Every order leaves, or an alarm names what a person must do, and that helps."""
        controller, plant = self.controller, self.plant
        people.undo_interventions(self)
        for _ in range(_MOST_CURES):
            self.come_to_rest()
            if plant.habits.polls:
                people.poll_everything(self)
                self.come_to_rest()
            if not controller.floor.jobs:
                self.sync()
                self._check_empty()
                return "drained"
            self.pass_time(controller.now + _LONG_AFTER)
            alarms = self.alarms_at_rest()
            if not alarms:
                reasons = {name: controller.why(name) for name in controller.floor.jobs}
                raise Breach("standstill", f"no alarm, and {reasons}")
            if {kind for kind, _ in alarms} == {"deadlock"}:
                return "deadlock"
            self.trace.append(f"alarms {sorted(alarms)}")
            if self.lost:
                self.sync()
                continue
            for kind, subject in sorted(alarms):
                self.cure(kind, subject)
        raise Breach("no cure", f"{alarms} keep coming")

    def alarms_at_rest(self):
        return {each for each in self.controller.findings(self.controller.now) if each[0] != "queue_limit"}

    def cure(self, kind, subject):
        people.cure(self, kind, subject)

    def sync(self):
        self.under_way, self.lost = self.under_way + self.lost, []
        self.come_to_rest()

    def _check_empty(self):
        floor = self.controller.floor
        left = [name for name, job in self.plant.jobs.items() if not (job.may_leave and job.place == "outside")]
        if floor.cards or floor.open or left:
            raise Breach("leak", f"{floor.cards} cards, open decisions {list(floor.open)}, and {left} in the plant")


def _pick(choices, number):
    return choices[number % len(choices)] if choices else None


def shrink(make_world, script, kind):
    """A script that no longer fails in this way if any one step is left out."""

    def fails(candidate):
        try:
            make_world().run(candidate)
        except Breach as breach:
            return breach.kind == kind
        return False

    size = len(script) // 2
    while size:
        before, start = len(script), 0
        while start < len(script):
            if fails(shorter := script[:start] + script[start + size :]):
                script = shorter
            else:
                start += size
        size = size // 2 if size > 1 or len(script) == before else 1
    return script


def story_of(seed, make_controller, kind=World):
    """The shop of a seed that fails, and the messages of its shortest script."""
    try:
        kind.of_seed(seed, make_controller).run(script := kind.script(seed))
    except Breach as breach:
        script = shrink(lambda: kind.of_seed(seed, make_controller), script, breach.kind)
    world = kind.of_seed(seed, make_controller)
    try:
        ending = world.run(script)
    except Breach as breach:
        ending = str(breach)
    shop = {key: world.plant.shop[key] for key in ("confirm_exit", "policies", "stations", "products")}
    return "\n".join([json.dumps(shop), str(world.plant.habits), *world.trace, ending])
