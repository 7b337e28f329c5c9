"""What a real station has besides a queue: batches, minimum runs, breakdowns and maintenance."""

from datetime import date, datetime, time
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from taktline._errors import clip
from taktline._shop.durations import Duration, Seconds
from taktline._shop.fields import Listed, Name, Ordinal, Positive, Section

ROUNDING = 1e-9  # pieces; quantities such as 0.1 do not add up exactly


class BatchSize(Section):
    """The least and the greatest load."""

    least: Positive | None = None
    most: Positive | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.least and self.most and self.least > self.most:
            raise ValueError(f"least ({self.least:g}) must not be above most ({self.most:g})")
        return self


class Batch(BatchSize):
    """Each machine of the station runs several jobs of one family together."""

    most: Positive
    count: Literal["jobs", "pieces"] = "jobs"
    max_wait: Seconds | None = None

    def size_of(self, quantity: float | None) -> float:
        return 1 if quantity is None or self.count == "jobs" else quantity

    def limits(self, own: BatchSize | None) -> tuple[float, float]:
        """The least and the greatest load for a step, which may have limits of its own."""
        if own is None:
            return self.least or 0.0, self.most
        most = min(own.most or self.most, self.most)
        return min(own.least or self.least or 0.0, most), most


class MinRun(Section):
    """How many jobs of a family a machine runs after a setup, before it may change again."""

    jobs: dict[Name, Ordinal]  # by family, where "*" stands for any other
    max_wait: Seconds = 0.0

    @field_validator("jobs", mode="before")
    @classmethod
    def _for_any_family(cls, jobs: object) -> object:
        return jobs if isinstance(jobs, dict) else {"*": jobs}

    def of(self, family: str) -> int:
        return self.jobs.get(family) or self.jobs.get("*", 0)


def _date_and_time(value: object) -> datetime:
    if isinstance(value, str):
        return datetime.fromisoformat(value)
    if not isinstance(value, date):
        raise ValueError(f"must be a date and time such as 2026-03-07T06:00:00, not {clip(value)}")
    return value if isinstance(value, datetime) else datetime.combine(value, time())


class Breakdowns(Section):
    every: Duration
    repair: Duration

    @field_validator("every")
    @classmethod
    def _takes_time(cls, every: Duration) -> Duration:
        if every.mean == 0:
            raise ValueError("must be longer than 0")
        return every

    @property
    def availability(self) -> float:
        return self.every.mean / (self.every.mean + self.repair.mean)


class Maintenance(Section):
    """Planned work on each machine: by the clock, after so many pieces, or once at a given time."""

    time: Duration
    every: Seconds | None = None
    first: Duration | None = None
    pieces: Positive | None = None
    first_pieces: Positive | None = None
    at: Annotated[datetime, BeforeValidator(_date_and_time)] | None = None
    machines: Listed[Name] = ()
    together: bool = False  # otherwise the machines take turns

    @model_validator(mode="after")
    def _has_one_trigger(self) -> Self:
        if [self.every, self.pieces, self.at].count(None) != 2:
            raise ValueError("needs exactly one of every, pieces and at")
        if self.every is not None and self.every <= self.time.mean:
            raise ValueError("every must be longer than time")
        if (self.first and not self.every) or (self.first_pieces and not self.pieces):
            raise ValueError("first goes with every, and first_pieces with pieces")
        return self

    def covers(self, machine: str) -> bool:
        return not self.machines or machine in self.machines
