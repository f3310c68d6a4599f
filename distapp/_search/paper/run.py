"""The memory of the paper's search, as kernels see it. A *point* is `64 * tile + lane`."""

import numpy as np
from numpy.typing import NDArray

from distapp._engine.commit import apply
from distapp._engine.journal import roll_back
from distapp._engine.network import Network
from distapp._engine.record import Record
from distapp._engine.state import State
from distapp._jit.indirect import address_of
from distapp._jit.rng import Rng
from distapp._jit.struct import Struct

REPAIR_OPERATORS = (
    "repair_traffic",
    "repair_hole",
    "decrease_power",
    "increase_power",
    "change_azimuth",
    "change_tilt",
    "dissipate_traffic",
)
CLIMB_OPERATORS = (
    "remove_weak_antenna",
    "remove_antenna",
    "remove_weak_site",
    "remove_site",
    "increase_compactness",
    "reduce_irregularities",
    "minimize_power",
)
OPERATORS = REPAIR_OPERATORS + CLIMB_OPERATORS
REPAIRS, CLIMBS = len(REPAIR_OPERATORS), len(CLIMB_OPERATORS)
NO_POINT = -1


class Evaluator(Struct):
    """The addresses of the engine's kernels, for `call_at`. They hold for one process, so are never saved."""

    apply: int
    roll_back: int


class Run(Struct):
    state: State
    evaluator: Evaluator
    rng: Rng
    best: Record
    generations: int
    tries: NDArray[np.int64]  # by operator
    successes: NDArray[np.int64]
    parent: NDArray[np.int64]  # by slot: the genes that a failed generation returns to
    lobe_deg: NDArray[np.int64]  # by kind: the main lobe's angle from the azimuth

    # The map of tiles; `State.tiles` stands for one that is absent.
    tile_rows: int
    tile_cols: int
    tile_at: NDArray[np.int32]
    tile_row: NDArray[np.int32]
    tile_col: NDArray[np.int32]

    # Tile t is reached by the links `tile_link[tile_start[t] : tile_start[t + 1]]`.
    tile_start: NDArray[np.int64]
    tile_link: NDArray[np.int32]
    link_mount: NDArray[np.int32]


def make_run(network: Network, rng: Rng, best: Record) -> Run:
    instance, state = network.problem.instance, network.state
    points, links = instance.points, instance.links
    tile_at = np.full((points.tile_row.max() + 1, points.tile_col.max() + 1), points.tiles)
    tile_at[points.tile_row, points.tile_col] = np.arange(points.tiles)
    return Run(
        state=state,
        evaluator=Evaluator(
            apply=address_of(apply, None, state, 0, 0), roll_back=address_of(roll_back, None, state)
        ),
        rng=rng,
        best=best,
        tries=np.zeros(len(OPERATORS)),
        successes=np.zeros(len(OPERATORS)),
        parent=np.zeros(state.unserved_slot),
        lobe_deg=[kind.horizontal_cdb.argmin() for kind in instance.radio.types],
        tile_rows=tile_at.shape[0],
        tile_cols=tile_at.shape[1],
        tile_at=tile_at,
        tile_row=points.tile_row,
        tile_col=points.tile_col,
        tile_start=np.append(0, np.cumsum(np.bincount(links.tile, minlength=points.tiles))),
        tile_link=np.argsort(links.tile, kind="stable"),
        link_mount=np.repeat(np.arange(state.mounts, dtype=np.int32), np.diff(links.mount_start)),
    )
