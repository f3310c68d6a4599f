"""Patterns in columns: Atoll's table of antennas, a table of angles, and Radio Mobile's list of gains."""

import re
from functools import partial
from pathlib import Path

from distapp._formats.pattern.base import (
    DIPOLE_GAIN_DBI,
    NUMBER,
    Entry,
    Pattern,
    Row,
    leading_number,
    number,
)
from distapp._formats.pattern.diagrams import facing_down, make_pattern
from distapp._formats.table import Table
from distapp._model.errors import InputError

HEADERS = ("Name", "Gain (dBi)", "Gain", "Pattern", "Angle", "Horizontal", "Vertical")
_ATOLL = "Atoll's table of antennas"
# The count of diagrams, then the first one's plane, its offset and its count of points.
_ATOLL_START = re.compile(r"[1-9]\s+[01]\s+0\s+\d+\s+-?\d")
_ANGLE_COLUMNS = (r"angle|deg|°", r"^h$|^h[\W_]|hori|azim", r"^v$|^v[\W_]|vert|elev")
_RADIO_MOBILE_LINES = (360, 540, 541, 720)


def is_radio_mobile(text: str) -> bool:
    lines = text.replace("\u2212", "-").strip().split("\n")
    return len(lines) > 100 and all(re.fullmatch(rf"\s*({NUMBER})?\s*", line) for line in lines[:100])


def read_radio_mobile(path: Path, text: str) -> Pattern:
    """360 horizontal gains in dB below the peak, then vertical ones from the zenith down the front."""
    lines = [
        (f"{path}, line {index}", line) for index, line in enumerate(text.split("\n"), 1) if line.strip()
    ]
    losses = [(place, -number(line, place)) for place, line in lines]
    if len(losses) not in _RADIO_MOBILE_LINES[1:]:
        fault = "no vertical diagram" if len(losses) == _RADIO_MOBILE_LINES[0] else f"{len(losses)} values"
        raise InputError(
            f"{path}: looks like a Radio Mobile .ant file, but has {fault}. Give all 720 values."
        )
    across = [(place, float(angle), loss) for angle, (place, loss) in enumerate(losses[:360])]
    down = [(place, float(angle), loss) for angle, (place, loss) in enumerate(losses[360:], -90)]
    return make_pattern(str(path), "a Radio Mobile .ant file", None, across, down)


def table_entries(table: Table) -> list[Entry]:
    """Empty if the table holds no pattern."""
    for column, cells in enumerate(table.columns):
        if rows := [row for row, cell in enumerate(cells) if _ATOLL_START.match(str(cell))]:
            return [_atoll_entry(table, row, column) for row in rows]
    found = [_find_all(table, words) for words in _ANGLE_COLUMNS]
    if all(len(columns) == 1 for columns in found) and len({columns[0] for columns in found}) == len(found):
        return [Entry("", partial(_from_angles, table, *(columns[0] for columns in found)))]
    if len(table.header) > 1 and any(found):
        raise InputError(
            f"{table.path}: is a table (CSV or a sheet) with the columns {', '.join(table.header[:8])}. "
            "A pattern needs both planes: give the columns angle, horizontal and vertical, or an MSI file."
        )
    return []


def _find_all(table: Table, words: str) -> list[int]:
    return [column for column, name in enumerate(table.header) if re.search(words, name.lower())]


def _find(table: Table, words: str) -> int | None:
    return next(iter(_find_all(table, words)), None)


def _from_angles(table: Table, angle: int, across: int, down: int) -> Pattern:
    def rows(column: int) -> tuple[list[Row], float | None]:
        """As losses; and the column's peak in dBi, if it holds absolute gains."""
        stated = f"{table.header[column]} {table.unit_of(column)}".lower()
        cells = enumerate(zip(table.columns[angle], table.columns[column], strict=True))
        placed = [(table.rows.place(row), *pair) for row, pair in cells if pair[1] != ""]
        sign = -1 if re.search("gain|dbi|dbd", stated) else 1
        losses = [(at, number(degrees, at), sign * number(value, at)) for at, degrees, value in placed]
        if not (losses and (unit := re.search("dbi|dbd", stated))):
            return losses, None
        peak = -min(row[2] for row in losses)
        below_peak = [(at, degrees, loss + peak) for at, degrees, loss in losses]
        return below_peak, peak + DIPOLE_GAIN_DBI * (unit[0] == "dbd")

    cuts = rows(across), rows(down)
    planes = [losses for losses, _ in cuts]
    gain_dbi = max((peak for _, peak in cuts if peak is not None), default=None)
    if "elev" in table.header[down].lower():
        planes[1] = [(at, -degrees, value) for at, degrees, value in planes[1]]
    return facing_down(make_pattern(str(table.path), "a table of angles", gain_dbi, *planes), str(table.path))


def _atoll_entry(table: Table, row: int, column: int) -> Entry:
    def cell(words: str) -> str:
        found = _find(table, words)
        return "" if found is None else table.texts(found)[row]

    name = cell(r"^(antenna.?)?(name|nom)$") or table.texts(0)[row][:60]
    tilt_deg, azimuth_deg = (leading_number(cell(words)) for words in ("elec.*tilt", "azim"))
    read = partial(_atoll_pattern, table, row, column)
    return Entry(name, read, None, tilt_deg, azimuth_deg, int(table.rows.numbers[row]))


def _atoll_pattern(table: Table, row: int, column: int) -> Pattern:
    place = table.rows.place(row)
    count, *values = (number(word, place) for word in str(table.columns[column][row]).split())
    planes: dict[float, list[Row]] = {}
    for _ in range(int(count)):
        if len(values) < 3 or not 3 < (end := 3 + 2 * int(values[2])) <= len(values):
            raise InputError(
                f"{place}: is a row of {_ATOLL} whose pattern is cut short. Export it again, as text."
            )
        pairs = zip(values[3:end:2], values[4:end:2], strict=True)
        planes.setdefault(values[0], [(place, angle, loss) for angle, loss in pairs])
        values = values[end:]
    gain, gain_dbi = _find(table, "^(max.* )?gain"), None
    if gain is not None and table.columns[gain][row] != "":
        gain_dbi = number(table.columns[gain][row], place) + DIPOLE_GAIN_DBI * (
            "dbd" in table.header[gain].lower()
        )
    return make_pattern(place, _ATOLL, gain_dbi, planes.get(0, []), planes.get(1, []))
