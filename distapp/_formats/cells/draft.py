"""A table of cells that is being changed: all of its rows, also those that a job left out."""

from pathlib import Path

from distapp._formats.cells.columns import CellTable
from distapp._formats.cells.merged import fill_merged_cells
from distapp._formats.cells.stated import Stated
from distapp._formats.returned_table import Original
from distapp._formats.table.base import Cell
from distapp._formats.table.rewriting import Rewriter

# What a column is called that the table lacks. None is a plan file's name, or the table would become one.
_NEW_COLUMNS = {
    "type": "Antenna type",
    "carrier": "Carrier",
    "power_dbm": "Tx power (dBm)",
    "azimuth_deg": "Azimuth",
    "mechanical_tilt_deg": "Mechanical tilt",
    "electrical_tilt_deg": "Electrical tilt",
    "height_m": "Antenna height (m)",
}


class Draft:
    """Rows are lists of cells, which are changed in place."""

    def __init__(self, cells: CellTable) -> None:
        self.original = Original.of(cells.table, cells.spec.layer, cells.spec.encoding)
        self.rewriter = Rewriter(cells.table, cells.spec.decimal)
        fill_merged_cells(filled := CellTable(self.original.table, cells.spec))
        self._filled = filled.table
        rows = map(list, zip(*filled.table.columns, strict=True))
        self._rows: dict[int, list[Cell]] = dict(zip(filled.table.rows.numbers.tolist(), rows, strict=True))
        self._removed: set[int] = set()  # by the rows' `id`
        self._appended: list[list[Cell]] = []
        self._added: list[str] = []

    def rows_of(self, stated: Stated) -> list[list[Cell]]:
        return [self._rows[number] for number in stated.rows.cells.table.rows.numbers.tolist()]

    def remove(self, row: list[Cell]) -> None:
        self._removed.add(id(row))

    def append(self) -> list[Cell]:
        self._appended.append([""] * (len(self._filled.header) + len(self._added)))
        return self._appended[-1]

    def column_for(self, field: str) -> int:
        """A column that is added after the table's own."""
        if (name := _NEW_COLUMNS[field]) not in self._added:
            self._added.append(name)
            for row in *self._rows.values(), *self._appended:
                row.append("")
        return len(self._filled.header) + self._added.index(name)

    def write(self, stem: Path) -> Path:
        removed = {number for number, row in self._rows.items() if id(row) in self._removed}
        written, filled = self.original.table.columns, self._filled.columns
        edits: dict[tuple[int, int], Cell] = {}
        for column in range(len(written) + len(self._added)):
            now = [row[column] for row in self._rows.values()]
            was = written[column] if column < len(written) else [""] * len(now)
            # Merged cells stay merged, unless a row that they span is changed or goes.
            if removed or column >= len(written) or now != filled[column]:
                rows = zip(self._rows, was, now, strict=True)
                edits |= {(number, column): new for number, old, new in rows if new != old}
        return self.original.write(stem, edits, self._added, removed, self._appended)
