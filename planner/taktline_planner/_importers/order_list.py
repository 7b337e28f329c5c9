"""A table of orders, as `import tables` and `orders send` read it."""

from typing import Any

from taktline_planner._tables.headers import Column
from taktline_planner._tables.table import Table

PRODUCT = Column("product", "part, item, article, sku, artikel, produkt, teil", otherwise="material, routing")
COLUMNS = [
    Column(
        "order",
        "work order, wo, production order, shop order, manufacturing order, job, auftrag, auftrags, fertigungsauftrag",
        otherwise="lot, batch, charge",
    ),
    PRODUCT,
    Column("quantity", "qty, order quantity, order qty, pieces, pcs, menge, stückzahl", required=False),
    Column(
        "due",
        "due date, due time, due at, deadline, termin, liefertermin, fällig",
        required=False,
        otherwise="delivery date, finish date, required date, need date, endtermin",
    ),
    Column(
        "release",
        "release date, release time, released, at, freigabe",
        required=False,
        otherwise="start, start date, starttermin",
    ),
    Column("priority", "prio, priorität", required=False),
]


def read_orders(table: Table) -> list[dict[str, Any]]:
    """Each row with the keys of an order in a shop file, less those that are empty."""
    jobs = table.filled("order", table.names("order"))
    releases, dues = table.moments("release", "due")
    fields: dict[str, list[Any]] = {
        "job": jobs,
        "product": table.filled("product", table.names("product")),
        "quantity": table.numbers("quantity"),
        "at": releases,
        "due": dues,
        "priority": table.whole_numbers("priority", least=-1e12),
    }
    first: dict[str, int] = {}
    for row, job in enumerate(jobs):
        if first.setdefault(job, row) != row:
            raise table.fault(row, "order", f"{job!r} is already the order in line {table.lines[first[job]]}")
    if "quantity" in table and None in fields["quantity"]:
        line = table.lines[fields["quantity"].index(None)]
        table.note(
            f"{table.origin}: an order without a quantity, as in line {line}, counts as its product's usual one."
        )
    if any(dues) and not table.has_times_of_day(dues):
        table.note("A due date without a time means the start of that day.")
    if any(fields["priority"]):
        table.note("A higher priority goes first. If 1 is your most urgent, leave the column out: --column priority=")
    return [{key: column[row] for key, column in fields.items() if column[row] is not None} for row in range(len(jobs))]
