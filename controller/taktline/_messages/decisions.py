"""What the controller tells the plant."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from operator import attrgetter
from typing import Any, ClassVar

Memory = Mapping[str, Any]


@dataclass(slots=True)
class Decision:
    type: ClassVar[str]
    id: int
    at: float
    job: str
    policy: str
    reason: object  # anything whose str() is the reason, so that it is put into words only when read
    memory: Memory | None  # what the policy remembers from now on; journaled, not published


@dataclass(slots=True)
class OrderLot(Decision):
    """An order for a lot of a stocked product, or for one of its components."""

    type = "order"
    product: str
    quantity: float
    needs: tuple[str, ...] | None = None
    component_of: str | None = None  # the lot


@dataclass(slots=True)
class Release(Decision):
    type = "release"


@dataclass(slots=True)
class Move(Decision):
    type = "move"
    origin: str | None  # `from` in JSON
    to: str | None
    step: int
    visit: int
    outcome: str | None = None
    aside: bool | None = None  # the job waits for components or a date there, and takes no place in the buffer
    part_of: str | None = None  # the order, if taktline has named this part of it
    quantity: float | None = None  # of such a part


@dataclass(slots=True)
class Dispatch(Decision):
    type = "dispatch"
    machine: str
    family: str
    setup: float
    step: int
    visit: int
    jobs: tuple[str, ...] | None = None  # the whole load of a batch machine, beginning with `job`
    person: str | None = None
    fixtures: tuple[str, ...] | None = None  # one entry for each that it takes
    part_of: str | None = None
    quantity: float | None = None
    taken_from: dict[str, str] | None = None  # for a fixture that stays mounted, the machine that has it now


@dataclass(slots=True)
class Assign(Decision):
    type = "assign"
    person: str
    machine: str
    role: str
    part_of: str | None = None
    quantity: float | None = None


@dataclass(slots=True)
class Withdraw(Decision):
    type = "withdraw"
    decision: int
    machine: str | None = None  # set if it takes back a dispatch
    person: str | None = None  # set if it takes back an assignment
    product: str | None = None  # set if it takes back an order, which is then cancelled


DECISION_TYPES: dict[str, type[Decision]] = {
    kind.type: kind for kind in (OrderLot, Release, Move, Dispatch, Assign, Withdraw)
}
_KEYS = {
    name: [(field.name, "from" if field.name == "origin" else field.name) for field in fields(kind)]
    for name, kind in DECISION_TYPES.items()
}
_READERS = {
    kind: (["type", *(key for _, key in _KEYS[name])], attrgetter("type", *(each for each, _ in _KEYS[name])))
    for name, kind in DECISION_TYPES.items()
}
_OPTIONAL = {  # left out if None
    kind: ["memory", *(each.name for each in fields(kind) if each.default is None)] for kind in DECISION_TYPES.values()
}


def decision_to_data(decision: Decision) -> dict[str, Any]:
    """The decision as the journal keeps it. Without `memory` and with `epoch`, that is also its payload."""
    keys, values_of = _READERS[type(decision)]
    data = dict(zip(keys, values_of(decision), strict=True))
    for key in _OPTIONAL[type(decision)]:
        if data[key] is None:
            del data[key]
    data["reason"] = str(decision.reason)
    return data


def decision_from_data(data: Mapping[str, Any]) -> Decision:
    values = (data.get(key) for _, key in _KEYS[data["type"]])
    kind: Any = DECISION_TYPES[data["type"]]
    decision: Decision = kind(*(tuple(value) if isinstance(value, list) else value for value in values))
    return decision
