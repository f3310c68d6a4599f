"""The run is cut into cycles, each of which cools the walk from hot and lenient to cold and strict.

A cycle's *age* runs from 0 to 1, and on into overtime if the network is not feasible by then. The first
cycles are short, for an early plan, and the last fills the run.
"""

from distapp._jit.struct import Struct
from distapp._search.anneal.walk import Walk

OVERTIME_AGE = 2.0
_FEWEST_CELLS = 8
_FIRST_STEPS_A_CELL = 900
_GROWTH = 3.0
# A cycle is the last unless the run has time for this many of its length.
_ROOM_FOR_THE_SECOND, _ROOM_FOR_ANOTHER = 5, 14
# The share of the time left that a cycle may take. The rest is for overtime.
_SHARE_UNTIL_FEASIBLE, _SHARE_OF_THE_LAST = 0.5, 0.96
# A cycle with fewer steps a cell than this moves its prices faster.
_LEISURELY_STEPS_A_CELL = 40_000
_SOFT_SITE = 3.5  # in `scale`: the weight of a site up to which the hardness is 1
MOST_HARDNESS = 3.5
_HARDNESS_UNTIL_FEASIBLE = 12.0


class Cycle(Struct):
    districts: int
    lingering_steps: int

    number: int
    last: int
    first_step: int
    steps: int  # an estimate, for the last
    first_progress: float
    due_progress: float  # of the run: by then the age is 1, whatever the steps
    progress: float
    age: float
    finished_step: int  # when it was first old enough and a feasible network was known, or 0
    satisfied: int  # whether it is cool, and has been feasible within the quota

    pace: float
    scale: float  # about what tuning one cell can add to the cost, or take from it
    hardness: float  # from 1: raises prices and heat where a site weighs much more than that


def begin_cycle(cycle: Cycle, walk: Walk, site_weight: float, progress: float | None) -> None:
    state = walk.state
    cells = max(state.total_uerl / walk.capacity_uerl, walk.best.antennas / 2, _FEWEST_CELLS)
    own_cells = cells / cycle.districts
    first_steps = _FIRST_STEPS_A_CELL * own_cells
    steps, cycle.last = max(cycle.steps * _GROWTH, first_steps), False
    if progress and cycle.number:
        steps_left = walk.steps * (1 - progress) / progress
        room = _ROOM_FOR_THE_SECOND if cycle.number == 1 else _ROOM_FOR_ANOTHER
        cycle.last = walk.best.feasible and steps_left < room * steps
        steps = steps_left if cycle.last else min(steps, steps_left)
    cycle.number += 1
    cycle.first_step, cycle.steps = walk.steps, max(round(steps), 1)
    cycle.first_progress = cycle.progress = progress or 0.0
    share = _SHARE_OF_THE_LAST if walk.best.feasible else _SHARE_UNTIL_FEASIBLE
    cycle.due_progress = cycle.progress + share * (1 - cycle.progress)
    cycle.age, cycle.finished_step, cycle.satisfied = 0.0, 0, False
    cycle.pace = max(1.0, _LEISURELY_STEPS_A_CELL * own_cells / cycle.steps) ** 0.75
    cycle.scale = _stake(walk) / cells + 0.2 * state.weight_changes * state.limits.expanding
    hardness = min(max(site_weight / cycle.scale / _SOFT_SITE, 1.0), MOST_HARDNESS)
    cycle.hardness = hardness if walk.best.feasible else _HARDNESS_UNTIL_FEASIBLE


def _stake(walk: Walk) -> float:
    """The interference of a good plan falls as its weight rises against that of the sites."""
    state = walk.state
    stake = 5 * state.weight_interference**0.6 * state.weight_sites**0.4 + 3 * state.weight_shape
    return max(stake, 0.1 * state.weight_sites, 0.5 * state.weight_interference) or 1.0


def grow_older(cycle: Cycle, walk: Walk, progress: float | None) -> None:
    age = 0.0 if cycle.last and progress is not None else (walk.steps - cycle.first_step) / cycle.steps
    if progress is not None:
        cycle.progress = progress
        age = max(
            age, (progress - cycle.first_progress) / max(cycle.due_progress - cycle.first_progress, 1e-9)
        )
    cycle.age = min(max(age, cycle.age), OVERTIME_AGE)
    if cycle.age >= 1 and walk.best.feasible and not cycle.last and not cycle.finished_step:
        cycle.finished_step = walk.steps


def is_over(cycle: Cycle, walk: Walk) -> bool:
    if cycle.finished_step:
        return walk.steps >= cycle.finished_step + cycle.lingering_steps
    return cycle.age >= OVERTIME_AGE and cycle.progress < 1
