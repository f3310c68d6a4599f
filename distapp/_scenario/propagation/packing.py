"""Compiled: a mount's links from its losses, with the angles that the terrain gives.

`_model.links.LinkPacker` does the same in NumPy, from given elevations.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._formats.arrow_file import aligned
from distapp._jit.compiler import inlined, kernel
from distapp._jit.struct import Struct
from distapp._model.grid import LANES, NOT_SERVICE_CDB
from distapp._model.instance import Instance
from distapp._model.links import NO_SIGNAL_CDB, Links, plane_counts
from distapp._model.nibbles import BITS, NIBBLE, PLANE_BYTES
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.units import CDB_PER_DB, DDEG_PER_DEG
from distapp._scenario.propagation.angles import round_angles
from distapp._scenario.propagation.paths import EARTH_RADIUS_M, Mast, heights_m
from distapp._scenario.region.terrain import Terrain

_QUARTER_TURN_DDEG = FULL_TURN_DDEG // 4


class _Map(Struct):
    """By lane, but for `best_level_cdb`."""

    x_m: NDArray[np.float64]
    y_m: NDArray[np.float64]
    east_m: NDArray[np.float64]
    south_m: NDArray[np.float64]
    ground_m: NDArray[np.float32]
    faintest_cdb: NDArray[np.int16]  # NOT_SERVICE_CDB where nothing counts
    best_level_cdb: NDArray[np.int32]  # by elevation, from straight down


class _Draft(Struct):
    """One mount's links, in the order of its tiles. One that is not heard has NO_SIGNAL_CDB as least loss."""

    map: _Map
    x_m: float
    y_m: float
    east_m: float
    south_m: float
    top_m: float
    receiver_m: float
    count: int
    tile: NDArray[np.int32]
    loss_db: NDArray[np.float64]
    loss_cdb: NDArray[np.int16]
    least_loss_cdb: NDArray[np.int16]


class TerrainPacker:
    def __init__(self, instance: Instance, terrain: Terrain) -> None:
        grid, points, radio = instance.grid, instance.points, instance.radio
        self._ground = aligned(terrain.height_m), float(terrain.pixel_m)
        east_m, south_m = (points.col + 0.5) * grid.mesh_m, (points.row + 0.5) * grid.mesh_m
        faintest_cdb = np.minimum(points.threshold_cdb, radio.sensitivity_cdb)
        self._map = _Map(
            x_m=grid.x_m(points.col),
            y_m=grid.y_m(points.row),
            east_m=east_m,
            south_m=south_m,
            ground_m=heights_m(*self._ground, east_m.ravel(), south_m.ravel()),
            faintest_cdb=np.where(points.service, faintest_cdb, NOT_SERVICE_CDB),
            best_level_cdb=np.roll(radio.best_level_cdb(), _QUARTER_TURN_DDEG),
        )
        self._made_from = instance, terrain

    def __reduce__(self) -> tuple[type, tuple[Instance, Terrain]]:
        """A `Struct` holds addresses, which mean nothing in another process."""
        return TerrainPacker, self._made_from

    def pack(
        self,
        site_xy_m: tuple[float, float],
        mast: Mast,
        tiles: NDArray[np.intp],
        loss_db: NDArray[np.floating],
    ) -> Links:
        """From losses by lane for `tiles`, each of which is NaN, infinite or at least 0."""
        count, foot = len(tiles), (np.array([mast.east_m]), np.array([mast.south_m]))
        draft = _Draft(
            map=self._map,
            x_m=site_xy_m[0],
            y_m=site_xy_m[1],
            east_m=mast.east_m,
            south_m=mast.south_m,
            top_m=heights_m(*self._ground, *foot)[0] + mast.height_m,
            receiver_m=mast.receiver_m,
            count=count,
            tile=tiles,
            loss_db=loss_db,
            loss_cdb=np.empty((count, LANES), np.int16),
            least_loss_cdb=np.empty(count, np.int16),
        )
        # The elevations, and then the bearings.
        offsets, (low, span) = np.empty((2, count, LANES), np.int16), np.empty((2, 2, count), np.int16)
        _draft_links(draft, offsets, low, span, np.empty((2, LANES)), np.empty(LANES, np.int32))

        least_cdb = draft.least_loss_cdb
        keep = np.argsort(least_cdb, kind="stable")[: np.count_nonzero(least_cdb != NO_SIGNAL_CDB)]
        low, span = low.take(keep, axis=1), span.take(keep, axis=1)
        counts = np.stack(plane_counts(*span))
        totals = counts.sum(axis=0, dtype=np.int64)
        planes = np.empty((totals.sum(), PLANE_BYTES), np.uint8)
        _fill_planes(offsets, keep, counts, planes)
        narrow = draft.tile[keep], least_cdb[keep], low[0], span[0], low[1] % 360, span[1]
        wide = draft.loss_cdb.take(keep, axis=0), planes
        return Links.in_one_band(
            np.array([0, len(keep)], np.int64), *narrow, np.cumsum(totals) - totals, *wide
        )


