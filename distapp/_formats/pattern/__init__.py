"""One reader for antenna patterns, which tells the formats apart by their content."""

import re
import warnings
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from distapp._formats.files import check_size, members, open_archive, read_bytes
from distapp._formats.pattern import columns
from distapp._formats.pattern.base import Entry, Pattern
from distapp._formats.pattern.choice import choose
from distapp._formats.pattern.msi import is_msi, read_msi
from distapp._formats.pattern.nsma import is_nsma, nsma_entries
from distapp._formats.pattern.pafx import is_pafx, pafx_entries
from distapp._formats.table import read_table
from distapp._formats.text import decode
from distapp._model.errors import InputError, InputWarning

__all__ = ["Pattern", "PatternFiles", "read_pattern"]

MAX_PATTERN_BYTES = 2_000_000
MAX_LIBRARY_BYTES = 100_000_000
_MEND = "Give an MSI (Planet), NSMA, .pafx or Radio Mobile file, Atoll's table, or a table of angles."
_OTHER_FORMATS = {
    ".pap": "one part of a Planet .pafx file",
    ".paf": "the index of a Planet .pafx file",
    ".pat": "an EDX pattern",
    ".apa": "a WinProp pattern",
    ".apb": "a WinProp pattern",
    ".az": "a SPLAT! pattern",
    ".el": "a SPLAT! pattern",
    ".uan": "a Remcom pattern",
    ".ffd": "an HFSS far field",
    ".ffs": "a CST far field",
    ".ffe": "a Feko far field",
    ".xml": "an XML library of antennas, such as Asset's",
}


class PatternFiles:
    """Reads each file and each pattern once, however many types and carriers use it."""

    def __init__(self) -> None:
        self._entries, self._pattern = cache(_entries), cache(_pattern)

    def read(self, path: Path, frequency_mhz: float | None = None) -> Pattern:
        """`FILE#NAME` is one of a file's patterns; `choice.choose` says which."""
        file, name = _file_and_name(path)
        return self._pattern(choose(file, self._entries(file), name, frequency_mhz))


def read_pattern(path: Path, frequency_mhz: float | None = None) -> Pattern:
    return PatternFiles().read(path, frequency_mhz)


def _pattern(entry: Entry) -> Pattern:
    pattern = entry.read()
    return pattern if entry.tilt_deg is None else replace(pattern, stated_tilt_deg=entry.tilt_deg)


def _file_and_name(path: Path) -> tuple[Path, str | None]:
    whole = str(path)
    for mark in re.finditer("#", "" if path.is_file() else whole):
        if (file := Path(whole[: mark.start()])).is_file():
            return file, whole[mark.end() :]
    return path, None


def _entries(path: Path) -> list[Entry]:
    data = read_bytes(path, limit=MAX_LIBRARY_BYTES)
    if data.startswith(b"PK\3\4"):
        if is_pafx(path):
            return pafx_entries(path)
        with open_archive(path) as archive:
            if not members(archive, "workbook.xml", "content.xml", ".csv"):
                raise InputError(f"{path}: is a zip archive. Unpack it, and name one of its pattern files.")
    elif not data.startswith(b"\xd0\xcf\x11\xe0"):
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            text = decode(data, path)  # only comments depend on the code page
        if is_nsma(text):
            return nsma_entries(path, text)
        for is_kind, read in (is_msi, read_msi), (columns.is_radio_mobile, columns.read_radio_mobile):
            if is_kind(text):
                check_size(path, len(data), MAX_PATTERN_BYTES)
                return [Entry("", partial(read, path, text))]
    if other := _OTHER_FORMATS.get(path.suffix.lower()):
        raise InputError(f"{path}: is named like {other}, which is not read. {_MEND}")
    fault = f"{path}: has no line `HORIZONTAL 360`, and is in no other known format"
    try:
        table = read_table(path, columns=columns.HEADERS)
    except InputError as error:
        raise InputError(
            f"{fault} (as a table: {str(error).removeprefix(str(path)).strip(':, ')}) {_MEND}"
        ) from None
    if not (entries := columns.table_entries(table)):
        raise InputError(f"{fault}. {_MEND}")
    return entries
