"""Columns that go unused, though they look like a value for which a default stands in."""

import re
from collections.abc import Collection

from distapp._formats.assumptions import warn_assumed
from distapp._formats.table.base import Table
from distapp._formats.table.role import Role


def lookalikes(table: Table, role: Role, used: Collection[int | None], *, numeric: bool = True) -> list[int]:
    """The unused columns that resemble the role and hold something: with `numeric`, a number other than 0."""
    content = re.compile(r"\W{0,2}[0.,]*[1-9]" if numeric else ".")
    return [
        column
        for column, name in enumerate(table.header)
        if column not in used
        and role.resembles(name)
        and any(content.match(str(cell)) for cell in table.columns[column])
    ]


def column_names(table: Table, columns: Collection[int]) -> str:
    """Such as "column 'A'" or "columns 'A' and 'B'"."""
    names = " and ".join(repr(table.header[column]) for column in list(columns)[:4])
    return f"column{'s' * (len(columns) > 1)} {names}"


def warn_of_unused(
    table: Table, role: Role, used: Collection[int | None], assumed: str, key: str, *, numeric: bool = True
) -> None:
    """Call this wherever a default stands in. `key` is the one that names the role's column."""
    if columns := lookalikes(table, role, used, numeric=numeric):
        mend = f'If that is what it holds, name it with `{key}`. If not, set `{key}: ""`.'
        warn_assumed(table.path, assumed, f"{column_names(table, columns)} may give the {role.what}", mend)
