"""What a benchmark reports: one figure beside another from the same run."""

import gc
import time
from dataclasses import dataclass
from statistics import median

HEADER = "| What | taktline | Beside | Its figure | Ratio | Target |\n|---|--:|---|--:|--:|---|"


@dataclass
class Figure:
    what: str
    beside: str
    ours: float
    theirs: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def ratio(self):
        return self.ours / self.theirs

    def row(self):
        target = ""
        if self.at_least is not None:
            target = f"at least {self.at_least:g}: {'met' if self.ratio >= self.at_least else 'missed'}"
        elif self.at_most is not None:
            target = f"at most {self.at_most:g}: {'met' if self.ratio <= self.at_most else 'missed'}"
        ours, theirs = (f"{_rounded(value)} {self.unit}".replace(" /", "/") for value in (self.ours, self.theirs))
        return f"| {self.what} | {ours} | {self.beside} | {theirs} | {self.ratio:.2f} | {target} |"


def _rounded(value):
    return f"{float(f'{value:.3g}'):,g}"


def cpu_time_in_turns(tasks, rounds):
    """Each task returns how many things it did. They take turns, and each one's median seconds a thing is returned."""
    costs = [[] for _ in tasks]
    for _ in range(max(1, round(rounds))):
        for task, found in zip(tasks, costs, strict=True):
            gc.collect()
            began = time.process_time()
            things = task()
            found.append((time.process_time() - began) / things)
    return [median(found) for found in costs]


def percentile(values, percent):
    return sorted(values)[int(len(values) * percent / 100)]
