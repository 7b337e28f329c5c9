"""Everything that a person can do. This one list gives the API its routes and `taktline act` its commands."""

from contextlib import suppress
from typing import Annotated, Any, ClassVar, Literal

from pydantic import ConfigDict, Field, model_validator

from taktline._actions import facts
from taktline._actions.roles import Role
from taktline._engine.state.floor import Floor, Job
from taktline._engine.state.stages import BACKLOG, MOVING, QUEUED
from taktline._messages.events import Refusal
from taktline._messages.meaning import Interpreter
from taktline._messages.wire import parse_event
from taktline._shop.assemblies import component_names, component_orders
from taktline._shop.durations import Seconds
from taktline._shop.fields import Amount, Count, Integer, Name, Ordinal, Section, WrittenTime
from taktline._shop.orders import Info

ACTIONS: dict[str, type["Action"]] = {}

JobName = Annotated[Name, Field(description="the job's name")]
MachineName = Annotated[Name, Field(description="the machine's name")]
PersonName = Annotated[Name | None, Field(description="a person of the shop file (the user, if they are one)")]
StationName = Annotated[Name, Field(description="the station's name")]


class Action(Section):
    """The docstring of a subclass is its summary. Unless `as_event` says otherwise, its fields are its event's."""

    model_config = ConfigDict(defer_build=False, json_schema_extra={"additionalProperties": False})

    event: ClassVar[str]
    role: ClassVar[Role]
    depends_on: ClassVar[tuple[str, ...]] = facts.NAMES  # the facts of `expect` whose change refuses it

    note: str | None = Field(None, max_length=500, description="why, for the journal")
    id: Name | None = Field(None, description="any text; sending the same action with it again changes nothing")
    expect: dict[Name, Annotated[str, Field(max_length=100_000)]] = Field(
        {}, exclude=True, description="the `facts` that a view gave; it is refused if they have changed"
    )

    def __init_subclass__(cls, name: str = "", event: str = "", role: Role = "supervisor") -> None:
        super().__init_subclass__()
        if name:
            cls.event, cls.role, ACTIONS[name] = event, role, cls

    def as_event(self, floor: Floor, now: float) -> dict[str, Any]:
        return {"type": self.event, **self.model_dump(exclude_none=True)}

    def expected(self) -> facts.Facts:
        facts.check_names(self.expect)
        return {name: phrase for name, phrase in self.expect.items() if name in self.depends_on}

    def needless(self, floor: Floor, event: dict[str, Any]) -> str | None:
        """Why it would change nothing, where its event would suggest that it did."""
        return None

    def caution(self, floor: Floor) -> str | None:
        """The limit that it would pass."""
        return None

    def further_events(self, floor: Floor) -> list[dict[str, Any]]:
        """Those that follow once its own is accepted."""
        return []


# Orders


class _WithTerms(Action):
    job: JobName
    needs: list[Name] | dict[str, list[Name]] | None = Field(
        None, description='orders that must be complete first: A,B or, by step, {"3": ["A"]}'
    )
    not_before: WrittenTime | dict[str, WrittenTime] | None = Field(
        None, description='when its material comes: a date or, by step, {"3": "2027-01-15"}'
    )
    info: Info | None = Field(None, description='text that is shown and exported: {"customer": "C-100"}')


class ChangeOrder(_WithTerms, name="change-order", event="order_changed"):
    """Change an order. What is given takes the place of what it had."""

    depends_on = ("order", "pieces", "due", "material")

    due: WrittenTime | None = Field(None, description="ISO 8601, in the shop's zone unless it says, or epoch seconds")
    quantity: Amount | None = Field(None, description="pieces")


