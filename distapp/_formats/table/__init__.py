"""One reader for every kind of table, which tells the kinds apart by their content."""

import re
from collections.abc import Collection
from pathlib import Path
from zipfile import ZipFile

from distapp._formats.files import MAX_TEXT_BYTES, check_size, members, open_archive, read_bytes
from distapp._formats.table.base import Rows, Table, choose_layer
from distapp._formats.table.delimited import read_delimited
from distapp._formats.table.geojson import read_geojson
from distapp._formats.table.gis import read_layer
from distapp._formats.table.headers import NATIVE_SPELLINGS
from distapp._formats.table.kml import read_kml
from distapp._formats.table.parquet import read_parquet
from distapp._formats.table.workbook import read_other_workbook, read_workbook
from distapp._formats.text import decode
from distapp._model.errors import InputError

__all__ = ["Rows", "Table", "read_table"]

_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,40}encoding=["']((?!utf-?16)[\w-]+)""", re.IGNORECASE)


def read_table(
    path: str | Path,
    *,
    layer: str | None = None,
    encoding: str | None = None,
    columns: Collection[str] = (),
    words: Collection[str] = (),
) -> Table:
    """The table in a file. Expected `columns` help to find its header, and other `words` its code page."""
    path = Path(path)
    start = read_bytes(path, first=16)
    if start.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a")):
        return read_layer(path, None, layer, encoding)
    if start.startswith(b"PAR1"):
        return read_parquet(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        return read_other_workbook(path, "xls", layer, columns)
    if start.startswith(b"PK\3\4"):
        with open_archive(path) as archive:
            if members(archive, "workbook.xml"):
                return read_workbook(path, layer, columns)
            if {"content.xml", "mimetype"} <= set(archive.namelist()):
                return read_other_workbook(path, "ods", layer, columns)
            member = _only_table(path, archive, layer)
            if member.lower().endswith(".shp"):
                return read_layer(path, member, None, encoding)
            check_size(path, archive.getinfo(member).file_size, MAX_TEXT_BYTES)
            data = archive.read(member)
    else:
        data = read_bytes(path)
    declared = _XML_ENCODING.match(data)
    if declared and not encoding:
        encoding = declared[1].decode()
    text = decode(data, path, encoding, (*columns, *words, *NATIVE_SPELLINGS))
    del data
    if re.match(r"\s*<(\?xml|!|(\w+:)?kml\b|html\b)", text, re.IGNORECASE):
        return read_kml(path, text)
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text) or path.suffix.lower() in (".json", ".geojson"):
        return read_geojson(path, text, layer)
    return read_delimited(path, text, columns)


def _only_table(path: Path, archive: ZipFile, layer: str | None) -> str:
    for suffixes in (".shp", ".kml", ".geojson"), (".csv", ".tsv"), (".json", ".txt"):
        if names := members(archive, *suffixes):
            return choose_layer(path, names, layer)
    raise InputError(f"{path}: holds no xlsx sheet, shapefile, KML, GeoJSON or CSV. Save it as one of those.")
