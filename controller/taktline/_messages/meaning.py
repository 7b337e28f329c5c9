"""Normalises an event: reads its times in the shop's zone, and strips the padding from its names.

The journal stores an event after this step. Recovery never takes the step, so a stored event keeps its meaning when the
shop's zone changes, as does one from a release that read every time as UTC and every name as it was spelt.
"""

from collections.abc import Callable, Collection
from typing import Any

from taktline._messages.events import Refusal
from taktline._shop.fields import parse_timestamp
from taktline._shop.model import Shop
from taktline._shop.names import clean_name, respelt
from taktline._shop.times import parse_due

_SURELY_SECONDS = 3e7  # a number so near to the clock is no date in digits
_SHOP_NAMES = ("machine", "station", "product", "family", "setups", "route", "person")
_PLAIN_FIELDS = frozenset({"type", "id", "boot", "job", "machine", "station", "visit", "after"})  # as in most reports


class Interpreter:
    """`open_jobs` is the floor's own collection, which changes. `is_closed` says whether a job of a name has left."""

    def __init__(self, open_jobs: Collection[str], is_closed: Callable[[str], object] = lambda job: False) -> None:
        self._open_jobs = open_jobs
        self._is_closed = is_closed
        self._padded_jobs = {clean: job for job in open_jobs if (clean := clean_name(job)) != job}

    def as_meant(self, data: Any, shop: Shop, now: float) -> Any:
        """The event for `parse_event` and the journal. It is `data` itself if that needs no change."""
        if not isinstance(data, dict):
            return data
        if data.keys() <= _PLAIN_FIELDS and self._has_known_names(data, shop):
            return data
        meant = dict(data)
        if "job" in data:
            meant["job"] = self.job_meant(data["job"])
        for key in _SHOP_NAMES:
            if key in data:
                meant[key] = respelt(data[key], shop.spelling_of)
        if isinstance(data.get("jobs"), list):
            meant["jobs"] = [self.job_meant(job) for job in data["jobs"]]
        if isinstance(data.get("into"), list):
            meant["into"] = [self._part(part) for part in data["into"]]
        if data.get("needs") is not None:
            meant["needs"] = _each_value(data["needs"], self._jobs)
        _read_times(meant, shop, now)
        if isinstance(data.get("operations"), list) and data.get("type") == "schedule_published":
            at = meant.get("at")
            today = max(now, at) if isinstance(at, int | float) else now
            meant["operations"] = [self._planned(*each, shop, today) for each in enumerate(data["operations"], 1)]
        return data if meant == data else meant

    def _has_known_names(self, data: dict[str, Any], shop: Shop) -> bool:
        try:
            return (
                ("job" not in data or data["job"] in self._open_jobs)
                and ("machine" not in data or data["machine"] in shop.station_of)
                and ("station" not in data or data["station"] in shop.stations)
            )
        except TypeError:  # a list or an object, for validation to refuse
            return False

    def _planned(self, number: int, operation: Any, shop: Shop, now: float) -> Any:
        if not isinstance(operation, dict):
            return operation
        meant = {key: value for key, value in operation.items() if value is not None}
        if "job" in meant:
            meant["job"] = self.job_meant(meant["job"])
        for key in ("machine", "person", "setter"):
            if key in meant:
                meant[key] = respelt(meant[key], shop.spelling_of)
        for key in ("start", "setup_end", "end"):
            if key in meant and not (type(meant[key]) is float and abs(meant[key] - now) < _SURELY_SECONDS):
                try:
                    meant[key] = parse_due(meant[key], shop.zone, now)
                except ValueError as error:
                    raise Refusal("invalid", f"operations[{number}].{key}: {error}") from None
        return meant

    def job_meant(self, name: Any) -> Any:
        """A job that the journal already holds under a padded name keeps that name, and answers to both."""
        if not isinstance(name, str) or name in self._open_jobs:
            return name
        clean = clean_name(name)
        if clean in self._open_jobs:
            return clean
        if (padded := self._padded_jobs.get(clean)) is not None and padded in self._open_jobs:
            return padded
        if clean != name and name.isprintable() and self._is_closed(name):
            self._padded_jobs[clean] = name  # in case it is used again
            return name
        return clean

    def _jobs(self, names: Any) -> Any:
        return [self.job_meant(name) for name in names] if isinstance(names, list) else self.job_meant(names)

    def _part(self, part: Any) -> Any:
        return {**part, "job": self.job_meant(part["job"])} if isinstance(part, dict) and "job" in part else part


def _each_value(by_step: Any, read: Callable[[Any], Any]) -> Any:
    return {step: read(value) for step, value in by_step.items()} if isinstance(by_step, dict) else read(by_step)


def _read_times(event: dict[str, Any], shop: Shop, now: float) -> None:
    key = "at"
    try:
        if isinstance(event.get(key), str):
            event[key] = parse_timestamp(event[key], shop.zone, near=now)
        if event.get("type") in ("order_created", "order_changed"):
            at = event.get("at")
            today = max(now, at) if isinstance(at, int | float) else now
            if event.get(key := "due") is not None:
                event[key] = parse_due(event[key], shop.zone, today)
            if event.get(key := "not_before") is not None:
                event[key] = _each_value(event[key], lambda date: parse_due(date, shop.zone, today))
        if isinstance(event.get(key := "since"), str) and event.get("type") == "alarm_acknowledged":
            event[key] = parse_timestamp(event[key], shop.zone, near=now)
        if isinstance(event.get(key := "as_of"), str) and event.get("type") == "stock_counted":
            event[key] = parse_timestamp(event[key], shop.zone, near=now)
    except ValueError as error:
        raise Refusal("invalid", f"{key}: {error}") from None
