"""Messages on the wire. The bytes that are expected come from the OASIS standards for MQTT 3.1.1 and 5."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from paho.mqtt import publish
from paho.mqtt.client import MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from rig.waiting import PATIENCE, wait_for
from taktline._connectors import mqtt, packets
from taktline._connectors.mqtt import Connection, Disconnected
from taktline._connectors.window import Window
from taktline._settings import Settings

A_B = "00 03 61 2f 62"  # the topic a/b, as in the standards' example
LENGTHS = {
    127: "7f",
    128: "80 01",
    16_383: "ff 7f",
    16_384: "80 80 01",
    2_097_151: "ff ff 7f",
    2_097_152: "80 80 80 01",
}


@pytest.mark.parametrize(
    ("retain", "number", "version_5", "expected"),
    [
        (False, 10, False, f"32 08 {A_B} 00 0a 78"),
        (True, 10, True, f"33 09 {A_B} 00 0a 00 78"),
        (False, 0, False, f"30 06 {A_B} 78"),
        (True, 0, True, f"31 07 {A_B} 00 78"),
    ],
)
def test_a_message_has_the_standard_form(retain, number, version_5, expected):
    assert packets.publish("a/b", b"x", retain, number, version_5).hex(" ") == expected
    assert packets.message_in(bytes.fromhex(expected), 2, version_5) == packets.Message("a/b", b"x", retain, number)


@pytest.mark.parametrize(("length", "written"), LENGTHS.items())
def test_a_length_takes_another_byte_at_the_standard_limits(length, written):
    packet = bytes.fromhex(f"30 {written} {A_B}") + bytes(length - 5)
    assert packets.publish("a/b", bytes(length - 5), False, 0, False) == packet
    assert packets.take_whole(bytearray(packet)) == [(packet, len(packet) - length)]


def test_packets_come_out_whole_wherever_the_stream_is_cut():
    sent = [bytes.fromhex(each) for each in ("d0 00", f"30 80 01 {A_B}" + " ff" * 123, "40 02 00 0a", "d0 00")]
    stream = b"".join(sent)
    for cut in range(len(stream) + 1):
        received = bytearray(stream[:cut])
        found = packets.take_whole(received)
        received += stream[cut:]
        assert [packet for packet, _ in found + packets.take_whole(received)] == sent
        assert not received


@pytest.mark.parametrize("topic", ["", "a/+", "a/#", "ä" * 32_768])
def test_nothing_is_published_on_a_topic_that_the_standard_forbids(topic):
    with pytest.raises(ValueError, match="cannot publish on the topic"):
        packets.publish(topic, b"", False, 1, False)


def test_a_number_is_not_used_again_until_the_broker_has_confirmed_it():
    sent = []
    window = Window(sent.append)
    for mark in range(70_000):
        window.add(lambda number, mark=mark: (number, mark), mark)
    for number, _ in sent[1:]:
        window.confirm(number)
    assert len(sent) == len(dict(sent)) < 65_536
    assert next(iter(window.marks.values())) == 0

    window.confirm(sent[0][0])
    for place in range(len(dict(sent)), 70_000):
        window.confirm(sent[place][0])
    assert ([mark for _, mark in sent], window.marks) == (list(range(70_000)), {})
    assert all(0 < number < 65_536 for number, _ in sent)


@pytest.mark.parametrize("version", ["3.1.1", "5"])
@pytest.mark.parametrize("qos", [0, 1, 2])
def test_a_message_from_paho_with_properties_arrives_as_it_was_sent(mosquitto, version, qos):
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty, properties.ContentType = ("line", "x" * 200), "text/plain"
    with closing(Connection(Settings(broker=mosquitto.url, mqtt_version=version))) as connection:
        connection.subscribe("größe/#")
        message = {"topic": "größe/1", "payload": b"\0\xff", "qos": qos, "properties": properties}
        publish.multiple([message], "127.0.0.1", mosquitto.port, protocol=MQTTv5)
        assert connection.wait_until(lambda: connection.inbox, PATIENCE)
    assert [(each.topic, each.payload, bool(each.number)) for each in connection.inbox] == [
        ("größe/1", b"\0\xff", qos > 0)
    ]


class Script:
    """A broker that the test plays, byte by byte."""

    def __init__(self, stack, connack, **options):
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        server.settimeout(PATIENCE)
        version = "3.1.1" if connack.startswith("20 02") else "5"
        settings = Settings(broker=f"mqtt://127.0.0.1:{server.getsockname()[1]}", mqtt_version=version)
        with ThreadPoolExecutor() as pool:
            connecting = pool.submit(Connection, settings, "tested", **options)
            self.link = stack.enter_context(server.accept()[0])
            assert self.link.recv(1000)[0] == 0x10
            self.say(connack)
            self.connection = connecting.result()
        stack.callback(self.connection._client.abandon)

    def say(self, packet):
        self.link.sendall(bytes.fromhex(packet))

    def heard(self):
        """All that the client has sent since the last time. Loopback delivers as it is written."""
        try:
            return self.link.recv(1000, socket.MSG_DONTWAIT).hex(" ")
        except BlockingIOError:
            return None


@pytest.fixture
def script():
    with ExitStack() as stack:
        yield lambda connack="20 02 00 00", **options: Script(stack, connack, **options)


def test_no_more_messages_are_in_flight_than_a_version_5_broker_asks_for(script):
    broker = script("20 06 00 00 03 21 00 02")  # Receive Maximum 2
    for mark in (1, 2, 3):
        broker.connection.publish("a/b", bytes([mark]), mark=mark)
    assert broker.heard() == f"32 09 {A_B} 80 00 00 01 32 09 {A_B} 80 01 00 02"

    broker.say("40 03 80 00 10")  # with the reason "no matching subscribers"
    assert broker.connection.wait_until(lambda: list(broker.connection.unconfirmed.values()) == [2, 3], PATIENCE)
    assert broker.heard() == f"32 09 {A_B} 80 02 00 03"


@pytest.mark.parametrize("session", [False, True])
def test_a_message_is_acknowledged_once_and_in_a_session_only_when_its_owner_says_so(script, session):
    broker = script(session=session)
    broker.say(f"3a 08 {A_B} 00 0a 78")  # marked as a duplicate
    assert broker.connection.wait_until(lambda: broker.connection.inbox, PATIENCE)
    at_once = broker.heard()
    broker.connection.acknowledge(broker.connection.inbox[0])
    assert (at_once, broker.heard()) == ((None, "40 02 00 0a") if session else ("40 02 00 0a", None))


def test_messages_at_qos_2_are_taken_from_a_broker_that_does_not_lower_it(script):
    broker = script(session=True)
    broker.say(f"34 08 {A_B} 00 0a 78 34 08 {A_B} 00 0b 79 62 02 00 0a 62 02 00 0b")
    assert broker.connection.wait_until(lambda: len(broker.connection.inbox) == 2, PATIENCE)
    broker.connection.acknowledge(broker.connection.inbox[0])
    assert [(each.topic, each.payload) for each in broker.connection.inbox] == [("a/b", b"x"), ("a/b", b"y")]
    assert broker.heard() == "50 02 00 0a 50 02 00 0b 70 02 00 0a 70 02 00 0b"


@pytest.mark.parametrize("packet", ["30 ff ff ff ff 01", "32 03 00 09 61", f"32 06 {A_B} 00", "f0 00"])
def test_a_broken_packet_ends_the_connection_without_a_farewell(script, packet):
    broker = script()
    broker.say(packet)
    with pytest.raises(Disconnected):
        broker.connection.wait_until(lambda: False, PATIENCE)
    assert (broker.heard(), list(broker.connection.inbox)) == ("", [])


def test_the_connection_is_kept_alive(script, monkeypatch):
    monkeypatch.setattr(mqtt, "_KEEPALIVE", 1)
    broker, heard = script(), []
    for _ in range(2):  # the second ping comes only if the first answer was understood
        assert broker.connection.wait_until(lambda: heard.append(broker.heard()) or heard[-1], PATIENCE)
        assert heard[-1] == "c0 00"
        broker.say("d0 00")


def test_a_broker_that_answers_no_ping_is_left_only_once_it_sends_nothing_else(script, monkeypatch):
    monkeypatch.setattr(mqtt, "_KEEPALIVE", 1)
    broker, pings = script(), []

    def pinged_twice():
        pings.extend(filter(None, [broker.heard()]))
        broker.say(f"30 06 {A_B} 78")
        return len(pings) == 2

    wait_for(lambda: pinged_twice() or broker.connection.poll(0))
    assert pings == ["c0 00"] * 2
    with pytest.raises(Disconnected):
        broker.connection.wait_until(lambda: False, PATIENCE)
