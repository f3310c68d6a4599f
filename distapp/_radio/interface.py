"""What the engine shows a radio model, and what the model hands back.

A *layer* is one carrier, or all of a GSM network. Each has its own copy of the map's tiles: *layer tile*
`layer * tiles + tile`. Layers meet only in the cover and in the sharing of demand.

A *level* is a signal in 0.01 dB above a floor, or 0 if it is no higher; the floor lies below all that can
serve or interfere. A *row* is one cell's 64 levels in one layer tile. *Load* is in a unit of the model's own,
and is only ever compared with a capacity. *Interference* is in hundredths of the score's unit, summed over
the points. Both are integers, so that no total depends on the order of the changes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from distapp._jit import lanes
from distapp._jit.compiler import inlined
from distapp._jit.lanes import Lanes
from distapp._jit.struct import Struct
from distapp._model.problem import Problem
from distapp._model.score import Coverage

# The planes of a tile's `top`. NTH is the level whose rank is `RadioModel.rank`, and AFTER_NTH the next.
BEST, NTH, AFTER_NTH, SECOND, BEST_SLOT, SECOND_SLOT, THRESHOLD, SERVER = range(8)
PLANES = 8
NO_LINK = -1


class Trial(Struct):
    """The change that was last tried. Each `d_` is what it would add."""

    slot: int
    gene: int
    changed: int  # that cell, and then those of its sector that follow a change of the hardware
    changed_slot: NDArray[np.int32]
    changed_gene: NDArray[np.int64]

    d_holes: float
    d_uncovered: int
    d_uncovered_micro: int
    d_lost_micro: int
    d_sites: int
    d_sectors: int
    d_site_cost: int
    d_works_cost: int
    d_touched_sectors: int
    d_changes: int
    weighed: int  # whether `d_traffic_micro` is worked out
    shaped: int  # whether the next two and `d_boundary` are worked out
    d_shape_sum: int
    d_cells: int

    links: int  # links at which a changed cell's row may change
    link_slot: NDArray[np.int32]
    link_rank: NDArray[np.int32]  # among the mount's links
    link_tile: NDArray[np.int32]  # a layer tile, like all below
    link_of: NDArray[np.int32]  # by layer tile, with several layers: see `tried_link`
    link_old_row: NDArray[np.int32]
    link_heard: NDArray[np.int8]
    link_levels: NDArray[np.int16]  # the new row

    tiles: int  # tiles in which a server changes
    tile: NDArray[np.int32]
    changed_lanes: NDArray[np.int64]  # by tile
    server: NDArray[np.int16]  # (layer tiles + 1, 64): the servers, were the change kept

    edges: int  # tiles in which a boundary may change
    edge_tile: NDArray[np.int32]
    edge_boundary: NDArray[np.int64]
    edge_listed: NDArray[np.int8]  # by tile

    cells: int  # slots whose cell or load changes, that of the unserved points included
    reshaped_cells: int  # how many of them, from the first, are listed for more than their load
    cell: NDArray[np.int32]
    cell_listed: NDArray[np.int8]  # this and the rest are by slot
    d_traffic_micro: NDArray[np.int64]
    d_points: NDArray[np.int64]
    d_boundary: NDArray[np.int64]

    # The radio model's answer.
    d_load: NDArray[np.int64]
    d_interference: int


class Signals(Struct):
    """The engine's arrays, for a model to read."""

    trial: Trial
    layers: int
    tiles: int
    unserved_slot: int
    focus: NDArray[np.int64]  # by tile: a mask of the points whose traffic and interference count
    top: NDArray[np.int16]  # (layer tiles, PLANES, 64)
    rows: NDArray[np.int16]
    cell_traffic_micro: NDArray[np.int64]  # by slot
    floor_cdb: int
    sensitivity_level: int


@dataclass(frozen=True, eq=False)
class Heard:
    """The rows that are in use on one layer, by rising tile and slot."""

    row: NDArray[np.int32]
    tile: NDArray[np.int32]
    antenna: NDArray[np.int32]  # its place in the plan


class RadioModel(ABC):
    """A model's Python side. Its kernels are called from `models.py`."""

    rank: int  # see NTH
    load: NDArray[np.int64]  # by slot; the engine adds `Trial.d_load` to it
    capacity: list[int]  # by kind

    def __init__(self, problem: Problem, signals: Signals) -> None:
        self.problem, self.signals = problem, signals

    @abstractmethod
    def detailed(self, layers: list[Coverage], all_heard: list[Heard]) -> Coverage:
        """The layers' coverage as one, with the interference by point and whatever else this model knows."""

    def faint_levels(self) -> tuple[int, ...]:
        """By layer, the level below which a signal hardly changes any load. Empty if there is none."""
        return ()

    def copy_sums(self, other: Self) -> None:  # noqa: B027
        """Take on all that `other`, with the same antennas, has summed by point."""


@inlined
def list_cell(trial: Trial, slot: int) -> None:
    if not trial.cell_listed[slot]:
        trial.cell_listed[slot] = 1
        trial.cell[trial.cells] = slot
        trial.cells += 1


@inlined
def map_tile(layer_tile: int, tiles: int) -> int:
    return layer_tile if layer_tile < tiles else layer_tile % tiles


@inlined
def tried_link(trial: Trial, layer_tile: int) -> int:
    """May be NO_LINK. `link_of` is never cleared, so an entry counts only if its link points back."""
    index = trial.link_of[layer_tile]
    return index if index < trial.links and trial.link_tile[index] == layer_tile else NO_LINK


@inlined
def best_after(trial: Trial, top: NDArray[np.int16], index: int) -> Lanes:
    """The strongest level in the tile of one of the trial's links, were the change kept."""
    planes = trial.link_tile[index] * PLANES
    led = lanes.equal(lanes.load(top, planes + BEST_SLOT), lanes.splat(trial.link_slot[index]))
    rival = lanes.select(led, lanes.load(top, planes + SECOND), lanes.load(top, planes + BEST))
    return lanes.larger(lanes.load(trial.link_levels, index), rival)
