"""An instance's `Links` as kernels see them. Only this module knows how a link's lanes are laid out."""

import numpy as np
from numpy.typing import NDArray

from distapp._jit import lanes
from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._jit.nibbles import append_nibbles, load_plane
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.links import EXCESS_STEP_CDB, NO_SIGNAL_CDB, Links
from distapp._model.nibbles import BITS, NIBBLE, PLANE_BYTES


class LinkArrays(Struct):
    """Shared and read-only. `Links` describes the arrays."""

    mount_start: NDArray[np.int64]
    tile: NDArray[np.int32]
    least_loss_cdb: NDArray[np.int16]
    elevation_low_ddeg: NDArray[np.int16]
    elevation_span_ddeg: NDArray[np.int16]
    bearing_low_deg: NDArray[np.int16]
    bearing_span_deg: NDArray[np.int16]
    first_plane: NDArray[np.int64]
    loss_cdb: NDArray[np.int16]
    planes: NDArray[np.uint8]
    excess_low_cdb: NDArray[np.int16]
    excess_planes: NDArray[np.int8]
    higher_bands: int
    least_excess_cdb: NDArray[np.int16]


def link_arrays(links: Links) -> LinkArrays:
    return LinkArrays(**vars(links), higher_bands=links.bands - 1, least_excess_cdb=links.least_excess_cdb())


@inlined
def losses_cdb(links: LinkArrays, link: int, band: int) -> Lanes:
    first = lanes.load(links.loss_cdb, link)
    if band == 0:
        return first
    at = _excess_at(links, link, band)
    # Only subtraction saturates, so the excess is kept negated.
    gain, count = lanes.splat(-links.excess_low_cdb[at]), links.excess_planes[at]
    if count:
        steps = _offsets(links, _first_excess_plane(links, link, band), (1 << BITS * count) - 1)
        gain = lanes.minus(gain, lanes.times(steps, lanes.splat(EXCESS_STEP_CDB)))
    return lanes.where_above(lanes.splat(NO_SIGNAL_CDB), first, lanes.minus(first, gain), first)


@inlined
def least_loss_cdb_in(links: LinkArrays, link: int, band: int) -> int:
    """No lane of the link has less."""
    if band == 0:
        return int(links.least_loss_cdb[link])
    return min(
        links.least_loss_cdb[link] + links.excess_low_cdb[_excess_at(links, link, band)], NO_SIGNAL_CDB
    )


@inlined
def least_excess_cdb(links: LinkArrays, band: int) -> int:
    """Nowhere is the band's loss less above that of band 0, by which the links are sorted."""
    return links.least_excess_cdb[band]


@inlined
def elevation_offsets_ddeg(links: LinkArrays, link: int) -> Lanes:
    """From the link's `elevation_low_ddeg`."""
    span = links.elevation_span_ddeg[link]
    # With a span of 0 there is no plane, and what is loaded in its place is the bearings'.
    return lanes.smaller(_offsets(links, links.first_plane[link], span), lanes.splat(span))


@inlined
def bearing_offsets_deg(links: LinkArrays, link: int) -> Lanes:
    """From the link's `bearing_low_deg`."""
    return _offsets(links, _first_bearing_plane(links, link), links.bearing_span_deg[link])


@inlined
def loss_cdb_at(links: LinkArrays, link: int, lane: int, band: int) -> int:
    first = int(links.loss_cdb[link * LANES + lane])
    if band == 0 or first == NO_SIGNAL_CDB:
        return first
    at = _excess_at(links, link, band)
    span = (1 << BITS * links.excess_planes[at]) - 1
    steps = _offset_at(links, _first_excess_plane(links, link, band), span, lane)
    return min(first + links.excess_low_cdb[at] + EXCESS_STEP_CDB * steps, NO_SIGNAL_CDB)


@inlined
def elevation_ddeg_at(links: LinkArrays, link: int, lane: int) -> int:
    offset = _offset_at(links, links.first_plane[link], links.elevation_span_ddeg[link], lane)
    return links.elevation_low_ddeg[link] + offset


@inlined
def bearing_deg_at(links: LinkArrays, link: int, lane: int) -> int:
    """It may pass 360."""
    offset = _offset_at(links, _first_bearing_plane(links, link), links.bearing_span_deg[link], lane)
    return links.bearing_low_deg[link] + offset


@inlined
def _first_bearing_plane(links: LinkArrays, link: int) -> int:
    return links.first_plane[link] + _planes_for(links.elevation_span_ddeg[link])


@inlined
def _excess_at(links: LinkArrays, link: int, band: int) -> int:
    return link * links.higher_bands + band - 1


@inlined
def _first_excess_plane(links: LinkArrays, link: int, band: int) -> int:
    first = _first_bearing_plane(links, link) + max(_planes_for(links.bearing_span_deg[link]), 1)
    for lower in range(1, band):
        first += links.excess_planes[_excess_at(links, link, lower)]
    return first


@inlined
def _planes_for(span: int) -> int:
    return int(span > 0) + int(span >= 1 << BITS) + int(span >= 1 << 2 * BITS)


@inlined
def _offsets(links: LinkArrays, first: int, span: int) -> Lanes:
    offsets = load_plane(links.planes, first)
    if span > NIBBLE:
        higher = load_plane(links.planes, first + 1)
        if span >> BITS > NIBBLE:
            higher = append_nibbles(load_plane(links.planes, first + 2), higher)
        offsets = append_nibbles(higher, offsets)
    return offsets


@inlined
def _offset_at(links: LinkArrays, first: int, span: int, lane: int) -> int:
    offset = 0
    for plane in range(_planes_for(span)):
        pair = int(links.planes[(first + plane) * PLANE_BYTES + lane % PLANE_BYTES])
        offset |= (pair >> BITS * (lane // PLANE_BYTES) & NIBBLE) << BITS * plane
    return offset
