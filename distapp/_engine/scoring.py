"""From an instance to a problem, and from a plan to its score."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distapp._engine.links import LinkArrays, elevation_ddeg_at, link_arrays, loss_cdb_at
from distapp._engine.network import Network
from distapp._formats.link_files import passing_over
from distapp._jit import lanes
from distapp._jit.compiler import compile_lock, kernel
from distapp._jit.struct import Struct
from distapp._model.grid import LANES, lane_masks
from distapp._model.instance import Instance
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.radio import FULL_TURN_DDEG
from distapp._model.score import Coverage


def make_problem(instance: Instance, **fields: Any) -> Problem:
    """A `Problem` with its reachable points worked out."""
    return Problem(instance, _reachable(instance), **fields)


def evaluate(problem: Problem, plan: Plan) -> Coverage:
    """On the whole map. Only a re-tune's loss keeps to its focus area."""
    with compile_lock():
        network = Network(problem)
        network.load_plan(plan)
        if problem.focus is None:
            return network.coverage()
        whole = evaluate(replace(problem, focus=None), plan)
        return replace(whole, score=replace(whole.score, loss=network.score().loss))


class _Reach(Struct):
    links: LinkArrays
    band: int
    best_level_cdb: NDArray[np.int64]
    threshold_cdb: NDArray[np.int16]
    unreached: NDArray[np.int64]  # by tile: a mask of its service points


def _reachable(instance: Instance) -> NDArray[np.bool_]:
    links, points = instance.links, instance.points
    reach = _Reach(
        links=link_arrays(links), threshold_cdb=points.threshold_cdb, unreached=lane_masks(points.service)
    )
    layers = [(own.carrier.band if own.carrier else 0, own.best_level_cdb()) for own in instance.radio.layers]
    most_cdb = instance.most_covering_loss_cdb()
    with compile_lock():
        for run in passing_over(links):
            for reach.band, reach.best_level_cdb in layers:
                _mark_reached(reach, run.start, run.stop, most_cdb)
    lanes_left = reach.unreached[:, None] >> np.arange(LANES) & 1
    return points.service & (lanes_left == 0)


@kernel
def _mark_reached(reach: _Reach, first: int, end: int, most_loss_cdb: int) -> None:
    for link in range(first, end):
        tile = reach.links.tile[link]
        waiting = reach.unreached[tile] if reach.links.least_loss_cdb[link] <= most_loss_cdb else 0
        while waiting:
            lane = lanes.first_lane(waiting)
            waiting &= waiting - 1
            sent_cdb = reach.best_level_cdb[elevation_ddeg_at(reach.links, link, lane) % FULL_TURN_DDEG]
            if (
                sent_cdb - loss_cdb_at(reach.links, link, lane, reach.band)
                >= reach.threshold_cdb[tile * LANES + lane]
            ):
                reach.unreached[tile] &= ~(1 << lane)
