"""The sectors of a site. Each is the cells, one on a layer, whose genes have its number and its hardware."""

from distapp._engine.gene import (
    EMPTY,
    HARDWARE_BITS,
    azimuth_of,
    electrical_of,
    in_sector,
    kind_of,
    mechanical_of,
    mount_of,
    pack,
    power_of,
    sector_of,
)
from distapp._engine.state import State
from distapp._jit import lanes
from distapp._jit.compiler import inlined, kernel
from distapp._model.plan import ANY_SECTOR

NO_SLOT = -1


@inlined
def site_of(state: State, gene: int) -> int:
    """NO_SITE for EMPTY."""
    return state.site_of_mount[mount_of(gene) + 1]


@inlined
def layer_of(state: State, gene: int) -> int:
    return state.kinds.layer[kind_of(gene)]


@inlined
def type_of(state: State, gene: int) -> int:
    return state.kinds.type[kind_of(gene)]


@inlined
def slot_at(state: State, site: int, place: int) -> int:
    """The slot of one of the `state.site_cells[site]` cells on a site."""
    return state.site_slots[site * state.limits.max_cells + place]


@inlined
def gene_at(state: State, site: int, place: int) -> int:
    return state.gene[slot_at(state, site, place)]


@inlined
def original_slot(state: State, site: int, place: int) -> int:
    """Of one of the site's `limits.original_cells[site]` cells on air."""
    return state.limits.original_slots[site * state.limits.max_cells + place]


@inlined
def is_same_cell(state: State, one: int, other: int) -> bool:
    """For two genes on one site."""
    return sector_of(one) == sector_of(other) and layer_of(state, one) == layer_of(state, other)


@inlined
def is_same_hardware(state: State, one: int, other: int) -> bool:
    same_aim = azimuth_of(one) == azimuth_of(other) and mechanical_of(one) == mechanical_of(other)
    return same_aim and mount_of(one) == mount_of(other) and type_of(state, one) == type_of(state, other)


@inlined
def sectors_on(state: State, site: int) -> int:
    """A mask of their numbers."""
    used = 0
    for place in range(state.site_cells[site]):
        used |= 1 << sector_of(gene_at(state, site, place))
    return used


@inlined
def cell_on(state: State, model: int, layer: int) -> int:
    """The slot of the cell that the sector of the gene `model` has on a layer. May be NO_SLOT."""
    site = site_of(state, model)
    for place in range(state.site_cells[site]):
        gene = gene_at(state, site, place)
        if sector_of(gene) == sector_of(model) and layer_of(state, gene) == layer:
            return slot_at(state, site, place)
    return NO_SLOT


@kernel
def fitted(state: State, mount: int, kind: int, power_dbm: int, azimuth_deg: int, downtilt_deg: int) -> int:
    """The nearest gene that a cell of this kind can take, in ANY_SECTOR."""
    kinds = state.kinds
    power_dbm = min(max(power_dbm, kinds.min_power_dbm[kind]), kinds.max_power_dbm[kind])
    downtilt_deg = min(max(downtilt_deg, kinds.min_tilt_deg[kind]), kinds.max_tilt_deg[kind])
    azimuth_deg = azimuth_deg % 360 if kinds.directive[kind] else 0
    return pack(mount, kind, power_dbm, azimuth_deg, downtilt_deg, 0, ANY_SECTOR)


@kernel
def on_sector(state: State, model: int, layer: int, power_dbm: int, electrical_deg: int) -> int:
    """The nearest cell on a layer that has the sector and the hardware of `model`."""
    kind, mechanical_deg = layer * state.kinds.types + type_of(state, model), mechanical_of(model)
    cell = fitted(state, mount_of(model), kind, power_dbm, azimuth_of(model), electrical_deg + mechanical_deg)
    return in_sector(cell, sector_of(model), mechanical_deg)


@inlined
def placed(state: State, slot: int, gene: int) -> int:
    """A gene in ANY_SECTOR takes the sector and mechanical tilt of the slot's cell, or starts a sector."""
    if gene == EMPTY or sector_of(gene) != ANY_SECTOR:
        return gene
    old = EMPTY if slot == NO_SLOT else state.gene[slot]
    if old != EMPTY:
        return in_sector(gene, sector_of(old), mechanical_of(old) * state.kinds.directive[kind_of(gene)])
    if 0 <= slot < state.limits.reserved:
        return in_sector(gene, sector_of(state.limits.original[slot]), 0)
    return in_sector(gene, lanes.first_lane(~sectors_on(state, site_of(state, gene))), 0)


@inlined
def moves_hardware(state: State, old: int, gene: int) -> bool:
    """Whether other cells may have to follow the change."""
    return state.layers > 1 and old != EMPTY and gene != EMPTY and (old ^ gene) & HARDWARE_BITS != 0


@inlined
def gene_after(state: State, other_slot: int, slot: int, gene: int) -> int:
    """What a cell of the same site becomes when `slot` changes to `gene`."""
    other = state.gene[other_slot]
    if other_slot == slot:
        return gene
    if moves_hardware(state, state.gene[slot], gene) and sector_of(other) == sector_of(gene):
        return on_sector(state, gene, layer_of(state, other), power_of(other), electrical_of(other))
    return other


@kernel
def list_site(state: State, site: int, slot: int, gene: int) -> int:
    """Put the genes that the site would have, `slot` so set, in `state.site_genes`. Returns their number."""
    count = 0
    for place in range(state.site_cells[site]):
        state.site_genes[count] = gene_after(state, slot_at(state, site, place), slot, gene)
        count += state.site_genes[count] != EMPTY
    state.site_genes[count] = gene
    return count + (state.gene[slot] == EMPTY and gene != EMPTY)


@kernel
def free_slot(state: State, gene: int) -> int:
    """Where a new cell goes: the slot that it has on air, if any. May be NO_SLOT."""
    limits, site, gene = state.limits, site_of(state, gene), placed(state, NO_SLOT, gene)
    for place in range(limits.original_cells[site]):
        slot = original_slot(state, site, place)
        if is_same_cell(state, limits.original[slot], gene):
            return slot if state.gene[slot] == EMPTY else NO_SLOT
    while state.free_from < state.unserved_slot and state.gene[state.free_from] != EMPTY:
        state.free_from += 1
    return state.free_from if state.free_from < state.unserved_slot else NO_SLOT
