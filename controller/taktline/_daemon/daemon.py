"""The process: it handles signals, stands by until it may lead, and then runs the main loop."""

import json
import select
import signal
import socket
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import structlog

from taktline._daemon import systemd
from taktline._daemon.behind import Behind
from taktline._daemon.handover import Handover
from taktline._daemon.intake import Receipt
from taktline._daemon.leadership import Leadership
from taktline._daemon.overlong import message_key
from taktline._daemon.shop_file import Configuration, ShopFile
from taktline._daemon.transaction import Participant
from taktline._engine.state.notices import Alarm
from taktline._errors import InputError, TaktlineError
from taktline._journal.database import Damaged, Database, Deposed, Unavailable
from taktline._journal.journal import open_database
from taktline._journal.locating import check_none_abandoned, find_data, leave_link
from taktline._journal.sqlite import Sqlite
from taktline._messages.events import Refusal
from taktline._mqtt.client import Message
from taktline._mqtt.embedded import embedded_broker
from taktline._mqtt.link import Rival
from taktline._policy.budget import Budget
from taktline._settings import Settings

log = structlog.get_logger()

Answer = TypeVar("Answer")

_TURN = 0.1  # seconds between rounds of upkeep
_PAUSE_AFTER_LEADING = 2.0  # seconds, for the journal to come back or a standby to accept a handover
_LONGEST_TRANSACTION = 0.5  # seconds, after which it takes no further message


class NotLeading(TaktlineError):
    """This daemon stands by, or has stopped deciding."""


class _EngineFault(Exception):
    """Our own bug, set off by one message. The state may be half changed."""


