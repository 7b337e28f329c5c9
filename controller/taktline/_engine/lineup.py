"""Jobs kept in a policy's order as they come and go, and the read-only lists that policies get of them."""

from bisect import bisect_left, insort
from collections.abc import Callable, Iterator, Sequence
from heapq import merge
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING, overload

if TYPE_CHECKING:
    from taktline._engine.state import Job
    from taktline._engine.views import JobView

Entry = tuple[int, float, int, "JobView"]  # −priority, rank, number, job
Rank = Callable[["JobView"], float]

_job_of = itemgetter(3)


class Lineup:
    """A set of jobs, sorted on demand. A rank is a policy's code, so it runs while deciding and never in an event."""

    __slots__ = ("_entries", "_unranked", "jobs")

    def __init__(self) -> None:
        self.jobs: dict[Job, None] = {}
        self._unranked: dict[Job, None] = {}
        self._entries: list[Entry] = []

    def add(self, job: "Job") -> None:
        self.jobs[job] = self._unranked[job] = None

    def discard(self, job: "Job") -> None:
        if job in self.jobs:
            del self.jobs[job]
            if job.entry is None:
                del self._unranked[job]
            else:
                del self._entries[bisect_left(self._entries, job.entry)]
                job.entry = None

    def forget_ranks(self) -> None:
        for job in self.jobs:
            job.entry = None
        self._unranked = dict(self.jobs)
        self._entries = []

    def ranked(self, rank: Rank) -> list[Entry]:
        while self._unranked:
            job = next(reversed(self._unranked))
            key = float(rank(job.view))
            if key != key:
                raise ValueError(f"the rank of job {job.name!r} is not a number")
            self._unranked.popitem()
            job.entry = (-job.priority, key, job.number, job.view)
            insort(self._entries, job.entry)
        return self._entries


class Candidates(Sequence["JobView"]):
    """The jobs of the highest priority among sorted entries, without copying them."""

    __slots__ = ("_entries", "_length")

    def __init__(self, entries: list[Entry]) -> None:
        self._entries = entries
        top = entries[0][0]
        self._length = len(entries) if entries[-1][0] == top else bisect_left(entries, (top + 1,))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator["JobView"]:
        return map(_job_of, islice(self._entries, self._length))

    @overload
    def __getitem__(self, index: int) -> "JobView": ...
    @overload
    def __getitem__(self, index: slice) -> list["JobView"]: ...
    def __getitem__(self, index: int | slice) -> "JobView | list[JobView]":
        if isinstance(index, slice):
            return list(self)[index]
        return self._entries[index and range(self._length)[index]][3]


class Backlog(Sequence["JobView"]):
    """The orders that could be released now: by priority, then by the policy's rank, then in order of creation."""

    __slots__ = ("_find_lanes", "_found")

    def __init__(self, find_lanes: Callable[[], list[list[Entry]]]) -> None:
        self._find_lanes = find_lanes
        self._found: list[list[Entry]] | None = None

    @property
    def _lanes(self) -> list[list[Entry]]:
        if self._found is None:  # a policy that has no card to give never looks
            self._found = self._find_lanes()
        return self._found

    def first_of_each_product(self) -> list["JobView"]:
        """The leading order of each product, in the same order. Its cost does not grow with the backlog."""
        first: dict[str | None, JobView] = {}
        for job in map(_job_of, sorted(lane[0] for lane in self._lanes)):
            first.setdefault(job.product, job)
        return list(first.values())

    def __len__(self) -> int:
        return sum(map(len, self._lanes))

    def __iter__(self) -> Iterator["JobView"]:
        return map(_job_of, merge(*self._lanes))

    @overload
    def __getitem__(self, index: int) -> "JobView": ...
    @overload
    def __getitem__(self, index: slice) -> list["JobView"]: ...
    def __getitem__(self, index: int | slice) -> "JobView | list[JobView]":
        return min(lane[0] for lane in self._lanes)[3] if index == 0 else list(self)[index]
