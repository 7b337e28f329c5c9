"""One connection to an MQTT broker, driven by its owner's loop so that no message crosses a thread."""

import secrets
import select
import socket
import ssl
import struct
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, NoReturn

from paho.mqtt import MQTTException
from paho.mqtt.client import Client, MQTTMessage, MQTTv5, MQTTv311
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from taktline._errors import InputError, TaktlineError
from taktline._mqtt.login import set_login
from taktline._mqtt.reasons import UNSUPPORTED_VERSION, in_words
from taktline._settings import Address, Settings

# The keep-alive is how long the broker bears with us, which a large message may need. We bear with it for much less.
_KEEPALIVE = 30  # seconds
_PING_AFTER = 2.0  # seconds of silence
_ANSWER_WITHIN = 5.0
_OFFER_STANDS = 2.0  # seconds for which version 5 is offered to a broker that may not understand it
_PING = b"\xc0\x00"  # PINGREQ, which paho sends only at the keep-alive
_SESSION_KEPT = 7 * 86400
_PACKETS_PER_POLL = 256
_MOST_IN_FLIGHT = 2**15  # half of the packet identifiers, so that none is reused too soon
_LARGEST_PACKET = 2**28 - 1  # bytes
_LONGEST_HEADER = 10  # bytes of a PUBLISH packet beside its topic and payload
LONGEST_TOPIC = 65_535  # bytes

_speak_version_5: set[Address] = set()  # so that their silence is not taken for ignorance of it


@dataclass(slots=True)
class Message:
    topic: str
    payload: bytes
    retain: bool
    number: int  # the packet identifier, by which it is acknowledged
    qos: int
    is_repeat: bool


@dataclass(slots=True)
class Outgoing:
    topic: str
    payload: bytes
    retain: bool = False
    mark: int = 0  # by which its sender knows it

    @property
    def size(self) -> int:
        return len(self.topic.encode()) + len(self.payload) + _LONGEST_HEADER


class Disconnected(TaktlineError):
    """The broker cannot be reached, refuses us, or has gone. Make a new Connection."""


