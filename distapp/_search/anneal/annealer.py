"""The annealer's state, and the rule by which it keeps or drops a change.

It minimises an *energy*: the cost plus the weighted penalties.
"""

import math

import numpy as np
from numpy.typing import NDArray

from distapp._engine.commit import commit
from distapp._engine.record import Record, keep_if_better
from distapp._engine.rules import allowed
from distapp._engine.sectors import NO_SLOT, site_of
from distapp._engine.shape import try_shape
from distapp._engine.state import SHAPE_UNIT, State
from distapp._engine.totals import cost_change_without_shape, shape_cost_change
from distapp._engine.trial import try_change
from distapp._jit.compiler import inlined, kernel
from distapp._jit.indirect import call_at, call_for_bool
from distapp._jit.rng import Rng, below, uniform
from distapp._jit.struct import Struct
from distapp._model.plan import NO_SITE
from distapp._search.anneal.move_params import MoveParams
from distapp._search.anneal.penalties import District, Penalties, in_window, penalty_change

NEAR_SITES = 32
MAX_FOCUS = 64
_ROUNDEST_SHAPE = 3.0  # no cell of more than a few points scores less


class Geometry(Struct):
    """What is near what."""

    near_sites: NDArray[np.int32]  # (sites, NEAR_SITES), nearest first
    tile_start: NDArray[np.int64]  # tile t is reached by `tile_links[tile_start[t]:tile_start[t + 1]]`
    tile_links: NDArray[np.int32]  # those that may cover a point, least loss first
    most_cover_loss_cdb: int
    site_start: NDArray[np.int64]  # site s has the mounts `site_mounts[site_start[s]:site_start[s + 1]]`
    site_mounts: NDArray[np.int32]
    best_level_cdb: NDArray[np.int64]


class Kernels(Struct):
    """Addresses, for `_jit.indirect`. They hold for one process, so are never saved."""

    attempt: int
    roll_back: int
    operator: NDArray[np.int64]  # this and the rest are by row of `operators.OPERATORS`
    cumulative_odds: NDArray[np.float64]  # among the changes of one antenna, and among the moves of a site
    first_site_move: int
    opening_move: int


class Charges(Struct):
    """Only in a re-tune: see `retune.energy`."""

    sector: float
    cell: float
    price: float
    harm: float
    harms: int  # how many rules the network breaks
    worsening: float
    excess_on_air: NDArray[np.int64]  # by slot: of the load over the capacity


class Annealer(Struct):
    params: MoveParams
    state: State
    rng: Rng
    geometry: Geometry
    kernels: Kernels
    district: District
    penalties: Penalties
    charges: Charges
    best: Record  # of the round

    # Set by the cooling schedule.
    temperature: float
    site_move_temperature: float
    site_move_share: float  # of the steps
    repaired_share: float  # of the compound moves
    keeps_weights: int  # see `local_repair.force`
    violation_share: float  # of the moves: those that start at a violation
    site_discount: float  # what the energy leaves out for each unit of `state.site_cost`
    most_site_cost: int

    energy: float  # up to a constant
    steps: int
    next_weight_update: int
    steps_to_site_move: int
    most_repaired_gap: float  # see `local_repair.is_worth_repair`
    freed_weight: float  # the highest of an overloaded cell that this move has removed
    focused: int  # the antennas that a move of a site has disturbed
    focus: NDArray[np.int32]
    carried: NDArray[np.int64]  # scratch: the genes that a move takes to another mount
    tries: NDArray[np.int64]  # by operator
    successes: NDArray[np.int64]


@inlined
def draw_limit(annealer: Annealer, temperature: float) -> float:
    """The most that the energy may rise, `-T ln(u)`: Metropolis's rule, drawn in advance."""
    return -temperature * math.log(1.0 - uniform(annealer.rng))


@inlined
def draw_count(annealer: Annealer, most: int) -> int:
    """From 1 to `most`, evenly in the logarithm: a greedy choice among so many is often a blind one."""
    return int(most ** uniform(annealer.rng) + 0.5)


@inlined
def site_cost_ceiling(annealer: Annealer) -> int:
    """A move may not pass the site limit, nor add to a network that is past it already."""
    return max(annealer.most_site_cost, annealer.state.site_cost)


@inlined
def random_own_slot(annealer: Annealer) -> int:
    """An antenna of the district that lies in the window. May be NO_SLOT."""
    district = annealer.district
    for _ in range(2 * district.antennas):
        slot = district.slot[below(annealer.rng, district.antennas)]
        if in_window(annealer.state, district, slot):
            return slot
    return NO_SLOT


@inlined
def random_open_site(annealer: Annealer) -> int:
    """That of `random_own_slot`. May be NO_SITE."""
    slot = random_own_slot(annealer)
    return NO_SITE if slot == NO_SLOT else site_of(annealer.state, annealer.state.gene[slot])


@inlined
def attempt(annealer: Annealer, slot: int, gene: int, limit: float) -> bool:
    """Make the change if the rules allow it and the energy rises by less than `limit`. It is one *step*."""
    return call_for_bool(annealer.kernels.attempt, (annealer, slot, gene, limit))


@inlined
def undo_move(annealer: Annealer) -> None:
    call_at(annealer.kernels.roll_back, (annealer.state,))


@kernel
def attempt_kernel(annealer: Annealer, slot: int, gene: int, limit: float) -> bool:
    state = annealer.state
    annealer.steps += 1
    if not allowed(state, slot, gene):
        return False
    try_change(state, slot, gene)
    rise = cost_change_without_shape(state) - annealer.site_discount * state.trial.d_site_cost
    rise += penalty_change(annealer.penalties, state, annealer.district)
    if rise - _likely_shape_gain(annealer.params, state) >= limit:
        return False
    try_shape(state)
    rise += shape_cost_change(state)
    if rise >= limit:
        return False
    commit(state)
    annealer.energy += rise
    keep_if_better(annealer.best, state)
    return True


@inlined
def _likely_shape_gain(params: MoveParams, state: State) -> float:
    """Not a bound, but seldom passed."""
    trial, worst = state.trial, 0
    for index in range(trial.reshaped_cells):
        if trial.cell[index] != state.unserved_slot:
            worst = max(worst, state.cell_shape[trial.cell[index]])
    raggedness = max(worst / SHAPE_UNIT - _ROUNDEST_SHAPE, 1.0)
    return params.likely_shape_gain * state.weight_shape * raggedness / max(state.cells, 1)
