"""Changing a policy or a card count, and undoing that. The shop file stays the one source of the policies."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from taktline._daemon.loading import load_policies
from taktline._errors import InputError, unknown
from taktline._journal.database import fingerprint
from taktline._journal.journal import Journal
from taktline._shop.files import build_shop, parse_shop
from taktline._shop.model import PolicySetting, Shop
from taktline._shop.overrides import merged, parse_policy
from taktline._text import read_text
from taktline._web.actions import PolicyAction, SetCards, SetPolicy
from taktline._web.history import change_in_words
from taktline._web.problem import Problem
from taktline._web.shop_text import as_saved, with_setting

_NOTE = "undo"
_MOST_UNDONE = 50

Table = dict[str, Any]


@dataclass(frozen=True)
class Change:
    """As the journal keeps it. While the file is still as we left it, undoing restores its very characters."""

    place: list[str]
    before: Table | None
    after: Table | None
    text: str
    saved_as: str  # a fingerprint
    splice: list[Any]  # the start and end of the new text, and the old text


@dataclass(frozen=True)
class Rewrite:
    before: bytes
    after: bytes
    text: str
    notes: dict[str, Any]
    overtaken: bool = False  # nothing is undone; the change is only dropped, so that earlier ones can be


def undoable(journal: Journal) -> list[Change]:
    """The latest last."""
    return [Change(**each) for each in journal.note(_NOTE) or ()]


def plan_rewrite(action: PolicyAction, path: Path, running: Shop, journal: Journal) -> Rewrite | None:
    """None if the shop is already as the action wants it."""
    try:
        text, original = read_text(path), path.read_bytes()
        shop = parse_shop(text, path)
    except (InputError, OSError) as error:
        raise Problem(409, "shop_file", f"the shop file must be mended first: {error}") from None
    if shop.as_data() != running.as_data():
        raise Problem(409, "shop_file", f"{path}: has edits that are not in effect; wait a moment, or see the alarm")
    changes = undoable(journal)

    if isinstance(action, SetPolicy | SetCards):
        place, wanted = _wanted(action, shop)
        present = _setting_at(shop, place)
        if wanted == present:
            return None
        edited = _edit(text, place, wanted)
        new = _checked(edited, path)
        words = _in_words(place, shop, new)
        changes.append(Change(place, present, wanted, words, fingerprint(edited).hex(), _splice(edited, text)))
    else:
        if not changes:
            raise Problem(409, "nothing_to_undo", "there is no change to undo")
        change = changes.pop()
        place, wanted = change.place, change.before
        if (place[0] == "stations" and place[1] not in shop.stations) or _setting_at(shop, place) != change.after:
            words = f"not undone, because the file has since been edited there: {change.text}"
            return Rewrite(original, original, words, _notes(changes), overtaken=True)
        start, end, old = change.splice
        untouched = fingerprint(text).hex() == change.saved_as
        edited = text[:start] + old + text[end:] if untouched else _edit(text, place, wanted)
        new = _checked(edited, path)
        words = f"undo, {_in_words(place, shop, new)}"
    if _setting_at(new, place) != wanted or _without_policies(new) != _without_policies(shop):
        raise Problem(409, "shop_file", f"{path}: is laid out in a way that cannot be edited from here; edit the file")
    return Rewrite(original, as_saved(edited, original), words, _notes(changes))


def tried_on(action: SetPolicy | SetCards, shop: Shop) -> tuple[Shop, str]:
    """The shop as the action would leave it, and the change in words. Nothing is saved."""
    place, wanted = _wanted(action, shop)
    tables = shop.as_data()
    table = tables["stations"][place[1]] if place[0] == "stations" else tables.setdefault("policies", {})
    table.pop(place[-1], None)
    if wanted is not None:
        table[place[-1]] = wanted
    new = build_shop(tables, shop.name)
    return new, _in_words(place, shop, new)


def _wanted(action: SetPolicy | SetCards, shop: Shop) -> tuple[list[str], Table | None]:
    return _policy(action, shop) if isinstance(action, SetPolicy) else _cards(action, shop)


def _notes(changes: list[Change]) -> dict[str, Any]:
    return {_NOTE: [asdict(change) for change in changes[-_MOST_UNDONE:]]}


def _policy(action: SetPolicy, shop: Shop) -> tuple[list[str], Table | None]:
    """A name keeps the parameters that the same policy has now. A table says everything."""
    if action.station is None:
        place, present = ["policies", action.kind], getattr(shop.policies, action.kind)
    elif action.kind != "dispatch":
        raise InputError(f"station: a station has a dispatch policy of its own, but no {action.kind} policy")
    elif action.station not in shop.stations:
        raise InputError(f"station: {unknown('station', action.station, shop.stations)}")
    else:
        place, present = ["stations", action.station, "dispatch"], shop.dispatch_at(action.station)
        if action.policy == "inherit":
            return place, None
    wanted = parse_policy(action.policy)
    is_table = not isinstance(action.policy, str) or action.policy.lstrip().startswith("{")
    return place, wanted if is_table else merged(present.model_dump(), wanted)


def _cards(action: SetCards, shop: Shop) -> tuple[list[str], Table]:
    setting = shop.policies.release.model_dump()
    cards = setting.get("cards")
    if cards is None:
        raise InputError(f"the release policy {setting['policy']} has no cards; set it to CONWIP:cards={action.cards}")
    if isinstance(cards, dict) != (action.product is not None):
        how = f"by product ({', '.join(cards)}), so name one" if isinstance(cards, dict) else "for the whole shop"
        raise InputError(f"product: cards are counted {how}")
    wanted = {**cards, action.product: action.cards} if isinstance(cards, dict) else action.cards
    return ["policies", "release"], {**setting, "cards": wanted}


def _setting_at(shop: Shop, place: list[str]) -> Table | None:
    setting = shop.stations[place[1]].dispatch if place[0] == "stations" else getattr(shop.policies, place[1])
    return None if setting is None else setting.model_dump()


def _in_words(place: list[str], old: Shop, new: Shop) -> str:
    if place[0] == "stations":
        return change_in_words(f"dispatch at {place[1]}", old.dispatch_at(place[1]), new.dispatch_at(place[1]))
    return change_in_words(place[1], getattr(old.policies, place[1]), getattr(new.policies, place[1]))


def _edit(text: str, place: list[str], setting: Table | None) -> str:
    try:
        if setting is not None:
            PolicySetting.model_validate(setting)
        return with_setting(text, place, setting)
    except (ValueError, TypeError, RecursionError):
        raise InputError('policy: must be a name, or a table such as {"policy": "CONWIP", "cards": 3}') from None


def _checked(text: str, path: Path) -> Shop:
    shop = parse_shop(text, path)
    load_policies(shop, path.name)
    return shop


def _without_policies(shop: Shop) -> Table:
    tables = shop.as_data()
    tables.pop("policies", None)
    for station in tables["stations"].values():
        station.pop("dispatch", None)
    return tables


def _splice(new: str, old: str) -> list[Any]:
    start = _shared_length(new, old)
    tail = _shared_length(new[start:][::-1], old[start:][::-1])
    return [start, len(new) - tail, old[start : len(old) - tail]]


def _shared_length(one: str, other: str) -> int:
    length = min(len(one), len(other))
    return next((index for index in range(length) if one[index] != other[index]), length)
