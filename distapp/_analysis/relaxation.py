"""A linear programme that grows by rows, and the bound that its dual values prove."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array, vstack

SLICE_SECONDS = 0.25  # how long HiGHS runs before its caller may look at the clock
ROUNDING = 1e-9  # above the relative error of a sum of a million doubles

Status = Literal["solved", "unfinished", "infeasible"]
STATUSES: dict[highspy.HighsModelStatus, Status] = {
    highspy.HighsModelStatus.kOptimal: "solved",
    highspy.HighsModelStatus.kTimeLimit: "unfinished",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
}


class SolverError(RuntimeError):
    """HiGHS refused a call, or gave up."""


@dataclass(eq=False)
class Programme:
    """Least `cost @ z` for z from `low` to 1, with `rows @ z >= least`."""

    cost: NDArray[np.float64]
    low: NDArray[np.float64]
    rows: csr_array
    least: NDArray[np.float64]

    def proved_by(self, weights: ArrayLike) -> float:
        """`y @ least + min over z of (cost - y @ rows) @ z`, less the most that rounding can have added.

        By weak duality this is a lower bound for any weights y >= 0.
        """
        dual = np.maximum(np.nan_to_num(np.asarray(weights, np.float64), posinf=0), 0)
        reduced = self.cost - dual @ self.rows
        bound = dual @ self.least + np.minimum(reduced, reduced * self.low).sum()
        magnitude = dual.sum() + (dual @ abs(self.rows)).sum() + self.cost.sum()
        return float(bound - ROUNDING * magnitude)


class Relaxation:
    """A programme that HiGHS solves by the simplex method, on from where it was before rows were added."""

    def __init__(self, cost: NDArray[np.float64], forced: list[int], blocks: int) -> None:
        columns = len(cost) + blocks
        low = np.isin(np.arange(columns), forced).astype(np.float64)
        self.programme = Programme(np.pad(cost, (0, blocks)), low, csr_array((0, columns)), np.zeros(0))
        self._highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "threads": 1}
        for option, value in options.items():
            self._call("setOptionValue", option, value)
        self._call("addVars", columns, low, np.ones(columns))
        self._call("changeColsCost", columns, np.arange(columns, dtype=np.int32), self.programme.cost)
        # The blocks' shares of the spare points add up to at most 1.
        self.add(csr_array(np.where(np.arange(columns) < len(cost), 0.0, -1.0)[None, :]), least=-1.0)

    def add(self, rows: csr_array, least: float = 1.0) -> None:
        if count := rows.shape[0]:
            lower, upper = np.full(count, least), np.full(count, highspy.kHighsInf)
            self._call("addRows", count, lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
            self.programme.rows = vstack([self.programme.rows, rows], format="csr")
            self.programme.least = np.append(self.programme.least, lower)

    def solve(self) -> Status:
        self._call("setOptionValue", "time_limit", self._highs.getRunTime() + SLICE_SECONDS)
        self._call("run")
        if (status := self._highs.getModelStatus()) not in STATUSES:
            raise SolverError(f"HiGHS ended with the status {self._highs.modelStatusToString(status)}")
        return STATUSES[status]

    def solution(self) -> NDArray[np.float64]:
        return np.clip(self._highs.getSolution().col_value, 0, 1)

    def dual(self) -> NDArray[np.float64]:
        """By row; 0 for those added since the latest solve."""
        found, dual = self._highs.getSolution(), np.zeros(len(self.programme.least))
        if found.dual_valid:
            dual[: len(found.row_dual)] = np.maximum(found.row_dual, 0)
        return dual

    def proved(self) -> float:
        """The bound from the latest solve. Infinite if a sum of rows cannot be met (Farkas' lemma)."""
        programme = self.programme
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            _, has_ray, ray = self._highs.getDualRay()  # type: ignore[attr-defined]
            unmet = programme.rows.maximum(0).sum(axis=1) < programme.least - ROUNDING
            weights = ray if has_ray else unmet
            if replace(programme, cost=0 * programme.cost).proved_by(weights) > 0:
                return math.inf
        return programme.proved_by(self.dual())

    def _call(self, method: str, *arguments: object) -> None:
        if getattr(self._highs, method)(*arguments) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS returned an error from {method}")
