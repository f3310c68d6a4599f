"""How a plan holds up when the path loss is wrong."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distapp._model.plan import Plan

CELLS_LISTED = 10


@dataclass(frozen=True)
class CellRisk:
    antenna: int  # its row in the plan, from 1
    site: str
    overload_probability: float


@dataclass(frozen=True)
class Robustness:
    """Means and 5th percentiles over draws of error, scored without the fade margin and the headroom."""

    shadowing_db: float
    draws: int
    cover_mean: float
    cover_p5: float
    traffic_hold_mean: float
    traffic_hold_p5: float
    overloaded_mean: float
    cells_at_risk: tuple[CellRisk, ...]  # the likeliest to overload come first


@dataclass(frozen=True, eq=False)
class Draws:
    """The detail behind a `Robustness`."""

    shadowing_db: float
    cover: NDArray[np.float64]  # by draw: the covered share of the points that are reachable without error
    traffic_hold: NDArray[np.float64]  # by draw
    overload_probability: NDArray[np.float64]  # by antenna
    cover_probability: NDArray[np.float32]  # by lane

    def summary(self, plan: Plan) -> Robustness:
        risk = self.overload_probability
        rows = [row for row in np.argsort(-risk, kind="stable")[:CELLS_LISTED].tolist() if risk[row] > 0]
        return Robustness(
            self.shadowing_db,
            len(self.cover),
            float(self.cover.mean()),
            float(np.percentile(self.cover, 5)),
            float(self.traffic_hold.mean()),
            float(np.percentile(self.traffic_hold, 5)),
            float(risk.sum()),
            tuple(CellRisk(row + 1, plan[row].site, float(risk[row])) for row in rows),
        )
