"""One connection to an MQTT broker, driven by its owner's loop so that no message crosses a thread."""

import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from taktline._connectors.buffered import BufferedClient
from taktline._errors import InputError, TaktlineError
from taktline._settings import Settings

_KEEPALIVE = 30  # seconds
_ANSWER_WITHIN = 10.0
_SESSION_KEPT = 7 * 86400
_MOST_PER_POLL = 256


class Disconnected(TaktlineError):
    """The broker cannot be reached, refuses us, or has gone. Make a new Connection."""


class Connection:
    """Messages gather in `inbox`. With a `session` the broker queues them while we are away, until `acknowledge`."""

    def __init__(
        self,
        settings: Settings,
        client_id: str = "",
        *,
        session: bool = False,
        will: tuple[str, str | bytes] | None = None,
        retain_will: bool = True,
    ) -> None:
        broker = settings.broker
        if broker is None:
            raise InputError("--broker is required, such as mqtt://127.0.0.1:1883")
        self.inbox: deque[MQTTMessage] = deque()
        self.unconfirmed: dict[int, int] = {}  # the `mark` of each message that the broker has yet to confirm
        self._broker = broker
        self._session = session
        self._answer: list[ReasonCode] | None = None
        self._next_upkeep = 0.0

        version_5 = settings.mqtt_version == "5"
        client = self._client = BufferedClient(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else not session,
            protocol=MQTTv5 if version_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=session,
        )
        client.connect_timeout = 3
        client.max_inflight_messages = 20 if version_5 else 0  # a version 5 broker enforces a limit; paho ignores it
        client.on_socket_open = _send_without_delay
        client.on_message = lambda _client, _data, message: self.inbox.append(message)
        client.on_publish = lambda _client, _data, mid, _code, _properties: self.unconfirmed.pop(mid, None)  # type: ignore[assignment]
        client.on_connect = lambda _client, _data, _flags, code, _properties: self._hear([code])
        client.on_subscribe = lambda _client, _data, _mid, codes, _properties: self._hear(codes)
        if will is not None:
            client.will_set(*will, qos=1, retain=retain_will)
        _secure(client, settings)

        options: dict[str, Any] = {}
        if version_5:
            options = {"clean_start": not session, "properties": Properties(PacketTypes.CONNECT)}  # type: ignore[no-untyped-call]
            options["properties"].SessionExpiryInterval = _SESSION_KEPT if session else 0
        try:
            client.connect(*broker.address, keepalive=_KEEPALIVE, **options)
        except OSError as error:
            raise Disconnected(f"cannot reach the broker at {broker}: {error}") from None
        self._await_answer("the connection")

    def _hear(self, codes: list[ReasonCode]) -> None:
        self._answer = codes

    def _await_answer(self, request: str) -> None:
        try:
            self.wait_until(lambda: self._answer is not None, _ANSWER_WITHIN)
        except Disconnected:
            if not any(code.is_failure for code in self._answer or ()):
                raise
        codes, self._answer = self._answer, None
        refusals = ["no answer"] if codes is None else [str(code) for code in codes if code.is_failure]
        if refusals:
            self.close()
            raise Disconnected(f"the broker at {self._broker} refused {request}: {refusals[0]}")

    def subscribe(self, *topics: str, qos: int = 1) -> None:
        self._client.subscribe([(topic, qos) for topic in topics])
        self._await_answer(f"the subscription to {', '.join(topics)}")

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False, mark: int = 0, qos: int = 1) -> None:
        sent = self._client.publish(topic, payload, qos, retain)
        if qos:
            self.unconfirmed[sent.mid] = mark

    def in_one_write(self) -> AbstractContextManager[None]:
        """What is published and acknowledged inside goes to the broker together, at the end or at a `poll`."""
        return self._client.in_one_write()

    def acknowledge(self, message: MQTTMessage) -> None:
        if self._session:
            self._client.ack(message.mid, message.qos)

    def poll(self, timeout: float, wake: socket.socket | None = None) -> None:
        """Wait until something comes or `wake` is readable, and read what has come."""
        client = self._client
        for _ in range(_MOST_PER_POLL):
            link: Any = client.socket()
            if link is None:
                raise Disconnected(f"lost the connection to the broker at {self._broker}")
            if client.has_unsent or not client.has_unread:
                watched = [link] if wake is None else [link, wake]
                patience = 0 if client.has_unread else timeout
                readable, writable, _ = select.select(watched, [link] * client.has_unsent, [], patience)
                if writable:
                    client.loop_write()
                    client.flush()
                if not (link in readable or client.has_unread):
                    break
            client.loop_read()
            timeout = 0
            if client.socket() is None and self.inbox:
                return  # what was read comes first
        if (now := time.monotonic()) > self._next_upkeep:
            self._next_upkeep = now + 1
            client.loop_misc()

    def wait_until(self, condition: Callable[[], object], timeout: float) -> bool:
        deadline = time.monotonic() + timeout
        while not condition():
            if (left := deadline - time.monotonic()) <= 0:
                return False
            self.poll(min(left, 0.5))
        return True

    def close(self) -> None:
        """Let what is on its way arrive, and leave without setting off the will."""
        with suppress(Disconnected):
            self.wait_until(lambda: not self.unconfirmed, 2)
        self._client.disconnect()
        if (link := self._client.socket()) is not None:
            link.close()


def _send_without_delay(_client: Client, _data: object, link: Any) -> None:
    """Nagle's algorithm, met by delayed acknowledgements, would add 44 ms to every answer."""
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _secure(client: Client, settings: Settings) -> None:
    assert settings.broker is not None
    username, password = settings.username or settings.broker.username, settings.secret()
    if username:
        client.username_pw_set(username, password)
    elif password:
        raise InputError("a password for the broker needs --username")
    if not settings.broker.tls:
        if settings.ca_file or settings.cert_file:
            raise InputError(f"certificates are given, but {settings.broker} is not encrypted; write mqtts://")
        return
    place = f"--ca-file {settings.ca_file}"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file is not None:
            place = f"--cert-file {settings.cert_file}, --key-file {settings.key_file}"
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")  # never prompt
    except OSError as error:
        raise InputError(f"{place}: cannot be used: {error.strerror}") from None
    client.tls_set_context(context)
