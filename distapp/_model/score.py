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
    # Under 4G and 5G, for a plan that was scored in detail; otherwise None.
    highest_load: float | None = None  # with every other cell at `max_load`
    highest_coupled_load: float | None = None
    sinr_db_5_50_95: tuple[float, ...] | None = None  # over the covered points; None if there is none
    sectors: int | None = None  # `antennas` counts the cells
    price: float | None = None  # with `prices`; `site_cost` is then the price in ordinary sites
    loss: float | None = None  # in a re-tune, which minimises it
    lost_share: float | None = None  # of all demand: what `existing` covers and this does not

    def cost_under(self, weights: Weights) -> float:
        return weights.cost(
            self.site_cost, self.interference, self.shape, self.changes * (self.price is None)
        )

    @property
    def objective(self) -> float:
        """What its search minimises."""
        return self.cost if self.loss is None else self.loss

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Lower is better: feasible plans by cost, then the others by how much they fail to serve.

        In a re-tune, it is by the loss and then by the price, or the number of changes.
        """
        if self.loss is not None:
            return False, self.loss, self.changes if self.price is None else self.price
        unserved = 0.0 if self.feasible else (1 - self.traffic_hold) + (1 - self.cover)
        return not self.feasible, unserved, self.cost


@dataclass(frozen=True, eq=False)
class Rates:
    """The detail that only 4G and 5G have. Values by lane are NaN where the point is not covered."""

    sinr_db: NDArray[np.float64]  # by lane, with every other cell at `max_load`
    throughput_mbps: NDArray[np.float64]  # by lane: what one user who had the whole cell would get
    coupled_load: NDArray[np.float64]  # by antenna
    share: NDArray[np.float64]  # by lane: of the demand that is on this carrier; 0 where it does not cover


@dataclass(frozen=True, eq=False)
class Coverage:
    """A plan's score with the detail behind it: by lane (see `Points`) and by antenna, in plan order.

    With several carriers, a lane has the server, interference and SINR of the one that carries most of its
    demand, the highest level of any, and the sum of their throughputs.
    """

    score: Score
    server: NDArray[np.int32]  # by lane: an index into the plan, or UNCOVERED
    level_dbm: NDArray[np.float32]  # by lane: the strongest field or RSRP; NaN where none is audible
    interference_db: NDArray[np.float32]  # by lane; under 4G and 5G, the rise over the noise
    cell_traffic_micro: NDArray[np.int64]
    cell_load: NDArray[np.float64]  # traffic over capacity, or the share of the resource blocks in use
    cell_overloaded: NDArray[np.bool_]
    cell_points: NDArray[np.int64]
    cell_shape: NDArray[np.float64]  # NaN for an empty cell
    rates: Rates | None = None
    # With several carriers: the same, but with each one's own values by lane.
    by_carrier: tuple["Coverage", ...] = ()

    @property
    def layers(self) -> tuple["Coverage", ...]:
        """In the order of `Radio.carrier_names`."""
        return self.by_carrier or (self,)
