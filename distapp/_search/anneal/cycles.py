"""A run is a series of cycles, each of which cools the annealer from warm and lenient to cold and strict.

The first makes the constructed network feasible. Each later one starts from the best network, with a few
sites fewer. It works on one *window* of the map, and a *pass* has a cycle for each window. A small map is one
window. Passes grow in length: one ends before a quarter of the run, and the last fills the rest.
"""

from dataclasses import dataclass, replace

from distapp._model.settings import Weights
from distapp._search.anneal.loop import FEWEST_ANTENNAS
from distapp._search.anneal.params import AnnealParams, CycleParams

OVERTIME_ENDS = 2.0
_PROGRESS_SETBACK = 0.05  # a larger fall means that the run was given more time


@dataclass(frozen=True)
class Cycle:
    number: int = 0
    window: int = 0
    windows: int = 1
    pass_steps: float = 0.0  # of each member; an estimate where the run's progress sets the pace
    pass_ends: float = 0.0  # the run's progress by then; 0 where the steps set the pace

    first_step: int = 0
    steps: float = 0.0
    first_progress: float = 0.0
    due_progress: float = 1.0  # by then the elapsed share is 1, whatever the steps
    progress: float = 0.0
    elapsed: float = 0.0

    antennas: float = 0.0  # in the window
    steps_per_antenna: float = 0.0  # of the whole team
    cost_scale: float = 1.0
    penalty_scale: float = 1.0  # from 1: raises weights and temperature where a site weighs many cost scales
    counts_sites: bool = True  # see `site_count`

    @property
    def is_last(self) -> bool:
        return self.pass_ends == 1 and self.window == self.windows - 1


@dataclass(frozen=True)
class Situation:
    """What a cycle is fitted to."""

    weights: Weights
    expanding: bool
    site_weight: float  # of a usual site
    works_weight: float  # of a usual cell
    antennas: int
    members: int
    feasible: bool  # whether a feasible network is known
    steps: int
    progress: float | None


def next_cycle(params: AnnealParams, before: Cycle, now: Situation) -> Cycle:
    own, antennas, progress = params.cycles, max(now.antennas, FEWEST_ANTENNAS), now.progress or 0.0
    steps_a_run = _steps_a_run(before, now)
    if now.feasible and before.window + 1 < before.windows and (steps_a_run or not before.pass_ends):
        cycle = replace(before, window=before.window + 1)
    else:
        cycle = _next_pass(own, before, now, antennas, steps_a_run)
    steps, due = cycle.pass_steps / cycle.windows, progress + own.first_progress * (1 - progress)
    if cycle.pass_ends:
        # All but the last end early, and leave their time to those that follow. The last keeps some in hand.
        share = 1 / params.teams.return_begins if cycle.is_last else params.site_count.tolerance_ends
        due = min(progress + max(cycle.pass_ends - progress, 0) / (cycle.windows - cycle.window) / share, 1)
        steps = steps_a_run * (due - progress)
    scale = cost_scale(own, now.weights, antennas, now.expanding) + own.works_factor * now.works_weight
    penalty_scale = min(max(now.site_weight / scale / own.light_site, 1.0), own.light_site)
    return replace(
        cycle,
        number=before.number + 1,
        first_step=now.steps,
        steps=max(steps, 1),
        first_progress=progress,
        due_progress=due,
        progress=progress,
        elapsed=0.0,
        antennas=antennas / cycle.windows,
        steps_per_antenna=max(steps, 1) * now.members * cycle.windows / antennas,
        cost_scale=scale,
        penalty_scale=penalty_scale if now.feasible else own.light_site,
        counts_sites=not now.feasible or now.site_weight > params.site_count.heavy_site * scale,
    )


def _steps_a_run(before: Cycle, now: Situation) -> float:
    """At the pace of the cycle before; 0 if that tells nothing."""
    if not before.number or now.progress is None or was_extended(before, now.progress):
        return 0.0
    return (now.steps - before.first_step) / max(now.progress - before.first_progress, 1e-9)


def _next_pass(
    params: CycleParams, before: Cycle, now: Situation, antennas: int, steps_a_run: float
) -> Cycle:
    steps = max(params.growth * before.pass_steps, params.first_steps_per_antenna * antennas / now.members)
    if not now.feasible:
        return Cycle(pass_steps=steps)
    ends = 0.0
    if now.progress and steps_a_run:
        ends = now.progress + steps / steps_a_run
        if ends + params.growth * steps / steps_a_run > params.interim_progress:
            has_room = (params.interim_progress - now.progress) * steps_a_run > steps / params.growth
            ends = params.interim_progress if has_room else 1.0
        steps = (ends - now.progress) * steps_a_run
    elif now.progress is not None:  # a short cycle on the whole map finds the pace
        return Cycle(pass_steps=params.first_steps_per_antenna * antennas / now.members)
    windows = max(round(antennas / (params.window_antennas * now.members)), 1)
    return Cycle(windows=windows, pass_steps=steps, pass_ends=ends)


def cost_scale(params: CycleParams, weights: Weights, antennas: float, expanding: bool) -> float:
    """`(a * w_interference^e * w_sites^(1 - e) + b * w_shape) / antennas`, and a share of `w_changes`.

    The exponent is there since the interference of a good plan falls as its weight rises against the sites'.
    """
    exponent = params.interference_exponent
    at_stake = params.interference_factor * weights.interference**exponent * weights.sites ** (1 - exponent)
    at_stake += params.shape_factor * weights.shape
    least = params.least_cost_scale * max(weights.sites, weights.interference)
    return (max(at_stake, least) or 1.0) / antennas + params.least_cost_scale * weights.changes * expanding


def was_extended(cycle: Cycle, progress: float | None) -> bool:
    return progress is not None and progress < cycle.progress - _PROGRESS_SETBACK


def leisure(params: CycleParams, cycle: Cycle) -> float:
    """Up to 1: how far the cycle has the time to move its sites about."""
    return min(cycle.steps_per_antenna / params.unhurried_steps_per_antenna, 1) ** params.focus_exponent


def haste(params: CycleParams, cycle: Cycle) -> float:
    """From 1: how many times too short the cycle is to attend to more than its violations."""
    return max(params.hurried_steps_per_antenna / cycle.steps_per_antenna, 1)


def advanced(params: CycleParams, cycle: Cycle, steps: int, progress: float | None, members: int) -> Cycle:
    """The elapsed share follows the run's progress, or else that or the steps, whichever is ahead."""
    taken, by_progress = steps - cycle.first_step, 0.0
    if progress is not None:
        by_progress = (progress - cycle.first_progress) / max(cycle.due_progress - cycle.first_progress, 1e-9)
    by_steps = 0.0 if cycle.pass_ends and progress is not None else taken / cycle.steps
    if by_progress > by_steps and not cycle.pass_ends and taken:
        # It is shorter than was planned, and must hurry.
        length = taken / by_progress
        cycle = replace(cycle, steps_per_antenna=length * members / cycle.antennas)
    # A hurried cycle stays lenient for longer, and has less time to polish.
    spent = max(by_steps, by_progress)
    elapsed = spent ** (2 - haste(params, cycle) ** -params.focus_exponent) if spent < 1 else spent
    elapsed = min(max(elapsed, cycle.elapsed), OVERTIME_ENDS)
    return replace(cycle, elapsed=elapsed, progress=cycle.progress if progress is None else progress)
