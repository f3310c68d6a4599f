"""Opening users' files with GDAL, which must not follow them onto the network.

GDAL picks a driver by a file's content. Only those that read plain files are let in, and those of the formats
that name other files, which `gdal_sources` checks first.
"""

import gzip
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader

from distapp._formats.files import open_archive, parsing, read_bytes
from distapp._model.errors import InputError

_PLAIN_DRIVERS = (
    *("GTiff", "HFA", "AAIGrid", "GRASSASCIIGrid", "SRTMHGT", "EHdr", "ENVI", "GenBin", "DTED", "USGSDEM"),
    *("XYZ", "netCDF", "BAG", "GPKG", "JP2OpenJPEG", "PNG", "JPEG", "BMP", "GIF", "GSAG", "GSBG", "GS7BG"),
    *("NWT_GRD", "NWT_GRC", "SAGA", "RST", "BT", "AIG", "RRASTER", "ZMap", "HF2", "SIGDEM", "ACE2", "GRIB"),
    *("GXF", "PCRaster", "SDTS", "JDEM", "Terragen", "ISG", "LAN", "GTX", "BYN", "Leveller", "RMF", "PNM"),
    *("WEBP", "LCP", "BLX", "KRO", "CTG", "SGI", "MBTiles"),
    *("ELAS", "XPM", "VICAR", "FIT", "R", "PAux", "MFF", "ROI_PAC", "ISCE", "GSC", "DOQ1", "DOQ2"),
    *("DIPEx", "NSIDCbin", "IRIS", "RIK", "TGA", "BIGGIF", "S102", "HDF5", "HDF5Image", "NGSGEOID", "NOAA_B"),
)
# The formats that name other files, by how they start.
_WRAPPERS = {
    "VRT": rb"\A[^\0]*<VRTDataset",
    "GTI": rb"\A[^\0]*<GDALTileIndexDataset",
    "MRF": rb"(?i)\A<MRF_META>",
    "ERS": rb"(?i)datasetheader",
    "PCIDSK": rb"\APCIDSK  ",
    "NITF": rb"(?i)\A(NITF|NSIF)",
    "DIMAP": rb"<(PHR_DIMAP|Dimap)_Document",
    "Rasterlite": rb"\ASQLite format 3",
    "ILWIS": rb"\[Ilwis\]",
    "ISIS3": rb"IsisCube",
    "ISIS2": rb"\^QUBE",
    "PDS": rb"[PO]D[SL]_VERSION_ID",
    "PDS4": rb"pds\.nasa\.gov/pds4",
    "EIR": rb"IMAGINE_RAW_FILE",
    "NDF": rb"\ANDF_REVISION",
    "SNODAS": rb"\AFormat version: NOHRSC",
}
# A second line of defence: no remote file has this name, and curl knows no such kind of proxy.
_OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
}
HEAD_BYTES = 1024  # what GDAL tells formats apart by
_VECTOR_MAGIC = (b"SQLite format 3\0", b"\0\0\x27\x0a")
IN_ZIP = re.compile(r"/vsizip/(?:\{(.+?)\}|(.+?\.zip))/(.+)", re.IGNORECASE)


@contextmanager
def opened(name: str, address: str) -> Iterator[DatasetReader]:
    """A raster that has passed `check_local`. What GDAL cannot read is reported with GDAL's first cause."""
    kind = "a raster"
    if ".hgt" in name.lower():
        kind = "an SRTM tile, which must be whole and keep a name like N43E006.hgt"
    elif name.lower().endswith((".bil", ".bip", ".bsq", ".flt")):
        kind = "a raster, which needs its .hdr file beside it"
    with parsing(Path(name), kind), rasterio.Env(**_OFFLINE):
        wrappers = wrappers_of(address)
        drivers = wrappers if {"VRT", "GTI"} & set(wrappers) else [*_PLAIN_DRIVERS, *wrappers]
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


def wrappers_of(address: str) -> list[str]:
    """The formats that name other files, and that GDAL could take this file for."""
    start = read_part(address, HEAD_BYTES)
    found = [driver for driver, sign in _WRAPPERS.items() if re.search(sign, start)]
    if "Rasterlite" in found and address.lower().endswith((".gpkg", ".mbtiles")):  # as GDAL tells them apart
        found.remove("Rasterlite")
        found += ["GTI"] * address.lower().endswith(".gti.gpkg")
    return found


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


def read_part(address: str, size: int, offset: int = 0) -> bytes:
    with ExitStack() as stack:
        file: IO[bytes] | gzip.GzipFile
        if address.startswith("/vsigzip/"):
            file = stack.enter_context(gzip.open(address.removeprefix("/vsigzip/")))
        elif inside := IN_ZIP.fullmatch(address):
            archive = stack.enter_context(zipfile.ZipFile(inside[1] or inside[2]))
            file = stack.enter_context(archive.open(_names(archive)[inside[3]]))
        else:
            file = stack.enter_context(open(address, "rb"))
        file.seek(offset)
        return file.read(size)


def beside(address: str) -> list[str]:
    """The addresses of the files in the same folder or archive."""
    if inside := IN_ZIP.fullmatch(address):
        if not zipfile.is_zipfile(inside[1] or inside[2]):
            return []
        with zipfile.ZipFile(inside[1] or inside[2]) as archive:
            return [address[: inside.start(3)] + name for name in _names(archive)]
    folder = os.path.dirname(address)
    on_disk = folder.removeprefix("/vsigzip/") or "."
    return [os.path.join(folder, name) for name in os.listdir(on_disk)] if os.path.isdir(on_disk) else []


def _names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The members by the names that GDAL knows them by. Of two with one name, it takes the first."""
    names: dict[str, str] = {}
    for name in archive.namelist():
        if (known_as := name.replace("\\", "/").removeprefix("./")) in names:
            raise zipfile.BadZipFile(f"the archive holds {known_as} twice")
        names[known_as] = name
    return names
