"""MMVA against the emulator, on the ten matrices of Palekar's thesis at 7, 14 and 35 cards.

python benchmarks/plan_cards.py ../shared/data/conwip.json [--jobs 4000] [--replications 4]

The file has the thesis's `buffers`, `cards` and `matrices`. The exit status is 1 if a target is missed.
"""

import json
from argparse import ArgumentParser
from pathlib import Path

from taktline import Shop
from taktline_planner import plan_cards
from taktline_simulator import simulate

THROUGHPUT_TARGET, QUEUE_TARGET = 0.05, 0.11


def line_of(matrix: list[list[float]], buffers: list[int]) -> Shop:
    stations = {f"m{number}": {"buffer": size} for number, size in enumerate([None, *buffers], 1)}
    products = {
        f"job{number}": {
            "arrivals": "endless",
            "route": [
                {"station": name, "time": {"exponential": time}} for name, time in zip(stations, row, strict=True)
            ],
        }
        for number, row in enumerate(matrix, 1)
    }
    return Shop.model_validate({"name": "line", "stations": stations, "products": products})


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("figures", type=Path)
    parser.add_argument("--jobs", type=int, default=4000, help="in each run")
    parser.add_argument("--replications", type=int, default=4)
    options = parser.parse_args()
    thesis = json.loads(options.figures.read_text())
    throughput_errors, queue_errors = [], []
    print("| Matrix | Cards | Jobs per hour, MMVA / emulator | Error | Total queue, MMVA / emulator | Error |")
    print("|---" * 6 + "|")
    for number, matrix in enumerate(thesis["matrices"], 1):
        plan = plan_cards(line_of(matrix, thesis["buffers"]), cards=thesis["cards"])
        for point in (each for each in plan.curve if each.cards in thesis["cards"]):
            span, release = options.jobs / point.throughput, f"CONWIP:cards={point.cards}"
            result = simulate(
                plan.shop,
                release=release,
                horizon=1.1 * span,
                warmup=0.1 * span,
                replications=options.replications,
                seed=number,
            )
            queue = sum(station.mean_queue or 0 for station in result.stations.values())
            throughput_errors.append(point.mmva.throughput / result.throughput - 1)
            queue_errors.append(point.mmva.queue / queue - 1)
            print(
                f"| {number} | {point.cards} | {point.mmva.throughput * 3600:.1f} / {result.throughput * 3600:.1f} "
                f"| {throughput_errors[-1]:+.1%} | {point.mmva.queue:.2f} / {queue:.2f} | {queue_errors[-1]:+.1%} |",
                flush=True,
            )
    print(
        f"\nThroughput: {min(throughput_errors):+.1%} to {max(throughput_errors):+.1%} (target {THROUGHPUT_TARGET:.0%})"
    )
    print(f"Total queue: {min(queue_errors):+.1%} to {max(queue_errors):+.1%} (target {QUEUE_TARGET:.0%})")
    return int(max(map(abs, throughput_errors)) > THROUGHPUT_TARGET or max(map(abs, queue_errors)) > QUEUE_TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