class Daemon:
    def __init__(self, path: Path, settings: Settings) -> None:
        self.settings = settings
        self.shop_file = ShopFile(path)
        self.leader: Leadership | None = None
        self.services: list[Callable[[Leadership], Participant]] = []  # each joins every leadership, after recovery
        self._embedded = settings.broker is None
        self._finds_data = "data" not in settings.model_fields_set
        self._wanted: Configuration | None = None
        self._name: str | None = None  # of the shop, as its file had it at the start
        self._complaint: str | None = None  # why the shop file cannot be used
        self._unstored: list[Alarm] = []
        self._stopping = self._hung_up = False
        self._calls: deque[tuple[Callable[[Leadership], Any], Future[Any]]] = deque()
        self._poisonous: set[str] = set()
        self._wake, self._waker = socket.socketpair()
        self._wake.setblocking(False)
        self._waker.setblocking(False)

    # For other threads

    def call(self, function: Callable[[Leadership], Answer]) -> Future[Answer]:
        """Run a function between two messages, when all that it can see is committed. It must be quick."""
        future: Future[Answer] = Future()
        self._calls.append((function, future))
        with suppress(BlockingIOError):
            self._waker.send(b"\0")
        return future

    def take(self, leader: Leadership, source: str, events: Sequence[Mapping[str, Any]]) -> Receipt | list[Receipt]:
        """Within a `call`: apply events as one message. The caller commits."""
        return self._receive(leader, source, json.dumps(list(events)).encode())

    # The process

    def run(self, *beside: Callable[["Daemon", str | None], AbstractContextManager[None]]) -> None:
        """Each of `beside` gets the daemon and the shop's name, if that is known, and lasts as long as the daemon."""
        self._listen_to_signals()
        with ExitStack() as stack:
            database = self._open()
            stack.callback(database.close)
            for service in beside:
                stack.enter_context(service(self, self._name))
            if self._embedded:
                broker = stack.enter_context(embedded_broker(self.settings.listen))
                self.settings = self.settings.model_copy(update={"broker": broker, "mqtt_version": "3.1.1"})
                log.warning("the embedded broker suits trials; run Mosquitto for a plant", broker=str(broker))
            state, handover = "", Handover(database)
            while not self._stopping:
                state = self._lead_or_wait(database, handover, state)
        log.info("stopped")

    def _listen_to_signals(self) -> None:
        def hear(number: int, _frame: object) -> None:
            self._hung_up |= number == signal.SIGHUP
            self._stopping |= number != signal.SIGHUP

        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, hear)
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)

    def _open(self) -> Database:
        """A bad shop file stops a first start. It must not keep a plant from coming back after a crash."""
        try:
            self._wanted = self.shop_file.read()
        except InputError as error:
            self._name = self.shop_file.name()
            if not self.shop_file.path.exists() or ("://" in self.settings.data and self._name is None):
                raise
            database = self._database()
            if not database.exists():
                raise
            self._complaint = str(error)
        else:
            self._name = self._wanted.shop.name
            database = self._database()
        if isinstance(database, Sqlite):
            database.try_to_lead()  # a second daemon on this folder ends here, before it takes any port
            if self._finds_data and not leave_link(self.shop_file.path, database.folder):
                log.warning("a start from another folder would not find the journal; name it with --data")
        log.info("journal", place=database.name)
        return database

    def _database(self) -> Database:
        if self._finds_data:
            data = find_data(self.shop_file.path, self._name)
            self.settings = self.settings.model_copy(update={"data": str(data)})
        return open_database(self.settings.data, self._name)

    def _lead_or_wait(self, database: Database, handover: Handover, previous: str) -> str:
        """Lead while it can, or wait a moment. Returns why it does not lead, which is logged when it changes."""
        try:
            check_none_abandoned(database)
            if database.try_to_lead():
                self._serve(database, handover)
                return ""
            database.set_failing(False)
            if self._name is not None and not self._embedded:
                handover.as_standby(self.settings, self._name)
            state, pause = "standing by: another daemon leads this shop", _TURN
            if state != previous:
                log.info(state)
        except (Deposed, Unavailable) as error:
            state = f"not deciding: {error}"
            pause = _TURN if type(error) is Deposed else _PAUSE_AFTER_LEADING
            if state != previous:
                log.error("stopped deciding", cause=str(error))
            database.set_failing(isinstance(error, Unavailable) and not self._stopping)
            database.close()
        except Behind as evidence:
            log.error("the journal is behind the plant, and begins a new epoch", cause=str(evidence))
            return ""
        except _EngineFault:
            log.exception("a message met a fault in taktline; recovering, and refusing that message")
            return ""
        systemd.notify(f"READY=1\nWATCHDOG=1\nSTATUS={state}")
        deadline = time.monotonic() + pause
        while not self._stopping and time.monotonic() < deadline:
            self._sleep(_TURN)
            self._answer_calls(None)
            self._follow_shop_file(None)
        return state

    def _serve(self, database: Database, handover: Handover) -> None:
        leader = Leadership(self.settings, database, self._wanted, session=not self._embedded, unstored=self._unstored)
        farewell: str | None = "stopped"
        try:
            leader.begin(self._wanted, self.services)
            if self._complaint is not None:
                leader.refuse_shop(self._complaint)
            self.leader, self._unstored = leader, []
            database.set_failing(False)
            self._answer_calls(leader)
            self._loop(leader, handover)
            systemd.notify("STOPPING=1")
            leader.stop()
        except (Behind, Deposed, Rival):
            farewell = None
            raise
        except (Damaged, Unavailable) as error:
            farewell = f"the journal failed, so nothing is decided or acknowledged: {error}"
            leader.alarms.sound("journal", leader.floor.shop.name, farewell)
            self._unstored = list(leader.alarms.standing.values())
            leader.link.status["alarm"] = asdict(leader.alarms.standing["journal", leader.floor.shop.name])
            raise
        finally:
            self.leader = None
            Budget.stop_timer()
            for participant in leader.participants:
                participant.close()
            leader.link.close(farewell)

    def _loop(self, leader: Leadership, handover: Handover) -> None:
        link = leader.link
        next_turn, turns, told = 0.0, 0, ""
        while not self._stopping:
            leader.end_if_behind()
            state = "online" if link.connection is not None or leader.connect() else f"not online: {link.trouble}"
            if state != told:
                systemd.notify(f"READY=1\nSTATUS={(told := state)}")
            timeout = max(0.0, min(leader.tick(), next_turn - time.monotonic()))
            messages = []
            if link.connection is None:
                self._sleep(timeout)
            elif messages := link.receive(timeout, self._wake):
                self._answer(leader, messages)
            leader.outbox.follow_broker()
            leader.end_if_behind()
            if self._calls or not messages:
                self._answer_calls(leader)
            if time.monotonic() >= next_turn:
                self._follow_shop_file(leader)
                leader.frequent_upkeep()
                handover.as_leader(lacks_broker=leader.broker_watch.is_lost)
                if turns % 10 == 0:
                    leader.slow_upkeep()
                    systemd.notify("WATCHDOG=1")
                next_turn, turns = time.monotonic() + _TURN, turns + 1

    def _answer(self, leader: Leadership, messages: list[tuple[str, Message]]) -> None:
        waiting = deque(messages)
        while waiting:
            began, answered = time.perf_counter(), []
            while waiting and time.perf_counter() < began + _LONGEST_TRANSACTION:
                source, message = waiting.popleft()
                answered.append((message, self._receive(leader, source, message.payload)))
            leader.intake.transaction.messages, leader.intake.transaction.began = len(answered), began
            connection = leader.link.connection
            with connection.sending_together() if connection and len(answered) > 1 else nullcontext():
                leader.commit()
                for message, receipt in answered:
                    leader.link.answer(message, receipt)
            if waiting:
                leader.journal.database.keep_lead()
                systemd.notify("WATCHDOG=1")

    def _receive(self, leader: Leadership, source: str, payload: bytes) -> Receipt | list[Receipt]:
        if self._poisonous and message_key(source, payload) in self._poisonous:
            leader.alarms.sound("internal", source, f"a message from {source} met a fault in taktline; the log has it")
            return leader.intake.refuse(source, payload, Refusal("internal", "this message met a fault in taktline"))
        if leader.overlong.knows(source, payload):
            text = "this message took so long that the daemon was stopped; send its events in smaller messages"
            leader.alarms.sound("overlong", source, f"a message from {source} is refused: {text}")
            return leader.intake.refuse(source, payload, Refusal("too_large", text))
        try:
            leader.overlong.begin(source, payload)
            return leader.intake.receive(source, payload)
        except TaktlineError:
            raise
        except Exception as error:  # the broker will bring it again, and it must not stop the plant for good
            self._poisonous.add(message_key(source, payload))
            raise _EngineFault from error

    def _sleep(self, timeout: float) -> None:
        select.select([self._wake], [], [], timeout)

    def _answer_calls(self, leader: Leadership | None) -> None:
        with suppress(BlockingIOError):
            self._wake.recv(4096)
        for _ in range(len(self._calls)):
            function, future = self._calls.popleft()
            if not future.set_running_or_notify_cancel():
                continue
            try:
                if leader is None:
                    raise NotLeading("this daemon is not deciding at the moment")
                future.set_result(function(leader))
            except (Damaged, Deposed, Unavailable, _EngineFault) as error:
                future.set_exception(NotLeading(f"this daemon has stopped deciding: {error}"))
                raise
            except Exception as error:
                future.set_exception(error)

    def _follow_shop_file(self, leader: Leadership | None) -> None:
        if not (self._hung_up or self.shop_file.watch.has_settled_change()):
            return
        self._hung_up = False
        try:
            wanted = self.shop_file.read()
            if self._wanted is not None and wanted.shop.name != self._wanted.shop.name:
                raise InputError(f"{self.shop_file.path}: name: cannot change while the daemon runs")
        except InputError as error:
            self._complaint = str(error)
            if leader is None:
                log.warning("the shop file is refused", cause=self._complaint)
            else:
                leader.refuse_shop(self._complaint)
            return
        self.adopt(leader, wanted)

    def adopt(self, leader: Leadership | None, wanted: Configuration) -> None:
        """Put into effect what has just been read from the shop file."""
        self._complaint = None
        if leader is None or leader.change_shop(wanted):
            self._wanted = wanted
