"""Scaling the demand map until each cell carries the traffic that it counted.

A round of proportional fitting multiplies each point's demand by `sum(share * counted / carried)` over the
cells that serve it. With one carrier, one round is exact. With several, it keeps the counted total, and
tends to the likeliest map (Richardson, JOSA 62(1), 1972): how a point's demand is shared is not fitted.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distapp._model.score import UNCOVERED, Coverage

Floats = NDArray[np.float64]
_ROUNDS = 40


def fitted_demand(demand: Floats, layers: Sequence[Coverage], counted: Floats) -> tuple[Floats, Floats]:
    """The demand by lane, and what each cell then carries. `counted` is NaN for a cell with no count.

    Points that no counted cell serves are scaled as the others are on average.
    """
    shape, demand, cells = demand.shape, demand.ravel().astype(np.float64), len(counted)
    lanes = [np.flatnonzero(layer.server != UNCOVERED) for layer in layers]
    cell = np.concatenate([layer.server.ravel()[own] for layer, own in zip(layers, lanes, strict=True)])
    share = np.concatenate([_shares(layer)[own] for layer, own in zip(layers, lanes, strict=True)])
    lane, is_counted = np.concatenate(lanes), ~np.isnan(counted)

    def carried() -> Floats:
        return np.bincount(cell, share * demand[lane], cells).astype(np.float64)

    on_map = carried()
    if (comparable := is_counted & (on_map > 0)).any():
        demand *= counted[comparable].sum() / on_map[comparable].sum()
    # Where the map has nobody, a cell's traffic is spread evenly.
    empty = ((counted > 0) & (on_map == 0))[cell]
    demand[lane[empty]] = (counted / np.maximum(np.bincount(cell, minlength=cells), 1))[cell[empty]]
    weight = share * is_counted[cell]
    total = np.bincount(lane, weight, len(demand))
    for _ in range(_ROUNDS if len(layers) > 1 else 1):
        now = carried()
        ratio = np.divide(counted, now, out=np.ones(cells), where=is_counted & (now > 0))
        pull = np.bincount(lane, weight * ratio[cell], len(demand))
        demand *= np.divide(pull, total, out=np.ones(len(demand)), where=total > 0)
    return demand.reshape(shape), carried()


def _shares(layer: Coverage) -> Floats:
    share = layer.rates.share if layer.rates else None
    return np.ones(layer.server.size) if share is None else share.ravel()
