"""Units, wherever a table states them: in a cell, a column of units, a row of units or the header."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distapp._formats.assumptions import M_PER_FOOT, M_PER_UNIT, warn_assumed
from distapp._formats.table.account import note_numbers, note_text
from distapp._formats.table.base import Cell, Table
from distapp._formats.table.numbers import is_empty, plain, readings, split_factor
from distapp._formats.table.role import Role, key
from distapp._model.errors import InputError

Conversion = Callable[[float], float]
_NUMBER_AND_UNIT = re.compile(r"(.*\d\.?) ?([^\d.,]*)")
_FRACTION = re.compile(r"(?<![\d.,])(0[.,]0?1|1/100?)(?!\d)|tenths?", re.IGNORECASE)
_USUAL_UNITS = "m", "ft", "cm", "km", "deg", "rad", "gon", "mils", "arcsec", "dBm", "dBW", "W", "mW", "kW"
_SYMBOLS = {"dbm": "dBm", "dbw": "dBW", "w": "W", "mw": "mW", "kw": "kW", "°": "degrees", "deg": "degrees"}


@dataclass(frozen=True)
class Quantity:
    unit: str  # ours
    conversions: Mapping[str, Conversion]  # to ours, by each unit's name in lower case
    linear: tuple[str, ...] = ()  # the units in which values reach the thousands

    @property
    def ending(self) -> str:
        """A pattern for the end of a header's `key`, such as "enm" in "Hauteur en m"."""
        fraction = "00?1|1100?|tenths?(ofa?)?"
        return f"(en|in|em)?({fraction})?({'|'.join(filter(None, map(key, self.conversions)))}|{fraction})"


def _times(factor: float) -> Conversion:
    return lambda value: value * factor


def _dbm_from(milliwatts_each: float) -> Conversion:
    return lambda value: 10 * math.log10(value * milliwatts_each) if value > 0 else -math.inf


_WATTS = {"mw": 1, "kw": 1e6, "kwatt": 1e6} | dict.fromkeys(("w", "watt", "watts", "вт", "瓦"), 1e3)
LENGTH = Quantity(
    "m",
    {unit: _times(metres) for unit, metres in M_PER_UNIT.items()}
    | dict.fromkeys(("'", "ftagl", "aglft"), _times(M_PER_FOOT))
    | dict.fromkeys(("magl", "aglm"), float),
    ("cm", "mm"),
)
ANGLE = Quantity(
    "degrees",
    dict.fromkeys(("°", "o", "deg", "degs", "degree", "degrees", "degrés", "grad", "grados", "graus"), float)
    | dict.fromkeys(("gradi", "graden", "град", "度"), float)
    | dict.fromkeys(("rad", "radians"), math.degrees)
    | {"gon": _times(0.9), "mils": _times(360 / 6400), "arcsec": _times(1 / 3600)},
)
POWER = Quantity(
    "dBm",
    dict.fromkeys(("dbm", "дбм", "毫瓦分贝"), float)
    | dict.fromkeys(("dbw", "дбвт"), lambda dbw: dbw + 30)
    | {unit: _dbm_from(milliwatts) for unit, milliwatts in _WATTS.items()},
    tuple(_WATTS),
)


def unit_in(text: str, quantity: Quantity) -> str | None:
    """The last word of `text` that is one of the quantity's units."""
    words = re.findall(r"[^\W\d_]+|°", unicodedata.normalize("NFKC", text).casefold())
    return next((word for word in reversed(words) if word in quantity.conversions), None)


def stated_unit(table: Table, column: int, quantity: Quantity, role: Role) -> str | None:
    """The unit of a whole column, from the row of units or else from the header."""
    name = table.header[column]
    written = key(name)
    joined = (
        unit
        for unit in sorted(quantity.conversions, key=len, reverse=True)
        if key(unit) and written.endswith(key(unit)) and role.fits(written.removesuffix(key(unit)))
    )
    return unit_in(table.unit_of(column), quantity) or unit_in(name, quantity) or next(joined, None)


def states_unit(table: Table, column: int, quantity: Quantity, role: Role) -> bool:
    """Whether the file or the user gives the whole column a unit."""
    return (
        column in table.set_units
        or bool(stated_unit(table, column, quantity, role))
        or bool(_FRACTION.search(f"{table.header[column]} {table.unit_of(column)}"))
        or units_column(table, column, role) is not None
    )


