"""The policies in force, those on offer, and what undo would do."""

from dataclasses import dataclass
from typing import Any, get_args, get_origin

from taktline._actions import facts
from taktline._actions.policy_changes import undoable
from taktline._errors import InputError
from taktline._policy.base import Policy
from taktline._policy.catalogue import available_policies
from taktline._policy.describing import describe
from taktline._shop.durations import parse_period, parse_seconds
from taktline._shop.model import Shop
from taktline._shop.policies import KINDS
from taktline._web.live_state import LiveState


@dataclass(slots=True)
class LatestChange:
    """`name` is for the `change` of `undo`."""

    name: str
    by: str | None
    at: float | None


@dataclass(slots=True)
class Policies:
    """Each setting is a table as in the shop file. A station with none follows `dispatch`."""

    release: dict[str, Any]
    routing: dict[str, Any]
    dispatch: dict[str, Any]
    staffing: dict[str, Any]
    is_staffed: bool
    stations: dict[str, dict[str, Any] | None]
    cards_in_use: int
    cards_by_product: dict[str, int]
    undo: str | None
    latest_change: LatestChange | None
    facts: dict[str, dict[str, str]]
    station_facts: dict[str, dict[str, str]]


@dataclass(slots=True)
class Catalogue:
    """The names to choose from. `policies` is as `taktline policies --json` prints it, with `forms` added."""

    products: list[str]
    stations: list[str]
    machines: list[str]
    policies: list[dict[str, Any]]


def policies_view(live: LiveState) -> Policies:
    floor = live.replica.floor
    shop, changes = floor.shop, undoable(live.journal)
    return Policies(
        **shop.policies.model_dump(),
        stations={name: each.dispatch.model_dump() if each.dispatch else None for name, each in shop.stations.items()},
        is_staffed=shop.is_staffed,
        cards_in_use=floor.cards,
        cards_by_product={name: floor.cards_by_product.get(name, 0) for name in shop.products},
        undo=changes[-1].text if changes else None,
        latest_change=LatestChange(changes[-1].name, changes[-1].by, changes[-1].at) if changes else None,
        facts={kind: facts.of_policy(shop, ["policies", kind]) for kind in KINDS},
        station_facts={name: facts.of_policy(shop, ["stations", name, "dispatch"]) for name in shop.stations},
    )


def catalogue_view(live: LiveState) -> Catalogue:
    shop = live.replica.floor.shop
    return live.remembered(
        "catalogue", lambda: Catalogue(list(shop.products), list(shop.stations), list(shop.station_of), _offered(shop))
    )


def _offered(shop: Shop) -> list[dict[str, Any]]:
    try:
        return [_with_forms(policy) for policy in available_policies(shop.plugins)]
    except InputError:  # a plugin file has been broken since the daemon loaded it
        return [_with_forms(policy) for policy in available_policies()]


def _with_forms(policy: type[Policy]) -> dict[str, Any]:
    """So that the page can ask for each parameter with a fitting field."""
    described = describe(policy)
    for name, field in policy.model_fields.items():
        parts = _parts_of(field.annotation) + field.metadata
        forms = {
            "duration": any(getattr(each, "func", None) in (parse_seconds, parse_period) for each in parts),
            "table": any(get_origin(each) is dict for each in parts),
            "list": get_origin(field.annotation) in (tuple, list),
            "switch": field.annotation is bool,
        }
        described["parameters"][name]["forms"] = [form for form, fits in forms.items() if fits]
    return described


def _parts_of(annotation: object) -> list[Any]:
    return [annotation, *(part for argument in get_args(annotation) for part in _parts_of(argument))]
