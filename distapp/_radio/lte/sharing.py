"""How a point's demand is shared among the layers that cover it, and what that does to the cells.

    share(c) = preference(c) * rate(c) / W,    W = the sum of preference * rate over those layers
    load(c)  = demand * share(c) / rate(c) = preference(c) * demand / W

So one number a point, its *airtime* `demand / W`, gives its load on every layer.
"""

from distapp._jit import floats, lanes
from distapp._jit.compiler import inlined, kernel
from distapp._jit.floats import QUARTERS, Vector
from distapp._model.grid import LANES
from distapp._radio.interface import NO_LINK, PLANES, SERVER, Trial, list_cell, map_tile, tried_link
from distapp._radio.lte.memory import JOINED, POOR_POINT, SHARED, UNCHANGED, Lte

_BEFORE, _AFTER, _CHANGE = range(3)
_MOST_COUNT = 2.0**30  # a layer that does not cover a point may scale its airtime past any integer


@kernel
def try_shares(lte: Lte, index: int) -> None:
    """For the link's tile of the map, once the weights of all layers are tried."""
    signals, summed = lte.signals, lte.summed
    tile = map_tile(signals.trial.link_tile[index], signals.tiles)
    for layer in range(signals.layers):
        other = _changed_link(lte, index, layer * signals.tiles + tile)
        weights, row = (lte.kept.weight, layer * signals.tiles + tile)
        if other != NO_LINK:
            weights, row, lte.stage[other] = lte.tried.weight, other, JOINED
        for quarter in range(QUARTERS):
            signed = floats.load(weights, row * QUARTERS + quarter)
            poor = floats.where_above(signed, 0.0, 0.0, 0.0 - signed)
            weight = floats.where_above(signed, 0.0, signed, poor)
            if layer:
                weight, poor = (
                    weight + floats.load(summed, quarter),
                    poor + floats.load(summed, QUARTERS + quarter),
                )
            floats.store(summed, quarter, weight)
            floats.store(summed, QUARTERS + quarter, poor)
    poor_points = floats.load(lte.counts, 0) * 0
    for quarter in range(QUARTERS):
        weight, at = floats.load(summed, quarter), tile * QUARTERS + quarter
        inverse = floats.where_above(weight, 0.0, 1.0 / weight, 0.0)
        poor = floats.load(summed, QUARTERS + quarter) * inverse * floats.load(lte.in_focus, at)
        poor_points = poor_points + floats.truncated(floats.multiply_add(poor, POOR_POINT, 0.5))
        floats.store(lte.tried.airtime, index * QUARTERS + quarter, floats.load(lte.demand, at) * inverse)
    lte.tried.poor[index], lte.stage[index] = floats.total(poor_points), SHARED
    for layer in range(signals.layers if lte.demand_lanes[tile] else 0):
        layer_tile = layer * signals.tiles + tile
        counted = _served_lanes(lte, layer_tile, lte.demand_lanes[tile])
        if counted:
            try_loads(lte, index, tile, layer_tile, counted)


@inlined
def try_loads(lte: Lte, index: int, tile: int, layer_tile: int, counted: int) -> None:
    scale, kept, tried = lte.load_scale[layer_tile], lte.kept.airtime, lte.tried.airtime
    for quarter in range(QUARTERS):
        before, after = (
            floats.load(kept, tile * QUARTERS + quarter),
            floats.load(tried, index * QUARTERS + quarter),
        )
        _count(lte, quarter, before * scale, after * scale)
    _add_to_cells(lte, lte.signals.trial.d_load, layer_tile, counted, lte.load_unit[layer_tile])


