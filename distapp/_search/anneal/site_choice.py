"""Chooses the first sites on a model that knows no antennas, and is a hundred times as quick as the network.

A mount covers the points that its strongest antenna could, less an allowance. It spreads one site's capacity
evenly over the traffic that is nearest to it, its *catchment*. Simulated annealing then minimises

    sites' cost + hole_price * uncovered points + traffic_price * sum over tiles of max(traffic - capacity, 0)

in units of a usual site. The price of a hole adapts, so that about as many are left as may be.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.links import losses_cdb
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import Rng, below, uniform
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.plan import NO_MOUNT
from distapp._model.radio import FULL_TURN_DDEG
from distapp._radio.interface import PLANES, THRESHOLD
from distapp._search.anneal.annealer import NEAR_SITES, Geometry


class SiteChoice(Struct):
    state: State
    geometry: Geometry
    rng: Rng
    cost: NDArray[np.float64]  # by mount; infinite if it may not be used
    traffic: NDArray[np.float64]  # by lane: what is to be carried, in sites' worth

    # Mount m has the entries `start[m]:start[m + 1]`.
    start: NDArray[np.int64]
    tile: NDArray[np.int32]
    covers: NDArray[np.int64]  # a mask of the holes that it fills
    capacity: NDArray[np.float32]

    # What is chosen, and what that gives by tile.
    chosen: int
    chosen_mount: NDArray[np.int32]
    has_site: NDArray[np.int8]
    holes: int
    covered_by: NDArray[np.int16]  # by lane: a count
    hole_lanes: NDArray[np.int64]
    sole_lanes: NDArray[np.int64]  # those that one mount covers
    lacking: NDArray[np.float64]  # traffic less capacity

    # By tile: the entries of the mount that a move would close.
    closed_covers: NDArray[np.int64]
    closed_capacity: NDArray[np.float32]


@kernel
def list_entries(choice: SiteChoice, allowance_cdb: int, catchment: float) -> None:
    state, links, entry = choice.state, choice.state.links, 0
    for mount in range(state.mounts):
        first, caught = entry, 0.0
        for link in range(links.mount_start[mount], links.mount_start[mount + 1]):
            if links.least_loss_cdb[link] > choice.geometry.most_cover_loss_cdb:
                break
            tile = links.tile[link]
            peak_cdb = choice.geometry.best_level_cdb[links.elevation_low_ddeg[link] % FULL_TURN_DDEG]
            level = lanes.minus(
                lanes.splat(peak_cdb - allowance_cdb - state.floor_cdb), losses_cdb(links, link, 0)
            )
            covers = lanes.at_least(level, lanes.load(state.top, tile * PLANES + THRESHOLD))
            traffic = 0.0
            for lane in range(LANES if caught < catchment else 0):
                traffic += (covers >> lane & 1) * choice.traffic[tile * LANES + lane]
            traffic = min(traffic, max(catchment - caught, 0.0))
            choice.tile[entry], choice.capacity[entry] = tile, traffic
            choice.covers[entry] = covers & state.hole_lanes[tile]
            entry, caught = entry + (traffic > 0 or choice.covers[entry] != 0), caught + traffic
        for own in range(first, entry):
            choice.capacity[own] /= max(caught, 1.0)
        choice.start[mount + 1] = entry


@kernel
def anneal_choice(
    choice: SiteChoice, moves: int, temperature: float, hole_price: float, traffic_price: float
) -> None:
    """A move opens a site, closes one, or shifts one to a candidate nearby; the last twice as often."""
    state, rng, geometry = choice.state, choice.rng, choice.geometry
    for _ in range(moves):
        kind, place, closed, opened = below(rng, 4), below(rng, choice.chosen), NO_MOUNT, NO_MOUNT
        if kind == 0 or not choice.chosen:
            opened = below(rng, state.mounts)
        else:
            closed = choice.chosen_mount[place]
            if kind > 1:
                site = geometry.near_sites[
                    state.site_of_mount[closed + 1] * NEAR_SITES + below(rng, NEAR_SITES)
                ]
                first = geometry.site_start[site]
                opened = geometry.site_mounts[first + below(rng, geometry.site_start[site + 1] - first)]
        if opened != NO_MOUNT and not _is_free(choice, opened, closed):
            continue
        holes, lacking = _change(choice, closed, opened)
        rise = hole_price * holes + traffic_price * lacking
        rise += (choice.cost[opened] if opened != NO_MOUNT else 0) - (
            choice.cost[closed] if closed != NO_MOUNT else 0
        )
        if rise >= -temperature * math.log(1.0 - uniform(rng)):
            continue
        choice.holes += holes
        if closed != NO_MOUNT:
            _put(choice, closed, -1)
            choice.chosen -= 1
            choice.chosen_mount[place] = choice.chosen_mount[choice.chosen]
        if opened != NO_MOUNT:
            _put(choice, opened, 1)
            choice.chosen_mount[choice.chosen] = opened
            choice.chosen += 1


@inlined
def _is_free(choice: SiteChoice, mount: int, closed: int) -> bool:
    limits, site = choice.state.limits, choice.state.site_of_mount[mount + 1]
    free = not choice.has_site[site] and choice.cost[mount] < math.inf
    for index in range(limits.too_near_start[site], limits.too_near_start[site + 1]):
        near = limits.too_near[index]
        free &= not choice.has_site[near] or near == choice.state.site_of_mount[closed + 1]
    return free


@inlined
def _change(choice: SiteChoice, closed: int, opened: int) -> tuple[int, float]:
    """What the move adds to the holes, and to the traffic that lacks capacity. Either may be NO_MOUNT."""
    start, holes, lacking = choice.start, 0, 0.0
    closed_entries = range(start[max(closed, 0)], start[closed + 1])
    for entry in closed_entries:
        tile = choice.tile[entry]
        choice.closed_covers[tile] = choice.covers[entry] & choice.sole_lanes[tile]
        choice.closed_capacity[tile] = choice.capacity[entry]
        holes += lanes.count(choice.closed_covers[tile])
        lacking += min(max(choice.lacking[tile] + choice.capacity[entry], 0.0), choice.capacity[entry])
    for entry in range(start[max(opened, 0)], start[opened + 1]):
        tile = choice.tile[entry]
        holes -= lanes.count(choice.covers[entry] & (choice.hole_lanes[tile] | choice.closed_covers[tile]))
        lacking -= min(max(choice.lacking[tile] + choice.closed_capacity[tile], 0.0), choice.capacity[entry])
    for entry in closed_entries:
        choice.closed_covers[choice.tile[entry]] = choice.closed_capacity[choice.tile[entry]] = 0
    return holes, lacking


@inlined
def _put(choice: SiteChoice, mount: int, sign: int) -> None:
    choice.has_site[choice.state.site_of_mount[mount + 1]] += sign
    for entry in range(choice.start[mount], choice.start[mount + 1]):
        tile, before = choice.tile[entry], lanes.load(choice.covered_by, choice.tile[entry])
        count = lanes.select(choice.covers[entry], lanes.minus(before, lanes.splat(-sign)), before)
        lanes.store(choice.covered_by, tile, count)
        choice.hole_lanes[tile] = lanes.equal(count, lanes.splat(0))
        choice.sole_lanes[tile] = lanes.equal(count, lanes.splat(1))
        choice.lacking[tile] -= sign * choice.capacity[entry]
