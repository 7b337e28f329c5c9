"""Writing plain tables as a shop file that reads like one written by hand."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit


def format_shop(tables: Mapping[str, Any], comments: Sequence[str] = ()) -> str:
    """TOML with a header for each station, product and order, and a line for each step."""
    lines = [f"# {line}".rstrip() for comment in comments for line in _printable(comment).split("\n")]
    lines += _pairs({key: value for key, value in tables.items() if not isinstance(value, dict) and key != "orders"})
    for key, value in tables.items():
        if key in ("calendars", "stations", "products"):
            for name, table in value.items():
                lines += ["", f"[{key}.{_key(name)}]", *_pairs(table)]
        elif key == "orders":
            for order in value:
                lines += ["", "[[orders]]", *_pairs(order)]
        elif isinstance(value, dict):
            lines += ["", f"[{_key(key)}]", *_pairs(value)]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in table.items():
        if key in ("route", "maintenance") and isinstance(value, list | tuple):
            lines += [f"{key} = [", *(f"  {inline(step)}," for step in value), "]"]
        else:
            lines.append(f"{_key(key)} = {inline(value)}")
    return lines


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline, value)) + "]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(tomlkit.item(value).as_string())


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)
