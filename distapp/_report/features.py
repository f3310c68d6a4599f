"""A plan's sites, sectors and cells in WGS84, ready for GeoJSON and KML."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio.features import shapes

from distapp._formats.north import North
from distapp._formats.site_ids import PROPOSED
from distapp._report.geotiff import grid_transform
from distapp._report.palette import CELL_COLOURS, INK, STATUS_COLOURS
from distapp._report.scene import Scene

DEGREE_DECIMALS = 7  # about a centimetre
LARGEST_SECTOR_MESHES = 4

Ring = list[list[float]]


@dataclass(frozen=True)
class Feature:
    """A point, or else polygons: each an anticlockwise outer ring, then its clockwise holes."""

    name: str
    colour: str
    properties: dict[str, Any]
    lon_lat: list[float] | None = None
    polygons: list[list[Ring]] | None = None


def plan_features(scene: Scene) -> dict[str, list[Feature]]:
    """The features by kind, in the order to draw them in. The grid must have a CRS."""
    assert scene.grid.crs is not None
    true_deg = North(scene.grid.crs, *scene.xy_m.T).to_true_deg(scene.azimuth_deg).tolist()
    to_wgs84 = Transformer.from_crs(scene.grid.crs, "EPSG:4326", always_xy=True)
    site_lon_lat = _lon_lat(to_wgs84, scene.xy_m).tolist()
    records = [
        {**record, "true_azimuth_deg": round(azimuth, 2) % 360 if kind.directive else None}
        for record, kind, azimuth in zip(scene.records, scene.kinds, true_deg, strict=True)
    ]
    names = [antenna.name or f"{antenna.site} #{row}" for row, antenna in enumerate(scene.plan, 1)]
    radius_m = np.minimum(scene.sector_radius_m, LARGEST_SECTOR_MESHES * scene.grid.mesh_m)
    # A sector's cells are wedges one within the other, so that each can be seen and picked.
    carriers = scene.radio.carrier_names
    layer = np.array([carriers.index(cell.carrier or carriers[0]) for cell in scene.plan], np.intp)
    wedges = _rings(to_wgs84, scene.sector_rings_m(radius_m * (1 - layer / (len(carriers) + 1))))
    antennas = Counter(scene.site.tolist())
    sites = scene.problem.instance.sites
    top_m = np.full(len(sites), np.nan)
    np.fmax.at(top_m, scene.site, scene.height_m)

    def outlines(own: Scene) -> list[Feature]:
        return [
            Feature(names[row], CELL_COLOURS[scene.colour[row]], records[row], polygons=polygons)
            for row, polygons in sorted(_cell_polygons(to_wgs84, own).items())
        ]

    by_carrier = [feature for own in scene.by_carrier.values() for feature in outlines(own)]
    return {
        **({"carrier_cell": by_carrier} if by_carrier else {}),
        "cell": outlines(scene),
        "sector": [
            Feature(names[row], STATUS_COLOURS[scene.status[row]], records[row], polygons=[[wedges[row]]])
            for row in np.argsort(layer, kind="stable")
        ],
        "site": [
            Feature(
                sites.ids[site],
                INK,
                {
                    "site": sites.ids[site],
                    "antennas": antennas[site],
                    "height_m": None if np.isnan(top_m[site]) else float(top_m[site]),
                    **({"proposed": True} if sites.ids[site].startswith(PROPOSED) else {}),
                },
                lon_lat=site_lon_lat[row],
            )
            for site, row in zip(*np.unique(scene.site, return_index=True), strict=True)
        ],
    }


def _cell_polygons(to_wgs84: Transformer, scene: Scene) -> dict[int, list[list[Ring]]]:
    pieces = list(shapes(scene.server, scene.server >= 0, transform=grid_transform(scene.grid)))
    # On a north-up grid, GDAL already winds outer rings anticlockwise and holes clockwise.
    rings = iter(_rings(to_wgs84, [np.array(ring) for piece, _ in pieces for ring in piece["coordinates"]]))
    polygons = defaultdict(list)
    for piece, row in pieces:
        polygons[int(row)].append([next(rings) for _ in piece["coordinates"]])
    return polygons


def _rings(to_wgs84: Transformer, rings_m: list[NDArray[np.float64]]) -> list[Ring]:
    """Transformed in one call: a large plan has a hundred thousand rings."""
    corners = _lon_lat(to_wgs84, np.concatenate([np.empty((0, 2)), *rings_m])).tolist()
    ends = np.cumsum([len(ring) for ring in rings_m], dtype=int)
    return [corners[end - len(ring) : end] for ring, end in zip(rings_m, ends, strict=True)]


def _lon_lat(to_wgs84: Transformer, xy_m: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.column_stack(to_wgs84.transform(*xy_m.T.tolist())).round(DEGREE_DECIMALS)
