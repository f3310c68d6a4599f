"""What a site costs, and how far it is from what is on air. `_model.bill` has the same by item."""

from distapp._engine.gene import EMPTY, SECTOR_BITS, electrical_of, mount_of, power_of, sector_of
from distapp._engine.sectors import (
    is_same_hardware,
    layer_of,
    list_site,
    original_slot,
    slot_at,
    type_of,
)
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel


@inlined
def site_cost_with(state: State, site: int, slot: int, gene: int) -> int:
    """What the site would cost with `slot` so set: as much as its dearest mount in use."""
    cost = 0 if gene == EMPTY else state.cost_of_mount[mount_of(gene)]
    for place in range(state.site_cells[site]):
        other_slot = slot_at(state, site, place)
        if other_slot != slot:
            cost = max(cost, state.cost_of_mount[mount_of(state.gene[other_slot])])
    return cost


@inlined
def works_change(state: State, site: int, slot: int, gene: int) -> tuple[int, int]:
    """What the change adds to the price of the works, and to the sectors that are touched."""
    old = state.gene[slot]
    if not (state.tariff.applies or state.limits.steps.apply):
        return 0, 0
    if old != EMPTY and gene != EMPTY and not state.limits.original_cells[site]:
        return 0, 0
    price, touched = _works_at(state, site, slot, gene)
    old_price, old_touched = _works_at(state, site, slot, old)
    return price - old_price, touched - old_touched


@kernel
def _works_at(state: State, site: int, slot: int, gene: int) -> tuple[int, int]:
    """Each name in the plural is a mask of sectors."""
    tariff, cells = state.tariff, list_site(state, site, slot, gene)
    present = built = same_type = refitted = retuned = 0
    price, fitted = 0, cells
    for index in range(cells):
        present |= 1 << sector_of(state.site_genes[index])
    for place in range(state.limits.original_cells[site]):
        old, is_kept = state.limits.original[original_slot(state, site, place)], False
        own = 1 << sector_of(old)
        for index in range(cells):
            new = state.site_genes[index]
            if sector_of(new) == sector_of(old):
                same_type |= own * (type_of(state, new) == type_of(state, old))
                refitted |= own * (not is_same_hardware(state, new, old))
                if layer_of(state, new) == layer_of(state, old):
                    state.site_genes[index], fitted = EMPTY, fitted - 1
                    is_kept = power_of(new) == power_of(old) and electrical_of(new) == electrical_of(old)
        price += tariff.remote_change * (not is_kept)
        built, retuned = built | own, retuned | own * (not is_kept)
    for index in range(cells):
        new = state.site_genes[index]
        if new != EMPTY:
            price, retuned = price + tariff.cell[layer_of(state, new)], retuned | 1 << sector_of(new)
    price += tariff.sector * lanes.count(present & ~same_type)
    if built and (fitted or refitted or present != built):
        price += tariff.visit
    return price, lanes.count(refitted | retuned)


@kernel
def changes_at(state: State, site: int, slot: int, gene: int) -> int:
    """The fewest additions, changes and removals that turn the site on air into this one, `slot` so set."""
    genes, cells = state.site_genes, list_site(state, site, slot, gene)
    before, matches = state.limits.original_cells[site], 0
    for place in range(before):
        old = state.limits.original[original_slot(state, site, place)]
        for index in range(cells):
            if not (genes[index] ^ old) & ~SECTOR_BITS:
                genes[index], matches = EMPTY, matches + 1
                break
    return max(before, cells) - matches
