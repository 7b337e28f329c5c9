"""Making the study's runs. Every rule of a shop meets the same orders."""

from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from taktline_simulator._compare.experiment import run_all
from taktline_simulator._compare.store import Store
from taktline_simulator._compare.trial import Trial
from taktline_simulator._study.cases import RULES, Case
from taktline_simulator._study.verdict import Row, Verdict


def rerun(
    cases: Sequence[Case],
    *,
    runs: int,
    announced: bool,
    horizon: float,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    cache: Path | None,
    fresh: bool,
    progress: Callable[[int, int], object],
) -> Verdict:
    """A noisy shop gets twice the `runs`."""
    counts = {case: runs * (2 if case.is_noisy else 1) for case in cases}
    plan = [
        (trial, replication)
        for case in cases
        for rule in RULES
        for trial in [Trial.of(f"shop {case.number}, {rule}", case.shop(rule, announced, horizon), seed, {})]
        for replication in range(counts[case])
    ]
    store = Store(cache)
    outcomes = iter(run_all(plan, store, fresh, workers, scheduler, progress))
    rows = [Row.of(case, {rule: list(islice(outcomes, counts[case])) for rule in RULES}) for case in cases]
    store.finish(plan)
    return Verdict(rows, announced, horizon, seed)
