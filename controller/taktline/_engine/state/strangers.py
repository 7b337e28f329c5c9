"""Jobs that the plant reports and that have no order. The alarm stands until one has an order, or has gone."""

from taktline._engine.state.floor import Floor

_MOST = 100  # alarms for one place


def on_machine(name: str) -> str:
    return f"on {name}"


def in_buffer(station: str) -> str:
    return f"in the buffer of {station}"


def note(floor: Floor, place: str, names: list[str]) -> None:
    """These are all that the place has."""
    names = names[:_MOST]
    for name in floor.strangers.pop(place, ()):
        if name not in names:
            floor.alarms.clear("unknown_job", name)
    for name in names:
        floor.strangers[place] = names
        floor.alarms.sound("unknown_job", name, f"job {name} is {place} but has no open order")


def forget_removed_places(floor: Floor) -> None:
    """No account of those can come any more."""
    if floor.strangers:
        places = {*map(on_machine, floor.machines), *map(in_buffer, floor.stations)}
        for place in [each for each in floor.strangers if each not in places]:
            note(floor, place, [])
