"""From the rows of a CSV file or a worksheet to a table: titles, the header and empty rows."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, repeat, zip_longest
from pathlib import Path

import numpy as np

from distapp._formats.table.base import Cell, Rows, Table, check_shape
from distapp._formats.table.headers import count_known
from distapp._formats.table.two_rows import joined_header
from distapp._model.errors import InputError

HEADER_SEARCH_ROWS = 60
_UNIT = re.compile(
    r"[(\[]?((0[.,]0?1|1/100?) ?)?(°|º|deg(rees?)?|dd|dms|rad|gon|[kcd]?m|met(er|re)s?|ft|feet"
    r"|(m|ft) ?agl|db[mwid]?|[km]?w|watts?|[kmg]hz|m?erl(angs?)?|[kmg]bps|[kmg]bit/s|%|米|度)"
    r"( (a?m?sl|eirp|erp|true|grid))?[)\]]?",
    re.IGNORECASE,
)
NumberedRow = tuple[int, Sequence[Cell]]


def find_header(head: Sequence[NumberedRow], expected: Collection[str]) -> tuple[int, int]:
    """Which of a sheet's first rows is its header, and how many known names that holds."""
    best, best_known = 0, 0
    for index, (_, cells) in enumerate(head):
        if best_known >= 2 and _is_data(cells):
            break
        known = count_known((str(cell) for cell in cells), expected)
        # A comment may describe the columns, but the real header follows it.
        if known > best_known or (known == best_known and _is_comment(head[best][1])):
            best, best_known = index, known
    if best_known >= 2 or not head:
        return best, best_known
    filled = [len(cells) - cells.count("") for _, cells in head]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    return next(index for index, count in enumerate(filled) if count >= usual), best_known


def from_rows(
    path: Path,
    form: str,
    rows: Iterator[NumberedRow],
    expected: Collection[str],
    separator: str | None = None,
) -> Table:
    """`rows` has no empty rows. `separator` is None for a worksheet, whose cells cannot shift."""
    unit = "line" if separator else "row"
    head = list(islice(rows, HEADER_SEARCH_ROWS))
    if not head:
        raise InputError(f"{path}: is empty. Give a header row and then the data.")
    index, known = find_header(head, expected)
    header_number, header = head[index]
    if known < 2 and _is_data(header):
        raise InputError(
            f"{path}, {unit} {header_number}: is data, not a header. Add a row that names the columns."
        )
    header_rows, units = [header], tuple[str, ...]()
    if two_rows := _header_of_two_rows(head, index, known, expected):
        index, header, units = two_rows
        header_rows = [head[index - 1][1], head[index][1]]
    width = len(header)
    named = max(column + 1 for column, name in enumerate(header) if name != "")
    columns: tuple[list[Cell], ...] = tuple([] for _ in range(named))
    numbers, short = [], []
    check_shape(path, 0, named)
    body = head[index + 1 :]
    if body and _is_units(body[0][1]):
        stated = ("" if cell == "-" else str(cell) for cell in body.pop(0)[1])
        units = tuple(" ".join(pair).strip() for pair in zip_longest(units, stated, fillvalue=""))
    for number, cells in chain(body, rows):
        if cells in header_rows or (len(cells) != width and _is_comment(cells) and not _is_data(cells)):
            continue
        if separator and len(cells) > named and _spills(cells, named, width, separator):
            raise InputError(
                f"{path}, line {number}: has {len(cells)} cells, but the header names {named}. "
                f"Put quotes round any value that holds {separator!r}, such as a decimal comma or a name."
            )
        for column, cell in zip(columns, chain(cells, repeat("")), strict=False):
            column.append(cell)
        numbers.append(number)
        short.append(1 < len(cells) < named)
        if len(numbers) % 4096 == 0:
            check_shape(path, len(numbers), named)
    check_shape(path, len(numbers), named)
    places = Rows(path, unit, np.array(numbers, np.int64))
    if separator:
        places.warn(np.array(short), "with fewer cells than the header: the last cells were read as empty.")
    return Table(tuple(map(str, header[:named])), columns, places, form, separator, units=units)


def _header_of_two_rows(
    head: Sequence[NumberedRow], index: int, known: int, expected: Collection[str]
) -> tuple[int, Sequence[Cell], tuple[str, ...]] | None:
    """The lower row's index, the names and their remarks, if a row beside the header adds to its names."""
    for lower in index + 1, index:
        if not 0 < lower < len(head) - 1:
            continue
        above, below = head[lower - 1][1], head[lower][1]
        only_units = all(_UNIT.fullmatch(str(cell)) for cell in below if cell not in ("", "-"))
        if only_units or _is_comment(above) or _is_comment(below) or not any(above[1:]):
            continue
        if joined := joined_header(above, below, expected):
            # A row below that names a nameless column belongs to the header, even if no name is known.
            fills_gap = (
                lower > index
                and below[0] == ""
                and any(b and not a for a, b in zip(above, below, strict=False))
            )
            if fills_gap or count_known(joined[0], expected) > known:
                return lower, *joined
    return None


def _is_units(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell not in ("", "-")]
    units = sum(_UNIT.fullmatch(str(cell)) is not None for cell in filled)
    return (
        units > 0
        and 2 * units >= len(filled)
        and not any(re.search("[2-9]", str(cell)) or _is_numeric(cell) for cell in filled)
    )


def _spills(cells: Sequence[Cell], named: int, width: int, separator: str) -> bool:
    """Whether a row runs past the header. Only a header padded to the row's width allows for notes."""
    return any(cells[named:]) and (len(cells) > width or (separator == "," and _is_numeric(cells[named])))


def _is_data(cells: Sequence[Cell]) -> bool:
    return sum(map(_is_numeric, cells)) >= 2


def _is_numeric(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.fullmatch(r"[+-]?\d[\d.,]*", cell) is not None


def _is_comment(cells: Sequence[Cell]) -> bool:
    return str(cells[0]).startswith(("#", "//"))
