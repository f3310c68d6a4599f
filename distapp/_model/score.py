"""What a plan scores, in sum and in detail."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._model.settings import Weights

UNCOVERED = -1


@dataclass(frozen=True)
class Score:
    sites: int
    antennas: int
    interference: float
    shape: float
    uncovered: int  # unreachable points included
    overloaded: int
    traffic_hold: float
    feasible: bool
    cost: float
    service_points: int
    unreachable: int
    cover: float  # the covered share of the reachable points
    traffic_cover: float  # the covered share of the reachable traffic
    site_cost: float  # equals `sites` unless sites have their own costs or are already on air
    changes: int  # antennas added, changed or removed; 0 without an existing plan

    def cost_under(self, weights: Weights) -> float:
        return weights.cost(self.site_cost, self.interference, self.shape, self.changes)

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Lower is better: feasible plans by cost, then the others by how much they fail to serve."""
        unserved = 0.0 if self.feasible else (1 - self.traffic_hold) + (1 - self.cover)
        return not self.feasible, unserved, self.cost


@dataclass(frozen=True, eq=False)
class Coverage:
    """A plan's score with the detail behind it: by lane (see `Points`) and by antenna, in plan order."""

    score: Score
    server: NDArray[np.int32]  # by lane: an index into the plan, or UNCOVERED
    level_dbm: NDArray[np.float32]  # by lane: the strongest field; NaN where none is audible
    interference_db: NDArray[np.float32]  # by lane
    load_uerl: NDArray[np.int64]
    cell_points: NDArray[np.int64]
    cell_shape: NDArray[np.float64]  # NaN for an empty cell
