"""Opening users' files with GDAL, which must not follow them onto the network.

GDAL picks a driver by a file's content, and a file can name others: a VRT its sources, an ER Mapper or MRF
header its data, and any raster its overviews and its mask. So only drivers that read plain files are let in,
and all that is named is checked.
"""

import gzip
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

import rasterio
from defusedxml import ElementTree
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from distapp._formats.files import MAX_TEXT_BYTES, open_archive, parsing, read_bytes
from distapp._model.errors import InputError

_PLAIN_DRIVERS = (
    *("GTiff", "HFA", "AAIGrid", "GRASSASCIIGrid", "SRTMHGT", "EHdr", "ENVI", "GenBin", "DTED", "USGSDEM"),
    *("XYZ", "netCDF", "BAG", "GPKG", "JP2OpenJPEG", "PNG", "JPEG", "BMP", "GIF", "GSAG", "GSBG", "GS7BG"),
    *("NWT_GRD", "NWT_GRC", "SAGA", "RST", "BT", "AIG", "RRASTER", "ZMap", "HF2", "SIGDEM", "ACE2", "GRIB"),
    *("GXF", "PCRaster", "SDTS", "JDEM", "Terragen", "ISG", "LAN", "GTX", "BYN", "Leveller", "RMF", "PNM"),
    *("WEBP", "LCP", "BLX", "KRO", "CTG", "SGI"),
)
# A second line of defence: no remote file has this name, and curl knows no such kind of proxy.
_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
_HEAD_BYTES = 1024  # what GDAL tells formats apart by
_VECTOR_MAGIC = (b"SQLite format 3\0", b"\0\0\x27\x0a")
_DESCRIPTION = re.compile(rb'<[A-Za-z][\w:]{2,}[\s>]|"stac_')  # XML or a catalogue, in place of pixels
_IN_ZIP = re.compile(r"/vsizip/(?:\{(.+?)\}|(.+?\.zip))/(.+)", re.IGNORECASE)
_NO_PLAIN_PATH = re.compile(r"<|://|:MRF:|^\w{2,}:|(^|[/\\{])vsi(?!g?zip/)[a-z0-9_]+[/\\?]")
_REMOTE = re.compile(r"\w+://|/vsi")
_NETCDF_VARIABLE = re.compile(r'NETCDF:"?([^"]+)"?:\w+')
_VRT_CLASSES = (
    "sourcedrasterband",
    "derivedrasterband",
    "rawrasterband",
    "warpedrasterband",
    "warpeddataset",
    "processedrasterband",
    "processeddataset",
    "pansharpenedrasterband",
    "pansharpeneddataset",
)
_ERS_DATA_FILE = re.compile(r'datafile(?:[ \t]*=[ \t]*"?([^"{}\\\r\n]*?)"?[ \t\r]*$)?', re.I | re.M)
_VRT_PARTS_WITH_FILES = ("rpctransformer", "geoloctransformer", "verticalshiftgrids", "root_path")


@contextmanager
def opened(name: str, address: str) -> Iterator[DatasetReader]:
    """A raster that has passed `check_local`. What GDAL cannot read is reported with GDAL's first cause."""
    kind = "a raster"
    if ".hgt" in name.lower():
        kind = "an SRTM tile, which must be whole and keep a name like N43E006.hgt"
    elif name.lower().endswith((".bil", ".bip", ".bsq", ".flt")):
        kind = "a raster, which needs its .hdr file beside it"
    with parsing(Path(name), kind), rasterio.Env(**_OFFLINE):
        drivers = ["VRT"] if _is_vrt(_text(_read(address, _HEAD_BYTES))) else [*_PLAIN_DRIVERS, "ERS", "MRF"]
        try:
            with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
                dataset = DatasetReader(address, driver=drivers)
            with dataset:
                yield dataset
        except RasterioError as error:
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            # The message is cut short later, and a long path would crowd out the cause.
            raise OSError(str(cause).replace(os.path.dirname(address) + "/", "")) from error


def check_local(name: str, address: str) -> None:
    """Refuse a raster unless it, and all that it leads GDAL to open, are plain files on this machine."""
    waiting, seen, listings = [address], {address}, dict[str, dict[str, list[str]]]()
    wrappers = []
    while waiting:
        file = waiting.pop()
        label = name if file == address else f"{name}, through {os.path.basename(file)}"
        with parsing(Path(label), "a raster"):
            start, named = _read(file, _HEAD_BYTES), _sidecars(file, listings)
            head, is_ers = _text(start), b"datasetheader" in start.lower()
            if _is_mrf(head):
                _check_mrf(label, file)
            named += _ers_sources(label, file) if is_ers else []
            if _is_vrt(head):
                named += _vrt_sources(label, file)
            elif file != address and _DESCRIPTION.search(head) and not _is_mrf(head):
                raise _refusal(label, "describes data that lies elsewhere")
            elif is_ers:
                wrappers.append((label, file))
            elif file == address or not file.lower().endswith(".aux"):  # which need be no raster
                _check_overviews(label, file)
        for other in named:
            if (same := other if other.startswith("/vsi") else os.path.abspath(other)) not in seen:
                seen.add(same)
                waiting.append(other)
    # Last, since opening one opens what it wraps, with any driver.
    for label, file in wrappers:
        _check_overviews(label, file)


def check_vector_file(path: Path, member: str | None) -> None:
    """Refuse all but a true shapefile or GeoPackage: OGR would follow XML of that name to the web."""
    if member:
        with open_archive(path) as archive, archive.open(member) as file:
            start = file.read(16)
    else:
        start = read_bytes(path, first=16)
    if not start.startswith(_VECTOR_MAGIC):
        place = f"{path}, {member}" if member else path
        raise InputError(f"{place}: is not a shapefile or a GeoPackage, whatever its name. Export it again.")


