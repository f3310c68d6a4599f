"""A run is a series of restarts, each of which cools the annealer from hot and lenient to cold and strict.

The first ones are short, for an early plan, one ends before a quarter of the run, and the last fills the
rest. Each goes on from the network at hand. One that has not been feasible by its end goes into overtime.
"""

from dataclasses import dataclass

import numpy as np

from distapp._jit.struct import Struct
from distapp._model.settings import Weights
from distapp._search.anneal.params import AnnealParams, RestartParams

OVERTIME_ENDS = 2.0


class Restart(Struct):
    number: int
    last: int
    paced: int  # whether it follows the run's progress alone
    first_step: int
    steps: int  # an estimate, if it is paced
    members: int
    cells: float
    steps_per_cell: float  # of the whole team
    first_progress: float
    due_progress: float  # of the run: by then the elapsed share is 1, whatever the steps
    progress: float
    elapsed: float
    finished: int
    eased: int  # whether the quench has begun, and it has been feasible within the site limit

    warmth: float  # from 0, where it skips to the end of the quench, to 1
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
    members: int  # of the team
    feasible: bool  # whether a feasible network is known
    steps: int
    progress: float | None


def next_restart(params: RestartParams, before: Restart, now: Situation) -> Restart:
    cells = max(now.cells, params.fewest_cells)
    own_cells, progress = cells / now.members, now.progress or 0.0
    steps = max(before.steps * params.growth, params.first_steps_per_cell * own_cells)
    share = params.share_once_feasible if now.feasible else params.share_until_feasible
    due, paced, last = progress + share * (1 - progress), False, False
    if progress and before.number:
        steps_left = now.steps * (1 - progress) / progress
        to_interim = now.steps * (params.interim_progress - progress) / progress
        if now.feasible and to_interim < params.room_for_another * steps:
            paced, last = True, to_interim < params.least_interim * before.steps
            steps = steps_left if last else to_interim / params.interim_ends
            due = due if last else progress + (params.interim_progress - progress) / params.interim_ends
        steps = min(steps, steps_left)
    steps = max(round(steps), 1)
    steps_per_cell = steps / own_cells
    warmth = float(np.interp(steps_per_cell, params.warming_steps_per_cell, (0, 1)))
    scale = cost_scale(params, now.weights, cells, now.expanding)
    penalty_scale = min(max(now.site_weight / scale / params.light_site, 1.0), params.most_penalty_scale)
    return Restart(
        number=before.number + 1,
        last=last,
        first_step=now.steps,
        steps=steps,
        members=now.members,
        cells=cells,
        steps_per_cell=steps_per_cell,
        first_progress=progress,
        progress=progress,
        due_progress=due,
        paced=paced,
        pace=max(1.0, params.unhurried_steps_per_cell / steps_per_cell) ** params.pace_exponent,
        warmth=warmth if now.expanding else 1.0,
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


def advance(
    params: AnnealParams, restart: Restart, steps: int, progress: float | None, feasible: bool
) -> None:
    """The elapsed share follows the steps or the run's progress, whichever is ahead.

    `feasible` says whether this restart has been.
    """
    elapsed = 0.0 if restart.paced and progress is not None else (steps - restart.first_step) / restart.steps
    if progress is not None:
        restart.progress = progress
        span = max(restart.due_progress - restart.first_progress, 1e-9)
        elapsed = max(elapsed, (progress - restart.first_progress) / span)
    own, cooling = params.restarts, params.cooling
    if restart.last and restart.members > 1 and restart.penalty_scale >= own.most_penalty_scale:
        times = 0, own.hot_time, min(own.hot_time + own.quench_time, 1), 1, OVERTIME_ENDS
        elapsed = float(
            np.interp(elapsed, times, (0, cooling.quench_begins, cooling.quench_ends, 1, OVERTIME_ENDS))
        )
    skipped = (1 - restart.warmth) * cooling.quench_ends
    elapsed += skipped * max(1 - elapsed, 0)
    restart.elapsed = min(max(elapsed, restart.elapsed), OVERTIME_ENDS)
    restart.finished = (
        feasible
        and not restart.last
        and restart.elapsed
        >= (1 if progress is None else own.interim_ends + skipped * (1 - own.interim_ends))
    )


def is_over(restart: Restart) -> bool:
    return bool(restart.finished) or (restart.elapsed >= OVERTIME_ENDS and restart.progress < 1)
