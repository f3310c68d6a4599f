"""The `sites` and `demand` keys of a scenario."""

from dataclasses import dataclass, field

TABLE_FILE_KEYS = ("sites.file", "demand.file", "cells.file")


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
    units: dict[str, str] = field(default_factory=dict)  # by column, such as "ft" or "0.1 deg"


@dataclass
class ProposalSpec:
    """Candidate sites that are proposed from the terrain and the demand."""

    spacing_m: float | None = None  # None proposes none
    cost: float = 1.0


@dataclass
class SitesSpec(PointsSpec):
    """`id`, `height` and `cost` name columns; "" says that the file has none."""

    id: str | None = None
    height: str | None = None
    cost: str | None = None
    height_m: float = 30.0  # of a mast whose row gives none
    # Heights in metres that every site offers too, each with its cost as a multiple of the site's own.
    more_heights: dict[str, float] = field(default_factory=dict)
    propose: ProposalSpec = field(default_factory=ProposalSpec)


@dataclass
class DemandSpec(PointsSpec):
    value: str | None = None  # the column of counts; "" counts each row as 1
    cell_m: float | None = None  # the side of the square, in `crs`, that a row stands for
    erlang_per_unit: float = 1.0
    mbps_per_unit: float = 1.0


@dataclass
class CellsSpec:
    """How an operator's table of cells is read."""

    file: str | None = None  # a table whose heights the sites must offer, if it is not `sites.file`
    columns: dict[str, str] = field(default_factory=dict)  # by what they hold; "" says that there is none
    defaults: dict[str, str] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)  # by column: the values of the rows to keep
    types: dict[str, str] = field(default_factory=dict)  # by antenna model, which may hold * and ?
    azimuth_from: str | None = None  # "grid_north" or "true_north"
    power_unit: str | None = None  # of whichever column gives the power
    # As in `PointsSpec`. For the table that is also `sites.file`, those of `sites` serve.
    crs: str | None = None
    layer: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    units: dict[str, str] = field(default_factory=dict)


@dataclass
class CellsAndPlans(CellsSpec):
    """With the tables that a job reads as plans. They are no key, but their heights bear on the build."""

    plans: tuple[str, ...] = ()
