"""Compiled: a mount's losses in its higher bands, as their excess over those in band 0.

Where a band is not heard, any loss will do that keeps it so. That keeps a link's excesses close together.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distapp._jit.compiler import inlined, kernel
from distapp._model.grid import LANES
from distapp._model.links import EXCESS_STEP_CDB, NO_SIGNAL_CDB, Links
from distapp._model.nibbles import BITS, PLANE_BYTES
from distapp._model.units import CDB_PER_DB
from distapp._scenario.propagation.packing import put_plane

Losses = tuple[NDArray[np.intp], NDArray[np.floating]]  # some tiles, in rising order, and the loss by lane


def least_losses(bands: Sequence[Losses]) -> Losses:
    """Of any band, in each lane."""
    tiles, least_db = bands[0]
    for own_tiles, own_db in bands[1:]:
        if len(more := np.setdiff1d(own_tiles, tiles, assume_unique=True)):
            at = np.searchsorted(tiles, more)
            tiles, least_db = np.insert(tiles, at, more), np.insert(least_db, at, np.inf, axis=0)
        rows = np.searchsorted(tiles, own_tiles)
        lower_db = least_db[rows]
        if ((own_db < np.inf) & ~(lower_db <= own_db)).any():  # seldom: a higher band loses more
            least_db = least_db.copy()
            least_db[rows] = np.fmin(lower_db, own_db)
    return tiles, least_db


def with_bands(links: Links, bands: Sequence[Losses], most_db: float) -> Links:
    """From one mount's links for the `least_losses`. Nothing is heard through `most_db` or more."""
    if len(bands) == 1:
        return links
    loss_cdb, shape = links.loss_cdb.copy(), (len(links.tile), len(bands) - 1)
    first_db, first_rows = _by_link(links, bands[0])
    _take_first_band(first_db, first_rows, most_db, loss_cdb)
    low_cdb, counts = np.empty(shape, np.int16), np.empty(shape, np.int8)
    steps = np.empty((*shape, LANES), np.int16)
    for index, band in enumerate(bands[1:]):
        own = _by_link(links, band)
        _find_excess(
            first_db, first_rows, *own, most_db, loss_cdb, index, low_cdb, counts, steps, np.empty(LANES)
        )

    least_cdb = loss_cdb.min(axis=1)
    order = np.argsort(least_cdb, kind="stable")
    angle_counts = np.add(*links.plane_counts(slice(None)), dtype=np.int64)
    totals = (angle_counts + counts.sum(axis=1))[order]
    planes = np.empty((totals.sum(), PLANE_BYTES), np.uint8)
    _fill_planes(order, links.planes, links.first_plane, angle_counts, counts, steps, planes)
    changed = replace(
        links, least_loss_cdb=least_cdb, loss_cdb=loss_cdb, excess_low_cdb=low_cdb, excess_planes=counts
    )
    rest = {"mount_start": links.mount_start, "first_plane": np.cumsum(totals) - totals, "planes": planes}
    return Links(**{name: column[order] for name, column in vars(changed).items() if name not in rest} | rest)


def _by_link(links: Links, band: Losses) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The band's losses, and each link's row in them, or -1."""
    tiles, loss_db = band
    rows = np.searchsorted(tiles, links.tile)
    found = np.append(tiles, -1)[rows] == links.tile
    return np.ascontiguousarray(loss_db, np.float64), np.where(found, rows, -1)


@inlined
def _heard_db(loss_db: NDArray[np.float64], row: int, lane: int, most_db: float) -> float:
    """At most `most_db`, also for NaN."""
    value_db = loss_db[row, lane] if row >= 0 else most_db
    return value_db if value_db < most_db else most_db


@kernel
def _take_first_band(
    loss_db: NDArray[np.float64], rows: NDArray[np.intp], most_db: float, loss_cdb: NDArray[np.int16]
) -> None:
    for link in range(len(rows)):
        for lane in range(LANES):
            if loss_cdb[link, lane] != NO_SIGNAL_CDB:
                loss_cdb[link, lane] = np.int32(
                    np.rint(_heard_db(loss_db, rows[link], lane, most_db) * CDB_PER_DB)
                )


@kernel
def _find_excess(
    first_db: NDArray[np.float64],
    first_rows: NDArray[np.intp],
    own_db: NDArray[np.float64],
    own_rows: NDArray[np.intp],
    most_db: float,
    loss_cdb: NDArray[np.int16],
    index: int,
    low_cdb: NDArray[np.int16],
    counts: NDArray[np.int8],
    steps: NDArray[np.int16],
    excess_cdb: NDArray[np.float64],
) -> None:
    for link in range(len(own_rows)):
        low_cdb[link, index], counts[link, index] = NO_SIGNAL_CDB, 0
        if own_rows[link] < 0:
            continue
        low, high = np.inf, -np.inf
        for lane in range(LANES):
            value_db = _heard_db(own_db, own_rows[link], lane, most_db)
            excess = (value_db - _heard_db(first_db, first_rows[link], lane, most_db)) * CDB_PER_DB
            is_kept = loss_cdb[link, lane] != NO_SIGNAL_CDB
            excess_cdb[lane] = excess if is_kept and value_db < most_db else np.inf
            low, high = min(low, excess_cdb[lane]), max(high, excess if is_kept else -np.inf)
        if low == np.inf:
            continue
        # The steps lie evenly round the middle, so that an excess which is constant stays exact.
        last = min(int((high - low) / EXCESS_STEP_CDB), NO_SIGNAL_CDB // EXCESS_STEP_CDB)
        low = np.rint((low + high - last * EXCESS_STEP_CDB) / 2)
        low_cdb[link, index] = np.int32(low)
        counts[link, index] = int(last > 0) + int(last >> BITS > 0) + int(last >> 2 * BITS > 0)
        for lane in range(LANES if last else 0):
            step = np.rint((excess_cdb[lane] - low) / EXCESS_STEP_CDB)
            steps[link, index, lane] = np.int32(min(max(step, 0.0), float(last)))


@kernel
def _fill_planes(
    order: NDArray[np.intp],
    angles: NDArray[np.uint8],
    first_plane: NDArray[np.int64],
    angle_counts: NDArray[np.int64],
    counts: NDArray[np.int8],
    steps: NDArray[np.int16],
    planes: NDArray[np.uint8],
) -> None:
    filled = 0
    for link in order:
        for plane in range(angle_counts[link]):
            for at in range(PLANE_BYTES):
                planes[filled, at] = angles[first_plane[link] + plane, at]
            filled += 1
        for index in range(counts.shape[1]):
            for plane in range(counts[link, index]):
                put_plane(steps[link, index], plane, planes[filled])
                filled += 1
