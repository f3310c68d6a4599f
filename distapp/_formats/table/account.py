"""The account of what each column of a table was read as. Readers add to it while a job keeps one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import astuple, dataclass, field, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.spreadsheet import write_csv
from distapp._formats.table.base import Table, some

_UNUSED_SHOWN = 40


@dataclass(frozen=True)
class Use:
    """One thing that was read from a column, or that a default gave for want of one."""

    read_as: str
    rows: int
    written_in: str = ""  # the unit in the file
    least: float | None = None
    most: float | None = None
    unit: str = ""  # of `least` and `most`
    values: str = ""  # the first few, of a column of text
    defaulted_rows: int = 0
    default: str = ""

    def __str__(self) -> str:
        text = self.read_as + f", in {self.written_in}" * bool(self.written_in)
        if self.least is not None:
            text += f": {self.least:.10g}" + f" to {self.most:.10g}" * (self.most != self.least)
            text += f" {self.unit}" * (self.written_in.removesuffix(" (assumed)") != self.unit != "")
        elif self.values:
            text += f": {self.values}"
        if self.defaulted_rows:
            text += f"; {self.defaulted_rows:,} of {self.rows:,} rows take {self.default or 'the default'}"
        return text


@dataclass
class _Sheet:
    path: Path
    header: tuple[str, ...]
    filled: list[int]  # the columns that have a name or a value
    uses: dict[tuple[int | None, str], Use] = field(default_factory=dict)

    def entries(self) -> Iterator[tuple[int | None, Use | None]]:
        """In the order of the file, with None for an unused column; then the defaults that have no column."""
        for column in (*self.filled, None):
            uses = [use for (own, _), use in self.uses.items() if own == column]
            yield from ((column, use) for use in uses)
            if not uses and column is not None:
                yield column, None

    def name(self, column: int | None) -> str:
        return "" if column is None else self.header[column] or f"column {column + 1}"


class Account:
    """A file that is read twice, such as for its sites and then its cells, has one entry."""

    def __init__(self) -> None:
        self._sheets: dict[tuple[Path, str], _Sheet] = {}

    def uses_of(self, table: Table) -> dict[tuple[int | None, str], Use]:
        if (key := (table.path.resolve(), table.form)) not in self._sheets:
            filled = [c for c, name in enumerate(table.header) if name or any(table.columns[c])]
            self._sheets[key] = _Sheet(table.path, table.header, filled)
        return self._sheets[key].uses

    def lines(self) -> Iterator[str]:
        for sheet in self._of_users():
            yield f"Columns of {sheet.path}:"
            unused = []
            for column, use in sheet.entries():
                if use:
                    yield f"  {'no column' if column is None else repr(sheet.name(column))}: {use}"
                else:
                    unused.append(sheet.name(column))
            yield f"  unused: {some(unused, _UNUSED_SHOWN) or 'none'}"

    def write(self, path: Path) -> None:
        names = [member.name for member in fields(Use)]
        rows = [
            (
                str(sheet.path),
                sheet.name(column),
                *(astuple(use) if use else ("unused", *[None] * len(names[1:]))),
            )
            for sheet in self._of_users()
            for column, use in sheet.entries()
        ]
        write_csv(path, ["file", "column", *names], rows)

    def _of_users(self) -> list[_Sheet]:
        """Without the scratch files of the built-in region."""
        return [sheet for sheet in self._sheets.values() if sheet.path.exists()]


_KEPT: ContextVar[Account | None] = ContextVar("account", default=None)


@contextmanager
def keeping_account() -> Iterator[Account]:
    account = Account()
    token = _KEPT.set(account)
    try:
        yield account
    finally:
        _KEPT.reset(token)


def note_text(table: Table, column: int | None, what: str) -> None:
    if column is not None and _KEPT.get():
        _note(
            table, column, Use(what, len(table.rows), values=some(list(filter(None, table.texts(column))), 3))
        )


def note_numbers(
    table: Table, column: int, what: str, values: NDArray[np.float64], unit: str = "", written_in: str = ""
) -> None:
    """`values` are in `unit`, with NaN for the rows that give none."""
    given = values[np.isfinite(values)]
    least, most = (round(float(given.min()), 6), round(float(given.max()), 6)) if len(given) else (None, None)
    _note(table, column, Use(what, len(values), written_in, least, most, unit))


def note_default(table: Table, column: int | None, what: str, rows: NDArray[np.bool_], default: str) -> None:
    """The `rows` take `default`, as they are empty in a column that was noted, or as there is no column."""
    if (account := _KEPT.get()) and (count := int(np.sum(rows))):
        use = account.uses_of(table).get((column, what), Use(what, len(rows)))
        _note(table, column, replace(use, defaulted_rows=count, default=default))


def stand_in(table: Table, column: int | None, what: str, rows: NDArray[np.bool_], default: str) -> None:
    """As `note_default`, with a warning if the column is there."""
    note_default(table, column, what, rows, default)
    if column is not None:
        table.rows.warn(rows, f"with no {what} in {table.header[column]!r}: {default} is used.")


def _note(table: Table, column: int | None, use: Use) -> None:
    if account := _KEPT.get():
        account.uses_of(table)[column, use.read_as] = use
