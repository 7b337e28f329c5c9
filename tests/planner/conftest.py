import json

import pytest

from taktline import load_shop


@pytest.fixture(scope="session")
def published(shared):
    """`published("conwip")` is the figures of that paper."""
    return lambda name: json.loads((shared / "data" / f"{name}.json").read_text())


@pytest.fixture(scope="session")
def example(root):
    """`example("flow-system")` is the tables of a shipped shop, to be changed at will."""
    return lambda name: load_shop(root / "config" / f"{name}.toml").as_data()
