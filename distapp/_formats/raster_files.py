"""Which files of a folder or a zip archive are rasters, and which of those only accompany the data."""

import re
from pathlib import Path

from distapp._formats.files import members, open_archive, read_bytes

RASTER_SUFFIXES = (
    *(".tif", ".tiff", ".hgt", ".hgt.gz", ".asc", ".asc.gz", ".img", ".vrt", ".bil", ".bip", ".bsq", ".flt"),
    *(".dt0", ".dt1", ".dt2", ".dem", ".grd", ".grc", ".jp2", ".nc"),
)
# How the names end of masks, error maps and previews of Copernicus DEM, ASTER, AW3D30 and others.
_COMPANION = re.compile(
    r"(^|[\W_])(edm|flm|hem|wbm|acm|src|ql|amp|am2|com|cov|lsm|wam|num|msk|stk|qa|qc|mad|std|err|count)$"
    r"|mask(?!ed)|quality|hillshade|browse|preview|thumb|matchtag|m(in|ax)date|(^|[\W_])(slope|aspect|error)$"
)
_COMPANION_FOLDERS = ("auxfiles", "preview")


def is_raster(path: Path) -> bool:
    if path.suffix.lower() != ".zip":
        return path.name.lower().endswith(RASTER_SUFFIXES)
    read_bytes(path, first=0)
    with open_archive(path) as archive:
        return bool(members(archive, *RASTER_SUFFIXES))


def raster_addresses(path: Path) -> list[tuple[str, str]]:
    """The name for messages and the address for GDAL of each raster in a file, a zip archive or a folder."""
    if path.is_dir():
        files = _rasters_among(path, "*") or _rasters_among(path, "**/*")
        return [found for file in files for found in raster_addresses(file)]
    read_bytes(path, first=0)
    suffix, whole = path.suffix.lower(), path.absolute()
    if suffix == ".zip":
        with open_archive(path) as archive:
            names = [
                name.replace("\\", "/").removeprefix("./") for name in members(archive, *RASTER_SUFFIXES)
            ]
        return [(f"{path}, {name}", f"/vsizip/{{{whole}}}/{name}") for name in names]
    return [(str(path), f"/vsigzip/{whole}" if suffix == ".gz" else str(whole))]


def named_as_companion(address: str) -> bool:
    """Whether a file's name is that of a mask, a quality layer or a preview."""
    path = Path(address.lower().removesuffix(".gz"))
    return path.parent.name in _COMPANION_FOLDERS or bool(_COMPANION.search(path.stem))


def _rasters_among(folder: Path, pattern: str) -> list[Path]:
    files = sorted(folder.glob(pattern))
    return [file for file in files if not file.name.startswith(".") and not file.is_dir() and is_raster(file)]
