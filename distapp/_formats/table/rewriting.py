"""Writing a new value into a column in that column's own unit and manner."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

from distapp._formats.table.base import Cell, Table
from distapp._formats.table.numbers import COMMA, POINT, plain, proved_marks
from distapp._formats.table.role import Role
from distapp._formats.table.units import Quantity, read_column

_NUMBER_AND_REST = re.compile(r"[+-]?[\d ',.]*?(?:[.,](?P<decimals>\d*))?(?P<rest> ?[^\d.,]*)")
_UNSEEN = 0.03  # in dB, degrees or metres


@dataclass(frozen=True, eq=False)
class Rewriter:
    """`table` is the one that was read, and a row may have more columns than it."""

    table: Table
    stated_decimal: str | None

    @cached_property
    def decimal(self) -> str:
        marks = proved_marks(cell for column in self.table.columns for cell in column[:1000])
        usual = COMMA if self.table.separator == ";" else POINT
        return self.stated_decimal or (marks.pop() if len(marks) == 1 else usual)

    def value(self, row: list[Cell], column: int, quantity: Quantity, role: Role, unit: str | None) -> float:
        """In our unit; NaN if the cell holds none."""
        header = self.table.header + ("",) * (len(row) - len(self.table.header))
        alone = replace(self.table, header=header, columns=tuple([c] for c in row), rows=self.table.rows[[0]])
        return float(read_column(alone, column, quantity, role, unit, self.decimal).values[0])

    def cell(
        self, value: float, row: list[Cell], column: int, quantity: Quantity, role: Role, unit: str | None
    ) -> Cell:
        """What reads as `value` in place of the row's own cell."""
        own = row[column]
        found = _NUMBER_AND_REST.fullmatch(plain(str(own))) if re.search(r"\d", str(own)) else None
        decimals, rest = (len(found["decimals"] or ""), found["rest"]) if found else (0, "")
        # A unit may be stated in five places, so the reader is asked what 1, 2 and 3 would be.
        one, two, three = (
            self.value([*row[:column], f"{n}{rest}", *row[column + 1 :]], column, quantity, role, unit)
            for n in (1, 2, 3)
        )
        if math.isclose(three - two, two - one):
            number, leeway = 1 + (value - one) / (two - one), _UNSEEN / (two - one)
        else:  # watts
            number = 10 ** ((value - one) / 10)
            leeway = number * _UNSEEN * math.log(10) / 10
        while abs(round(number, decimals) - number) > leeway:
            decimals += 1
        return self.number(number, decimals, own, rest)

    def number(self, number: float, decimals: int, like: Cell, rest: str = "") -> Cell:
        """A number where the file marks its numbers as such, and otherwise text."""
        if not isinstance(like, str) or (not like and not self.table.separator):
            return round(number, decimals) if decimals else round(number)
        text = f"{round(number, decimals) + 0.0:.{decimals}f}"
        return (text.replace(".", ",") if self.decimal == COMMA else text) + rest
