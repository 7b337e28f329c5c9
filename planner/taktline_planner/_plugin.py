"""What the planner adds to the command line."""

from taktline import hookimpl
from taktline.hookspecs import Importer
from taktline_planner._importers import IMPORTERS


@hookimpl
def taktline_importers() -> list[Importer]:
    return IMPORTERS
