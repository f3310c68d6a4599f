"""Planet's .pafx: a zip archive of an XML index, antenna.paf, and one XML file for each pattern."""

from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from distapp._formats.files import check_size, members, open_archive, parsing
from distapp._formats.pattern.base import (
    DIPOLE_GAIN_DBI,
    Entry,
    Pattern,
    Row,
    leading_number,
    number,
)
from distapp._formats.pattern.diagrams import facing_down, make_pattern
from distapp._model.errors import InputError

_MAX_XML_BYTES = 50_000_000
_FORM = "a Planet .pafx file"


def is_pafx(path: Path) -> bool:
    with open_archive(path) as archive:
        return bool(members(archive, ".paf"))


def pafx_entries(path: Path) -> list[Entry]:
    with open_archive(path) as archive:
        index = members(archive, ".paf")[0]
    described = [
        e for e in _xml(path, index).iterfind(".//{*}Pattern") if _text(e, "AntennaPatternsEntryName")
    ]
    if not described:
        raise InputError(f"{path}: is {_FORM} that lists no pattern. Export the pattern as an MSI file.")
    return [
        Entry(
            _text(element, "Name"),
            partial(_pattern, path, index.rpartition("/")[0], element),
            leading_number(_text(element, "MeasurementFrequencyMHz")),
            leading_number(_text(element, "ElectricalTiltDegrees")),
        )
        for element in described
    ]


def _pattern(path: Path, folder: str, described: Element) -> Pattern:
    member = f"{folder}/{_text(described, 'AntennaPatternsEntryName')}".lstrip("/")
    place, root = f"{path}, {member}", _xml(path, member)
    unit = _text(described, "BoresightGainUnit").lower()
    if unit not in ("dbi", "dbd"):
        raise InputError(f"{place}: is {_FORM} whose BoresightGainUnit is {unit!r}. Give dBi or dBd.")
    gain_dbi = number(_text(described, "BoresightGain"), f"{place}, BoresightGain")
    gain_dbi += DIPOLE_GAIN_DBI * (unit == "dbd")
    across, down = (
        _rows(place, root, "HorizontalPattern", "Inclination"),
        _rows(place, root, "VerticalPattern", "Orientation"),
    )
    pattern = make_pattern(place, _FORM, gain_dbi, across, down)
    return facing_down(pattern, place, leading_number(_text(described, "ElectricalTiltDegrees")))


def _rows(place: str, root: Element, tag: str, offset_tag: str) -> list[Row]:
    """Of several cuts in one plane, the one through the boresight."""
    cuts = root.findall(f".//{{*}}{tag}")
    if not cuts:
        raise InputError(f"{place}: is {_FORM} with no {tag}. Export the pattern as an MSI file.")
    cut, place = (
        min(cuts, key=lambda cut: abs(leading_number(_text(cut, offset_tag)) or 0)),
        f"{place}, {tag}",
    )
    start, end, step = (
        number(_text(cut, key), f"{place}, {key}") for key in ("StartAngle", "EndAngle", "Step")
    )
    gains_db = [number(gain, place) for gain in _text(cut, "Gains").strip("; \n").split(";")]
    if abs(start + step * (len(gains_db) - 1) - end) > abs(step) / 2:
        raise InputError(
            f"{place}: has {len(gains_db)} gains for {start:g} to {end:g} degrees in steps of {step:g}. "
            "Get the file again."
        )
    return [(place, start + step * index, -gain_db) for index, gain_db in enumerate(gains_db)]


def _xml(path: Path, member: str) -> Element:
    with open_archive(path) as archive, parsing(path, _FORM):
        check_size(path, archive.getinfo(member).file_size, _MAX_XML_BYTES)
        return ElementTree.fromstring(archive.read(member))


def _text(element: Element, tag: str) -> str:
    return (element.findtext(f"{{*}}{tag}") or "").strip()
