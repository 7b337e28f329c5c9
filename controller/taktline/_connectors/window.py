"""The messages of one connection that the broker has yet to confirm."""

from collections import deque
from collections.abc import Callable
from itertools import count

_NUMBERS = 2**15  # the upper half of the packet identifiers; paho numbers its subscriptions from 1


class Window:
    """Sends them in order, and no more at a time than the broker allows."""

    def __init__(self, send: Callable[[bytes], None]) -> None:
        self.size = _NUMBERS
        self.marks: dict[int, int] = {}  # of each, the oldest first
        self._send = send
        self._serials = count()
        self._waiting: deque[tuple[int, int, bytes]] = deque()
        self._in_flight: dict[int, int] = {}  # the serial of each number

    def add(self, pack: Callable[[int], bytes], mark: int) -> None:
        """`pack` makes the packet, given its number."""
        serial = next(self._serials)
        number = _NUMBERS + serial % _NUMBERS
        self._waiting.append((number, serial, pack(number)))
        self.marks[serial] = mark
        self._send_waiting()

    def confirm(self, number: int) -> None:
        if number in self._in_flight:
            del self.marks[self._in_flight.pop(number)]
            self._send_waiting()

    def _send_waiting(self) -> None:
        waiting, in_flight = self._waiting, self._in_flight
        while waiting and len(in_flight) < self.size and waiting[0][0] not in in_flight:
            number, serial, packet = waiting.popleft()
            in_flight[number] = serial
            self._send(packet)
