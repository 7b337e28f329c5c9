"""Naming a journal on the command line."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from taktline._settings import add_settings, read_settings
from taktline._shop.files import load_shop

if TYPE_CHECKING:
    from taktline._journal.database import Database
    from taktline._journal.journal import Journal


def add_data(parser: ArgumentParser) -> None:
    parser.add_argument("--shop", metavar="NAME", help="a shop's name or file, if the database holds several")
    add_settings(parser, ["data"])


def shop_name(arguments: Namespace) -> str | None:
    given: str | None = arguments.shop
    return load_shop(Path(given)).name if given and given.lower().endswith(".toml") else given


@contextmanager
def database_of(arguments: Namespace, shop: str | None = None) -> Iterator["Database"]:
    from taktline._journal.journal import open_database

    with closing(open_database(read_settings(arguments).data, shop or shop_name(arguments))) as database:
        yield database


@contextmanager
def journal_of(arguments: Namespace) -> Iterator["Journal"]:
    """One moment of the journal, whatever its daemon writes meanwhile."""
    from taktline._journal.journal import Journal

    with database_of(arguments) as database:
        journal = Journal(database)
        with database.reading():
            journal.refresh()
            yield journal
