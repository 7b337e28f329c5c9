"""The errors that reach a user, and the wording they share."""

from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError


class TaktlineError(Exception):
    """Something went wrong that the message explains in full. The command line prints it and exits 1."""


class InputError(TaktlineError):
    """A file, option or argument is wrong. The message names the place and the cause. The command line exits 2."""


suggesting = ContextVar("suggesting", default=True)
"""Off while refusals come in bulk: the search for the nearest of thousands of names takes milliseconds."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, with the nearest name that is."""
    message = f"unknown {kind} {clip(name)}"
    if not suggesting.get():
        return message
    by_folded = {option.casefold(): option for option in known}
    if nearest := get_close_matches(str(name)[:200].casefold(), by_folded, n=1):
        return f"{message}; did you mean {by_folded[nearest[0]]!r}?"
    if 0 < len(by_folded) <= 12:
        return f"{message}; expected one of: {', '.join(by_folded.values())}"
    return message


def clip(value: object, length: int = 60) -> str:
    """Quote a user's value for a message: on one line, and short."""
    text = repr(value)
    return text if len(text) <= length else text[: length - 1] + "…"


def problems(error: ValidationError, within: str = "") -> list[str]:
    """Turn pydantic's findings into lines such as `products.A.route[2].time: ...`, with lists counted from 1."""
    return in_plain_words(error.errors(include_url=False), within)


def in_plain_words(findings: Iterable[Mapping[str, Any]], within: str = "") -> list[str]:
    lines = []
    for finding in findings:
        place = within
        for part in finding["loc"]:
            if part != "[key]":
                place += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
        if finding["type"] == "too_short" and finding["input"]:
            continue  # the list is only short of valid items, and those have their own findings
        if finding["type"] == "value_error":
            cause = finding["msg"].removeprefix("Value error, ")
        else:
            cause = _PLAIN_WORDS.get(finding["type"]) or finding["msg"].replace("Input should", "must")
            if finding["type"] not in ("missing", "too_short"):
                cause += f", not {clip(finding['input'])}"
        lines.append(f"{place.lstrip('.')}: {cause}" if place else cause)
    return lines or [f"{within}: must not be empty"]


_PLAIN_WORDS = {
    "missing": "is required",
    "too_short": "must not be empty",
    "tuple_type": "must be a list",
    "frozen_set_type": "must be a list",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "dataclass_type": "must be a table",
}
