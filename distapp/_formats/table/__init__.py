"""One reader for every kind of table, which tells the kinds apart by their content."""

import re
from collections.abc import Collection
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from distapp._formats.files import MAX_TEXT_BYTES, check_size, members, open_archive, parsing, read_bytes
from distapp._formats.table.base import Rows, Table
from distapp._formats.table.delimited import read_delimited
from distapp._formats.table.geojson import read_geojson
from distapp._formats.table.gis import read_layer
from distapp._formats.table.headers import NATIVE_SPELLINGS
from distapp._formats.table.kml import read_kml
from distapp._formats.table.packed import MARK_BYTES, choose_member, opener_for, unpack
from distapp._formats.table.parquet import read_parquet
from distapp._formats.table.workbook import read_other_workbook, read_workbook
from distapp._formats.text import decode
from distapp._model.errors import InputError

__all__ = ["Rows", "Table", "read_table"]

_MOST_PACKINGS = 3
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
    path = file = Path(path)  # messages name `path`, while `file` may be a copy that is unpacked from it
    words = (*columns, *words, *NATIVE_SPELLINGS)
    with ExitStack() as stack:

        def scratch() -> Path:
            return Path(stack.enter_context(TemporaryDirectory()))

        for _ in range(_MOST_PACKINGS + 1):
            start = read_bytes(file, first=MARK_BYTES)
            if start.startswith((b"SQLite format 3\0", b"\0\0\x27\x0a")):
                return read_layer(path, file, None, layer, encoding, words)
            if start.startswith(b"PAR1"):
                return read_parquet(path, file)
            if start.startswith(b"\xd0\xcf\x11\xe0"):
                return read_other_workbook(path, file, "xls", layer, columns)
            if start.startswith(b"PK\3\4"):
                with open_archive(path, file) as archive:
                    if members(archive, "workbook.xml"):
                        return read_workbook(path, file, layer, columns)
                    if {"content.xml", "mimetype"} <= set(archive.namelist()):
                        return read_other_workbook(path, file, "ods", layer, columns)
                    member, layer = choose_member(path, archive, layer)
                    if member.lower().endswith(".shp"):
                        return read_layer(path, file, member, None, encoding, words)
                    file = unpack(path, archive.open(member), scratch(), member)
            elif opener := opener_for(path, start):
                with parsing(path, "a compressed file"):
                    file = unpack(path, opener(file), scratch(), path.stem)
            else:
                check_size(path, file.stat().st_size, MAX_TEXT_BYTES)
                return _read_text(path, _decoded(path, file, encoding, words), layer, columns)
    raise InputError(f"{path}: is packed over {_MOST_PACKINGS} times. Unpack it, and name the table itself.")


def _decoded(path: Path, file: Path, encoding: str | None, words: Collection[str]) -> str:
    data = read_bytes(file)
    declared = _XML_ENCODING.match(data)
    return decode(data, path, encoding or (declared[1].decode() if declared else None), words)


def _read_text(path: Path, text: str, layer: str | None, columns: Collection[str]) -> Table:
    if re.match(r"\s*<(\?xml|!|(\w+:)?kml\b|html\b)", text, re.IGNORECASE):
        return read_kml(path, text)
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text) or path.suffix.lower() in (".json", ".geojson"):
        return read_geojson(path, text, layer)
    return read_delimited(path, text, columns)
