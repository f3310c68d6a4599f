"""The network part-way from the one on air to a plan."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, compress

import numpy as np
from numpy.typing import NDArray

from distapp._analysis.actions import Job, identity, jobs_between
from distapp._engine.gene import EMPTY, to_genes
from distapp._engine.network import Network
from distapp._model.layout import to_layout
from distapp._model.plan import Plan
from distapp._model.problem import Problem
from distapp._model.sectors import with_sector_names
from distapp._model.site_rules import may_share_site

# Each step scores the most promising jobs again: all of a list of up to 100, fewer of a longer one.
MOST_TRIALS = 10_000
MOST_TRIED_LINKS = 3_000_000  # a trial takes as long as its antenna has links, so large maps get fewer
LEAST_TRIALS_A_STEP = 2

Step = tuple[Job, ...]
OnAir = NDArray[np.bool_]  # by slot


class Rollout:
    """A cell that changes has two slots, side by side: as it is and as it will be. Ties go as in the plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        existing = with_sector_names(problem.rules.existing or ())
        plan = with_sector_names(plan, existing)
        self.problem, self.jobs = problem, jobs_between(existing, plan)
        self.cells, old_slots, new_slots = _merged(existing, plan)
        self.start: OnAir = np.isin(np.arange(len(self.cells)), old_slots)
        self.slots: dict[Job, list[int]] = {
            job: [old_slots[a.row_before - 1] for a in job.actions if a.row_before]
            + [new_slots[a.row_after - 1] for a in job.actions if a.row_after]
            for job in self.jobs
        }
        self._slots_on: dict[str, list[int]] = defaultdict(list)
        for slot, cell in enumerate(self.cells):
            self._slots_on[cell.site].append(slot)
        numbers: dict[tuple[str, str, str], int] = {}
        self.cell_of_slot = np.array([numbers.setdefault(identity(c), len(numbers)) for c in self.cells], int)
        self._directive = {kind.name for kind in problem.instance.radio.types if kind.directive}
        self._built_deg = {identity(c): c.azimuth_deg for c in existing if c.type in self._directive}
        self._genes = to_genes(to_layout(problem.instance, self.cells, existing))
        self._network, self._loaded = Network(problem), np.zeros_like(self.start)
        links_a_mount = max(len(problem.instance.links.tile) // len(problem.instance.sites.mounts), 1)
        self.most_trials = min(MOST_TRIALS, MOST_TRIED_LINKS // links_a_mount)
        self.trials_a_step = max(LEAST_TRIALS_A_STEP, self.most_trials // max(len(self.jobs), 1))

    def after(self, on_air: OnAir, jobs: Iterable[Job]) -> OnAir:
        on_air = on_air.copy()
        on_air[[slot for job in jobs for slot in self.slots[job]]] ^= True
        return on_air

    def plan(self, on_air: OnAir) -> Plan:
        return tuple(compress(self.cells, on_air))

    def genes(self, on_air: OnAir) -> NDArray[np.int64]:
        return np.where(on_air, self._genes, EMPTY)

    def network(self, on_air: OnAir) -> Network:
        """Always the same object, which the next call changes."""
        if not np.array_equal(on_air, self._loaded):
            self._network.load_genes(self.genes(on_air))
            self._loaded = on_air
        return self._network

    def fill(self, on_air: OnAir) -> NDArray[np.float64]:
        """By slot: the load over its limit."""
        state = self.network(on_air).state
        return state.load[: len(on_air)] / np.maximum(state.capacity[: len(on_air)], 1)

    def by_cell(self, on_air: OnAir, by_slot: NDArray[np.number]) -> NDArray[np.float64]:
        """By `cell_of_slot`, which gives a cell one number before and after its change."""
        values = np.zeros(len(on_air))
        values[self.cell_of_slot[on_air]] = by_slot[: len(on_air)][on_air]
        return values

    def is_legal(self, on_air: OnAir, site: str) -> bool:
        """Whether the site's sectors fit together. One that stays is never off the air."""
        slots = self._slots_on[site]
        cells = [self.cells[slot] for slot in slots if on_air[slot]]
        if not cells:
            return bool(self.start[slots].all() or not self.start[slots].any())
        return len({cell.sector for cell in cells}) <= self.problem.instance.radio.max_sectors and all(
            may_share_site(
                {one.type, other.type} <= self._directive,
                one.azimuth_deg,
                other.azimuth_deg,
                self.problem.rules.min_sector_angle_deg * (one.carrier == other.carrier),
                as_built=all(self._built_deg.get(identity(c)) == c.azimuth_deg for c in (one, other)),
            )
            for one, other in combinations(cells, 2)
            if one.sector != other.sector
        )


def _merged(existing: Plan, plan: Plan) -> tuple[Plan, list[int], list[int]]:
    """The cells of both plans, and the slots that those of each have."""
    rows = {identity(cell): row for row, cell in enumerate(plan)}
    cells, old_places, row = {(row, 0): cell for row, cell in enumerate(plan)}, [], -1
    for number, cell in enumerate(existing, 1):
        row = rows.get(identity(cell), row)
        is_kept = identity(cell) in rows and plan[row] == cell
        old_places.append((row, 0 if is_kept else number))
        cells[old_places[-1]] = cell
    slots = {place: slot for slot, place in enumerate(sorted(cells))}
    old_slots, new_slots = [slots[place] for place in old_places], [slots[row, 0] for row in range(len(plan))]
    return tuple(cells[place] for place in slots), old_slots, new_slots
