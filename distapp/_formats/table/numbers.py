"""Numbers as people write them, with either decimal mark and any grouping of thousands."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._formats.spreadsheet import unprotect
from distapp._formats.table.account import note_default, note_numbers
from distapp._formats.table.base import Cell, Table
from distapp._model.errors import InputError

POINT, COMMA = "point", "comma"
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'") | {
    0xFF00 + code: 0x20 + code
    for code in range(1, 95)  # the full-width forms of East Asian keyboards
}


def _form(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{groups}])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_FORMS = {POINT: _form(".", ", '"), COMMA: _form(",", ". '")}


def plain(text: str) -> str:
    """With ASCII digits and signs, and without the marks that keep it text in a spreadsheet."""
    return (unprotect(text) if text.startswith("=") else text).translate(_SIGNS).removeprefix("'")


def readings(cell: Cell) -> dict[str, float]:
    """The cell's finite value under each decimal mark that makes sense of it. 1,234 has two."""
    if not isinstance(cell, str):
        return dict.fromkeys(_FORMS, float(cell)) if abs(cell) < 1e300 else {}
    text, values = plain(cell), {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match["group"], "") if match["group"] else text
            if math.isfinite(value := float(digits.replace(",", "."))):
                values[mark] = value
    return values


def small_number(cell: Cell) -> float | None:
    """The value of something that never reaches 1,000, so that 1,234 can only be a fraction."""
    return min(readings(cell).values(), key=abs, default=None)


def split_factor(unit: str) -> tuple[float, str]:
    """The 0.1 and the "deg" of "0.1 deg", "1/10 deg" or "tenths of a deg". With no factor, it is 1."""
    unit = re.sub("^tenths?( of( a)?)?", "0.1", unit.strip(), flags=re.IGNORECASE)
    match = re.match(r"(1/)?(\d*[.,]?\d+(?:[eE][+-]?\d\d?)?)", unit)
    if not match or not (number := float(match[2].replace(",", "."))):
        return 1.0, unit
    return 1 / number if match[1] else number, unit[match.end() :].strip()


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def without_unit(cell: Cell, units: str) -> Cell:
    """The cell less a unit that matches the pattern `units`."""
    return (
        re.sub(rf"(?<=\d)\s?(?:{units})$", "", cell, flags=re.IGNORECASE) if isinstance(cell, str) else cell
    )


def by_cell(cells: list[Cell], value: Callable[[Cell], float | None]) -> NDArray[np.float64]:
    """`value` of each cell, worked out once for equal cells. None becomes NaN."""
    values = {cell: value(cell) for cell in dict.fromkeys(cells)}
    return np.array([values[cell] for cell in cells], np.float64)


@dataclass(frozen=True)
class NumberReader:
    """Reads a table's numbers. What 1,234 means is settled by `decimal`, its column or the `witnesses`."""

    table: Table
    decimal: str | None = None
    witnesses: tuple[int, ...] = ()  # other columns that are known to hold numbers

    def __post_init__(self) -> None:
        if self.decimal not in (None, POINT, COMMA):
            raise InputError(f"{self.table.path}: `decimal` is {self.decimal!r}. Set it to point or comma.")

    def lenient(self, column: int, units: str | None = None) -> NDArray[np.float64]:
        """NaN for each cell that is no number."""
        cells = self.table.columns[column]
        mark = self.decimal

        def value(cell: Cell) -> float | None:
            nonlocal mark
            found = readings(without_unit(cell, units) if units else cell)
            if self.decimal:
                return found.get(self.decimal)
            if len(set(found.values())) < 2:
                return next(iter(found.values()), None)
            mark = mark or self._mark(column, units)
            return found[mark]

        return by_cell(cells, value)

    def strict(self, column: int, units: str | None = None, what: str = "value") -> NDArray[np.float64]:
        """NaN for each empty cell. Any other that is no number is refused. It is entered in the account."""
        table, unit = self.table, self.table.set_units.get(column, "")
        factor, name = split_factor(unit)
        if name:
            raise InputError(
                f"{table.path}: `units` gives column {table.header[column]!r} the unit {unit!r}, but it "
                "holds plain numbers. Give only a factor, such as 0.001."
            )
        values = self.lenient(column, units) * factor
        self.refuse_text(column, values)
        note_numbers(table, column, what, values, written_in=unit and f"units of {factor:g}")
        note_default(table, column, what, np.isnan(values), "")
        return values

    def refuse_text(self, column: int, values: NDArray[np.float64]) -> None:
        for row in np.flatnonzero(np.isnan(values)).tolist():
            if not is_empty(self.table.columns[column][row]):
                raise self.table.fault(row, column, "is not a number. Correct it, or leave it empty.")

    def _mark(self, column: int, units: str | None) -> str:
        cells = [without_unit(cell, units) if units else cell for cell in self.table.columns[column]]
        marks = proved_marks(cells)
        if len(marks) == 1:
            return marks.pop()
        doubtful = [row for row, cell in enumerate(cells) if len(set(readings(cell).values())) > 1]
        written = {COMMA if "," in str(cells[row]) else POINT for row in doubtful}
        others = proved_marks(cell for witness in self.witnesses for cell in self.table.columns[witness])
        # Where decimals are commas, columns are not separated by them; nor do GIS formats use them.
        if (
            not marks
            and written == {POINT}
            and COMMA not in others
            and (self.table.separator == "," or self.table.geometries)
        ):
            return POINT
        # 1.250 beside 356 looks like a count, even if the coordinates have decimal points.
        like_counts = others == written and any(re.fullmatch(r"[1-9]\d{0,2}", str(cell)) for cell in cells)
        if not marks and len(others) == 1 and not like_counts:
            return others.pop()
        raise self.table.fault(
            doubtful[0],
            column,
            "could be a fraction or a number of thousands. "
            "Set `decimal` to point or comma, or save the numbers without thousands separators.",
        )


def proved_marks(cells: Iterable[Cell]) -> set[str]:
    return {next(iter(found)) for cell in set(cells) if len(found := readings(cell)) == 1}
