"""Vendor antenna patterns in the MSI (Planet) format."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from distapp._formats.files import read_bytes
from distapp._formats.text import decode
from distapp._model.errors import InputError, InputWarning

MAX_PATTERN_BYTES = 2_000_000
DIPOLE_GAIN_DBI = 2.15
LEAST_LOSS_DB, MOST_LOSS_DB = -20.0, 100.0
_WIDEST_GAP_DEG = 45
_PLANES = ("HORIZONTAL", "VERTICAL")

_NUMBER = r"[+-]?(?:\d{1,9}(?:[.,]\d{0,20})?|[.,]\d{1,20})(?:[eE][+-]?\d{1,2})?"
_ROW = re.compile(rf"({_NUMBER})(?: ?; ?|,? )({_NUMBER})")
_KEYWORD = re.compile(r"([A-Za-z_]+)[ :=;]*(.*)")
_GAIN = re.compile(rf"(?:[(\[](dB[id])[)\]][ :=]*)?({_NUMBER}) ?[(\[]?(dB[id])?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Diagram:
    angle_deg: NDArray[np.float64]
    loss_db: NDArray[np.float64]

    def at(self, angle_deg: NDArray[np.floating]) -> NDArray[np.float64]:
        return np.interp(angle_deg, self.angle_deg, self.loss_db, period=360)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Horizontal angles run clockwise from the boresight, and vertical ones downward from the horizon."""

    gain_dbi: float | None
    horizontal: Diagram
    vertical: Diagram


@dataclass
class _Block:
    """A diagram as written: what follows its keyword, and its rows as (line, angle, loss)."""

    line: int
    count: str
    rows: list[tuple[int, float, float]] = field(default_factory=list)


def read_pattern(path: Path) -> Pattern:
    data = read_bytes(path, limit=MAX_PATTERN_BYTES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # only comments depend on the code page
        text = decode(data, path)
    gain_dbi, block, blocks = None, None, dict[str, _Block]()
    for number, written in enumerate(text.split("\n"), 1):
        line, place = " ".join(written.replace("\u2212", "-").split()), f"{path}, line {number}"
        if not line or line.startswith(("#", "!", "//")):
            continue
        keyword = _KEYWORD.match(line)
        key = keyword[1].upper() if keyword else ""
        if keyword and key in _PLANES and not keyword[2][:1].isalpha():
            if key in blocks:
                raise InputError(f"{place}: a second {key} diagram. Keep one pattern in each file.")
            block = blocks[key] = _Block(number, keyword[2])
        elif keyword and key == "GAIN":
            if gain_dbi is not None:
                raise InputError(f"{place}: a second GAIN. Keep one pattern in each file.")
            gain_dbi = _gain_dbi(keyword[2], place)
        elif block and not keyword:
            if not (row := _ROW.fullmatch(line)):
                raise InputError(f"{place}: {line[:60]!r} is not an angle and a loss. Write it as `12 0.4`.")
            block.rows.append((number, _number(row[1]), _number(row[2])))
    for plane in _PLANES:
        if plane not in blocks:
            raise InputError(f"{path}: has no line `{plane} 360`. Give a whole MSI (Planet) pattern file.")
    return Pattern(gain_dbi, *(_diagram(blocks[plane], plane, path) for plane in _PLANES))


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _gain_dbi(text: str, place: str) -> float | None:
    if not text:
        return None
    if not (gain := _GAIN.fullmatch(text)):
        raise InputError(f"{place}: {text[:60]!r} is not a gain. Write `GAIN 15.2 dBd` or `GAIN 17.35 dBi`.")
    unit = gain[3] or gain[1] or "dBd"
    return _number(gain[2]) + (DIPOLE_GAIN_DBI if unit.lower() == "dbd" else 0)


def _diagram(block: _Block, plane: str, path: Path) -> Diagram:
    place = f"{path}, line {block.line}"
    losses: dict[float, float] = {}
    for line, angle_deg, loss_db in _counted_rows(block, plane, place):
        if abs(angle_deg) > 360:
            raise InputError(f"{path}, line {line}: {angle_deg:g} is not an angle. Use 0 to 360 degrees.")
        if angle_deg in losses:
            raise InputError(f"{path}, line {line}: the angle {angle_deg:g} comes twice. Correct the row.")
        losses[angle_deg] = loss_db
    # A diagram may close the circle by giving both 0 and 360.
    angles, first = np.unique(np.array(list(losses)) % 360, return_index=True)
    if not losses or np.diff(angles, append=angles[0] + 360).max() > _WIDEST_GAP_DEG:
        raise InputError(f"{place}: the {plane} rows do not go round the circle. Give 0 to 359 degrees.")
    loss = np.array(list(losses.values()))[first]
    if loss.max() <= 0.5 and loss.min() < -3:
        warnings.warn(
            f"{place}: the {plane} values are negative, so they were read as gains, not losses.",
            InputWarning,
            stacklevel=2,
        )
        loss = -loss
    if loss.min() < LEAST_LOSS_DB:
        raise InputError(
            f"{place}: the {plane} loss at {angles[loss.argmin()]:g} degrees is {loss.min():g} dB. "
            "Give losses in dB below the peak gain."
        )
    return Diagram(angles, np.minimum(loss, MOST_LOSS_DB))


def _counted_rows(block: _Block, plane: str, place: str) -> list[tuple[int, float, float]]:
    """The rows, checked against their stated count."""
    rows = block.rows
    if re.fullmatch(rf"({len(rows)}([.,]0*)?)?", block.count):
        return rows
    if len(rows) > 1 and block.count == str(len(rows) - 1) and rows[-1][1] - rows[0][1] == 360:
        return rows
    joined = _ROW.fullmatch(block.count.removeprefix(str(len(rows) + 1)).strip())
    if joined and block.count.startswith(str(len(rows) + 1)) and _number(joined[1]) == 0:
        warnings.warn(
            f"{place}: a line break is missing after `{plane} {len(rows) + 1}`; "
            "the rest of the line was read as the first row.",
            InputWarning,
            stacklevel=2,
        )
        return [(block.line, 0.0, _number(joined[2])), *rows]
    raise InputError(
        f"{place}: says `{plane} {block.count[:30]}`, but {len(rows)} rows follow. "
        "Restore the missing rows, or correct the count."
    )
