"""A table's heights above the ground."""

import numpy as np

from distapp._formats.crs_checks import Floats
from distapp._formats.table import Table, headers
from distapp._formats.table.units import LENGTH, read_quantity, refuse_unread

MAX_HEIGHT_M = 700.0
HEIGHT_DECIMALS = 2


def read_heights_m(table: Table, column: int, key: str) -> Floats:
    """NaN where a row gives none. `key` is the one that names the column."""
    heights_m = read_quantity(table, column, LENGTH, headers.HEIGHT).round(HEIGHT_DECIMALS)
    refuse_unread(table, column, heights_m, "is not a number. Correct it, or leave it empty.")
    if (wrong := (heights_m < 0) | (heights_m > MAX_HEIGHT_M)).any():
        raise table.fault(
            int(wrong.argmax()),
            column,
            f'is not a height above the ground of up to {MAX_HEIGHT_M:g} m. Correct it, or set `{key}: ""`.',
        )
    # Registers write 0 for a height that they do not know.
    return np.where(heights_m > 0, heights_m, np.nan)
