"""A linear programme that grows by rows, and the bound that its dual values prove."""

import math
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


class Relaxation:
    """Least `cost @ z` for z from 0 to 1, with `rows @ z >= least`."""

    def __init__(self, cost: NDArray[np.float64], forced: list[int], blocks: int) -> None:
        self._cost = np.concatenate([cost, np.zeros(blocks)])
        columns = len(self._cost)
        self._low = np.zeros(columns)
        self._low[forced] = 1
        self._rows, self._least = csr_array((0, columns)), np.zeros(0)
        self._highs = highspy.Highs()
        options = {"output_flag": False, "presolve": "off", "solver": "simplex", "threads": 1}
        for option, value in options.items():
            self._call("setOptionValue", option, value)
        self._call("addVars", columns, self._low, np.ones(columns))
        self._call("changeColsCost", columns, np.arange(columns, dtype=np.int32), self._cost)
        # The blocks' shares of the spare points add up to at most 1.
        self.add(csr_array(np.where(np.arange(columns) < len(cost), 0.0, -1.0)[None, :]), least=-1.0)

    def add(self, rows: csr_array, least: float = 1.0) -> None:
        if count := rows.shape[0]:
            lower, upper = np.full(count, least), np.full(count, highspy.kHighsInf)
            self._call("addRows", count, lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
            self._rows, self._least = vstack([self._rows, rows], format="csr"), np.append(self._least, lower)

    def solve(self) -> Status:
        self._call("setOptionValue", "time_limit", self._highs.getRunTime() + SLICE_SECONDS)
        self._call("run")
        if (status := self._highs.getModelStatus()) not in STATUSES:
            raise SolverError(f"HiGHS ended with the status {self._highs.modelStatusToString(status)}")
        return STATUSES[status]

    def solution(self) -> NDArray[np.float64]:
        return np.clip(self._highs.getSolution().col_value, 0, 1)

    def proved(self) -> float:
        """The bound from the latest solve. Infinite if a sum of rows cannot be met (Farkas' lemma)."""
        found = self._highs.getSolution()
        bound = self._weak_duality(self._cost, found.row_dual) if found.dual_valid else 0.0
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            _, has_ray, ray = self._highs.getDualRay()
            unmet = self._rows.maximum(0).sum(axis=1) < self._least - ROUNDING
            weights = ray if has_ray else unmet
            if self._weak_duality(np.zeros_like(self._cost), weights) > 0:
                return math.inf
        return bound

    def _weak_duality(self, cost: NDArray[np.float64], weights: ArrayLike) -> float:
        """`y @ least + min over z of (cost - y @ rows) @ z`, less the most that rounding can have added."""
        dual = np.maximum(np.nan_to_num(np.asarray(weights, np.float64), posinf=0), 0)
        reduced = cost - dual @ self._rows
        bound = dual @ self._least + np.minimum(reduced, reduced * self._low).sum()
        magnitude = dual.sum() + (dual @ abs(self._rows)).sum() + cost.sum()
        return float(bound - ROUNDING * magnitude)

    def _call(self, method: str, *arguments: object) -> None:
        if getattr(self._highs, method)(*arguments) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS returned an error from {method}")
