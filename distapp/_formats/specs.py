"""The `sites` and `demand` keys of a scenario."""

from dataclasses import dataclass

TABLE_FILE_KEYS = ("sites.file", "demand.file")


@dataclass
class PointsSpec:
    """A file of points. Whatever is left out is found from the file."""

    file: str | None = None
    x: str | None = None  # the column of longitudes or eastings
    y: str | None = None  # the column of latitudes or northings
    crs: str | None = None
    layer: str | None = None  # the sheet of a workbook, or the layer of a GeoPackage
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma", for a file in which 1,234 could be either


@dataclass
class SitesSpec(PointsSpec):
    """`id`, `height` and `cost` name columns; "" says that the file has none."""

    id: str | None = None
    height: str | None = None
    cost: str | None = None
    height_m: float = 30.0  # of a mast whose row gives none


@dataclass
class DemandSpec(PointsSpec):
    value: str | None = None  # the column of counts; "" counts each row as 1
    cell_m: float | None = None  # the side of the square, in `crs`, that a row stands for
    erlang_per_unit: float = 1.0
    mbps_per_unit: float = 1.0


@dataclass
class CellsSpec:
    """How an operator's table of cells is read."""

    azimuth_from: str | None = None  # "grid_north" or "true_north"