class AddOrder(_WithTerms, name="add-order", event="order_created"):
    """Add an order, and the orders of its product's components unless it names what it needs."""

    product: Name | None = Field(None, description="a product of the shop file")
    route: list[dict[str, Any]] | None = Field(None, description='or its own steps: [{"station": …, "time": …}]')
    family: Name | None = Field(None, description="its setup family (the product's)")
    due: WrittenTime | None = Field(
        None, description="ISO 8601, in the shop's zone unless it says, or epoch seconds (the product's lead time)"
    )
    due_in: Seconds | None = Field(None, description="or a time from now, such as 4h")
    priority: Integer | None = Field(None, description="higher goes first (0)")
    quantity: Amount | None = Field(None, description="pieces")
    reuse: bool | None = Field(None, description="allow the name of a closed job")

    @model_validator(mode="after")
    def _one_due_date(self) -> "AddOrder":
        if self.due is not None and self.due_in is not None:
            raise ValueError("give due or due_in, not both")
        return self

    def as_event(self, floor: Floor, now: float) -> dict[str, Any]:
        event = super().as_event(floor, now)
        if "due_in" in event:
            event["due"] = now + event.pop("due_in")
        if self._has_components(floor):
            event["needs"] = list(component_names(floor.shop, self.job, self.product or ""))
        return event

    def needless(self, floor: Floor, event: dict[str, Any]) -> str | None:
        job = floor.jobs.get(self.job)
        if job is not None and job not in floor.unvouched:  # after a restore, sending it again vouches for it
            with suppress(Refusal):
                if parse_event(Interpreter(floor.jobs).as_meant(event, floor.shop, floor.now))[0] == job.order:
                    return f"order {self.job} is open already, so nothing was added"
        return None

    def _has_components(self, floor: Floor) -> bool:
        product = floor.shop.products.get(self.product or "")
        return product is not None and bool(product.components) and self.needs is None

    def further_events(self, floor: Floor) -> list[dict[str, Any]]:
        if self.product is None or not self._has_components(floor):
            return []
        quantity = floor.shop.products[self.product].quantity if self.quantity is None else self.quantity
        return [
            {
                "type": self.event,
                **each._asdict(),
                "needs": list(each.needs) or None,
                "reuse": self.reuse,
                "id": self.id,
            }
            for each in component_orders(floor.shop, self.job, self.product, quantity)
        ]


class _OnJob(Action):
    job: JobName


class Hold(_OnJob, name="hold", event="job_held", role="operator"):
    """Hold a job: it is not released or dispatched until it is resumed."""

    depends_on = ("order", "hold")


class Resume(_OnJob, name="resume", event="job_resumed"):
    """Resume a job that a person or an alarm holds, or let it go on without a component that is short."""

    depends_on = ("order", "hold")


class Expedite(_OnJob, name="expedite", event="order_changed"):
    """Put a job before all others, at release and at every station."""

    depends_on = ("order", "priority")

    priority: Integer | None = Field(None, description="this priority instead; 0 makes it ordinary again")

    def as_event(self, floor: Floor, now: float) -> dict[str, Any]:
        if self.priority == 0 and self.job in floor.jobs:
            job = floor.jobs[self.job]
            usual = usual_priority(floor, job)  # one that still has that can only mean to lose its order's own
            return {
                **super().as_event(floor, now),
                "priority": _of_product(floor, job) if job.priority == usual else usual,
            }
        highest = max((job.priority for job in floor.jobs.values() if job.name != self.job), default=0)
        own = floor.jobs[self.job].priority if self.job in floor.jobs else 0
        return {"priority": max(1, own, highest + 1), **super().as_event(floor, now)}


def usual_priority(floor: Floor, job: Job) -> int:
    """The one that it was ordered with."""
    return job.order.priority or _of_product(floor, job)


def _of_product(floor: Floor, job: Job) -> int:
    return 0 if (recipe := floor.recipes.get(job.product)) is None else recipe.priority


class Cancel(_OnJob, name="cancel", event="order_cancelled"):
    """Cancel an order. A job in the shop is moved out as soon as it can be."""

    depends_on = ("order", "pieces")


class RunNext(_OnJob, name="run-next", event="job_pinned"):
    """Have a queued job run next at its station, whatever the policy would choose."""

    depends_on = ("order", "place", "hold")

    machine: Name | None = Field(None, description="on this machine (the first that is free)")


class Unpin(_OnJob, name="unpin", event="job_unpinned"):
    """Take back run-next."""

    depends_on = ("order", "place")


class Correct(_OnJob, name="correct", event="job_corrected"):
    """Say where a job really is: in the buffer of a station, before a step."""

    depends_on = ("order", "place")

    step: Ordinal = Field(description="the step of its route, from 1")
    station: StationName
    within_limits: bool | None = Field(None, exclude=True, description="refuse it if it passes a buffer or the cards")

    def caution(self, floor: Floor) -> str | None:
        job, station, passed = floor.jobs.get(self.job), floor.stations.get(self.station), []
        if job is None or station is None:
            return None
        if not station.has_free_slot() and not (job.station is station and job.stage in (MOVING, QUEUED)):
            passed.append(f"{station.name} has no free place of its {station.buffer}")
        cards = floor.shop.policies.release.parameters.get("cards")
        limit = cards.get(job.product, cards.get("*")) if isinstance(cards, dict) else cards
        in_use = floor.cards_by_product.get(job.product, 0) if isinstance(cards, dict) else floor.cards
        if job.stage == BACKLOG and not job.card.released and isinstance(limit, int) and in_use >= limit:
            passed.append(f"no card is free of the {limit}")
        return " and ".join(passed) or None


