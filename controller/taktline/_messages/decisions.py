"""What the controller tells the plant."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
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


@dataclass(slots=True)
class Dispatch(Decision):
    type = "dispatch"
    machine: str
    family: str
    setup: float
    step: int
    visit: int
    jobs: tuple[str, ...] | None = None  # the whole load of a batch machine, beginning with `job`


@dataclass(slots=True)
class Withdraw(Decision):
    type = "withdraw"
    decision: int
    machine: str | None = None  # set if it takes back a dispatch


_TYPES: dict[str, type[Decision]] = {kind.type: kind for kind in (Release, Move, Dispatch, Withdraw)}
_KEYS = {
    name: [(field.name, "from" if field.name == "origin" else field.name) for field in fields(kind)]
    for name, kind in _TYPES.items()
}
_ALWAYS_PRESENT = ("from", "to")


def decision_to_data(decision: Decision) -> dict[str, Any]:
    """The decision as the journal keeps it. Without `memory` and with `epoch`, that is also its payload."""
    data: dict[str, Any] = {"type": decision.type}
    for attribute, key in _KEYS[decision.type]:
        value = getattr(decision, attribute)
        if value is not None or key in _ALWAYS_PRESENT:
            data[key] = value
    data["reason"] = str(decision.reason)
    return data


def decision_from_data(data: Mapping[str, Any]) -> Decision:
    values: list[Any] = [data.get(key) for _, key in _KEYS[data["type"]]]
    decision = _TYPES[data["type"]](*values)
    if isinstance(decision, Dispatch) and decision.jobs is not None:
        decision.jobs = tuple(decision.jobs)
    return decision
