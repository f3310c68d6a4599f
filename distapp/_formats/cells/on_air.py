"""The PCIs or channels in a table of cells, and how new ones go back into it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from distapp._formats.assumptions import warn_assumed
from distapp._formats.cells.cell_locks import read_value_locks
from distapp._formats.cells.columns import FIELDS, CellTable, expected_names
from distapp._formats.cells.names import Names
from distapp._formats.returned_table import Original
from distapp._formats.specs import CellsSpec
from distapp._formats.table import headers, read_table
from distapp._formats.table.account import note_text
from distapp._formats.table.base import Cell
from distapp._formats.table.numbers import is_empty
from distapp._formats.table.role import Role
from distapp._model.assignment import MOST_TRANSCEIVERS

_TRAFFIC_CHANNELS = Role("traffic channels", "tch, tch arfcn, tch list, traffic channels", r"\d*")


@dataclass(frozen=True, eq=False)
class TableValues:
    """By row of `cells`."""

    cells: CellTable
    original: Original
    field: str  # "pci" or "channels"
    columns: list[int]  # the broadcast channel's first; none if the table has no such column
    held: list[list[list[int]]]  # by row and column
    locked: list[bool]

    @property
    def values(self) -> list[list[int]]:
        return [[value for own in row for value in own] for row in self.held]

    @property
    def is_broadcast_only(self) -> bool:
        names = [headers.key(self.cells.table.header[column]) for column in self.columns]
        return len(names) == 1 and "bcch" in names[0] and max(map(len, self.values)) < 2

    def write(self, stem: Path, new: Sequence[tuple[int, ...]]) -> Path:
        """The user's table with each row's `new` values. A row keeps the way that it spreads its own."""
        table, edits = self.cells.table, dict[tuple[int, int], Cell]()
        columns = self.columns or [len(table.header)]
        for row, (number, values) in enumerate(zip(table.rows.numbers.tolist(), new, strict=True)):
            held, rest = self.held[row] or [[]], list(values)
            for column, old in zip(columns, held, strict=True):
                size = len(old) if any(held) else len(rest) if column == columns[-1] else 1
                own, rest = rest[:size], rest[size:]
                if own != old:
                    mark = (
                        re.search(r"(?<=\d)[\s,;|/]+(?=\d)", str(table.columns[column][row])) if old else None
                    )
                    text = (mark[0] if mark else " ").join(map(str, own))
                    edits[number, column] = own[0] if len(own) == 1 else text
        return self.original.write(stem, edits, [] if self.columns else [self.field])


def read_values(cells: CellTable, field: str, highest: Sequence[int]) -> TableValues:
    """`highest` is by row."""
    table, role = cells.table, FIELDS[field]
    first = cells.column(field)
    if first is None and field not in cells.named:
        first = headers.find_column(table, role)  # one that is empty, and waits for its values
    columns = [] if first is None else [first]
    if columns and field == "channels":
        columns += sorted(set(headers.columns_of(table, _TRAFFIC_CHANNELS)) - {first})
    if not columns:
        cells.warn_of_unused(field, [], f"all cells are taken as new, with no {role.what} on air")
    for column in columns:
        note_text(table, column, role.what)
    held = [
        [_numbers(cells, row, column, field, most) for column in columns] for row, most in enumerate(highest)
    ]
    for row, own in enumerate(held):
        if any(own) and not own[0]:
            raise table.fault(row, columns[0], "is empty beside traffic channels. Fill it in, or empty them.")
    original = Original.of(table, cells.spec.layer, cells.spec.encoding)
    found = TableValues(cells, original, field, columns, held, read_value_locks(cells))
    if field == "channels" and max(map(len, found.values), default=0) == 1 and field not in cells.named:
        name, mend = table.header[columns[0]], f'Confirm it with `cells.columns.{field}`, or set that to "".'
        warn_assumed(table.path, "each cell on air has one channel", f"column {name!r} lists one a row", mend)
    return found


def read_listed(
    path: Path, spec: CellsSpec, names: Sequence[str], field: str, highest: int
) -> tuple[TableValues, list[int]]:
    """A table that names cells and gives their values, with each row's place in `names`."""
    expected = ["cell", "pci", "channels", "bcch", "locked", *expected_names(spec)]
    cells = CellTable(read_table(path, layer=spec.layer, encoding=spec.encoding, columns=expected), spec)
    cells.apply_where(strict=True)
    table, column = cells.table, cells.column("name")
    if column is None or (cells.column(field) is None and not headers.columns_of(table, FIELDS[field])):
        raise cells.missing("name" if column is None else field)
    note_text(table, column, FIELDS["name"].what)
    known, index, rows = Names(names), {name: cell for cell, name in enumerate(names)}, dict[int, int]()
    for row, text in enumerate(table.texts(column)):
        if (name := known.find(text)) is None:
            nearest = get_close_matches(text, names, n=1, cutoff=0)[0]
            what = f"is no cell of the relations. The nearest is {nearest!r}. Correct it, or remove the row."
            raise table.fault(row, column, what)
        if rows.setdefault(index[name], row) != row:
            first = table.rows.listing([rows[index[name]]])
            raise table.fault(row, column, f"is also on {first}. Remove one of the two.")
    return read_values(cells, field, [highest] * len(rows)), list(rows)


def warn_of_idle_locks(found: TableValues) -> None:
    idle = np.array(
        [locked and not own for locked, own in zip(found.locked, found.values, strict=True)], bool
    )
    if any(found.values):
        found.cells.table.rows.warn(
            idle, f"locked, but with no {FIELDS[found.field].what}: they get new ones."
        )


def _numbers(cells: CellTable, row: int, column: int, field: str, highest: int) -> list[int]:
    cell = cells.table.columns[column][row]
    parts = [] if is_empty(cell) else re.split(r"[\s,;|/]+", str(cell).strip("'[] "))
    numbers = [int(match[1]) for part in parts if (match := re.fullmatch(r"([0-9]{1,9})(\.0+)?", part))]
    most, wanted = (1, "one whole number") if field == "pci" else (MOST_TRANSCEIVERS, "whole numbers")
    if len(numbers) < len(parts) or len(numbers) > most or max(numbers, default=0) > highest:
        what = f"should be {wanted} from 0 to {highest}. Correct it, or leave it empty for a new cell."
        raise cells.table.fault(row, column, what)
    return numbers
