"""Events as JSON: the one place where what the network sends is validated."""

import json
from codecs import BOM_UTF8
from functools import cache
from math import isfinite
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import PydanticSerializationError, to_json

from taktline._errors import clip, problems, unknown
from taktline._messages.events import EVENT_TYPES, Event, Refusal
from taktline._shop.fields import FROM_THE_PLANT, LONGEST_NAME, parse_timestamp

LARGEST_MESSAGE = 16 * 2**20  # bytes
LONGEST_ARRAY = 100_000  # events in one message
DEEPEST_NESTING = 32


def encode(data: object) -> str:
    """Compact JSON in ASCII, several times as fast as `json` writes it."""
    try:
        return to_json(data, ensure_ascii=True).decode()
    except PydanticSerializationError:  # half a surrogate pair, which only an escape can hold
        return json.dumps(data, separators=(",", ":"))


def parse_message(payload: bytes) -> Any:
    """Read one event or an array of them. Raises Refusal if the message as a whole cannot be read."""
    if len(payload) > LARGEST_MESSAGE:
        raise Refusal("too_large", f"a message has at most {LARGEST_MESSAGE} bytes, and this has {len(payload)}")
    try:
        # PLCs pad fixed-length strings with NUL.
        message = json.loads(payload.removeprefix(BOM_UTF8).decode().rstrip("\0"))
    except UnicodeDecodeError as error:
        raise Refusal("malformed", f"the message is not UTF-8 (at byte {error.start})") from None
    except ValueError as error:
        raise Refusal("malformed", f"the message is not JSON: {error}") from None
    except RecursionError:
        raise _too_deep() from None
    if isinstance(message, list) and len(message) > LONGEST_ARRAY:
        raise Refusal("too_large", f"an array has at most {LONGEST_ARRAY} events, and this has {len(message)}")
    if payload.count(b"[") + payload.count(b"{") > DEEPEST_NESTING:
        _check_depth(message)
    return message


def _check_depth(message: Any) -> None:
    level = [message]
    for _ in range(DEEPEST_NESTING):
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
            if isinstance(child, dict | list)
        ]
        if not level:
            return
    raise _too_deep()


def _too_deep() -> Refusal:
    return Refusal("too_large", f"a message is nested at most {DEEPEST_NESTING} levels deep")


def label(data: Any, key: str) -> str | float | None:
    """An event's `id` or `boot`, or None if it has none that a receipt can repeat."""
    value = data.get(key) if isinstance(data, dict) else None
    if type(value) is int or (type(value) is str and len(value) <= LONGEST_NAME):
        return value
    if type(value) is float and (value.is_integer() or (key == "boot" and isfinite(value))):
        return value  # some senders write every number with a point, and a time of starting makes a good `boot`
    return None


def parse_event(data: Any) -> tuple[Event, float | None]:
    """Validate one event and return it with its `at`. A field that is null counts as absent."""
    if not isinstance(data, dict):
        raise Refusal("malformed", f"an event is a JSON object, not {clip(data)}")
    kind = data.get("type")
    if kind is None:
        raise Refusal("malformed", "type: is required")
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        raise Refusal("unknown_type", unknown("event type", kind, EVENT_TYPES))
    if None in data.values():
        data = {key: value for key, value in data.items() if value is not None}
    for key in ("id", "boot"):
        if key in data and label(data, key) is None:
            number = "an integer" if key == "id" else "a number"
            raise Refusal("invalid", f"{key}: must be {number} or text of at most {LONGEST_NAME} characters")
    try:
        event = _adapter(kind).validate_python(data, context=FROM_THE_PLANT)
    except ValidationError as error:
        raise Refusal("invalid", "; ".join(problems(error)[:5])) from None
    try:
        return event, parse_timestamp(data["at"]) if "at" in data else None
    except ValueError as error:
        raise Refusal("invalid", f"at: {error}") from None


def event_to_data(event: Event) -> dict[str, Any]:
    fields = _adapter(event.type).dump_python(event, mode="json", by_alias=True, exclude_defaults=True)
    return {"type": event.type, **fields}


@cache
def _adapter(kind: str) -> TypeAdapter[Event]:
    return TypeAdapter(EVENT_TYPES[kind])
