"""A paho client that reads and writes in blocks, and leaves messages and their acknowledgements to its owner.

paho connects, subscribes and keeps the connection alive. For each message it would make several system calls, build a
lock and keep a copy to send again. That takes a seventh of the time from an event to its decision, and the journal
already has what must be sent again.
"""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from paho.mqtt.client import Client

from taktline._connectors import packets

_BLOCK = 2**15  # bytes; more than a TLS record, so that a read leaves nothing decrypted behind


class BufferedClient(Client):
    """For one connection. It replaces the two methods by which paho uses its socket."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self._received = bytearray()  # the beginning of a packet
        self._for_paho = BytesIO()
        self._has_ended = self._has_heard = False
        self._unsent = bytearray()
        self._gathering = False
        super().__init__(*arguments, **options)

    @property
    def has_unread(self) -> bool:
        """Whether `read` has work that `select` cannot see."""
        link = self.socket()
        return isinstance(link, ssl.SSLSocket) and link.pending() > 0

    @property
    def has_unsent(self) -> bool:
        return bool(self._unsent) or self.want_write()

    def read(self) -> Iterator[tuple[bytes, int]]:
        """Read one block. Yields the `packets.KNOWN` as `packets.take_whole` does, and gives paho the rest."""
        try:
            block = super()._sock_recv(_BLOCK)
        except BlockingIOError:
            return
        except OSError:
            block = b""
        if not block:
            self.abandon()
        self._received += block
        self._has_heard = True
        for packet, body in packets.take_whole(self._received):
            if packet[0] in packets.KNOWN:
                yield packet, body
            else:
                self._pass_on(packet)

    def abandon(self) -> None:
        """Close without a farewell, so that the broker publishes the will."""
        self._has_ended = True
        self._pass_on(b"")

    def keep_alive(self) -> None:
        """About once a second. Whatever has come counts as the answer to a ping, which may be far behind it."""
        if self._has_heard:
            self._has_heard = False
            self._pass_on(packets.PINGRESP)
        self.loop_misc()

    def send(self, packet: bytes | bytearray) -> None:
        self._unsent += packet
        if not self._gathering:
            self.flush()

    @contextmanager
    def in_one_write(self) -> Iterator[None]:
        outer, self._gathering = self._gathering, True
        try:
            yield
        finally:
            self._gathering = outer
            if not outer:
                self.flush()

    def flush(self) -> None:
        """Send what the socket will take."""
        try:
            while self._unsent:
                del self._unsent[: super()._sock_send(self._unsent[:_BLOCK])]
        except OSError:  # it is full, or it is broken and the next read says so
            return

    def _pass_on(self, packet: bytes) -> None:
        self._for_paho = BytesIO(packet)
        self.loop_read()

    def _sock_recv(self, bufsize: int) -> bytes:
        if (data := self._for_paho.read(bufsize)) or self._has_ended:
            return data
        raise BlockingIOError

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self.send(buf)
        return len(buf)
