"""What the planner adds to the command line."""

from taktline import hookimpl
from taktline.hookspecs import Command, Importer
from taktline_planner._command import COMMAND
from taktline_planner._orders import command as orders


@hookimpl
def taktline_commands() -> list[Command]:
    return [COMMAND, orders.COMMAND]


@hookimpl
def taktline_importers() -> list[Importer]:
    from taktline_planner._importers import IMPORTERS  # late, since every start of the daemon loads this plugin

    return IMPORTERS
