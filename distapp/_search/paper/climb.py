"""The seven climb operators of the optimisation phase (section 4.3), and the irregularity measure."""

from distapp._engine.gene import EMPTY
from distapp._engine.sectors import site_of, slot_at
from distapp._engine.state import OUTSIDE, State
from distapp._jit.compiler import inlined, kernel
from distapp._jit.rng import below, between
from distapp._model.grid import LANES, TILE_SIDE
from distapp._model.units import CDB_PER_DB
from distapp._radio.interface import BEST, SERVER, THRESHOLD
from distapp._search.paper.edits import change, new_antenna, nudge
from distapp._search.paper.picking import any_antenna, at_point, cell_point
from distapp._search.paper.run import NO_POINT, Run

TOURNAMENT = 6  # "weak", "high" and "irregular" mean the most so of this many drawn at random
LEAST_RADIUS, MOST_RADIUS = 5, 10
MOST_NUDGE = 3  # dB of power, or degrees of tilt
_ANY_DROP_CDB = 100 * CDB_PER_DB


@kernel
def apply_climb(run: Run, operator: int) -> None:
    if operator == 0:
        remove_weak_antenna(run)
    elif operator == 1:
        remove_antenna(run)
    elif operator == 2:
        remove_weak_site(run)
    elif operator == 3:
        remove_site(run)
    elif operator == 4:
        increase_compactness(run)
    elif operator == 5:
        reduce_irregularities(run)
    else:
        minimize_power(run)


@kernel
def remove_weak_antenna(run: Run) -> None:
    state, weakest = run.state, any_antenna(run)
    size = state.cell_traffic_micro if state.total_micro and below(run.rng, 2) else state.points
    for _ in range(TOURNAMENT - 1 if state.antennas else 0):
        slot = any_antenna(run)
        weakest = slot if size[slot] < size[weakest] else weakest
    change(run, weakest, EMPTY)


@kernel
def remove_antenna(run: Run) -> None:
    change(run, any_antenna(run), EMPTY)


@kernel
def remove_weak_site(run: Run) -> None:
    _clear_weakest_site(run, TOURNAMENT)


@kernel
def remove_site(run: Run) -> None:
    _clear_weakest_site(run, 1)


@kernel
def increase_compactness(run: Run) -> None:
    state, worst = run.state, any_antenna(run)
    for _ in range(TOURNAMENT - 1 if state.antennas else 0):
        slot = any_antenna(run)
        worst = slot if state.cell_shape[slot] > state.cell_shape[worst] else worst
    amount, by_tilt = between(run.rng, 1, MOST_NUDGE), below(run.rng, 2)
    nudge(run, worst, -amount * (1 - by_tilt), 0, amount * by_tilt)


@kernel
def reduce_irregularities(run: Run) -> None:
    radius, worst, most = between(run.rng, LEAST_RADIUS, MOST_RADIUS), NO_POINT, 0.0
    for _ in range(TOURNAMENT):
        point = cell_point(run, any_antenna(run), False)
        found = 0.0 if point == NO_POINT else irregularity(run, point, radius)
        if found > most:
            worst, most = point, found
    slot, gene = new_antenna(run, worst)
    change(run, slot, gene)


@kernel
def minimize_power(run: Run) -> None:
    """The weakest covered point's margin is how far all powers can fall before a new hole opens."""
    state, margin_cdb = run.state, _ANY_DROP_CDB
    for point in range(state.tiles * LANES):
        above_cdb = at_point(state, BEST, point) - at_point(state, THRESHOLD, point)
        if 0 <= above_cdb < margin_cdb:
            margin_cdb = above_cdb
            if margin_cdb < CDB_PER_DB:
                return
    for slot in range(state.slots_used):
        if state.gene[slot] != EMPTY:
            nudge(run, slot, -(margin_cdb // CDB_PER_DB), 0, 0)


@kernel
def irregularity(run: Run, point: int, radius: int) -> float:
    """I_r: the mean share of the 8 neighbours that lie in another cell, over a square round the point."""
    tile, lane, surface = point // LANES, point % LANES, 0
    middle_row = run.tile_row[tile] * TILE_SIDE + lane // TILE_SIDE
    middle_col = run.tile_col[tile] * TILE_SIDE + lane % TILE_SIDE
    for row in range(middle_row - radius, middle_row + radius + 1):
        for col in range(middle_col - radius, middle_col + radius + 1):
            own = _server_at(run, row, col)
            for way in range(0 if own == OUTSIDE else 9):
                other = _server_at(run, row + way // 3 - 1, col + way % 3 - 1)
                surface += other != own and other != OUTSIDE
    return surface / (8 * (2 * radius + 1) ** 2)


@inlined
def _server_at(run: Run, row: int, col: int) -> int:
    if not (0 <= row < run.tile_rows * TILE_SIDE and 0 <= col < run.tile_cols * TILE_SIDE):
        return OUTSIDE
    tile = run.tile_at[row // TILE_SIDE * run.tile_cols + col // TILE_SIDE]
    if tile == run.state.tiles:
        return OUTSIDE
    return at_point(run.state, SERVER, tile * LANES + row % TILE_SIDE * TILE_SIDE + col % TILE_SIDE)


@inlined
def _clear_weakest_site(run: Run, drawn: int) -> None:
    state, weakest, least = run.state, -1, 0
    while drawn and state.antennas:
        slot = any_antenna(run)
        site = site_of(state, state.gene[slot])
        # A site is drawn through its first antenna only, or those with more would be drawn more often.
        if slot == slot_at(state, site, 0):
            size, drawn = _site_size(state, site), drawn - 1
            if weakest < 0 or size < least:
                weakest, least = site, size
    for sector in range(state.site_cells[weakest] if weakest >= 0 else 0, 0, -1):
        change(run, slot_at(state, weakest, sector - 1), EMPTY)


@inlined
def _site_size(state: State, site: int) -> int:
    """Its traffic load; its points where there is no traffic."""
    size, total = state.cell_traffic_micro if state.total_micro else state.points, 0
    for sector in range(state.site_cells[site]):
        total += size[slot_at(state, site, sector)]
    return total
