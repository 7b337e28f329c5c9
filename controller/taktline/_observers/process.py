"""The leader's end of one observer's process. Nothing here waits for it."""

import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import structlog

from taktline._journal.database import LEASE
from taktline._messages.cursor import Position
from taktline._observers import channel
from taktline._observers.channel import Permit, Progress
from taktline._settings import Settings
from taktline.hookspecs import Observer

log = structlog.get_logger()

_PERMIT = LEASE / 2  # seconds; less than is left of a lease at any time
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 60.0  # seconds before the process is started again


class ObserverProcess:
    def __init__(self, observer: Observer, position: Position, settings: Settings, shop: str) -> None:
        self.position = position
        self.in_hand: str | None = None  # the cursor of the row that it is to take next
        self.trouble: str | None = None  # why it does not get past `position`
        self._observer, self._settings, self._shop = observer, settings, shop
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._progress = Progress(*position)  # of the present process
        self._start_at, self._pause = 0.0, _FIRST_PAUSE

    def step(self, last_entry: int) -> None:
        now = time.monotonic()
        if self._running is None:
            if now >= self._start_at:
                self._start()
            return
        process, link = self._running
        status = process.poll()
        self._listen(link)
        began, timeout = self._progress.began, self._observer.timeout
        if status is not None:
            told = self._progress.trouble if began is None else None
            self._give_up(told or f"its process ended with status {status}")
        elif began is not None and now > began + timeout:
            self._give_up(f"it did not finish in {timeout:g} s")
        else:
            with suppress(OSError):  # the socket is full, while it does not read
                channel.send(link, Permit(last_entry, now + _PERMIT))

    def _start(self) -> None:
        setup = pickle.dumps((self._settings, self._shop, self._observer.name, self.position))  # it holds secrets
        self._progress = Progress(*self.position)
        try:
            ours, theirs = channel.pair()
            with theirs:
                ours.setblocking(False)
                command = [sys.executable, "-P", "-m", "taktline._observers", str(theirs.fileno()), str(len(setup))]
                # It exits when its stdin closes, however the daemon ends. Its own process group keeps Ctrl-C from it.
                process = subprocess.Popen(
                    command, bufsize=0, stdin=subprocess.PIPE, pass_fds=[theirs.fileno()], process_group=0
                )
            self._running = process, ours
            assert process.stdin is not None
            process.stdin.write(setup)
        except OSError as error:
            self._give_up(f"its process cannot be started: {error.strerror}")

    def _listen(self, link: socket.socket) -> None:
        if (message := channel.latest(link)) is None:
            return
        progress = self._progress = Progress(*message)
        if (position := Position(progress.entry, progress.row)) > self.position:
            self.position, self.trouble, self._pause = position, None, _FIRST_PAUSE
        self.in_hand = progress.in_hand
        if progress.trouble is not None:
            self._note(progress.trouble)

    def _note(self, trouble: str) -> None:
        if trouble != self.trouble:
            self.trouble = trouble
            log.warning("an observer failed, and tries again", observer=self._observer.name, cause=trouble)

    def _give_up(self, trouble: str) -> None:
        self.stop()
        self._note(trouble)
        self._start_at, self._pause = time.monotonic() + self._pause, min(2 * self._pause, _LONGEST_PAUSE)

    def stop(self) -> None:
        if self._running is None:
            return
        (process, link), self._running = self._running, None
        if process.returncode is None:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)  # with what it has started; subprocess reaps it later
        self._listen(link)
        link.close()
        if process.stdin is not None:
            process.stdin.close()
