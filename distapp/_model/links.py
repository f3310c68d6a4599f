"""The propagation matrices, kept sparsely: one link for each tile that a mount can be heard in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from distapp._model.grid import LANES, Grid, Points
from distapp._model.radio import FULL_TURN_DDEG, Radio
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG, fixed

NO_SIGNAL_CDB = np.iinfo(np.int16).max
LOSS, ELEVATION, BEARING = range(3)
LINK_BYTES = 4 + 2 * (5 + 3 * LANES)


@dataclass(frozen=True, eq=False)
class Links:
    """Mount m owns the links `mount_start[m]:mount_start[m + 1]`, in order of `least_loss_cdb`.

    `lanes` has the shape (links, 3, 64). `lanes[:, LOSS]` is the path loss, or NO_SIGNAL_CDB. The angles
    are offsets from the link's low angle, from 0 to its span, so that one short window of a diagram serves
    a whole tile. Lanes without signal have offset 0.
    """

    mount_start: NDArray[np.int64]
    tile: NDArray[np.int32]
    least_loss_cdb: NDArray[np.int16]
    elevation_low_ddeg: NDArray[np.int16]  # -900 to 900
    elevation_span_ddeg: NDArray[np.int16]
    bearing_low_deg: NDArray[np.int16]  # 0 to 359; low + offset may pass 360
    bearing_span_deg: NDArray[np.int16]
    lanes: NDArray[np.int16]

    @classmethod
    def none(cls, mounts: int) -> "Links":
        """For mounts that are heard nowhere."""
        start, tile = np.zeros(mounts + 1, np.int64), np.zeros(0, np.int32)
        narrow, lanes = np.zeros(0, np.int16), np.zeros((0, 3, LANES), np.int16)
        return cls(start, tile, narrow, narrow, narrow, narrow, narrow, lanes)

    @classmethod
    def join(cls, parts: Sequence["Links"]) -> "Links":
        """The links of several runs of mounts, one after the other."""
        counts = np.concatenate([[0], *(np.diff(part.mount_start) for part in parts)])
        columns = [np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(cls)[1:]]
        return cls(np.cumsum(counts, dtype=np.int64), *columns)

    @property
    def loss_cdb(self) -> NDArray[np.int16]:
        return self.lanes[:, LOSS]

    def of_mount(self, mount: int) -> slice:
        return slice(int(self.mount_start[mount]), int(self.mount_start[mount + 1]))

    def elevation_ddeg(self, links: slice) -> NDArray[np.int16]:
        return self.elevation_low_ddeg[links, None] + self.lanes[links, ELEVATION]

    def bearing_deg(self, links: slice) -> NDArray[np.int16]:
        return (self.bearing_low_deg[links, None] + self.lanes[links, BEARING]) % 360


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
        narrow = (
            least_loss[keep],
            elevation_low,
            elevation.max(axis=1),
            bearing_low % 360,
            bearing.max(axis=1),
        )
        columns = *narrow, np.stack([loss, elevation, bearing], axis=1)
        return Links(
            np.array([0, len(tiles)], np.int64),
            tiles.astype(np.int32),
            *(column.astype(np.int16) for column in columns),
        )


def _offsets(
    angle: NDArray[np.int64], heard: NDArray[np.bool_]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    low = np.where(heard, angle, FULL_TURN_DDEG).min(axis=1)
    return low, np.where(heard, angle - low[:, None], 0)
