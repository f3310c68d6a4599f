"""Which changes a network may undergo. Every operator asks `allowed`, so no rule is written twice."""

from distapp._engine.gene import (
    EMPTY,
    azimuth_of,
    electrical_of,
    kind_of,
    mechanical_of,
    mount_of,
    power_of,
    sector_of,
)
from distapp._engine.prices import site_cost_with, works_change
from distapp._engine.sectors import (
    NO_SLOT,
    gene_after,
    is_same_cell,
    is_same_hardware,
    layer_of,
    moves_hardware,
    original_slot,
    placed,
    sectors_on,
    site_of,
    slot_at,
    type_of,
)
from distapp._engine.state import UNLIMITED, State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._model.site_rules import may_share_site

_may_share_site = inlined(may_share_site)
_NO_BUDGET = UNLIMITED // 2


@kernel
def allowed(state: State, slot: int, gene: int) -> bool:
    """Whether the slot may change to `gene`, which is EMPTY or `fitted`. No change at all is refused."""
    if slot == NO_SLOT:
        return False
    old, gene = state.gene[slot], placed(state, slot, gene)
    if gene == old:
        return False
    site = site_of(state, max(old, gene))
    if gene == EMPTY:
        is_legal = _may_remove(state, site, slot)
    elif old == EMPTY:
        is_legal = _may_hold(state, slot, gene) and _may_add(state, site, gene)
    else:
        is_legal = mount_of(gene) == mount_of(old) and is_same_cell(state, gene, old)
        is_legal = is_legal and _may_hold(state, slot, gene)
        if is_legal and moves_hardware(state, old, gene):
            is_legal = _others_may_follow(state, site, slot, gene)
    is_legal = is_legal and (gene == EMPTY or _fits_beside(state, site, slot, gene))
    if is_legal and (state.limits.budget < _NO_BUDGET or state.limits.steps.apply):
        return _is_within_totals(state, site, slot, gene)
    return is_legal


@inlined
def is_locked(state: State, slot: int) -> bool:
    return slot < state.limits.reserved and state.limits.locked_bits[slot] != 0


@inlined
def is_crowded(state: State, site: int) -> bool:
    """Whether an open site is nearer to this one than the least distance."""
    limits, crowded = state.limits, False
    for index in range(limits.too_near_start[site], limits.too_near_start[site + 1]):
        crowded |= state.site_cells[limits.too_near[index]] > 0
    return crowded


@inlined
def _may_remove(state: State, site: int, slot: int) -> bool:
    limits = state.limits
    if limits.steps.apply and slot < limits.reserved and not (limits.steps.remove or limits.steps.height):
        return False
    return not is_locked(state, slot) and not (limits.required[site] and state.site_cells[site] == 1)


@inlined
def _may_add(state: State, site: int, gene: int) -> bool:
    limits, used = state.limits, sectors_on(state, site)
    if limits.forbidden[site] or limits.closed_sectors[site] >> sector_of(gene) & 1:
        return False
    if not used:
        return state.sites < limits.max_sites and not is_crowded(state, site)
    return lanes.count(used | 1 << sector_of(gene)) <= limits.max_sectors


@kernel
def _may_hold(state: State, slot: int, gene: int) -> bool:
    """What concerns the cell alone."""
    limits, kinds, kind = state.limits, state.kinds, kind_of(gene)
    original = limits.original[slot] if slot < limits.reserved else EMPTY
    least_deg = kinds.min_tilt_deg[kind]
    if original != EMPTY:
        if site_of(state, gene) != site_of(state, original) or not is_same_cell(state, gene, original):
            return False
        if (gene ^ original) & limits.locked_bits[slot]:
            return False
        least_deg = min(least_deg, electrical_of(original))
    if not kinds.on_offer[kind] or electrical_of(gene) < least_deg:
        return False
    return not limits.steps.apply or _is_within_steps(state, gene, original)


@kernel
def _is_within_steps(state: State, gene: int, original: int) -> bool:
    steps, site, built = state.limits.steps, site_of(state, gene), EMPTY
    for place in range(state.limits.original_cells[site]):
        old = state.limits.original[original_slot(state, site, place)]
        built = old if sector_of(old) == sector_of(gene) else built
    if built == EMPTY:
        return bool(steps.add_sector if state.limits.original_cells[site] else steps.add_site)
    if original == EMPTY:
        is_within = bool(steps.add_cell)
    else:
        is_within = abs(electrical_of(gene) - electrical_of(original)) <= steps.electrical_tilt_deg
        is_within &= abs(power_of(gene) - power_of(original)) <= steps.power_db
    is_within &= abs((azimuth_of(gene) - azimuth_of(built) + 540) % 360 - 180) <= steps.turn_deg
    is_within &= abs(mechanical_of(gene) - mechanical_of(built)) <= steps.mechanical_tilt_deg
    is_within &= bool(steps.type) or type_of(state, gene) == type_of(state, built)
    return is_within and (bool(steps.height) or mount_of(gene) == mount_of(built))


@kernel
def _others_may_follow(state: State, site: int, slot: int, gene: int) -> bool:
    for place in range(state.site_cells[site]):
        other_slot = slot_at(state, site, place)
        if other_slot != slot and sector_of(state.gene[other_slot]) == sector_of(gene):
            after = gene_after(state, other_slot, slot, gene)
            if not (_may_hold(state, other_slot, after) and _fits_beside(state, site, other_slot, after)):
                return False
    return True


@kernel
def _fits_beside(state: State, site: int, slot: int, gene: int) -> bool:
    """The least angle holds between the cells of one layer."""
    directive, is_new = state.kinds.directive, state.gene[slot] == EMPTY
    for place in range(state.site_cells[site]):
        other_slot = slot_at(state, site, place)
        other = state.gene[other_slot]
        if sector_of(other) == sector_of(gene):
            if is_new and (is_same_cell(state, gene, other) or not is_same_hardware(state, gene, other)):
                return False
        elif not _may_share_site(
            directive[kind_of(gene)] & directive[kind_of(other)] != 0,
            azimuth_of(gene),
            azimuth_of(other),
            state.limits.min_angle_deg * (layer_of(state, gene) == layer_of(state, other)),
            _aimed_as_built(state, slot, gene) and _aimed_as_built(state, other_slot, other),
        ):
            return False
    return True


@inlined
def _aimed_as_built(state: State, slot: int, gene: int) -> bool:
    limits = state.limits
    if slot >= limits.reserved or not state.kinds.directive[kind_of(limits.original[slot])]:
        return False
    return azimuth_of(gene) == azimuth_of(limits.original[slot])


@kernel
def _is_within_totals(state: State, site: int, slot: int, gene: int) -> bool:
    """A network that is past a limit may come nearer to it."""
    limits, (dearer, touched) = state.limits, works_change(state, site, slot, gene)
    dearer += site_cost_with(state, site, slot, gene) - state.paid[site]
    if limits.steps.apply and touched > 0 and state.touched_sectors + touched > limits.steps.most_sectors:
        return False
    is_kept_site = state.site_cells[site] > 0
    return (dearer <= 0 and is_kept_site) or state.site_cost + state.works_cost + dearer <= limits.budget
