"""An instance: the map, the candidate sites and what each of them can reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import Grid, Points
from distapp._model.links import LOSS, NO_SIGNAL_CDB, LinkPacker, Links
from distapp._model.radio import Radio


@dataclass(frozen=True, eq=False)
class Sites:
    """The candidate sites, in the grid's CRS."""

    ids: tuple[str, ...]
    x_m: NDArray[np.float64]
    y_m: NDArray[np.float64]
    cost: NDArray[np.float64]  # in units of an ordinary site
    height_m: NDArray[np.float64]  # of the mast; NaN where the input does not say

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {site_id: site for site, site_id in enumerate(self.ids)}


@dataclass(frozen=True, eq=False)
class Instance:
    """Links that `radio` could never make heard are left out, so a stronger radio needs a new build."""

    grid: Grid
    points: Points
    sites: Sites
    links: Links
    radio: Radio
    terrain_m: NDArray[np.float32] | None = None  # (rows, cols), for maps only

    def covers(self, site: int, level_cdb: NDArray[np.integer]) -> NDArray[np.bool_]:
        """By the site's links and their lanes: whether `level_cdb`, before path loss, covers the point."""
        own = self.links.of_site(site)
        loss_cdb = self.links.lanes[own, LOSS]
        threshold_cdb = self.points.threshold_cdb[self.links.tile[own]]
        return (loss_cdb != NO_SIGNAL_CDB) & (level_cdb - loss_cdb >= threshold_cdb)

    @classmethod
    def from_matrices(
        cls,
        grid: Grid,
        points: Points,
        sites: Sites,
        radio: Radio,
        loss_db: NDArray[np.floating],
        elevation_deg: NDArray[np.floating],
    ) -> "Instance":
        """An instance from dense (sites, rows, cols) matrices."""
        packer, tiles = LinkPacker(grid, points, radio), np.arange(points.tiles)
        parts = [
            packer.pack((x_m, y_m), tiles, points.gather(loss), points.gather(elevation))
            for x_m, y_m, loss, elevation in zip(sites.x_m, sites.y_m, loss_db, elevation_deg, strict=True)
        ]
        return cls(grid, points, sites, Links.join(parts), radio)
