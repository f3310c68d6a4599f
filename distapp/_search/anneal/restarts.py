"""A run is a series of restarts, each of which cools the annealer from hot and lenient to cold and strict.

The first ones are short, for an early plan, and the last fills the run. Each goes on from the network at
hand. One that has found no feasible network by its end goes into overtime.
"""

from dataclasses import dataclass

from distapp._jit.struct import Struct
from distapp._model.settings import Weights
from distapp._search.anneal.params import RestartParams

OVERTIME_ENDS = 2.0


class Restart(Struct):
    number: int
    last: int
    first_step: int
    steps: int  # an estimate, for the last
    first_progress: float
    due_progress: float  # of the run: by then the elapsed share is 1, whatever the steps
    progress: float
    elapsed: float
    finished_step: int  # when it had first elapsed and a feasible network was known, or 0
    eased: int  # whether the quench has begun, and it has been feasible within the site limit

    pace: float  # of the weights
    cost_scale: float
    penalty_scale: float  # from 1: raises weights and temperature where a site weighs many cost scales


@dataclass(frozen=True)
class Situation:
    """What a restart is fitted to."""

    weights: Weights
    expanding: bool
    site_weight: float  # of a usual site
    cells: float  # about how many a plan has
    districts: int
    feasible: bool  # whether a feasible network is known
    steps: int
    progress: float | None


def next_restart(params: RestartParams, before: Restart, now: Situation) -> Restart:
    cells = max(now.cells, params.fewest_cells)
    own_cells, progress = cells / now.districts, now.progress or 0.0
    steps, last = max(before.steps * params.growth, params.first_steps_per_cell * own_cells), False
    if progress and before.number:
        steps_left = now.steps * (1 - progress) / progress
        room = params.room_for_second if before.number == 1 else params.room_for_another
        last = now.feasible and steps_left < room * steps
        steps = steps_left if last else min(steps, steps_left)
    steps = max(round(steps), 1)
    share = params.share_once_feasible if now.feasible else params.share_until_feasible
    scale = cost_scale(params, now.weights, cells, now.expanding)
    penalty_scale = min(max(now.site_weight / scale / params.light_site, 1.0), params.most_penalty_scale)
    return Restart(
        number=before.number + 1,
        last=last,
        first_step=now.steps,
        steps=steps,
        first_progress=progress,
        progress=progress,
        due_progress=progress + share * (1 - progress),
        pace=max(1.0, params.unhurried_steps_per_cell * own_cells / steps) ** params.pace_exponent,
        cost_scale=scale,
        penalty_scale=penalty_scale if now.feasible else params.penalty_scale_until_feasible,
    )


def cost_scale(params: RestartParams, weights: Weights, cells: float, expanding: bool) -> float:
    """`(a * w_interference^e * w_sites^(1 - e) + b * w_shape) / cells`, and a share of `w_changes`.

    The exponent is there since the interference of a good plan falls as its weight rises against the sites'.
    """
    exponent = params.interference_exponent
    at_stake = params.interference_factor * weights.interference**exponent * weights.sites ** (1 - exponent)
    at_stake += params.shape_factor * weights.shape
    least = max(params.least_of_sites * weights.sites, params.least_of_interference * weights.interference)
    return (max(at_stake, least) or 1.0) / cells + params.changes_factor * weights.changes * expanding


def advance(restart: Restart, steps: int, progress: float | None, feasible: bool) -> None:
    """The elapsed share follows the steps or the run's progress, whichever is ahead."""
    elapsed = 0.0 if restart.last and progress is not None else (steps - restart.first_step) / restart.steps
    if progress is not None:
        restart.progress = progress
        span = max(restart.due_progress - restart.first_progress, 1e-9)
        elapsed = max(elapsed, (progress - restart.first_progress) / span)
    restart.elapsed = min(max(elapsed, restart.elapsed), OVERTIME_ENDS)
    if restart.elapsed >= 1 and feasible and not restart.last and not restart.finished_step:
        restart.finished_step = steps


def is_over(restart: Restart, steps: int, lingering_steps: int) -> bool:
    if restart.finished_step:
        return steps >= restart.finished_step + lingering_steps
    return restart.elapsed >= OVERTIME_ENDS and restart.progress < 1
