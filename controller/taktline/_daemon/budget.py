"""A time limit on code that is not ours."""

import signal
from types import FrameType

from taktline._engine.asking import PolicyTimeout

_AGAIN_EVERY = 0.05  # seconds; for code that catches the first interruption


class Budget:
    """Inside `with`, raises PolicyTimeout after `seconds`, even in an endless loop or a sleep. Main thread only."""

    _running: "Budget | None" = None

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        signal.signal(signal.SIGALRM, Budget._interrupt)

    def __enter__(self) -> None:
        Budget._running = self
        signal.setitimer(signal.ITIMER_REAL, self.seconds, _AGAIN_EVERY)

    def __exit__(self, *_error: object) -> None:
        Budget._running = None
        signal.setitimer(signal.ITIMER_REAL, 0)

    @staticmethod
    def _interrupt(_signal: int, frame: FrameType | None) -> None:
        leaving = frame is not None and frame.f_code is Budget.__exit__.__code__
        if Budget._running is not None and not leaving:
            raise PolicyTimeout(f"it took longer than {Budget._running.seconds:g} s")
