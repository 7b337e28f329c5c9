"""Jobs kept in a policy's order as they come and go, and the read-only lists that policies get of them."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from itertools import islice
from operator import attrgetter
from typing import TYPE_CHECKING, Final, overload

if TYPE_CHECKING:
    from taktline._engine.state.floor import Floor, Job
    from taktline._engine.state.views import JobView

Key = tuple[int, float, int]  # −priority, rank, number
Rank = Callable[["JobView"], float]

view_of: Final = attrgetter("view")
_key_of: Final = attrgetter("key")


class RankedQueue:
    """A set of jobs, sorted on demand. A rank is a policy's code, so it runs while deciding and never in an event."""

    __slots__ = ("_sorted", "_unranked", "jobs")

    def __init__(self) -> None:
        self.jobs: dict[Job, None] = {}
        self._unranked: dict[Job, None] = {}
        self._sorted: list[Job] = []

    def add(self, job: "Job") -> None:
        self.jobs[job] = self._unranked[job] = None

    def discard(self, job: "Job") -> None:
        if job in self.jobs:
            del self.jobs[job]
            if job in self._unranked:
                del self._unranked[job]
            else:
                jobs = self._sorted
                del jobs[0 if jobs[0] is job else bisect_left(jobs, job.key, key=_key_of)]

    def forget_ranks(self) -> None:
        self._unranked, self._sorted = self.jobs.copy(), []

    def ranked(self, rank: Rank) -> "list[Job]":
        if self._unranked:
            for job in self._unranked:
                score = float(rank(job.view))
                if score != score:
                    raise ValueError(f"the rank of job {job.name!r} is not a number")
                job.key = -job.priority, score, job.number
            return self.in_order()
        return self._sorted

    def in_order(self) -> "list[Job]":
        """For a queue whose jobs have all been ranked, here or in another."""
        jobs, new = self._sorted, self._unranked
        if len(new) > 100:
            jobs += new
            jobs.sort(key=_key_of)
        else:
            for job in new:
                if jobs and job.key < jobs[-1].key:
                    insort(jobs, job, key=_key_of)
                else:
                    jobs.append(job)
        new.clear()
        return jobs


def is_among(job: "Job", jobs: "list[Job]") -> bool:
    """`jobs` are in the order of a RankedQueue."""
    place = bisect_left(jobs, job.key, key=_key_of)
    return place < len(jobs) and jobs[place] is job


class Lane:
    """Orders of the backlog that have the same way into the shop, so that either all of them find a place or none."""

    __slots__ = ("key", "orders", "products")

    def __init__(self, key: object) -> None:
        self.key = key
        self.orders = RankedQueue()
        self.products: dict[str | None, RankedQueue] | None = None  # the same by product, once a policy has asked

    def forget_ranks(self) -> None:
        self.orders.forget_ranks()
        self.products = None

    def by_product(self) -> dict[str | None, RankedQueue]:
        if self.products is None:
            self.products = {}
            for job in self.orders.jobs:
                add_to_product(self.products, job)
        return self.products


def add_to_product(products: dict[str | None, RankedQueue], job: "Job") -> None:
    if job.product not in products:
        products[job.product] = RankedQueue()
    products[job.product].add(job)


def discard_from_product(products: dict[str | None, RankedQueue], job: "Job") -> None:
    products[job.product].discard(job)
    if not products[job.product].jobs:
        del products[job.product]


class Candidates(Sequence["JobView"]):
    """The jobs of the highest priorities among sorted ones, without copying them."""

    __slots__ = ("_jobs", "_length")

    def __init__(self, jobs: "list[Job]", lowest: int) -> None:
        """`lowest` is the lowest priority that is included."""
        self._jobs = jobs
        self._length = len(jobs) if jobs[-1].priority >= lowest else bisect_right(jobs, (1 - lowest,), key=_key_of)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator["JobView"]:
        return map(view_of, islice(self._jobs, self._length))

    @overload
    def __getitem__(self, index: int) -> "JobView": ...
    @overload
    def __getitem__(self, index: slice) -> list["JobView"]: ...
    def __getitem__(self, index: int | slice) -> "JobView | list[JobView]":
        if isinstance(index, slice):
            return list(self)[index]
        return self._jobs[index and range(self._length)[index]].view


class Backlog(Sequence["JobView"]):
    """The orders that could be released now: by priority, then by the policy's rank, then in order of creation."""

    __slots__ = ("_find_lanes", "_first", "_floor", "_found", "_rank")

    def __init__(self, find_lanes: Callable[["Floor", Rank], list[Lane]], floor: "Floor", rank: Rank) -> None:
        self._find_lanes = find_lanes
        self._floor = floor
        self._rank = rank
        self._found: list[Lane] | None = None
        self._first: Job | None = None  # once it is known

    def _lanes(self) -> list[Lane]:
        if self._found is None:  # a policy that has no card to give never looks
            self._found = self._find_lanes(self._floor, self._rank)
        return self._found

    def first_of_each_product(self) -> list["JobView"]:
        """The leading order of each product, in the same order. Its cost grows with the products, not the backlog."""
        leading = [queue.in_order()[0] for lane in self._lanes() for queue in lane.by_product().values()]
        first: dict[str | None, JobView] = {}
        for job in sorted(leading, key=_key_of):
            first.setdefault(job.product, job.view)
        return list(first.values())

    def __len__(self) -> int:
        return sum(len(lane.orders.jobs) for lane in self._lanes())

    def __iter__(self) -> Iterator["JobView"]:
        return map(view_of, merge(*[lane.orders.in_order() for lane in self._lanes()], key=_key_of))

    @overload
    def __getitem__(self, index: int) -> "JobView": ...
    @overload
    def __getitem__(self, index: slice) -> list["JobView"]: ...
    def __getitem__(self, index: int | slice) -> "JobView | list[JobView]":
        if index != 0:
            return list(self)[index]
        if self._first is None:
            self._first = min([lane.orders.in_order()[0] for lane in self._lanes()], key=_key_of)
        return self._first.view
