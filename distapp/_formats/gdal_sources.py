"""The files that a raster names: a VRT its sources, a tile index its tiles, and a header its data."""

import os
import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import ElementTree

from distapp._formats.files import MAX_TEXT_BYTES
from distapp._formats.gdal_files import IN_ZIP, beside, read_part
from distapp._formats.table import read_table
from distapp._model.errors import InputError

_NO_PLAIN_PATH = re.compile(r"<|://|:MRF:|^\w{2,}:|(^|[/\\{])vsi(?!g?zip/)[a-z0-9_]+[/\\?]")
_REMOTE = re.compile(r"\w+://|/vsi")
_NETCDF_VARIABLE = re.compile(r'NETCDF:"?([^"]+)"?:\w+')
_VRT_CLASSES = (
    *(f"{kind}rasterband" for kind in ("sourced", "derived", "raw", "warped", "processed", "pansharpened")),
    *(f"{kind}dataset" for kind in ("warped", "processed", "pansharpened")),
)
_ERS_DATA_FILE = re.compile(r'datafile(?:[ \t]*=[ \t]*"?([^"{}\\\r\n]*?)"?[ \t\r]*$)?', re.I | re.M)
_VRT_PARTS_WITH_FILES = ("rpctransformer", "geoloctransformer", "verticalshiftgrids", "root_path")
_PICTURE = re.compile(rb"(II[*+]|MM|\x89PNG|\xff\xd8|GIF8|RIFF)[^<\0]*\0")
_LABEL_BYTES = 1_000_000
_PCIDSK_BLOCK_BYTES = 512


def refusal(name: str, fault: str) -> InputError:
    return InputError(
        f"{name}: {fault}, and only plain files on this machine are read. "
        "Save the data as a GeoTIFF, with `gdal_translate` for one."
    )


def _vrt_sources(name: str, address: str) -> list[str]:
    """The rasters that a VRT may open. Those that are missing are GDAL's to report, if it needs them."""
    root = ElementTree.fromstring(read_part(address, MAX_TEXT_BYTES))
    folders = {"", os.path.dirname(address)}
    if not address.startswith("/vsi"):
        folders.add(os.path.dirname(os.path.realpath(address)))
    sources = []
    for element in root.iter():
        fields = list(_fields(element))
        if any(key == "name" and "filename" in text.lower() for key, text in fields):
            fields.append(("sourcefilename", (element.text or "").lstrip()))  # a processing step's argument
        is_raw = ("subclass", "VRTRawRasterBand") in fields
        for key, text in fields:
            word = text.lower()
            if (
                (key == "subclass" and word.removeprefix("vrt") not in _VRT_CLASSES)
                or (key == "key" and word in ("overview_file", *_VRT_PARTS_WITH_FILES))
                or key in _VRT_PARTS_WITH_FILES
            ):
                raise refusal(name, f"is a VRT that uses {text.strip() or key}")
            is_source = key in ("sourcefilename", "sourcedataset")
            if is_source and (variable := _NETCDF_VARIABLE.fullmatch(text)):
                text = variable[1]
            if (is_source and _NO_PLAIN_PATH.search(text)) or (key.endswith("srs") and _REMOTE.match(text)):
                raise refusal(name, f"is a VRT that points to {text[:100]!r}")
            if is_source and not (is_raw and element.tag == "VRTRasterBand"):
                sources += [text] if text.startswith("/") else [os.path.join(f, text) for f in folders]
    return [found for source in dict.fromkeys(sources) for found in _existing(name, source)]


def _ers_sources(name: str, address: str) -> list[str]:
    """The rasters that an ER Mapper header may wrap. Unless it is "Translated", its data is bare pixels."""
    header = os.fsdecode(read_part(address, MAX_TEXT_BYTES))
    files = _ERS_DATA_FILE.findall(header)
    if any(not file or _NO_PLAIN_PATH.search(file) for file in files):
        raise refusal(name, "is an ER Mapper header whose DataFile is no plain path")
    if "translated" not in header.lower():
        return []
    paths = [os.path.splitext(address)[0], *(os.path.join(os.path.dirname(address), f) for f in files)]
    paths += [f"{os.path.dirname(address)}/{file}" for file in files if file.startswith("/")]
    return [found for path in paths for found in _existing(name, path)]