class Connection:
    """Messages gather in `inbox`. With a `session` the broker queues them while we are away, until `acknowledge`.

    Unless the settings name a version it speaks MQTT 5 if the broker does, since only then is it told of refusals.
    """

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
        self.inbox: deque[Message] = deque()
        self.unconfirmed: dict[int, int] = {}  # the `mark` of each message that the broker has yet to confirm, in order
        self.on_refusal: Callable[[Outgoing, str], None] = lambda message, cause: None
        self.largest_packet = _LARGEST_PACKET  # as the broker has announced it
        self.largest_taken = 0  # bytes; the largest payload that the broker has confirmed or delivered
        self.one_at_a_time = False  # whether a message waits until the one before is confirmed
        self._broker = broker
        self._session = session
        self._serials = count()
        self._waiting: deque[tuple[int, Outgoing] | Message] = deque()  # to be published or acknowledged, in turn
        self._in_flight: dict[int, tuple[int, Outgoing]] = {}  # by packet identifier, each with its serial
        self._most_in_flight = _MOST_IN_FLIGHT
        self._highest_qos = 1
        self._is_gathering = False

        client_id = client_id or "taktline" + secrets.token_hex(7)  # a broker need not take an empty one
        self.version = settings.mqtt_version or "5"
        is_offer = settings.mqtt_version is None and broker.address not in _speak_version_5
        self._open(settings, client_id, will, retain_will)
        codes = self._wait_for_answer(_OFFER_STANDS if is_offer else _ANSWER_WITHIN)
        if settings.mqtt_version is None and (codes[0] == UNSUPPORTED_VERSION if codes else is_offer):
            self._close_socket()
            self.version = "3.1.1"
            self._open(settings, client_id, will, retain_will)
            codes = self._wait_for_answer(_ANSWER_WITHIN)
        self._require(codes, "the connection")
        self._is_accepted = True
        if self.version == "5":
            _speak_version_5.add(broker.address)

    def _open(self, settings: Settings, client_id: str, will: tuple[str, str | bytes] | None, retain: bool) -> None:
        self._answer: list[ReasonCode] | None = None
        self._loss: str | None = None  # why the connection has ended
        self._is_accepted = False
        self._next_upkeep = 0.0
        self._pinged_at: float | None = None
        self.heard_at = time.monotonic()
        version_5 = self.version == "5"
        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else not self._session,
            protocol=MQTTv5 if version_5 else MQTTv311,
            reconnect_on_failure=False,
            manual_ack=self._session,
        )
        client.max_inflight_messages = 0  # paho's limit is fixed before the broker has named its own
        client.connect_timeout = 3
        client.on_socket_open = _send_without_delay
        client.on_message, client.on_publish = self._hear_message, self._hear_confirmation
        client.on_connect = lambda _client, _data, _flags, code, properties: self._hear_terms(code, properties)
        client.on_subscribe = lambda _client, _data, _mid, codes, _properties: self._hear(codes)
        client.on_disconnect = lambda _client, _data, flags, code, _properties: self._hear_end(flags, code)
        if will is not None:
            client.will_set(*will, qos=1, retain=retain)
        set_login(client, settings)

        options: dict[str, Any] = {"clean_start": not self._session} if version_5 else {}
        if version_5 and self._session:
            options["properties"] = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            options["properties"].SessionExpiryInterval = _SESSION_KEPT
            options["properties"].ReceiveMaximum = _PACKETS_PER_POLL  # Mosquitto's own 20 make small transactions
        try:
            client.connect(*self._broker.address, keepalive=_KEEPALIVE, **options)
        except OSError as error:
            raise Disconnected(f"cannot reach the broker at {self._broker}: {error}") from None

    # What the broker says

    def _hear_terms(self, code: ReasonCode, properties: Properties | None) -> None:
        self._most_in_flight = min(_MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", _MOST_IN_FLIGHT))
        self.largest_packet = getattr(properties, "MaximumPacketSize", _LARGEST_PACKET)
        self._highest_qos = getattr(properties, "MaximumQoS", 1)
        self._hear([code])

    def _hear_message(self, _client: Client, _data: object, message: MQTTMessage) -> None:
        payload = bytes(message.payload)
        if len(payload) > self.largest_taken:
            self.largest_taken = len(payload)
        self.inbox.append(Message(message.topic, payload, message.retain, message.mid, message.qos, message.dup))

    def _hear_confirmation(self, _client: Client, _data: object, number: int, code: ReasonCode, _more: object) -> None:
        if number in self._in_flight:
            serial, message = self._in_flight.pop(number)
            del self.unconfirmed[serial]
            if code.is_failure:
                self.on_refusal(message, in_words(code))
            elif len(message.payload) > self.largest_taken:
                self.largest_taken = len(message.payload)

    def _hear_end(self, flags: Any, code: ReasonCode) -> None:
        if flags.is_disconnect_packet_from_server and code.is_failure:
            self._loss = f"the broker at {self._broker} closed the connection: {in_words(code)}"

    def _hear(self, codes: list[ReasonCode]) -> None:
        self._answer = codes

    def _wait_for_answer(self, timeout: float) -> list[ReasonCode] | None:
        with suppress(Disconnected):  # `_loss` has the cause
            self.wait_until(lambda: self._answer is not None, timeout)
        codes, self._answer = self._answer, None
        return codes

    def _require(self, codes: list[ReasonCode] | None, request: str) -> None:
        if codes is None:
            self._give_up(self._loss or f"the broker at {self._broker} does not answer")
        if refusals := [code for code in codes if code.is_failure]:
            self.close()
            raise Disconnected(f"the broker at {self._broker} refused {request}: {in_words(refusals[0])}")

    # What its owner does

    def subscribe(self, *topics: str, qos: int = 1) -> None:
        self._client.subscribe([(topic, qos) for topic in topics])
        self._require(self._wait_for_answer(_ANSWER_WITHIN), f"the subscription to {', '.join(topics)}")

    def publish(self, topic: str, payload: str | bytes, *, retain: bool = False, mark: int = 0, qos: int = 1) -> None:
        self.send(Outgoing(topic, payload.encode() if isinstance(payload, str) else payload, retain, mark), qos)

    def send(self, message: Outgoing, qos: int = 1) -> None:
        if message.size > self.largest_packet:
            self.on_refusal(message, f"it takes no packet above {self.largest_packet:,} bytes")
        elif qos and self._highest_qos:
            self.unconfirmed[serial := next(self._serials)] = message.mark
            self._waiting.append((serial, message))
            if not self._is_gathering:
                self._send_waiting()
        else:
            self._client.publish(message.topic, message.payload, 0, message.retain)

    def acknowledge(self, message: Message) -> None:
        """It follows what was published before, so that the broker brings a message again whose answer is lost."""
        if self._session:
            self._waiting.append(message)
            if not self._is_gathering:
                self._send_waiting()

    def _send_waiting(self) -> None:
        waiting, room = self._waiting, 1 if self.one_at_a_time else self._most_in_flight
        while waiting:
            if isinstance(first := waiting[0], Message):
                self._client.ack(first.number, first.qos)
            elif len(self._in_flight) < room:
                message = first[1]
                self._in_flight[self._client.publish(message.topic, message.payload, 1, message.retain).mid] = first
            else:
                return
            waiting.popleft()

    @contextmanager
    def sending_together(self) -> Iterator[None]:
        """What is published and acknowledged within goes out at the end."""
        self._is_gathering = True
        try:
            yield
        finally:
            self._is_gathering = False
            self._send_joined()

    def _send_joined(self) -> None:
        """paho sends each packet by itself. Linux can join them, which spares both sides most of their work."""
        self._hold_back(True)
        self._send_waiting()
        self._hold_back(False)

    def _hold_back(self, is_on: bool) -> None:
        link: Any = self._client.socket()
        if link is not None and sys.platform == "linux":
            with suppress(OSError):  # it is closed, which the next poll finds
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, is_on)

    @property
    def is_backed_up(self) -> bool:
        """Whether messages wait for room among those in flight."""
        return bool(self._waiting)

    @property
    def in_flight(self) -> list[Outgoing]:
        return [message for _, message in self._in_flight.values()]

    def poll(self, timeout: float, wake: socket.socket | None = None) -> None:
        """Wait until something comes or `wake` is readable, and read what has come."""
        client, link = self._client, self._link()
        decrypted = isinstance(link, ssl.SSLSocket) and link.pending() > 0  # which select cannot see
        watched = [link] if wake is None else [link, wake]
        readable, writable, _ = select.select(watched, [link] * client.want_write(), [], 0 if decrypted else timeout)
        if writable:  # the socket was full, so the broker has taken some of it
            client.loop_write()
        if has_come := decrypted or link in readable:
            self._read()
        if not self.inbox:  # what was read comes before the news of a loss
            self._link()
        if self._waiting:
            self._send_joined()
        now = time.monotonic()
        if has_come or writable:
            self.heard_at, self._pinged_at = now, None
        elif self._is_accepted and now > self.heard_at + _PING_AFTER:
            self._ping(link, now)
        if now > self._next_upkeep:
            self._next_upkeep = now + 1
            client.loop_misc()

    def _link(self) -> Any:
        if (link := self._client.socket()) is None or self._loss:
            self._give_up(self._loss or f"lost the connection to the broker at {self._broker}")
        return link

    def _ping(self, link: socket.socket, now: float) -> None:
        """The time counts from the ping, so that a pause of our own is not blamed on the broker."""
        if self._pinged_at is None:
            self._pinged_at = now
            if not self._client.want_write():  # or it would land within a packet
                with suppress(OSError):
                    link.send(_PING)
        elif now > self._pinged_at + _ANSWER_WITHIN:
            self._give_up(f"the broker at {self._broker} does not answer")

    def _read(self) -> None:
        """Until a try brings neither a message nor a confirmation, which costs less than asking before each."""
        try:
            for _ in range(_PACKETS_PER_POLL):
                messages, in_flight = len(self.inbox), len(self._in_flight)
                self._client.loop_read()
                if len(self.inbox) == messages and len(self._in_flight) == in_flight:
                    return
        except (struct.error, MQTTException, ValueError, LookupError) as error:
            self._give_up(f"left the broker at {self._broker}, which sent a broken packet: {error}")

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
        self._close_socket()

    def _give_up(self, cause: str) -> NoReturn:
        """Without a farewell, so that the broker publishes the will."""
        self._loss = cause
        self._close_socket()
        raise Disconnected(cause) from None

    def _close_socket(self) -> None:
        if (link := self._client.socket()) is not None:
            link.close()


def _send_without_delay(_client: Client, _data: object, link: Any) -> None:
    """Nagle's algorithm, met by delayed acknowledgements, would add 44 ms to every answer."""
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
