"""ADAPTIVE: Smith's rule, for batches of a family, with prices on setups and on the next station's time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from math import fsum, inf
from operator import attrgetter, truediv
from typing import Annotated, Literal

from pydantic import Field

from taktline import Choice, DispatchPolicy, DispatchView, JobView, Wait
from taktline_plugins._adaptive_prices import CROWDING, Prices

_Weight = Annotated[float, Field(ge=0.25, le=4, strict=True)]

_CLOSE_LOOKS = 32  # jobs that one decision prices; in a longer queue each family puts forward its share
_BRIEFEST_WAIT = 0.01  # of a mean job time
_LATER_WAITS = 0.45  # what a job is expected to wait at later steps, as a share of its work there


@dataclass(slots=True)
class _NextStation:
    name: str
    backlog: float  # per working machine, jobs on their way included
    price: float
    worth_waiting: bool  # it works through its queue in order, so a job that joins it early gains nothing


_EXIT = _NextStation("", backlog=0.0, price=0.0, worth_waiting=False)

_Families = dict[str, list[JobView]]
_Bid = tuple[float, int, float, float, JobView, _NextStation]  # cost per weight, number, cost, weight, job, its way on


class Adaptive(DispatchPolicy):
    """Weighs setup, a job's own time and its time at the next station, at prices that follow the observed load.

    A job's cost is its time plus its priced time at the next station. A family's score is the least
    `(priced setup + cost of its k cheapest jobs) / their weight` over `k`, and the lowest wins. If the winner would
    only join a long FIFO queue, it is kept back briefly, in case a better job comes. It needs no parameters.
    """

    name = "ADAPTIVE"

    objective: Literal["flow_time", "tardiness"] = "flow_time"
    """With "tardiness", a job weighs more as its slack runs out."""

    setup_weight: _Weight = 1.0
    """Multiplies the price of a setup."""

    downstream_weight: _Weight = 1.0
    """Multiplies the price of time at the next station."""

    backlog_weight: _Weight = 1.0
    """Multiplies the work that the next station must have before a job is kept back."""

    patience: float = Field(default=1.0, ge=0, le=4, strict=True)
    """The longest that a machine keeps a job back, in mean job times of its station. With 0 it never idles."""

    def rank(self, job: JobView) -> float:
        if self.objective == "tardiness":
            return inf if job.due is None else job.due - job.remaining_work
        return job.time / job.weight

    def choose(self, view: DispatchView, jobs: Sequence[JobView]) -> Choice[JobView] | Wait:
        families = _by_family(jobs)
        prices = _prices(view, families)
        offers = []
        for family, bids in self._bids(view, prices, families).items():
            charge = self._charge(view, prices, family)
            score, batch = _best_batch(charge, bids, len(families[family]))
            _, number, _, _, job, there = bids[0]
            offers.append((score, number, batch, charge, job, there))
        score, _, batch, charge, job, there = min(offers)
        if there.worth_waiting and (wait := self._keep_back(view, prices, job, there, jobs)):
            return wait
        reason = "the lowest score of {} jobs, {:.4g}, leading {} of family {}: its setup counts {:.4g} s"
        values = len(jobs), score, batch, job.family, charge
        if there is _EXIT:
            return Choice(job, reason, *values)
        return Choice(job, reason + ", and its step at {} {:.4g} s", *values, there.name, there.price * job.next_time)

    def scores(self, view: DispatchView, jobs: Sequence[JobView]) -> list[float]:
        """The first job of a family has the family's score, and the others lie above it by what they cost more."""
        families = _by_family(jobs)
        prices, scores = _prices(view, families), dict[JobView, float]()
        for family, bids in self._bids(view, prices, families).items():
            score, _ = _best_batch(self._charge(view, prices, family), bids, len(families[family]))
            scores |= {job: score + (ratio - bids[0][0]) for ratio, _, _, _, job, _ in bids}
        return [scores.get(job, inf) for job in jobs]

    def _charge(self, view: DispatchView, prices: Prices, family: str) -> float:
        if not (setup := view.machine.setup_to(family)):
            return 0.0
        others = sum(machine.up and machine.family == family for machine in view.machine.station.machines)
        return setup * self.setup_weight * prices.of_setup() * (1 + CROWDING * others)

    def _bids(self, view: DispatchView, prices: Prices, families: _Families) -> dict[str, list[_Bid]]:
        """For each family, the cheapest first."""
        shortlists = _shortlists(families)
        jobs = list(chain.from_iterable(shortlists.values()))
        now, long_wait, speed = view.now, prices.long_wait(), view.machine.speed
        ahead = self._next_stations(view, prices, jobs)
        surcharges = [there.price * job.next_time for job, there in zip(jobs, ahead, strict=True)]
        weights = [job.weight * (1 + ((now - job.arrived_at) / long_wait) ** 2) for job in jobs]
        # The same for all, so that no cost is negative and a greater weight always helps.
        base = -min(0.0, *surcharges)
        if self.objective == "tardiness":
            weights = list(map(truediv, weights, _leisure(jobs, now, prices.ample_slack())))
            base += 0.75 * prices.mean_time  # so that urgency counts for more than shortness
        bids = (
            ((cost := base + job.time / speed + surcharge) / weight, job.number, cost, weight, job, there)
            for job, there, surcharge, weight in zip(jobs, ahead, surcharges, weights, strict=True)
        )
        return {family: sorted(islice(bids, len(each))) for family, each in shortlists.items()}

    def _next_stations(self, view: DispatchView, prices: Prices, jobs: list[JobView]) -> list[_NextStation]:
        """For each job, the least busy station of its next step."""
        steps = [job.next_stations for job in jobs]
        found = dict.fromkeys(steps, _EXIT)
        for names in filter(None, found):
            found[names] = min([self._look_at(view, prices, name) for name in names], key=_backlog_of)
        return [found[names] for names in steps]

    def _look_at(self, view: DispatchView, prices: Prices, name: str) -> _NextStation:
        station, shop = view.station(name), view.shop
        spec, working = shop.stations[name], station.working
        together = spec.pipeline if spec.batch is None else max(1.0, station.in_process / (working or 1))
        backlog = (station.work + station.work_on_the_way) / (working * together) if working else inf
        keeps_order = spec.queue == "in_order" or shop.dispatch_at(name).policy.strip().upper() == "FIFO"
        price = self.downstream_weight * prices.of_next_step(backlog, working or 1, keeps_order)
        is_plain = working > 0 and spec.batch is None and name != view.machine.station.name
        return _NextStation(name, backlog, price, keeps_order and is_plain)

    def _keep_back(
        self, view: DispatchView, prices: Prices, job: JobView, there: _NextStation, jobs: Sequence[JobView]
    ) -> Wait | None:
        """A job in a FIFO queue holds up all that come after it. While it waits here, they can pass it."""
        if job.priority > 0 or job.latest_start is not None:
            return None
        machine = view.machine
        ready_in = machine.setup_to(job.family) + job.time / machine.speed
        too_early_by = there.backlog - ready_in - self.backlog_weight * prices.ample_backlog()
        if too_early_by <= 0:
            return None
        could_start = max(machine.idle_since, min(map(_arrival_of, jobs)))
        until = min(view.now + too_early_by, could_start + self.patience * prices.mean_time)
        if until <= view.now + _BRIEFEST_WAIT * prices.mean_time:
            return None
        reason = "keeps {} back in case a better job comes: it would only queue at {}, which has {:.4g} s of work"
        return Wait(reason, job.name, there.name, there.backlog, until=until)