def _mrf_sources(name: str, address: str) -> list[str]:
    """None: its data and its index are bare bytes."""
    for element in ElementTree.fromstring(read_part(address, MAX_TEXT_BYTES)).iter():
        for key, text in _fields(element):
            if key == "cachedsource":
                raise refusal(name, "is an MRF that caches another raster")
            if _REMOTE.match(text) or (key in ("datafile", "indexfile") and _NO_PLAIN_PATH.search(text)):
                raise refusal(name, f"is an MRF that points to {text[:100]!r}")
    return []


def _nitf_sources(name: str, address: str) -> list[str]:
    """Its reduced resolutions, which lie beside it."""
    stem = address.removesuffix(".r0")
    return [found for level in range(1, 6) for found in _existing(name, f"{stem}.r{level}")]


def _pcidsk_sources(name: str, address: str) -> list[str]:
    """The rasters that its channels link to. A channel may also name a file of bare pixels."""

    def blocks(first: bytes, size: int, offset: int = 0) -> bytes:
        return read_part(address, size, (int(first) - 1) * _PCIDSK_BLOCK_BYTES + offset)

    header, sources = read_part(address, _PCIDSK_BLOCK_BYTES), []
    for channel in range(int(header[376:384])):
        described = blocks(header[336:352], 1024, 1024 * channel)
        file = described[64:128]
        if file.startswith(b"LNK"):  # a long name has a segment of its own
            pointer = blocks(header[440:456], 32, 32 * (int(file[4:8]) - 1))
            segment = blocks(pointer[12:23], int(pointer[23:32]) * _PCIDSK_BLOCK_BYTES)
            file = segment[1024:].removeprefix(b"SysLinkF")
        found = _named_by(name, address, os.fsdecode(file.partition(b"\0")[0].strip()))
        sources += found if described[250:258].strip() else []
    return sources


def _dimap_sources(name: str, address: str) -> list[str]:
    """Its data files, and those of the products that it lists."""
    sources, documents = list[str](), [address]
    for document in documents:
        for element in ElementTree.fromstring(read_part(document, MAX_TEXT_BYTES)).iter():
            tag = element.tag.rpartition("}")[2].lower()
            if tag not in ("data_file_path", "component_path"):
                continue
            # GDAL may try a name in either case, and start even a whole path at a document's folder.
            written = [text for key, text in _fields(element) if key == "href" and text]
            paths = {each for text in written for each in (text, text.upper(), text.lower())}
            paths |= {path.lstrip("/") for path in paths}
            files = {file for path in paths for by in documents for file in _named_by(name, by, path)}
            if tag == "data_file_path":
                sources += files
            else:
                new = files - set(documents)
                documents += [file for file in new if b"data_file" in read_part(file, MAX_TEXT_BYTES).lower()]
    return sources


def _rasterlite_sources(name: str, address: str) -> list[str]:
    """None, so long as each tile is a plain picture: GDAL opens one with any driver."""
    with _database(address) as database:
        for table, sql in database.execute("SELECT name, sql FROM sqlite_master").fetchall():
            is_link, starts = "virtualogr" in (sql or "").lower(), []
            if table.lower().endswith("_rasters") and not is_link:
                starts = database.execute(f"SELECT substr(raster, 1, 64) FROM {_quoted(table)}").fetchall()
            if is_link or not all(isinstance(start, bytes) and _PICTURE.match(start) for (start,) in starts):
                raise refusal(name, f"holds more than pictures in its table {table!r}")
    return []


def _database(address: str) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{Path(address).absolute().as_uri()}?mode=ro", uri=True))


def _quoted(table: str) -> str:
    return '"{}"'.format(table.replace('"', '""'))


def _gti_sources(name: str, address: str) -> list[str]:
    """The tiles of an index, and its overviews. Its settings are XML, or the metadata of its GeoPackage."""
    is_xml = read_part(address, 6) != b"SQLite"
    documents = [
        read_part(file, MAX_TEXT_BYTES) for file in [address] * is_xml + _existing(name, f"{address}.aux.xml")
    ]
    keys = _settings(documents)
    indexes = [file for key, text in keys if key == "indexdataset" for file in _named_by(name, address, text)]
    tiles = []
    for index in indexes if is_xml else [address]:
        columns = _index_columns(index)
        keys += _settings([text.encode() for text in columns.get("metadata", ()) if "<GDAL" in text])
        fields = {"location", *(text.lower() for key, text in keys if key == "locationfield")}
        if not fields & columns.keys() or any(column.endswith(".href") for column in columns):
            raise refusal(name, "is a tile index that lists no files under `location`")
        tiles += [tile for field in fields for tile in columns.get(field, ())]
    tiles += [text for key, text in keys if re.fullmatch(r"(overview\d+)?dataset", key)]
    if remote := [text for key, text in keys if key == "srs" and _REMOTE.match(text)]:
        raise refusal(name, f"points to {remote[0][:100]!r}")
    return [found for tile in dict.fromkeys(tiles) for found in _named_by(name, address, tile)]


