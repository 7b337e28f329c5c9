"""A shop from an ERP's tables: routings, stations, changeovers and orders."""

import re
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from taktline._errors import InputError, unknown
from taktline._shop.fields import parse_timestamp
from taktline.hookspecs import Imported, Importer
from taktline_planner._importers import changeovers, order_list, routings
from taktline_planner._importers.naming import machines_of, shop_name
from taktline_planner._tables.finding import find_table
from taktline_planner._tables.grid import Grid, read_grids
from taktline_planner._tables.headers import Column, essence
from taktline_planner._tables.options import Reading, add_reading_options
from taktline_planner._tables.table import Table

Tables = dict[str, dict[str, Any]]

_STATION_COLUMNS = [
    Column("station", routings.STATION.usual + ", name", otherwise=routings.STATION.otherwise),
    Column("machines", "machine count, count, maschinen, anzahl", required=False, otherwise="quantity, qty"),
    Column("buffer", "buffer size, buffer places, puffer", required=False),
    routings.SETUP,
]
_KINDS = {  # what the name of a file or a sheet says of it
    "routings": "rout|operation|arbeitspl(an|ane)$",
    "stations": "station|workcent|machine|resource|arbeitsplatz|maschine",
    "changeovers": "changeover|setup|rust",
    "orders": "order|job|auftr",
}


def _add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", type=Path, nargs="*", metavar="PATH", help="a workbook, a folder or files, with names such as routings"
    )
    for kind in _KINDS:
        parser.add_argument(f"--{kind}", type=Path, metavar="FILE", help=f"the {kind}, under any name")
    parser.add_argument("--name", help="the shop's name")
    parser.add_argument("--unit", choices=["s", "min", "h", "d"], help="of times whose header names none")
    parser.add_argument("--time-per", choices=["lot", "piece"], help="what the routings' time is for (default: lot)")
    parser.add_argument("--start", type=_date, metavar="DATE", help="when the simulation starts, as in 2026-03-02")
    add_reading_options(parser, one_table=False)


def _date(text: str) -> datetime:
    return datetime.fromisoformat(text)


def _read(arguments: Namespace) -> Imported:
    columns = [*routings.COLUMNS, *_STATION_COLUMNS, *changeovers.COLUMNS, *order_list.COLUMNS]
    reading = Reading.of(arguments, (column.key for column in columns))
    sources = _sources(arguments, reading)
    if "routings" not in sources:
        raise InputError("no routings are given; name a file or a sheet routings, or give --routings FILE")
    listed = _stations(_table(sources["stations"], _STATION_COLUMNS, reading)) if "stations" in sources else None
    table = _table(sources["routings"], routings.COLUMNS, reading)
    if "time" not in table and "time_per_piece" not in table:
        raise InputError(f"{table.origin}: has no column for the time; name it with --column time=HEADER")
    routes = routings.read_routings(table, per_piece=arguments.time_per == "piece")
    stations = _check_stations(table, routes, listed)
    products = {name: {"route": [routings.as_step(table, step) for step in route]} for name, route in routes.items()}
    if "changeovers" in sources:
        _add_changeovers(sources["changeovers"], stations, products, reading)
    _add_setups(table, routes, stations, products)

    origin = arguments.paths[0] if len(arguments.paths) == 1 else sources["routings"][0].path.resolve().parent
    tables: dict[str, Any] = {"name": arguments.name or shop_name(origin), "stations": stations, "products": products}
    if reading.zone is not None:
        tables["timezone"] = reading.zone.key
    if "orders" in sources:
        orders = _orders(_table(sources["orders"], order_list.COLUMNS, reading), products)
        tables |= _timing(orders, arguments.start, reading) | {"orders": orders}
        in_doubt = arguments.time_per is None and "time_per_piece" not in table
        if in_doubt and any(order.get("quantity", 1) != 1 for order in orders):
            reading.note(f"{table.headers['time']!r} is taken as the time of a whole order; if not, --time-per piece.")
    for key in reading.columns.keys() - reading.found:
        if reading.columns[key]:
            raise InputError(f"--column {key}: no table has the header {reading.columns[key]!r}")
    return Imported(tables, reading.notes)


def _table(grids: list[Grid], columns: list[Column], reading: Reading) -> Table:
    return find_table(grids, columns, reading, one_of_several=True)


def _sources(arguments: Namespace, reading: Reading) -> dict[str, list[Grid]]:
    found: dict[str, list[Grid]] = {}
    for kind in _KINDS:
        if path := getattr(arguments, kind):
            grids = read_grids(path)
            found[kind] = [grid for grid in grids if _kind_of(grid.sheet or "") == kind] or grids
    named = set(found)
    for path in _files(arguments.paths):
        for (origin, kind_found), grids in _by_kind(path).items():
            if kind_found is None or kind_found in named:
                reading.note(f"{origin}: not used; its name does not say that it is one of the tables still wanted.")
            elif found.setdefault(kind_found, grids) is not grids:
                raise InputError(
                    f"{found[kind_found][0].origin} and {origin} could each be the {kind_found}; give --{kind_found}"
                )
    return found


def _by_kind(path: Path) -> dict[tuple[str, str | None], list[Grid]]:
    """The sheets' names say what they are. If none does, the file's name speaks for whichever has the columns."""
    grids = read_grids(path)
    if not any(_kind_of(grid.sheet or "") for grid in grids):
        return {(str(path), _kind_of(path.stem)): grids}
    return {(grid.origin, _kind_of(grid.sheet or "")): [grid] for grid in grids}


