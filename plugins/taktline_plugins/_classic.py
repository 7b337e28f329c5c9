"""Dispatch rules that judge each job by itself."""

from collections.abc import Sequence
from math import inf, log
from typing import ClassVar

from pydantic import Field

from taktline import Choice, DispatchPolicy, DispatchView, JobView

_INSTANT = 1e-9  # seconds; stands in for a time of 0 under a fraction


class _Ranked(DispatchPolicy):
    """A rule whose order does not change while jobs wait, so the engine keeps the best in front."""

    reason: ClassVar[str]

    def choose(self, view: DispatchView, jobs: Sequence[JobView]) -> Choice[JobView]:
        return Choice(jobs[0], self.reason, len(jobs))


class _Scored(DispatchPolicy):
    """A rule whose order changes with the clock or the machine, so every job is scored at each decision."""

    reason: ClassVar[str]

    def choose(self, view: DispatchView, jobs: Sequence[JobView]) -> Choice[JobView]:
        scores = self.scores(view, jobs)
        best = min(scores)
        return Choice(jobs[scores.index(best)], self.reason, len(jobs), best)


class Fifo(_Ranked):
    """First in, first out: the job that arrived at the station first."""

    name = "FIFO"
    reason = "first to arrive, of {}"

    def rank(self, job: JobView) -> float:
        return job.arrived_at


class Spt(_Ranked):
    """Shortest processing time: the least `p`."""

    name = "SPT"
    reason = "shortest time, of {}"

    def rank(self, job: JobView) -> float:
        return job.time


class Wspt(_Ranked):
    """Weighted shortest processing time: the least `p / w`, with `w` the job's `weight` (Smith, 1956)."""

    name = "WSPT"
    reason = "shortest time for its weight, of {}"

    def rank(self, job: JobView) -> float:
        return job.time / job.weight


class Mwkr(_Ranked):
    """Most work remaining, this step included."""

    name = "MWKR"
    reason = "most work remaining, of {}"

    def rank(self, job: JobView) -> float:
        return -job.remaining_work


class Edd(_Ranked):
    """Earliest due date. A job without one goes last."""

    name = "EDD"
    reason = "earliest due date, of {}"

    def rank(self, job: JobView) -> float:
        return inf if job.due is None else job.due


class CriticalRatio(_Scored):
    """Critical ratio: the least `(due − now) / remaining work`. A job without a due date goes last."""

    name = "CR"
    reason = "lowest critical ratio of {}: {:.3g}"

    def scores(self, view: DispatchView, jobs: Sequence[JobView]) -> list[float]:
        now = view.now
        return [inf if job.due is None else (job.due - now) / (job.remaining_work or _INSTANT) for job in jobs]


class Atcs(_Scored):
    """Apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997).

    The highest `w / p · exp(−slack / (k1 · mean p)) · exp(−s / (k2 · mean s))`, with means over the waiting jobs and
    `slack = max(0, due − now − remaining work)`. A job without a due date has the slack of the least urgent one.
    """

    name = "ATCS"
    reason = "highest cost of delay of {}: −log index {:.3g}"

    k1: float = Field(default=2.0, gt=0, strict=True, allow_inf_nan=False)
    """How far ahead due dates count, in mean processing times."""

    k2: float = Field(default=1.0, gt=0, strict=True, allow_inf_nan=False)
    """How long a setup is tolerated, in mean setups."""

    def scores(self, view: DispatchView, jobs: Sequence[JobView]) -> list[float]:
        """Minus the logarithm of the index, which itself underflows when due dates are far off."""
        setups = [view.machine.setup_to(job.family) for job in jobs]
        slacks = [None if job.due is None else max(0.0, job.due - view.now - job.remaining_work) for job in jobs]
        most_slack = max(slack or 0.0 for slack in slacks)
        slack_scale = self.k1 * sum(job.time for job in jobs) / len(jobs) or _INSTANT
        setup_scale = self.k2 * sum(setups) / len(jobs) or _INSTANT
        return [
            log((job.time or _INSTANT) / job.weight)
            + (most_slack if slack is None else slack) / slack_scale
            + setup / setup_scale
            for job, slack, setup in zip(jobs, slacks, setups, strict=True)
        ]


POLICIES: list[type[DispatchPolicy]] = [Fifo, Spt, Wspt, Mwkr, Edd, CriticalRatio, Atcs]
