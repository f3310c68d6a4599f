"""Least squares that is drawn toward a base model, and validated on blocks of the map."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear

Floats = NDArray[np.float64]

FOLDS = 10
# A later regression is chosen over the first only if its held-out RMSE is lower by this much.
CLEARLY_BETTER_DB = 0.02
_FIRST_GUESS_DB = 8.0  # of the error's deviation
_LEAST_VARIANCE_DB2 = 0.01


@dataclass(frozen=True, eq=False)
class Regression:
    """The loss is `max(base_db + terms @ coefficients, floor_db)`, by sample."""

    base_db: Floats
    floor_db: Floats
    terms: Floats  # (samples, coefficients)
    prior_deviation: Floats  # how far from 0 each coefficient is expected to lie
    lowest: Floats
    highest: Floats

    def loss_db(self, coefficients: Floats) -> Floats:
        return np.maximum(self.base_db + self.terms @ coefficients, self.floor_db)

    def fit(self, measured_db: Floats, block: NDArray[np.intp], used: NDArray[np.bool_]) -> Floats:
        """The most probable coefficients within their bounds, under normal errors and normal priors.

        Errors are alike within a block, so a sample tells less than an independent one would. The variance
        that weighs the samples against the priors is therefore that of the blocks' summed errors, by sample
        (the design effect of cluster sampling).
        """
        terms, excess_db, block = self.terms[used], (measured_db - self.base_db)[used], block[used]
        gram, moment = terms.T @ terms, terms.T @ excess_db

        def solve(variance_db2: float) -> Floats:
            root = np.linalg.cholesky(gram / variance_db2 + np.diag(self.prior_deviation**-2.0))
            target = np.linalg.solve(root, moment / variance_db2)
            return lsq_linear(root.T, target, (self.lowest, self.highest), method="bvls").x

        error_db = excess_db - terms @ solve(_FIRST_GUESS_DB**2)
        squares = max(np.sum(np.bincount(block, error_db) ** 2), np.sum(error_db**2))
        return solve(max(squares / len(error_db), _LEAST_VARIANCE_DB2))

    def held_out_db(self, measured_db: Floats, block: NDArray[np.intp], fold: NDArray[np.intp]) -> Floats:
        """Each sample's loss by the fit to the other folds."""
        loss_db = np.empty(len(fold))
        for own in (fold == number for number in np.unique(fold)):
            loss_db[own] = self.loss_db(self.fit(measured_db, block, ~own))[own]
        return loss_db


@dataclass(frozen=True, eq=False)
class Selection:
    best: int
    rmse_db: list[float]  # of each regression, held out
    held_out_db: Floats  # by sample, which had a say neither in its fit nor in the choice of the regression


def folds_of(block: NDArray[np.intp]) -> NDArray[np.intp]:
    """Whole blocks, dealt out in turn. The blocks are numbered from 0."""
    return (np.random.default_rng(0).permutation(block.max() + 1) % FOLDS)[block]


def select(regressions: Sequence[Regression], measured_db: Floats, block: NDArray[np.intp]) -> Selection:
    """By nested cross-validation, since the best of several held-out errors is itself too low."""
    fold = folds_of(block)
    folds = fold.max() + 1
    held_out_db = np.array([regression.held_out_db(measured_db, block, fold) for regression in regressions])
    # By regression and fold: the squared error on the other folds, of fits that did not see this one either.
    inner_db2 = np.zeros((len(regressions), folds))
    for one, other in combinations(range(folds), 2):
        in_one, in_other = fold == one, fold == other
        for index, regression in enumerate(regressions):
            coefficients = regression.fit(measured_db, block, ~(in_one | in_other))
            error_db2 = (regression.loss_db(coefficients) - measured_db) ** 2
            inner_db2[index, one] += error_db2[in_other].sum()
            inner_db2[index, other] += error_db2[in_one].sum()
    best_by_fold = _best(np.sqrt(inner_db2 / (len(fold) - np.bincount(fold))))
    rmse_db = np.sqrt(np.mean((held_out_db - measured_db) ** 2, axis=1))
    return Selection(
        int(_best(rmse_db)), rmse_db.tolist(), held_out_db[best_by_fold[fold], np.arange(len(fold))]
    )


def _best(rmse_db: Floats) -> NDArray[np.intp]:
    """Along the first axis."""
    return np.where(rmse_db.min(axis=0) < rmse_db[0] - CLEARLY_BETTER_DB, rmse_db.argmin(axis=0), 0)
