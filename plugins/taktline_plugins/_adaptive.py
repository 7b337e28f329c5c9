"""ADAPTIVE: Smith's rule, for batches of a family, with prices on setups and on the next station's time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from operator import attrgetter
from statistics import fmean
from typing import Annotated, Literal

from pydantic import Field

from taktline import Choice, DispatchPolicy, DispatchView, JobView, Wait
from taktline_plugins._adaptive_prices import CROWDING, Prices

_Weight = Annotated[float, Field(ge=0.25, le=4, strict=True)]

_CLOSE_LOOKS = 32  # jobs that one decision prices; in a longer queue each family puts forward its share
_BRIEFEST_WAIT = 0.01  # of a mean job time
_LATER_WAITS = 0.45  # what a job is expected to wait at later steps, as a share of its work there


@dataclass(frozen=True, slots=True)
class _NextStation:
    name: str
    backlog: float  # per working machine, jobs on their way included
    price: float
    worth_waiting: bool  # it works through its queue in order, so a job that joins it early gains nothing


@dataclass(slots=True)
class _Bid:
    job: JobView
    next: _NextStation | None
    surcharge: float  # for its next step
    weight: float
    cost: float = 0.0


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
            offers.append((*_best_batch(charge, bids, len(families[family])), bids[0], charge))
        score, batch, bid, charge = min(offers, key=lambda offer: (offer[0], offer[2].job.number))
        if wait := self._keep_back(view, prices, bid, jobs):
            return wait
        reason = "the lowest score of {} jobs, {:.4g}, leading {} of family {}: its setup counts {:.4g} s"
        values = len(jobs), score, batch, bid.job.family, charge
        if bid.next is None:
            return Choice(bid.job, reason, *values)
        return Choice(bid.job, reason + ", and its step at {} {:.4g} s", *values, bid.next.name, bid.surcharge)

    def scores(self, view: DispatchView, jobs: Sequence[JobView]) -> list[float]:
        """The first job of a family has the family's score, and the others lie above it by what they cost more."""
        families = _by_family(jobs)
        prices, scores = _prices(view, families), dict[JobView, float]()
        for family, bids in self._bids(view, prices, families).items():
            score, _ = _best_batch(self._charge(view, prices, family), bids, len(families[family]))
            scores |= {bid.job: score + (bid.cost / bid.weight - bids[0].cost / bids[0].weight) for bid in bids}
        return [scores.get(job, inf) for job in jobs]

    def _charge(self, view: DispatchView, prices: Prices, family: str) -> float:
        if not (setup := view.machine.setup_to(family)):
            return 0.0
        others = sum(machine.up and machine.family == family for machine in view.machine.station.machines)
        return setup * self.setup_weight * prices.of_setup() * (1 + CROWDING * others)

    def _bids(self, view: DispatchView, prices: Prices, families: dict[str, list[JobView]]) -> dict[str, list[_Bid]]:
        """For each family, the cheapest first."""
        share = max(4, _CLOSE_LOOKS // len(families))
        if sum(map(len, families.values())) <= _CLOSE_LOOKS:
            share = _CLOSE_LOOKS
        now, long_wait, speed = view.now, prices.long_wait(), view.machine.speed
        ahead: dict[tuple[str, ...], _NextStation | None] = {(): None}
        bids: dict[str, list[_Bid]] = {}
        for family, jobs in families.items():
            bids[family] = []
            for job in jobs if len(jobs) <= share else _shortlist(jobs, share):
                if (names := job.next_stations) not in ahead:
                    ahead[names] = min((self._look_at(view, prices, name) for name in names), key=attrgetter("backlog"))
                there = ahead[names]
                weight = job.weight * (1 + ((now - job.arrived_at) / long_wait) ** 2)
                bids[family].append(_Bid(job, there, there.price * job.next_time if there else 0.0, weight))

        every = [bid for each in bids.values() for bid in each]
        # The same for all, so that no cost is negative and a greater weight always helps.
        base = -min(0.0, *(bid.surcharge for bid in every))
        if self.objective == "tardiness":
            _weigh_by_slack(every, now, prices.ample_slack())
            base += 0.75 * prices.mean_time  # so that urgency counts for more than shortness
        for bid in every:
            bid.cost = base + bid.job.time / speed + bid.surcharge
        for each in bids.values():
            each.sort(key=lambda bid: (bid.cost / bid.weight, bid.job.number))
        return bids

    def _look_at(self, view: DispatchView, prices: Prices, name: str) -> _NextStation:
        station, shop = view.station(name), view.shop
        spec, working = shop.stations[name], station.working
        together = spec.pipeline if spec.batch is None else max(1.0, station.in_process / (working or 1))
        backlog = (station.work + station.work_on_the_way) / (working * together) if working else inf
        keeps_order = spec.queue == "in_order" or shop.dispatch_at(name).policy.strip().upper() == "FIFO"
        price = self.downstream_weight * prices.of_next_step(backlog, working or 1, keeps_order)
        is_plain = working > 0 and spec.batch is None and name != view.machine.station.name
        return _NextStation(name, backlog, price, keeps_order and is_plain)

    def _keep_back(self, view: DispatchView, prices: Prices, bid: _Bid, jobs: Sequence[JobView]) -> Wait | None:
        """A job in a FIFO queue holds up all that come after it. While it waits here, they can pass it."""
        job, there, machine = bid.job, bid.next, view.machine
        if there is None or not there.worth_waiting or job.priority > 0 or job.latest_start is not None:
            return None
        ready_in = machine.setup_to(job.family) + job.time / machine.speed
        too_early_by = there.backlog - ready_in - self.backlog_weight * prices.ample_backlog()
        if too_early_by <= 0:
            return None
        could_start = max(machine.idle_since, min(each.arrived_at for each in jobs))
        until = min(view.now + too_early_by, could_start + self.patience * prices.mean_time)
        if until <= view.now + _BRIEFEST_WAIT * prices.mean_time:
            return None
        reason = "keeps {} back in case a better job comes: it would only queue at {}, which has {:.4g} s of work"
        return Wait(reason, job.name, there.name, there.backlog, until=until)


def _by_family(jobs: Sequence[JobView]) -> dict[str, list[JobView]]:
    families = defaultdict(list)
    for job in jobs:
        families[job.family].append(job)
    return families


def _prices(view: DispatchView, families: dict[str, list[JobView]]) -> Prices:
    machine = view.machine
    setups = [machine.setup_between(machine.family, family) for family in families if family != machine.family]
    return Prices.at(machine.station, sum(map(len, families.values())), fmean(setups or [0.0]))


def _shortlist(jobs: list[JobView], length: int) -> list[JobView]:
    """The first by rank, and the one that has waited longest."""
    return [*jobs[: length - 1], min(jobs[length - 1 :], key=attrgetter("arrived_at"))]


def _weigh_by_slack(bids: list[_Bid], now: float, ample: float) -> None:
    """A job without a due date has more slack than any other."""
    slacks = [None if bid.job.due is None else _slack(bid.job, bid.job.due - now) for bid in bids]
    most = max((slack + ample for slack in slacks if slack is not None), default=0.0)
    for bid, slack in zip(bids, slacks, strict=True):
        bid.weight /= 1 + (most if slack is None else slack) / ample


def _slack(job: JobView, time_left: float) -> float:
    work = job.remaining_work
    return max(0.0, time_left - work - _LATER_WAITS * (work - job.time))


def _best_batch(charge: float, bids: list[_Bid], waiting: int) -> tuple[float, int]:
    """A family's score, and the number of jobs that gives it. Those without a bid count like the dearest with one."""
    best, cost, weight = (inf, 0), charge, 0.0
    for size, bid in enumerate(bids, 1):
        cost, weight = cost + bid.cost, weight + bid.weight
        best = min(best, (cost / weight, size))
    if rest := waiting - len(bids):
        best = min(best, ((cost + rest * bids[-1].cost) / (weight + rest * bids[-1].weight), waiting))
    return best


POLICIES: list[type[DispatchPolicy]] = [Adaptive]
