"""From an instance to a problem, and from a plan to its score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._engine.links import LinkArrays, elevation_ddeg_at, link_arrays, loss_cdb_at
from distapp._engine.network import Network
from distapp._jit.compiler import compile_lock, kernel
from distapp._jit.struct import Struct
from distapp._model.grid import LANES
from distapp._model.instance import Instance
from distapp._model.plan import Plan, to_layout
from distapp._model.problem import Problem
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.score import Coverage


def make_problem(instance: Instance, **fields: Any) -> Problem:
    """A `Problem` with its reachable points worked out."""
    return Problem(instance, _reachable(instance), **fields)


def evaluate(problem: Problem, plan: Plan) -> Coverage:
    network = Network(problem)
    with compile_lock():
        network.load(to_layout(problem.instance, plan))
        return network.coverage()


class _Reach(Struct):
    links: LinkArrays
    count: int
    best_level_cdb: NDArray[np.int64]
    threshold_cdb: NDArray[np.int16]
    unreached: NDArray[np.int64]  # by tile: how many of its service points
    reached: NDArray[np.int8]


def _reachable(instance: Instance) -> NDArray[np.bool_]:
    links, points = instance.links, instance.points
    reach = _Reach(
        links=link_arrays(links),
        count=len(links.tile),
        best_level_cdb=instance.radio.best_level_cdb(),
        threshold_cdb=points.threshold_cdb,
        unreached=points.service.sum(axis=1),
        reached=np.zeros(points.service.shape, np.int8),
    )
    with compile_lock():
        _mark_reached(reach)
    return reach.reached.astype(bool)


@kernel
def _mark_reached(reach: _Reach) -> None:
    for link in range(reach.count):
        tile = reach.links.tile[link]
        for lane in range(LANES if reach.unreached[tile] else 0):
            point = tile * LANES + lane
            if not reach.reached[point]:
                elevation = elevation_ddeg_at(reach.links, link, lane)
                loss_cdb = loss_cdb_at(reach.links, link, lane)
                if reach.best_level_cdb[elevation % FULL_TURN_DDEG] - loss_cdb >= reach.threshold_cdb[point]:
                    reach.reached[point] = 1
                    reach.unreached[tile] -= 1
