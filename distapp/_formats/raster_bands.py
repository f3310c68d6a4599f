"""Which band of a raster is meant, and what unit it states."""

import re
import warnings
from pathlib import Path

import pyproj
from rasterio.enums import ColorInterp
from rasterio.io import DatasetReader

from distapp._formats.gdal_files import read_part
from distapp._model.errors import InputError, InputWarning

_UNIT_TAGS = ("units", "unit", "unittype", "vertical_units", "z_units", "zunits")
_COLOURS = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


def choose_band(name: str, dataset: DatasetReader, asked: str | None, key: str) -> int:
    """The band with the number or the name that is `asked` for under `key`, or else the first of values."""
    if not dataset.count:
        layers = ", ".join(layer.rpartition(":")[2] for layer in dataset.subdatasets[:10])
        raise InputError(f"{name}: holds several rasters ({layers}). Export one of them as a GeoTIFF.")
    kinds = zip(dataset.indexes, dataset.descriptions, dataset.colorinterp, strict=True)
    bands = {index: title or "" for index, title, kind in kinds if index == 1 or kind != ColorInterp.alpha}
    listed = ", ".join(
        f"{index} ({title})" if title else str(index) for index, title in list(bands.items())[:20]
    )
    if asked:
        for index, title in bands.items():
            if asked.casefold() == title.casefold():
                return index
        if asked in map(str, bands):
            return int(asked)
        raise InputError(f"{name}: has no band {asked!r} for `{key}`. Its bands are {listed}.")
    # A Vertical Mapper grid comes with three bands of the colours that it is drawn in.
    values = [index for index in bands if dataset.colorinterp[index - 1] not in _COLOURS]
    if len(bands) == 4 and len(values) == 1 and dataset.dtypes[values[0] - 1] != dataset.dtypes[0] == "uint8":
        return values[0]
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        other = f", or name a band with `{key}`" if key else ""
        raise InputError(f"{name}: is a colour picture. Export the values themselves, as one band{other}.")
    if len(bands) > 1:
        mend = f"Choose one with `{key}`." if key else "If another is meant, save it alone."
        message = f"{name}: has {len(bands)} bands, {listed}, and band 1 is read. {mend}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return 1


def band_unit(dataset: DatasetReader, band: int, crs: pyproj.CRS) -> str:
    """The unit that the band states, or else the file's tags, its vertical CRS or an ArcInfo .prj file."""
    tags = {key.lower(): text for key, text in (dataset.tags() | dataset.tags(band)).items()}
    stated = [dataset.units[band - 1], *(tags.get(tag) for tag in _UNIT_TAGS)]
    stated += [axis.unit_name for axis in crs.axis_info if axis.direction == "up"]
    if dataset.driver == "NWT_GRD":  # GDAL does not pass on the unit in a Vertical Mapper header
        stated.append(read_part(dataset.name, 32, offset=93).partition(b"\0")[0].decode("latin-1"))
    projection = Path(dataset.name).with_suffix(".prj")
    if projection.is_file():
        with projection.open("rb") as file:
            stated += [
                unit.decode() for unit in re.findall(rb"(?im)^zunits\s+(feet|meters)", file.read(4096))
            ]
    known = (unit.strip() for unit in stated if unit)
    return next((unit for unit in known if unit.lower() not in ("", "unknown", "none", "unspecified")), "")