def _files(paths: list[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            tables = (each for each in path.iterdir() if each.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"))
            yield from sorted(each for each in tables if not each.name.startswith(("~$", ".")))
        else:
            yield path


def _kind_of(name: str) -> str | None:
    kinds = [kind for kind, pattern in _KINDS.items() if re.search(pattern, essence(name))]
    return kinds[0] if len(kinds) == 1 else None


def _stations(table: Table) -> Tables:
    stations: Tables = {}
    names = table.filled("station", table.names("station"))
    columns = table.whole_numbers("machines", least=1), table.whole_numbers("buffer"), table.durations("setup")
    for row, (name, machines, buffer, setup) in enumerate(zip(names, *columns, strict=True)):
        if name in stations:
            raise table.fault(row, "station", f"{name!r} is listed twice")
        if machines is None:
            table.note("A station without a number of machines has one.")
        elif machines > 100_000:
            raise table.fault(row, "machines", f"must be at most 100000, not {machines}")
        keys = {"machines": machines_of(name, machines or 1), "buffer": buffer, "setup": setup or None}
        stations[name] = {key: value for key, value in keys.items() if value is not None}
    return stations


def _check_stations(table: Table, routes: dict[str, list[list[routings.Operation]]], listed: Tables | None) -> Tables:
    """The stations as listed, or else those that the routings name."""
    used = {name: each.row for route in routes.values() for step in route for each in step for name in each.stations}
    if listed is None:
        table.note("No stations are given, so each has one machine and an unlimited buffer.")
        return {name: {"machines": machines_of(name, 1)} for name in used}
    for name, row in used.items():
        if name not in listed:
            raise table.fault(row, "station", unknown("station", name, listed))
    return listed


def _add_changeovers(grids: list[Grid], stations: Tables, products: Tables, reading: Reading) -> None:
    families_at: dict[str, dict[str, None]] = defaultdict(dict)
    for name, product in products.items():
        for step in product["route"]:
            family = step.get("family", name)
            reading.spellings.setdefault(("family", family.casefold()), family)
            for station in step["station"] if isinstance(step["station"], list) else [step["station"]]:
                families_at[station][family] = None
    families = {family: None for each in families_at.values() for family in each}
    entries = changeovers.read_changeovers(grids, families, reading)
    for entry in sorted(entries, key=lambda entry: entry.station is not None):  # a station's own has the last word
        if entry.station is None:
            reading.note("Changeovers that name no station apply wherever both families are made.")
            places = [name for name, each in families_at.items() if {entry.before, entry.after} <= {"*", *each}]
        elif entry.station in stations:
            places = [entry.station]
        else:
            raise InputError(f"{grids[0].origin}: {unknown('station', entry.station, stations)}")
        for name in places:
            stations[name].setdefault("setups", {}).setdefault(entry.before, {})[entry.after] = entry.time
    if strange := sorted({family for entry in entries for family in (entry.before, entry.after)} - {"*", *families}):
        reading.note(f"Changeovers name families that no routing has: {', '.join(strange)}.")


def _add_setups(
    table: Table, routes: dict[str, list[list[routings.Operation]]], stations: Tables, products: Tables
) -> None:
    """A routing's setup is the time to change its station to its family, from any other."""
    for product, route in routes.items():
        for step, alternatives in zip(products[product]["route"], route, strict=True):
            setups = {name: each.setup for each in alternatives if each.setup for name in each.stations}
            if not setups:
                continue
            table.note(
                "A routing's setup is spent when a machine changes to its family, which by default is the product."
            )
            rows = {name: stations[name].setdefault("setups", {}).setdefault("*", {}) for name in setups}
            family = step.get("family", product)
            if any(rows[name].get(family, setup) != setup for name, setup in setups.items()):
                if "family" in step:
                    cause = f"an earlier line gives another setup for the family {family!r} at this station"
                    raise table.fault(alternatives[0].row, "setup", cause)
                step["family"] = f"{product} step {route.index(alternatives) + 1}"
                for name in (name for each in alternatives for name in each.stations):
                    _share_changeovers(stations[name].get("setups", {}), family, step["family"])
                family = step["family"]
            for name, setup in setups.items():
                rows[name][family] = setup


def _share_changeovers(setups: Tables, family: str, offshoot: str) -> None:
    """A step that needs a family of its own still has the changeovers of its product."""
    for row in setups.values():
        if family in row:
            row[offshoot] = row[family]
    if family in setups:
        setups[offshoot] = dict(setups[family])


def _orders(table: Table, products: Tables) -> list[dict[str, Any]]:
    orders = order_list.read_orders(table)
    for row, order in enumerate(orders):
        if order["product"] not in products:
            raise table.fault(row, "product", f"has no routing: {unknown('product', order['product'], products)}")
    return orders


def _timing(orders: list[dict[str, Any]], start: datetime | None, reading: Reading) -> Tables:
    """Dates need a start to count from."""
    if start is None:
        releases = [order["at"] for order in orders if "at" in order]
        if not (dates := releases or [order["due"] for order in orders if "due" in order]):
            return {}
        start = min(dates)
        reading.note(f"The simulation starts at the earliest {'release' if releases else 'due date'} (--start).")
    start = start if start.tzinfo else start.replace(tzinfo=reading.zone or UTC)
    for order in orders:
        if "at" in order and parse_timestamp(order["at"]) < start.timestamp():
            reading.note("Orders released before the start are created at the start.")
            del order["at"]
        order.update({key: order[key].astimezone(reading.zone or UTC) for key in ("at", "due") if key in order})
    return {"simulation": {"start": start.astimezone(reading.zone or UTC)}}


IMPORTER = Importer("tables", "routings, stations, changeovers and orders in CSV or xlsx", _add_arguments, _read)
