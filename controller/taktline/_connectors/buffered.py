"""A paho client that reads and writes in blocks.

paho makes three system calls to read a packet and one to write it, and each write wakes the broker. Under load that is
most of what a small message costs. Should paho ever drop the two socket methods that are overridden here, the buffers
stay empty and the client works as before.
"""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any

from paho.mqtt import __version__ as paho_version
from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

_BLOCK = 2**16  # bytes; more than a TLS record, so that a read leaves nothing decrypted behind
_SUCCESS = ReasonCode(PacketTypes.PUBACK)
_NO_PROPERTIES = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]


class BufferedClient(Client):
    """For one connection, driven by `loop_read` and `loop_write`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._received = BytesIO()
        self._unread = 0
        self._unsent = bytearray()
        self._gathering = False
        super().__init__(*arguments, **options)

    @property
    def has_unread(self) -> bool:
        """Whether `loop_read` has work that `select` cannot see."""
        link = self.socket()
        return self._unread > 0 or (isinstance(link, ssl.SSLSocket) and link.pending() > 0)

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent) or self.want_write()

    @contextmanager
    def in_one_write(self) -> Iterator[None]:
        self._gathering = True
        try:
            yield
        finally:
            self._gathering = False
            self.flush()

    def flush(self) -> None:
        """Send what the socket will take."""
        with suppress(OSError):  # it is full, or it is broken and the next read says so
            while self._unsent:
                del self._unsent[: super()._sock_send(self._unsent[:_BLOCK])]

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._unsent += buf
        if not self._gathering:
            self.flush()
        return len(buf)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self._unread:
            block = super()._sock_recv(max(bufsize, _BLOCK))
            self._received, self._unread = BytesIO(block), len(block)
        data = self._received.read(bufsize)
        self._unread -= len(data)
        return data

    if paho_version.startswith(("2.1.", "2.2.")):  # those whose insides this has been checked against

        def _handle_pubackcomp(self, cmd: Any) -> MQTTErrorCode:
            """paho builds two large tables for each acknowledgement, even a bare one that has only a number."""
            packet = self._in_packet["packet"]
            if cmd != "PUBACK" or len(packet) != 2:
                return super()._handle_pubackcomp(cmd)
            with self._out_message_mutex:
                if (mid := int.from_bytes(packet)) in self._out_messages:
                    return self._do_on_publish(mid, _SUCCESS, _NO_PROPERTIES)
            return MQTTErrorCode.MQTT_ERR_SUCCESS
