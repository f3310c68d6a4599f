"""Tables that are compressed, or inside a zip archive."""

import bz2
import gzip
import lzma
import re
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

from distapp._formats.files import MAX_UNPACKED_BYTES, check_size, members
from distapp._formats.table.base import choose_layer
from distapp._model.errors import InputError

MARK_BYTES = 265  # a tar archive has its mark at 257
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_UNREAD = {rb"7z\xbc\xaf": "7z", rb"Rar!\x1a": "RAR", rb"\(\xb5/\xfd": "zstd", rb".{257}ustar *\0": "tar"}
# What follows a group is likelier to describe the data than to be it.
_SUFFIXES = (
    (".shp", ".kml", ".geojson"),
    (".csv", ".tsv"),
    (".gpkg", ".parquet"),
    (".json", ".txt"),
    (".xlsx", ".xlsm", ".xls", ".ods", ".kmz", ".gz", ".zip"),
)
_ABOUT = re.compile("read.?me|licen[cs]e|lisez.?moi|liesmich|metadata", re.IGNORECASE)
_CHUNK_BYTES = 1 << 20


def opener_for(path: Path, start: bytes) -> Callable[[Path], Any] | None:
    """What opens a compressed file that begins with `start`."""
    for mark, name in _UNREAD.items():
        if re.match(mark, start, re.DOTALL):
            raise InputError(f"{path}: is packed with {name}. Unpack it, and name the table that it holds.")
    return next((opener for mark, opener in _OPENERS.items() if re.match(mark, start)), None)


def choose_member(path: Path, archive: ZipFile, layer: str | None) -> tuple[str, str | None]:
    """The member that holds the table, and `layer` again unless it has served to name that member."""
    groups = [names for suffixes in _SUFFIXES if (names := members(archive, *suffixes))]
    if not groups:
        raise InputError(
            f"{path}: holds no CSV, workbook, shapefile, GeoPackage, KML or GeoJSON. Save it as one of those."
        )
    for names in groups if layer else ():
        if any(str(layer).casefold() in (name.casefold(), Path(name).stem.casefold()) for name in names):
            return choose_layer(path, names, layer), None
    names = next((names for names in groups if not all(map(_ABOUT.search, names))), groups[0])
    has_layers = len(names) == 1 and not names[0].lower().endswith(_SUFFIXES[0] + _SUFFIXES[1])
    return (names[0], layer) if has_layers else (choose_layer(path, names, layer), None)


def unpack(path: Path, packed: IO[bytes], folder: Path, name: str) -> Path:
    """A copy in `folder`, with the suffix of `name`. A gzip file does not say how large it will be."""
    copy = folder / f"table{Path(name).suffix[:10]}"
    with packed, copy.open("wb") as file:
        while chunk := packed.read(_CHUNK_BYTES):
            file.write(chunk)
            check_size(path, file.tell(), MAX_UNPACKED_BYTES)
    return copy
