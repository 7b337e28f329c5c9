"""The cells of a CSV file or a workbook, before anything is known of their meaning."""

import csv
import io
import re
import unicodedata
import warnings
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from taktline._errors import InputError
from taktline._text import read_text

Cell = str | float | datetime | time | timedelta  # an empty one is ""

NOT_CALCULATED = "#FORMULA!"  # stands for a formula whose value the workbook does not hold
_DELIMITERS = ",;\t|"
_PLAIN: dict[int, int | None] = {
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")),  # invisible
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # the full-width forms of an East Asian keyboard
}


@dataclass(frozen=True)
class Grid:
    """A sheet of a workbook, or a text file cut at one delimiter."""

    path: Path
    rows: list[tuple[int, list[Cell]]]  # those that are not blank, each with its number in the file
    sheet: str | None = None
    delimiter: str | None = None
    damage: str | None = None  # why the rows stop before the end of the file

    @property
    def origin(self) -> str:
        return str(self.path) if self.sheet is None else f"{self.path}, sheet {self.sheet!r}"

    def place(self, row: int) -> str:
        return f"{self.origin}, {'line' if self.sheet is None else 'row'} {row}"


def read_grids(path: Path) -> list[Grid]:
    """Every way to see the file as a table. The one that has the wanted header is the right one."""
    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if signature == b"PK\x03\x04":
        return _read_workbook(path)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: is an .xls or password-protected workbook; save it as plain .xlsx or CSV")
    text = read_text(path)
    if announced := re.match(r'"?sep=(.)"?\W*?\n', text, re.IGNORECASE):
        return [_cut(path, "\n" + text[announced.end() :], announced[1])]
    return [_cut(path, text, delimiter) for delimiter in [each for each in _DELIMITERS if each in text] or ","]


def text_of(cell: Cell) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return str(cell)


def _cut(path: Path, text: str, delimiter: str) -> Grid:
    # Blanks between a closing quote and its delimiter would stop a strict reader.
    text = re.sub(rf'(?<=[^"\s{re.escape(delimiter)}]") +(?={re.escape(delimiter)}|$)', "", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[tuple[int, list[Cell]]] = []
    line = 1
    try:
        for row in reader:
            cells: list[Cell] = [_tidy(cell) for cell in row]
            if any(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        damage = f"{path}, line {line}: its quotation marks do not pair up, or a cell is too long ({error})"
        return Grid(path, rows, delimiter=delimiter, damage=damage)
    return Grid(path, rows, delimiter=delimiter)


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):  # how an export keeps a spreadsheet from dropping zeros
        return text[2:-1]
    return text[1:] if re.match(r"'[-=+@\d]", text) else text


def _read_workbook(path: Path) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(path.read_bytes()), data_only=calculated)
                for calculated in (True, False)
            )
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path}: is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV") from None
    sheets = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    return [Grid(path, _read_sheet(sheet, formulas[sheet.title]), sheet=sheet.title) for sheet in sheets]


def _read_sheet(sheet: Any, formulas: Any) -> list[tuple[int, list[Cell]]]:
    cells: dict[int, dict[int, Cell]] = {}
    # iter_rows would create every cell up to the last one that was ever formatted, which can be a million rows down.
    for (row, column), cell in sheet._cells.items():
        if cell.value is None and cell.data_type == "n" and formulas.cell(row, column).data_type == "f":
            cells.setdefault(row, {})[column] = NOT_CALCULATED
        elif (value := _value_of(cell)) != "":
            cells.setdefault(row, {})[column] = value
    for merged in sheet.merged_cells.ranges:  # a value merged down a column belongs to each of its rows
        value = cells.get(merged.min_row, {}).get(merged.min_col, "")
        for row in cells:
            if merged.min_row < row <= merged.max_row:
                cells[row][merged.min_col] = value
    return [(row, [found.get(each, "") for each in range(1, max(found) + 1)]) for row, found in sorted(cells.items())]


def _value_of(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, datetime | time | timedelta):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if re.fullmatch("00+", cell.number_format) and value == int(value):  # an identifier, shown with its zeros
            return str(int(value)).zfill(len(cell.number_format))
        return float(value)
    return "" if value is None else _tidy(str(value))
