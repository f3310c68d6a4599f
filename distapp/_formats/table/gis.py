"""GeoPackages and shapefiles, through the `gis` extra."""

import importlib
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from distapp._formats.files import members, open_archive, parsing
from distapp._formats.gdal_files import check_vector_file
from distapp._formats.table.base import Geometry, Table, check_shape, choose_layer, from_columns
from distapp._formats.text import decode_fields
from distapp._model.errors import InputError, InputWarning

Columns = list[tuple[str, list[Any]]]


def read_layer(
    path: Path,
    unpacked: Path,
    member: str | None,
    layer: str | None,
    encoding: str | None,
    words: Iterable[str],
) -> Table:
    """A layer of a file, or of the `member` of a zip archive. `words` help to find its code page."""
    check_vector_file(unpacked, member)
    pyogrio = _import_extra("pyogrio", path)
    source = f"/vsizip/{{{unpacked.resolve()}}}/{member}" if member else str(unpacked.resolve())
    with parsing(path, "a GeoPackage or shapefile"):
        layers = pyogrio.list_layers(source).tolist()
        spatial = [name for name, geometry_type in layers if geometry_type]
        name = choose_layer(path, spatial if spatial and not layer else [name for name, _ in layers], layer)
        info = pyogrio.read_info(source, layer=name, encoding=encoding)
        check_shape(path, info["features"], len(info["fields"]))
        if info["driver"] == "ESRI Shapefile" and not len(info["fields"]):
            warnings.warn(
                f"{path}: has no .dbf file beside it, so only its shapes were read.",
                InputWarning,
                stacklevel=2,
            )
        _, row_ids, shapes, fields = pyogrio.raw.read(source, layer=name, encoding=encoding, return_fids=True)
        columns = [(field, values.tolist()) for field, values in zip(info["fields"], fields, strict=True)]
        if info["driver"] == "ESRI Shapefile" and not encoding and not _states_code_page(unpacked, member):
            columns = _recoded(path, columns, words)
        # GeoPackage takes a column of whole numbers named id as its row id, and hides it from the fields.
        if info.get("fid_column"):
            columns.append((info["fid_column"], row_ids.tolist()))
        table = from_columns(path, "feature", f"{info['driver']}, layer {name!r}", len(row_ids), columns)
        return table if shapes is None else replace(table, geometries=from_wkb(path, shapes), crs=info["crs"])


def _states_code_page(path: Path, member: str | None) -> bool:
    if member is None:
        return any(path.with_suffix(suffix).exists() for suffix in (".cpg", ".CPG"))
    with open_archive(path) as archive:
        return bool(members(archive, f"{member[:-4].lower()}.cpg"))


def _recoded(path: Path, columns: Columns, words: Iterable[str]) -> Columns:
    """GDAL takes text of no stated code page as Latin-1, which keeps its bytes."""
    cells = (cell for name, values in columns for cell in (name, *values))
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str) and not cell.isascii())
    if not texts or max("".join(texts)) > "\xff":
        return columns
    written = [text.encode("latin-1") for text in texts]
    right = dict(zip(texts, decode_fields(written, path, words), strict=True))
    return [(right.get(name, name), [right.get(cell, cell) for cell in values]) for name, values in columns]


def from_wkb(path: Path, shapes: Iterable[bytes | None]) -> list[Geometry | None]:
    geometries = _import_extra("shapely", path).from_wkb(list(shapes), on_invalid="ignore")
    return [None if shape is None else shape.__geo_interface__ for shape in geometries]


def _import_extra(module: str, path: Path) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: this kind of file needs distapp's `gis` extra. "
            "Run `pip install pyogrio shapely`, or save the file as GeoJSON or CSV."
        ) from None
