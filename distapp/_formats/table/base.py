"""A table as read, whatever file it came from, and the places of its rows in that file."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distapp._formats.spreadsheet import unprotect
from distapp._model.errors import InputError, InputWarning

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000

Cell = str | int | float  # numbers only where the file marks them as such; "" is empty
Geometry = dict[str, Any]  # as in GeoJSON


@dataclass(frozen=True, eq=False)
class Rows:
    """Where each row stands in its file, for messages."""

    path: Path
    unit: str  # "line", "row", "feature" or "placemark"
    numbers: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, selection: ArrayLike) -> "Rows":
        return replace(self, numbers=self.numbers[np.asarray(selection)])

    def place(self, index: int) -> str:
        return f"{self.path}, {self.listing([index])}"

    def listing(self, indices: ArrayLike) -> str:
        """Such as "line 7", or "lines 7, 9, 12, 13, 20 and 3 more". A mask serves as well as indices."""
        numbers = self[indices].numbers
        shown = ", ".join(map(str, numbers[:5]))
        more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
        return f"{self.unit}{'s' * (len(numbers) > 1)} {shown}{more}"

    def warn(self, mask: NDArray[np.bool_], what: str) -> None:
        """Warn once, counting and locating the rows in `mask`, if there are any."""
        if count := int(mask.sum()):
            message = f"{self.path}: {count:,} row{'s' * (count > 1)} ({self.listing(mask)}) {what}"
            warnings.warn(message, InputWarning, stacklevel=2)


@dataclass(frozen=True, eq=False)
class Table:
    header: tuple[str, ...]
    columns: tuple[list[Cell], ...]
    rows: Rows
    form: str  # the kind of file, in words
    separator: str | None = None
    geometries: list[Geometry | None] | None = None
    crs: str | None = None  # of the geometries, if the file states it
    units: tuple[str, ...] = ()  # by column, if a row of units follows the header
    set_units: Mapping[int, str] = field(default_factory=dict)  # by column, from the user's `units` key

    @property
    def path(self) -> Path:
        return self.rows.path

    def unit_of(self, column: int) -> str:
        return self.units[column] if column < len(self.units) else ""

    def texts(self, column: int) -> list[str]:
        """A column as text, so that the number 7.0 is "7" and the text 007 stays "007"."""
        return [
            str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
            if not isinstance(cell, str)
            else unprotect(cell)
            for cell in self.columns[column]
        ]

    def only(self, keep: NDArray[np.bool_]) -> "Table":
        if keep.all():
            return self
        return self.in_order(np.flatnonzero(keep).tolist())

    def in_order(self, kept: list[int]) -> "Table":
        return replace(
            self,
            columns=tuple([column[row] for row in kept] for column in self.columns),
            rows=self.rows[np.array(kept, np.intp)],
            geometries=self.geometries and [self.geometries[row] for row in kept],
        )

    def fault(self, row: int, column: int, what: str) -> InputError:
        value = str(self.columns[column][row])[:60]
        return InputError(f"{self.rows.place(row)}: {value!r} in column {self.header[column]!r} {what}")


def to_cell(value: object) -> Cell:
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return trim(str(value))


def trim(text: str) -> str:
    """Without the spaces round it, invisible ones included, and with accents in their composed form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060\ud800-\udfff]", "", text))
        text = re.sub("[\u00a0\u202f\u2009]", " ", text)
    return text.strip()


def some(texts: Collection[str], most: int = 6) -> str:
    distinct = list(dict.fromkeys(texts))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(repr(text[:60]) for text in distinct[:most]) + more


def check_shape(path: Path, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{path}: has more than {limit:,} {what}, which is the limit. "
                "Cut it down to your region, and to the columns that you need."
            )


def from_columns(
    path: Path, unit: str, form: str, count: int, columns: Iterable[tuple[str, Iterable[object]]]
) -> Table:
    """A table from named columns, with its rows numbered from 1."""
    named = [(trim(name), [to_cell(value) for value in values]) for name, values in columns]
    rows = Rows(path, unit, np.arange(1, count + 1))
    return Table(tuple(name for name, _ in named), tuple(cells for _, cells in named), rows, form)


def from_records(path: Path, unit: str, form: str, records: Sequence[dict[str, Any]]) -> Table:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_shape(path, len(records), len(names))
    columns = ((name, [record.get(name) for record in records]) for name in names)
    return from_columns(path, unit, form, len(records), columns)


def choose_layer(path: Path, names: Sequence[str], layer: str | None) -> str:
    """The sheet, layer or archive member that is asked for, or else the only one."""
    if layer is not None and layer in names:
        return layer
    matches = [
        name
        for name in names
        if layer is None or layer.casefold() in (name.casefold(), Path(name).stem.casefold())
    ]
    if len(matches) != 1:
        fault = f"has no layer {layer!r}" if layer else "holds several tables"
        raise InputError(
            f"{path}: {fault}. Set `layer` to one of {', '.join(map(repr, names))}, or save that one alone."
        )
    return matches[0]
