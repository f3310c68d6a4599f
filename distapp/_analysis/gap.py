"""When the lower bound lies too far below the plans to judge them by."""

import math
from collections.abc import Iterable

from distapp._model.plan import Plan
from distapp._model.score import Score

WEAK_RATIO = 1.5  # of a plan's sites to the bound
WEAK_MEANING = "says little about how many sites could be saved"


def bound_is_weak(
    sites_lower_bound: int, score: Score, before: Score | None, front: Iterable[tuple[Plan, Score]]
) -> bool:
    """Whether the smallest feasible plan of a result has more than `ceil(WEAK_RATIO * bound)` sites.

    Without a feasible plan, nothing shows how far off the bound is.
    """
    scores = [score, before, *(point for _, point in front)]
    fewest = min((each.sites for each in scores if each and each.feasible), default=0)
    return fewest > math.ceil(WEAK_RATIO * sites_lower_bound)