def parse_unit(table: Table, column: int, text: str, quantity: Quantity) -> tuple[float, str | None]:
    """A unit that the user has set: a factor, a name or both, as in "0.1 deg"."""
    factor, rest = split_factor(text)
    if (name := unit_in(rest, quantity)) is None and rest:
        known = ", ".join(unit for unit in _USUAL_UNITS if unit.casefold() in quantity.conversions)
        raise InputError(
            f"{table.path}: `units` gives column {table.header[column]!r} the unit {text!r}, which is not "
            f"known for it. Give one of {known}, with a factor if need be, as in 0.1 {known.split(',')[0]}."
        )
    return factor, name


class Reading(NamedTuple):
    values: NDArray[np.float64]  # in our unit; NaN where a cell is empty or is no such value
    written_in: str  # for the user


def read_quantity(
    table: Table,
    column: int,
    quantity: Quantity,
    role: Role,
    *,
    unit: str | None = None,
    decimal: str | None = None,
) -> NDArray[np.float64]:
    return read_column(table, column, quantity, role, unit, decimal).values


def read_column(
    table: Table, column: int, quantity: Quantity, role: Role, unit: str | None, decimal: str | None
) -> Reading:
    """A cell's own unit comes first, then one that is set, then a column of units, then the header's."""
    usual, beside = stated_unit(table, column, quantity, role), None
    if unit := table.set_units.get(column, unit):
        scale, name = parse_unit(table, column, unit, quantity)
        usual = name or usual
    else:
        fraction = _FRACTION.search(f"{table.header[column]} {table.unit_of(column)}")
        scale, beside = split_factor(fraction[0] if fraction else "")[0], units_column(table, column, role)
        if (remark := table.unit_of(column)) and not fraction and not unit_in(remark, quantity):
            assumed = f"column {table.header[column]!r} is read in {quantity.unit}"
            mend = "Correct the unit, or set it with `units`."
            warn_assumed(table.path, assumed, f"the row of units gives it in {remark!r}", mend)
    row_units = [""] * len(table.rows) if beside is None else table.texts(beside)
    seen: dict[str, None] = {}

    def value(cell: Cell, row_unit: str) -> float:
        own = row_unit.casefold()
        if isinstance(cell, str) and (match := _NUMBER_AND_UNIT.fullmatch(plain(cell[:60]))):
            cell, own = match[1], match[2].casefold().replace("º", "°") or own
        name = own or usual
        found = {} if name and name not in quantity.conversions else readings(cell)
        if not found:
            return math.nan
        factor = 1.0 if own else scale
        number = found.get(decimal or "", min(found.values(), key=abs))
        if (name in quantity.linear or factor < 1) and len(set(found.values())) > 1 and not decimal:
            number = found[_decimal_mark(table, column, cell)]
        symbol = _SYMBOLS.get(name, name) if name else quantity.unit + " (assumed)" * (factor == 1)
        seen[f"{factor:g} " * (factor != 1) + symbol] = None
        return quantity.conversions.get(name or "", float)(number * factor)

    pairs = list(zip(table.columns[column], row_units, strict=True))
    values = {pair: value(*pair) for pair in dict.fromkeys(pairs)}
    return Reading(np.array([values[pair] for pair in pairs], np.float64), " and ".join(seen))


def note_reading(
    table: Table, column: int, quantity: Quantity, role: Role, what: str, reading: Reading
) -> None:
    note_numbers(table, column, what, reading.values.round(2), quantity.unit, reading.written_in)
    if column not in table.set_units:
        note_text(table, units_column(table, column, role), f"unit of {table.header[column]!r}")


def refuse_unread(table: Table, column: int, values: NDArray[np.float64], what: str) -> None:
    for row in np.flatnonzero(np.isnan(values)).tolist():
        if not is_empty(table.columns[column][row]):
            raise table.fault(row, column, what)


def units_column(table: Table, column: int, role: Role) -> int | None:
    """Such as EIRP_UNIT beside EIRP, or a column named Unit just after it."""
    for other, name in enumerate(table.header):
        if match := re.fullmatch("(.*?)(units?|uom|unite|einheit|单位)", key(name)):
            stem = match[1]
            if (stem == key(table.header[column]) or role.fits(stem)) if stem else other == column + 1:
                return other
    return None


def _decimal_mark(table: Table, column: int, doubtful: Cell) -> str:
    """1,250 W can be either, so the rest of the table must show which mark is the decimal one."""
    for cells in table.columns[column], [cell for other in table.columns for cell in other[:1000]]:
        marks = {next(iter(found)) for cell in set(cells) if len(found := readings(cell)) == 1}
        if len(marks) == 1:
            return marks.pop()
    row = next(row for row, cell in enumerate(table.columns[column]) if str(doubtful) in plain(str(cell)))
    mend = "Set `cells.decimal` to point or comma."
    raise table.fault(row, column, f"could be a fraction or a number of thousands. {mend}")
