"""Which weights each island searches under, and until what share of the run."""

from dataclasses import dataclass, replace
from fractions import Fraction

from distapp._model.settings import Weights

# In a trade-off run the paper's three weightings share this much of all core time; mixes get the rest.
PAPER_SHARE = Fraction(5, 6)
MIXES_AN_ISLAND = 4
HEAVY = 10.0
PLASTIC_NUMBER = 1.324717957244746  # its inverse powers step evenly over a square, however many are taken

# A weighting is three powers of HEAVY.
_SITES, _INTERFERENCE, _SHAPE = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_Powers = tuple[float, float, float]


@dataclass(frozen=True)
class Stage:
    weights: Weights
    until_share: float


def tradeoff_stages(base: Weights, island: int, islands: int) -> list[Stage]:
    parts = [(corner, PAPER_SHARE * share) for corner, share in _corners(island, islands)]
    parts += [
        (_mix(turn * islands + island), (1 - PAPER_SHARE) / MIXES_AN_ISLAND)
        for turn in range(MIXES_AN_ISLAND)
    ]
    stages, until = [], Fraction(0)
    for (sites, interference, shape), share in parts:
        until += share
        weights = replace(base, sites=HEAVY**sites, interference=HEAVY**interference, shape=HEAVY**shape)
        stages.append(Stage(weights, float(until)))
    return stages


def _corners(island: int, islands: int) -> list[tuple[_Powers, Fraction]]:
    """The island's part of the paper's weightings.

    One long anneal beats two short ones, so a weighting is never cut in two. Interference is the slowest
    objective to converge, and gets about half of the time.
    """
    if islands == 1:
        return [(_SITES, Fraction(1, 4)), (_SHAPE, Fraction(1, 4)), (_INTERFERENCE, Fraction(1, 2))]
    if islands == 2 and island == 0:
        return [(_SITES, Fraction(1, 2)), (_SHAPE, Fraction(1, 2))]
    return [((_SITES, _INTERFERENCE, _SHAPE, _INTERFERENCE)[island % 4], Fraction(1))]


def _mix(number: int) -> _Powers:
    """A point of the triangle between the three weightings."""
    low, high = sorted((0.5 + number / PLASTIC_NUMBER**power) % 1 for power in (1, 2))
    return low, high - low, 1 - high
