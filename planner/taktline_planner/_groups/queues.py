"""The grouping problem: each group is an M/M/c queue, and the work is shared so that the fewest jobs are present."""

from collections.abc import Iterator, Sequence
from functools import cache
from math import exp, log

from scipy.optimize import brentq

_LEAST, _MOST = 1e-12, 1 - 1e-12  # utilisations


def mean_jobs(machines: int, utilisation: float) -> float:
    """L: the mean number of jobs at an M/M/c queue, those in process included."""
    return machines * utilisation + (exp(_log_queue(machines, utilisation)[0]) if utilisation > 0 else 0.0)


def _log_queue(machines: int, utilisation: float) -> tuple[float, float]:
    """The logarithms of the mean queue, and of its rise per unit of work. A large, idle group's would underflow."""
    work, log_loss = machines * utilisation, 0.0
    for count in range(1, machines + 1):  # Erlang's loss formula B
        log_loss += log(work) - log(count + work * exp(log_loss))
    loss = exp(log_loss)
    divisor = 1 - utilisation * (1 - loss)
    log_queue = log_loss + log(utilisation / (1 - utilisation) / divisor)
    loss_rise = 1 / utilisation - 1 + loss  # d log B / d work
    divisor_rise = (utilisation * loss * loss_rise - (1 - loss) / machines) / divisor
    return log_queue, log_queue + log(loss_rise + 1 / (work * (1 - utilisation)) - divisor_rise)


def best_utilisations(sizes: Sequence[int], load: float) -> list[float]:
    """Minimise `Σ L` subject to `Σ size × utilisation = M × load`.

    `L` is convex, so at the optimum one more unit of work lengthens every group's queue equally.
    """
    if len(set(sizes)) == 1:
        return [load] * len(sizes)

    @cache
    def utilisation(size: int, log_rise: float) -> float:
        def miss(guess: float) -> float:
            return _log_queue(size, guess)[1] - log_rise

        return 0.0 if miss(_LEAST) >= 0 else float(brentq(miss, _LEAST, _MOST, xtol=1e-13))

    def surplus(log_rise: float) -> float:
        return sum(size * (utilisation(size, log_rise) - load) for size in sizes)

    at_equal_load = [_log_queue(size, load)[1] for size in sizes]
    best = brentq(surplus, min(at_equal_load) - 1, max(at_equal_load) + 1, xtol=1e-11)
    return [utilisation(size, float(best)) for size in sizes]


def partitions(machines: int, groups: int, least: int = 1) -> Iterator[tuple[int, ...]]:
    """Every way to split the machines, in rising sizes, starting with the most unequal: `(1, …, 1, M − G + 1)`."""
    if groups == 1:
        yield (machines,)
    elif machines == groups * least:
        yield (least,) * groups
    else:
        for first in range(least, machines // groups + 1):
            for rest in partitions(machines - first, groups - 1, first):
                yield (first, *rest)
