"""Measuring in the emulator what a method predicts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import sqrt
from statistics import fmean, stdev

from scipy.special import stdtrit

from taktline._shop.model import Shop
from taktline_planner._plan import require
from taktline_simulator import Result, StationResult, simulate

_WARMUP = 0.1  # of the measured time


@dataclass(frozen=True, kw_only=True)
class Verification:
    """How long the emulator runs: `replications` runs that each measure about `jobs` jobs after a warm-up."""

    jobs: int = 4000
    replications: int = 5
    seed: int = 1

    def __post_init__(self) -> None:
        require(self.jobs >= 1, "jobs", "at least 1", self.jobs)
        require(self.replications >= 1, "replications", "at least 1", self.replications)


@dataclass(frozen=True)
class Estimate:
    """A mean over replications, and half the width of its 95% confidence interval if there were several."""

    mean: float
    margin: float | None = None


def verification_of(verify: bool | Verification) -> Verification | None:
    return Verification() if verify is True else verify or None


def long_run(shop: Shop, rate: float, verification: Verification) -> Result:
    """Run a shop that finishes about `rate` jobs per second."""
    span = verification.jobs / rate
    return simulate(
        shop,
        seed=verification.seed,
        replications=verification.replications,
        horizon=span * (1 + _WARMUP),
        warmup=span * _WARMUP,
    )


def time_up(station: StationResult) -> float:
    """The share of time in which its machines could work."""
    return 1 - station.down_share - station.off_shift_share or 1.0


def estimate(result: Result, figure: Callable[[Result], float | None]) -> Estimate | None:
    """None if any run has no such figure, as when it is overloaded."""
    return mean_of(map(figure, result.runs))


def mean_of(figures: Iterable[float | None]) -> Estimate | None:
    given = list(figures)
    values = [value for value in given if value is not None]
    if len(values) < len(given):
        return None
    if len(values) == 1:
        return Estimate(values[0])
    return Estimate(fmean(values), float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / sqrt(len(values)))
