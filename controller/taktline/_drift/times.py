"""The times of a shop file that can be measured, and how each is written once it is corrected."""

import json
from dataclasses import dataclass
from typing import Any

from taktline._files.toml_editing import Change
from taktline._shop.durations import Duration
from taktline._shop.model import Shop, Station, Step

Key = tuple[str | int, ...]  # the path to a time in the shop file; a step is an index


@dataclass(frozen=True, slots=True)
class FileTime:
    """What the shop file says of one step or setup."""

    place: str
    title: str
    station: str
    mean: float
    spread: float  # the squared coefficient of variation
    basis: str  # the file's values that measurements are compared with; a change discards the measurements
    parts: tuple[tuple[Key, Duration], ...]  # the values that a correction scales

    def corrected(self, ratio: float) -> list[Change]:
        return [Change(key, _scaled(duration, ratio)) for key, duration in self.parts]


def step_key(product: str, index: int, step: Step, station: str) -> Key:
    if step.time_at and station in dict(step.time_at):
        return "products", product, "route", index, "time_at", station
    return "products", product, "route", index, "time"


def setup_key(name: str, station: Station, before: str, after: str) -> Key:
    row = next((row for row in (before, "*") if after in station.setups.get(row, ())), None)
    return ("stations", name, "setup") if row is None else ("stations", name, "setups", row, after)


def file_time(shop: Shop, key: Key) -> FileTime | None:
    """None if the shop has no such time, or one of 0."""
    found = None
    match key:
        case "products", str(name), "route", int(index), *_ if name in shop.products:
            found = _of_step(shop, key, name, index) if index < len(shop.products[name].route) else None
        case "stations", str(name), "setup" if name in shop.stations:
            found = _of_setup(key, name, f"a setup at {name}", shop.stations[name].setup)
        case "stations", str(name), "setups", str(before), str(after) if name in shop.stations:
            if duration := shop.stations[name].setups.get(before, {}).get(after):
                origin = "" if before == "*" else f" from {before}"
                found = _of_setup(key, name, f"the setup{origin} to {after} at {name}", duration)
    return found if found is not None and found.mean else None


def _of_setup(key: Key, station: str, title: str, duration: Duration) -> FileTime:
    place, basis = ".".join(map(str, key)), json.dumps(duration.as_data())
    return FileTime(place, title, station, duration.mean, _spread(duration), basis, ((key, duration),))


def _of_step(shop: Shop, key: Key, name: str, index: int) -> FileTime | None:
    product = shop.products[name]
    step = product.route[index]
    stations = [each for each in step.stations if step_key(name, index, step, each) == key]
    if not stations:
        return None
    written = [((*key[:4], field), getattr(step, field)) for field in ("time", "time_per_piece")]
    written = [(path, duration) for path, duration in written if duration.mean]
    spread = max((_spread(duration) for _, duration in written), default=0.0)
    if key[4] == "time_at":
        written = [(key, Duration.parse(dict(step.time_at)[stations[0]]))]
    machines = [shop.stations[each] for each in stations]
    facts = [[each.speed, each.load_time.mean, each.unload_time.mean] for each in machines]
    basis = json.dumps([stations, facts, [duration.as_data() for _, duration in written]])
    place = ".".join(map(str, (f"products.{name}.route[{index + 1}]", *key[4:])))
    mean = step.time_on(stations[0], step.mean_time(product.quantity))
    return FileTime(place, f"step {index + 1} of {name}", stations[0], mean, spread, basis, tuple(written))


def _spread(duration: Duration) -> float:
    match duration.kind, duration.parameters:
        case "exponential", _:
            return 1.0
        case "uniform", (low, high):
            variance = (high - low) ** 2 / 12
        case "triangular", (low, mode, high):
            variance = ((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36
        case "gamma" | "lognormal", (_, deviation):
            variance = deviation**2
        case _:
            variance = 0.0
    return variance / duration.mean**2 if duration.mean else 0.0


def _scaled(duration: Duration, ratio: float) -> Any:
    """The same kind of distribution, with every parameter multiplied by `ratio`."""
    values = [_text(each * ratio) for each in duration.parameters]
    if duration.kind == "fixed":
        return values[0]
    return {duration.kind: values[0] if len(values) == 1 else values}


def _text(seconds: float) -> str:
    """A duration as text, to three digits. Units change at round numbers, so rounding keeps values in order."""
    unit, size = ("h", 3600) if seconds >= 10800 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{float(f'{seconds / size:.3g}'):g}{unit}"