_arrival_of, _backlog_of = attrgetter("arrived_at"), attrgetter("backlog")


def _by_family(jobs: Sequence[JobView]) -> _Families:
    families = defaultdict(list)
    for job in jobs:
        families[job.family].append(job)
    return families


def _prices(view: DispatchView, families: _Families) -> Prices:
    machine = view.machine
    own = machine.family
    setups = [machine.setup_between(own, family) for family in families if family != own]
    return Prices.at(machine.station, sum(map(len, families.values())), fsum(setups) / len(setups) if setups else 0.0)


def _shortlists(families: _Families) -> _Families:
    """In a long queue, the first few of each family by rank, and the one that has waited longest."""
    if sum(map(len, families.values())) <= _CLOSE_LOOKS:
        return families
    first = max(4, _CLOSE_LOOKS // len(families)) - 1
    return {
        family: [*jobs[:first], min(jobs[first:], key=_arrival_of)] if len(jobs) > first else jobs
        for family, jobs in families.items()
    }


def _leisure(jobs: list[JobView], now: float, ample: float) -> list[float]:
    """What each job's weight is divided by. One without a due date has more slack than any other."""
    slacks = [None if (due := job.due) is None else _slack(job, due - now) for job in jobs]
    most = max((slack + ample for slack in slacks if slack is not None), default=0.0)
    return [1 + (most if slack is None else slack) / ample for slack in slacks]


def _slack(job: JobView, time_left: float) -> float:
    work = job.remaining_work
    return max(0.0, time_left - work - _LATER_WAITS * (work - job.time))


def _best_batch(charge: float, bids: list[_Bid], waiting: int) -> tuple[float, int]:
    """A family's score, and the number of jobs that gives it. Those without a bid count like the dearest with one."""
    best, batch, costs, weights = inf, 0, charge, 0.0
    for size, (_, _, cost, weight, _, _) in enumerate(bids, 1):
        costs += cost
        weights += weight
        if costs / weights < best:
            best, batch = costs / weights, size
    if rest := waiting - len(bids):
        return min((best, batch), ((costs + rest * cost) / (weights + rest * weight), waiting))
    return best, batch


POLICIES: list[type[DispatchPolicy]] = [Adaptive]
