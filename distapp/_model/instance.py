"""An instance: the map, the candidate sites and what each of them can reach."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import Grid, Points
from distapp._model.links import NO_SIGNAL_CDB, LinkPacker, Links
from distapp._model.radio import Radio


@dataclass(frozen=True, eq=False)
class Mounts:
    """A *mount* is a site at one height. It owns links, and each antenna hangs at one.

    A site's antennas may hang at several of its mounts. The site then costs what the dearest of those does.
    """

    site: NDArray[np.int32]
    height_m: NDArray[np.float64]
    cost: NDArray[np.float64]  # of the whole site, in units of an ordinary site

    def __len__(self) -> int:
        return len(self.site)


NO_MOUNTS = Mounts(np.zeros(0, np.int32), np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Sites:
    """The candidate sites, in the grid's CRS. `cost` and `height_m` are those of each site's first mount."""

    ids: tuple[str, ...]
    x_m: NDArray[np.float64]
    y_m: NDArray[np.float64]
    cost: NDArray[np.float64]  # in units of an ordinary site
    height_m: NDArray[np.float64]  # of the mast; NaN where the input does not say
    more_mounts: Mounts = NO_MOUNTS  # the other heights; no site has one height twice

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {site_id: site for site, site_id in enumerate(self.ids)}

    @cached_property
    def mounts(self) -> Mounts:
        """All mounts. Mount `s` is the first of site `s`, and `more_mounts` follow those."""
        more = self.more_mounts
        return Mounts(
            np.concatenate([np.arange(len(self), dtype=np.int32), more.site], dtype=np.int32),
            np.concatenate([self.height_m, more.height_m]),
            np.concatenate([self.cost, more.cost]),
        )

    @cached_property
    def mounts_of(self) -> list[list[int]]:
        """By site, in rising order."""
        mounts: list[list[int]] = [[] for _ in self.ids]
        for mount, site in enumerate(self.mounts.site.tolist()):
            mounts[site].append(mount)
        return mounts

    def mount_at(self, site: int, height_m: float | None) -> int:
        """The site's mount that is nearest to a height; given None, its first."""
        if height_m is None:
            return site
        return min(self.mounts_of[site], key=lambda mount: abs(self.mounts.height_m[mount] - height_m))


@dataclass(frozen=True, eq=False)
class Instance:
    """Links that `radio` could never make heard are left out, so a stronger radio needs a new build."""

    grid: Grid
    points: Points
    sites: Sites
    links: Links
    radio: Radio
    terrain_m: NDArray[np.float32] | None = None  # (rows, cols), for maps only

    def most_covering_loss_cdb(self) -> int:
        """No carrier covers a point whose loss in band 0, by which the links are sorted, is more."""
        excess_cdb = self.links.least_excess_cdb().tolist()
        best_cdb = max(
            int(layer.best_level_cdb().max()) - excess_cdb[layer.carrier.band if layer.carrier else 0]
            for layer in self.radio.layers
        )
        return min(best_cdb - int(self.points.threshold_cdb.min()), NO_SIGNAL_CDB - 1)

    def covers(
        self, mount: int, level_cdb: NDArray[np.integer], band: int | None = None
    ) -> NDArray[np.bool_]:
        """By the mount's links and their lanes: whether `level_cdb`, before path loss, covers the point.

        Given no band, any will do.
        """
        links, own = self.links, self.links.of_mount(mount)
        bands = range(links.bands) if band is None else (band,)
        loss_cdb = reduce(np.minimum, (links.losses_cdb(own, each) for each in bands))
        threshold_cdb = self.points.threshold_cdb[links.tile[own]]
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
        """An instance from dense (mounts, rows, cols) matrices."""
        packer, tiles = LinkPacker(grid, points, radio), np.arange(points.tiles)
        parts = [
            packer.pack(
                (sites.x_m[site], sites.y_m[site]), tiles, points.gather(loss), points.gather(elevation)
            )
            for site, loss, elevation in zip(sites.mounts.site, loss_db, elevation_deg, strict=True)
        ]
        return cls(grid, points, sites, Links.join(parts), radio)
