"""File formats that `taktline import` turns into a shop."""

from taktline_planner._importers import jsplib

IMPORTERS = [jsplib.IMPORTER]
