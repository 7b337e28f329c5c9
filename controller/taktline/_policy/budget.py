"""A time limit on code that is not ours, which also keeps it from ending the process by what it raises."""

import signal
import sys
import threading
from contextlib import AbstractContextManager, nullcontext
from time import monotonic
from types import FrameType
from typing import Any

_AGAIN_EVERY = 0.05  # seconds; for code that catches the first interruption


class PolicyTimeout(BaseException):
    """Not an Exception, so that a policy's own `except Exception` cannot swallow it."""


class _Timer:
    """The one that a process has."""

    def __init__(self) -> None:
        self.running: Budget | None = None
        self.rings_at = 0.0  # on the monotonic clock

    def ring_in(self, seconds: float) -> None:
        self.rings_at = monotonic() + seconds
        signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN_EVERY)


_timer = _Timer()


class Budget:
    """Inside `with`, raises PolicyTimeout after `seconds`, even in an endless loop or a sleep.

    Main thread only, and never one inside another: a process has a single timer. Setting that costs more than most
    policies do, so a budget that is used often lets it `run_on` from one use to the next, until `stop_timer`.
    """

    def __init__(self, seconds: float, *, run_on: bool = False) -> None:
        self.seconds = seconds
        self._runs_on = run_on
        self._deadline = 0.0
        self._interrupted = False
        signal.signal(signal.SIGALRM, Budget._interrupt)

    def __enter__(self) -> None:
        self._deadline = (now := monotonic()) + self.seconds
        _timer.running = self
        if not now < _timer.rings_at <= self._deadline:
            _timer.ring_in(self.seconds)

    @staticmethod
    def stop_timer() -> None:
        _timer.ring_in(0)

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        _timer.running = None
        if not self._runs_on:
            Budget.stop_timer()
        if self._interrupted:
            self._interrupted = False
            if sys.gettrace() is _trace_nothing:
                sys.settrace(None)
        if error is not None and _would_escape(error):
            raise RuntimeError(f"it raised {error!r}") from error

    @staticmethod
    def _interrupt(_signal: int, frame: FrameType | None) -> None:
        budget = _timer.running
        if budget is None or (frame is not None and frame.f_code is Budget.__exit__.__code__):
            Budget.stop_timer()
            return
        if (left := budget._deadline - monotonic()) > 0:  # it was set for an earlier use
            _timer.ring_in(max(left, 1e-3))
            return
        timeout = PolicyTimeout(f"it took longer than {budget.seconds:g} s")
        if budget._interrupted:
            _raise_in_handlers(frame, timeout)
        budget._interrupted = True
        raise timeout


def within(seconds: float) -> AbstractContextManager[None]:
    """A Budget, except in a thread that cannot be interrupted."""
    return Budget(seconds) if threading.current_thread() is threading.main_thread() else nullcontext()


def _would_escape(error: BaseException) -> bool:
    """Callers expect no CancelledError, for one. Only where Ctrl-C has its usual handler can it be a person's."""
    if isinstance(error, KeyboardInterrupt):
        return signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    return not isinstance(error, Exception | SystemExit | PolicyTimeout)


def _raise_in_handlers(frame: FrameType | None, timeout: PolicyTimeout) -> None:
    """A loop round a bare `except` swallows every signal, but not what is raised on a line of that `except`."""

    def raise_again(_frame: FrameType, event: str, _value: object) -> Any:
        if event == "line" and sys.exception() is timeout:
            raise timeout
        return raise_again

    while frame is not None and not frame.f_globals.get("__name__", "").startswith("taktline."):
        frame.f_trace, frame = raise_again, frame.f_back
    sys.settrace(_trace_nothing)


def _trace_nothing(_frame: FrameType, _event: str, _value: object) -> None:
    """A frame's own trace function is called only while there is a global one."""
