"""What people and bad luck do to the plant, and what a person does about an alarm. Each action takes a Random."""

from dataclasses import replace

from hostile.plant import Job
from hostile.shops import random_policies

MOST_ORDERS = 12


def _one(random, choices):
    choices = sorted(choices)
    return random.choice(choices) if choices else None


def _known_job(world, random):
    """People act on what the control room shows."""
    return _one(random, [name for name in world.controller.floor.jobs if name in world.plant.jobs])


def _on_machines(plant):
    return [name for name in plant.running() if plant.jobs[name].machine]


def order(world, random):
    if world.orders < MOST_ORDERS:
        world.orders += 1
        name, product = f"j{world.orders}", _one(random, world.plant.shop["products"])
        spec = world.plant.shop["products"][product]
        world.plant.jobs[name] = Job(spec["route"], spec.get("family", product), spec.get("quantity", 1))
        world.plant.report("erp", "order_created", job=name, product=product, priority=random.choice([0, 0, 0, 1]))


def crowd(world, random):
    """Jobs are on the floor already, with no regard to the buffers."""
    for number in range(random.randint(2, 8)):
        name, product = f"w{number}", _one(random, world.plant.shop["products"])
        spec = world.plant.shop["products"][product]
        step = random.randint(1, len(spec["route"]))
        station = random.choice(spec["route"][step - 1]["station"])
        world.plant.jobs[name] = Job(
            spec["route"], spec["family"], spec["quantity"], "buffer", station, None, step, None, 1
        )
        world.plant.report("erp", "order_created", job=name, product=product, step=step, station=station)
    world.deliver("erp", 100)


def hold(world, random):
    if name := _known_job(world, random):
        world.held.add(name)
        world.plant.report("office", "job_held", job=name)


def resume(world, random):
    """It would also end a doubt, so the person first looks that there is none."""
    name = _one(random, world.held)
    if name and "office" not in world.plant.outbox and all(subject != name for _, subject in world.controller.alarms):
        world.held.remove(name)
        world.tell([{"type": "job_resumed", "job": name}], "office")


def cancel(world, random):
    if name := _known_job(world, random):
        world.plant.jobs[name].may_leave = True
        world.plant.report("office", "order_cancelled", job=name)


def pin(world, random):
    if name := _known_job(world, random):
        world.plant.report("office", "job_pinned", job=name)


def reroute(world, random):
    """What remains of a route becomes one step."""
    plant = world.plant
    if (name := _known_job(world, random)) and plant.habits.visits and not plant.habits.runs_ahead:
        job = plant.jobs[name]
        if not any(each["job"] == name for events in plant.outbox.values() for each in events if "job" in each):
            route = [{"station": _one(random, plant.shop["stations"]), "time": 3}]
            if world.tell([{"type": "order_changed", "job": name, "route": route}], "erp")[0]["ok"]:
                job.route = None


def split(world, random):
    """The lot is left alone until the split has its receipt."""
    plant = world.plant
    lots = [name for name in plant.waiting() if plant.jobs[name].quantity > 1]
    lots = [name for name in lots if plant.has_spare_place(plant.jobs[name].station)]
    if name := _one(random, lots):
        job = plant.jobs[name]
        if plant.spec_of(job.station).get("auto_arrive") and plant.habits.runs_ahead:
            return
        parts = {random.choice([name, f"{name}.a"]): job.quantity - 1, f"{name}.{job.quantity}": 1}
        job.being_split = True
        plant.report(job.station, "job_split", job=name, into=[{"job": key, "quantity": parts[key]} for key in parts])


def correct(world, random):
    """A person carries a waiting job to another station of its step, or to a later step."""
    plant = world.plant
    name = _one(
        random, [each for each in plant.waiting() if plant.jobs[each].route and each in world.controller.floor.jobs]
    )
    if name and plant.habits.visits and not plant.habits.runs_ahead and not plant.outbox:
        job = plant.jobs[name]
        places = [
            (step, each) for step, spec in enumerate(job.route, 1) for each in spec["station"] if step >= job.step
        ]
        if place := _one(
            random, {each for each in places if plant.has_spare_place(each[1])} - {(job.step, job.station)}
        ):
            job.step, job.station = place
            _say_where_it_is(world, name)


def _say_where_it_is(world, name):
    job = world.plant.jobs[name]
    step = job.step if job.route else world.controller.floor.jobs[name].step + 1
    world.tell([{"type": "job_corrected", "job": name, "step": step, "station": job.station}], "office")


def heard(world, event, receipt):
    """What follows in the plant once the controller has taken a person's word."""
    plant, name = world.plant, event.get("job")
    if event["type"] == "job_corrected" and receipt["ok"]:
        new = {each["id"] for each in world.controller.decisions}
        for decision in [*world.under_way, *world.lost, *plant.inbox.values()]:
            if decision["job"] == name and decision["id"] not in new and decision["type"] != "withdraw":
                plant.inbox.pop(decision["id"], None)
                plant.answered.setdefault(decision["id"], "rejected")
            elif name in decision.get("jobs", ()) and decision["id"] not in {*new, *plant.answered}:
                plant.reject(decision["id"])
        world.dispatches.pop(name, None)
        known = world.controller.floor.jobs.get(name)
        plant.jobs[name].visit = 0 if known is None else known.visit - (known.stage == "moving")
    elif event["type"] == "job_split" and name in plant.jobs and plant.jobs[name].being_split:
        lot = plant.jobs[name]
        lot.being_split = False
        if receipt["ok"]:
            _make_unanswered_moves(world, name)
            parts = {part["job"]: replace(lot, quantity=part["quantity"]) for part in event["into"]}
            jobs = [each for key, job in plant.jobs.items() for each in (parts.items() if job is lot else [(key, job)])]
            plant.jobs = dict(jobs)
            world.held |= parts.keys() if name in world.held else set()


