"""The propagation matrices, kept sparsely: one link for each tile that a mount can be heard in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import LANES, Grid, Points
from distapp._model.nibbles import PLANE_BYTES, get_rows, planes_for, put_rows
from distapp._model.radio import FULL_TURN_DDEG, Radio
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, fixed

NO_SIGNAL_CDB = np.iinfo(np.int16).max
# Roughly: a link has 150 bytes, and 32 for each of its planes, of which most have one or two.
LINK_BYTES = 200
BAND_BYTES = 70  # the same for each further band
EXCESS_STEP_CDB = 10


@dataclass(frozen=True, eq=False)
class Links:
    """Mount m owns the links `mount_start[m]:mount_start[m + 1]`, in order of `least_loss_cdb`.

    A lane's angles are offsets from the link's low angle, from 0 to its span, so that one short window of a
    diagram serves a whole tile. Lanes without signal have offset 0. Most offsets are under 16, so they are
    kept in the planes of `nibbles`: from `first_plane`, those of the elevations and then of the bearings.

    A *band* is the losses at one frequency. `loss_cdb` is band 0. Each other band has its *excess* over that:
    the link's low excess, and a number of steps for each lane, whose planes follow those of the angles.
    """

    mount_start: NDArray[np.int64]
    tile: NDArray[np.int32]
    least_loss_cdb: NDArray[np.int16]
    elevation_low_ddeg: NDArray[np.int16]  # -900 to 900
    elevation_span_ddeg: NDArray[np.int16]
    bearing_low_deg: NDArray[np.int16]  # 0 to 359; low + offset may pass 360
    bearing_span_deg: NDArray[np.int16]
    first_plane: NDArray[np.int64]
    loss_cdb: NDArray[np.int16]  # (links, 64); NO_SIGNAL_CDB where nothing is heard
    planes: NDArray[np.uint8]  # (planes, 32)
    excess_low_cdb: NDArray[np.int16]  # (links, bands - 1); NO_SIGNAL_CDB where the band is not heard
    excess_planes: NDArray[np.int8]  # likewise

    @classmethod
    def in_one_band(cls, *columns: Any, **named: Any) -> "Links":
        """From all fields but those of the excess."""
        named |= dict(zip((field.name for field in fields(cls)), columns, strict=False))
        shape = len(named["tile"]), 0
        return cls(**named, excess_low_cdb=np.zeros(shape, np.int16), excess_planes=np.zeros(shape, np.int8))

    @classmethod
    def none(cls, mounts: int) -> "Links":
        """For mounts that are heard nowhere."""
        start, tile, narrow = np.zeros(mounts + 1, np.int64), np.zeros(0, np.int32), np.zeros(0, np.int16)
        wide = np.zeros((0, LANES), np.int16), np.zeros((0, PLANE_BYTES), np.uint8)
        return cls.in_one_band(
            start, tile, narrow, narrow, narrow, narrow, narrow, np.zeros(0, np.int64), *wide
        )

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        """The links of several runs of mounts, one after the other."""
        counts = np.concatenate([[0], *(np.diff(part.mount_start) for part in parts)])
        columns = {f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)[1:]}
        planes_before = np.cumsum([0, *(len(part.planes) for part in parts[:-1])])
        columns["first_plane"] += np.repeat(planes_before, [len(part.tile) for part in parts])
        return cls(np.cumsum(counts, dtype=np.int64), **columns)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in vars(self).values())

    @property
    def bands(self) -> int:
        return 1 + self.excess_low_cdb.shape[1]

    def losses_cdb(self, links: slice, band: int) -> NDArray[np.int16]:
        """By lane, within 0.06 dB. Where only other bands are heard, it is some loss that is too high."""
        first_cdb = self.loss_cdb[links]
        if band == 0:
            return first_cdb
        counts = self.excess_planes[links]
        before = np.add(*self.plane_counts(links)) + counts[:, : band - 1].sum(axis=1)
        steps = get_rows(self.planes, self.first_plane[links] + before, counts[:, band - 1]).astype(np.int32)
        loss_cdb = EXCESS_STEP_CDB * steps + self.excess_low_cdb[links, band - 1, None] + first_cdb
        return np.where(first_cdb == NO_SIGNAL_CDB, first_cdb, loss_cdb.clip(max=NO_SIGNAL_CDB)).astype(
            np.int16
        )

    def least_excess_cdb(self) -> NDArray[np.int16]:
        """By band: nowhere is its loss less above that of band 0. It may be negative."""
        return np.array([0, *(low.min(initial=NO_SIGNAL_CDB) for low in self.excess_low_cdb.T)], np.int16)

    def of_mount(self, mount: int) -> slice:
        return slice(int(self.mount_start[mount]), int(self.mount_start[mount + 1]))

    def elevation_ddeg(self, links: slice) -> NDArray[np.int16]:
        return self.elevation_low_ddeg[links, None] + self.elevation_offsets_ddeg(links)

    def bearing_deg(self, links: slice) -> NDArray[np.int16]:
        return (self.bearing_low_deg[links, None] + self.bearing_offsets_deg(links)) % 360

    def elevation_offsets_ddeg(self, links: slice) -> NDArray[np.int16]:
        return get_rows(self.planes, self.first_plane[links], planes_for(self.elevation_span_ddeg[links]))

    def bearing_offsets_deg(self, links: slice) -> NDArray[np.int16]:
        before, counts = self.plane_counts(links)
        return get_rows(self.planes, self.first_plane[links] + before, counts)

    def put_offsets(
        self, links: slice, elevation_ddeg: NDArray[np.integer], bearing_deg: NDArray[np.integer]
    ) -> None:
        """Fills the planes of links that are being made."""
        before, counts = self.plane_counts(links)
        put_rows(self.planes, self.first_plane[links], before, elevation_ddeg)
        put_rows(self.planes, self.first_plane[links] + before, counts, bearing_deg)

    def plane_counts(self, links: slice) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
        return plane_counts(self.elevation_span_ddeg[links], self.bearing_span_deg[links])


def plane_counts(
    elevation_span_ddeg: NDArray[np.int16], bearing_span_deg: NDArray[np.int16]
) -> tuple[NDArray[np.int8], NDArray[np.int8]]:
    """Of each angle. The bearings always have one, so a kernel can load a link's first without a branch."""
    return planes_for(elevation_span_ddeg), np.maximum(planes_for(bearing_span_deg), 1)


