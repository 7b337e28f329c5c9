"""Operations simulated per second on two machines in series, beside simulatte, Ciw and bare SimPy.

Orders arrive at random every 1.25 s, and each machine takes an exponential 1 s and serves in order of arrival, so the
mean flow time is 2 / (1 − 0.8) = 10 s. Every model must come near that, which shows that all four simulate one line.
"""

import random
from functools import partial
from statistics import fmean

import ciw
import simpy
from figures import Figure, cpu_time_in_turns
from simulatte.environment import Environment
from simulatte.job import ProductionJob
from simulatte.server import Server
from simulatte.shopfloor import ShopFloor

from taktline import Shop
from taktline_simulator import simulate

GAP = 1.25
JOBS = 10_000  # in a run


def with_taktline(horizon, seed):
    route = [{"station": name, "time": {"exponential": 1}} for name in "ab"]
    product = {"arrivals": {"exponential": GAP}, "route": route}
    shop = Shop.model_validate({"name": "line", "stations": {"a": {}, "b": {}}, "products": {"part": product}})
    result = simulate(shop, seed=seed, horizon=horizon)
    return result.jobs_finished, result.mean_flow_time


def with_simulatte(horizon, seed):
    draw, env = random.Random(seed).expovariate, Environment(seed=seed)
    floor = ShopFloor(env=env)
    servers = [Server(env=env, capacity=1, shopfloor=floor) for _ in "ab"]

    def orders():
        while True:
            yield env.timeout(draw(1 / GAP))
            floor.add(
                ProductionJob(env=env, sku="part", servers=servers, processing_times=[draw(1), draw(1)], due_date=0)
            )

    env.process(orders())
    env.run(until=horizon)
    return len(floor.jobs_done), fmean(job.makespan for job in floor.jobs_done)


def with_ciw(horizon, seed):
    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(1 / GAP), None],
        service_distributions=[ciw.dists.Exponential(1), ciw.dists.Exponential(1)],
        routing=[[0.0, 1.0], [0.0, 0.0]],
        number_of_servers=[1, 1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(horizon)
    done = [job.data_records for job in simulation.nodes[-1].all_individuals]
    return len(done), fmean(records[-1].exit_date - records[0].arrival_date for records in done)


def with_simpy(horizon, seed):
    draw, env = random.Random(seed).expovariate, simpy.Environment()
    machines, flow_times = [simpy.Resource(env) for _ in "ab"], []

    def job():
        created_at = env.now
        for machine in machines:
            with machine.request() as turn:
                yield turn
                yield env.timeout(draw(1))
        flow_times.append(env.now - created_at)

    def orders():
        while True:
            yield env.timeout(draw(1 / GAP))
            env.process(job())

    env.process(orders())
    env.run(until=horizon)
    return len(flow_times), fmean(flow_times)


def _operations(model, flow_times):
    jobs, flow_time = model(JOBS * GAP, len(flow_times))
    flow_times.append(flow_time)
    return 2 * jobs


def measure(effort):
    models = {"taktline": with_taktline, "simulatte": with_simulatte, "Ciw": with_ciw, "bare SimPy": with_simpy}
    flow_times = {name: [] for name in models}
    for model in models.values():
        model(100, 0)  # imports and caches
    runs = [partial(_operations, model, flow_times[name]) for name, model in models.items()]
    ours, *peers = (1 / cost for cost in cpu_time_in_turns(runs, 9 * effort))
    for name, times in flow_times.items():
        if not 7 < fmean(times) < 13:
            raise RuntimeError(f"{name} has a mean flow time of {fmean(times):.1f} s, so it simulates another line")
    for name, rate, target in zip(list(models)[1:], peers, (1.5, 1, None), strict=True):
        yield Figure("Operations simulated, two machines in series", name, ours, rate, "/s", at_least=target)