class Reject(Action, name="reject", event="decision_rejected", role="operator"):
    """Answer for the plant that an open or withdrawn decision will not be carried out."""

    decision: Ordinal = Field(description="its number")

    def needless(self, floor: Floor, event: dict[str, Any]) -> str | None:
        is_open = "job" in event or any(job.release and job.release.id == self.decision for job in floor.jobs.values())
        if is_open or self.decision > floor.last_decision:
            return None
        return "that instruction has been carried out or answered already, so nothing was taken back"

    def as_event(self, floor: Floor, now: float) -> dict[str, Any]:
        decision = floor.open.get(floor.withdrawn_by.get(self.decision, self.decision))
        about = {} if decision is None else {"job": decision.job}  # for the job's history
        return {**super().as_event(floor, now), **about, "reason": self.note or "a person said so"}


# The shop


class _OnMachine(Action):
    machine: MachineName


class TakeOut(_OnMachine, name="take-out", event="machine_taken_out"):
    """Take a machine out: it finishes its job and gets no other, whatever it reports."""

    depends_on = ("service",)


class PutBack(_OnMachine, name="put-back", event="machine_put_back"):
    """Put a machine back into service."""

    depends_on = ("service",)


class PauseRelease(Action, name="pause-release", event="release_paused"):
    """Let no new order into the shop. Work in the shop goes on."""


class ResumeRelease(Action, name="resume-release", event="release_resumed"):
    """Let orders in again."""


class Acknowledge(Action, name="acknowledge", event="alarm_acknowledged", role="operator"):
    """Say that an alarm has been seen. It stands until its cause is gone."""

    kind: Name = Field(description="the alarm's kind")
    subject: Name = Field(description="its job, machine, station or policy")


class Remark(Action, name="remark", event="remark", role="operator"):
    """Write a note in the journal. It changes nothing."""

    text: str = Field(min_length=1, max_length=500, description="the note")
    job: Name | None = Field(None, description="show it in this job's history")


class Confirm(Action, name="confirm", event="state_confirmed"):
    """Vouch for the state of a journal that was behind the plant, so that the daemon decides again."""


class ResetClock(Action, name="reset-clock", event="clock_reset"):
    """Set the daemon's clock by the system's, after it has run under one that was ahead."""


# Reports from a manual station


class _OnVisit(_OnJob):
    visit: Ordinal | None = Field(None, description="the job's visit, so that a repeated report changes nothing")


class Arrived(_OnVisit, name="arrived", event="job_arrived", role="operator"):
    """Report that a job is in a station's buffer."""

    depends_on = ("place",)

    station: StationName


class Ready(_OnMachine, name="ready", event="machine_ready", role="operator"):
    """Report that a machine is empty and wants work."""

    depends_on = ("repair", "work")

    family: Name | None = Field(None, description="the family that it is set up for")


class Unready(_OnMachine, name="unready", event="machine_unready", role="operator"):
    """Report that a machine wants no more work for now."""

    depends_on = ("repair", "work")


class Started(_OnVisit, name="started", event="job_started", role="operator"):
    """Report that the setup is over and processing has begun."""

    depends_on = ("order", "place", "hold", "repair")

    machine: MachineName
    person: PersonName = None


class SetupFinished(_OnVisit, name="setup-finished", event="setup_finished", role="operator"):
    """Report that a setup is over, which frees the setter."""

    depends_on = ("order", "place", "hold", "repair")

    machine: MachineName


class Counted(_OnVisit, name="counted", event="job_counted", role="operator"):
    """Report the pieces of a running job so far."""

    depends_on = ("place", "pieces")

    machine: MachineName
    good: Amount | None = Field(None, description="good pieces in all, at this visit")
    scrap: Amount | None = Field(None, description="scrapped pieces in all")

    def needless(self, floor: Floor, event: dict[str, Any]) -> str | None:
        notes = floor.jobs[self.job].notes if self.job in floor.jobs else None
        if notes is not None and (self.good or 0.0) <= notes.good and (self.scrap or 0.0) <= notes.scrap:
            return f"{self.job} is counted already with {notes.good:.12g} good and {notes.scrap:.12g} scrap"
        return None


