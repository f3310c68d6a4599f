"""What the model of 4G and 5G keeps by point."""

import numpy as np
from numpy.typing import NDArray

from distapp._jit import floats
from distapp._jit.compiler import inlined
from distapp._jit.floats import QUARTERS
from distapp._jit.struct import Struct
from distapp._radio.interface import Signals

POOR_POINT = 100 * 100  # interference is a percentage of the points, in hundredths
# How far a link of the trial has got. Of the links to one tile of the map, only one becomes SHARED.
UNCHANGED, HEARD, JOINED, SHARED = range(4)


class Tiles(Struct):
    """By lane, but for `poor`. The last two are of all layers, and are kept with the first."""

    power_sum: NDArray[np.float64]
    # Preference times rate, in units of the first layer's at a log2(1 + SINR) of 1. It is 0 where the layer
    # does not cover, and negative below the SINR target.
    weight: NDArray[np.float32]
    airtime: NDArray[np.float32]  # demand over the summed weights; of no meaning in a tile without demand
    poor: NDArray[np.int64]  # the points that are served below the target, in POOR_POINT


class Lte(Struct):
    signals: Signals
    shares: int  # 0 for one layer and no focus area, where each share is 1 and no weight need be kept
    max_load: float
    target_sinr: float  # as a ratio

    # By layer.
    noise_level: NDArray[np.float64]
    most_log2: NDArray[np.float64]  # of 1 + SINR: above it the rate is the highest
    weight: NDArray[np.float64]  # at a log2(1 + SINR) of 1

    # A point's load and traffic are int32s, in units that let those of its whole tile fit in one too.
    demand: NDArray[np.float32]  # by lane: its load on the first layer alone, were log2(1 + SINR) 1
    demand_lanes: NDArray[np.int64]  # by tile: a mask
    in_focus: NDArray[np.int16]  # by lane: 1 or 0
    load_scale: NDArray[np.float32]  # by layer tile: from airtime to a point's load
    load_unit: NDArray[np.int64]
    traffic_scale: NDArray[np.float32]  # by tile: from airtime times weight to a point's traffic
    traffic_unit: NDArray[np.int64]

    kept: Tiles  # by layer tile, as the network stands
    tried: Tiles  # by link of the trial
    journalled: Tiles  # by entry of the journal
    stage: NDArray[np.int8]  # by link of the trial

    # Scratch, for one tile.
    best_level: NDArray[np.int16]
    sinr: NDArray[np.float32]
    covered: NDArray[np.float32]  # 1 or 0
    summed: NDArray[np.float32]  # two rows: all weights, and those below the target
    counts: NDArray[np.int32]  # three rows: before, after and the change


@inlined
def copy_row(source: NDArray[np.floating], read: int, target: NDArray[np.floating], written: int) -> None:
    for quarter in range(QUARTERS):
        floats.store(target, written * QUARTERS + quarter, floats.load(source, read * QUARTERS + quarter))


@inlined
def copy_heard(lte: Lte, source: Tiles, read: int, target: Tiles, written: int) -> None:
    copy_row(source.power_sum, read, target.power_sum, written)
    if lte.shares:
        copy_row(source.weight, read, target.weight, written)


@inlined
def copy_shared(source: Tiles, read: int, target: Tiles, written: int) -> None:
    target.poor[written] = source.poor[read]
    copy_row(source.airtime, read, target.airtime, written)
