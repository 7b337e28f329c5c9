"""Tools and the magazine slots that they take. The planner reads these; the engine does not."""

from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from taktline._shop.fields import Name, Ordinal


def _listed(value: object) -> object:
    if isinstance(value, int):
        raise ValueError("must be a list of tool names; for a number of slots, write `slots`")
    return [value] if isinstance(value, str) else value


def _each_once(tools: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(tools))


ToolList = Annotated[tuple[Name, ...], BeforeValidator(_listed), AfterValidator(_each_once)]
ToolSizes = dict[Name, Ordinal]
"""The slots of each tool that takes more than one."""


def slots_of(tools: Iterable[str], sizes: Mapping[str, int]) -> int:
    """The slots that these tools take in one magazine, where a tool that several steps use is loaded once."""
    return sum(sizes.get(tool, 1) for tool in set(tools))
