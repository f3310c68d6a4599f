"""Longitudes and latitudes as text: decimal degrees, or degrees, minutes and seconds."""

import re
from typing import NamedTuple

from distapp._formats.table.base import Cell
from distapp._formats.table.numbers import plain, small_number

_MARKS = str.maketrans(
    dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
    | {",": "."}
)
_PART = r"\d{1,2}(?:\.\d+)?"
_ANGLE = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[+-])?\ ?
    (?P<degrees>\d{{1,3}}(?:\.\d+)?)
    (?: (?:\ ?(?P<between>[NSEW])\ ?|\ ?(?:°|DEG|D|:)\ ?|[ -]) (?P<minutes>{_PART})
        (?: (?:\ ?[':M]\ ?|[ -]) (?P<seconds>{_PART}) (?:\ ?")? | \ ?['M] )?
      | \ ?(?:°|DEG|D) )?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE,
)


class Angle(NamedTuple):
    degrees: float
    hemisphere: str = ""  # "N", "S", "E" or "W", where the text has one


def parse_angle(cell: Cell) -> Angle | None:
    """None for a cell that is no angle. A plain number is passed on whatever its size."""
    if isinstance(cell, str) and len(cell) < 60:
        text = " ".join(plain(cell).translate(_MARKS).replace("''", '"').split())
        # In 43d42m12s the s closes the seconds, and in 43D42M12S too; a second letter is the hemisphere.
        text = re.sub(r"(M ?[\d.]+ ?)S", r'\1"', text.upper())
        # 20E58 is 20 degrees 58 minutes east, but 2.5E01 is 25.
        if (match := _ANGLE.fullmatch(text)) and not re.fullmatch(r"[+-]?\d+\.\d+E\d+", text):
            return _from_parts(match)
    number = small_number(cell)
    return None if number is None else Angle(number)


def _from_parts(match: re.Match[str]) -> Angle | None:
    parts = [part for part in match.group("degrees", "minutes", "seconds") if part]
    letters = "".join(letter for letter in match.group("before", "between", "after") if letter)
    if (
        any("." in part for part in parts[:-1])
        or any(float(part) > 60 for part in parts[1:])
        or len(letters) > 1
        or (match["sign"], letters) in (("-", "N"), ("-", "E"), ("+", "S"), ("+", "W"))
    ):
        return None
    degrees = sum(float(part) / 60**power for power, part in enumerate(parts))
    return Angle(-degrees if match["sign"] == "-" or letters in ("S", "W") else degrees, letters)
