"""The setup model against the emulator, on all 54 cases of Chung, Yang and Kao.

python benchmarks/plan_setups.py [--replications 40]
"""

from argparse import ArgumentParser
from itertools import product
from statistics import fmean

from taktline import Shop, load_shop
from taktline._shop.files import shipped
from taktline_planner import plan_setups
from taktline_simulator import simulate

MIXES = {  # orders per second of each type
    "even": [0.00125] * 8,
    "moderate": [0.001342, 0.001577, 0.001804, 0.000917, 0.001145, 0.001443, 0.000817, 0.000955],
    "skewed": [0.001821, 0.001255, 0.000297, 0.001721, 0.000946, 0.000363, 0.001467, 0.00213],
}
FACTORS = (1, 0.95, 0.9, 0.85, 0.8, 0.75)
HOURS = (8, 16, 24)
FIGURES = ("FSR setups", "FSR setup time per job", "FSR utilisation", "FIFO setups", "FIFO utilisation")


def shop_of(mix: str, factor: float) -> Shop:
    tables = load_shop(shipped("setup-machine.toml")).as_data()
    for table, rate in zip(tables["products"].values(), MIXES[mix], strict=True):
        table["arrivals"] = {"exponential": 1 / (rate * factor)}
    return Shop.model_validate(tables)


def compare(shop: Shop, horizon: float, replications: int, seed: int) -> dict[str, tuple[float, float]]:
    """The model's value and the emulator's, of each figure."""
    predicted = plan_setups(shop, horizon=horizon).stations["machine"].over_horizon
    assert predicted is not None
    figures = {}
    for rule, model in (("FSR", predicted.fsr), ("FIFO", predicted.fifo)):
        result = simulate(shop, dispatch=rule, horizon=horizon, replications=replications, seed=seed)
        machine = result.stations["machine"]
        figures[f"{rule} setups"] = model.setups, machine.setups
        figures[f"{rule} setup time per job"] = model.setup_time_per_job, machine.setup_time / result.jobs_finished
        figures[f"{rule} utilisation"] = model.utilisation, machine.utilisation
    return figures


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=40)
    replications = parser.parse_args().replications
    errors: dict[tuple[int, str], list[float]] = {key: [] for key in product(HOURS, FIGURES)}
    print("| Mix | Rate | Hours | " + " | ".join(FIGURES) + " |", "|---" * 8 + "|", sep="\n")
    for seed, (mix, factor, hours) in enumerate(product(MIXES, FACTORS, HOURS)):
        figures = compare(shop_of(mix, factor), hours * 3600, replications, seed)
        cells = []
        for name in FIGURES:
            model, emulator = figures[name]
            errors[hours, name].append(model / emulator - 1)
            digits = 3 if "utilisation" in name else 1
            cells.append(f"{model:.{digits}f} / {emulator:.{digits}f}")
        print(f"| {mix} | {factor:.2f} | {hours} | " + " | ".join(cells) + " |", flush=True)

    print(f"\nThe model's mean error (and its range), against {replications} runs of each case:\n")
    print("| Figure | " + " | ".join(f"{hours} h" for hours in HOURS) + " |", "|---" * 4 + "|", sep="\n")
    for name in FIGURES:
        spreads = (errors[hours, name] for hours in HOURS)
        print(f"| {name} | " + " | ".join(f"{fmean(e):+.1%} ({min(e):+.1%} to {max(e):+.1%})" for e in spreads) + " |")


if __name__ == "__main__":
    main()
