"""The log: readable on a terminal, and one JSON object to a line anywhere else."""

import logging
import sys
from contextlib import suppress
from typing import Any

import structlog
from structlog.typing import EventDict


class _Stderr:
    """A log on a full disk, or into a closed pipe, must not stop the plant."""

    def write(self, line: str) -> None:
        with suppress(OSError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = write


def configure_logging(level: str) -> None:
    processors: list[Any] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        clock = structlog.processors.TimeStamper("%H:%M:%S", utc=False)
        processors += [clock, _escape, structlog.dev.ConsoleRenderer(sort_keys=False)]
    else:
        clock = structlog.processors.TimeStamper("iso")
        processors += [clock, structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    structlog.configure(
        processors,
        wrapper_class=structlog.make_filtering_bound_logger(getattr(logging, level.upper())),
        logger_factory=lambda *_: _Stderr(),
        cache_logger_on_first_use=True,
    )


def _escape(_logger: object, _method: str, event: EventDict) -> EventDict:
    """Text from the plant can neither begin a line nor steer the terminal."""
    return {
        key: ascii(value) if isinstance(value, str) and not value.isprintable() else value
        for key, value in event.items()
    }
