"""The Pareto front of site cost, interference and shape."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from distapp._model.score import Score

Point = TypeVar("Point")


def extended_front(
    front: Iterable[Point],
    offered: Iterable[Point],
    score_of: Callable[[Point], Score],
    tie_break: Callable[[Point], tuple[float, ...]] = lambda _: (),
) -> list[Point]:
    """The points of `front` and `offered` that no other dominates, in the order of their objectives.

    One point dominates another if it is no worse in any objective. Of two that are equal in all, the one with
    the lower `tie_break` stays, or else the earlier.
    """

    def objectives(point: Point) -> tuple[float, float, float]:
        score = score_of(point)
        return score.site_cost, score.interference, score.shape

    def dominates(one: Point, other: Point) -> bool:
        ours, theirs = objectives(one), objectives(other)
        if ours == theirs:
            return tie_break(one) <= tie_break(other)
        return all(a <= b for a, b in zip(ours, theirs, strict=True))

    kept = list(front)
    for new in offered:
        if not any(dominates(old, new) for old in kept):
            kept = [new, *(old for old in kept if not dominates(new, old))]
    return sorted(kept, key=objectives)