def _check_overviews(name: str, address: str) -> None:
    with opened(name, address) as dataset:
        if any(key.upper() == "OVERVIEW_FILE" for key in dataset.tags(ns="OVERVIEWS")):
            raise _refusal(name, "takes its overviews from another file")


def _refusal(name: str, fault: str) -> InputError:
    return InputError(
        f"{name}: {fault}, and only plain files on this machine are read. "
        "Save the data as a GeoTIFF, with `gdal_translate` for one."
    )


def _is_vrt(head: bytes) -> bool:
    return b"<VRTDataset" in head


def _is_mrf(head: bytes) -> bool:
    return head.upper().startswith(b"<MRF_META>")


def _text(start: bytes) -> bytes:
    """The text that a file starts with."""
    return start.partition(b"\0")[0]


def _read(address: str, size: int) -> bytes:
    if address.startswith("/vsigzip/"):
        with gzip.open(address.removeprefix("/vsigzip/")) as packed:
            return packed.read(size)
    if inside := _IN_ZIP.fullmatch(address):
        with (
            zipfile.ZipFile(inside[1] or inside[2]) as archive,
            archive.open(_names(archive)[inside[3]]) as file,
        ):
            return file.read(size)
    with open(address, "rb") as plain:
        return plain.read(size)


def _names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The members by the names that GDAL knows them by. Of two with one name, it takes the first."""
    names: dict[str, str] = {}
    for name in archive.namelist():
        if (known_as := name.replace("\\", "/").removeprefix("./")) in names:
            raise zipfile.BadZipFile(f"the archive holds {known_as} twice")
        names[known_as] = name
    return names


def _beside(address: str) -> list[str]:
    """The addresses of the files in the same folder or archive."""
    if inside := _IN_ZIP.fullmatch(address):
        if not zipfile.is_zipfile(inside[1] or inside[2]):
            return []
        with zipfile.ZipFile(inside[1] or inside[2]) as archive:
            return [address[: inside.start(3)] + name for name in _names(archive)]
    folder = os.path.dirname(address)
    on_disk = folder.removeprefix("/vsigzip/") or "."
    return [os.path.join(folder, name) for name in os.listdir(on_disk)] if os.path.isdir(on_disk) else []


def _sidecars(address: str, listings: dict[str, dict[str, list[str]]]) -> list[str]:
    """The overviews and the mask of a file, which GDAL finds by name in any case and opens as anything."""
    if (folder := os.path.dirname(address)) not in listings:
        listings[folder] = {}
        for other in _beside(address):
            listings[folder].setdefault(other.lower(), []).append(other)
    whole = address.lower()
    names = whole + ".ovr", whole + ".msk", whole + ".aux", os.path.splitext(whole)[0] + ".aux"
    return [other for name in names for other in listings[folder].get(name, ())]


def _vrt_sources(name: str, address: str) -> list[str]:
    """The rasters that a VRT may open. Those that are missing are GDAL's to report, if it needs them."""
    root = ElementTree.fromstring(_read(address, MAX_TEXT_BYTES))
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
                raise _refusal(name, f"is a VRT that uses {text.strip() or key}")
            is_source = key in ("sourcefilename", "sourcedataset")
            if is_source and (variable := _NETCDF_VARIABLE.fullmatch(text)):
                text = variable[1]
            if (is_source and _NO_PLAIN_PATH.search(text)) or (key.endswith("srs") and _REMOTE.match(text)):
                raise _refusal(name, f"is a VRT that points to {text[:100]!r}")
            if is_source and not (is_raw and element.tag == "VRTRasterBand"):
                sources += [text] if text.startswith("/") else [os.path.join(f, text) for f in folders]
    return [found for source in dict.fromkeys(sources) for found in _existing(name, source)]


def _ers_sources(name: str, address: str) -> list[str]:
    """The rasters that an ER Mapper header may wrap. Unless it is "Translated", its data is bare pixels."""
    header = os.fsdecode(_read(address, MAX_TEXT_BYTES))
    files = _ERS_DATA_FILE.findall(header)
    if any(not file or _NO_PLAIN_PATH.search(file) for file in files):
        raise _refusal(name, "is an ER Mapper header whose DataFile is no plain path")
    if "translated" not in header.lower():
        return []
    paths = [os.path.splitext(address)[0], *(os.path.join(os.path.dirname(address), f) for f in files)]
    paths += [f"{os.path.dirname(address)}/{file}" for file in files if file.startswith("/")]
    return [found for path in paths for found in _existing(name, path)]


def _check_mrf(name: str, address: str) -> None:
    for element in ElementTree.fromstring(_read(address, MAX_TEXT_BYTES)).iter():
        for key, text in _fields(element):
            if key == "cachedsource":
                raise _refusal(name, "is an MRF that caches another raster")
            if _REMOTE.match(text) or (key in ("datafile", "indexfile") and _NO_PLAIN_PATH.search(text)):
                raise _refusal(name, f"is an MRF that points to {text[:100]!r}")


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
    inside = _IN_ZIP.fullmatch(address)
    member = os.path.normpath(inside[3]).replace("\\", "/") if inside else ".."
    if not inside or member.startswith("..") or (inside[1] or inside[2]).startswith("/vsi"):
        raise _refusal(name, f"is a VRT that points to {address[:100]!r}")
    tidy = address[: inside.start(3)] + member
    return [tidy] if tidy in _beside(tidy) else []
