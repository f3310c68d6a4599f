"""The NSMA format (WG16.99.050, also TIA/EIA-804-B): `KEYWORD:,value` lines, and cuts for each frequency."""

import math
import re
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from distapp._formats.pattern.base import (
    DIPOLE_GAIN_DBI,
    HORIZONTAL,
    MOST_LOSS_DB,
    VERTICAL,
    Entry,
    Pattern,
    Row,
    leading_number,
    number,
    warn,
)
from distapp._formats.pattern.diagrams import facing_down, make_pattern
from distapp._model.errors import InputError

_PLANES = {"H": HORIZONTAL, "AZ": HORIZONTAL, "V": VERTICAL, "EL": VERTICAL}
_TO_DBI = {"DBI": 0.0, "DBD": DIPOLE_GAIN_DBI}


@dataclass
class _Cut:
    place: str
    plane: str | None
    is_copolar: bool = True
    count: float | None = None
    rows: list[Row] = field(default_factory=list)


def is_nsma(text: str) -> bool:
    return bool(re.search(r'(?im)^[ \t"]*(REVNUM|PATCUT|GUNITS):', text))


def nsma_entries(path: Path, text: str) -> list[Entry]:
    header: dict[str, str] = {}
    by_frequency: dict[float | None, list[_Cut]] = {}
    frequency_mhz, cut = None, None
    for line_number, written in enumerate(text.split("\n"), 1):
        line, place = written.partition("!")[0].replace('"', "").strip(" \t,;"), f"{path}, line {line_number}"
        if keyword := re.match(r"([A-Za-z]\w+):[\s,;]*(.*)", line):
            key, value = keyword[1].upper(), keyword[2].upper()
            if key == "PATFRE":
                frequency_mhz = leading_number(value)
            elif key == "PATCUT":
                by_frequency.setdefault(frequency_mhz, []).append(cut := _Cut(place, _PLANES.get(value)))
            elif key == "POLARI" and cut:
                cut.is_copolar = len({side.strip() for side in value.split("/")}) == 1
            elif key == "NUPOIN" and cut:
                cut.count = leading_number(value)
            elif header.setdefault(key, value) != value and key in ("MODNUM", "MDGAIN", "GUNITS"):
                raise InputError(f"{place}: a second {key}. Keep one antenna in each NSMA file.")
        elif line and cut:
            angle, level, *_ = *_fields(line, place, 2), ""
            cut.rows.append((place, number(angle, place), number(level, place)))
    if not by_frequency:
        raise InputError(f"{path}: is an NSMA file with no PATCUT. Give the whole file.")
    return [
        Entry(f"{mhz or 0:g}", partial(_pattern, str(path), header, cuts), mhz)
        for mhz, cuts in by_frequency.items()
    ]


def _fields(text: str, place: str, count: int) -> list[str]:
    """A field beyond `count` is a phase or a tolerance, unless a decimal comma has made it."""
    if re.search("[;\t]", text):
        return [part.strip(" ,") for part in re.split(r"[;\t]+", text)]
    fields = re.split(r"\s*,\s*|\s+", text)
    if len(fields) > count and "." not in text and fields[count].strip("0"):
        raise InputError(f"{place}: {text[:60]!r} may have a decimal comma. Write NSMA numbers with points.")
    return fields


def _pattern(place: str, header: dict[str, str], cuts: list[_Cut]) -> Pattern:
    gain_unit, _, unit = (part.strip() for part in header.get("GUNITS", "").partition("/"))
    if gain_unit not in _TO_DBI or unit not in (*_TO_DBI, "DBR", "LIN", ""):
        raise InputError(
            f"{place}: is an NSMA file whose GUNITS is not known. Write `GUNITS:,DBI/DBR` or the like."
        )
    stated, at = header.get("MDGAIN"), f"{place}, MDGAIN"
    gain_dbi = number(_fields(stated, at, 1)[0], at) + _TO_DBI[gain_unit] if stated else None
    across, down = (_copolar_rows(place, plane, cuts) for plane in (HORIZONTAL, VERTICAL))
    peak = 0.0
    if unit in _TO_DBI:
        peak = max((row[2] for row in across + down), default=0)
        gain_dbi = peak + _TO_DBI[unit]

    def loss_db(level: float) -> float:
        if unit == "LIN":
            return -20 * math.log10(level) if level > 0 else MOST_LOSS_DB
        return peak - level

    across = [(at, angle, loss_db(level)) for at, angle, level in across]
    down = [(at, -elevation, loss_db(level)) for at, elevation, level in down]
    pattern = make_pattern(place, "an NSMA file", gain_dbi, across, down)
    return facing_down(pattern, place, leading_number(header.get("ELTILT", "").partition(",")[0]))


def _copolar_rows(place: str, plane: str, cuts: list[_Cut]) -> list[Row]:
    cut = next((cut for cut in cuts if cut.plane == plane and cut.is_copolar), None)
    if cut is None:
        raise InputError(f"{place}: is an NSMA file with no co-polar {plane.lower()} cut. Give both planes.")
    if cut.count not in (None, len(cut.rows)):
        warn(f"{cut.place}: NUPOIN says {cut.count:g}, but {len(cut.rows)} rows follow. Check the cut.")
    return cut.rows
