"""How near insertion and local search come to the best cyclic order, and what a long cycle costs.

python benchmarks/plan_sequence.py ../shared/data/conwip.json

The file has the `buffers` and `matrices` of Palekar's thesis.
"""

import json
from argparse import ArgumentParser
from pathlib import Path
from random import Random
from statistics import fmean
from time import process_time

from taktline import Shop
from taktline_planner import SequencePlan, plan_sequence

LONG_LINES = ((0, 12), (1, 25), (None, 60))  # buffer and cards
CARDS = 9  # about the bound from Little's law; with 7, each type has its own card and the order hardly matters
NO_HURRY = 3600.0


def line_of(matrix: list[list[float]], buffers: list[int | None]) -> Shop:
    stations = {f"m{number}": {"buffer": size} for number, size in enumerate([None, *buffers], 1)}
    products = {
        f"job{number}": {"route": [{"station": name, "time": time} for name, time in zip(stations, row, strict=True)]}
        for number, row in enumerate(matrix, 1)
    }
    return Shop.model_validate({"name": "line", "stations": stations, "products": products})


def excesses(plan: SequencePlan) -> dict[str, float]:
    """How far each insertion is above the plan."""
    measure = "flow_time" if plan.objective == "flow_time" else "cycle_time"
    return {feed: getattr(each, measure) / getattr(plan, measure) - 1 for feed, each in plan.insertions.items()}


def insertion_against_the_optimum(shops: list[Shop]) -> None:
    for objective in ("flow_time", "throughput"):
        runs = [excesses(plan_sequence(shop, cards=CARDS, objective=objective, time_limit=NO_HURRY)) for shop in shops]
        print(f"\nInsertion above the optimum of {objective}, with {CARDS} cards\n")
        print("| Fed | Mean | Worst | Best of the five in |\n|---|---|---|---|")
        for feed in runs[0]:
            wins = sum(run[feed] <= min(run.values()) + 1e-9 for run in runs)
            print(
                f"| {feed} | {fmean(run[feed] for run in runs):.2%} | {max(run[feed] for run in runs):.2%} | {wins} |"
            )
        best = [min(run.values()) for run in runs]
        print(f"| the best of the five | {fmean(best):.2%} | {max(best):.2%} | |", flush=True)


def long_cycles() -> None:
    print("\n50 types on 20 machines, with times from 1 to 99\n")
    print("| Buffer | Cards | Objective | Plain insertion is worse by | CPU seconds | Times that of insertion alone |")
    print("|---" * 6 + "|")
    for seed, (buffer, cards) in enumerate(LONG_LINES):
        random = Random(seed)
        shop = line_of([[random.randint(1, 99) for _ in range(20)] for _ in range(50)], [buffer] * 19)
        for objective in ("flow_time", "throughput"):
            seconds = {}
            for solver in ("heuristic", "search"):
                start = process_time()
                plan = plan_sequence(shop, cards=cards, objective=objective, solver=solver, time_limit=NO_HURRY)
                seconds[solver] = process_time() - start
            print(
                f"| {'any' if buffer is None else buffer} | {cards} | {objective} | {excesses(plan)['falling']:.1%} "
                f"| {seconds['search']:.1f} | {seconds['search'] / seconds['heuristic']:.1f} |",
                flush=True,
            )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    thesis = json.loads(parser.parse_args().figures.read_text())
    insertion_against_the_optimum([line_of(matrix, thesis["buffers"]) for matrix in thesis["matrices"]])
    long_cycles()


if __name__ == "__main__":
    main()
