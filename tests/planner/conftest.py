import json

import pytest

from taktline import Shop, load_shop


@pytest.fixture(scope="session")
def published(shared):
    """`published("conwip")` is the figures of that paper."""
    return lambda name: json.loads((shared / "data" / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def example(root):
    """`example("flow-system")` is the tables of a shipped shop, to be changed at will."""
    return lambda name: load_shop(root / "config" / f"{name}.toml").as_data()


@pytest.fixture(scope="session")
def line():
    """`line(times, buffers)` is a shop with a row of times for each of the products A, B, …, and endless orders."""

    def build(times, buffers=None, cards=None, sequence=None, station=None, **more):
        sizes = [None, *(buffers or [None] * (len(times[0]) - 1))]
        stations = {f"m{number}": {"buffer": size, **(station or {})} for number, size in enumerate(sizes, 1)}
        products = {
            chr(ord("A") + number): {
                "arrivals": "endless",
                "route": [{"station": name, "time": time} for name, time in zip(stations, row, strict=True)],
            }
            for number, row in enumerate(times)
        }
        release = {"policy": "CONWIP", "cards": cards, "sequence": list(sequence or ())} if cards else "immediate"
        tables = {"name": "line", "stations": stations, "products": products, "policies": {"release": release}}
        return Shop.model_validate({**tables, **more})

    return build
