"""What a team knows between two rounds, and how its members' results are merged into that."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from distapp._engine.gene import EMPTY
from distapp._engine.state import UNLIMITED
from distapp._model.outcome import Candidate
from distapp._search.anneal.cycles import Cycle
from distapp._search.anneal.districts import WHOLE_MAP
from distapp._search.anneal.operators import OPERATORS
from distapp._search.anneal.rounds import Adapted, DistrictResult, Weighted
from distapp._search.anneal.survey import Violations


@dataclass(eq=False)
class TeamState:
    """Its parts are replaced, never changed, so a shallow copy is a snapshot."""

    rounds: int = 0
    steps: int = 0  # of each member
    operator_counts: np.ndarray = field(default_factory=lambda: np.zeros((len(OPERATORS), 2), np.int64))
    genes: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    cost: float = math.inf  # as its first member last saw it
    best: Candidate | None = None

    load_weight: Weighted = field(default_factory=lambda: Weighted.joined([]))
    hole_weight: Weighted = field(default_factory=lambda: Weighted.joined([]))
    adapted: Adapted = field(default_factory=Adapted)
    cover_shares: tuple[float, ...] = (0.1, 0.1)  # the cover's weights over their most, before the quench

    cycle: Cycle = field(default_factory=Cycle)
    window: np.ndarray = field(default_factory=lambda: WHOLE_MAP)
    faint_levels: tuple[int, ...] = ()  # see `Draft`
    next_faint_levels: tuple[int, ...] = ()
    feasible_site_cost: int = UNLIMITED  # the least of this cycle
    has_returned: bool = False

    violations: Violations = field(default_factory=Violations)
    least_violation: float = math.inf  # since the last review of the number of sites
    next_review: float = 0.0

    @property
    def feasible_best(self) -> Candidate | None:
        return self.best if self.best and self.best.score.feasible else None

    def offer(self, candidate: Candidate) -> bool:
        is_better = self.best is None or candidate.score.rank < self.best.score.rank
        self.best = candidate if is_better else self.best
        return is_better

    def merge(self, results: list[DistrictResult], reserved_slots: int) -> None:
        """In the members' order. A district that is missing stays as it was."""
        self.rounds, self.steps = self.rounds + 1, self.steps + max(1, *(each.steps for each in results))
        self.operator_counts = sum((each.operator_counts for each in results), self.operator_counts)
        self.genes = merged_genes(self.genes, results, reserved_slots)
        self.load_weight = Weighted.joined([each.load_weight for each in results])
        self.hole_weight = Weighted.joined([each.hole_weight for each in results])
        self.adapted = Adapted.mean([each.adapted for each in results])
        self.cost, self.next_faint_levels = results[0].cost, results[0].faint_levels or self.next_faint_levels
        for result in results:
            if result.best:
                self.offer(result.best)
            # The network that a cycle starts from must not pass for one that it has made feasible.
            if result.feasible_site_cost is not None and self.cycle.elapsed:
                self.feasible_site_cost = min(self.feasible_site_cost, result.feasible_site_cost)


def merged_genes(genes: NDArray[np.int64], results: list[DistrictResult], reserved: int) -> NDArray[np.int64]:
    """Two members may have taken the same empty slot. The later one's antenna moves, once the rest are in."""
    length = max(len(genes), reserved, *(int(result.slots.max(initial=0)) + 1 for result in results))
    merged = np.full(length + sum(len(result.slots) for result in results), EMPTY)
    merged[: len(genes)] = genes
    for result in results:
        merged[result.slots_before] = EMPTY
    clashes = []
    for result in results:
        free = merged[result.slots] == EMPTY
        merged[result.slots[free]] = result.genes[free]
        clashes.append(result.genes[~free])
    moved = np.concatenate(clashes)
    merged[reserved + np.flatnonzero(merged[reserved:] == EMPTY)[: len(moved)]] = moved
    return merged[: np.flatnonzero(merged != EMPTY).max(initial=-1) + 1]