class LinkPacker:
    """Rounds one site's losses and angles, and drops the tiles that no antenna could be heard in."""

    def __init__(self, grid: Grid, points: Points, radio: Radio) -> None:
        self._grid, self._points = grid, points
        self._best_level_cdb = radio.best_level_cdb()
        self._faintest_cdb = np.minimum(points.threshold_cdb, radio.sensitivity_cdb)

    def pack(
        self,
        site_xy_m: tuple[float, float],
        tiles: NDArray[np.integer],
        loss_db: NDArray[np.floating],
        elevation_deg: NDArray[np.floating],
    ) -> Links:
        """The site's links, from values by lane for `tiles`. A loss is NaN, infinite or at least 0."""
        points = self._points
        loss = fixed(np.fmin(loss_db.astype(np.float64), NO_SIGNAL_CDB / CDB_PER_DB), CDB_PER_DB)
        elevation = fixed(np.nan_to_num(elevation_deg), DDEG_PER_DEG)
        best_cdb = self._best_level_cdb[elevation % FULL_TURN_DDEG] - loss
        heard = points.service[tiles] & (best_cdb >= self._faintest_cdb[tiles])
        loss = np.where(heard, loss, NO_SIGNAL_CDB)
        least_loss = loss.min(axis=1)
        keep = np.argsort(least_loss, kind="stable")[: np.count_nonzero(heard.any(axis=1))]
        tiles, heard, loss, elevation = tiles[keep], heard[keep], loss[keep], elevation[keep]

        east_m = self._grid.x_m(points.col[tiles]) - site_xy_m[0]
        north_m = self._grid.y_m(points.row[tiles]) - site_xy_m[1]
        bearing = fixed(np.degrees(np.arctan2(east_m, north_m)), 1)
        # Unwrapped round one lane's bearing, a tile that lies due south has a narrow span too.
        bearing = bearing[:, :1] + (bearing - bearing[:, :1] + 180) % 360 - 180
        elevation_low, elevation = _offsets(elevation, heard)
        bearing_low, bearing = _offsets(bearing, heard)
        elevation_span, bearing_span = (angle.max(axis=1).astype(np.int16) for angle in (elevation, bearing))
        counts = np.add(*plane_counts(elevation_span, bearing_span))
        links = Links.in_one_band(
            np.array([0, len(tiles)], np.int64),
            tiles.astype(np.int32),
            least_loss[keep].astype(np.int16),
            elevation_low.astype(np.int16),
            elevation_span,
            (bearing_low % 360).astype(np.int16),
            bearing_span,
            np.cumsum(counts, dtype=np.int64) - counts,
            loss.astype(np.int16),
            np.empty((counts.sum(), PLANE_BYTES), np.uint8),
        )
        links.put_offsets(slice(None), elevation, bearing)
        return links


def _offsets(
    angle: NDArray[np.int64], heard: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    low = np.where(heard, angle, FULL_TURN_DDEG).min(axis=1)
    return low, np.where(heard, angle - low[:, None], 0)
