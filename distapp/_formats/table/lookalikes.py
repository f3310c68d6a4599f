"""Columns that go unused, though they look like a missing value or seem to qualify one that is read."""

import re
from collections.abc import Collection

from distapp._formats.assumptions import warn_assumed
from distapp._formats.table.base import Table, some
from distapp._formats.table.headers import count_known
from distapp._formats.table.numbers import is_empty
from distapp._formats.table.role import Role, key, words_of
from distapp._formats.table.units import LENGTH, Quantity, unit_in, units_column

_QUALIFIER = re.compile(
    "units?|uom|type|typ|kind|ref|reference|bezug|datum|basis|sign|direction|convention|north|offset"
    "|correction|scale|factor|multiplier"
)
# Words that change what a number means, by our unit; and those that say what is assumed anyway.
_CHANGES = {
    "m": {"amsl", "asl", "msl", "masl", "absolute", "sealevel", "abovesealevel", "aboveroof", "ft", "feet"},
    "degrees": {"magnetic", "magneticnorth", "uptilt", "rad", "radians", "gon", "mils"},
    "dBm": {"eirp", "erp", "epre", "dbw", "watt", "watts", "mw", "kw", "perport"},
}
_MOST_MARKS = 4  # a column with more values than this is free text
_HARMLESS = {
    "agl",
    "ground",
    "aboveground",
    "down",
    "downtilt",
    "total",
    "port",
    "conducted",
    "dbm",
    "0",
    "00",
}


def lookalikes(table: Table, role: Role, used: Collection[int | None], *, numeric: bool = True) -> list[int]:
    """The unused columns that resemble the role and hold something: with `numeric`, a number other than 0."""
    content = re.compile(r"\W{0,2}[0.,]*[1-9]" if numeric else ".")
    return [
        column
        for column in range(len(table.header))
        if column not in used
        and _resembles(table, column, role)
        and any(content.match(str(cell)) for cell in table.columns[column])
    ]


def _resembles(table: Table, column: int, role: Role) -> bool:
    if not (name := table.header[column]):  # it may lie under a merged cell
        return column > 0 and role.resembles(table.header[column - 1])
    if role.resembles(name):
        return True
    if count_known([name], ()):
        return False
    is_length = "height" in role.what and unit_in(
        " ".join(re.findall(r"[(\[].*", name)) + table.unit_of(column), LENGTH
    )
    return bool(is_length) or role.is_misspelt(name)


def column_names(table: Table, columns: Collection[int]) -> str:
    """Such as "column 'A'" or "columns 'A' and 'B'"."""
    names = [repr(table.header[c]) if table.header[c] else f"{c + 1} (unnamed)" for c in list(columns)[:4]]
    return f"column{'s' * (len(columns) > 1)} {' and '.join(names)}"


def warn_of_unused(
    table: Table, role: Role, used: Collection[int | None], assumed: str, key: str, *, numeric: bool = True
) -> None:
    """Call this wherever a default stands in. `key` is the one that names the role's column."""
    if columns := lookalikes(table, role, used, numeric=numeric):
        mend = f'If that is what it holds, name it with `{key}`. If not, set `{key}: ""`.'
        warn_assumed(table.path, assumed, f"{column_names(table, columns)} may give the {role.what}", mend)


def warn_of_qualifiers(
    table: Table, column: int, role: Role, quantity: Quantity, group: str, mend: str = "", agreed: str = ""
) -> None:
    """Such as "Height reference" or a column that says EIRP, unless it says only what is `agreed`."""
    if column in table.set_units:
        return
    name, obeyed = table.header[column], units_column(table, column, role)
    subjects = {key(name), *re.findall("height|power|tilt|azimuth", role.what)}
    harmless = _HARMLESS | {
        key(agreed),
        *words_of(f"{name} {table.unit_of(column)} {quantity.unit} {agreed}"),
    }
    for other, other_name in enumerate(table.header):
        if other in (column, obeyed) or count_known([other_name], ()):
            continue
        words = words_of(other_name)
        subject = " ".join(word for word in words if not _QUALIFIER.fullmatch(word))
        by_name = subject != " ".join(words) and (key(subject) in subjects or role.fits(subject))
        texts = [str(cell) for cell in dict.fromkeys(table.columns[other]) if not is_empty(cell)]
        if not by_name and len(texts) > _MOST_MARKS:
            continue
        telling = [
            text
            for text in texts
            if key(text) not in harmless and (by_name or key(text) in _CHANGES[quantity.unit])
        ]
        if telling:
            warn_assumed(
                table.path,
                f"{name!r} is read as the {role.what}",
                f"{column_names(table, [other])} says {some(telling)}",
                f"{mend or 'Correct the values for that.'} If they are read right, say so by setting their "
                f"unit with `{group}.units: {{{name}: UNIT}}`.",
            )
