"""Which weights each island searches under, and until what share of the run."""

from dataclasses import dataclass, replace
from fractions import Fraction

from distapp._model.settings import Weights

# In a trade-off run the paper's three weightings share this much of all core time; mixes get the rest.
PAPER_SHARE = Fraction(3, 4)
MIXES_AN_ISLAND = 4
HEAVY = 10.0
PLASTIC_NUMBER = 1.324717957244746  # its inverse powers step evenly over a square, however many are taken


@dataclass(frozen=True)
class Slot:
    weights: Weights
    until_share: float


def tradeoff_slots(base: Weights, island: int, islands: int) -> list[Slot]:
    """The three weightings lie end to end on a line, and each island takes an equal cut of it."""
    low, high = Fraction(3 * island, islands), Fraction(3 * (island + 1), islands)
    cuts = {corner: min(high, Fraction(corner + 1)) - max(low, Fraction(corner)) for corner in range(3)}
    # Longest first: then two islands end on the same weighting at the same time, and can help each other.
    parts = [
        ([float(axis == corner) for axis in range(3)], PAPER_SHARE * cuts[corner] / (high - low))
        for corner in sorted(cuts, key=lambda corner: -cuts[corner])
        if cuts[corner] > 0
    ]
    parts += [
        (_mix(turn * islands + island), (1 - PAPER_SHARE) / MIXES_AN_ISLAND)
        for turn in range(MIXES_AN_ISLAND)
    ]
    slots, until = [], Fraction(0)
    for (sites, interference, shape), share in parts:
        until += share
        weights = replace(base, sites=HEAVY**sites, interference=HEAVY**interference, shape=HEAVY**shape)
        slots.append(Slot(weights, float(until)))
    return slots


def _mix(number: int) -> list[float]:
    """A point of the triangle between the three weightings."""
    low, high = sorted((0.5 + number / PLASTIC_NUMBER**power) % 1 for power in (1, 2))
    return [low, high - low, 1 - high]
