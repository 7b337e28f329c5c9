"""Keeps Python's garbage collector from stopping decisions.

A full collection walks every object, which takes 60 ms with 10,000 jobs. So once a second the daemon collects what is
new and freezes the rest, which hides it from later collections. Frozen objects are still freed by their reference
counts. For those that refer to each other there is a full collection at each recovery, and once an hour.
"""

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

_FULL_EVERY = 3600.0  # seconds
_MOST_NEW = 50_000  # objects, at which Python does not wait for the next step


class Collector:
    def __init__(self) -> None:
        self._full_at = 0.0
        gc.set_threshold(_MOST_NEW)

    def step(self) -> None:
        if (now := time.monotonic()) >= self._full_at:
            self._full_at = now + _FULL_EVERY
            gc.unfreeze()
        gc.collect()
        gc.freeze()


@contextmanager
def collector_paused() -> Iterator[None]:
    """The many new objects of a large floor would set off one full collection after another, to no purpose."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
