"""Excel workbooks (.xlsx)."""

import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from distapp._formats.files import parsing
from distapp._formats.table.base import Cell, Table, check_shape, choose_layer, to_cell
from distapp._formats.table.sheet import HEADER_SEARCH_ROWS, NumberedRow, find_header, from_rows


def read_workbook(path: Path, layer: str | None, expected: Collection[str]) -> Table:
    import openpyxl

    # Given an open file, openpyxl does not insist on the suffix.
    with parsing(path, "an xlsx workbook"), path.open("rb") as file:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            names = list(sheets) if layer else _likeliest_sheets(path, sheets, expected)
            name = choose_layer(path, names, layer)
            return from_rows(path, f"xlsx, sheet {name!r}", _rows(path, sheets[name]), expected)


def _likeliest_sheets(path: Path, sheets: dict[str, Any], expected: Collection[str]) -> list[str]:
    """The sheets with a header of known names, or else those that hold anything; visible ones first."""

    def promise(sheet: Any) -> tuple[bool, bool, bool]:
        head = list(islice(_rows(path, sheet), HEADER_SEARCH_ROWS))
        return bool(head), sheet.sheet_state == "visible", find_header(head, expected)[1] >= 2

    promises = {name: promise(sheet) for name, sheet in sheets.items()}
    best = max(promises.values())
    names = [name for name in sheets if promises[name] == best]
    return names if best[0] else names[:1]


def _rows(path: Path, sheet: Any) -> Iterator[NumberedRow]:
    sheet.reset_dimensions()  # some writers state too few rows
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_shown(cell) for cell in row]
        if cells.count("") < len(cells):
            yield number, cells
        elif number % 4096 == 0:
            check_shape(path, number, 1)


def _shown(cell: Any) -> Cell:
    """A cell's value, with the leading zeros that a format such as 000 gives it."""
    value = to_cell(cell.value)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value
