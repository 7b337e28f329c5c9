"""Giving events to a running daemon from a command, the way the contract asks of any sender."""

import json
import secrets
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from typing import Any

from taktline._connectors.mqtt import Connection
from taktline._errors import TaktlineError
from taktline._messages.topics import Topics
from taktline._messages.wire import encode
from taktline._settings import Broker, Settings
from taktline._shop.fields import topic_level

_PER_MESSAGE = 500
_RESEND_AFTER = 2.0  # seconds


def send_events(
    settings: Settings, shop: str, source: str, events: Sequence[Mapping[str, Any]], patience: float = 10.0
) -> list[dict[str, Any]]:
    """Returns a receipt for each event. Without a broker in the settings it uses the embedded one's address.

    A user's name takes the place of `source`, since a broker's access list lets a user write only under that.
    """
    broker = settings.broker or Broker(settings.listen)
    settings = settings.model_copy(update={"broker": broker})
    with suppress(ValueError):
        source = topic_level(settings.username or broker.username or source)
    topics, boot = Topics(settings.root, shop), secrets.token_hex(8)
    labelled = [{**event, "id": number, "boot": boot} for number, event in enumerate(events, 1)]
    receipts: list[dict[str, Any]] = []
    with closing(Connection(settings)) as connection:
        connection.subscribe(topics.receipts + source)

        def answered() -> bool:
            while connection.inbox:
                with suppress(ValueError, LookupError, TypeError):  # another sender's
                    found = json.loads(connection.inbox.popleft().payload)
                    if (found[0]["boot"], found[0]["id"]) == (boot, len(receipts) + 1):
                        receipts.extend(found)
                        return True
            return False

        while batch := labelled[len(receipts) : len(receipts) + _PER_MESSAGE]:
            for _ in range(max(1, round(patience / _RESEND_AFTER))):
                connection.publish(topics.events + source, encode(batch))
                if connection.wait_until(answered, _RESEND_AFTER):
                    break
            else:
                raise TaktlineError(
                    f"no daemon has answered for {patience:g} s at {settings.broker}, on {topics.events}{source}; "
                    f"{len(receipts)} of {len(events)} events have a receipt. Is `taktline run` running with this shop?"
                )
    return receipts
