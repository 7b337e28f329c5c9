"""What a plugin can add to taktline.

A plugin is a module with functions of these names, each marked `@taktline.hookimpl`. An installed package names the
module in the `taktline` entry point group, as the built-in plugins do. A shop file names a .py file under `plugins`.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pluggy

from taktline._policy.base import Policy

__all__ = ["Command", "Imported", "Importer", "hookimpl"]

_hookspec = pluggy.HookspecMarker("taktline")
hookimpl = pluggy.HookimplMarker("taktline")


@dataclass(frozen=True)
class Command:
    """A subcommand, `taktline NAME`. `run` returns the exit status, and raises InputError on bad input."""

    name: str
    summary: str
    add_arguments: Callable[[ArgumentParser], None]
    run: Callable[[Namespace], int]


@dataclass(frozen=True)
class Imported:
    """The tables of a shop file, and whatever the importer assumed or could not use."""

    tables: Mapping[str, Any]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Importer:
    """A format for `taktline import NAME`. taktline validates what `read` returns and prints it as a shop file."""

    name: str
    summary: str
    add_arguments: Callable[[ArgumentParser], None]
    read: Callable[[Namespace], Imported]


@_hookspec
def taktline_policies() -> Iterable[type[Policy]]:
    """Return release, routing and dispatch policy classes."""
    return ()


@_hookspec
def taktline_commands() -> Iterable[Command]:
    """Return subcommands. Every run of `taktline` calls this, so import heavy libraries inside `run`."""
    return ()


@_hookspec
def taktline_importers() -> Iterable[Importer]:
    """Return file formats that can be turned into a shop."""
    return ()
