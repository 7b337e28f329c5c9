"""A production history: who reported what, and what that says of orders and capacity."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from taktline._errors import InputError
from taktline_planner._tables.finding import read_table
from taktline_planner._tables.headers import Column
from taktline_planner._tables.options import Reading

COLUMNS = [
    Column(
        "order",
        "case, case concept, work order, wo, production order, shop order, manufacturing order, job, auftrag, "
        "auftrags, fertigungsauftrag",
        otherwise="lot, batch, charge",
    ),
    Column(
        "operation",
        "task, activity, concept, op, arbeitsgang, vorgang",
        otherwise="operation description, process, step, process step",
    ),
    Column(
        "start",
        "start time, start timestamp, start date, start datetime, start date time, started, started at, start at, "
        "begin, begin time, actual start, beginn, startzeit, startdatum",
        otherwise="from, von",
    ),
    Column(
        "end",
        "end time, end timestamp, end date, end datetime, end date time, ended, ended at, end at, finish, finished, "
        "finish time, finish date, finished at, complete, completed, completed at, complete time, complete timestamp, "
        "completion time, stop, stop time, actual end, actual finish, ende, endzeit, enddatum",
        otherwise="to, bis, time timestamp",
    ),
    Column(
        "machine",
        "equipment, maschine",
        required=False,
        otherwise="resource, org resource, work center, work centre, workstation, station, arbeitsplatz",
    ),
]

Interval = tuple[float, float]


@dataclass(frozen=True, order=True)
class Report:
    """One row."""

    start: float
    end: float
    operation: str
    machine: str  # "" if the history does not say


@dataclass(frozen=True)
class Visit:
    """Consecutive reports of one operation of one order."""

    operation: str
    worked: list[Interval]  # without overlaps

    @property
    def time(self) -> float:
        return length(self.worked)


def read_history(path: Path, reading: Reading) -> dict[str, list[Report]]:
    """The reports of each order in order of time, whatever the order of the rows."""
    table = read_table(path, COLUMNS, reading)
    orders, operations = (table.filled(key, table.names(key)) for key in ("order", "operation"))
    starts, ends = table.moments("start", "end")
    if not table.has_times_of_day(starts + ends):
        raise table.fault(0, "start", "has dates without times of day, so no operation's time can be told")
    history = defaultdict(list)
    unfinished = []
    rows = zip(orders, operations, table.names("machine"), table.filled("start", starts), ends, strict=True)
    for row, (order, operation, machine, start, end) in enumerate(rows):
        if end is None:
            unfinished.append(table.lines[row])
        elif end < start:
            raise table.fault(row, "end", f"{end:%Y-%m-%d %H:%M:%S} is before the start, {start:%Y-%m-%d %H:%M:%S}")
        else:
            history[order].append(Report(start.timestamp(), end.timestamp(), operation, machine or ""))
    if not history:
        raise InputError(f"{table.origin}: no row has an end")
    if unfinished:
        reading.note(f"Rows without an end are left out: {len(unfinished)}, the first in line {unfinished[0]}.")
    return dict(
        sorted(((order, sorted(each)) for order, each in history.items()), key=lambda item: (item[1][0], item[0]))
    )


def visits_of(reports: list[Report]) -> list[Visit]:
    runs: list[list[Report]] = []
    for report in reports:
        if runs and runs[-1][0].operation == report.operation:
            runs[-1].append(report)
        else:
            runs.append([report])
    return [Visit(run[0].operation, union((each.start, each.end) for each in run)) for run in runs]


def union(intervals: Iterable[Interval]) -> list[Interval]:
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def length(intervals: Iterable[Interval]) -> float:
    return sum(end - start for start, end in intervals)


def orders_at_once(intervals: Iterable[Interval], share: float) -> int:
    """The least number that the overlapping intervals do not exceed for this share of the time that any lasts."""
    changes = sorted((moment, change) for start, end in intervals for moment, change in ((start, 1), (end, -1)))
    time_at: dict[int, float] = defaultdict(float)
    level = 0
    for (moment, change), (later, _) in pairwise(changes):
        level += change
        if level > 0 and later > moment:
            time_at[level] += later - moment
    allowed = (1 - share) * sum(time_at.values())
    for level in sorted(time_at, reverse=True):
        allowed -= time_at[level]
        if allowed < 0:
            return level
    return 1
