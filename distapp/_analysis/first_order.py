"""The relaxation with aims, which is too degenerate for the simplex method, solved roughly but fast.

The method is Chambolle and Pock's primal-dual iteration with diagonal steps, reflected and drawn back to its
start as in Halpern's iteration. It need not converge for the bound to hold: any dual values prove one.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, vstack

from distapp._analysis.relaxation import Programme
from distapp._analysis.sectors import BINS

ITERATIONS = 100  # between two rounds of cuts
IDLE_ROUNDS = 3  # a cut that has no weight for so long is dropped
LATEST_SHARE = 0.3  # of the latest dual values in their running mean
PRIMAL_WEIGHT = 1.5  # lengthens the primal steps and shortens the dual ones
# The usual sizes of the variables, beside a site's 1, and of the dual values, beside a local cut's 1.
SHARE_SIZE, AIM_SIZE = 0.02, 0.3
LIMIT_SIZE, WIDE_CUT_SIZE = 0.3, 10.0
WIDE_CUT_SHARE = 0.25  # of the sites
SHRINKS = (1.0, 0.997, 0.99, 0.97)  # rough dual values overprice some sites, so less may prove more


class FirstOrder:
    """Carries on from a solution of `programme`, whose first row limits the blocks' shares."""

    def __init__(
        self, programme: Programme, sites: int, solution: NDArray[np.float64], dual: NDArray[np.float64]
    ) -> None:
        self._programme, self._sites, self._first_aim = programme, sites, len(solution)
        self.solution, self._dual = solution, dual
        self._idle = np.where(dual > 0, 0, IDLE_ROUNDS)
        self.cost_of_all_sites = float(programme.cost.sum())
        self._usual_cost = self.cost_of_all_sites / sites or 1.0
        self._mean_rows, self._mean_least = np.zeros((2, len(solution))), np.zeros(2)
        self._sum_cuts(1.0)
        self._drop_idle_cuts()

    def add(self, rows: csr_array, least: float = 1.0) -> None:
        programme, none = self._programme, np.zeros(rows.shape[0])
        programme.rows = vstack([programme.rows, rows], format="csr")
        programme.least = np.append(programme.least, none + least)
        self._dual, self._idle = np.append(self._dual, none), np.append(self._idle, none)

    def add_aims(self, sites: NDArray[np.intp], sectors: int) -> None:
        """Each site's aims add up to at most `sectors`, as far as it is open. They start evenly spread."""
        programme, ranks, aims = self._programme, np.arange(len(sites)), np.arange(BINS * len(sites))
        columns = np.concatenate([sites, len(self.solution) + aims])
        self.solution = np.append(self.solution, np.repeat(self.solution[sites], BINS) * sectors / BINS)
        programme.cost, programme.low = (
            np.pad(each, (0, len(aims))) for each in (programme.cost, programme.low)
        )
        self._mean_rows = np.pad(self._mean_rows, [(0, 0), (0, len(aims))])
        programme.rows.resize((len(programme.least), len(self.solution)))
        values = np.concatenate([np.full(len(sites), float(sectors)), -np.ones(len(aims))])
        rows = np.concatenate([ranks, aims // BINS])
        self.add(csr_array((values, (rows, columns)), (len(sites), len(self.solution))), least=0.0)

    def iterate(self) -> None:
        programme = self._programme
        rows, columns = programme.rows, programme.rows.T.tocsr()
        primal_step, dual_step = self._steps()
        z, y = start_z, start_y = self.solution, self._dual
        for count in range(ITERATIONS):
            self.solution = np.clip(z - primal_step * (programme.cost - columns @ y), programme.low, 1)
            reflected = 2 * self.solution - z
            self._dual = np.maximum(y + dual_step * (programme.least - rows @ reflected), 0)
            pull = 1 / (count + 2)
            z = (1 - pull) * reflected + pull * start_z
            y = (1 - pull) * (2 * self._dual - y) + pull * start_y
        self._sum_cuts(LATEST_SHARE)
        self._idle = np.where(self._dual > 0, 0, self._idle + 1)
        self._drop_idle_cuts()

    def proved(self) -> float:
        """From a running mean of the weighted sums of the cuts, which is steadier than the latest sum.

        The limits on shares and aims get the least weights at which none of those is worth raising.
        """
        programme = self._programme
        limits = np.append(0, np.flatnonzero(programme.least == 0))
        worth = self._mean_rows.sum(axis=0)
        best_aims = worth[self._first_aim :].reshape(-1, BINS).max(axis=1)
        weights = np.concatenate([[1, 1, worth[self._sites : self._first_aim].max()], best_aims])
        rows = vstack([csr_array(self._mean_rows), programme.rows[limits]], format="csr")
        summed = replace(programme, rows=rows, least=np.append(self._mean_least, programme.least[limits]))
        return max(summed.proved_by(shrink * weights) for shrink in SHRINKS)

    def _sum_cuts(self, share: float) -> None:
        """Exclusions have a sum of their own, so that no terms cancel."""
        programme = self._programme
        weights = np.array([programme.least > 0, programme.least < 0]) * self._dual
        weights[:, 0] = 0
        self._mean_rows = (1 - share) * self._mean_rows + share * (weights @ programme.rows)
        self._mean_least = (1 - share) * self._mean_least + share * (weights @ programme.least)

    def _steps(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each is its variable's size over the sum of its coefficients times the sizes of theirs."""
        programme, sizes = self._programme, abs(self._programme.rows)
        primal = np.ones(len(self.solution))
        primal[self._sites : self._first_aim], primal[self._first_aim :] = SHARE_SIZE, AIM_SIZE
        is_wide = np.diff(sizes.indptr) > WIDE_CUT_SHARE * self._sites
        dual = np.where(programme.least > 0, np.where(is_wide, WIDE_CUT_SIZE, 1), LIMIT_SIZE)
        weight = PRIMAL_WEIGHT / self._usual_cost
        return weight * primal / np.maximum(dual @ sizes, 1e-2), dual / np.maximum(
            sizes @ primal, 1e-9
        ) / weight

    def _drop_idle_cuts(self) -> None:
        programme = self._programme
        kept = np.flatnonzero((self._idle < IDLE_ROUNDS) | (programme.least <= 0))
        programme.rows, programme.least = programme.rows[kept], programme.least[kept]
        self._dual, self._idle = self._dual[kept], self._idle[kept]
