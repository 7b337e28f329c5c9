"""The pieces that a visit ends with: good ones go on, scrap is booked, and the others become parts of the order."""

from dataclasses import replace
from typing import NamedTuple

from taktline._engine.state import lifecycle, pieces, steps
from taktline._engine.state.book import COUNTED, REPORTED, Book, Counts
from taktline._engine.state.floor import Floor, Job, Machine, Station
from taktline._engine.state.notices import Deviation, Operation, PartMade
from taktline._engine.state.stages import FINISHED
from taktline._messages import events
from taktline._shop.equipment import ROUNDING
from taktline._shop.fields import LONGEST_NAME


class Tally(NamedTuple):
    good: float
    scrap: float
    rework: float
    rest: float  # below 0 for a surplus


def tally_of(event: events.JobFinished, had: float) -> Tally:
    scrap, rework = event.scrap or 0.0, event.rework or 0.0
    good = max(0.0, had - scrap - rework) if event.good is None else event.good
    rest = had - good - scrap - rework
    return Tally(good, scrap, rework, rest if abs(rest) > ROUNDING else 0.0)


def with_earlier_counts(job: Job, event: events.JobFinished) -> events.JobFinished:
    """A job_finished without counts takes its scrap from job_counted."""
    if event.has_counts or job.notes is None or not job.notes.scrap or event.outcome == "scrap":
        return event
    scrap, others = job.notes.scrap, max(0.0, pieces.pieces_of(job) - job.notes.scrap)
    if event.outcome == "rework":
        return replace(
            event,
            scrap=scrap,
            rework=others if event.quantity is None else event.quantity,
            good=0.0,
            rest="missing",
            quantity=None,
        )
    return replace(event, scrap=scrap, good=event.quantity, rest="missing")


def book_finish(floor: Floor, job: Job, machine: Machine, event: events.JobFinished, book: Book) -> bool:
    """For a job that has just become FINISHED. It sets `next_step`, and returns whether the job stays at its step."""
    event = with_earlier_counts(job, event)
    counts = pieces.note_visit(book, job, job.visit, job.step, [machine.station.name], REPORTED)
    stays = False
    if event.has_counts and job.outcome != "scrap":
        stays = _book_counts(floor, job, machine.station, event, book, counts)
    else:
        _book_whole_lot(job, event, book, counts)
    if floor.on_operation is not None:
        row = operation(floor, job, machine, event.person)
        row.good, row.scrap, row.outcome, row.reason = counts.good, counts.scrap, event.outcome, event.reason
        if event.has_counts:
            row.outcome = "good" if counts.good else "scrap" if job.outcome == "scrap" else "rework"
            row.quantity = row.quantity and counts.good
        floor.on_operation(row)
    return stays


def _book_whole_lot(job: Job, event: events.JobFinished, book: Book, counts: Counts) -> None:
    if event.quantity is not None:
        pieces.learn_quantity(book, job, event.quantity)
        if job.outcome != "scrap":
            book.balance(event.quantity - pieces.pieces_of(job))
        steps.set_quantity(job, event.quantity)
        counts.source = COUNTED
    counts.good = pieces.pieces_of(job) if event.outcome == "good" else 0.0
    if event.outcome == "scrap":
        counts.scrap = pieces.pieces_of(job)
        book.scrapped += counts.scrap
        job.outcome = "scrap"


def _book_counts(
    floor: Floor, job: Job, station: Station, event: events.JobFinished, book: Book, counts: Counts
) -> bool:
    others = (event.scrap or 0.0) + (event.rework or 0.0)
    if event.good is not None:
        pieces.learn_quantity(book, job, others + event.good)
    tally = tally_of(event, pieces.pieces_of(job))
    if job.quantity is None:  # the lot goes on, whatever its size
        tally = Tally(1.0, tally.scrap, tally.rework, -others)
    else:
        note_contradictions(floor, job.name, event, tally)
    remainder = book_tally(book, counts, event, tally)
    back = job.next_step if job.next_step <= job.step and event.next_step is not None else None
    job.next_step = max(job.next_step, job.step + 1)
    keeps_name = "good" if tally.good else "remainder" if remainder else "rework" if tally.rework else None
    if remainder:
        counts.remainder = (
            job.name if keeps_name == "remainder" else make_part(floor, job, book, remainder, job.step, station, None)
        )
    if tally.rework and keeps_name != "rework":
        make_part(floor, job, book, tally.rework, job.step, station, back)
    if keeps_name is None:
        job.outcome = "scrap"
    elif job.quantity is not None:
        steps.set_quantity(job, tally.good or remainder or tally.rework)
    if keeps_name == "rework" and back is not None:
        job.next_step = back
        return False
    return keeps_name in ("remainder", "rework")


