"""The bytes of MQTT's PUBLISH and PUBACK, after sections 2.2, 3.3 and 3.4 of versions 3.1.1 and 5."""

from dataclasses import dataclass

PUBLISH, PUBACK = 0x30, 0x40  # first bytes; a PUBLISH adds 8 for a duplicate, twice its QoS, and 1 to be retained
KNOWN = frozenset([PUBACK, *(PUBLISH | flags for flags in range(16) if not flags & 4)])  # all but QoS 2
PINGRESP = b"\xd0\0"
LONGEST_TOPIC = 65_535  # bytes
_LONGEST_BODY = 2**28 - 1


class Malformed(Exception):
    """The other end does not speak MQTT."""


@dataclass(slots=True)
class Message:
    topic: str
    payload: bytes
    retain: bool
    number: int  # the packet identifier, by which it is acknowledged; 0 at QoS 0


def publish(topic: str, payload: bytes, retain: bool, number: int, version_5: bool) -> bytes:
    """At QoS 1, or with `number` 0 at QoS 0."""
    name = topic.encode()
    if not 0 < len(name) <= LONGEST_TOPIC or "+" in topic or "#" in topic:
        raise ValueError(f"cannot publish on the topic {topic[:100]!r}")
    head = len(name).to_bytes(2) + name + (number.to_bytes(2) if number else b"") + b"\0" * version_5  # no properties
    if (length := len(head) + len(payload)) > _LONGEST_BODY:
        raise ValueError(f"cannot publish {len(payload)} bytes in one message")
    fixed = [PUBLISH | bool(number) << 1 | retain]
    while length > 127:
        fixed.append(length & 127 | 128)
        length >>= 7
    return bytes([*fixed, length]) + head + payload


def acknowledgement(number: int) -> bytes:
    return bytes([PUBACK, 2]) + number.to_bytes(2)


def take_whole(received: bytearray) -> list[tuple[bytes, int]]:
    """Remove the complete packets from the front. Each comes with the place where its body begins."""
    packets, start = [], 0
    while found := _read_length(received, start + 1):
        length, body = found
        if body + length > len(received):
            break
        packets.append((bytes(received[start : body + length]), body - start))
        start = body + length
    del received[:start]
    return packets


def message_in(packet: bytes, body: int, version_5: bool) -> Message:
    """That of a PUBLISH at QoS 0 or 1."""
    qos = packet[0] >> 1 & 1
    after_topic = body + 2 + int.from_bytes(packet[body : body + 2])
    payload = after_topic + 2 * qos
    number = int.from_bytes(packet[after_topic:payload])
    if version_5:
        length, properties = _read_length(packet, payload) or (1, len(packet))  # without a length it is cut short
        payload = properties + length
    if payload > len(packet):
        raise Malformed("it sent a message that is cut short")
    return Message(
        packet[body + 2 : after_topic].decode(errors="replace"), packet[payload:], bool(packet[0] & 1), number
    )


def refusal_in(packet: bytes, body: int) -> int | None:
    """The reason code of a PUBACK by which a version 5 broker says that it has dropped the message."""
    return packet[body + 2] if len(packet) > body + 2 and packet[body + 2] >= 0x80 else None


def _read_length(data: bytes | bytearray, start: int) -> tuple[int, int] | None:
    """A number in one to four bytes of seven bits, and the place after it. None if it is incomplete."""
    length = shift = 0
    for place in range(start, len(data)):
        length |= (data[place] & 127) << shift
        if data[place] < 128:
            return length, place + 1
        if (shift := shift + 7) > 21:
            raise Malformed("it sent a length of more than four bytes")
    return None
