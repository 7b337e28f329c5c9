"""Finding a table in a file: its sheet or delimiter, its header among titles, and its rows among totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path

from taktline._errors import InputError, unknown
from taktline_planner._tables.grid import Cell, Grid, read_grids, text_of
from taktline_planner._tables.headers import Column, essence, unit_named, words
from taktline_planner._tables.options import Reading
from taktline_planner._tables.table import Table

_HEADER_WITHIN = 50  # rows
_TOTAL = re.compile(r"(grand |sub)?totals?\b|sum(me)?\b|gesamt|\(?\d+ (rows?|records?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Header:
    grid: Grid
    index: int  # among the grid's rows
    titles: list[str]
    places: dict[str, list[int]]  # the columns that each key could be
    missing: list[str]

    @property
    def merit(self) -> tuple[int, int]:
        return -len(self.missing), len(self.places)


def read_table(path: Path, columns: Sequence[Column], reading: Reading, kind: str | None = None) -> Table:
    """`kind` is a pattern for the name of the sheet to prefer."""
    grids = read_grids(path)
    if reading.sheet is None and kind is not None:
        grids = [grid for grid in grids if re.search(kind, essence(grid.sheet or ""))] or grids
    if reading.sheet is not None:
        sheets = [grid.sheet for grid in grids if grid.sheet]
        grids = [grid for grid in grids if (grid.sheet or "").casefold() == reading.sheet.casefold()]
        if not grids:
            raise InputError(f"{path}: {unknown('sheet', reading.sheet, sheets)}")
    return find_table(grids, columns, reading)


def has_table(grids: Sequence[Grid], columns: Sequence[Column], reading: Reading) -> bool:
    return any(not header.missing for header in _headers(grids, columns, _narrowed(grids, reading)))


def _narrowed(grids: Sequence[Grid], reading: Reading) -> Reading:
    """The same reading, without the headers that the user named for other tables."""
    titles = {tuple(words(text_of(cell))) for grid in grids for _, row in grid.rows[:_HEADER_WITHIN] for cell in row}
    here = {key: title for key, title in reading.columns.items() if not title or tuple(words(title)) in titles}
    return replace(reading, columns=here)


def find_table(
    grids: Sequence[Grid], columns: Sequence[Column], reading: Reading, *, one_of_several: bool = False
) -> Table:
    """Among several tables, a header that the user names need not be in this one."""
    if one_of_several:
        reading = _narrowed(grids, reading)
        reading.found.update(column.key for column in columns if column.key in reading.columns)
    headers = _headers(grids, columns, reading)
    if not headers:
        raise InputError(next((grid.damage for grid in grids if grid.damage), f"{grids[0].path}: is empty"))
    header = max(headers, key=lambda each: (each.merit, len(each.titles)))
    grid = header.grid
    place = grid.place(grid.rows[header.index][0])
    if header.missing:
        found = ", ".join(repr(title[:40]) for title in header.titles[:20] if title)
        key = header.missing[0]
        wanted = f"{reading.columns[key]!r}" if reading.columns.get(key) else f"for {' or '.join(header.missing)}"
        raise InputError(f"{place}: no column {wanted} among {found}; name it with --column {key}=HEADER")
    sheets = [each.grid.sheet for each in headers if each.grid.sheet and not each.missing]
    if len(sheets) > 1:
        remedy = "name the right one after its table, such as Orders" if one_of_several else "give --sheet"
        raise InputError(f"{grid.path}: the sheets {', '.join(map(repr, sheets))} all have these columns; {remedy}")
    for key, places in header.places.items():
        if len(places) > 1 and not _is_date_and_time([header.titles[each] for each in places]):
            titles = " and ".join(repr(header.titles[each]) for each in places)
            raise InputError(f"{place}: {titles} could each be the {key}; choose with --column {key}=HEADER")
    used = [each for places in header.places.values() for each in places]
    if unused := [title for index, title in enumerate(header.titles) if title and index not in used]:
        reading.note(f"{grid.origin}: columns not used: {', '.join(unused)}.")

    rows = body(grid, header.index, reading)
    full = with_units(header.titles, rows)
    titles_of = {key: " + ".join(full[each] for each in places) for key, places in header.places.items()}
    if guessed := [
        f"{title!r} as the {key}" for key, title in titles_of.items() if _is_a_guess(key, title, columns, reading)
    ]:
        reading.note(f"{grid.origin}: taken {', '.join(guessed)} (--column).")
    cells = {key: [joined([row[each] for each in places]) for _, row in rows] for key, places in header.places.items()}
    return Table(grid, [line for line, _ in rows], titles_of, cells, reading)


def _is_a_guess(key: str, title: str, columns: Sequence[Column], reading: Reading) -> bool:
    return key not in reading.columns and any(each.key == key and essence(title) in each.names[1] for each in columns)


def with_units(titles: list[str], rows: list[tuple[int, list[Cell]]]) -> list[str]:
    """Take a row of units from below the header, and put them into its titles."""
    units = [text_of(cell) for cell in rows[0][1]]
    if len(rows) == 1 or not all(
        not each or unit_named(each) or re.fullmatch(r"[(\[]\D*[)\]]|-", each) for each in units
    ):
        return titles
    del rows[0]
    return [f"{title} ({unit.strip('()[]')})" if unit else title for title, unit in zip(titles, units, strict=False)]


def body(grid: Grid, header: int, reading: Reading) -> list[tuple[int, list[Cell]]]:
    """The rows of data below a header, each as long as it."""
    if grid.damage:
        raise InputError(grid.damage)
    titles = grid.rows[header][1]
    named = sum(title != "" for title in titles)
    rows = []
    for line, row in grid.rows[header + 1 :]:
        filled = [text_of(cell) for cell in row if cell != ""]
        if row == titles or all(re.fullmatch(r"[-=_+ `]{2,}", text) for text in filled):
            continue  # the header again on a new page, or a rule below it
        alone = len(filled) == 1 and named > 2
        is_last = line == grid.rows[-1][0]
        signs_of_a_total = is_last + (len(filled) < named) + bool(_TOTAL.fullmatch(filled[0].rstrip(":")))
        if (_TOTAL.match(filled[0]) and signs_of_a_total >= 2) or (
            alone and (filled[0].startswith("#") or (is_last and " " in filled[0]))
        ):
            reading.note(f"{grid.place(line)}: left out as a total or a remark: {filled[0][:60]!r}.")
        elif grid.delimiter and any(cell != "" for cell in row[len(titles) :]):
            raise InputError(
                f"{grid.place(line)}: has {len(row)} cells under a header of {len(titles)}; "
                f"a value that contains {grid.delimiter!r} needs quotation marks"
            )
        else:
            rows.append((line, row + [""] * (len(titles) - len(row))))
    if not rows:
        raise InputError(f"{grid.origin}: has no rows below its header")
    return rows


def _headers(grids: Sequence[Grid], columns: Sequence[Column], reading: Reading) -> list[_Header]:
    """The row of each grid that is most like the header."""
    return [
        max(
            (_as_header(grid, index, columns, reading) for index in range(min(len(grid.rows), _HEADER_WITHIN))),
            key=lambda header: header.merit,
        )
        for grid in grids
        if grid.rows
    ]


def _as_header(grid: Grid, index: int, columns: Sequence[Column], reading: Reading) -> _Header:
    titles = [text_of(cell) for cell in grid.rows[index][1]]
    essences = dict(enumerate(map(essence, titles)))
    places: dict[str, list[int]] = {}
    for column in columns:
        if given := reading.columns.get(column.key):
            places[column.key] = [place for place, title in enumerate(titles) if words(title) == words(given)]
    for rank in (0, 1):
        for column in columns:
            if column.key not in reading.columns and not places.get(column.key):
                taken = {place for each in places.values() for place in each}
                fitting = (place for place, name in essences.items() if name in column.names[rank])
                free = [place for place in fitting if place not in taken]
                # Beside "Part no.", a "Part name" only describes.
                places[column.key] = [each for each in free if not titles[each].casefold().endswith("name")] or free
    wanted = [column.key for column in columns if column.required or reading.columns.get(column.key)]
    missing = [key for key in wanted if not places.get(key)]
    return _Header(grid, index, titles, {key: each for key, each in places.items() if each}, missing)


def _is_date_and_time(titles: list[str]) -> bool:
    return sorted(essence(title)[-4:] for title in titles) in (["date", "time"], ["atum", "zeit"])


def joined(cells: list[Cell]) -> Cell:
    """One cell, or a date and its time of day from two."""
    if len(cells) == 1:
        return cells[0]
    texts = [
        str(cell.date()) if isinstance(cell, datetime) and cell.time() == time() else text_of(cell) for cell in cells
    ]
    return " ".join(sorted(texts, key=lambda text: ":" in text)).strip()
