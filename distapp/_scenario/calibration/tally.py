"""What became of each row of a drive test."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from distapp._formats.table import Rows
from distapp._model.errors import InputError

# If more of the rows have one fault, the file is misunderstood as a whole.
TOLERATED_SHARE = 0.5


class Tally:
    """Every row is fitted or skipped, and every skipped one is named in a warning."""

    def __init__(self, rows: Rows, skipped: dict[str, int]) -> None:
        self.rows, self.kept = rows, np.ones(len(rows), bool)
        self.skipped = +Counter(skipped)  # by the reason, in a word or two

    def skip(self, wrong: NDArray[np.bool_], reason: str, fault: str) -> None:
        """`wrong` is by row, and `fault` follows "they"."""
        self.rows.warn(wrong & self.kept, f"skipped, since they {fault}.")
        self.leave(wrong, reason)

    def leave(self, others: NDArray[np.bool_], reason: str) -> None:
        """Without a warning, for rows that are fitted apart."""
        self.skipped += Counter({reason: int((others & self.kept).sum())})
        self.kept[others] = False

    def skip_or_refuse(
        self, wrong: NDArray[np.bool_], reason: str, fault: str, mend: str, tolerated: float = TOLERATED_SHARE
    ) -> None:
        wrong, count = wrong & self.kept, self.kept.sum()
        if wrong.sum() > tolerated * count or wrong.sum() == count:
            raise InputError(
                f"{self.rows.path}: {wrong.sum():,} of {count:,} measurements "
                f"({self.rows.listing(wrong)}) {fault}. {mend}"
            )
        self.skip(wrong, reason, fault)

    def by_row(self, of_kept: NDArray[np.bool_]) -> NDArray[np.bool_]:
        wrong = np.zeros(len(self.kept), bool)
        wrong[self.kept] = of_kept
        return wrong