def _make_unanswered_moves(world, name):
    """A move to a station that reports no arrivals counts as made, so it takes the whole lot along."""
    plant = world.plant
    for move in sorted([*world.under_way, *plant.inbox.values()], key=lambda each: each["id"]):
        is_made = move["type"] == "move" and move["to"] and plant.spec_of(move["to"]).get("auto_arrive")
        if is_made and move["job"] == name and move["id"] not in plant.answered:
            plant.receive(move)
            if move["visit"] >= plant.jobs[name].visit:  # else a later one has overtaken it
                plant.obey(move["id"])


def reject(world, random):
    """Not an exit that nothing waits to hear of, nor a move that counts as made at once."""
    still_open = {
        each["id"] for each in world.controller.open_decisions() if each["job"] in world.controller.floor.jobs
    }
    if number := _one(random, still_open & world.plant.inbox.keys()):
        decision = world.plant.inbox[number]
        if not (world.plant.habits.runs_ahead and decision["type"] == "move"):
            world.plant.reject(number)


def pause(world, random):
    plant = world.plant
    if name := _one(random, [each for each in _on_machines(plant) if len(plant.on[plant.jobs[each].machine]) == 1]):
        job = plant.jobs[name]
        plant.report(job.machine, "job_paused", job=name, machine=job.machine, visit=job.visit or None)
        plant.put_back(name)


def restart_plc(world, random):
    """It drops its job, and asks for work."""
    plant = world.plant
    name = _one(
        random, [each for each in _on_machines(plant) if "pipeline" not in plant.spec_at(plant.jobs[each].machine)]
    )
    if name and len(plant.on[plant.jobs[name].machine]) == 1 and not plant.habits.runs_ahead:
        plant.put_back(name)


def break_down(world, random):
    if machine := _one(random, world.plant.on.keys() - world.plant.down):
        world.plant.down.add(machine)
        world.plant.report(machine, "machine_down", machine=machine)


def repair(world, random):
    if machine := _one(random, world.plant.down):
        world.plant.down.remove(machine)
        world.plant.report(machine, "machine_up", machine=machine)


def take_out(world, random):
    world.taken_out.add(machine := _one(random, world.plant.on))
    world.plant.report("office", "machine_taken_out", machine=machine)


def poll_machine(world, random):
    if world.plant.habits.polls:
        world.plant.poll_machine(_one(random, world.plant.on), f"poller-{random.randrange(2)}")


def poll_buffer(world, random):
    if world.plant.habits.polls:
        world.plant.poll_buffer(_one(random, world.plant.shop["stations"]), f"poller-{random.randrange(2)}")


def edit_shop(world, random):
    shop = world.plant.shop
    shop["policies"] = random_policies(random, shop["products"])
    station = shop["stations"][_one(random, shop["stations"])]
    if "buffer" in station and random.random() < 0.5:
        station["buffer"] += 1
    station["machines"] += random.random() < 0.5
    world.trace.append(f"shop file: {shop['policies']}, {station}")
    world.guarded(world.controller.change_shop, shop)
    world.take_decisions()
    world.plant.install_machines()


# At the end


def undo_interventions(world):
    plant = world.plant
    for machine in sorted(plant.down):
        plant.down.remove(machine)
        plant.report(machine, "machine_up", machine=machine)
    for machine in sorted(world.taken_out):
        plant.report("office", "machine_put_back", machine=machine)
    world.come_to_rest()
    for name in sorted(world.held & world.controller.floor.jobs.keys()):
        plant.report("office", "job_resumed", job=name)


def poll_everything(world):
    for machine in world.plant.on:
        world.plant.poll_machine(machine)
    for station in world.plant.shop["stations"]:
        world.plant.poll_buffer(station)


def cure(world, kind, subject):
    """What the manual says ends the alarm. The plant is at rest, so the person can see how things are."""
    plant, floor = world.plant, world.controller.floor
    if kind in ("silent", "unknown_job"):
        poll_everything(world)
    elif kind in ("not_started", "not_arrived", "unanswered"):
        for decision in world.controller.open_decisions():
            if subject in (decision["job"], decision.get("machine")):
                plant.reject(decision.get("decision", decision["id"]))
    elif subject not in floor.jobs or kind == "deadlock":
        return
    elif kind == "batch":
        plant.report("office", "job_pinned", job=subject)
    elif kind == "unfit":
        plant.jobs[subject].may_leave = True
        plant.report("office", "order_cancelled", job=subject)
    else:
        job, known = plant.jobs.get(subject), floor.jobs[subject]
        is_right = job is None or (known.stage == "queued" and known.station.name == job.station)
        if job is not None and job.place == "buffer" and not (is_right and job.step == known.step + 1):
            _say_where_it_is(world, subject)
        plant.report("office", "job_resumed", job=subject)