@kernel
def _draft_links(
    draft: _Draft,
    offsets: NDArray[np.int16],
    low: NDArray[np.int16],
    span: NDArray[np.int16],
    sides_m: NDArray[np.float64],
    angles: NDArray[np.int32],
) -> None:
    rise_m, run_m = sides_m[0], sides_m[1]
    for link in range(draft.count):
        draft.least_loss_cdb[link] = NO_SIGNAL_CDB
        if not _round_losses(draft, link):
            continue
        _elevation_sides(draft, link, rise_m, run_m)
        round_angles(rise_m, run_m, DDEG_PER_DEG, angles)
        if not _keep_heard(draft, link, angles):
            continue
        low[0, link], span[0, link] = _to_offsets(draft, link, angles, offsets[0, link])
        _bearing_sides(draft, link, rise_m, run_m)
        round_angles(rise_m, run_m, 1, angles)
        _unwrap(angles)
        low[1, link], span[1, link] = _to_offsets(draft, link, angles, offsets[1, link])


@inlined
def _round_losses(draft: _Draft, link: int) -> bool:
    """Returns whether any lane has one."""
    loss_db, loss_cdb, finite = draft.loss_db, draft.loss_cdb, 0
    for at in range(link * LANES, (link + 1) * LANES):
        is_finite = loss_db[at] < NO_SIGNAL_CDB / CDB_PER_DB
        loss_cdb[at] = np.int32(np.rint(loss_db[at] * CDB_PER_DB if is_finite else NO_SIGNAL_CDB))
        finite += is_finite
    return finite > 0


@inlined
def _elevation_sides(
    draft: _Draft, link: int, rise_m: NDArray[np.float64], run_m: NDArray[np.float64]
) -> None:
    """As in `paths.elevations_deg`."""
    first, east_m, south_m, ground_m = (
        draft.tile[link] * LANES,
        draft.map.east_m,
        draft.map.south_m,
        draft.map.ground_m,
    )
    mast_east_m, mast_south_m, top_m, receiver_m = draft.east_m, draft.south_m, draft.top_m, draft.receiver_m
    for lane in range(LANES):
        at = first + lane
        length_m = math.sqrt((east_m[at] - mast_east_m) ** 2 + (south_m[at] - mast_south_m) ** 2)
        rise_m[lane] = ground_m[at] + receiver_m - top_m - length_m**2 / (2 * EARTH_RADIUS_M)
        run_m[lane] = length_m


@inlined
def _bearing_sides(
    draft: _Draft, link: int, east_m: NDArray[np.float64], north_m: NDArray[np.float64]
) -> None:
    first, x_m, y_m, site_x_m, site_y_m = (
        draft.tile[link] * LANES,
        draft.map.x_m,
        draft.map.y_m,
        draft.x_m,
        draft.y_m,
    )
    for lane in range(LANES):
        east_m[lane], north_m[lane] = x_m[first + lane] - site_x_m, y_m[first + lane] - site_y_m


@inlined
def _keep_heard(draft: _Draft, link: int, elevation_ddeg: NDArray[np.int32]) -> bool:
    """Takes the signal from the lanes in which no antenna could be heard. Returns whether any is left."""
    first, faintest_cdb, best_level_cdb = (
        draft.tile[link] * LANES,
        draft.map.faintest_cdb,
        draft.map.best_level_cdb,
    )
    losses_cdb, least_cdb = draft.loss_cdb, NO_SIGNAL_CDB
    for lane in range(LANES):
        loss_cdb = losses_cdb[link * LANES + lane]
        level_cdb = best_level_cdb[elevation_ddeg[lane] + _QUARTER_TURN_DDEG] - loss_cdb
        loss_cdb = loss_cdb if level_cdb >= faintest_cdb[first + lane] else NO_SIGNAL_CDB
        losses_cdb[link * LANES + lane], least_cdb = loss_cdb, min(least_cdb, loss_cdb)
    draft.least_loss_cdb[link] = least_cdb
    return least_cdb != NO_SIGNAL_CDB


@inlined
def _unwrap(bearing_deg: NDArray[np.int32]) -> None:
    """To within half a turn of the first lane's, so that a tile due south has a narrow span too."""
    first = bearing_deg[0]
    for lane in range(LANES):
        turn = bearing_deg[lane] - first
        bearing_deg[lane] += 360 * (int(turn < -180) - int(turn >= 180))


@inlined
def _to_offsets(
    draft: _Draft, link: int, angles: NDArray[np.int32], offsets: NDArray[np.int16]
) -> tuple[int, int]:
    """Gives the low angle and the span of the lanes that are heard."""
    loss_cdb, first = draft.loss_cdb, link * LANES
    low, high = np.int32(FULL_TURN_DDEG), np.int32(-FULL_TURN_DDEG)
    for lane in range(LANES):
        angle, is_heard = angles[lane], loss_cdb[first + lane] != NO_SIGNAL_CDB
        low = min(low, angle if is_heard else np.int32(FULL_TURN_DDEG))
        high = max(high, angle if is_heard else np.int32(-FULL_TURN_DDEG))
    for lane in range(LANES):
        offsets[lane] = (angles[lane] - low) * (loss_cdb[first + lane] != NO_SIGNAL_CDB)
    return int(low), int(high - low)


@kernel
def _fill_planes(
    offsets: NDArray[np.int16], keep: NDArray[np.intp], counts: NDArray[np.int8], planes: NDArray[np.uint8]
) -> None:
    filled = 0
    for link in range(len(keep)):
        for angle in range(2):
            row = offsets[angle, keep[link]]
            for plane in range(counts[angle, link]):
                put_plane(row, plane, planes[filled])
                filled += 1


@inlined
def put_plane(row: NDArray[np.int16], plane: int, pairs: NDArray[np.uint8]) -> None:
    shift = BITS * plane
    for at in range(PLANE_BYTES):
        pairs[at] = row[at] >> shift & NIBBLE | (row[PLANE_BYTES + at] >> shift & NIBBLE) << BITS