@kernel
def weigh_links(lte: Lte) -> None:
    signals, trial = lte.signals, lte.signals.trial
    for index in range(trial.links):
        tile = map_tile(trial.link_tile[index], signals.tiles)
        demanding = lte.demand_lanes[tile] & signals.focus[tile] if lte.stage[index] == SHARED else 0
        for layer in range(signals.layers if demanding else 0):
            layer_tile = layer * signals.tiles + tile
            counted = _served_lanes(lte, layer_tile, demanding)
            if counted:
                _count_traffic(lte, index, tile, layer_tile)
                _add_to_cells(lte, trial.d_traffic_micro, layer_tile, counted, lte.traffic_unit[tile])


@inlined
def _count_traffic(lte: Lte, index: int, tile: int, layer_tile: int) -> None:
    other = _changed_link(lte, index, layer_tile)
    weights, row = (lte.kept.weight, layer_tile) if other == NO_LINK else (lte.tried.weight, other)
    for quarter in range(QUARTERS):
        at = tile * QUARTERS + quarter
        scale = floats.load(lte.in_focus, at) * lte.traffic_scale[tile]
        before = floats.load(lte.kept.airtime, at) * floats.load(
            lte.kept.weight, layer_tile * QUARTERS + quarter
        )
        after = floats.load(lte.tried.airtime, index * QUARTERS + quarter)
        after = after * floats.load(weights, row * QUARTERS + quarter)
        _count(lte, quarter, _size(before) * scale, _size(after) * scale)


@inlined
def _size(signed: Vector) -> Vector:
    return floats.where_above(signed, 0.0, signed, 0.0 - signed)


@inlined
def _changed_link(lte: Lte, index: int, layer_tile: int) -> int:
    """The link of the trial that changes a layer of the tile of link `index`. May be NO_LINK."""
    trial = lte.signals.trial
    if trial.link_tile[index] == layer_tile:
        return index
    other = NO_LINK if trial.changed == 1 else tried_link(trial, layer_tile)
    return NO_LINK if other == NO_LINK or lte.stage[other] == UNCHANGED else other


@inlined
def _served_lanes(lte: Lte, layer_tile: int, among: int) -> int:
    """Those that the layer serves before the change or after it."""
    signals = lte.signals
    served = lanes.unequal(lanes.load(signals.trial.server, layer_tile), lanes.splat(signals.unserved_slot))
    return among & (served | signals.trial.changed_lanes[layer_tile])


@inlined
def _count(lte: Lte, quarter: int, before: Vector, after: Vector) -> None:
    old = floats.truncated(floats.where_above(_MOST_COUNT, before, before, _MOST_COUNT) + 0.5)
    new = floats.truncated(floats.where_above(_MOST_COUNT, after, after, _MOST_COUNT) + 0.5)
    floats.store(lte.counts, _BEFORE * QUARTERS + quarter, old)
    floats.store(lte.counts, _AFTER * QUARTERS + quarter, new)
    floats.store(lte.counts, _CHANGE * QUARTERS + quarter, new - old)


@inlined
def _add_to_cells(lte: Lte, sums: Vector, layer_tile: int, counted: int, unit: int) -> None:
    trial = lte.signals.trial
    if trial.changed_lanes[layer_tile] & counted:
        _add_by_server(lte, sums, lte.signals.top, layer_tile * PLANES + SERVER, counted, _BEFORE, -unit)
        _add_by_server(lte, sums, trial.server, layer_tile, counted, _AFTER, unit)
    else:
        _add_by_server(lte, sums, trial.server, layer_tile, counted, _CHANGE, unit)


@inlined
def _add_by_server(
    lte: Lte, sums: Vector, servers: Vector, row: int, counted: int, counts_row: int, unit: int
) -> None:
    trial: Trial = lte.signals.trial
    server = lanes.load(servers, row)
    while counted:
        slot = servers[row * LANES + lanes.first_lane(counted)]
        own = lanes.splat(slot)
        counted &= ~lanes.equal(server, own)
        list_cell(trial, slot)
        if slot != lte.signals.unserved_slot:
            sums[slot] += unit * lanes.sum_where_equal(lte.counts, counts_row, server, own)