def _settings(documents: list[bytes]) -> list[tuple[str, str]]:
    """Elements and metadata items alike, by their names without case or underscores."""
    elements = [element for document in documents for element in ElementTree.fromstring(document).iter()]
    items = [(element.get("key", ""), element.text or "") for element in elements]
    pairs = items + [pair for element in elements for pair in _fields(element)]
    return [(key.lower().replace("_", ""), text.strip()) for key, text in pairs]


def _index_columns(address: str) -> dict[str, list[str]]:
    """The texts of a vector file by column, over all its layers. A GeoPackage needs no `gis` extra for it."""
    if read_part(address, 6) != b"SQLite":
        table = read_table(address)
        return {title.lower(): table.texts(column) for column, title in enumerate(table.header)}
    columns: dict[str, list[str]] = {}
    with _database(address) as database:
        listing = "SELECT name FROM sqlite_master WHERE rootpage > 0 AND type = 'table' OR type = 'view'"
        for (layer,) in database.execute(listing).fetchall():
            rows = database.execute(f"SELECT * FROM {_quoted(layer)}")
            for row in rows:
                for (title, *_), value in zip(rows.description, row, strict=True):
                    if isinstance(value, str):
                        columns.setdefault(title.lower(), []).append(value)
    return columns


def label_parts(name: str, address: str) -> list[str]:
    """Every file that a label mentions, whatever for. Most are bare pixels."""
    label = os.fsdecode(read_part(address, _LABEL_BYTES).partition(b"\0")[0])
    words = {word.strip() for word in re.split(r"""[\r\n"'<>=(),;]""", label)} | set(label.split())
    if remote := [word for word in words if re.search(r"/vsi(?!g?zip/)", word)]:
        raise refusal(name, f"points to {remote[0][:100]!r}")
    paths = {os.path.join(os.path.dirname(address), word) for word in words if word}
    return [
        *filter(os.path.isfile, paths),
        *paths.intersection(beside(address) if IN_ZIP.match(address) else ()),
    ]


def _named_by(name: str, address: str, path: str) -> list[str]:
    """The files that a path in a file may stand for: GDAL looks beside that, and in the working folder."""
    if _NO_PLAIN_PATH.search(path) and path != "<uninitialized>":
        raise refusal(name, f"points to {path[:100]!r}")
    paths = {path, os.path.join(os.path.dirname(address), path)} if path else set()
    return [found for each in paths for found in _existing(name, each)]


def _fields(element: Element) -> Iterator[tuple[str, str]]:
    """Attributes and children alike, and in any case, as GDAL reads them."""
    for key, text in (*element.attrib.items(), *((child.tag, child.text) for child in element)):
        yield key.rpartition("}")[2].lower(), (text or "").lstrip()


def _existing(name: str, address: str) -> list[str]:
    on_disk = address.removeprefix("/vsigzip/")
    if not on_disk.startswith("/vsi"):
        prefix = address.removesuffix(on_disk)
        # Through a link, `..` means one folder to the system and another to whoever tidies the path.
        paths = {on_disk, os.path.normpath(on_disk)}
        return [prefix + path for path in paths if os.path.exists(path)]
    inside = IN_ZIP.fullmatch(address)
    member = os.path.normpath(inside[3]).replace("\\", "/") if inside else ".."
    if not inside or member.startswith("..") or (inside[1] or inside[2]).startswith("/vsi"):
        raise refusal(name, f"points to {address[:100]!r}")
    tidy = address[: inside.start(3)] + member
    return [tidy] if tidy in beside(tidy) else []


SOURCES = {
    "VRT": _vrt_sources,
    "GTI": _gti_sources,
    "MRF": _mrf_sources,
    "ERS": _ers_sources,
    "PCIDSK": _pcidsk_sources,
    "NITF": _nitf_sources,
    "DIMAP": _dimap_sources,
    "Rasterlite": _rasterlite_sources,
}