def book_tally(book: Book, counts: Counts, event: events.JobFinished, tally: Tally) -> float:
    """Returns the pieces that stay at the step."""
    remainder = max(0.0, tally.rest) if event.rest == "stays" else 0.0
    counts.good, counts.scrap, counts.source = tally.good, tally.scrap, REPORTED if event.good is None else COUNTED
    book.is_counted = True
    book.scrapped += tally.scrap
    book.missing += max(0.0, tally.rest) - remainder
    book.added += max(0.0, -tally.rest)
    return remainder


def note_contradictions(floor: Floor, name: str, event: events.JobFinished, tally: Tally) -> None:
    if tally.rest < 0:
        floor.notify(Deviation(name, f"finished with {-tally.rest:g} pieces more than it had"))
    whole = {"good": True, "scrap": not (tally.good or tally.rework), "rework": not tally.good}[event.outcome]
    if not whole:
        floor.notify(Deviation(name, f"the outcome {event.outcome} contradicts its counts, which decide"))
    if event.quantity is not None and abs(event.quantity - tally.good) > ROUNDING:
        floor.notify(Deviation(name, f"the quantity {event.quantity:g} contradicts its {tally.good:g} good pieces"))


def make_part(
    floor: Floor, job: Job, book: Book, quantity: float, step: int, station: Station, back: int | None
) -> str:
    """It queues for `step` at the station, or is moved `back` from there to an earlier one."""
    part = job.part(_free_name(floor, book), floor.count())
    part.order = events.OrderCreated(part.name, job.product, quantity=quantity)
    part.stage, part.owed, part.outcome = FINISHED, (), None if job.outcome == "scrap" else job.outcome
    steps.set_quantity(part, quantity)
    floor.add_job(part)
    floor.made_parts[part], book.parts[part.name], floor.has_loose_ends = None, None, True
    book.made.append(part.name)
    lifecycle.count_released(floor, part, 1)
    floor.notify(PartMade(part.name))
    if part.marks:
        part.marks = {index: mark for index, mark in part.marks.items() if index < (step if back is None else back)}
    if back is None:
        lifecycle.begin_visit(part, step, job.visit + 1)
        lifecycle.join_queue(floor, part, station)
    else:
        lifecycle.begin_step(part, step)
        part.next_step = back
        lifecycle.set_down(floor, part, station)
    return part.name


def _free_name(floor: Floor, book: Book) -> str:
    number = 0
    while True:
        number += 1
        name = f"{book.name[: LONGEST_NAME - 20]}.{number}"
        if name not in book.parts and not pieces.is_name_taken(floor, name):
            return name


def spread(event: events.JobFinished, parts: list[Job]) -> list[events.JobFinished]:
    """The report of a lot that has been split, as one for each part. A surplus goes to the last."""
    reports = [replace(event, job=part.name, visit=part.visit, quantity=None) for part in parts]
    if event.has_counts:
        left = list(tally_of(event, sum([pieces.pieces_of(part) for part in parts], 0.0)))[:3]
        for part, report in zip(parts, reports, strict=True):
            room, shares = float("inf") if part is parts[-1] else pieces.pieces_of(part), []
            for index, count in enumerate(left):
                shares.append(min(count, room))
                room, left[index] = room - shares[-1], count - shares[-1]
            report.good, report.scrap, report.rework = shares[0], shares[1], shares[2]
            if event.next_step is not None and event.next_step <= part.step + 1 and not report.rework:
                report.next_step = None
    return reports


def operation(floor: Floor, job: Job, machine: Machine, person: str | None) -> Operation:
    """The job's present visit, all good."""
    notes, book = job.notes, job.card.book
    return Operation(
        job.name, job.product, machine.station.name, machine.name, job.step + 1, job.visit, job.started_at, floor.now,
        job.quantity, "good", pieces.pieces_of(job), 0.0, person or (notes.person if notes else None),
        job.route[job.step].number, notes.setup_time if notes else 0.0, book.info if book else None,
    )  # fmt: skip
