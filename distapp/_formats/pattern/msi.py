"""The MSI (Planet) format."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from distapp._formats.pattern.base import (
    DIPOLE_GAIN_DBI,
    HORIZONTAL,
    NUMBER,
    VERTICAL,
    Pattern,
    Row,
    leading_number,
    number,
    warn,
)
from distapp._formats.pattern.diagrams import facing_down, make_pattern
from distapp._model.errors import InputError

_PLANES = (HORIZONTAL, VERTICAL)
_ROW = re.compile(rf"({NUMBER})(?: ?; ?|,? )({NUMBER})")
_KEYWORD = re.compile(r"([A-Za-z_]+)[ :=;]*(.*)")
_GAIN = re.compile(rf"(?:[(\[](dB[id])[)\]][ :=]*)?({NUMBER}) ?[(\[]?(dB[id])?[)\]]?", re.IGNORECASE)


@dataclass
class _Block:
    """A diagram as written: what follows its keyword, and its rows."""

    place: str
    count: str
    rows: list[Row] = field(default_factory=list)


def is_msi(text: str) -> bool:
    """By a diagram's keyword, which a table's header may start with too."""
    return bool(re.search(r"(?im)^[ \t]*(HORIZONTAL|VERTICAL)[ \t:=;]*(\d|$)", text))


def read_msi(path: Path, text: str) -> Pattern:
    gain_dbi, tilt_deg, block, blocks = None, None, None, dict[str, _Block]()
    for line_number, written in enumerate(text.split("\n"), 1):
        line, place = " ".join(written.replace("\u2212", "-").split()), f"{path}, line {line_number}"
        if not line or line.startswith(("#", "!", "//")):
            continue
        keyword = _KEYWORD.match(line)
        key = keyword[1].upper() if keyword else ""
        if keyword and key in _PLANES and not keyword[2][:1].isalpha():
            if key in blocks:
                raise InputError(f"{place}: a second {key} diagram. Keep one pattern in each file.")
            block = blocks[key] = _Block(place, keyword[2])
        elif keyword and key == "GAIN":
            if gain_dbi is not None:
                raise InputError(f"{place}: a second GAIN. Keep one pattern in each file.")
            gain_dbi = _gain_dbi(keyword[2], place)
        elif keyword and key in ("TILT", "ELECTRICAL_TILT"):
            tilt_deg = leading_number(keyword[2]) or tilt_deg
        elif block and not keyword:
            if not (row := _ROW.fullmatch(line)):
                raise InputError(f"{place}: {line[:60]!r} is not an angle and a loss. Write it as `12 0.4`.")
            block.rows.append((place, number(row[1], place), number(row[2], place)))
    for plane in _PLANES:
        if plane not in blocks:
            raise InputError(f"{path}: has no line `{plane} 360`. Give a whole MSI (Planet) pattern file.")
    across, down = (_counted_rows(blocks[plane], plane) for plane in _PLANES)
    pattern = replace(
        make_pattern(str(path), "an MSI file", gain_dbi, across, down), stated_tilt_deg=tilt_deg
    )
    # The format has no angles from -90 to 90, so whoever wrote them may have meant elevations.
    return facing_down(pattern, str(path), tilt_deg) if max(row[1] for row in down) <= 90 else pattern


def _gain_dbi(text: str, place: str) -> float | None:
    if not text:
        return None
    if not (gain := _GAIN.fullmatch(text)):
        raise InputError(f"{place}: {text[:60]!r} is not a gain. Write `GAIN 15.2 dBd` or `GAIN 17.35 dBi`.")
    unit = gain[3] or gain[1] or "dBd"
    return number(gain[2], place) + (DIPOLE_GAIN_DBI if unit.lower() == "dbd" else 0)


def _counted_rows(block: _Block, plane: str) -> list[Row]:
    """The rows, checked against their stated count, which some files give as the degrees that they span."""
    rows, place = block.rows, block.place
    if re.fullmatch(rf"({len(rows)}([.,]0*)?)?", block.count):
        return rows
    angles = np.array([row[1] for row in rows])
    if len(rows) > 1 and block.count == str(len(rows) - 1) and angles[-1] - angles[0] == 360:
        return rows
    if len(rows) > 2 and block.count in ("180", "360") and np.ptp(steps := np.diff(angles) % 360) < 0.01:
        span = abs(angles[-1] - angles[0])
        is_front = plane == VERTICAL and {angles[0] % 360, angles[-1] % 360} == {90, 270}
        if is_front or float(block.count) in (span, span + min(steps[0], 360 - steps[0])):
            return rows
    joined = _ROW.fullmatch(block.count.removeprefix(str(len(rows) + 1)).strip())
    if joined and block.count.startswith(str(len(rows) + 1)) and number(joined[1], place) == 0:
        warn(
            f"{place}: a line break is missing after `{plane} {len(rows) + 1}`; "
            "the rest of the line was read as the first row."
        )
        return [(place, 0.0, number(joined[2], place)), *rows]
    raise InputError(
        f"{place}: says `{plane} {block.count[:30]}`, but {len(rows)} rows follow. "
        "Restore the missing rows, or correct the count."
    )
