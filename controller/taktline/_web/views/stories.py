"""Who did what: the story of one job, and the latest actions of people."""

from dataclasses import dataclass
from typing import Any, Literal

from taktline._journal.journal import Entry, Journal
from taktline._web.line import SOURCE
from taktline._web.room import Room
from taktline._web.wording import decision_in_words, event_in_words

_MOST_LINES = 2000
_MOST_STORIES = 200


@dataclass(slots=True)
class Line:
    """`by` is a person, a policy or a source of events. `stored_at` is on the wall clock even if `at` is not."""

    at: float
    stored_at: float
    kind: Literal["action", "event", "decision"]
    type: str
    text: str
    by: str
    reason: str | None
    job: str | None


@dataclass(slots=True)
class Story:
    """The latest first."""

    lines: list[Line]


class Stories:
    """For one thread of its own, since the search for a job may go through the whole journal."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self._journal: Journal | None = None
        self._told: dict[tuple[int, str], tuple[int, list[Line]]] = {}  # by epoch and job, with the last entry read

    def of_job(self, name: str) -> Story:
        journal, self._journal = self._journal or self._room.open_journal(), None
        try:
            journal.refresh()
            read, earlier = self._told.pop((journal.epoch, name), (0, []))
            lines = self._read(journal, name, read, earlier)[:_MOST_LINES]
        except Exception:
            journal.database.close()
            raise
        self._journal = journal
        self._told[journal.epoch, name] = journal.last_seq, lines
        if len(self._told) > _MOST_STORIES:
            del self._told[next(iter(self._told))]
        return Story(lines)

    def _read(self, journal: Journal, name: str, read: int, earlier: list[Line]) -> list[Line]:
        """Back to the order, since a name can be used again."""
        lines: list[Line] = []
        for entry in journal.entries(read) if read else journal.entries_mentioning(name):
            found = _lines_about(entry, name)[::-1]
            begins = any(line.type == "order_created" for line in found)
            if read:
                earlier = found if begins and earlier[:1] and _has_ended(earlier) else found + earlier
                continue
            lines += found
            if begins or len(lines) >= _MOST_LINES:
                break
        return lines or earlier


def _has_ended(lines: list[Line]) -> bool:
    return any(line.type in ("job_left", "order_cancelled") or line.text.startswith("sent out") for line in lines[:3])


def _lines_about(entry: Entry, job: str) -> list[Line]:
    lines = [
        _event_line(entry.times[index] if entry.times else entry.at, entry.stored_at, entry.source, event)
        for index, event in enumerate(entry.events)
        if str(event.get("job")) == job and event["type"] != "machine_state"
    ]
    for each in entry.decisions:
        if each["job"] == job or job in (each.get("jobs") or ()):
            text = decision_in_words(each)
            lines.append(
                Line(entry.at, entry.stored_at, "decision", each["type"], text, each["policy"], each["reason"], job)
            )
    return lines


def _event_line(at: float, stored_at: float, source: str, event: dict[str, Any]) -> Line:
    job = None if event.get("job") is None else str(event["job"])
    if source == SOURCE:
        by = str(event.get("by") or source)
        return Line(at, stored_at, "action", event["type"], event_in_words(event), by, event.get("note"), job)
    return Line(at, stored_at, "event", event["type"], event_in_words(event), source, None, job)


def activity(room: Room, limit: int) -> Story:
    deeds = list(room.replica.history.deeds)[: -limit - 1 : -1]
    return Story([_event_line(deed.at, deed.stored_at, SOURCE, deed.event) for deed in deeds])
