"""An instance's `Links` as kernels see them. Only this module knows how a link's lanes are laid out."""

import numpy as np
from numpy.typing import NDArray

from distapp._jit import lanes
from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.links import BEARING, ELEVATION, LOSS, Links


class LinkArrays(Struct):
    """Shared and read-only. `Links` describes the arrays."""

    mount_start: NDArray[np.int64]
    tile: NDArray[np.int32]
    least_loss_cdb: NDArray[np.int16]
    elevation_low_ddeg: NDArray[np.int16]
    elevation_span_ddeg: NDArray[np.int16]
    bearing_low_deg: NDArray[np.int16]
    bearing_span_deg: NDArray[np.int16]
    lanes: NDArray[np.int16]


def link_arrays(links: Links) -> LinkArrays:
    return LinkArrays(**vars(links))


@inlined
def losses_cdb(links: LinkArrays, link: int) -> Lanes:
    return lanes.load(links.lanes, 3 * link + LOSS)


@inlined
def elevation_offsets_ddeg(links: LinkArrays, link: int) -> Lanes:
    """From the link's `elevation_low_ddeg`."""
    return lanes.load(links.lanes, 3 * link + ELEVATION)


@inlined
def bearing_offsets_deg(links: LinkArrays, link: int) -> Lanes:
    """From the link's `bearing_low_deg`."""
    return lanes.load(links.lanes, 3 * link + BEARING)


@inlined
def loss_cdb_at(links: LinkArrays, link: int, lane: int) -> int:
    return links.lanes[(3 * link + LOSS) * LANES + lane]


@inlined
def elevation_ddeg_at(links: LinkArrays, link: int, lane: int) -> int:
    return links.elevation_low_ddeg[link] + links.lanes[(3 * link + ELEVATION) * LANES + lane]


@inlined
def bearing_deg_at(links: LinkArrays, link: int, lane: int) -> int:
    """It may pass 360."""
    return links.bearing_low_deg[link] + links.lanes[(3 * link + BEARING) * LANES + lane]
