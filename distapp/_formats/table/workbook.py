"""Workbooks: .xlsx through openpyxl, which shows number formats, and .xls and .ods through calamine."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from distapp._formats.files import parsing
from distapp._formats.table.base import Cell, Table, check_shape, choose_layer, to_cell
from distapp._formats.table.sheet import HEADER_SEARCH_ROWS, NumberedRow, find_header, from_rows
from distapp._model.errors import InputError


def read_workbook(path: Path, unpacked: Path, layer: str | None, expected: Collection[str]) -> Table:
    import openpyxl

    # Given an open file, openpyxl does not insist on the suffix.
    with parsing(path, "an xlsx workbook"), unpacked.open("rb") as file:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}

            def cells(name: str) -> Iterator[list[Cell]]:
                book[name].reset_dimensions()  # some writers state too few rows
                return ([_shown(cell) for cell in row] for row in book[name].iter_rows())

            return _read_sheet(path, "xlsx", visible, cells, layer, expected)


def read_other_workbook(
    path: Path, unpacked: Path, form: str, layer: str | None, expected: Collection[str]
) -> Table:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    kind = f"an .{form} workbook with no password"
    try:
        with parsing(path, kind), unpacked.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            visible = {
                sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in book.sheets_metadata
            }

            def cells(name: str) -> Iterator[list[Cell]]:
                sheet = book.get_sheet_by_name(name)
                check_shape(path, sheet.total_height, sheet.total_width)
                return ([to_cell(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False))

            return _read_sheet(path, form, visible, cells, layer, expected)
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which is no Exception and cannot be imported
            raise
        raise InputError(f"{path}: cannot be read as {kind}. Save it again, or as CSV.") from None


def _read_sheet(
    path: Path,
    form: str,
    visible: dict[str, bool],
    cells: Callable[[str], Iterable[Sequence[Cell]]],
    layer: str | None,
    expected: Collection[str],
) -> Table:
    """The sheet that is asked for, or else the one that holds a header of known names; visible ones first."""

    def promise(name: str) -> tuple[bool, bool, bool]:
        head = list(islice(_rows(path, cells(name)), HEADER_SEARCH_ROWS))
        return bool(head), visible[name], find_header(head, expected)[1] >= 2

    names = list(visible)
    if not layer:
        promises = {name: promise(name) for name in names}
        best = max(promises.values())
        names = [name for name in names if promises[name] == best] if best[0] else names[:1]
    name = choose_layer(path, names, layer)
    return from_rows(path, f"{form}, sheet {name!r}", _rows(path, cells(name)), expected)


def _rows(path: Path, rows: Iterable[Sequence[Cell]]) -> Iterator[NumberedRow]:
    for number, cells in enumerate(rows, 1):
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
