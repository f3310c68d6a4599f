"""A table's heights above the ground."""

import re

import numpy as np

from distapp._formats.crs_checks import Floats
from distapp._formats.table import Table, headers
from distapp._formats.table.units import LENGTH, note_reading, read_column, refuse_unread
from distapp._model.errors import InputError

_ABOVE_SEA = re.compile(r"(?<![a-z])(a?msl|m?asl|ngf|nhn|npm|sea.?level)(?![a-z])|海拔", re.IGNORECASE)
MAX_HEIGHT_M = 700.0
HEIGHT_DECIMALS = 2


def is_above_sea(table: Table, column: int) -> bool:
    return bool(_ABOVE_SEA.search(f"{table.header[column]} {table.unit_of(column)}"))


def read_heights_m(table: Table, column: int, key: str, decimal: str | None) -> Floats:
    """NaN where a row gives none. `key` is the one that names the column."""
    if is_above_sea(table, column):
        raise InputError(
            f"{table.path}: column {table.header[column]!r} counts from sea level, but heights count from "
            f'the ground. Take the altitude of the ground off it, or set `{key}: ""`.'
        )
    decimal = decimal if column in table.set_units else None  # metres and feet stay below 1,000
    reading = read_column(table, column, LENGTH, headers.HEIGHT, None, decimal)
    heights_m = reading.values.round(HEIGHT_DECIMALS)
    refuse_unread(table, column, heights_m, "is not a number. Correct it, or leave it empty.")
    if (wrong := (heights_m < 0) | (heights_m > MAX_HEIGHT_M)).any():
        raise table.fault(
            int(wrong.argmax()),
            column,
            f"is not a height above the ground of up to {MAX_HEIGHT_M:g} m. Correct it, set its unit with "
            f'`units`, or set `{key}: ""`.',
        )
    # Registers write 0 for a height that they do not know.
    heights_m = np.where(heights_m > 0, heights_m, np.nan)
    note_reading(table, column, LENGTH, headers.HEIGHT, "height", reading._replace(values=heights_m))
    return heights_m
