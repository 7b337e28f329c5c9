"""A job as the shop floor reads it: what to make, for whom, what forbids it, and what can be reported of it now."""

from dataclasses import dataclass
from typing import Literal

from taktline._actions import facts
from taktline._engine.state import lifecycle
from taktline._engine.state.floor import Job
from taktline._engine.state.stages import DISPATCHED, LEAVING, MOVING, RUNNING
from taktline._readmodel import states
from taktline._readmodel.lateness import Verdict
from taktline._shop.steps import Step
from taktline._web.live_state import LiveState
from taktline._web.views.jobs import customer_of, forecast

Report = Literal["arrived", "setup-finished", "started", "counted", "finished", "pause", "reject", "left"]


@dataclass(slots=True)
class Stop:
    """Why a job is not to be worked on."""

    kind: Literal["held", "cancelled", "closed"]
    text: str


@dataclass(slots=True)
class Ticket:
    """`good` and `scrap` are counted so far at this step. `reports` name the actions that fit, the usual one first."""

    name: str
    visit: int
    quantity: float | None
    stage: str
    part_of: str | None
    product: str | None
    family: str | None
    operation: str
    station: str | None
    machine: str | None
    then: list[str]
    time: float
    setup: float
    good: float
    scrap: float
    due: float | None
    outlook: Verdict
    priority: int
    is_urgent: bool
    customer: str | None
    fixtures: list[str]
    notes: dict[str, str]
    stop: Stop | None
    withdrawn: int | None
    reports: list[Report]
    facts: dict[str, str]


def ticket_of(live: LiveState, job: Job) -> Ticket:
    book, decision, notes = job.card.book, job.decision, job.notes
    withdrawn = decision.id if decision is not None and lifecycle.is_withdrawn(live.replica.floor, decision) else None
    return Ticket(
        name=job.name,
        visit=job.visit,
        quantity=job.quantity,
        stage=job.stage,
        part_of=book.name if book and book.name != job.name else None,
        product=job.product,
        family=job.family or None,
        operation=operation_name(job.route[job.step], job.step),
        station=job.station.name if job.station else None,
        machine=job.machine.name if job.machine else None,
        then=list(job.route[job.step + 1].stations) if job.step + 1 < len(job.route) else [],
        time=job.time,
        setup=states.expected_setup(job),
        good=notes.good if notes else 0.0,
        scrap=notes.scrap if notes else 0.0,
        due=job.due,
        outlook=forecast(live).outlook(job).verdict,
        priority=job.priority,
        is_urgent=job.priority > _ordinary_priority(live),
        customer=customer_of(job),
        fixtures=list(job.fixtures),
        notes=notes_of(job),
        stop=stop_of(live, job),
        withdrawn=withdrawn,
        reports=_reports(job, is_withdrawn=withdrawn is not None),
        facts=facts.of_job(job),
    )


def _ordinary_priority(live: LiveState) -> int:
    """Some shops, such as a fab, give every product that is ordered a priority above 0."""
    products = live.replica.floor.shop.products.values()
    return live.remembered(
        "ordinary", lambda: max(0, min((each.priority for each in products if each.arrivals), default=0))
    )


def operation_name(step: Step, index: int) -> str:
    if step.number is None:
        return f"Step {index + 1}: {step.name}" if step.name else f"Step {index + 1}"
    return f"{step.number} {step.name}" if step.name else f"Operation {step.number}"


def notes_of(job: Job) -> dict[str, str]:
    return {key: text for key, text in (job.card.book.info if job.card.book else {}).items() if key != "customer"}


def stop_of(live: LiveState, job: Job) -> Stop | None:
    if job.outcome == "cancelled":
        return Stop("cancelled", "Cancelled")
    if job.outcome:
        return Stop("closed", "Scrapped" if job.outcome == "scrap" else "Closed by the office")
    if job.doubt:
        return Stop("held", "On hold until a supervisor has checked where it is")
    if not job.held:
        return None
    stamp = live.replica.history.holds.get(job.name)
    return Stop("held", f"On hold: {stamp.note.rstrip('. ')}" if stamp and stamp.note else "On hold")


def _reports(job: Job, *, is_withdrawn: bool) -> list[Report]:
    machine = job.machine
    if is_withdrawn:
        return ["reject", "arrived"] if job.stage == MOVING else ["reject"]
    if job.stage in (MOVING, LEAVING):
        return ["arrived" if job.stage == MOVING else "left"]
    if machine is None or job.stage not in (DISPATCHED, RUNNING):
        return []
    if machine.station.outside:
        return ["finished"]
    if job.stage == DISPATCHED:
        return [] if not machine.up else ["setup-finished", "started"] if states.expected_setup(job) else ["started"]
    return ["finished", "counted", "pause"] if job.quantity else ["finished", "pause"]