class Finished(_OnVisit, name="finished", event="job_finished", role="operator"):
    """Report that a job is finished on a machine."""

    depends_on = ("place", "pieces")

    machine: MachineName
    outcome: Literal["good", "scrap", "rework"] | None = Field(None, description="good, scrap or rework (good)")
    quantity: Amount | None = Field(None, description="pieces that go on")
    good: Amount | None = Field(None, description="good pieces (all the others)")
    scrap: Amount | None = Field(None, description="scrapped pieces")
    rework: Amount | None = Field(None, description="pieces that need this step again")
    rest: Literal["stays", "missing"] | None = Field(None, description="what is left over stays, or is missing (stays)")
    reason: Name | None = Field(None, description="for the scrap or rework")
    person: PersonName = None


class Pause(_OnVisit, name="pause", event="job_paused", role="operator"):
    """Report that a job is off its machine unfinished. The rest of its step goes back into the queue."""

    depends_on = ("place",)

    machine: MachineName
    done: Amount | None = Field(None, description="pieces that have had this step")
    reason: Name | None = Field(None, description="why")


class CorrectCounts(_OnJob, name="correct-counts", event="counts_corrected", role="operator"):
    """Put right the pieces of a visit that is finished, on a closed job too."""

    depends_on = ("counts",)

    visit: Ordinal = Field(description="the visit, as `export --operations` has it")
    good: Amount | None = Field(None, description="good pieces (all the others)")
    scrap: Amount | None = Field(None, description="scrapped pieces (as they were)")


class _OnStock(Action):
    product: Name = Field(description="a product that is made to stock")


class TakeStock(_OnStock, name="take-stock", event="stock_taken", role="operator"):
    """Report that pieces were asked of a stock."""

    quantity: Amount = Field(description="the pieces that were asked for, even if fewer were there")


class CountStock(_OnStock, name="count-stock", event="stock_counted", role="operator"):
    """Report what is on hand."""

    quantity: Amount = Field(description="pieces")
    as_of: WrittenTime | None = Field(None, description="when it was counted (now)")
    backorders: Amount | None = Field(None, description="the pieces that were owed then (as they were)")


class Signing(Action):
    person: PersonName = None


class SignOn(Signing, name="sign-on", event="person_arrived", role="operator"):
    """Report that a person is there, until they sign off or their shift ends."""


class SignOff(Signing, name="sign-off", event="person_left", role="operator"):
    """Report that a person has gone, until they sign on or their next shift begins."""


class Left(_OnJob, name="left", event="job_left", role="operator"):
    """Report that a job is out of the shop."""

    depends_on = ("place",)


class Down(_OnMachine, name="down", event="machine_down", role="operator"):
    """Report that a machine has broken down."""

    depends_on = ("repair",)

    reason: Name | None = Field(None, description="why")


class Up(_OnMachine, name="up", event="machine_up", role="operator"):
    """Report that a machine is repaired."""

    depends_on = ("repair",)


# Policies


class PolicyAction(Action):
    """It changes the shop file (policy_changes.py), and its event is a remark that says how."""


class SetPolicy(PolicyAction, name="set-policy", event="remark"):
    """Change a policy, and save that in the shop file."""

    kind: Literal["release", "routing", "dispatch", "staffing"] = Field(
        description="release, routing, dispatch or staffing"
    )
    policy: Annotated[str, Field(max_length=10_000)] | dict[str, Any] = Field(
        description="such as SPT or CONWIP:cards=8, or a whole table as in the shop file; inherit, for a station"
    )
    station: Name | None = Field(None, description="change the dispatch policy of this station alone")


class SetCards(PolicyAction, name="set-cards", event="remark"):
    """Change the card count of the release policy, and save that in the shop file."""

    cards: Count = Field(description="the new count")
    product: Name | None = Field(None, description="of this product, where cards are counted by product")


class Undo(PolicyAction, name="undo", event="remark"):
    """Undo the latest change of a policy or a card count that has not been undone."""

    change: Name | None = Field(None, description="the change that is meant; it is refused if another is the latest")
