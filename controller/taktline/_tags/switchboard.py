"""A panel with its lines: the connections of a mapping, and the news from them that has yet to be taken."""

import time
from collections import deque
from collections.abc import Callable
from threading import Event

from taktline._settings import Settings
from taktline._tags.line import Line, News, wiring_of
from taktline._tags.mapping import TagMapping
from taktline._tags.output import Role
from taktline._tags.panel import Panel, Submit

_MOST_PER_TURN = 2000  # messages, so that a flood of values leaves the daemon time for its other work


class Switchboard:
    """`stirred` is set whenever there is news. Everything else belongs to the thread that calls `turn`."""

    def __init__(
        self, mapping: TagMapping, panel: Panel, shop: str, settings: Settings, role: Role, stirred: Event
    ) -> None:
        self.panel = panel
        self.on_news: Callable[[News], None] = lambda news: None
        self._news: deque[News] = deque()
        self._stirred = stirred
        wirings = [(each, wiring_of(mapping, each, shop, settings, role)) for each in mapping.connections]
        self._lines = {spec.name: Line(spec, wiring, self._hear) for spec, wiring in wirings}

    def _hear(self, news: News) -> None:
        self._news.append(news)
        self._stirred.set()

    def turn(self, submit: Submit) -> bool:
        """Returns whether the panel has looked at every unit."""
        panel, now = self.panel, time.monotonic()
        for _ in range(min(len(self._news), _MOST_PER_TURN)):
            news = self._news.popleft()
            self.on_news(news)
            if news.kind == "readings":
                panel.hear(news.connection, news.readings, news.at)
            elif news.kind == "refused":
                panel.refuse_write(news.connection, news.cause, news.at)
            else:
                panel.set_connection(news.connection, news.cause if news.kind == "lost" else None, news.at)
            now = max(now, news.at)
        if self._news:  # the panel's time must not run ahead of what it has heard
            now = min(now, self._news[0].at)
            self._stirred.set()
        return panel.turn(now, submit)

    def send_writes(self) -> None:
        for connection, values in self.panel.writes:
            self._lines[connection].write(values)
        self.panel.writes.clear()

    def close(self) -> None:
        for line in self._lines.values():
            line.stop()
        for line in self._lines.values():
            line.join()
