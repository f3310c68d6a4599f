"""Which files of a folder or a zip archive are rasters, and which of those only accompany the data."""

import re
from pathlib import Path

from distapp._formats.files import members, open_archive, parsing, read_bytes
from distapp._formats.gdal_files import HEAD_BYTES, read_part

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".hgt", ".hgt.gz", ".asc", ".asc.gz", ".img", ".vrt", ".bil", ".bip", ".bsq", ".flt"),
    *(".dt0", ".dt1", ".dt2", ".dem", ".grd", ".grc", ".jp2", ".nc"),
)
_RARE_SUFFIXES = (".ntf", ".nitf", ".pix", ".gti", ".map", ".rsw", ".mtw", ".ers", ".sdat", ".rst", ".bt")
# Lines of x, y and a value are a raster as terrain, but a table as demand.
_XYZ_SUFFIXES = (".xyz", ".xyz.gz", ".txt", ".txt.gz")
_XYZ_LINES = re.compile(rb"(?:[\r\n][ \t]*(?:[-+]?\d[\d.,eE+-]*+[ \t;]*){1,3}\r?){3}\n")
_TILE_SUFFIXES = (*RASTER_SUFFIXES, *_RARE_SUFFIXES, *_XYZ_SUFFIXES)
# How the names end of masks, error maps and previews of Copernicus DEM, ASTER, AW3D30 and others.
_COMPANION = re.compile(
    r"(^|[\W_])(edm|flm|hem|wbm|acm|src|ql|amp|am2|com|cov|lsm|wam|num|msk|stk|qa|qc|mad|std|err|count)$"
    r"|mask(?!ed)|quality|hillshade|browse|preview|thumb|matchtag|m(in|ax)date|(^|[\W_])(slope|aspect|error)$"
)
_COMPANION_FOLDERS = ("auxfiles", "preview")


def is_raster(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.name.lower().endswith((*RASTER_SUFFIXES, *_RARE_SUFFIXES))
    read_bytes(path, first=0)
    with open_archive(path) as archive:
        return bool(members(archive, *RASTER_SUFFIXES))


def raster_addresses(path: Path) -> list[tuple[str, str]]:
    """The name for messages and the address for GDAL of each raster in a file, a zip archive or a folder."""
    if path.is_dir():
        top = _tiles_among(path, "*")
        has_usual = any(address.lower().endswith(RASTER_SUFFIXES) for _, address in top)
        return top if has_usual else _tiles_among(path, "**/*")
    read_bytes(path, first=0)
    suffix, whole = path.suffix.lower(), path.absolute()
    if suffix == ".zip":
        with open_archive(path) as archive:
            names = [name.replace("\\", "/").removeprefix("./") for name in members(archive, *_TILE_SUFFIXES)]
        return _less_notes([(f"{path}, {name}", f"/vsizip/{{{whole}}}/{name}") for name in names])
    return [(str(path), f"/vsigzip/{whole}" if suffix == ".gz" else str(whole))]


def named_as_companion(address: str) -> bool:
    """Whether a file's name is that of a mask, a quality layer or a preview."""
    path = Path(address.lower().removesuffix(".gz"))
    return path.parent.name in _COMPANION_FOLDERS or bool(_COMPANION.search(path.stem))


def _tiles_among(folder: Path, pattern: str) -> list[tuple[str, str]]:
    files = [
        file for file in sorted(folder.glob(pattern)) if not file.name.startswith(".") and not file.is_dir()
    ]
    tiles = [file for file in files if file.name.lower().endswith((*_TILE_SUFFIXES, ".zip"))]
    return _less_notes([found for file in tiles for found in raster_addresses(file)])


def _less_notes(found: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Some agencies' XYZ tiles are .txt files, and so is the licence beside them."""

    def is_note(name: str, address: str) -> bool:
        with parsing(Path(name), "text"):
            return ".txt" in name.lower()[-7:] and not _XYZ_LINES.search(read_part(address, HEAD_BYTES))

    return [file for file in found if not is_note(*file)]
